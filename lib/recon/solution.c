#include "recon/solution.h"

#include "core/dense.h"
#include "solve/gist.h"
#include "solve/tikhonov.h"
#include "solve/variation.h"

#include <string.h>

/* For Tikhonov's least weight: the error of the model, relative to the rows, that no step removes;
 * and that of one linear step, relative to their relative change. */
static const double LEAST_ERROR = 0.008;
static const double STEP_ERROR = 0.12;

/* What the error of a first step can mimic along any one direction, over the signal. */
static const double STEP_MISMATCH = 0.004;

typedef struct {
    dsi_pool pool;
    const dsi_setup *setup;
    const dsi_linear *linear;
    dsi_error_model model;
    const double *rows;
    const dsi_filter *filter;
    double *floor; /* [unknowns] the values nearest to 0 that the bounds allow; NULL if all are 0 */
    dsi_system *filtered;
    dsi_solution *solution;
} task;

static dosi_status begin(task *t, const bool *absent)
{
    const dsi_unknowns *u = t->setup->unknowns;
    dsi_solution *s = t->solution = dsi_object_alloc(sizeof *s);
    if (!s)
        return DOSI_ERROR_MEMORY;
    t->model = t->linear->terms.model;
    t->model.absent = absent ? absent : t->model.absent;
    s->linear = t->linear;
    s->stop_reason = DOSI_STOP_CONVERGED;
    s->point =
        (dsi_point){DSI_NEW(&s->pool, double, u->count), DSI_NEW(&s->pool, double, u->shape_count)};
    s->weights = DSI_NEW(&s->pool, double, u->components);
    return dsi_pool_check(&s->pool);
}

/* No change means nearness to 0, so bounds that exclude 0 are shifted to meet it. */
static dosi_status shift(task *t, dsi_limits **limits, double **rows)
{
    const dsi_unknowns *u = t->setup->unknowns;
    *limits = DSI_COPY(&t->pool, dsi_limits, u->limits, u->components);
    *rows = DSI_COPY(&t->pool, double, t->rows, t->model.rows);
    DSI_TRY(dsi_pool_check(&t->pool));
    for (int64_t k = 0; k < u->components; k++) {
        dsi_limits *own = *limits + k;
        const double floor = dsi_clamp(0, own->lower, own->upper);
        own->lower -= floor;
        own->upper -= floor;
        own->weight = t->setup->request->settings.solver == DOSI_SOLVER_GIST ? own->weight : 0;
        t->floor = t->floor || floor == 0 ? t->floor : DSI_NEW(&t->pool, double, u->count);
        DSI_TRY(dsi_pool_check(&t->pool));
        for (int64_t g = 0; floor != 0 && g < u->groups; g++)
            t->floor[k * u->groups + g] = floor;
    }
    return dsi_linear_add(t->setup, t->linear, -1, &(dsi_point){t->floor, NULL}, *rows);
}

static dosi_status fit_model(task *t, const dsi_fit *start, bool kept)
{
    const dsi_settings *settings = &t->setup->request->settings;
    dsi_solution *s = t->solution;
    dsi_limits *limits;
    double *rows;
    DSI_TRY(shift(t, &limits, &rows));
    const dsi_fit_problem problem = {
        .space = t->linear->space,
        .model = &t->model,
        .rows = rows,
        .limits = limits,
        .beta = 0.5,
        .mismatch =
            hypot(t->linear->terms.mismatch, start && !kept ? STEP_MISMATCH / 8 : STEP_MISMATCH),
        .blobs = start && !kept ? &start->compact.blobs : NULL,
        .rounds = settings->solver == DOSI_SOLVER_GIST && settings->max_iterations > 0
                      ? settings->max_iterations
                      : INT32_MAX,
        .hold_errors = kept,
        .only_the_test = settings->solver != DOSI_SOLVER_GIST,
        .progress = &t->setup->request->progress};
    DSI_TRY(dsi_fit_create(&problem, start, &s->fit));
    t->filter = s->fit->seen.filter;
    s->errors = s->fit->errors;
    s->changed = dsi_fit_found_change(s->fit);
    return dsi_posterior_create(&s->pool, s->fit, &s->posterior);
}

static dosi_status draw_own_image(task *t, const dsi_fit *fit)
{
    const dsi_unknowns *u = t->setup->unknowns;
    dsi_solution *s = t->solution;
    DSI_TRY(dsi_progress_report(&t->setup->request->progress, "thresholding", 0));
    DSI_TRY(dsi_estimate_image(fit, &s->posterior, s->point.x, &s->strain));
    if (t->floor)
        dsi_axpy(1, t->floor, s->point.x, u->count);
    for (int64_t k = 0; k < u->components; k++)
        s->weights[k] = fit->limits[k].weight;
    s->iterations = s->fit ? fit->rounds + fit->compact.steps : 0;
    s->stop_reason = fit->cut_short ? DOSI_STOP_ITERATIONS : DOSI_STOP_CONVERGED;
    return DOSI_OK;
}

static dosi_status call_variation(task *t)
{
    const dsi_request *request = t->setup->request;
    const dsi_unknowns *u = t->setup->unknowns;
    dsi_solution *s = t->solution;
    for (int64_t k = 0; k < u->components; k++)
        s->weights[k] = u->limits[k].weight;
    dsi_variation problem = {.fit = s->fit,
                             .means = s->posterior.mean,
                             .max_iterations = request->settings.max_iterations,
                             .progress = &request->progress,
                             .weights = s->weights};
    DSI_TRY(dsi_variation_solve(&problem, s->point.x));
    if (t->floor)
        dsi_axpy(1, t->floor, s->point.x, u->count);
    s->iterations = problem.iterations;
    s->stop_reason = problem.converged ? DOSI_STOP_CONVERGED : DOSI_STOP_ITERATIONS;
    return DOSI_OK;
}

/* The filter takes away what the rim has in common with gains. Depth weighting must not take that
 * for depth, so it keeps the norms from before the filter. */
static dosi_status filter_system(task *t)
{
    const dsi_system *plain = t->linear->system;
    dosi_operator *op = NULL;
    DSI_TRY(dsi_operator_create_filtered(plain->op->sensitivity, t->filter, &op));
    const dosi_status status = dsi_system_create(op, plain->basis, &t->filtered);
    dosi_operator_free(op);
    DSI_TRY(status);
    return dsi_system_inherit(t->filtered, plain);
}

static dosi_status whiten(task *t, double **b)
{
    *b = DSI_COPY(&t->pool, double, t->rows, t->model.rows);
    DSI_TRY(dsi_pool_check(&t->pool));
    return dsi_filter_apply(t->filter, false, 1, *b);
}

static void read_tikhonov(const task *t, const dosi_tikhonov *tikhonov)
{
    t->solution->iterations = dosi_tikhonov_iterations(tikhonov);
    t->solution->stop_reason = dosi_tikhonov_stop_reason(tikhonov);
    for (int64_t k = 0; k < t->setup->unknowns->components; k++)
        t->solution->weights[k] = dosi_tikhonov_weight_used(tikhonov, k);
}

static dosi_status call_tikhonov(task *t, const dsi_solution *start, bool kept)
{
    const dsi_request *request = t->setup->request;
    const dsi_unknowns *u = t->setup->unknowns;
    dsi_solution *s = t->solution;
    double *b;
    DSI_TRY(whiten(t, &b));
    DSI_TRY(filter_system(t));
    DSI_TRY(dsi_tikhonov_create(t->filtered, &s->tikhonov));
    for (int64_t k = 0; k < u->components; k++) {
        DSI_TRY(dosi_tikhonov_set_weight(s->tikhonov, k,
                                         kept ? start->weights[k] : u->limits[k].weight));
        DSI_TRY(dosi_tikhonov_set_bounds(s->tikhonov, k, u->limits[k].lower, u->limits[k].upper));
    }
    const double change = dsi_fit_signal(s->fit) / dsi_norm(t->setup->scan->scales, t->model.rows);
    DSI_TRY(dosi_tikhonov_set_model_error(
        s->tikhonov, hypot(LEAST_ERROR, start ? 0 : STEP_ERROR * fmin(change, 0.4))));
    DSI_TRY(dosi_tikhonov_set_noise(s->tikhonov, 1));
    if (request->settings.max_iterations > 0)
        DSI_TRY(dosi_tikhonov_set_max_iterations(s->tikhonov, request->settings.max_iterations));
    DSI_TRY(
        dosi_tikhonov_set_progress(s->tikhonov, request->progress.report, request->progress.user));
    DSI_TRY(dosi_tikhonov_solve(s->tikhonov, b, t->model.rows, s->point.x, u->count));
    read_tikhonov(t, s->tikhonov);
    return DOSI_OK;
}

static dosi_status run_paper(task *t, const dsi_solution *start, dosi_gist *gist)
{
    const dsi_request *request = t->setup->request;
    const dsi_unknowns *u = t->setup->unknowns;
    dsi_solution *s = t->solution;
    double *b;
    DSI_TRY(whiten(t, &b));
    DSI_TRY(dosi_gist_set_mode(gist, DOSI_GIST_MODE_PAPER));
    for (int64_t k = 0; k < u->components; k++) {
        DSI_TRY(dosi_gist_set_weight(gist, k, u->limits[k].weight));
        DSI_TRY(dosi_gist_set_bounds(gist, k, u->limits[k].lower, u->limits[k].upper));
    }
    if (request->settings.max_iterations > 0)
        DSI_TRY(dosi_gist_set_max_iterations(gist, request->settings.max_iterations));
    if (start)
        memcpy(s->point.x, start->point.x, (size_t)u->count * sizeof *s->point.x);
    DSI_TRY(dosi_gist_set_warm_start(gist, start != NULL));
    DSI_TRY(dosi_gist_set_progress(gist, request->progress.report, request->progress.user));
    DSI_TRY(dosi_gist_solve(gist, b, t->model.rows, s->point.x, u->count));
    s->iterations = dosi_gist_iterations(gist);
    s->stop_reason = dosi_gist_stop_reason(gist);
    for (int64_t k = 0; k < u->components; k++)
        s->weights[k] = dosi_gist_weight_used(gist, k);
    return DOSI_OK;
}

static dosi_status call_paper(task *t, const dsi_solution *start)
{
    dosi_gist *gist = NULL;
    DSI_TRY(filter_system(t));
    DSI_TRY(dsi_gist_create(t->filtered, &gist));
    const dosi_status status = run_paper(t, start, gist);
    dosi_gist_free(gist);
    return status;
}

/* The physical image, and the errors and outline that go with it. */
static dosi_status complete(task *t)
{
    const dsi_unknowns *u = t->setup->unknowns;
    dsi_solution *s = t->solution;
    const int32_t *cells = t->linear->space->cells.of_group;
    for (int64_t g = 0; g < u->groups; g++)
        for (int64_t k = 0; cells[g] < 0 && k < u->components; k++)
            s->point.x[k * u->groups + g] = 0;
    s->unphysical = dsi_unknowns_keep_physical(u, s->point.x);
    double *rows = DSI_NEW(&t->pool, double, t->model.rows),
           *white = DSI_NEW(&t->pool, double, t->model.rows);
    DSI_TRY(dsi_pool_check(&t->pool));
    DSI_TRY(dsi_linear_add(t->setup, t->linear, 1, &(dsi_point){s->point.x, NULL}, white));
    for (int64_t row = 0; row < t->model.rows; row++)
        rows[row] = t->rows[row] - white[row];
    DSI_TRY(dsi_errors_estimate(&t->model, t->filter, rows, &s->errors));
    DSI_TRY(dsi_filter_apply(t->filter, false, 1, white));
    s->signal = dsi_norm(white, t->model.rows);
    s->strain = s->strain > 0
                    ? sqrt(s->strain / (s->strain + s->signal * s->signal + (double)t->model.rows))
                    : 0;
    memcpy(s->point.shape, s->errors.amounts + t->model.columns.count - u->shape_count,
           (size_t)u->shape_count * sizeof(double));
    return DOSI_OK;
}

static dosi_status solve(task *t, const dsi_solution *start, bool kept)
{
    dsi_solution *s = t->solution;
    const int32_t solver = t->setup->request->settings.solver;
    DSI_TRY(fit_model(t, start ? start->fit : NULL, kept));
    DSI_TRY(solver == DOSI_SOLVER_GIST              ? draw_own_image(t, s->fit)
            : solver == DOSI_SOLVER_TIKHONOV        ? call_tikhonov(t, start, kept)
            : solver == DOSI_SOLVER_TOTAL_VARIATION ? call_variation(t)
                                                    : call_paper(t, kept ? NULL : start));
    DSI_TRY(complete(t));
    dsi_posterior_centre(t->linear->space, s->point.x, &s->posterior);
    return DOSI_OK;
}

static dosi_status finish(task *t, dosi_status status, dsi_solution **solution)
{
    dsi_system_free(t->filtered);
    dsi_pool_free(&t->pool);
    if (status == DOSI_OK)
        *solution = t->solution;
    else
        dsi_solution_free(t->solution);
    return status;
}

dosi_status dsi_solution_create(const dsi_setup *setup, const dsi_linear *linear,
                                const double *rows, const dsi_solution *start, bool kept,
                                dsi_solution **solution)
{
    task t = {.setup = setup, .linear = linear, .rows = rows};
    const dosi_status status = begin(&t, NULL);
    return finish(&t, status == DOSI_OK ? solve(&t, start, kept) : status, solution);
}

static dosi_status solve_other_frame(task *t, dsi_solution *run, bool lacking)
{
    dsi_solution *s = t->solution;
    if (!run->tikhonov)
        return call_paper(t, NULL);
    double *b;
    DSI_TRY(whiten(t, &b));
    if (lacking)
        DSI_TRY(filter_system(t));
    DSI_TRY(lacking ? dsi_tikhonov_solve_other(run->tikhonov, t->filtered, b, s->point.x)
                    : dosi_tikhonov_solve_frame(run->tikhonov, b, t->model.rows, s->point.x,
                                                t->setup->unknowns->count));
    read_tikhonov(t, run->tikhonov);
    return DOSI_OK;
}

static dosi_status solve_frame(task *t, dsi_solution *run, bool lacking, dsi_filter **own)
{
    dsi_solution *s = t->solution;
    const bool gist = t->setup->request->settings.solver == DOSI_SOLVER_GIST;
    bool followed = !gist && t->setup->request->settings.solver != DOSI_SOLVER_TOTAL_VARIATION;
    if (gist && !lacking) {
        dsi_limits *limits;
        double *rows;
        DSI_TRY(shift(t, &limits, &rows));
        DSI_TRY(dsi_fit_follow(run->fit, rows, &followed));
    }
    if (!followed)
        return solve(t, run, true);
    if (lacking)
        DSI_TRY(dsi_errors_filter(&t->model, &run->errors, own));
    t->filter = lacking ? *own : run->fit->seen.filter;
    s->posterior = run->posterior;
    s->changed = dsi_fit_found_change(run->fit);
    DSI_TRY(dsi_errors_copy(&s->pool, &t->model, &run->errors, &s->errors));
    DSI_TRY(gist ? draw_own_image(t, run->fit) : solve_other_frame(t, run, lacking));
    return complete(t);
}

dosi_status dsi_solution_frame(const dsi_setup *setup, dsi_solution *run, const double *rows,
                               const bool *absent, dsi_solution **frame)
{
    task t = {.setup = setup, .linear = run->linear, .rows = rows};
    dsi_filter *own = NULL;
    dosi_status status = begin(&t, absent);
    if (status == DOSI_OK)
        status = solve_frame(&t, run, absent != NULL, &own);
    dsi_filter_free(own);
    return finish(&t, status, frame);
}

void dsi_solution_free(dsi_solution *solution)
{
    if (!solution)
        return;
    dosi_tikhonov_free(solution->tikhonov);
    dsi_fit_free(solution->fit);
    dsi_pool_free(&solution->pool);
}
