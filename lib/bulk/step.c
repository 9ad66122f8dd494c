#include "bulk/step.h"

#include "bulk/bulk.h"
#include "core/dense.h"
#include "core/random.h"

#include <math.h>
#include <string.h>

enum {
    REWEIGHTINGS = 4
};

/* From a phantom to a body, in log amplitude and in radians. */
static const double COUPLING_CHANGE[] = {0.05, 0.02};
/* Where few rows are left to show the noise, it is taken to be about this, on the strength of so
 * many. */
static const double USUAL_NOISE = 0.003, USUAL_ROWS = 2;
/* The noise of a part that tells nothing. */
static const double NO_BEARING = 1e3;

typedef struct {
    dsi_pool pool;
    const dsi_bulk_problem *problem;
    dsi_bulk_step *step;
    bool compared;                 /* with steps that leave other gains free */
    double shares[2], freedoms[2]; /* of each part's rows, that the gains leave; and their number */
    double *residual, *weights, *left, *scratch; /* [rows] */
    double *projected;                           /* as the columns */
    double *normal;
} work;

/* Noise shows how many of the rows' degrees of freedom the gains leave. */
static dosi_status count_freedoms(work *w)
{
    const dsi_channels *channels = w->problem->channels;
    double sums[2][3] = {{0}}; /* by part: squares before, squares after, and rows */
    dsi_random random = {1};
    for (int64_t row = 0; row < channels->rows; row++) {
        w->weights[row] = w->problem->trust[row] > 0;
        w->left[row] = w->weights[row] * dsi_random_normal(&random);
        sums[row % channels->parts][0] += w->left[row] * w->left[row];
    }
    DSI_TRY(dsi_gains_remove(channels, w->step->gains, w->weights, w->left));
    for (int64_t row = 0; row < channels->rows; row++) {
        sums[row % channels->parts][1] += w->weights[row] * w->left[row] * w->left[row];
        sums[row % channels->parts][2] += w->weights[row];
    }
    for (int part = 0; part < channels->parts; part++) {
        w->shares[part] = sums[part][1] / (sums[part][0] + 1e-300);
        w->freedoms[part] = w->shares[part] * sums[part][2];
    }
    return DOSI_OK;
}

/* The robust deviation of one part of `left`, in units of each row's trust if `weighted`. */
static double spread(const work *w, int part, bool weighted)
{
    const dsi_channels *channels = w->problem->channels;
    int64_t count = 0;
    for (int64_t row = part; row < channels->rows; row += channels->parts)
        if (w->problem->trust[row] > 0)
            w->scratch[count++] = w->left[row] * (weighted ? w->problem->trust[row] : 1);
    if (count == 0 || w->shares[part] < 1e-4)
        return NAN;
    return dsi_robust_deviation(w->scratch, count) / sqrt(w->shares[part]);
}

static double misfit_of(const work *w)
{
    const double amplitudes = spread(w, 0, false),
                 lags = w->problem->channels->phases ? spread(w, 1, false) : NAN;
    return isnan(amplitudes + lags) ? fmax(fmax(amplitudes, lags), 0)
                                    : hypot(amplitudes, lags) / sqrt(2);
}

static double noise_of(const work *w, int part)
{
    const double seen = spread(w, part, true);
    if (isnan(seen))
        return NO_BEARING;
    if (!w->compared)
        return fmax(seen, 1e-4);
    const double fitted = (double)(w->problem->channels->wavelength_count * w->problem->count) / 2,
                 rows = fmax(w->freedoms[part] - fitted, 0);
    return fmax(
        sqrt((rows * seen * seen + USUAL_ROWS * USUAL_NOISE * USUAL_NOISE) / (rows + USUAL_ROWS)),
        USUAL_NOISE / 3);
}

/* Cauchy's weights, so that inclusions, wild channels and the mesh's errors near a source do not
 * pull the bulk values. */
static void reweight(const work *w)
{
    const dsi_channels *channels = w->problem->channels;
    const double *trust = w->problem->trust;
    for (int part = 0; part < channels->parts; part++) {
        const double scale = noise_of(w, part);
        for (int64_t row = part; row < channels->rows; row += channels->parts) {
            const double t = w->left[row] * trust[row] / (2.4 * scale);
            w->weights[row] = trust[row] / (scale * sqrt(1 + t * t));
        }
    }
}

/* A unit prior on each log holds the factors that the data cannot tell. */
static dosi_status solve_wavelength(const work *w, int64_t q, int64_t first, int64_t end)
{
    const int64_t rows = w->problem->channels->rows;
    const int n = w->problem->count;
    double *step = w->step->change + q * n;
    for (int a = 0; a < n; a++) {
        for (int64_t row = first; row < end; row++)
            w->scratch[row] = w->weights[row] * w->weights[row] * w->projected[a * rows + row];
        for (int b = a; b < n; b++)
            w->normal[a * n + b] = (a == b) + dsi_dot(w->scratch + first,
                                                      w->projected + b * rows + first, end - first);
        step[a] =
            dsi_dot(w->scratch + first, w->left + first, end - first) - w->problem->logs[q * n + a];
    }
    DSI_TRY(dsi_cholesky_factor(n, w->normal));
    dsi_cholesky_solve(n, w->normal, 1, step);
    for (int a = 0; a < n; a++) {
        double unit[2 * DSI_BULK_REGIONS] = {0};
        unit[a] = 1;
        dsi_cholesky_solve(n, w->normal, 1, unit);
        w->step->variances[q * n + a] = unit[a];
        w->step->crossed[q * n + a] = unit[a ^ 1];
        dsi_axpy(-step[a], w->projected + a * rows + first, w->left + first, end - first);
    }
    return DOSI_OK;
}

/* Puts back a part of the coupling that `rows` had when they were `w->scratch`, in one band. It
 * then weighs as one observation of their level, and one of each optode's departure from that. */
static void restore_coupling(const work *w, int64_t first, int64_t end, int part, double *rows)
{
    const int parts = w->problem->channels->parts;
    const int64_t *optodes = w->problem->channels->probe->counts;
    double level = 0, total = 1e-300;
    for (int64_t row = first * parts + part; row < end * parts; row += parts) {
        level += pow(w->weights[row], 2) * w->scratch[row];
        total += pow(w->weights[row], 2);
    }
    level /= total;
    const double share = 1 / (COUPLING_CHANGE[part > 0] * sqrt(total)),
                 own = share *
                       sqrt(fmin((double)(optodes[0] + optodes[1]) / 2, (double)(end - first)));
    for (int64_t row = first * parts + part; row < end * parts; row += parts)
        rows[row] += fmin(share, 1) * level + fmin(own, 1) * (w->scratch[row] - rows[row] - level);
}

static dosi_status remove_gains(const work *w, double *rows)
{
    const dsi_channels *channels = w->problem->channels;
    memcpy(w->scratch, rows, (size_t)channels->rows * sizeof *rows);
    DSI_TRY(dsi_gains_remove(channels, w->step->gains, w->weights, rows));
    const bool steady = w->problem->calibrated && w->step->gains == DSI_COUPLING;
    for (int64_t first = 0, end = 0; steady && first < channels->count; first = end) {
        end = dsi_channels_band_end(channels, first);
        for (int part = 0; part < channels->parts; part++)
            restore_coupling(w, first, end, part, rows);
    }
    return DOSI_OK;
}

static dosi_status solve(const work *w)
{
    const dsi_bulk_problem *p = w->problem;
    const dsi_channels *channels = p->channels;
    memcpy(w->left, w->residual, (size_t)channels->rows * sizeof *w->left);
    memcpy(w->projected, p->columns, (size_t)(p->count * channels->rows) * sizeof *w->left);
    for (int a = -1; a < p->count; a++)
        DSI_TRY(remove_gains(w, a < 0 ? w->left : w->projected + a * channels->rows));
    for (int64_t q = 0, first = 0; q < channels->wavelength_count; q++) {
        const int64_t end = dsi_channels_wavelength_end(channels, first);
        DSI_TRY(solve_wavelength(w, q, first * channels->parts, end * channels->parts));
        first = end;
    }
    return DOSI_OK;
}

static dosi_status find(work *w)
{
    const dsi_channels *channels = w->problem->channels;
    const unsigned gains = w->step->gains;
    w->compared = gains != DSI_COUPLING || dsi_channels_swept(channels);
    if (w->compared && !(w->problem->calibrated && gains == DSI_COUPLING))
        DSI_TRY(count_freedoms(w));
    DSI_TRY(dsi_gains_unwrap(channels, gains, w->residual));
    memcpy(w->left, w->residual, (size_t)channels->rows * sizeof *w->left);
    DSI_TRY(dsi_gains_remove_robustly(channels, gains, w->left, NULL));
    w->step->misfit = misfit_of(w);
    for (int round = 0; round < REWEIGHTINGS; round++) {
        reweight(w);
        DSI_TRY(solve(w));
    }
    for (int part = 0; part < 2; part++)
        w->step->spreads[part] = part < channels->parts ? spread(w, part, true) : NAN;
    return DOSI_OK;
}

dosi_status dsi_bulk_step_find(const dsi_bulk_problem *problem, dsi_bulk_step *step)
{
    const int64_t rows = problem->channels->rows;
    const double count = (double)problem->channels->count;
    work w = {.problem = problem, .step = step, .shares = {1, 1}, .freedoms = {count, count}};
    w.residual = DSI_COPY(&w.pool, double, problem->residual, rows);
    w.weights = DSI_NEW(&w.pool, double, rows);
    w.left = DSI_NEW(&w.pool, double, rows);
    w.scratch = DSI_NEW(&w.pool, double, rows);
    w.projected = DSI_NEW2(&w.pool, double, problem->count, rows);
    w.normal = DSI_NEW2(&w.pool, double, problem->count, problem->count);
    dosi_status status = dsi_pool_check(&w.pool);
    if (status == DOSI_OK)
        status = find(&w);
    dsi_pool_free(&w.pool);
    return status;
}

dsi_bulk_step dsi_bulk_step_create(dsi_pool *pool, const dsi_bulk_problem *problem, unsigned gains)
{
    const int64_t count = problem->channels->wavelength_count * problem->count;
    return (dsi_bulk_step){.gains = gains,
                           .change = DSI_NEW(pool, double, count),
                           .variances = DSI_NEW(pool, double, count),
                           .crossed = DSI_NEW(pool, double, count)};
}

double dsi_bulk_step_deviation(const dsi_bulk_problem *problem, const dsi_bulk_step *step)
{
    const int64_t count = problem->channels->wavelength_count * problem->count;
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += step->variances[i];
    return sqrt(sum / (double)count);
}
