/* What a reconstruction gives back. */
#include "recon/recon.h"

#include "bulk/coupling.h"
#include "core/check.h"
#include "core/dense.h"
#include "core/handle.h"
#include "recon/report.h"
#include "solve/features.h"

#include <math.h>

static dosi_status need_run(const dosi_recon *recon)
{
    return recon->run
               ? DOSI_OK
               : DSI_FAIL(DOSI_ERROR_STATE, "there is no result: dosi_recon_run has not succeeded");
}

static int32_t state_of(const dsi_run *run, int64_t channel)
{
    return dsi_report_is_wild(&run->setup, dsi_run_latest(run), channel) ? DOSI_CHANNEL_OUTLIER
                                                                         : DOSI_CHANNEL_USED;
}

int64_t dosi_recon_count_channels(const dosi_recon *recon, int32_t state)
{
    if (!recon || !recon->run || state < DOSI_CHANNEL_USED || state > DOSI_CHANNEL_OUTLIER)
        return -1;
    const dsi_run *run = recon->run;
    int64_t counts[] = {0, run->channel_count, 0};
    for (int64_t i = 0; i < run->scan.channels.count; i++) {
        counts[state_of(run, i)] += run->places[i] >= 0;
        counts[DOSI_CHANNEL_LEFT_OUT] -= run->places[i] >= 0;
    }
    return counts[state];
}

dosi_status dosi_recon_get_channel_states(const dosi_recon *recon, int32_t *states, int64_t length)
{
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    const dsi_run *run = recon->run;
    DSI_TRY(dsi_check_length("states", states, length, run->channel_count));
    for (int64_t i = 0; i < length; i++)
        states[i] = DOSI_CHANNEL_LEFT_OUT;
    for (int64_t i = 0; i < run->scan.channels.count; i++)
        if (run->places[i] >= 0)
            states[run->places[i]] = state_of(run, i);
    return DOSI_OK;
}

static double noise_of(const dsi_run *run, int64_t row, bool mesh)
{
    const dsi_solution *latest = dsi_run_latest(run);
    return dsi_terms_noise(&latest->linear->terms, &latest->errors, &run->scan, row, mesh);
}

dosi_status dosi_recon_get_residuals(const dosi_recon *recon, int32_t column, double *residuals,
                                     int64_t length)
{
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    const dsi_run *run = recon->run;
    const dsi_channels *channels = &run->scan.channels;
    DSI_TRY(dsi_check_range("the column", column, DOSI_AMPLITUDE, DOSI_PHASE));
    DSI_TRY(dsi_check_length("residuals", residuals, length, run->channel_count));
    for (int64_t i = 0; i < length; i++)
        residuals[i] = NAN;
    for (int64_t i = 0; (column == DOSI_AMPLITUDE || channels->phases) && i < channels->count;
         i++) {
        const int64_t row = i * channels->parts + (column == DOSI_PHASE);
        if (run->places[i] >= 0 && dsi_channels_has_row(channels, row))
            residuals[run->places[i]] =
                dsi_run_latest(run)->errors.residual[row] / noise_of(run, row, true);
    }
    return DOSI_OK;
}

static dosi_status predict(dsi_pool *pool, const dsi_run *run, dosi_data **data)
{
    const dsi_channels *channels = &run->scan.channels;
    double *values = DSI_NEW2(pool, double, 2, channels->count);
    double *rows = DSI_COPY(pool, double, run->rows, channels->rows);
    DSI_TRY(dsi_pool_check(pool));
    dsi_axpy(-1, dsi_run_latest(run)->errors.residual, rows, channels->rows);
    for (int64_t i = 0; i < channels->count; i++) {
        const double complex value =
            run->places[i] < 0 ? NAN : run->scan.reference[i] * dsi_scan_ratio(&run->scan, i, rows);
        values[i] = channels->phases ? cabs(value) : creal(value);
        values[channels->count + i] = remainder(-carg(value) * 180 / M_PI - 170, 360) + 170;
    }
    DSI_TRY(dsi_channels_scan(channels, data));
    DSI_TRY(dosi_data_set_column(*data, DOSI_AMPLITUDE, values, channels->count));
    return channels->phases
               ? dosi_data_set_column(*data, DOSI_PHASE, values + channels->count, channels->count)
               : DOSI_OK;
}

dosi_status dosi_recon_get_prediction(const dosi_recon *recon, dosi_data **data)
{
    DSI_NEED_OUT(data);
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    dsi_pool pool = {0};
    const dosi_status status = predict(&pool, recon->run, data);
    dsi_pool_free(&pool);
    if (status != DOSI_OK) {
        dosi_data_free(*data);
        *data = NULL;
    }
    return status;
}

double dosi_recon_noise(const dosi_recon *recon)
{
    if (!recon || !recon->run)
        return NAN;
    const dsi_scan *scan = &recon->run->scan;
    double sum = 0;
    for (int64_t row = 0; row < scan->channels.rows; row += scan->channels.parts)
        sum += log(noise_of(recon->run, row, false) / scan->scales[row]);
    return exp(sum / (double)scan->channels.count);
}

double dosi_recon_misfit(const dosi_recon *recon)
{
    return recon && recon->run ? dsi_report_misfit(&recon->run->setup, dsi_run_latest(recon->run),
                                                   recon->run->places)
                               : NAN;
}

double dosi_recon_weight_used(const dosi_recon *recon, const char *name)
{
    const int64_t component = dsi_recon_find(recon, name);
    return component >= 0 && recon->run && component < recon->run->unknowns.components
               ? dsi_run_latest(recon->run)->weights[component]
               : NAN;
}

int64_t dosi_recon_iterations(const dosi_recon *recon)
{
    if (!recon || !recon->run)
        return -1;
    return recon->run->frame ? recon->run->frame->iterations : recon->run->outcome.iterations;
}

int32_t dosi_recon_steps(const dosi_recon *recon)
{
    return recon && recon->run ? recon->run->outcome.steps : -1;
}

int32_t dosi_recon_found_change(const dosi_recon *recon)
{
    return recon && recon->run ? dsi_run_latest(recon->run)->changed : -1;
}

int32_t dosi_recon_stop_reason(const dosi_recon *recon)
{
    if (!recon)
        return -1;
    return recon->cancelled ? DOSI_STOP_CANCELLED
           : recon->run     ? dsi_run_latest(recon->run)->stop_reason
                            : DOSI_STOP_NONE;
}

int32_t dosi_recon_background_fitted(const dosi_recon *recon)
{
    return recon && recon->run ? recon->run->scan.background_fitted : -1;
}

dosi_status dosi_recon_get_probe(const dosi_recon *recon, dosi_probe **probe)
{
    DSI_NEED_OUT(probe);
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    if (recon->run->request.settings.boundary != DOSI_BOUNDARY_FIT)
        return dosi_probe_copy(recon->run->scan.channels.probe, probe);
    return dosi_forward_get_probe(recon->run->body.forward, probe);
}

dosi_status dosi_recon_get_background(const dosi_recon *recon, dosi_background **background)
{
    DSI_NEED_OUT(background);
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    return dosi_background_copy(recon->run->scan.background, background);
}

static double coupling_of(const dsi_run *run, int32_t wavelength, int32_t kind, int64_t optode,
                          int32_t part)
{
    const dsi_channels *channels = &run->scan.channels;
    const dsi_solution *latest = dsi_run_latest(run);
    return run->scan.calibration[dsi_coupling_index(
               channels, dsi_channels_band(channels, wavelength), kind, optode, part)] +
           dsi_terms_gain(&latest->linear->terms, &latest->errors, channels->wavelength_count,
                          (dsi_gain){kind, (int32_t)optode, wavelength, part});
}

dosi_status dosi_recon_get_coupling(const dosi_recon *recon, int32_t kind, double wavelength,
                                    double *gains, double *phases, int64_t length)
{
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    DSI_TRY(dsi_check_range("the kind of optode", kind, DOSI_SOURCE, DOSI_DETECTOR));
    const dsi_channels *channels = &recon->run->scan.channels;
    DSI_TRY(dsi_check_length("gains or phases", gains ? gains : phases, length,
                             channels->probe->counts[kind]));
    const int32_t q = dsi_channels_wavelength(channels, wavelength);
    if (q < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "no channel at the wavelength %g was used",
                        wavelength);
    for (int64_t i = 0; i < length; i++) {
        if (gains)
            gains[i] = exp(coupling_of(recon->run, q, kind, i, 0));
        if (phases)
            phases[i] = channels->phases ? coupling_of(recon->run, q, kind, i, 1) * 180 / M_PI : 0;
    }
    return DOSI_OK;
}

dosi_status dosi_recon_get_sensitivity_map(const dosi_recon *recon, dosi_image **map)
{
    DSI_NEED_OUT(map);
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    dosi_image *made = NULL;
    dosi_status status = dsi_run_image(recon->run, recon->run->outcome.linear->visibility, &made);
    for (int64_t k = 0; status == DOSI_OK && k < recon->request.chromophores; k++)
        status = dosi_image_set_unit(made, dsi_component_name(&recon->request, k), "");
    if (status == DOSI_OK)
        *map = made;
    else
        dosi_image_free(made);
    return status;
}

static dosi_status get_doubt(const dosi_recon *recon, bool scores, dosi_image **image)
{
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    const dsi_solution *latest = dsi_run_latest(recon->run);
    const dsi_space *space = latest->linear->space;
    dsi_pool pool = {0};
    double *values = DSI_NEW(&pool, double, recon->run->unknowns.count);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = scores ? dsi_doubt_scores(space, &latest->posterior, latest->point.x, values)
                        : dsi_doubt_deviations(space, &latest->posterior, values);
    if (status == DOSI_OK)
        status = dsi_run_image(recon->run, values, image);
    dsi_pool_free(&pool);
    return status;
}

dosi_status dosi_recon_get_uncertainty(const dosi_recon *recon, dosi_image **deviations)
{
    DSI_NEED_OUT(deviations);
    return get_doubt(recon, false, deviations);
}

dosi_status dosi_recon_get_significance(const dosi_recon *recon, dosi_image **scores)
{
    DSI_NEED_OUT(scores);
    DSI_TRY(get_doubt(recon, true, scores));
    dosi_status status = DOSI_OK;
    for (int64_t k = 0; status == DOSI_OK && k < dosi_image_component_count(*scores); k++)
        status = dosi_image_set_unit(*scores, dosi_image_name(*scores, k), "");
    DSI_DROP_ON_FAILURE(status, dosi_image_free, scores);
    return status;
}

dosi_status dosi_recon_get_integral(const dosi_recon *recon, const char *name,
                                    const double *weights, int64_t length, double *integral,
                                    double *deviation)
{
    DSI_NEED(recon);
    DSI_NEED(name);
    DSI_NEED(integral);
    DSI_NEED(deviation);
    DSI_TRY(need_run(recon));
    const dsi_run *run = recon->run;
    const int64_t k = dsi_recon_find(recon, name), groups = run->unknowns.groups;
    if (k < 0 || k >= run->unknowns.components)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "no component named '%s' was reconstructed", name);
    DSI_TRY(dsi_check_values("weights", weights, length, recon->request.mesh->element_count));
    const dosi_mesh *mesh = run->request.settings.boundary == DOSI_BOUNDARY_FIT
                                ? run->body.basis->mesh
                                : recon->request.mesh;
    const dsi_solution *latest = dsi_run_latest(run);
    dsi_pool pool = {0};
    double *sizes = DSI_NEW(&pool, double, groups);
    DSI_TRY(dsi_pool_check(&pool));
    for (int64_t e = 0; e < length; e++)
        if (run->unknowns.basis->groups[e] >= 0)
            sizes[run->unknowns.basis->groups[e]] += weights[e] * mesh->sizes[e];
    *integral = dsi_dot(sizes, latest->point.x + k * groups, groups);
    const dosi_status status =
        dsi_doubt_sum(latest->linear->space, &latest->posterior, k, sizes, deviation);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status find_features(dsi_pool *pool, const dosi_recon *recon, dsi_features *features)
{
    DSI_TRY(need_run(recon));
    const dsi_solution *latest = dsi_run_latest(recon->run);
    *features = (dsi_features){0};
    return latest->changed ? dsi_features_find(pool, latest->linear->space, &latest->posterior,
                                               latest->point.x, features)
                           : DOSI_OK;
}

int64_t dosi_recon_feature_count(const dosi_recon *recon)
{
    dsi_pool pool = {0};
    dsi_features features;
    const dosi_status status = recon ? find_features(&pool, recon, &features) : DOSI_ERROR_ARGUMENT;
    dsi_pool_free(&pool);
    return status == DOSI_OK ? features.count : -1;
}

static dosi_status get_feature(dsi_pool *pool, const dosi_recon *recon, int64_t feature,
                               int32_t quantity, double *values, double *deviations, int64_t length)
{
    dsi_features features;
    DSI_TRY(dsi_check_range("the quantity", quantity, DOSI_FEATURE_PLACE, DOSI_FEATURE_AMOUNTS));
    DSI_TRY(find_features(pool, recon, &features));
    DSI_TRY(dsi_check_range("the feature", feature, 0, features.count - 1));
    const dsi_request *request = &recon->run->request;
    const int dimension = request->mesh->dimension;
    const int64_t starts[] = {0, dimension, dimension + 1},
                  counts[] = {dimension, 1, request->chromophores + request->settings.diffusion};
    const int64_t at = feature * features.width + starts[quantity];
    DSI_TRY(dsi_check_length("deviations", deviations, length, counts[quantity]));
    DSI_TRY(dsi_copy_out("values", values, length, features.values + at, counts[quantity],
                         sizeof *values));
    return dsi_copy_out("deviations", deviations, length, features.deviations + at,
                        counts[quantity], sizeof *values);
}

dosi_status dosi_recon_get_feature(const dosi_recon *recon, int64_t feature, int32_t quantity,
                                   double *values, double *deviations, int64_t length)
{
    DSI_NEED(recon);
    dsi_pool pool = {0};
    const dosi_status status =
        get_feature(&pool, recon, feature, quantity, values, deviations, length);
    dsi_pool_free(&pool);
    return status;
}
