/* Whether the data call for gains, and how large they are: an analysis of variance of the residual.
 */
#include "recon/run.h"

#include "core/dense.h"
#include "recon/coupling.h"

#include <math.h>

/* Gains are estimated if they have more than their fair share of the residual by this many standard
 * errors, and are too large a share of the change to be the error of a linear model. */
static const double EXCESS = 5;
static const double GAIN_SHARE = 0.05;
/* That error is at most this share of a step, per unit of its change in log amplitude. */
static const double NONLINEARITY = 0.2;

/* The residual in log amplitude and lag, and the weights in those units. */
static void read_residual(const dsi_run *run, double *weights, double *left)
{
    const dsi_channels *channels = &run->channels;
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
}

/* The number of optode constants of one part that the channels can tell apart. */
static double free_constants(const dsi_channels *channels, double *marks)
{
    for (int64_t row = 0; row < channels->rows; row += channels->parts)
        for (int kind = 0; kind < 2; kind++)
            marks[dsi_coupling_of_row(channels, row, kind)] = 1;
    return dsi_dot(marks, marks, dsi_coupling_count(channels)) - (double)channels->wavelength_count;
}

/* `sums` holds two zeros for each constant. */
static void remove_pair_means(const dsi_channels *channels, const double *weights, double *sums,
                              double *left)
{
    for (int pass = 0; pass < 2; pass++) {
        for (int64_t row = 0; row < channels->rows; row++) {
            double *sum =
                sums + 2 * (channels->items[row / channels->parts].pair * channels->parts +
                            row % channels->parts);
            if (pass == 0) {
                sum[0] += weights[row] * weights[row] * left[row];
                sum[1] += weights[row] * weights[row];
            } else if (sum[1] > 0) {
                left[row] -= sum[0] / sum[1];
            }
        }
    }
}

/* The norm of the weighted rows that the linear model may itself have got wrong. */
static double linear_error(const dsi_run *run, const double *weights, double *step)
{
    const int64_t rows = run->channels.rows;
    dsi_run_unexplained(run, step);
    const double length = dsi_norm(step, rows);
    return fmax(GAIN_SHARE * run->signal,
                fmin(NONLINEARITY * length / dsi_norm(weights, rows), 0.15) *
                    fmin(length, run->signal));
}

static dosi_status detect(dsi_pool *pool, dsi_run *run, int kind, bool *found)
{
    const dsi_channels *channels = &run->channels;
    dsi_gains *gains = &run->gains[kind];
    double *weights = DSI_NEW(pool, double, channels->rows),
           *left = DSI_NEW(pool, double, channels->rows);
    double *work = DSI_NEW2(pool, double, 2, gains->count);
    DSI_TRY(dsi_pool_check(pool));
    const double constants =
        kind == DSI_PAIR_GAINS ? (double)channels->pair_count : free_constants(channels, work);
    const double others = (double)channels->count - constants;
    if (others < constants / 2)
        return DOSI_OK;
    read_residual(run, weights, left);
    if (kind == DSI_PAIR_GAINS)
        remove_pair_means(channels, weights, work, left);
    else
        DSI_TRY(dsi_coupling_remove(channels, weights, left, NULL));
    double rest = 0, weight = 0;
    for (int64_t row = 0; row < channels->rows; row++) {
        rest += pow(weights[row] * left[row], 2);
        weight += weights[row] * weights[row];
    }
    const double explained = dsi_dot(run->residual, run->residual, channels->rows) - rest;
    /* Generous, as the features have soaked up some of them. */
    const double spread = 2 * sqrt(explained / weight);
    *found =
        spread > run->expected_pair_error &&
        explained / constants > (1 + EXCESS * sqrt(2 / constants + 2 / others)) * rest / others &&
        explained > pow(linear_error(run, weights, left), 2);
    if (*found)
        gains->spread[0] = gains->spread[1] = spread;
    return DOSI_OK;
}

dosi_status dsi_run_detect_gains(dsi_run *run, bool *found)
{
    const bool wanted[DSI_GAIN_KINDS] = {
        [DSI_OPTODE_GAINS] = run->settings.coupling == DOSI_AUTO,
        [DSI_PAIR_GAINS] = run->settings.coupling != DOSI_OFF && dsi_run_allows_pair_gains(run),
    };
    dsi_pool pool = {0};
    dosi_status status = DOSI_OK;
    *found = false;
    for (int kind = 0; kind < DSI_GAIN_KINDS && status == DOSI_OK && !*found; kind++)
        if (wanted[kind] && run->gains[kind].spread[0] == 0)
            status = detect(&pool, run, kind, found);
    dsi_pool_free(&pool);
    return status;
}

static bool revise(dsi_gains *gains, int parts)
{
    bool changed = false;
    for (int part = 0; part < parts && dsi_norm(gains->values, gains->count) > 0; part++) {
        double sum = 0, count = 0;
        for (int64_t at = part; at < gains->count; at += parts) {
            sum += gains->values[at] * gains->values[at];
            count += gains->values[at] != 0;
        }
        /* Estimates are shrunk towards 0, and too wide a prior costs less than too narrow a one. */
        const double spread = fmax(1.3 * sqrt(sum / fmax(count, 1)), 1e-6);
        changed = changed || fabs(log(spread / gains->spread[part])) > log(2);
        gains->spread[part] = spread;
    }
    return changed;
}

bool dsi_run_revise_gains(dsi_run *run)
{
    /* What a calibration leaves says nothing of how large the gains were. */
    const bool optodes =
        !run->uncalibrated && revise(&run->gains[DSI_OPTODE_GAINS], run->channels.parts);
    const bool pairs = revise(&run->gains[DSI_PAIR_GAINS], run->channels.parts);
    return optodes || pairs;
}
