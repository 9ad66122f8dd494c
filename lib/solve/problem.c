#include "solve/problem.h"

#include "core/blas.h"
#include "core/check.h"
#include "core/dense.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum {
    DEFAULT_ITERATIONS = 2000
};

dsi_limits *dsi_limits_create(dsi_pool *pool, int64_t count)
{
    dsi_limits *limits = DSI_NEW(pool, dsi_limits, count);
    for (int64_t k = 0; limits && k < count; k++)
        limits[k] = (dsi_limits){.lower = -INFINITY, .upper = INFINITY};
    return limits;
}

dosi_status dsi_limits_set_weight(dsi_limits *limits, int64_t count, int64_t component,
                                  double weight)
{
    DSI_TRY(dsi_check_range("the component", component, -1, count - 1));
    DSI_TRY(dsi_check_nonnegative("the weight", weight));
    for (int64_t k = 0; k < count; k++)
        if (component < 0 || k == component)
            limits[k].weight = weight;
    return DOSI_OK;
}

dosi_status dsi_limits_set_bounds(dsi_limits *limits, int64_t count, int64_t component,
                                  double lower, double upper)
{
    DSI_TRY(dsi_check_range("the component", component, -1, count - 1));
    if (!(lower <= upper) || lower == INFINITY || upper == -INFINITY)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "no value lies between the bounds %g and %g", lower,
                        upper);
    for (int64_t k = 0; k < count; k++) {
        if (component < 0 || k == component) {
            limits[k].lower = lower;
            limits[k].upper = upper;
        }
    }
    return DOSI_OK;
}

dosi_status dsi_limits_get_bounds(const dsi_limits *limits, int64_t count, int64_t component,
                                  double *lower, double *upper)
{
    DSI_TRY(dsi_check_range("the component", component, 0, count - 1));
    DSI_TRY(dsi_check_length("lower", lower, 1, 1));
    DSI_TRY(dsi_check_length("upper", upper, 1, 1));
    *lower = limits[component].lower;
    *upper = limits[component].upper;
    return DOSI_OK;
}

dosi_status dsi_system_create(const dosi_operator *op, const dosi_basis *basis, dsi_system **system)
{
    if (!basis && op->sensitivity)
        basis = dsi_sensitivity_basis(op->sensitivity);
    if (basis && basis->group_count != op->groups)
        return DSI_FAIL(DOSI_ERROR_SIZE,
                        "the basis has %" PRId64 " groups, but the operator has %" PRId64,
                        basis->group_count, op->groups);
    dsi_system *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->op = dsi_operator_retain(op);
    made->basis = basis ? dsi_basis_retain(basis) : NULL;
    made->rows = op->rows;
    made->components = op->components;
    made->groups = op->groups;
    made->unknowns = op->components * op->groups;
    const dosi_status status = dsi_view_open(&made->all, made->op, 0, NULL, true);
    if (status == DOSI_OK)
        *system = made;
    else
        dsi_system_free(made);
    return status;
}

void dsi_system_free(dsi_system *system)
{
    if (!system || !dsi_release(&system->refs))
        return;
    dsi_view_close(&system->all);
    dosi_operator_free(system->op);
    dosi_basis_free(system->basis);
    dsi_pool_free(&system->pool);
}

/* A mean of the sensitivity per unit size that neither blind parts of the mesh, however large, nor
 * the peaks at the optodes, however finely meshed, can move much. */
static double typical_sensitivity(const dsi_system *system, const double *norms,
                                  const int32_t *zones, int32_t zone)
{
    double whole = 0, root = 0;
    for (int64_t group = 0; group < system->groups; group++) {
        if (zones && zones[group] != zone)
            continue;
        whole += norms[group];
        root += sqrt(norms[group] * dsi_system_size(system, group));
    }
    return root > 0 ? (whole / root) * (whole / root) : 0;
}

dosi_status dsi_system_measure(dsi_system *system)
{
    if (system->norms)
        return DOSI_OK;
    double *norms = DSI_NEW(&system->pool, double, system->unknowns);
    double *typical = DSI_NEW(&system->pool, double, system->components);
    dosi_status status = dsi_pool_check(&system->pool);
    if (status == DOSI_OK)
        status = dsi_view_column_norms(&system->all, norms);
    if (status != DOSI_OK) {
        dsi_pool_release(&system->pool, norms);
        dsi_pool_release(&system->pool, typical);
        return status;
    }
    for (int64_t k = 0; k < system->components; k++)
        typical[k] = typical_sensitivity(system, norms + k * system->groups, NULL, 0);
    system->norms = norms;
    system->typical = typical;
    return DOSI_OK;
}

dosi_status dsi_system_visibility(dsi_system *system, const int32_t *zones, double *visibility,
                                  double *typical)
{
    DSI_TRY(dsi_system_measure(system));
    for (int64_t k = 0; k < system->components; k++) {
        const double *norms = system->norms + k * system->groups;
        const double main = typical_sensitivity(system, norms, zones, DSI_ZONE_MAIN);
        typical[k] = main > 0 ? main : system->typical[k] > 0 ? system->typical[k] : 1;
        for (int64_t g = 0; g < system->groups; g++) {
            const double usual =
                !zones || zones[g] == DSI_ZONE_MAIN ? typical[k] : system->typical[k];
            visibility[k * system->groups + g] =
                norms[g] > 0 ? norms[g] / (norms[g] + usual * dsi_system_size(system, g)) : 0;
        }
    }
    return DOSI_OK;
}

dosi_status dsi_system_inherit(dsi_system *system, const dsi_system *like)
{
    if (!like->norms)
        return DOSI_OK;
    double *norms = DSI_COPY(&system->pool, double, like->norms, like->unknowns);
    system->typical = DSI_COPY(&system->pool, double, like->typical, like->components);
    DSI_TRY(dsi_pool_check(&system->pool));
    system->norms = norms;
    return DOSI_OK;
}

dosi_status dsi_problem_init(dsi_problem *problem, dsi_pool *pool, const dsi_system *system,
                             double tolerance)
{
    *problem = (dsi_problem){
        .system = dsi_retain(system, &system->refs),
        .limits = dsi_limits_create(pool, system->components),
        .max_iterations = DEFAULT_ITERATIONS,
        .tolerance = tolerance,
        .model_error = 0.005,
        .residual = NAN,
        .weights = DSI_NEW(pool, double, system->components),
    };
    return dsi_pool_check(pool);
}

static dosi_status run(dsi_problem *problem, dsi_method_fn method, void *solver, const double *b,
                       double *x, double *fitted)
{
    dsi_system *system = problem->system;
    problem->residual = NAN;
    DSI_TRY(method(solver, b, x));
    if (isnan(problem->residual)) {
        DSI_TRY(dsi_view_apply(&system->all, x, fitted));
        dsi_axpy(-1, b, fitted, system->rows);
        problem->residual = dsi_norm(fitted, system->rows);
    }
    if (!isfinite(problem->residual))
        return DSI_FAIL(DOSI_ERROR_NUMERIC,
                        "the solution is not finite: the data are too large, the step is too long, "
                        "or the adjoint does not match the operator");
    return DOSI_OK;
}

dosi_status dsi_problem_solve(dsi_problem *problem, dsi_method_fn method, void *solver, bool warm,
                              const double *b, int64_t b_length, double *x, int64_t x_length)
{
    const dsi_system *system = problem->system;
    DSI_TRY(dsi_check_values("b", b, b_length, system->rows));
    DSI_TRY(warm ? dsi_check_values("x", x, x_length, system->unknowns)
                 : dsi_check_length("x", x, x_length, system->unknowns));
    DSI_TRY(dsi_blas_reserve());
    problem->stop_reason = DOSI_STOP_CONVERGED;
    problem->iterations = 0;
    dsi_pool pool = {0};
    double *solution =
        warm ? DSI_COPY(&pool, double, x, x_length) : DSI_NEW(&pool, double, x_length);
    double *fitted = DSI_NEW(&pool, double, b_length);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = run(problem, method, solver, b, solution, fitted);
    if (status == DOSI_OK) {
        memcpy(x, solution, (size_t)x_length * sizeof *x);
    } else {
        problem->stop_reason =
            status == DOSI_ERROR_CANCELLED ? DOSI_STOP_CANCELLED : DOSI_STOP_NONE;
        problem->residual = NAN;
    }
    dsi_pool_free(&pool);
    return status;
}

double dsi_group_energy(const dosi_basis *basis, double beta, const double *values, int64_t group)
{
    double around = 0;
    if (basis)
        for (int64_t i = basis->neighbour_start[group]; i < basis->neighbour_start[group + 1]; i++)
            around += values[basis->neighbours[i]] * values[basis->neighbours[i]];
    return values[group] * values[group] + beta * around;
}
