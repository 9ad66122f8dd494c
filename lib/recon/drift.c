/* Whether all channels of a wavelength have changed alike, as when a laser's power drifts. Broad
 * features mimic that so well that the residual does not show it, so a fit is tried each way. */
#include "recon/run.h"

#include <math.h>

/* As a log. It is wide, since the gain of the whole instrument may have been changed. */
static const double DRIFT_SPREAD = 1;
/* In square errors: what a feature must explain, and each drift. */
static const double FEATURE_PRICE = 18, DRIFT_PRICE = 4;
/* The share of a linear model's own error that a drift may happen to explain. */
static const double CHANCE_SHARE = 0.4;

typedef struct {
    double misfit; /* the square norm of the residual */
    int features;
} outcome;

static outcome latest(const dsi_run *run)
{
    return (outcome){run->misfit * run->misfit * (double)run->channels.rows,
                     run->gist->blobs.count};
}

/* A few compact features that explain the data leave nothing for a drift to mend. */
static bool worth_a_trial(const dsi_run *run)
{
    const dsi_blobs *blobs = &run->gist->blobs;
    bool broad = false;
    for (int j = 0; j < blobs->count; j++)
        broad = broad || blobs->items[j].shape[run->recon->mesh->dimension] >
                             log(1.5 * run->settings.feature_radius);
    const double rows = (double)run->channels.rows, modelled = run->model_error * run->signal;
    const double excess = latest(run).misfit - rows;
    return broad || blobs->count >= DSI_SCOUT_FEATURES || !run->noise_given ||
           excess > FEATURE_PRICE * (1 + modelled * modelled);
}

static dosi_status fit_with(dsi_run *run, double spread, const dsi_blobs *start)
{
    run->gains[DSI_DRIFTS].spread[0] = run->gains[DSI_DRIFTS].spread[1] = spread;
    run->same_norms = true;
    DSI_TRY(dsi_run_linearise(run, 1));
    run->gist->blobs = *start;
    return dsi_run_solve(run, DSI_SCOUT_FEATURES);
}

dosi_status dsi_run_detect_drift(dsi_run *run)
{
    const double rows = (double)run->channels.rows, drifts = (double)run->gains[DSI_DRIFTS].count;
    if (run->settings.coupling == DOSI_OFF || run->uncalibrated || rows < 30 * drifts ||
        !worth_a_trial(run))
        return DOSI_OK;
    const dsi_blobs found = run->gist->blobs;
    const outcome without = latest(run);
    DSI_TRY(fit_with(run, DRIFT_SPREAD, &(dsi_blobs){0}));
    const outcome with = latest(run);
    /* The weight is three errors of the fit, the linear model's own included. */
    const double error = run->weights_used[0] / 3;
    const double saved =
        without.misfit - with.misfit - CHANCE_SHARE * fmax(without.misfit - rows, 0);
    const double gain =
        saved / (error * error) + FEATURE_PRICE * (without.features - with.features);
    if (gain > DRIFT_PRICE * drifts + 1)
        return DOSI_OK;
    for (int64_t at = 0; at < run->gains[DSI_DRIFTS].count; at++)
        run->gains[DSI_DRIFTS].values[at] = 0;
    return fit_with(run, 0, &found);
}
