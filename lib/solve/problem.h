/* What the solvers have in common: the operator with its scaling, the settings, and the outcome. */
#ifndef DSI_SOLVE_PROBLEM_H
#define DSI_SOLVE_PROBLEM_H

#include "core/log.h"
#include "solve/cells.h"
#include "solve/operator.h"

/* What the caller may set for each component. */
typedef struct {
    double weight; /* 0 for automatic */
    double lower, upper;
    double usual; /* the size of a usual change, where that is known; otherwise 0 */
} dsi_limits;

/* GIST's automatic weight, in deviations of the noise. */
#define DSI_USUAL_WEIGHT 3.0

/* Automatic and unbounded. */
dsi_limits *dsi_limits_create(dsi_pool *pool, int64_t count);

/* `component` is -1 for all `count` of them. */
dosi_status dsi_limits_set_weight(dsi_limits *limits, int64_t count, int64_t component,
                                  double weight);
dosi_status dsi_limits_set_bounds(dsi_limits *limits, int64_t count, int64_t component,
                                  double lower, double upper);
dosi_status dsi_limits_get_bounds(const dsi_limits *limits, int64_t count, int64_t component,
                                  double *lower, double *upper);

/* An operator made ready to solve with. Solvers that take turns on one thread may share it. */
typedef struct {
    dsi_pool pool;
    dsi_refs refs;
    dosi_operator *op;
    dosi_basis *basis; /* may be NULL */
    int64_t rows, components, groups, unknowns;
    dsi_view all; /* every unknown, in single precision */

    /* NULL until dsi_system_measure. */
    double *norms;   /* [unknowns] of the columns */
    double *typical; /* [components] norm per unit size */
} dsi_system;

/* `basis` may be NULL, for the operator's own if it has one. */
dosi_status dsi_system_create(const dosi_operator *op, const dosi_basis *basis,
                              dsi_system **system);
void dsi_system_free(dsi_system *system);
dosi_status dsi_system_measure(dsi_system *system);

/* Sets `visibility` [unknowns] to s / (s + t), for the norm s per unit size and its typical value t
 * in the same zone; and `typical` [components] to t in the main zone. `zones` may be NULL. */
dosi_status dsi_system_visibility(dsi_system *system, const int32_t *zones, double *visibility,
                                  double *typical);

/* Takes over the measurements, if any, of a system that is much the same. */
dosi_status dsi_system_inherit(dsi_system *system, const dsi_system *like);

static inline double dsi_system_size(const dsi_system *system, int64_t group)
{
    return system->basis ? system->basis->sizes[group] : 1;
}

/* The norm per unit size below which the probe is nearly blind. */
static inline double dsi_system_dim(const dsi_system *system, int64_t component)
{
    return DSI_BLIND * system->typical[component];
}

/* A column's norm, kept from vanishing where the probe is blind. */
static inline double dsi_system_reach(const dsi_system *system, int64_t component, int64_t group)
{
    return system->norms[component * system->groups + group] +
           dsi_system_dim(system, component) * dsi_system_size(system, group);
}

/* The settings and the outcome that every solver has. */
typedef struct {
    dsi_system *system;
    dsi_limits *limits; /* [components] */
    int64_t max_iterations;
    double tolerance;
    double noise;       /* of a row; 0 if unknown */
    double model_error; /* of the operator, relative to the norm of the rows */
    dsi_progress progress;

    int32_t stop_reason;
    int64_t iterations;
    double residual;
    double *weights; /* [components] as used */
} dsi_problem;

/* Shares the system. The arrays go in the solver's `pool`. */
dosi_status dsi_problem_init(dsi_problem *problem, dsi_pool *pool, const dsi_system *system,
                             double tolerance);

/* Checks a public call's arrays, runs `method` on a copy of x (zero unless `warm`), and keeps the
 * result and its residual only if that succeeds. A method that knows the residual may set it. */
typedef dosi_status (*dsi_method_fn)(void *solver, const double *b, double *x);
dosi_status dsi_problem_solve(dsi_problem *problem, dsi_method_fn method, void *solver, bool warm,
                              const double *b, int64_t b_length, double *x, int64_t x_length);

/* The sum over a group and `beta` times its neighbours of the squares of `values` [groups]. */
double dsi_group_energy(const dosi_basis *basis, double beta, const double *values, int64_t group);

#endif
