/* What the instrument did to the data: wild channels and fibre coupling. A fit of only a few
 * features explains most of any real change and none of these, so they stand out in its residual.
 */
#include "recon/run.h"

#include "core/dense.h"
#include "recon/coupling.h"

#include <math.h>
#include <string.h>

enum {
    CROWD_FEATURES = 6,
    MAX_ROUNDS = 6,
    FEWEST_CHANNELS = 30 /* among which one can be called wild */
};

/* A wild channel is off by this many robust deviations, and by more than the model could be. */
static const double WILD_DEVIATIONS = 6, WILD_FRACTION = 0.1;
/* Before any fit, only a change by the first log is suspect. One by the second is so even among the
 * large changes of a strong inclusion: a suspect can be cleared later, but a miss spoils the fit.
 */
static const double SUSPECT_CHANGE = 1, SURE_CHANGE = 1.4;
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
    double *spread = run->gains[DSI_OPTODE_GAINS].spread;
    if (run->uncalibrated || run->settings.coupling == DOSI_ON)
        spread[0] = spread[1] = run->uncalibrated ? WIDE_SPREAD : FIRST_SPREAD;
    if (!run->settings.robust || channels->count < FEWEST_CHANNELS)
        return DOSI_OK;
    DSI_TRY(dsi_run_limit_noise(run));
    double *left = run->residual, *sizes = run->offset;
    memcpy(left, run->observed, (size_t)channels->rows * sizeof *left);
    if (!run->born)
        DSI_TRY(dsi_coupling_remove_robustly(channels, left, NULL));
    for (int64_t i = 0; i < channels->count; i++)
        sizes[i] = channel_size(run, left, i);
    const double spread_limit = WILD_DEVIATIONS * dsi_robust_deviation(sizes, channels->count);
    const double limit =
        run->born ? fmax(spread_limit, 0.8)
                  : dsi_clamp(spread_limit, SUSPECT_CHANGE, fmax(SURE_CHANGE, spread_limit / 2));
    for (int64_t i = 0; i < channels->count; i++)
        run->wild[i] = channel_size(run, left, i) > limit;
    return DOSI_OK;
}

/* The size of an error, in the terms of its noise. A dead channel's noise is a huge share of its
 * own amplitude, so the light that it lacks is taken as a share of that too, not as a log. */
static double shortfall(const dsi_run *run, const double *errors, int64_t row)
{
    const bool fainter = !run->born && row % run->channels.parts == 0 && errors[row] < 0;
    return fainter ? expm1(-errors[row]) : fabs(errors[row]);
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
            work[i] =
                errors[i * channels->parts + part] / dsi_run_error(run, i * channels->parts + part);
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
            far = far || shortfall(run, errors, row) >
                             WILD_DEVIATIONS * scale[part] * dsi_run_error(run, row);
        const bool wild = far && channel_size(run, errors, i) >
                                     fmin(least, fmax(SUSPECT_CHANGE, WILD_DEVIATIONS * median));
        changed = changed || wild != run->wild[i];
        run->wild[i] = wild;
    }
    return changed;
}

/* Features that the scout had no room for look much like gains, so those must outlast a fuller fit.
 */
static dosi_status find_gains(dsi_run *run, bool *found)
{
    dsi_gains before[DSI_GAIN_KINDS];
    memcpy(before, run->gains, sizeof before);
    DSI_TRY(dsi_run_detect_gains(run, found));
    if (!*found || run->uncalibrated || run->gist->blobs.count < DSI_SCOUT_FEATURES)
        return DOSI_OK;
    memcpy(run->gains, before, sizeof before);
    DSI_TRY(dsi_run_solve(run, CROWD_FEATURES));
    return dsi_run_detect_gains(run, found);
}

static dosi_status diagnose(dsi_pool *pool, dsi_run *run, bool *changed)
{
    double *errors = DSI_NEW(pool, double, run->channels.rows),
           *work = DSI_NEW(pool, double, run->channels.rows);
    DSI_TRY(dsi_pool_check(pool));
    bool found = false;
    *changed = dsi_run_revise_gains(run);
    DSI_TRY(find_gains(run, &found));
    /* The residual is then mostly gains, and says nothing else yet. */
    if (found) {
        *changed = true;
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
        DSI_TRY(dsi_run_solve(run, DSI_SCOUT_FEATURES));
        if (round == 0)
            DSI_TRY(dsi_run_detect_drift(run));
        dsi_pool pool = {0};
        const dosi_status status = diagnose(&pool, run, &changed);
        dsi_pool_free(&pool);
        DSI_TRY(status);
    }
    return DOSI_OK;
}
