/* GIST's default mode. The paper lowers an unknown's threshold by the energy of its group in the
 * current iterate, which feeds on itself until only spikes are left. Here that energy is a variance
 * of the statistical model, learned from the rows. */
#include "solve/gist.h"

#include "core/dense.h"
#include "solve/estimate.h"
#include "solve/threshold.h"

#include <math.h>
#include <string.h>

enum {
    REWEIGHTINGS = 8,
    RANK = 600
};

static double weight_of(const dsi_problem *problem, int64_t component, double error)
{
    const double weight = problem->limits[component].weight;
    return weight > 0 ? weight : DSI_USUAL_WEIGHT * error;
}

typedef struct {
    dsi_pool pool;
    dsi_space *space;
    dsi_fit *fit;
} learning;

static dosi_status solve_by_learning(learning *l, dosi_gist *gist, const double *b, double *x)
{
    dsi_problem *problem = &gist->problem;
    dsi_system *system = problem->system;
    double *visibility = DSI_NEW(&l->pool, double, system->unknowns),
           *ones = DSI_NEW(&l->pool, double, system->rows);
    double *units = DSI_NEW(&l->pool, double, system->components);
    dsi_limits *limits = DSI_COPY(&l->pool, dsi_limits, problem->limits, system->components);
    DSI_TRY(dsi_pool_check(&l->pool));
    DSI_TRY(dsi_system_visibility(system, NULL, visibility, units));
    const dsi_domain domain = {.groups = system->basis,
                               .components = system->components,
                               .visibility = visibility,
                               .radius = gist->feature_radius > 0
                                             ? gist->feature_radius
                                             : 0.1 * dsi_mesh_extent(system->basis->mesh)};
    DSI_TRY(dsi_space_create(system, &domain, units, RANK, NULL, &problem->progress, &l->space));
    for (int64_t row = 0; row < system->rows; row++)
        ones[row] = 1;
    dsi_error_term noise = {.kind = DSI_NOISE,
                            .shape = ones,
                            .usual = problem->noise * problem->noise,
                            .belief = problem->noise > 0 ? 1e9 : 0};
    const dsi_error_model model = {.rows = system->rows,
                                   .term_count = 1,
                                   .terms = &noise,
                                   .floor = 1e-4,
                                   .threads = l->space->threads};
    const dsi_fit_problem given = {.space = l->space,
                                   .model = &model,
                                   .rows = b,
                                   .limits = limits,
                                   .beta = gist->beta,
                                   .mismatch = problem->model_error / 3,
                                   .blobs = gist->warm_start ? &gist->blobs : NULL,
                                   .rounds = problem->max_iterations,
                                   .tolerance = problem->tolerance,
                                   .rounds_done = &problem->iterations,
                                   .weights_in_rows = true,
                                   .progress = &problem->progress};
    DSI_TRY(dsi_fit_create(&given, NULL, &l->fit));
    DSI_TRY(dsi_progress_report(&problem->progress, "thresholding", 0));
    dsi_posterior posterior;
    double strain = 0;
    DSI_TRY(dsi_posterior_create(&l->pool, l->fit, &posterior));
    DSI_TRY(dsi_estimate_image(l->fit, &posterior, x, &strain));
    for (int64_t k = 0; k < system->components; k++)
        problem->weights[k] =
            weight_of(problem, k, sqrt(dsi_errors_noise(&model, &l->fit->errors, 0)));
    problem->iterations += l->fit->compact.steps;
    problem->stop_reason = l->fit->cut_short ? DOSI_STOP_ITERATIONS : DOSI_STOP_CONVERGED;
    gist->blobs = l->fit->compact.blobs;
    return DOSI_OK;
}

/* The error of the rows along any one direction: the noise, a share of the residual that it does
 * not explain, and the operator's own error. */
static double error_of(const dsi_problem *problem, const double *b, const double *residual)
{
    const int64_t rows = problem->system->rows;
    const double noise = problem->noise * problem->noise;
    const double excess = fmax(dsi_dot(residual, residual, rows) - (double)rows * noise, 0);
    return sqrt(noise + excess / fmax((double)rows, 100) +
                pow(fmax(problem->model_error, 1e-6) * dsi_norm(b, rows), 2));
}

/* With no geometry, the groups come from the previous round instead: a threshold falls as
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

static dosi_status solve_by_reweighting(dsi_pool *pool, dosi_gist *gist, const double *b, double *x)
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
        dsi_axpy(-1, b, residual, system->rows);
        for (int64_t k = 0; k < system->components; k++)
            problem->weights[k] = weight_of(problem, k, error_of(problem, b, residual));
        reweight(gist, x, effect, threshold);
        problem->stop_reason = DOSI_STOP_CONVERGED;
        DSI_TRY(dsi_threshold_iterate(problem, &system->all, &penalty, problem->tolerance, b, x));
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
    const double norm = dsi_norm(rest, system->rows);
    if (norm == 0) {
        for (int64_t k = 0; k < system->components; k++)
            problem->weights[k] = weight_of(problem, k, problem->noise);
        memset(x, 0, (size_t)system->unknowns * sizeof *x);
    } else if (!isfinite(norm)) {
        return DSI_FAIL(DOSI_ERROR_NUMERIC, "the norm of b overflows");
    } else if (system->basis) {
        learning l = {0};
        const dosi_status status = solve_by_learning(&l, gist, rest, x);
        dsi_fit_free(l.fit);
        dsi_space_free(l.space);
        dsi_pool_free(&l.pool);
        DSI_TRY(status);
    } else {
        DSI_TRY(dsi_system_measure(system));
        DSI_TRY(solve_by_reweighting(pool, gist, rest, x));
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
