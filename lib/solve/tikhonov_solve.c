/* Tikhonov's scaling, its bounds, and its frames. */
#include "solve/tikhonov.h"

#include "core/dense.h"
#include "solve/threshold.h"

#include <math.h>
#include <string.h>

enum {
    LARGEST_GRAM = 12000 /* rows; 1.2 GB */
};

/* The geometric mean of the weights that the caller set, or 0. */
static double common_weight(const dsi_problem *problem)
{
    double sum = 0;
    int count = 0;
    for (int64_t k = 0; k < problem->system->components; k++) {
        if (problem->limits[k].weight > 0) {
            sum += log(problem->limits[k].weight);
            count++;
        }
    }
    return count ? exp(sum / count) : 0;
}

/* The penalty is an integral, so that the mesh does not matter, of x^2 times a power of the
 * sensitivity. Each component's block gets the same Frobenius norm, so that units do not. */
static void choose_scales(dosi_tikhonov *tikhonov, double common)
{
    const dsi_problem *problem = &tikhonov->problem;
    const dsi_system *system = problem->system;
    for (int64_t k = 0; k < system->components; k++) {
        double *scales = tikhonov->scales + k * system->groups;
        double block = 0;
        for (int64_t group = 0; system->typical[k] > 0 && group < system->groups; group++) {
            const double size = dsi_system_size(system, group);
            const double density = dsi_system_reach(system, k, group) / (size * system->typical[k]);
            scales[group] = 1 / sqrt(size * pow(density, tikhonov->depth_power));
            const double norm = scales[group] * system->norms[k * system->groups + group];
            block += norm * norm;
        }
        const double share = problem->limits[k].weight > 0 ? common / problem->limits[k].weight : 1;
        for (int64_t group = 0; block > 0 && group < system->groups; group++)
            scales[group] *= sqrt(share / block);
    }
}

/* A caller's covariance stands as it is, but for the weights that its components were given. */
static void share_weights(dosi_tikhonov *tikhonov, double common)
{
    const dsi_problem *problem = &tikhonov->problem;
    for (int64_t i = 0; i < problem->system->unknowns; i++) {
        const double own = problem->limits[i / problem->system->groups].weight;
        tikhonov->scales[i] = own > 0 ? sqrt(common / own) : 1;
    }
}

static bool is_bounded(const dsi_problem *problem)
{
    for (int64_t k = 0; k < problem->system->components; k++)
        if (isfinite(problem->limits[k].lower) || isfinite(problem->limits[k].upper))
            return true;
    return false;
}

/* Sets `rest` to the rows that the prior's mean leaves to be explained. */
static dosi_status begin(dosi_tikhonov *tikhonov, const double *b, double *rest)
{
    dsi_system *system = tikhonov->problem.system;
    if (tikhonov->prior.covariance && is_bounded(&tikhonov->problem))
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "bounds cannot be kept with a covariance, whose inverse they would need");
    if (tikhonov->prior.mean)
        DSI_TRY(dsi_view_apply(&system->all, tikhonov->prior.mean, rest));
    for (int64_t i = 0; i < system->rows; i++)
        rest[i] = tikhonov->prior.mean ? b[i] - rest[i] : b[i];
    return DOSI_OK;
}

static bool clamp_to_bounds(const dsi_problem *problem, double *x)
{
    const dsi_system *system = problem->system;
    bool clamped = false;
    for (int64_t k = 0; k < system->components; k++) {
        for (int64_t i = k * system->groups; i < (k + 1) * system->groups; i++) {
            const double value =
                dsi_clamp(x[i], problem->limits[k].lower, problem->limits[k].upper);
            clamped = clamped || value != x[i];
            x[i] = value;
        }
    }
    return clamped;
}

/* x from the solved rows; then, if it breaks a bound, the same penalty within the bounds. */
static dosi_status finish(dsi_pool *pool, dosi_tikhonov *tikhonov, double shift, const double *rows,
                          const double *b, double *x)
{
    dsi_problem *problem = &tikhonov->problem;
    dsi_system *system = problem->system;
    const double *scales = tikhonov->scales;
    DSI_TRY(dsi_tikhonov_spread(tikhonov, rows, x));
    if (tikhonov->prior.mean)
        dsi_axpy(1, tikhonov->prior.mean, x, system->unknowns);
    if (!clamp_to_bounds(problem, x))
        return DOSI_OK;
    double *stiffness = DSI_NEW(pool, double, system->unknowns);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < system->unknowns; i++)
        stiffness[i] = scales[i] > 0 ? shift / (scales[i] * scales[i]) : 0;
    const dsi_penalty penalty = {
        .stiffness = stiffness, .centre = tikhonov->prior.mean, .scales = scales};
    /* With momentum, the error is about a step divided by the root of the weight. */
    const double tolerance = problem->tolerance * sqrt(fmin(problem->weights[0], 1)) * 3;
    return dsi_threshold_iterate(problem, &system->all, &penalty, tolerance, b, x);
}

static dosi_status solve_first(dsi_pool *pool, dosi_tikhonov *tikhonov, const double *b, double *x)
{
    dsi_problem *problem = &tikhonov->problem;
    dsi_system *system = problem->system;
    double *rows = DSI_NEW(pool, double, system->rows), *rest = DSI_NEW(pool, double, system->rows);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(begin(tikhonov, b, rest));
    /* A covariance has a size of its own, so its weight is not relative to the operator. */
    const bool given = tikhonov->prior.covariance != NULL;
    double weight = common_weight(problem), shift = given ? weight : 0;
    DSI_TRY(given ? dsi_prior_check(pool, &tikhonov->prior) : dsi_system_measure(system));
    (given ? share_weights : choose_scales)(tikhonov, weight);
    DSI_TRY(dsi_lanczos_solve(tikhonov, rest, &weight, &shift, rows));
    weight = given ? shift : weight;
    for (int64_t k = 0; k < system->components; k++)
        problem->weights[k] = problem->limits[k].weight > 0 ? problem->limits[k].weight : weight;
    DSI_TRY(finish(pool, tikhonov, shift, rows, b, x));
    tikhonov->shift = shift;
    return DOSI_OK;
}

dosi_status dsi_tikhonov_first(void *solver, const double *b, double *x)
{
    dosi_tikhonov *tikhonov = solver;
    dsi_pool_release(&tikhonov->pool, tikhonov->factor);
    tikhonov->factor = NULL;
    tikhonov->shift = 0;
    dsi_pool pool = {0};
    const dosi_status status = solve_first(&pool, tikhonov, b, x);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status factor_gram(dosi_tikhonov *tikhonov)
{
    const int64_t rows = tikhonov->problem.system->rows;
    double *factor = DSI_NEW2(&tikhonov->pool, double, rows, rows);
    DSI_TRY(dsi_pool_check(&tikhonov->pool));
    dosi_status status = dsi_gram_form(tikhonov, factor);
    for (int64_t i = 0; i < rows; i++)
        factor[i * rows + i] += tikhonov->shift;
    if (status == DOSI_OK)
        status = dsi_cholesky_factor((int)rows, factor);
    if (status == DOSI_OK)
        tikhonov->factor = factor;
    else
        dsi_pool_release(&tikhonov->pool, factor);
    return status;
}

bool dsi_tikhonov_is_direct(const dosi_tikhonov *tikhonov)
{
    const dsi_problem *problem = &tikhonov->problem;
    return !is_bounded(problem) && problem->system->rows <= LARGEST_GRAM;
}

dosi_status dsi_tikhonov_prepare_direct(dosi_tikhonov *tikhonov, const bool *shown,
                                        dsi_slots *slots)
{
    dsi_rows_free(tikhonov->kept);
    dsi_pool_release(&tikhonov->pool, tikhonov->factor);
    tikhonov->kept = NULL;
    tikhonov->factor = NULL;
    DSI_TRY(dsi_rows_create(tikhonov->problem.system->op->sensitivity, tikhonov->scales, shown,
                            &tikhonov->kept));
    *slots = dsi_rows_slots(tikhonov->kept);
    return factor_gram(tikhonov);
}

static dosi_status solve_frame(dsi_pool *pool, dosi_tikhonov *tikhonov, const double *b, double *x)
{
    dsi_problem *problem = &tikhonov->problem;
    const int64_t count = problem->system->rows;
    double *rows = DSI_NEW(pool, double, count), *rest = DSI_NEW(pool, double, count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(begin(tikhonov, b, rest));
    double weight = problem->weights[0], shift = tikhonov->shift;
    if (count > LARGEST_GRAM || tikhonov->elsewhere) {
        DSI_TRY(dsi_lanczos_solve(tikhonov, rest, &weight, &shift, rows));
    } else {
        memcpy(rows, rest, (size_t)count * sizeof *rows);
        if (!tikhonov->factor)
            DSI_TRY(factor_gram(tikhonov));
        dsi_cholesky_solve((int)count, tikhonov->factor, 1, rows);
    }
    DSI_TRY(finish(pool, tikhonov, shift, rows, b, x));
    /* The direct solve leaves a residual of shift times the rows, which saves a product. */
    if (problem->iterations == 0)
        problem->residual = shift * dsi_norm(rows, count);
    return DOSI_OK;
}

dosi_status dsi_tikhonov_frame(void *solver, const double *b, double *x)
{
    dsi_pool pool = {0};
    const dosi_status status = solve_frame(&pool, solver, b, x);
    dsi_pool_free(&pool);
    return status;
}

dosi_status dsi_tikhonov_solve_other(dosi_tikhonov *tikhonov, dsi_system *other, const double *b,
                                     double *x)
{
    dsi_system *own = tikhonov->problem.system;
    tikhonov->problem.system = other;
    tikhonov->elsewhere = true;
    const dosi_status status =
        dosi_tikhonov_solve_frame(tikhonov, b, other->rows, x, other->unknowns);
    tikhonov->problem.system = own;
    tikhonov->elsewhere = false;
    return status;
}
