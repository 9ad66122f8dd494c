/* What the instrument did to the data: wild channels and fibre coupling. A fit of only a few
 * features explains most of any real change and none of these, so they stand out in its residual.
 */
#include "recon/run.h"

#include "core/dense.h"
#include "recon/bulk.h"
#include "recon/coupling.h"

#include <math.h>
#include <string.h>

enum {
    SCOUT_FEATURES = 3,
    MAX_ROUNDS = 5,
    FEWEST_CHANNELS = 30 /* among which one can be called wild */
};

/* A wild channel is off by this many robust deviations, and by more than the model could be. */
static const double WILD_DEVIATIONS = 6, WILD_FRACTION = 0.1;
/* Before any fit, only a change by this log is suspect. */
static const double SUSPECT_CHANGE = 1;
/* Coupling is estimated if it has this many times its fair share of the residual, and is too large
 * a share of the change to be the error of a linear model. */
static const double COUPLING_EXCESS = 2.5;
static const double COUPLING_SHARE = 0.07;
static const double WIDE_SPREAD = 1, FIRST_SPREAD = 0.2;

/* The largest of a channel's rows, each divided by its unit. */
static double channel_size(const dsi_run *run, const double *rows, int64_t channel)
{
    double size = 0;
    for (int64_t row = channel * run->channels.parts; row < (channel + 1) * run->channels.parts;
         row++)
        size = fmax(size, fabs(rows[row]) / dsi_run_row_unit(run, row));
    return size;
}

dosi_status dsi_run_suspect(dsi_run *run)
{
    const dsi_channels *channels = &run->channels;
    if (run->uncalibrated || run->settings.coupling == DOSI_ON)
        run->coupling_spread[0] = run->coupling_spread[1] =
            run->uncalibrated ? WIDE_SPREAD : FIRST_SPREAD;
    if (!run->settings.robust || channels->count < FEWEST_CHANNELS)
        return DOSI_OK;
    double *left = run->residual, *sizes = run->offset;
    memcpy(left, run->observed, (size_t)channels->rows * sizeof *left);
    if (!run->born)
        DSI_TRY(dsi_coupling_remove_robustly(channels, left, NULL));
    for (int64_t i = 0; i < channels->count; i++)
        sizes[i] = channel_size(run, left, i);
    const double limit = fmax(WILD_DEVIATIONS * dsi_robust_deviation(sizes, channels->count),
                              run->born ? 0.8 : SUSPECT_CHANGE);
    for (int64_t i = 0; i < channels->count; i++)
        run->wild[i] = channel_size(run, left, i) > limit;
    return DOSI_OK;
}

/* Returns whether any channel's verdict changed. */
static bool find_wild(dsi_run *run, double *errors, double *work)
{
    const dsi_channels *channels = &run->channels;
    double scale[2] = {0};
    for (int64_t row = 0; row < channels->rows; row++)
        errors[row] = run->weights[row] > 0 ? run->residual[row] / run->weights[row] : 0;
    for (int part = 0; part < channels->parts; part++) {
        for (int64_t i = 0; i < channels->count; i++)
            work[i] = errors[i * channels->parts + part] / run->noise[i * channels->parts + part];
        scale[part] = fmax(dsi_robust_deviation(work, channels->count), 1);
    }
    /* A strong inclusion leaves large errors in the many channels that cross it. */
    int64_t count = 0;
    for (int64_t i = 0; i < channels->count; i++)
        work[i] = channel_size(run, errors, i);
    const double median = dsi_median(work, channels->count);
    for (int64_t i = 0; i < channels->count; i++)
        if (channel_size(run, errors, i) >= median)
            work[count++] = channel_size(run, errors, i);
    const double least = fmax(WILD_FRACTION, WILD_DEVIATIONS * dsi_median(work, count));
    bool changed = false;
    for (int64_t i = 0; i < channels->count; i++) {
        bool far = false;
        for (int64_t part = 0, row = i * channels->parts; part < channels->parts; part++, row++)
            far = far || fabs(errors[row]) > WILD_DEVIATIONS * scale[part] * run->noise[row];
        const bool wild = far && channel_size(run, errors, i) >
                                     fmin(least, fmax(SUSPECT_CHANGE, WILD_DEVIATIONS * median));
        changed = changed || wild != run->wild[i];
        run->wild[i] = wild;
    }
    return changed;
}

/* The number of constants of one part that the channels can tell apart. */
static double free_constants(const dsi_channels *channels, double *marks)
{
    const int64_t count = dsi_coupling_count(channels);
    for (int64_t row = 0; row < channels->rows; row += channels->parts)
        for (int kind = 0; kind < 2; kind++)
            marks[dsi_coupling_of_row(channels, row, kind)] = 1;
    return dsi_dot(marks, marks, count) - (double)channels->wavelength_count;
}

/* An analysis of variance of the residual, by source and detector. */
static dosi_status detect_coupling(dsi_pool *pool, dsi_run *run, bool *changed)
{
    const dsi_channels *channels = &run->channels;
    double *weights = DSI_NEW(pool, double, channels->rows),
           *left = DSI_NEW(pool, double, channels->rows);
    double *marks = DSI_NEW(pool, double, dsi_coupling_count(channels));
    DSI_TRY(dsi_pool_check(pool));
    const double constants = free_constants(channels, marks),
                 others = (double)channels->count - constants;
    if (others < constants / 2)
        return DOSI_OK;
    for (int64_t row = 0; row < channels->rows; row++) {
        weights[row] = run->weights[row] * dsi_run_row_unit(run, row);
        left[row] = weights[row] > 0 ? run->residual[row] / weights[row] : 0;
    }
    /* Under Born, a gain lies along the channel's own phase. */
    for (int64_t i = 0; run->born && channels->parts == 2 && i < channels->count; i++) {
        const double complex turned =
            (left[2 * i] + I * left[2 * i + 1]) * cabs(run->baseline[i]) / run->baseline[i];
        left[2 * i] = creal(turned);
        left[2 * i + 1] = -cimag(turned);
    }
    const double whole = dsi_dot(run->residual, run->residual, channels->rows);
    DSI_TRY(dsi_coupling_remove(channels, weights, left, NULL));
    double rest = 0, change = 0, weight = 0;
    for (int64_t row = 0; row < channels->rows; row++) {
        rest += pow(weights[row] * left[row], 2);
        change += pow(run->weights[row] * run->observed[row], 2);
        weight += weights[row] * weights[row];
    }
    const double explained = whole - rest;
    if (explained / constants > COUPLING_EXCESS * rest / others &&
        explained > COUPLING_SHARE * COUPLING_SHARE * change) {
        /* Generous, as the features have soaked up some of it. */
        run->coupling_spread[0] = run->coupling_spread[1] = 2 * sqrt(explained / weight);
        *changed = true;
    }
    return DOSI_OK;
}

bool dsi_run_revise_coupling(dsi_run *run)
{
    const int parts = run->channels.parts;
    bool changed = false;
    for (int part = 0; part < parts && run->coupling_spread[part] > 0 && !run->uncalibrated;
         part++) {
        double sum = 0, count = 0;
        for (int64_t at = part; at < dsi_coupling_count(&run->channels); at += parts) {
            sum += run->coupling[at] * run->coupling[at];
            count += run->coupling[at] != 0;
        }
        /* Estimates are shrunk towards 0, and too wide a prior costs less than too narrow a one. */
        const double spread = fmax(1.3 * sqrt(sum / fmax(count, 1)), 1e-6);
        changed = changed || fabs(log(spread / run->coupling_spread[part])) > log(2);
        run->coupling_spread[part] = spread;
    }
    return changed;
}

static dosi_status diagnose(dsi_pool *pool, dsi_run *run, bool *changed)
{
    double *errors = DSI_NEW(pool, double, run->channels.rows),
           *work = DSI_NEW(pool, double, run->channels.rows);
    DSI_TRY(dsi_pool_check(pool));
    *changed = dsi_run_revise_coupling(run);
    if (run->settings.coupling == DOSI_AUTO && run->coupling_spread[0] == 0) {
        DSI_TRY(detect_coupling(pool, run, changed));
        /* The residual is then mostly coupling, and says nothing else yet. */
        if (*changed)
            return DOSI_OK;
    }
    if (!run->noise_given)
        DSI_TRY(dsi_run_estimate_noise(run, changed));
    if (run->settings.robust && run->channels.count >= FEWEST_CHANNELS &&
        find_wild(run, errors, work))
        *changed = true;
    return DOSI_OK;
}

dosi_status dsi_run_screen(dsi_run *run)
{
    const bool needed =
        !run->noise_given || run->settings.robust || run->settings.coupling != DOSI_OFF;
    bool changed = true;
    for (int round = 0; changed; round++) {
        DSI_TRY(dsi_run_linearise(run, 1));
        if (!needed || round == MAX_ROUNDS)
            break;
        /* Features found under the old weights may be only the faults that have now been mended. */
        run->gist->blobs.count = 0;
        DSI_TRY(dsi_run_solve(run, SCOUT_FEATURES));
        dsi_pool pool = {0};
        const dosi_status status = diagnose(&pool, run, &changed);
        dsi_pool_free(&pool);
        DSI_TRY(status);
    }
    return DOSI_OK;
}
