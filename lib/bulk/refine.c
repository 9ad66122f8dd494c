#include "bulk/refine.h"

#include "bulk/gains.h"
#include "core/dense.h"
#include "forward/pulse.h"
#include "tissue/background.h"

#include <dosi/histograms.h>

#include <math.h>
#include <string.h>

/* A mesh whose refinement would be larger than this is taken to be fine enough. */
static const int64_t MOST_ELEMENTS = 800000;
/* Halving the edges leaves a quarter of the error, so the whole is 4/3 of the change. */
static const double WHOLE_SHARE = 4.0 / 3, LEAST_SHARE = 0.2;

/* Elements of a higher order leave no error to speak of: a scan that shows this much has it all. */
static const double NEARLY_ALL = 0.75;
/* A change of the background's logs that hardly changes the mesh's error. */
static const double SLIGHT_CHANGE = 0.05;
enum {
    MOST_ROUNDS = 5
};

/* Values by element pass to the element's children. */
static dosi_status refine_background(dosi_background *background, int children)
{
    for (dsi_layer *layer = background->layers; layer < background->layers + background->count;
         layer++) {
        dsi_medium *media = DSI_NEW2(&background->pool, dsi_medium, layer->element_count, children);
        DSI_TRY(dsi_pool_check(&background->pool));
        layer->element_count *= children;
        for (int64_t e = 0; e < layer->element_count; e++)
            media[e] = layer->elements[e / children];
        layer->elements = media;
    }
    return DOSI_OK;
}

static dosi_status predict_finely(const dsi_bulk_settings *settings, const dsi_channels *channels,
                                  double complex *values)
{
    dosi_mesh *mesh = NULL;
    dosi_background *background = NULL;
    dosi_status status = dosi_mesh_refine(settings->mesh, &mesh);
    if (status == DOSI_OK)
        status = dosi_background_copy(settings->start, &background);
    if (status == DOSI_OK)
        status = refine_background(background, 1 << mesh->dimension);
    if (status == DOSI_OK)
        status = dsi_bulk_predict(&(dsi_bulk_settings){.mesh = mesh,
                                                       .start = background,
                                                       .threads = settings->threads,
                                                       .progress = settings->progress},
                                  channels, values);
    dosi_background_free(background);
    dosi_mesh_free(mesh);
    return status;
}

static dosi_status gather_exactly(dsi_pool *pool, const dosi_forward *forward,
                                  const dosi_data *sweeps, const dsi_channels *channels,
                                  double complex *values, bool *found)
{
    const int64_t count = channels->frequencies.count;
    double *all = DSI_NEW2(pool, double, sweeps->count, 2 * count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_forward_predict_exactly(forward, &channels->frequencies, all, found));
    for (int64_t i = 0; *found && i < channels->count; i++) {
        const dsi_key key = dsi_channels_key(channels, i);
        const double *value =
            all + 2 * (count * dosi_data_find(sweeps, key.first, key.second, key.wavelength) +
                       channels->items[i].frequency);
        values[i] = channels->phases ? value[0] + I * value[1] : hypot(value[0], value[1]);
    }
    return DOSI_OK;
}

/* For several frequencies, elements of a higher order cost one real factor a wavelength. */
static dosi_status predict_exactly(dsi_pool *pool, const dsi_bulk_settings *settings,
                                   const dsi_channels *channels, double complex *values,
                                   bool *found)
{
    dosi_probe *probe = NULL;
    dosi_forward *forward = NULL;
    dosi_data *sweeps = NULL;
    DSI_TRY(dosi_probe_copy(channels->probe, &probe));
    dosi_status status = dosi_probe_set_frequency(probe, 0);
    if (status == DOSI_OK)
        status = dosi_forward_create(settings->mesh, probe, settings->start, NULL, &forward);
    if (status == DOSI_OK)
        status = dosi_forward_set_threads(forward, settings->threads);
    if (status == DOSI_OK)
        status =
            dosi_forward_set_progress(forward, settings->progress.report, settings->progress.user);
    if (status == DOSI_OK)
        status = dosi_forward_get_channels(forward, &sweeps);
    if (status == DOSI_OK)
        status = gather_exactly(pool, forward, sweeps, channels, values, found);
    dosi_data_free(sweeps);
    dosi_forward_free(forward);
    dosi_probe_free(probe);
    return status;
}

/* Takes from `rows` what coupling and the bulk could explain: the latter by its `trend`, which is
 * the distance without coupling. */
static dosi_status keep_pattern(const dsi_channels *channels, unsigned gains, const double *weights,
                                const double *trend, double *rows)
{
    DSI_TRY(dsi_gains_remove(channels, gains, weights, rows));
    for (int64_t first = 0, end = 0; first < channels->count; first = end) {
        end = dsi_channels_band_end(channels, first);
        for (int part = 0; part < channels->parts; part++) {
            const int64_t from = first * channels->parts + part, to = end * channels->parts;
            double product = 0, square = 1e-12;
            for (int64_t row = from; row < to; row += channels->parts) {
                product += weights[row] * weights[row] * trend[row] * rows[row];
                square += weights[row] * weights[row] * trend[row] * trend[row];
            }
            for (int64_t row = from; row < to; row += channels->parts)
                rows[row] = weights[row] * (rows[row] - product / square * trend[row]);
        }
    }
    return DOSI_OK;
}

/* How much of the `change` [rows] is in the `residual`, with wild rows weighted down. Where the
 * channels cannot tell, a real body has all of it. Spoils both. */
static dosi_status find_share(dsi_pool *pool, const dsi_channels *channels, unsigned gains,
                              double *change, double *residual, double *share)
{
    const int64_t rows = channels->rows;
    double *weights = DSI_NEW(pool, double, rows), *trend = DSI_NEW(pool, double, rows);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_gains_unwrap(channels, gains, residual));
    DSI_TRY(dsi_gains_remove_robustly(channels, gains, residual, NULL));
    for (int64_t row = 0; row < rows; row++) {
        const bool measured = dsi_channels_has_row(channels, row);
        weights[row] = measured / hypot(1, residual[row] / 0.2);
        trend[row] = dsi_channels_separation(channels, row / channels->parts);
    }
    DSI_TRY(dsi_gains_remove(channels, gains, weights, trend));
    DSI_TRY(keep_pattern(channels, gains, weights, trend, change));
    DSI_TRY(keep_pattern(channels, gains, weights, trend, residual));
    const double prior = dsi_dot(residual, residual, rows) / (double)rows + 1e-8;
    *share = (dsi_dot(change, residual, rows) + prior) / (dsi_dot(change, change, rows) + prior);
    if (dsi_channels_swept(channels) && *share > NEARLY_ALL)
        *share = 1;
    *share = *share > LEAST_SHARE ? fmin(*share, WHOLE_SHARE) : 0;
    return DOSI_OK;
}

static dosi_status correct(dsi_pool *pool, const dsi_bulk_settings *settings,
                           const dsi_channels *channels, const double complex *model, unsigned own,
                           dosi_data *scan, double *share)
{
    double complex *ratios = DSI_NEW(pool, double complex, channels->count);
    double *change = DSI_NEW(pool, double, channels->rows),
           *residual = DSI_NEW(pool, double, channels->rows);
    DSI_TRY(dsi_pool_check(pool));
    const bool swept = dsi_channels_swept(channels);
    bool found = settings->mesh->element_count << settings->mesh->dimension <= MOST_ELEMENTS;
    if (swept || found)
        DSI_TRY(swept ? predict_exactly(pool, settings, channels, ratios, &found)
                      : predict_finely(settings, channels, ratios));
    if (!found)
        return DOSI_OK;
    for (int64_t i = 0; i < channels->count; i++) {
        const double complex value =
            dsi_channels_value(channels, scan, dsi_channels_find(channels, i, scan));
        ratios[i] = ratios[i] * model[i] != 0 ? ratios[i] / model[i] : 1;
        dsi_channels_put_log(channels, i, ratios[i], change);
        dsi_channels_put_log(channels, i, value * model[i] != 0 ? value / model[i] : 1, residual);
    }
    DSI_TRY(find_share(pool, channels, DSI_COUPLING | own, change, residual, share));
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = dsi_channels_find(channels, i, scan);
        const double factor = pow(cabs(ratios[i]), *share);
        scan->columns[DOSI_AMPLITUDE][place] /= factor;
        if (scan->columns[DOSI_SIGMA])
            scan->columns[DOSI_SIGMA][place] /= factor;
        if (channels->phases)
            scan->columns[DOSI_PHASE][place] += *share * carg(ratios[i]) * 180 / M_PI;
    }
    return DOSI_OK;
}

dosi_status dsi_refine_scan(const dsi_bulk_settings *settings, const dsi_channels *channels,
                            const double complex *model, unsigned own, dosi_data *scan,
                            double *share)
{
    *share = 0;
    dsi_pool pool = {0};
    const dosi_status status = correct(&pool, settings, channels, model, own, scan, share);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status refit(dsi_pool *pool, dsi_bulk_settings settings, const dsi_channels *channels,
                         dosi_data *scan, dosi_background **fitted, dsi_bulk_report *report)
{
    double complex *model = DSI_NEW(pool, double complex, channels->count);
    double *given[DOSI_SIGMA + 1];
    for (int c = 0; c <= DOSI_SIGMA; c++)
        given[c] = DSI_COPY(pool, double, scan->columns[c], scan->columns[c] ? scan->count : 0);
    DSI_TRY(dsi_pool_check(pool));
    settings.probe = channels->probe;
    for (int round = 0; round < MOST_ROUNDS && (round == 0 || report->change > SLIGHT_CHANGE);
         round++) {
        for (int c = 0; c <= DOSI_SIGMA; c++)
            if (scan->columns[c])
                memcpy(scan->columns[c], given[c], (size_t)scan->count * sizeof(double));
        double share = 0;
        dosi_background *better = NULL;
        settings.start = *fitted;
        DSI_TRY(settings.model ? dsi_channels_predict(channels, settings.model, model)
                               : dsi_bulk_predict(&settings, channels, model));
        DSI_TRY(correct(pool, &settings, channels, model, report->own, scan, &share));
        if (share == 0 && round == 0)
            break;
        DSI_TRY(dsi_bulk_fit(&settings, scan, &better, report));
        dosi_background_free(*fitted);
        *fitted = better;
        /* The rounds that are left out would each change it a little less. */
        report->deviation = hypot(report->deviation, 2 * report->change);
    }
    return DOSI_OK;
}

dosi_status dsi_refine_fit(const dsi_bulk_settings *settings, const dsi_channels *channels,
                           dosi_data *scan, dosi_background **fitted, dsi_bulk_report *report)
{
    dsi_pool pool = {0};
    const dosi_status status = refit(&pool, *settings, channels, scan, fitted, report);
    dsi_pool_free(&pool);
    return status;
}
