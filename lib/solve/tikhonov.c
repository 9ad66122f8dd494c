/* The Tikhonov handle and its settings. */
#include "solve/tikhonov.h"

#include "core/check.h"

#include <math.h>

dosi_status dsi_tikhonov_create(const dsi_system *system, dosi_tikhonov **tikhonov)
{
    dosi_tikhonov *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->depth_power = 1;
    made->scales = DSI_NEW(&made->pool, double, system->unknowns);
    const dosi_status status = dsi_problem_init(&made->problem, &made->pool, system, 0.01);
    if (status == DOSI_OK)
        *tikhonov = made;
    else
        dosi_tikhonov_free(made);
    return status;
}

dosi_status dosi_tikhonov_create(const dosi_operator *op, const dosi_basis *basis,
                                 dosi_tikhonov **tikhonov)
{
    DSI_NEED_OUT(tikhonov);
    DSI_NEED(op);
    dsi_system *system = NULL;
    DSI_TRY(dsi_system_create(op, basis, &system));
    const dosi_status status = dsi_tikhonov_create(system, tikhonov);
    dsi_system_free(system);
    return status;
}

void dosi_tikhonov_free(dosi_tikhonov *tikhonov)
{
    if (!tikhonov)
        return;
    dsi_rows_free(tikhonov->kept);
    dsi_prior_free(&tikhonov->prior);
    dsi_system_free(tikhonov->problem.system);
    dsi_pool_free(&tikhonov->pool);
}

static bool has_component(const dosi_tikhonov *tikhonov, int64_t component)
{
    return tikhonov && component >= 0 && component < tikhonov->problem.system->components;
}

dosi_status dosi_tikhonov_set_weight(dosi_tikhonov *tikhonov, int64_t component, double weight)
{
    DSI_NEED(tikhonov);
    return dsi_limits_set_weight(tikhonov->problem.limits, tikhonov->problem.system->components,
                                 component, weight);
}

double dosi_tikhonov_weight(const dosi_tikhonov *tikhonov, int64_t component)
{
    return has_component(tikhonov, component) ? tikhonov->problem.limits[component].weight : NAN;
}

dosi_status dosi_tikhonov_set_bounds(dosi_tikhonov *tikhonov, int64_t component, double lower,
                                     double upper)
{
    DSI_NEED(tikhonov);
    return dsi_limits_set_bounds(tikhonov->problem.limits, tikhonov->problem.system->components,
                                 component, lower, upper);
}

dosi_status dosi_tikhonov_get_bounds(const dosi_tikhonov *tikhonov, int64_t component,
                                     double *lower, double *upper)
{
    DSI_NEED(tikhonov);
    return dsi_limits_get_bounds(tikhonov->problem.limits, tikhonov->problem.system->components,
                                 component, lower, upper);
}

dosi_status dosi_tikhonov_set_max_iterations(dosi_tikhonov *tikhonov, int64_t iterations)
{
    DSI_NEED(tikhonov);
    DSI_TRY(dsi_check_range("the iteration limit", iterations, 1, INT32_MAX));
    tikhonov->problem.max_iterations = iterations;
    return DOSI_OK;
}

int64_t dosi_tikhonov_max_iterations(const dosi_tikhonov *tikhonov)
{
    return tikhonov ? tikhonov->problem.max_iterations : -1;
}

dosi_status dosi_tikhonov_set_tolerance(dosi_tikhonov *tikhonov, double tolerance)
{
    DSI_NEED(tikhonov);
    DSI_TRY(dsi_check_nonnegative("the tolerance", tolerance));
    tikhonov->problem.tolerance = tolerance;
    return DOSI_OK;
}

double dosi_tikhonov_tolerance(const dosi_tikhonov *tikhonov)
{
    return tikhonov ? tikhonov->problem.tolerance : NAN;
}

dosi_status dosi_tikhonov_set_progress(dosi_tikhonov *tikhonov, dosi_progress_fn progress,
                                       void *user)
{
    DSI_NEED(tikhonov);
    tikhonov->problem.progress = (dsi_progress){progress, user};
    return DOSI_OK;
}

dosi_status dosi_tikhonov_set_depth_power(dosi_tikhonov *tikhonov, double power)
{
    DSI_NEED(tikhonov);
    if (!(power >= 0 && power <= 2))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the depth power is %g, outside 0 to 2", power);
    tikhonov->depth_power = power;
    return DOSI_OK;
}

double dosi_tikhonov_depth_power(const dosi_tikhonov *tikhonov)
{
    return tikhonov ? tikhonov->depth_power : NAN;
}

dosi_status dosi_tikhonov_set_noise(dosi_tikhonov *tikhonov, double noise)
{
    DSI_NEED(tikhonov);
    DSI_TRY(dsi_check_nonnegative("the noise", noise));
    tikhonov->problem.noise = noise;
    return DOSI_OK;
}

double dosi_tikhonov_noise(const dosi_tikhonov *tikhonov)
{
    return tikhonov ? tikhonov->problem.noise : NAN;
}

dosi_status dosi_tikhonov_set_model_error(dosi_tikhonov *tikhonov, double error)
{
    DSI_NEED(tikhonov);
    DSI_TRY(dsi_check_nonnegative("the model error", error));
    tikhonov->problem.model_error = error;
    return DOSI_OK;
}

double dosi_tikhonov_model_error(const dosi_tikhonov *tikhonov)
{
    return tikhonov ? tikhonov->problem.model_error : NAN;
}

dosi_status dosi_tikhonov_solve(dosi_tikhonov *tikhonov, const double *b, int64_t b_length,
                                double *x, int64_t x_length)
{
    DSI_NEED(tikhonov);
    return dsi_problem_solve(&tikhonov->problem, dsi_tikhonov_first, tikhonov, false, b, b_length,
                             x, x_length);
}

dosi_status dosi_tikhonov_solve_frame(dosi_tikhonov *tikhonov, const double *b, int64_t b_length,
                                      double *x, int64_t x_length)
{
    DSI_NEED(tikhonov);
    if (tikhonov->shift == 0)
        return DSI_FAIL(DOSI_ERROR_STATE,
                        "a frame needs the weights of a successful dosi_tikhonov_solve");
    return dsi_problem_solve(&tikhonov->problem, dsi_tikhonov_frame, tikhonov, false, b, b_length,
                             x, x_length);
}

int32_t dosi_tikhonov_stop_reason(const dosi_tikhonov *tikhonov)
{
    return tikhonov ? tikhonov->problem.stop_reason : -1;
}

int64_t dosi_tikhonov_iterations(const dosi_tikhonov *tikhonov)
{
    return tikhonov ? tikhonov->problem.iterations : -1;
}

double dosi_tikhonov_residual(const dosi_tikhonov *tikhonov)
{
    return tikhonov ? tikhonov->problem.residual : NAN;
}

double dosi_tikhonov_weight_used(const dosi_tikhonov *tikhonov, int64_t component)
{
    return has_component(tikhonov, component) ? tikhonov->problem.weights[component] : NAN;
}
