/* Thresholded gradient steps would need thousands of iterations, as B is so ill-conditioned.
 * Newton's method on the dual, a multiplier for each of B's rows, needs a few. */
#include "solve/shrink.h"

#include "core/dense.h"

#include <string.h>

enum {
    MAX_STEPS = 25,
    MAX_HALVINGS = 30,
    BLOCK = 1024
};

/* In deviations, at the usual weight; but at most this share of the peak. What is taken away comes
 * back where the light is strongest, which would press a doubtful feature against the surface. */
static const double THRESHOLD = 0.3, FOOT = 0.03;

/* The threshold that keeps a component out, once it has been dropped. */
static const double SHUT = 1e100;

typedef struct {
    dsi_pool pool;
    const dsi_shrinkage *given;
    int64_t count, components, rank;
    double *changes;
    double *multipliers, *gradient, *step, *pull; /* [rank], but the last [count] */
    double *hessian, *block;
} dual;

static double unit_of(const dual *d, int64_t i)
{
    return d->given->space->reduced.units[i % d->components];
}

/* The value of unknown i for this shift. It is `free` if it would follow a further one. */
static double value_at(const dual *d, int64_t i, double shift, bool *free)
{
    const dsi_limits *limits = &d->given->limits[i % d->components];
    const double kept = dsi_soft_threshold(d->given->means[i] + shift, d->changes[2 * i + 1]);
    *free =
        (kept != 0 || d->changes[2 * i + 1] == 0) && kept >= limits->lower && kept <= limits->upper;
    return dsi_clamp(kept, limits->lower, limits->upper);
}

/* Sets the gradient, covariance multipliers + B (x - m), and the step. */
static dosi_status form_step(dual *d)
{
    const dsi_observation *seen = d->given->seen;
    const double *columns = d->given->space->reduced.columns;
    dsi_multiply(1, 0, 1, d->rank, d->rank, d->multipliers, seen->covariance, d->gradient);
    memcpy(d->hessian, seen->covariance, (size_t)(d->rank * d->rank) * sizeof(double));
    for (int64_t i = 0, held = 0; i < d->count; i++) {
        bool free;
        const double change = value_at(d, i, d->changes[2 * i], &free) - d->given->means[i];
        dsi_axpy(change * unit_of(d, i), columns + i * d->rank, d->gradient, d->rank);
        for (int64_t j = 0; free && j < d->rank; j++)
            d->block[held * d->rank + j] =
                d->given->deviations[i] * unit_of(d, i) * columns[i * d->rank + j];
        held += free;
        if (held == BLOCK || i + 1 == d->count) {
            DSI_TRY(dsi_add_gram(seen->threads, held, seen->rank, d->block, d->hessian));
            held = 0;
        }
    }
    for (int64_t j = 0; j < d->rank; j++) {
        d->step[j] = -d->gradient[j];
        d->hessian[j * d->rank + j] *= 1 + 1e-12;
    }
    DSI_TRY(dsi_cholesky_factor(seen->rank, d->hessian));
    dsi_cholesky_solve(seen->rank, d->hessian, 1, d->step);
    for (int64_t i = 0; i < d->count; i++)
        d->pull[i] = unit_of(d, i) * dsi_dot(columns + i * d->rank, d->step, d->rank);
    return DOSI_OK;
}

/* Where the slope along the step, which only rises, reaches zero; at most 1. */
static double search_line(dual *d)
{
    dsi_multiply(1, 0, 1, d->rank, d->rank, d->step, d->given->seen->covariance, d->gradient);
    const double start = dsi_dot(d->gradient, d->multipliers, d->rank),
                 rate = dsi_dot(d->gradient, d->step, d->rank);
    double low = 0, high = 1;
    for (int halving = 0; halving < MAX_HALVINGS && high - low > 0.02 * high; halving++) {
        const double t = halving == 0 ? 1 : (low + high) / 2;
        double slope = start + t * rate;
        for (int64_t i = 0; i < d->count; i++) {
            bool free;
            const double shift =
                d->changes[2 * i] + t * pow(d->given->deviations[i], 2) * d->pull[i];
            slope += d->pull[i] * (value_at(d, i, shift, &free) - d->given->means[i]);
        }
        *(slope > 0 ? &high : &low) = t;
    }
    return high;
}

static dosi_status iterate(dual *d, double *strain)
{
    for (int step = 0; step < MAX_STEPS; step++) {
        DSI_TRY(form_step(d));
        const double decrement = -dsi_dot(d->step, d->gradient, d->rank), t = search_line(d);
        dsi_axpy(t, d->step, d->multipliers, d->rank);
        for (int64_t i = 0; i < d->count; i++)
            d->changes[2 * i] += t * pow(d->given->deviations[i], 2) * d->pull[i];
        if (decrement < 3)
            break;
    }
    dsi_whiten(1, (int)d->rank, d->given->seen->root, false, 1, d->multipliers);
    *strain = dsi_dot(d->multipliers, d->multipliers, d->rank);
    return DOSI_OK;
}

/* A threshold falls with the energy of its cell, so that a feature keeps its height. */
static void set_thresholds(const dsi_shrinkage *given, int64_t k, double *changes)
{
    const dsi_cells *cells = &given->space->cells;
    const int64_t n = given->space->reduced.components;
    double peak = 0;
    for (int64_t c = 0; c < cells->count; c++)
        peak = cells->zones[c] == DSI_ZONE_MAIN ? fmax(peak, fabs(given->means[c * n + k])) : peak;
    for (int64_t c = 0, i = k; c < cells->count; c++, i += n) {
        const double level = given->limits[k].weight / DSI_USUAL_WEIGHT *
                             fmin(THRESHOLD * given->deviations[i], FOOT * peak);
        changes[2 * i] = 0;
        if (cells->zones[c] != DSI_ZONE_MAIN)
            changes[2 * i + 1] = 0;
        else
            changes[2 * i + 1] =
                peak > 0 ? level * level / (fmax(level, fabs(given->means[i])) + 1e-300) : SHUT;
    }
}

dosi_status dsi_shrink(const dsi_shrinkage *shrinkage, double *changes, double *strain)
{
    const dsi_cells *cells = &shrinkage->space->cells;
    const int64_t n = shrinkage->space->reduced.components, rank = shrinkage->seen->rank;
    dual d = {.given = shrinkage, .count = cells->count * n, .components = n, .rank = rank};
    d.changes = changes;
    for (int64_t k = 0; k < n; k++)
        set_thresholds(shrinkage, k, changes);
    d.multipliers = DSI_NEW(&d.pool, double, rank);
    d.gradient = DSI_NEW(&d.pool, double, rank);
    d.step = DSI_NEW(&d.pool, double, rank);
    d.pull = DSI_NEW(&d.pool, double, d.count);
    d.hessian = DSI_NEW2(&d.pool, double, rank, rank);
    d.block = DSI_NEW2(&d.pool, double, BLOCK, rank);
    dosi_status status = dsi_pool_check(&d.pool);
    if (status == DOSI_OK)
        status = iterate(&d, strain);
    dsi_pool_free(&d.pool);
    return status;
}
