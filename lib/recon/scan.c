#include "recon/scan.h"

#include "bulk/calibration.h"
#include "bulk/coupling.h"
#include "bulk/gains.h"
#include "core/dense.h"
#include "forward/fields.h"

#include <dosi/incoherence.h>

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* A scan is taken to be calibrated, and its background to be right, if a quarter of its channels
 * are this close to the model: an inclusion leaves some channels alone, but a gain leaves none. */
static const double CLOSE = 0.03;

void dsi_scan_put_ratio(const dsi_scan *scan, int64_t channel, double complex ratio, double *rows)
{
    const int parts = scan->channels.parts;
    const double complex change =
        scan->born ? scan->baseline[channel] * (ratio - 1) : conj(clog(ratio));
    for (int64_t row = channel * parts; row < (channel + 1) * parts; row++)
        rows[row] = scan->absent[row]
                        ? 0
                        : scan->weights[row] * (row % parts ? cimag(change) : creal(change));
}

double complex dsi_scan_ratio(const dsi_scan *scan, int64_t channel, const double *rows)
{
    const int64_t row = channel * scan->channels.parts;
    const double complex change =
        rows[row] / scan->weights[row] +
        (scan->channels.phases ? I * rows[row + 1] / scan->weights[row + 1] : 0);
    return scan->born ? 1 + change / scan->baseline[channel] : cexp(conj(change));
}

/* The log amplitudes and lags of a scan relative to the model. Those that are not positive count as
 * agreeing. */
static void compare(const dsi_scan *scan, const dosi_data *data, double *rows)
{
    const dsi_channels *channels = &scan->channels;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = dsi_channels_find(channels, i, data);
        const bool positive = data->columns[DOSI_AMPLITUDE][place] > 0 && scan->baseline[i] != 0;
        dsi_channels_put_log(
            channels, i,
            positive ? dsi_channels_value(channels, data, place) / scan->baseline[i] : 1, rows);
    }
}

static bool matches_model(const dsi_scan *scan, const dosi_data *data)
{
    const dsi_channels *channels = &scan->channels;
    compare(scan, data, scan->rows);
    int64_t close = 0;
    for (int64_t i = 0; i < channels->count; i++)
        close += dsi_norm(scan->rows + i * channels->parts, channels->parts) < CLOSE;
    return 4 * close >= channels->count;
}

static dsi_bulk_settings bulk_settings(const dsi_request *request, const dsi_scan *scan,
                                       bool by_region, dosi_forward *forward)
{
    return (dsi_bulk_settings){
        .mesh = request->mesh,
        .probe = scan->channels.probe,
        .start = scan->background,
        .by_region = by_region,
        .calibrated = request->calibration != NULL,
        .threads = request->settings.threads,
        .progress = request->progress,
        .model = forward,
        .rough = scan->referenced && !request->settings.absolute,
    };
}

/* With `must` false, the fit stands only if it is clearly the better. */
static dosi_status try_fit(const dsi_request *request, const dosi_data *data, bool by_region,
                           bool must, dosi_forward *forward, dsi_scan *scan)
{
    const dsi_bulk_settings settings = bulk_settings(request, scan, by_region, forward);
    dosi_background *fitted = NULL;
    dsi_bulk_report report;
    DSI_TRY(dsi_bulk_fit(&settings, data, &fitted, &report));
    const bool stands = must || report.after < 0.8 * report.before;
    scan->fit = stands || !by_region ? report : scan->fit;
    dosi_background_free(stands ? scan->background : fitted);
    if (!stands)
        return dosi_forward_set_background(forward, scan->background);
    scan->background = fitted;
    scan->background_fitted = true;
    dsi_log(DOSI_LOG_INFO, "fitted the background%s: its misfit fell from %.1f %% to %.1f %%",
            by_region ? " by region" : "", 100 * report.before, 100 * report.after);
    return DOSI_OK;
}

static dosi_status try_regions(const dsi_request *request, const dosi_data *data,
                               dosi_forward *forward, dsi_scan *scan)
{
    dosi_basis *regions = NULL;
    DSI_TRY(dosi_basis_create_regions(request->mesh, &regions));
    const int64_t count = regions->group_count;
    dosi_basis_free(regions);
    return count > 1 && count <= DSI_BULK_REGIONS
               ? try_fit(request, data, true, false, forward, scan)
               : DOSI_OK;
}

/* With a reference only the bulk needs that, and one halving is enough. */
static dosi_status halve_edges(const dsi_request *request, dsi_scan *scan)
{
    const dsi_bulk_settings settings = bulk_settings(request, scan, false, NULL);
    return dsi_refine_measure(&scan->pool, &settings, &scan->channels, scan->baseline,
                              scan->referenced ? 1 : DSI_MOST_HALVINGS, &scan->halvings);
}

/* Takes the mesh's own error out of the scan, and fits again. */
static dosi_status refine(const dsi_request *request, dosi_data *data, dosi_forward *forward,
                          dsi_scan *scan)
{
    const dsi_bulk_settings settings = bulk_settings(request, scan, scan->fit.by_region, forward);
    if (dsi_channels_swept(&scan->channels) && scan->background_fitted)
        return dsi_refine_fit(&settings, &scan->channels, data, &scan->background, &scan->fit);
    double share = 0;
    DSI_TRY(dsi_channels_predict(&scan->channels, forward, scan->baseline));
    DSI_TRY(halve_edges(request, scan));
    DSI_TRY(dsi_refine_scan(&scan->halvings, &scan->channels, scan->baseline, scan->fit.own, data,
                            &share));
    if (share == 0)
        return DOSI_OK;
    dsi_log(DOSI_LOG_INFO,
            "allowed for the mesh's error: %.2f times the change that refining it makes", share);
    return try_fit(request, data, scan->fit.by_region, true, forward, scan);
}

static dosi_status fit_background(const dsi_request *request, dosi_data *data, bool must,
                                  dosi_forward *forward, dsi_scan *scan)
{
    DSI_TRY(try_fit(request, data, false, must, forward, scan));
    if (request->settings.absolute)
        DSI_TRY(try_regions(request, data, forward, scan));
    if (request->settings.absolute || request->calibration ||
        (dsi_channels_swept(&scan->channels) && (!scan->referenced || scan->fit.own)))
        DSI_TRY(refine(request, data, forward, scan));
    dsi_bulk_judge(&scan->fit);
    return dsi_channels_predict(&scan->channels, forward, scan->baseline);
}

/* The model times the gains that best explain the scan stands in for a reference. */
static dosi_status calibrate(dsi_scan *scan, const dosi_data *data)
{
    const dsi_channels *channels = &scan->channels;
    const unsigned gains = DSI_COUPLING | scan->own_gains;
    compare(scan, data, scan->rows);
    DSI_TRY(dsi_gains_unwrap(channels, gains, scan->rows));
    double *whole = DSI_COPY(&scan->pool, double, scan->rows, channels->rows);
    DSI_TRY(dsi_pool_check(&scan->pool));
    DSI_TRY(dsi_gains_remove_robustly(channels, gains, scan->rows, scan->calibration));
    for (int64_t row = 0; row < channels->rows; row++)
        if (dsi_channels_has_row(channels, row))
            scan->reference[row / channels->parts] *=
                cexp((row % channels->parts ? -I : 1) * (whole[row] - scan->rows[row]));
    dsi_pool_release(&scan->pool, whole);
    return DOSI_OK;
}

/* `plain` is the scan that shows the background: the reference or else the data, over any
 * calibration. A fit may correct it. */
static dosi_status choose_reference(const dsi_request *request, const dosi_data *data,
                                    dosi_data *plain, dosi_forward *forward, dsi_scan *scan)
{
    const dsi_channels *channels = &scan->channels;
    const dsi_settings *settings = &request->settings;
    const dosi_data *reference = request->reference;
    if (reference && reference->relative != data->relative)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "the %s holds light, but the %s only changes, such as optical densities",
                        data->relative ? "reference" : "scan",
                        data->relative ? "scan" : "reference");
    if (data->relative && settings->fit_background == DOSI_ON)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "no background can be fitted to changes, such as optical densities");
    const bool matches = plain->relative || matches_model(scan, plain);
    if (reference && !data->relative)
        DSI_TRY(dsi_check_same_body(channels, data, reference));
    DSI_TRY(dsi_check_wavelength_order(channels, plain, scan->baseline));
    /* A wrong outline also moves every channel. And a fit overrules the caller's background only if
     * the reference has well more channels than gains, and the body is not one of layers. */
    const bool telling = channels->rows >= 3 * dsi_coupling_count(channels) && !request->priors;
    const bool suspect =
        !matches && (reference ? telling : settings->boundary == DOSI_BOUNDARY_KNOWN);
    if (settings->fit_background == DOSI_ON || (settings->fit_background == DOSI_AUTO && suspect))
        DSI_TRY(fit_background(request, plain, settings->fit_background == DOSI_ON || !reference,
                               forward, scan));
    for (int64_t i = 0; i < channels->count; i++)
        scan->reference[i] =
            reference
                ? dsi_channels_value(channels, reference, dsi_channels_find(channels, i, reference))
            : data->relative ? 1
                             : scan->baseline[i];
    if (scan->referenced || (request->calibration && !scan->fit.own) ||
        settings->coupling == DOSI_OFF)
        return DOSI_OK;
    /* No outline changes the typical channel threefold. */
    compare(scan, plain, scan->rows);
    scan->calibrated =
        scan->fit.own ||
        (!matches && (suspect || dsi_robust_deviation(scan->rows, channels->rows) > 1));
    scan->own_gains = scan->fit.own;
    return scan->calibrated ? calibrate(scan, plain) : DOSI_OK;
}

/* The deviation of a scan's amplitude; 0 if it gives none. */
static double sigma_at(const dosi_data *data, int64_t place)
{
    const double *sigma = data ? data->columns[DOSI_SIGMA] : NULL;
    return sigma && isfinite(sigma[place]) ? sigma[place] : 0;
}

/* Channels without a sigma get the median of the others. */
static void read_noise(const dosi_data *data, const dosi_data *reference, dsi_scan *scan)
{
    const dsi_channels *channels = &scan->channels;
    double *known = scan->rows;
    int64_t count = 0;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = channels->items[i].origin;
        const double level = cabs(scan->reference[i]),
                     amplitude = data->columns[DOSI_AMPLITUDE][place];
        /* A dead channel must not pass for a noisy one, or it would not be found wild. */
        const double size = scan->born ? level : fmax(amplitude, level / 10);
        const double own = level > 0 ? sigma_at(data, place) / size : 0;
        const double other =
            reference ? sigma_at(reference, dsi_channels_find(channels, i, reference)) / level : 0;
        if (own > 0)
            known[count++] = scan->sigmas[i * channels->parts] = hypot(own, other);
    }
    const bool given = 2 * count >= channels->count;
    const double typical = given ? dsi_median(known, count) : 0.01;
    for (int64_t row = channels->rows - 1; row >= 0; row--) {
        const double complex baseline = scan->baseline[row / channels->parts];
        const double own = scan->sigmas[row - row % channels->parts],
                     sigma = given && own > 0 ? own : typical;
        /* A channel that claims to be far quieter than the rest may be wild. */
        scan->scales[row] = 1 / fmax(sigma, typical / 10);
        scan->weights[row] = scan->scales[row] / (scan->born && baseline != 0 ? cabs(baseline) : 1);
        scan->sigmas[row] = fmax(sigma, typical / 1000) * scan->scales[row];
        /* No term stands for a channel's own phase. */
        scan->absent[row] =
            baseline == 0 ||
            (row % channels->parts && !scan->born && (scan->own_gains & DSI_OWN_PHASES)) ||
            !dsi_channels_has_row(channels, row);
    }
    scan->sigmas = given ? scan->sigmas : NULL;
}

dosi_status dsi_scan_read(const dsi_scan *scan, const dosi_data *data, int64_t *places,
                          double *rows)
{
    const dsi_channels *channels = &scan->channels;
    int64_t usable = 0;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = dsi_channels_find(channels, i, data);
        places[i] =
            place >= 0 && dsi_channels_usable(channels, data, place) && scan->baseline[i] != 0
                ? place
                : -1;
        usable += places[i] >= 0;
        dsi_scan_put_ratio(
            scan, i,
            places[i] < 0 ? 1 : dsi_channels_value(channels, data, place) / scan->reference[i],
            rows);
    }
    if (2 * usable < channels->count)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "the frame has only %" PRId64 " of the %" PRId64 " channels of the run",
                        usable, channels->count);
    if (scan->born || !channels->phases)
        return DOSI_OK;
    for (int64_t row = 1; row < channels->rows; row += 2)
        rows[row] /= scan->weights[row];
    DSI_TRY(dsi_coupling_unwrap(channels, rows));
    for (int64_t row = 1; row < channels->rows; row += 2)
        rows[row] *= scan->weights[row];
    return DOSI_OK;
}

static dosi_status allocate(dsi_scan *scan)
{
    const int64_t count = scan->channels.count, rows = scan->channels.rows;
    scan->baseline = DSI_NEW(&scan->pool, double complex, count);
    scan->reference = DSI_NEW(&scan->pool, double complex, count);
    scan->absent = DSI_NEW(&scan->pool, bool, rows);
    double **const by_row[] = {&scan->weights, &scan->scales, &scan->sigmas, &scan->rows};
    for (size_t i = 0; i < sizeof by_row / sizeof by_row[0]; i++)
        *by_row[i] = DSI_NEW(&scan->pool, double, rows);
    scan->calibration = DSI_NEW(&scan->pool, double, dsi_coupling_count(&scan->channels));
    return dsi_pool_check(&scan->pool);
}

static dosi_status create(const dsi_request *request, const dosi_data *data, dosi_data *plain,
                          dsi_scan *scan, dosi_forward **forward)
{
    const dosi_data *own = request->reference ? data : plain;
    dsi_channels *channels = &scan->channels;
    scan->born = request->settings.approximation == DOSI_BORN;
    scan->relative = data->relative;
    scan->referenced = request->reference || data->relative;
    DSI_TRY(dsi_channels_background(request->background, data, &scan->background));
    DSI_TRY(dsi_channels_select(&scan->pool, request->probe, scan->background, own,
                                request->reference ? plain : NULL, !scan->born, channels));
    DSI_TRY(allocate(scan));
    DSI_TRY(dosi_spectra_incoherence(request->spectra, channels->wavelength_count,
                                     channels->wavelengths, NULL, NULL));
    DSI_TRY(dosi_forward_create(request->mesh, channels->probe, scan->background, request->spectra,
                                forward));
    DSI_TRY(dosi_forward_set_threads(*forward, request->settings.threads));
    DSI_TRY(dosi_forward_set_progress(*forward, request->progress.report, request->progress.user));
    dsi_forward_allow_shortcuts(*forward);
    DSI_TRY(dsi_channels_predict(channels, *forward, scan->baseline));
    DSI_TRY(choose_reference(request, data, plain, *forward, scan));
    if (!scan->referenced && scan->halvings.count == 0 &&
        request->settings.boundary == DOSI_BOUNDARY_KNOWN)
        DSI_TRY(halve_edges(request, scan));
    read_noise(own, request->reference, scan);
    /* What the scan was divided by becomes part of the model that it is compared with. */
    for (int64_t i = 0; own != data && i < channels->count; i++) {
        const int64_t place = channels->items[i].origin;
        const double complex divided = dsi_channels_value(channels, own, place);
        if (divided != 0 && divided != dsi_channels_value(channels, data, place))
            scan->reference[i] *= dsi_channels_value(channels, data, place) / divided;
    }
    int64_t *places = DSI_NEW(&scan->pool, int64_t, channels->count);
    DSI_TRY(dsi_pool_check(&scan->pool));
    return dsi_scan_read(scan, data, places, scan->rows);
}

dosi_status dsi_scan_create(const dsi_request *request, const dosi_data *data, dsi_scan *scan,
                            dosi_forward **forward)
{
    const dosi_data *given = request->reference ? request->reference : data;
    dosi_data *plain = NULL;
    dosi_status status = request->calibration
                             ? dsi_calibration_apply(request->calibration, given, &plain)
                             : dosi_data_copy(given, &plain);
    if (status == DOSI_OK)
        status = create(request, data, plain, scan, forward);
    dosi_data_free(plain);
    return status;
}

void dsi_scan_free(dsi_scan *scan)
{
    dosi_background_free(scan->background);
    dosi_probe_free(scan->channels.probe);
    dsi_pool_free(&scan->pool);
}
