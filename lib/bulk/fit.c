/* Gauss-Newton on the logs of factors for mua and D, by wavelength and region. Every optode's
 * coupling is projected out, so only the fall of amplitude and the rise of lag with distance count;
 * after a calibration, it counts as far as it can have stayed the same. */
#include "bulk/bulk.h"

#include "bulk/coupling.h"
#include "core/dense.h"
#include "forward/fields.h"
#include "tissue/background.h"

#include <dosi/sensitivity.h>

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum {
    MAX_STEPS = 25,
    REWEIGHTINGS = 4
};

static const double LONGEST_STEP = 0.7, CONVERGED = 2e-3;
static const double LARGEST_FACTOR = 4.6; /* as a log: a hundredfold */
/* A misfit above the first is not noise, and one below the second comes of too few channels. */
static const double POOR_MISFIT = 0.15, LEAST_MISFIT = 0.005;
/* From a phantom to a body, in log amplitude and in radians. */
static const double COUPLING_CHANGE[] = {0.05, 0.02};

typedef struct {
    dsi_pool pool;
    const dsi_bulk_settings *settings;
    dsi_channels channels;
    dosi_basis *regions;
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_forward *forward;
    int count;    /* factors at each wavelength: [regions][mua, D] */
    double *logs; /* [wavelengths][count] */
    double complex *measured, *model;
    double *trust;                            /* [rows] from sigma */
    double *residual, *weights, *left, *work; /* [rows] */
    double *columns;                          /* [count][rows]; each wavelength has its own rows */
    double *projected;                        /* the same */
    double *variances, *crossed; /* as the logs; of each, and with the other of its region */
    double *normal, *step, *mua, *x;
} fit;

static int32_t region_of(const fit *f, int64_t element)
{
    return f->regions ? f->regions->groups[element] : 0;
}

static dsi_medium scaled(dsi_medium medium, const double *logs)
{
    const double diffusion = dsi_medium_scatter(medium, DOSI_SCATTER_DIFFUSION) * exp(logs[1]);
    medium.mua *= exp(logs[0]);
    const double musp = 1 / (3 * diffusion) - medium.mua;
    if (medium.kind == DOSI_SCATTER_MUSP && musp > 0)
        return (dsi_medium){DOSI_SCATTER_MUSP, medium.mua, musp};
    return (dsi_medium){DOSI_SCATTER_DIFFUSION, medium.mua, diffusion};
}

/* Scales one wavelength of the background, keeping the form in which it was given. */
static dosi_status scale_layer(fit *f, dsi_layer *layer, const double *logs)
{
    const dosi_mesh *mesh = f->settings->mesh;
    for (int64_t e = 0; e < layer->element_count; e++)
        layer->elements[e] = scaled(layer->elements[e], logs + 2 * region_of(f, e));
    if (layer->element_count > 0)
        return DOSI_OK;
    if (!f->regions) {
        layer->uniform = layer->has_uniform ? scaled(layer->uniform, logs) : layer->uniform;
        for (int64_t i = 0; i < layer->labels.count; i++)
            layer->regions[i] = scaled(layer->regions[i], logs);
        return DOSI_OK;
    }
    double *mua = f->x, *diffusion = f->x + mesh->element_count;
    DSI_TRY(dosi_background_evaluate(f->background, mesh, layer->wavelength, DOSI_SCATTER_DIFFUSION,
                                     mua, diffusion, mesh->element_count));
    for (int64_t g = 0; g < f->regions->group_count; g++) {
        const int32_t e = f->regions->members[f->regions->member_start[g]];
        const dsi_medium medium =
            scaled((dsi_medium){DOSI_SCATTER_DIFFUSION, mua[e], diffusion[e]}, logs + 2 * g);
        DSI_TRY(dosi_background_set_region(f->background, layer->wavelength, mesh->regions[e],
                                           medium.kind, medium.mua, medium.scatter));
    }
    return DOSI_OK;
}

static dosi_status set_background(fit *f)
{
    dosi_background_free(f->background);
    DSI_TRY(dosi_background_copy(f->settings->start, &f->background));
    for (int64_t q = 0, at = 0; q < f->channels.wavelength_count; q++) {
        while (f->background->layers[at].wavelength != f->channels.wavelengths[q])
            at++;
        DSI_TRY(scale_layer(f, &f->background->layers[at], f->logs + q * f->count));
    }
    return dosi_forward_set_background(f->forward, f->background);
}

static dosi_status form_residual(fit *f)
{
    const dsi_channels *channels = &f->channels;
    DSI_TRY(dsi_channels_predict(channels, f->forward, f->model));
    for (int64_t i = 0; i < channels->count; i++) {
        dsi_channels_put_log(channels, i, f->model[i] != 0 ? f->measured[i] / f->model[i] : 1,
                             f->residual);
        if (f->model[i] == 0)
            memset(f->trust + i * channels->parts, 0, (size_t)channels->parts * sizeof *f->trust);
    }
    return dsi_coupling_unwrap(channels, f->residual);
}

/* The rows for one factor, at the wavelength of channels `first` to `end`. */
static dosi_status form_column(fit *f, const dosi_sensitivity *sensitivity, int factor,
                               int64_t first, int64_t end)
{
    const int64_t elements = f->settings->mesh->element_count, rows = f->channels.rows;
    const int parts = f->channels.parts;
    memset(f->x, 0, 2 * (size_t)elements * sizeof *f->x);
    for (int64_t e = 0; e < elements; e++)
        if (region_of(f, e) == factor / 2)
            f->x[factor % 2 * elements + e] = factor % 2 ? 1 : f->mua[e];
    /* Without phases or a calibration, only the product of absorption and scattering shows: D stays
     * as given. */
    if (factor % 2 && !f->channels.phases && !f->settings->calibrated)
        return DOSI_OK;
    DSI_TRY(dosi_sensitivity_apply(sensitivity, f->x, 2 * elements, f->work, rows));
    memcpy(f->columns + factor * rows + first * parts, f->work + first * parts,
           (size_t)((end - first) * parts) * sizeof *f->work);
    return DOSI_OK;
}

static dosi_status form_columns(fit *f)
{
    const dsi_channels *channels = &f->channels;
    const dosi_mesh *mesh = f->settings->mesh;
    dosi_sensitivity *sensitivity = NULL;
    dosi_status status = dosi_sensitivity_create(
        f->forward, NULL, DOSI_BLOCK_CHROMOPHORES | DOSI_BLOCK_DIFFUSION, DOSI_RYTOV, &sensitivity);
    for (int64_t q = 0, first = 0; status == DOSI_OK && q < channels->wavelength_count; q++) {
        const int64_t end = dsi_channels_wavelength_end(channels, first);
        status =
            dosi_background_evaluate(f->background, mesh, channels->wavelengths[q],
                                     DOSI_SCATTER_DIFFUSION, f->mua, NULL, mesh->element_count);
        for (int factor = 0; status == DOSI_OK && factor < f->count; factor++)
            status = form_column(f, sensitivity, factor, first, end);
        first = end;
    }
    dosi_sensitivity_free(sensitivity);
    return status;
}

/* The robust deviation of one part of `left`, in units of each row's trust if `weighted`. */
static double spread(const fit *f, int part, bool weighted)
{
    for (int64_t i = 0; i < f->channels.count; i++) {
        const int64_t row = i * f->channels.parts + part;
        f->work[i] = weighted ? f->left[row] * f->trust[row] : f->left[row];
    }
    return dsi_robust_deviation(f->work, f->channels.count);
}

static double misfit_of(const fit *f)
{
    return f->channels.phases ? hypot(spread(f, 0, false), spread(f, 1, false)) / sqrt(2)
                              : spread(f, 0, false);
}

/* Cauchy's weights, so that inclusions, wild channels and the mesh's errors near a source do not
 * pull the bulk values. */
static void reweight(fit *f)
{
    for (int part = 0; part < f->channels.parts; part++) {
        const double scale = fmax(spread(f, part, true), 1e-4);
        for (int64_t row = part; row < f->channels.rows; row += f->channels.parts) {
            const double t = f->left[row] * f->trust[row] / (2.4 * scale);
            f->weights[row] = f->trust[row] / (scale * sqrt(1 + t * t));
        }
    }
}

/* A unit prior on each log holds the factors that the data cannot tell. */
static dosi_status solve_wavelength(fit *f, int64_t q, int64_t first, int64_t end)
{
    const int64_t rows = f->channels.rows;
    const int n = f->count;
    double *step = f->step + q * n;
    for (int a = 0; a < n; a++) {
        for (int64_t row = first; row < end; row++)
            f->work[row] = f->weights[row] * f->weights[row] * f->projected[a * rows + row];
        for (int b = a; b < n; b++)
            f->normal[a * n + b] =
                (a == b) + dsi_dot(f->work + first, f->projected + b * rows + first, end - first);
        step[a] = dsi_dot(f->work + first, f->left + first, end - first) - f->logs[q * n + a];
    }
    DSI_TRY(dsi_cholesky_factor(n, f->normal));
    dsi_cholesky_solve(n, f->normal, 1, step);
    for (int a = 0; a < n; a++) {
        double unit[2 * DSI_BULK_REGIONS] = {0};
        unit[a] = 1;
        dsi_cholesky_solve(n, f->normal, 1, unit);
        f->variances[q * n + a] = unit[a];
        f->crossed[q * n + a] = unit[a ^ 1];
        dsi_axpy(-step[a], f->projected + a * rows + first, f->left + first, end - first);
    }
    return DOSI_OK;
}

/* Puts back a part of the coupling that `rows` had when they were `f->work`, at one wavelength. It
 * then weighs as one observation of their level, and one of each optode's departure from that. */
static void restore_coupling(const fit *f, int64_t first, int64_t end, int part, double *rows)
{
    const int parts = f->channels.parts;
    const int64_t *optodes = f->channels.probe->counts;
    double level = 0, total = 1e-300;
    for (int64_t row = first * parts + part; row < end * parts; row += parts) {
        level += pow(f->weights[row], 2) * f->work[row];
        total += pow(f->weights[row], 2);
    }
    level /= total;
    const double share = 1 / (COUPLING_CHANGE[part > 0] * sqrt(total)),
                 own = share *
                       sqrt(fmin((double)(optodes[0] + optodes[1]) / 2, (double)(end - first)));
    for (int64_t row = first * parts + part; row < end * parts; row += parts)
        rows[row] += fmin(share, 1) * level + fmin(own, 1) * (f->work[row] - rows[row] - level);
}

static dosi_status remove_coupling(const fit *f, double *rows)
{
    memcpy(f->work, rows, (size_t)f->channels.rows * sizeof *rows);
    DSI_TRY(dsi_coupling_remove(&f->channels, f->weights, rows, NULL));
    for (int64_t first = 0, end = 0; f->settings->calibrated && first < f->channels.count;
         first = end) {
        end = dsi_channels_band_end(&f->channels, first);
        for (int part = 0; part < f->channels.parts; part++)
            restore_coupling(f, first, end, part, rows);
    }
    return DOSI_OK;
}

static dosi_status find_step(fit *f)
{
    const dsi_channels *channels = &f->channels;
    for (int round = 0; round < REWEIGHTINGS; round++) {
        reweight(f);
        memcpy(f->left, f->residual, (size_t)channels->rows * sizeof *f->left);
        memcpy(f->projected, f->columns, (size_t)(f->count * channels->rows) * sizeof *f->left);
        for (int a = -1; a < f->count; a++)
            DSI_TRY(remove_coupling(f, a < 0 ? f->left : f->projected + a * channels->rows));
        for (int64_t q = 0, first = 0; q < channels->wavelength_count; q++) {
            const int64_t end = dsi_channels_wavelength_end(channels, first);
            DSI_TRY(solve_wavelength(f, q, first * channels->parts, end * channels->parts));
            first = end;
        }
    }
    return DOSI_OK;
}

/* The level of amplitudes tells D only weakly, so all wavelengths get one factor for it. */
static void share_diffusion(fit *f)
{
    const int64_t end = f->channels.wavelength_count * f->count;
    for (int a = 1; a < f->count; a += 2) {
        double sum = 0, weight = 0;
        for (int64_t i = a; i < end; i += f->count) {
            sum += (f->logs[i] + f->step[i]) / f->variances[i];
            weight += 1 / f->variances[i];
        }
        for (int64_t i = a; i < end; i += f->count) {
            const double change = sum / weight - f->logs[i] - f->step[i],
                         slope = f->crossed[i] / f->variances[i];
            f->step[i] += change;
            f->step[i - 1] += slope * change;
        }
    }
}

/* Returns the longest change of a log. */
static double take_step(fit *f)
{
    double longest = 0;
    for (int64_t q = 0; q < f->channels.wavelength_count; q++) {
        const double *step = f->step + q * f->count;
        const double shorten = LONGEST_STEP / fmax(dsi_norm(step, f->count), LONGEST_STEP);
        for (int a = 0; a < f->count; a++) {
            double *value = &f->logs[q * f->count + a];
            const double next =
                fmax(-LARGEST_FACTOR, fmin(*value + shorten * step[a], LARGEST_FACTOR));
            longest = fmax(longest, fabs(next - *value));
            *value = next;
        }
    }
    return longest;
}

static dosi_status allocate(fit *f)
{
    const int64_t rows = f->channels.rows, elements = f->settings->mesh->element_count;
    f->logs = DSI_NEW2(&f->pool, double, f->channels.wavelength_count, f->count);
    f->step = DSI_NEW2(&f->pool, double, f->channels.wavelength_count, f->count);
    f->variances = DSI_NEW2(&f->pool, double, f->channels.wavelength_count, f->count);
    f->crossed = DSI_NEW2(&f->pool, double, f->channels.wavelength_count, f->count);
    f->measured = DSI_NEW(&f->pool, double complex, f->channels.count);
    f->model = DSI_NEW(&f->pool, double complex, f->channels.count);
    double **const by_row[] = {&f->trust, &f->residual, &f->weights, &f->left, &f->work};
    for (size_t i = 0; i < sizeof by_row / sizeof by_row[0]; i++)
        *by_row[i] = DSI_NEW(&f->pool, double, rows);
    f->columns = DSI_NEW2(&f->pool, double, f->count, rows);
    f->projected = DSI_NEW2(&f->pool, double, f->count, rows);
    f->normal = DSI_NEW2(&f->pool, double, f->count, f->count);
    f->mua = DSI_NEW(&f->pool, double, elements);
    f->x = DSI_NEW2(&f->pool, double, 2, elements);
    return dsi_pool_check(&f->pool);
}

static void read_scan(fit *f, const dosi_data *data)
{
    const dsi_channels *channels = &f->channels;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = channels->items[i].origin;
        f->measured[i] = dsi_channels_value(channels, data, place);
        const double sigma =
            data->columns[DOSI_SIGMA] ? data->columns[DOSI_SIGMA][place] / cabs(f->measured[i]) : 0;
        /* No model is better than about a percent, however quiet the channel. */
        const double trust = isfinite(sigma) ? 0.01 / hypot(sigma, 0.01) : 1;
        for (int part = 0; part < (channels->phases ? 2 : 1); part++)
            f->trust[i * channels->parts + part] = trust;
    }
}

static dosi_status prepare(fit *f, const dosi_data *data)
{
    const dsi_bulk_settings *settings = f->settings;
    dsi_channels *channels = &f->channels;
    DSI_TRY(dsi_channels_select(&f->pool, settings->probe, settings->start, data, NULL, true,
                                channels));
    if (settings->by_region)
        DSI_TRY(dosi_basis_create_regions(settings->mesh, &f->regions));
    const int64_t regions = f->regions ? f->regions->group_count : 1;
    if (regions > DSI_BULK_REGIONS)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "the mesh has %" PRId64 " regions, but at most %d can be fitted", regions,
                        DSI_BULK_REGIONS);
    f->count = 2 * (int)regions;
    DSI_TRY(allocate(f));
    read_scan(f, data);
    /* A chromophore that absorbs 1 everywhere makes the sensitivity that of mua itself. */
    for (int64_t q = 0; q < channels->wavelength_count; q++)
        f->work[q] = 1;
    DSI_TRY(dosi_spectra_create(&f->spectra));
    DSI_TRY(dosi_spectra_add_table(f->spectra, "mua", channels->wavelength_count,
                                   channels->wavelengths, f->work));
    DSI_TRY(dosi_forward_create(settings->mesh, channels->probe, settings->start, f->spectra,
                                &f->forward));
    dsi_forward_allow_shortcuts(f->forward);
    return dosi_forward_set_threads(f->forward, settings->threads);
}

static void report_deviations(const fit *f, dsi_bulk_report *report)
{
    const int64_t wavelengths = f->channels.wavelength_count;
    const double widening =
        f->settings->calibrated ? 1 : LEAST_MISFIT / dsi_clamp(report->after, 1e-4, LEAST_MISFIT);
    for (int a = 0; a < f->count; a++) {
        double sum = 0;
        for (int64_t q = 0; q < wavelengths; q++)
            sum += f->variances[q * f->count + a];
        report->deviations[a / 2][a % 2] = fmin(widening * sqrt(sum / (double)wavelengths), 1);
    }
}

static dosi_status iterate(fit *f, dsi_bulk_report *report)
{
    for (int step = 0; step < MAX_STEPS; step++) {
        DSI_TRY(dsi_progress_report(&f->settings->progress, "fitting the background",
                                    step / (step + 3.0)));
        DSI_TRY(set_background(f));
        DSI_TRY(form_residual(f));
        memcpy(f->left, f->residual, (size_t)f->channels.rows * sizeof *f->left);
        DSI_TRY(dsi_coupling_remove_robustly(&f->channels, f->left, NULL));
        report->after = misfit_of(f);
        report->before = step == 0 ? report->after : report->before;
        DSI_TRY(form_columns(f));
        DSI_TRY(find_step(f));
        if (f->settings->calibrated && !f->channels.phases)
            share_diffusion(f);
        if (take_step(f) < CONVERGED)
            break;
    }
    report_deviations(f, report);
    return set_background(f);
}

dosi_status dsi_bulk_fit(const dsi_bulk_settings *settings, const dosi_data *data,
                         dosi_background **fitted, dsi_bulk_report *report)
{
    fit f = {.settings = settings};
    *report =
        (dsi_bulk_report){.by_region = settings->by_region, .calibrated = settings->calibrated};
    dosi_status status = prepare(&f, data);
    if (status == DOSI_OK)
        status = iterate(&f, report);
    if (status == DOSI_OK)
        *fitted = f.background;
    else
        dosi_background_free(f.background);
    dosi_forward_free(f.forward);
    dosi_spectra_free(f.spectra);
    dosi_basis_free(f.regions);
    dosi_probe_free(f.channels.probe);
    dsi_pool_free(&f.pool);
    return status;
}

dosi_status dsi_bulk_predict(const dsi_bulk_settings *settings, const dsi_channels *channels,
                             double complex *values)
{
    dosi_forward *forward = NULL;
    DSI_TRY(dosi_forward_create(settings->mesh, channels->probe, settings->start, NULL, &forward));
    dsi_forward_allow_shortcuts(forward);
    dosi_status status = dosi_forward_set_threads(forward, settings->threads);
    if (status == DOSI_OK)
        status =
            dosi_forward_set_progress(forward, settings->progress.report, settings->progress.user);
    if (status == DOSI_OK)
        status = dsi_channels_predict(channels, forward, values);
    dosi_forward_free(forward);
    return status;
}

void dsi_bulk_judge(const dsi_bulk_report *report)
{
    if (report->after > POOR_MISFIT)
        dsi_log(DOSI_LOG_WARNING,
                "the fitted background still misfits the scan by %.0f %%: check the mesh, the "
                "optodes, the units, the frequency, and that phases are lags in degrees",
                100 * report->after);
}
