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

/* A blob's unknowns are free out to this many radii, and this uncertain relative to its height. */
static const double MARGIN = 1.5;
static const double FREEDOM = 0.3;
/* The threshold at the rim of a group, as a share of that for an unknown on its own. */
static const double RIM_THRESHOLD = 0.5;

static const double HEADROOM = 1;
static const double OUTSIDE = 1;

static double default_radius(const dosi_basis *basis)
{
    double longest = 0;
    for (int i = 0; basis && i < basis->mesh->dimension; i++)
        longest = fmax(longest, basis->mesh->upper[i] - basis->mesh->lower[i]);
    return 0.1 * longest;
}

static void set_weights(const dsi_evidence *evidence, double error)
{
    for (int64_t k = 0; k < evidence->problem->system->components; k++)
        evidence->problem->weights[k] = dsi_evidence_weight(evidence, error, k);
}

/* Arrays over all unknowns. */
typedef struct {
    double *image;         /* of the blobs */
    double *inside;        /* the same with heights of 1 */
    double *variance;      /* of the true image about it, times the unknown's size */
    double *lower, *upper; /* the sums of the negative and of the positive heights nearby */
} guide;

static dosi_status draw_blob(dsi_pool *pool, const dsi_problem *problem, const dsi_blob *blob,
                             const guide *g)
{
    const dsi_system *system = problem->system;
    const int dimension = system->basis->mesh->dimension;
    int64_t count = 0;
    const int64_t *groups = dsi_blob_cover(pool, system->basis, blob->shape, 1, &count);
    double *profile = DSI_NEW(pool, double, count);
    DSI_TRY(dsi_pool_check(pool));
    const double size = dsi_blob_profile(system->basis, blob->shape, count, groups, profile);
    for (int64_t k = 0; k < system->components; k++) {
        if (blob->amounts[k] == 0)
            continue;
        const int64_t first = k * system->groups;
        for (int64_t i = 0; i < count; i++) {
            g->image[first + groups[i]] += blob->amounts[k] * profile[i];
            g->inside[first + groups[i]] = fmax(g->inside[first + groups[i]], size * profile[i]);
        }
        /* What a bound cuts off the top must find room round the edge. */
        const double height = blob->amounts[k] / size;
        const double kept = dsi_clamp(height, problem->limits[k].lower, problem->limits[k].upper);
        const double excess = fmax(height / kept, 1);
        int64_t wide_count = 0;
        const int64_t *wide = dsi_blob_cover(pool, system->basis, blob->shape,
                                             MARGIN * pow(excess, 1.0 / dimension), &wide_count);
        DSI_TRY(dsi_pool_check(pool));
        for (int64_t i = 0; i < wide_count; i++) {
            g->variance[first + wide[i]] += FREEDOM * FREEDOM * height * height * size;
            (height > 0 ? g->upper : g->lower)[first + wide[i]] += HEADROOM * height;
        }
    }
    return DOSI_OK;
}

/* The paper's normalised energy of a group, for values that are at most 1. */
static double membership(const dosi_basis *basis, double beta, const double *inside, int64_t group)
{
    const int64_t neighbours = basis->neighbour_start[group + 1] - basis->neighbour_start[group];
    return dsi_group_energy(basis, beta, inside, group) / (1 + beta * (double)neighbours);
}

/* Thresholds the unknowns in and round the blobs. */
static dosi_status settle_groups(dsi_pool *pool, dosi_gist *gist, const guide *g, double unit,
                                 const double *b, double *x)
{
    dsi_problem *problem = &gist->problem;
    const dsi_system *system = problem->system;
    int64_t count = 0;
    for (int64_t i = 0; i < system->unknowns; i++)
        count += g->variance[i] > 0;
    int64_t *unknowns = DSI_NEW(pool, int64_t, count);
    double *threshold = DSI_NEW(pool, double, count), *stiffness = DSI_NEW(pool, double, count);
    double *centre = DSI_NEW(pool, double, count), *scales = DSI_NEW(pool, double, count);
    double *values = DSI_NEW(pool, double, count);
    double *lower = DSI_NEW(pool, double, count), *upper = DSI_NEW(pool, double, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0, at = 0; i < system->unknowns; i++) {
        if (!(g->variance[i] > 0))
            continue;
        const int64_t k = i / system->groups, group = i % system->groups;
        const double member =
            membership(system->basis, gist->beta, g->inside + k * system->groups, group);
        unknowns[at] = i;
        scales[at] = sqrt(g->variance[i] / system->basis->sizes[group]);
        stiffness[at] = unit * unit / (scales[at] * scales[at]);
        threshold[at] = RIM_THRESHOLD * problem->weights[k] * system->norms[i] / (OUTSIDE + member);
        lower[at] = fmax(g->lower[i], problem->limits[k].lower);
        upper[at] = fmin(g->upper[i], problem->limits[k].upper);
        centre[at] = g->image[i];
        values[at++] = x[i];
    }
    dsi_view view;
    const dsi_penalty penalty = {threshold, stiffness, centre, scales, lower, upper};
    dosi_status status = dsi_view_open(&view, system->op, count, unknowns, true);
    if (status == DOSI_OK)
        status = dsi_threshold_iterate(problem, &view, &penalty, problem->tolerance, b, values);
    dsi_view_close(&view);
    for (int64_t at = 0; at < count; at++)
        x[unknowns[at]] = values[at];
    return status;
}

static dosi_status solve_with_pilot(dsi_pool *pool, dosi_gist *gist, const dsi_evidence *evidence,
                                    double *x)
{
    dsi_problem *problem = &gist->problem;
    const dsi_system *system = problem->system;
    double misfit = 0;
    if (!gist->warm_start)
        gist->blobs.count = 0;
    DSI_TRY(dsi_pilot_search(evidence, gist->scout ? gist->scout : DSI_MAX_BLOBS, &gist->blobs,
                             &misfit));
    const double error = dsi_evidence_error(evidence, misfit);
    set_weights(evidence, error);
    const guide g = {
        .image = DSI_NEW(pool, double, system->unknowns),
        .inside = DSI_NEW(pool, double, system->unknowns),
        .variance = DSI_NEW(pool, double, system->unknowns),
        .lower = DSI_NEW(pool, double, system->unknowns),
        .upper = DSI_NEW(pool, double, system->unknowns),
    };
    DSI_TRY(dsi_pool_check(pool));
    for (int j = 0; j < gist->blobs.count; j++)
        DSI_TRY(draw_blob(pool, problem, &gist->blobs.items[j], &g));
    memcpy(x, g.image, (size_t)system->unknowns * sizeof *x);
    if (gist->scout || gist->blobs.count == 0)
        return DOSI_OK;
    return settle_groups(pool, gist, &g, dsi_evidence_unit(evidence, error), evidence->b, x);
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
        .noise = gist->noise,
        .radius = gist->feature_radius > 0 ? gist->feature_radius : default_radius(system->basis),
    };
    if (evidence.b_norm == 0) {
        set_weights(&evidence, gist->noise);
        memset(x, 0, (size_t)system->unknowns * sizeof *x);
    } else if (!isfinite(evidence.b_norm)) {
        return DSI_FAIL(DOSI_ERROR_NUMERIC, "the norm of b overflows");
    } else {
        DSI_TRY(dsi_system_measure(system));
        DSI_TRY(dsi_pilot_possible(&evidence) ? solve_with_pilot(pool, gist, &evidence, x)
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
