/* The GIST handle and its settings. */
#include "solve/gist.h"

#include "core/check.h"

#include <inttypes.h>
#include <math.h>

dosi_status dsi_gist_create(const dsi_system *system, dosi_gist **gist)
{
    dosi_gist *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->beta = 0.5;
    const dosi_status status = dsi_problem_init(&made->problem, &made->pool, system, 1e-4);
    if (status == DOSI_OK)
        *gist = made;
    else
        dosi_gist_free(made);
    return status;
}

dosi_status dosi_gist_create(const dosi_operator *op, const dosi_basis *basis, dosi_gist **gist)
{
    DSI_NEED_OUT(gist);
    DSI_NEED(op);
    dsi_system *system = NULL;
    DSI_TRY(dsi_system_create(op, basis, &system));
    const dosi_status status = dsi_gist_create(system, gist);
    dsi_system_free(system);
    return status;
}

void dosi_gist_free(dosi_gist *gist)
{
    if (!gist)
        return;
    dsi_system_free(gist->problem.system);
    dsi_pool_free(&gist->pool);
}

static void set_system(dosi_gist *gist, const dsi_system *system)
{
    dsi_system *old = gist->problem.system;
    if (!old->basis || !system->basis ||
        old->basis->mesh->dimension != system->basis->mesh->dimension)
        gist->blobs.count = 0;
    gist->problem.system = dsi_retain(system, &system->refs);
    dsi_system_free(old);
}

dosi_status dosi_gist_set_operator(dosi_gist *gist, const dosi_operator *op,
                                   const dosi_basis *basis)
{
    DSI_NEED(gist);
    DSI_NEED(op);
    const dsi_system *old = gist->problem.system;
    if (op->components != old->components || op->groups != old->groups)
        return DSI_FAIL(DOSI_ERROR_SIZE,
                        "the operator has %" PRId64 " x %" PRId64
                        " unknowns, but the solver has %" PRId64 " x %" PRId64,
                        op->components, op->groups, old->components, old->groups);
    dsi_system *system = NULL;
    DSI_TRY(dsi_system_create(op, basis, &system));
    set_system(gist, system);
    dsi_system_free(system);
    return DOSI_OK;
}

static bool has_component(const dosi_gist *gist, int64_t component)
{
    return gist && component >= 0 && component < gist->problem.system->components;
}

dosi_status dosi_gist_set_weight(dosi_gist *gist, int64_t component, double weight)
{
    DSI_NEED(gist);
    return dsi_limits_set_weight(gist->problem.limits, gist->problem.system->components, component,
                                 weight);
}

double dosi_gist_weight(const dosi_gist *gist, int64_t component)
{
    return has_component(gist, component) ? gist->problem.limits[component].weight : NAN;
}

dosi_status dosi_gist_set_bounds(dosi_gist *gist, int64_t component, double lower, double upper)
{
    DSI_NEED(gist);
    return dsi_limits_set_bounds(gist->problem.limits, gist->problem.system->components, component,
                                 lower, upper);
}

dosi_status dosi_gist_get_bounds(const dosi_gist *gist, int64_t component, double *lower,
                                 double *upper)
{
    DSI_NEED(gist);
    return dsi_limits_get_bounds(gist->problem.limits, gist->problem.system->components, component,
                                 lower, upper);
}

dosi_status dosi_gist_set_max_iterations(dosi_gist *gist, int64_t iterations)
{
    DSI_NEED(gist);
    DSI_TRY(dsi_check_range("the iteration limit", iterations, 1, INT32_MAX));
    gist->problem.max_iterations = iterations;
    return DOSI_OK;
}

int64_t dosi_gist_max_iterations(const dosi_gist *gist)
{
    return gist ? gist->problem.max_iterations : -1;
}

dosi_status dosi_gist_set_tolerance(dosi_gist *gist, double tolerance)
{
    DSI_NEED(gist);
    DSI_TRY(dsi_check_nonnegative("the tolerance", tolerance));
    gist->problem.tolerance = tolerance;
    return DOSI_OK;
}

double dosi_gist_tolerance(const dosi_gist *gist)
{
    return gist ? gist->problem.tolerance : NAN;
}

dosi_status dosi_gist_set_progress(dosi_gist *gist, dosi_progress_fn progress, void *user)
{
    DSI_NEED(gist);
    gist->problem.progress = (dsi_progress){progress, user};
    return DOSI_OK;
}

dosi_status dosi_gist_set_mode(dosi_gist *gist, int32_t mode)
{
    DSI_NEED(gist);
    DSI_TRY(dsi_check_range("the mode", mode, DOSI_GIST_MODE_GUIDED, DOSI_GIST_MODE_PAPER));
    gist->mode = mode;
    return DOSI_OK;
}

int32_t dosi_gist_mode(const dosi_gist *gist)
{
    return gist ? gist->mode : -1;
}

dosi_status dosi_gist_set_beta(dosi_gist *gist, double beta)
{
    DSI_NEED(gist);
    DSI_TRY(dsi_check_nonnegative("beta", beta));
    gist->beta = beta;
    return DOSI_OK;
}

double dosi_gist_beta(const dosi_gist *gist)
{
    return gist ? gist->beta : NAN;
}

dosi_status dosi_gist_set_noise(dosi_gist *gist, double noise)
{
    DSI_NEED(gist);
    DSI_TRY(dsi_check_nonnegative("the noise", noise));
    gist->problem.noise = noise;
    return DOSI_OK;
}

double dosi_gist_noise(const dosi_gist *gist)
{
    return gist ? gist->problem.noise : NAN;
}

dosi_status dosi_gist_set_model_error(dosi_gist *gist, double error)
{
    DSI_NEED(gist);
    DSI_TRY(dsi_check_nonnegative("the model error", error));
    gist->problem.model_error = error;
    return DOSI_OK;
}

double dosi_gist_model_error(const dosi_gist *gist)
{
    return gist ? gist->problem.model_error : NAN;
}

dosi_status dosi_gist_set_feature_radius(dosi_gist *gist, double radius)
{
    DSI_NEED(gist);
    DSI_TRY(dsi_check_nonnegative("the feature radius", radius));
    gist->feature_radius = radius;
    return DOSI_OK;
}

double dosi_gist_feature_radius(const dosi_gist *gist)
{
    return gist ? gist->feature_radius : NAN;
}

dosi_status dosi_gist_set_step(dosi_gist *gist, double step)
{
    DSI_NEED(gist);
    DSI_TRY(dsi_check_nonnegative("the step", step));
    gist->step = step;
    return DOSI_OK;
}

double dosi_gist_step(const dosi_gist *gist)
{
    return gist ? gist->step : NAN;
}

dosi_status dosi_gist_set_warm_start(dosi_gist *gist, int32_t enabled)
{
    DSI_NEED(gist);
    gist->warm_start = enabled != 0;
    return DOSI_OK;
}

int32_t dosi_gist_warm_start(const dosi_gist *gist)
{
    return gist ? gist->warm_start : -1;
}

dosi_status dosi_gist_solve(dosi_gist *gist, const double *b, int64_t b_length, double *x,
                            int64_t x_length)
{
    DSI_NEED(gist);
    return dsi_problem_solve(&gist->problem,
                             gist->mode == DOSI_GIST_MODE_PAPER ? dsi_gist_paper : dsi_gist_guided,
                             gist, gist->warm_start, b, b_length, x, x_length);
}

int32_t dosi_gist_stop_reason(const dosi_gist *gist)
{
    return gist ? gist->problem.stop_reason : -1;
}

int64_t dosi_gist_iterations(const dosi_gist *gist)
{
    return gist ? gist->problem.iterations : -1;
}

double dosi_gist_residual(const dosi_gist *gist)
{
    return gist ? gist->problem.residual : NAN;
}

double dosi_gist_weight_used(const dosi_gist *gist, int64_t component)
{
    return has_component(gist, component) ? gist->problem.weights[component] : NAN;
}
