/* GIST's default mode. The paper lowers an unknown's threshold by the energy of its group in the
 * current iterate, which feeds on itself until only spikes are left. Here the groups come from a
 * pilot fit and stay fixed, so the thresholding is convex and has one answer. */
#include "solve/gist.h"

#include "core/dense.h"
#include "solve/pilot.h"
#include "solve/threshold.h"

#include <math.h>
#include <string.h>

enum {
    REWEIGHTINGS = 8
};

static double default_radius(const dosi_basis *basis)
{
    return basis ? 0.1 * dsi_mesh_extent(basis->mesh) : 0;
}

static void set_weights(const dsi_evidence *evidence, double error)
{
    for (int64_t k = 0; k < evidence->problem->system->components; k++)
        evidence->problem->weights[k] = dsi_evidence_weight(evidence, error, k);
}

static dosi_status solve_with_pilot(dosi_gist *gist, const dsi_evidence *evidence, double *x)
{
    double misfit = 0;
    if (!gist->warm_start)
        gist->blobs.count = 0;
    DSI_TRY(dsi_pilot_search(evidence, gist->scout ? gist->scout : DSI_MAX_BLOBS, &gist->blobs,
                             &misfit));
    const double error = dsi_evidence_error(evidence, misfit);
    set_weights(evidence, error);
    return dsi_groups_draw(gist, dsi_evidence_unit(evidence, error), evidence->b, x);
}

/* With no room for blobs, the groups come from the previous round instead: a threshold falls as
 * the rows that the unknown and its neighbours explain outgrow the weight. */
static void reweight(const dosi_gist *gist, const double *x, double *effect, double *threshold)
{
    const dsi_system *system = gist->problem.system;
    for (int64_t k = 0; k < system->components; k++) {
        const int64_t first = k * system->groups;
        const double weight = gist->problem.weights[k];
        for (int64_t group = 0; group < system->groups; group++)
            effect[group] = x[first + group] * system->norms[first + group] / weight;
        for (int64_t group = 0; group < system->groups; group++)
            threshold[first + group] =
                weight * dsi_system_reach(system, k, group) /
                (1 + dsi_group_energy(system->basis, gist->beta, effect, group));
    }
}

static dosi_status solve_by_reweighting(dsi_pool *pool, dosi_gist *gist,
                                        const dsi_evidence *evidence, double *x)
{
    dsi_problem *problem = &gist->problem;
    dsi_system *system = problem->system;
    double *threshold = DSI_NEW(pool, double, system->unknowns);
    double *scales = DSI_NEW(pool, double, system->unknowns);
    double *effect = DSI_NEW(pool, double, system->groups);
    double *residual = DSI_NEW(pool, double, system->rows);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < system->unknowns; i++) {
        const double reach = dsi_system_reach(system, i / system->groups, i % system->groups);
        scales[i] = reach > 0 ? 1 / reach : 0;
    }
    const dsi_penalty penalty = {.threshold = threshold, .scales = scales};
    for (int round = 0; round < REWEIGHTINGS; round++) {
        DSI_TRY(dsi_view_apply(&system->all, x, residual));
        dsi_axpy(-1, evidence->b, residual, system->rows);
        set_weights(evidence,
                    dsi_evidence_error(evidence, dsi_dot(residual, residual, system->rows)));
        reweight(gist, x, effect, threshold);
        problem->stop_reason = DOSI_STOP_CONVERGED;
        DSI_TRY(dsi_threshold_iterate(problem, &system->all, &penalty, problem->tolerance,
                                      evidence->b, x));
    }
    return DOSI_OK;
}

/* The value nearest to 0 that the bounds allow, for each unknown. */
static bool fill_floor(const dsi_problem *problem, double *floor)
{
    const dsi_system *system = problem->system;
    bool raised = false;
    for (int64_t k = 0; k < system->components; k++) {
        const double value = dsi_clamp(0, problem->limits[k].lower, problem->limits[k].upper);
        raised = raised || value != 0;
        for (int64_t group = 0; group < system->groups; group++)
            floor[k * system->groups + group] = value;
    }
    return raised;
}

/* Sparsity means nearness to 0, so bounds that exclude 0 are shifted to meet it. */
static dosi_status solve_shifted(dsi_pool *pool, dosi_gist *gist, dsi_limits *shifted,
                                 const double *b, double *x)
{
    dsi_problem *problem = &gist->problem;
    dsi_system *system = problem->system;
    double *floor = DSI_NEW(pool, double, system->unknowns);
    double *rest = DSI_NEW(pool, double, system->rows);
    DSI_TRY(dsi_pool_check(pool));
    if (fill_floor(problem, floor))
        DSI_TRY(dsi_view_apply(&system->all, floor, rest));
    for (int64_t i = 0; i < system->rows; i++)
        rest[i] = b[i] - rest[i];
    for (int64_t k = 0; k < system->components; k++) {
        shifted[k].lower -= floor[k * system->groups];
        shifted[k].upper -= floor[k * system->groups];
    }
    problem->limits = shifted;
    dsi_axpy(-1, floor, x, system->unknowns);
    const dsi_evidence evidence = {
        .problem = problem,
        .b = rest,
        .b_norm = dsi_norm(rest, system->rows),
        .radius = gist->feature_radius > 0 ? gist->feature_radius : default_radius(system->basis),
    };
    if (evidence.b_norm == 0) {
        set_weights(&evidence, problem->noise);
        memset(x, 0, (size_t)system->unknowns * sizeof *x);
    } else if (!isfinite(evidence.b_norm)) {
        return DSI_FAIL(DOSI_ERROR_NUMERIC, "the norm of b overflows");
    } else {
        DSI_TRY(dsi_system_measure(system));
        DSI_TRY(dsi_pilot_possible(system) ? solve_with_pilot(gist, &evidence, x)
                                           : solve_by_reweighting(pool, gist, &evidence, x));
    }
    dsi_axpy(1, floor, x, system->unknowns);
    return DOSI_OK;
}

dosi_status dsi_gist_guided(void *solver, const double *b, double *x)
{
    dosi_gist *gist = solver;
    dsi_limits *limits = gist->problem.limits;
    dsi_pool pool = {0};
    dsi_limits *shifted = DSI_COPY(&pool, dsi_limits, limits, gist->problem.system->components);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = solve_shifted(&pool, gist, shifted, b, x);
    gist->problem.limits = limits;
    dsi_pool_free(&pool);
    return status;
}
