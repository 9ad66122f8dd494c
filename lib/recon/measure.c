/* From a scan to rows: the model, the reference, and the change from it. */
#include "recon/run.h"

#include "core/dense.h"
#include "recon/bulk.h"
#include "recon/coupling.h"

#include <dosi/incoherence.h>

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* A scan is taken to be calibrated, and its background to be right, if a quarter of its channels
 * are this close to the model: an inclusion leaves some channels alone, but a gain leaves none. */
static const double CLOSE = 0.03;

void dsi_run_put_change(const dsi_run *run, int64_t channel, double complex ratio, double *rows)
{
    if (!run->born) {
        dsi_channels_put_log(&run->channels, channel, ratio, rows);
        return;
    }
    const double complex change = run->baseline[channel] * (ratio - 1);
    rows[channel * run->channels.parts] = creal(change);
    if (run->channels.parts == 2)
        rows[2 * channel + 1] = cimag(change);
}

double dsi_run_row_unit(const dsi_run *run, int64_t row)
{
    return run->born ? cabs(run->baseline[row / run->channels.parts]) : 1;
}

static dosi_status allocate(dsi_run *run)
{
    const int64_t count = run->channels.count;
    run->baseline = DSI_NEW(&run->pool, double complex, count);
    run->model = DSI_NEW(&run->pool, double complex, count);
    run->reference = DSI_NEW(&run->pool, double complex, count);
    run->wild = DSI_NEW(&run->pool, bool, count);
    double **const by_row[] = {&run->observed, &run->noise,  &run->mesh_error,
                               &run->weights,  &run->offset, &run->residual};
    for (size_t i = 0; i < sizeof by_row / sizeof by_row[0]; i++)
        *by_row[i] = DSI_NEW(&run->pool, double, run->channels.rows);
    run->gains[DSI_OPTODE_GAINS].count = dsi_coupling_count(&run->channels);
    run->gains[DSI_PAIR_GAINS].count = run->channels.pair_count * run->channels.parts;
    run->gains[DSI_DRIFTS].count = run->channels.wavelength_count * run->channels.parts;
    for (int kind = 0; kind < DSI_GAIN_KINDS; kind++)
        run->gains[kind].values = DSI_NEW(&run->pool, double, run->gains[kind].count);
    run->calibration = DSI_NEW(&run->pool, double, dsi_coupling_count(&run->channels));
    return dsi_pool_check(&run->pool);
}

static dosi_status make_model(dsi_run *run)
{
    const dosi_recon *recon = run->recon;
    const dsi_channels *channels = &run->channels;
    DSI_TRY(dosi_spectra_incoherence(recon->spectra, channels->wavelength_count,
                                     channels->wavelengths, NULL, NULL));
    DSI_TRY(dosi_forward_create(recon->mesh, channels->probe, run->background, recon->spectra,
                                &run->forward));
    DSI_TRY(dosi_forward_set_threads(run->forward, run->settings.threads));
    DSI_TRY(dosi_forward_set_progress(run->forward, recon->progress.report, recon->progress.user));
    return dsi_channels_predict(channels, run->forward, run->baseline);
}

/* The log amplitudes and lags of a scan relative to the model. Those that are not positive, as
 * Born allows, count as agreeing. */
static void compare(const dsi_run *run, const dosi_data *scan, double *rows)
{
    const dsi_channels *channels = &run->channels;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = dsi_channels_find(channels, i, scan);
        const bool positive = scan->columns[DOSI_AMPLITUDE][place] > 0;
        dsi_channels_put_log(
            channels, i,
            positive ? dsi_channels_value(channels, scan, place) / run->baseline[i] : 1, rows);
    }
}

static bool matches_model(const dsi_run *run, const dosi_data *scan, double *rows)
{
    const dsi_channels *channels = &run->channels;
    compare(run, scan, rows);
    int64_t close = 0;
    for (int64_t i = 0; i < channels->count; i++)
        close += dsi_norm(rows + i * channels->parts, channels->parts) < CLOSE;
    return 4 * close >= channels->count;
}

/* With `must` false, the fit stands only if it is clearly the better. */
static dosi_status fit_background(dsi_run *run, const dosi_data *scan, bool must)
{
    const dosi_recon *recon = run->recon;
    const dsi_bulk_settings settings = {
        .mesh = recon->mesh,
        .probe = run->channels.probe,
        .start = run->background,
        .threads = run->settings.threads,
        .progress = recon->progress,
    };
    dosi_background *fitted = NULL;
    dsi_bulk_misfit misfit;
    DSI_TRY(dsi_bulk_fit(&settings, scan, &fitted, &misfit));
    if (!must && !(misfit.after < 0.8 * misfit.before)) {
        dosi_background_free(fitted);
        return DOSI_OK;
    }
    dosi_background_free(run->background);
    run->background = fitted;
    run->background_fitted = true;
    dsi_log(DOSI_LOG_INFO, "fitted the background: its misfit fell from %.1f %% to %.1f %%",
            100 * misfit.before, 100 * misfit.after);
    DSI_TRY(dosi_forward_set_background(run->forward, fitted));
    return dsi_channels_predict(&run->channels, run->forward, run->baseline);
}

/* The model times the coupling that best explains the scan stands in for a reference. */
static dosi_status calibrate(dsi_run *run, const dosi_data *data)
{
    const dsi_channels *channels = &run->channels;
    double *rows = run->residual;
    compare(run, data, rows);
    DSI_TRY(dsi_coupling_unwrap(channels, rows));
    DSI_TRY(dsi_coupling_remove_robustly(channels, rows, run->calibration));
    for (int64_t row = 0; row < channels->rows; row++) {
        const double sum = run->calibration[dsi_coupling_of_row(channels, row, DOSI_SOURCE)] +
                           run->calibration[dsi_coupling_of_row(channels, row, DOSI_DETECTOR)];
        run->reference[row / channels->parts] *= row % channels->parts == 0 ? exp(sum)
                                                 : channels->phases         ? cexp(-I * sum)
                                                                            : 1;
    }
    return DOSI_OK;
}

static dosi_status choose_reference(dsi_run *run, const dosi_data *data)
{
    const dsi_channels *channels = &run->channels;
    const dsi_settings *settings = &run->settings;
    const dosi_data *reference = run->recon->reference, *scan = reference ? reference : data;
    const bool matches = matches_model(run, scan, run->residual);
    /* A wrong outline also moves every channel. And a fit overrules the caller's background only if
     * the reference has well more channels than gains. */
    const bool telling = channels->rows >= 3 * dsi_coupling_count(channels);
    const bool suspect =
        !matches && (reference ? telling : settings->boundary == DOSI_BOUNDARY_KNOWN);
    if (settings->fit_background == DOSI_ON || (settings->fit_background == DOSI_AUTO && suspect))
        DSI_TRY(fit_background(run, scan, settings->fit_background == DOSI_ON || !reference));
    for (int64_t i = 0; i < channels->count; i++)
        run->reference[i] =
            reference
                ? dsi_channels_value(channels, reference, dsi_channels_find(channels, i, reference))
                : run->baseline[i];
    if (reference || settings->coupling == DOSI_OFF)
        return DOSI_OK;
    /* No outline changes the typical channel threefold. */
    compare(run, data, run->residual);
    run->uncalibrated =
        !matches && (suspect || dsi_robust_deviation(run->residual, channels->rows) > 1);
    return run->uncalibrated ? calibrate(run, data) : DOSI_OK;
}

/* The deviation of a scan's amplitude; 0 if it gives none. */
static double sigma_at(const dosi_data *scan, int64_t place)
{
    const double *sigma = scan ? scan->columns[DOSI_SIGMA] : NULL;
    return sigma && isfinite(sigma[place]) ? sigma[place] : 0;
}

/* Channels without a sigma get the median of the others. */
static void read_noise(dsi_run *run, const dosi_data *data)
{
    const dsi_channels *channels = &run->channels;
    const dosi_data *reference = run->recon->reference;
    double *known = run->residual;
    int64_t count = 0;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = channels->items[i].origin;
        const double level = cabs(run->reference[i]),
                     amplitude = data->columns[DOSI_AMPLITUDE][place];
        const double own = sigma_at(data, place) / (run->born ? level : amplitude);
        const double other =
            reference ? sigma_at(reference, dsi_channels_find(channels, i, reference)) / level : 0;
        run->noise[i * channels->parts] = own > 0 ? hypot(own, other) : 0;
        if (own > 0)
            known[count++] = hypot(own, other);
    }
    run->noise_given = 2 * count >= channels->count;
    const double typical = count > 0 ? dsi_median(known, count) : 0;
    for (int64_t row = channels->rows - 1; row >= 0; row--) {
        const double noise = run->noise[row - row % channels->parts];
        /* A channel a million times quieter than the rest would drown them in its rounding. */
        run->noise[row] =
            (noise > 0 ? fmax(noise, 1e-4 * typical) : typical) * dsi_run_row_unit(run, row);
    }
}

static dosi_status reset_states(dsi_run *run, int64_t count)
{
    int32_t *states = dsi_pool_grow(&run->pool, run->states, count, sizeof *states);
    DSI_TRY(dsi_pool_check(&run->pool));
    run->states = states;
    run->state_count = count;
    for (int64_t i = 0; i < count; i++)
        states[i] = DOSI_CHANNEL_LEFT_OUT;
    return DOSI_OK;
}

dosi_status dsi_run_measure_frame(dsi_run *run, const dosi_data *data, bool *missing)
{
    const dsi_channels *channels = &run->channels;
    int64_t usable = 0;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = dsi_channels_find(channels, i, data);
        missing[i] = place < 0 || !dsi_channels_usable(channels, data, place);
        usable += !missing[i];
    }
    if (2 * usable < channels->count)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "the frame has only %" PRId64 " of the %" PRId64 " channels of the run",
                        usable, channels->count);
    DSI_TRY(reset_states(run, data->count));
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = dsi_channels_find(channels, i, data);
        dsi_run_put_change(
            run, i, missing[i] ? 1 : dsi_channels_value(channels, data, place) / run->reference[i],
            run->observed);
        if (!missing[i])
            run->states[place] = run->wild[i] ? DOSI_CHANNEL_OUTLIER : DOSI_CHANNEL_USED;
    }
    return run->born ? DOSI_OK : dsi_coupling_unwrap(channels, run->observed);
}

dosi_status dsi_run_measure(dsi_run *run, const dosi_data *data)
{
    const dosi_recon *recon = run->recon;
    DSI_TRY(dsi_channels_background(recon->background, data, &run->background));
    DSI_TRY(dsi_channels_select(&run->pool, recon->probe, run->background, data, recon->reference,
                                !run->born, &run->channels));
    DSI_TRY(allocate(run));
    DSI_TRY(make_model(run));
    DSI_TRY(choose_reference(run, data));
    memcpy(run->model, run->baseline, (size_t)run->channels.count * sizeof *run->model);
    bool *missing = DSI_NEW(&run->pool, bool, run->channels.count);
    DSI_TRY(dsi_pool_check(&run->pool));
    DSI_TRY(dsi_run_measure_frame(run, data, missing));
    read_noise(run, data);
    if (!recon->reference)
        dsi_run_allow_for_mesh(run, 1);
    return run->noise_given ? DOSI_OK : dsi_run_guess_noise(run);
}
