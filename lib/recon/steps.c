#include "recon/steps.h"

#include "core/dense.h"

#include <string.h>

enum {
    MAX_HALVINGS = 4,
    OUTLINE_ROUNDS = 8, /* with no image */
    OUTLINE_STEPS = 3,  /* with it */
    AUTOMATIC_STEPS = 6
};

/* A step is judged by how far the body's rows are from those that the linear model foresaw, as a
 * share of the signal. Under the first, no other is needed. Under the second, the derivatives have
 * hardly changed, and one correction is enough unless more were asked for. */
static const double NEGLIGIBLE = 0.01;
static const double MILD = 0.15;

/* The norm of rows, in units of their errors, from which an error of the model shows. */
static const double NOTICED = 5;

typedef struct {
    dsi_pool pool;
    dsi_filter *filter; /* of all errors but the outline */
    dsi_point start;
    double *rows, *foreseen;
} search;

static dosi_status whitened_norm(const dsi_setup *setup, const search *s, double *rows,
                                 double *norm)
{
    DSI_TRY(dsi_filter_apply(s->filter, false, 1, rows));
    *norm = dsi_norm(rows, setup->scan->channels.rows);
    return DOSI_OK;
}

/* The misfit of the nonlinear model, with the priors on the errors and the outline. */
static dosi_status merit(const dsi_setup *setup, const dsi_body *body, search *s, double *value)
{
    for (int64_t row = 0; row < setup->scan->channels.rows; row++)
        s->rows[row] = setup->scan->rows[row] - body->rows[row];
    DSI_TRY(whitened_norm(setup, s, s->rows, value));
    *value = hypot(*value, dsi_norm(body->point.shape, setup->unknowns->shape_count));
    return DOSI_OK;
}

static dosi_status begin_search(const dsi_setup *setup, const dsi_linear *linear,
                                const dsi_errors *errors, const dsi_body *body, search *s)
{
    const dsi_error_model *model = &linear->terms.model;
    const int count = setup->unknowns->shape_count;
    dsi_errors others;
    s->start.x = DSI_COPY(&s->pool, double, body->point.x, setup->unknowns->count);
    s->start.shape = DSI_COPY(&s->pool, double, body->point.shape, count);
    s->rows = DSI_NEW(&s->pool, double, model->rows);
    s->foreseen = DSI_COPY(&s->pool, double, body->rows, model->rows);
    DSI_TRY(dsi_errors_copy(&s->pool, model, errors, &others));
    memset(others.columns + model->columns.count - count, 0, (size_t)count * sizeof(double));
    DSI_TRY(dsi_linear_add(setup, linear, -1, &body->point, s->foreseen));
    return dsi_errors_filter(model, &others, &s->filter);
}

/* Halves the step to `target` until the merit does not rise much. Gives the norm of what the linear
 * model did not foresee; infinite for a shortened step, and NaN if the body is back at the start.
 */
static dosi_status search_line(const dsi_setup *setup, const dsi_linear *linear,
                               const dsi_point *target, dsi_body *body, search *s, double *surprise)
{
    double before = 0, after = INFINITY;
    DSI_TRY(merit(setup, body, s, &before));
    for (int halving = 0; halving <= MAX_HALVINGS; halving++) {
        const dosi_status status =
            dsi_body_move(setup, &s->start, target, ldexp(1, -halving), body);
        /* An element turned inside out, or the medium is not physical: the step is too long. */
        if (status == DOSI_ERROR_GEOMETRY || status == DOSI_ERROR_NUMERIC)
            continue;
        DSI_TRY(status);
        DSI_TRY(merit(setup, body, s, &after));
        if (!(after < 1.1 * before))
            continue;
        DSI_TRY(dsi_linear_add(setup, linear, 1, &body->point, s->foreseen));
        dsi_axpy(-1, body->rows, s->foreseen, setup->scan->channels.rows);
        DSI_TRY(whitened_norm(setup, s, s->foreseen, surprise));
        *surprise = halving > 0 ? INFINITY : *surprise;
        return DOSI_OK;
    }
    *surprise = NAN;
    return dsi_body_move(setup, &s->start, target, 0, body);
}

static dosi_status advance(const dsi_setup *setup, const dsi_linear *linear,
                           const dsi_errors *errors, const dsi_point *target, dsi_body *body,
                           double *surprise)
{
    search s = {0};
    dosi_status status = begin_search(setup, linear, errors, body, &s);
    if (status == DOSI_OK)
        status = search_line(setup, linear, target, body, &s, surprise);
    dsi_filter_free(s.filter);
    dsi_pool_free(&s.pool);
    return status;
}

/* With no image, whatever the outline cannot yet explain counts as noise, which damps the step. */
static dosi_status step_outline(const dsi_setup *setup, const dsi_linear *linear,
                                dsi_observation *seen, dsi_body *body, double *surprise)
{
    const dsi_error_model *model = &linear->terms.model;
    dsi_errors errors;
    dsi_pool pool = {0};
    double *rows = DSI_NEW(&pool, double, model->rows);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = dsi_linear_rows(setup, linear, body, setup->scan->rows, rows);
    if (status == DOSI_OK)
        status = dsi_fit_errors(&pool, model, rows, &errors, seen);
    if (status == DOSI_OK)
        status = advance(setup, linear, &errors,
                         &(dsi_point){NULL, errors.amounts + model->columns.count -
                                                setup->unknowns->shape_count},
                         body, surprise);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status approach_outline(const dsi_setup *setup, dsi_body *body)
{
    double surprise = INFINITY;
    for (int round = 0;
         round < OUTLINE_ROUNDS && surprise > sqrt((double)setup->scan->channels.rows) / 4;
         round++) {
        DSI_TRY(dsi_progress_report(&setup->request->progress, "fitting the outline",
                                    (double)round / OUTLINE_ROUNDS));
        dsi_linear *linear = NULL;
        dsi_observation seen = {0};
        DSI_TRY(dsi_linear_create(setup, body, true, NULL, &linear));
        const dosi_status status = step_outline(setup, linear, &seen, body, &surprise);
        dsi_observation_free(&seen);
        dsi_linear_free(linear);
        DSI_TRY(status);
    }
    return DOSI_OK;
}

/* Replaces the solution by that at the body's point, and the linear problem too if `renew`. */
static dosi_status solve_again(const dsi_setup *setup, const dsi_body *body, bool renew,
                               const dsi_solution *start, bool kept, dsi_outcome *outcome)
{
    dsi_linear *linear = renew ? NULL : outcome->linear;
    dsi_solution *solution = NULL;
    dsi_pool pool = {0};
    double *rows = DSI_NEW(&pool, double, setup->scan->channels.rows);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK && renew)
        status = dsi_linear_create(setup, body, false, outcome->linear, &linear);
    if (status == DOSI_OK)
        status = dsi_linear_rows(setup, linear, body, setup->scan->rows, rows);
    if (status == DOSI_OK)
        status = dsi_solution_create(setup, linear, rows, start, kept, &solution);
    dsi_pool_free(&pool);
    if (status == DOSI_OK) {
        dsi_solution_free(outcome->solution);
        dsi_linear *const old = outcome->linear;
        *outcome = (dsi_outcome){linear, solution, outcome->steps,
                                 outcome->iterations + solution->iterations, outcome->unfinished};
        linear = old;
    }
    if (renew)
        dsi_linear_free(linear);
    return status;
}

/* Whether the error of a linear model matters to this image, and stands out from the noise. */
static bool calls_for_steps(const dsi_setup *setup, const dsi_solution *solution, double least)
{
    const double contrast = dsi_unknowns_contrast(setup->unknowns, solution->point.x);
    return solution->changed && contrast > least && contrast * solution->signal > NOTICED;
}

dosi_status dsi_steps_take(const dsi_setup *setup, dsi_body *body, dsi_outcome *outcome)
{
    const dsi_settings *settings = &setup->request->settings;
    const bool outline = setup->unknowns->shape_count > 0;
    if (outline)
        DSI_TRY(approach_outline(setup, body));
    DSI_TRY(solve_again(setup, body, true, NULL, false, outcome));
    int32_t most = settings->relinearize;
    if (most == 0 && settings->automatic && settings->solver != DOSI_SOLVER_GIST_PAPER &&
        calls_for_steps(setup, outcome->solution, NEGLIGIBLE / 2))
        most = AUTOMATIC_STEPS;
    if (settings->boundary == DOSI_BOUNDARY_FIT && most < OUTLINE_STEPS)
        most = OUTLINE_STEPS;
    outcome->unfinished = most == 0 && calls_for_steps(setup, outcome->solution, 3 * MILD);
    for (bool renew = outline; outcome->steps < most;) {
        dsi_solution *latest = outcome->solution;
        double surprise = 0;
        DSI_TRY(dsi_progress_report(&setup->request->progress, "relinearising",
                                    outcome->steps / (outcome->steps + 2.0)));
        DSI_TRY(advance(setup, outcome->linear, &latest->errors, &latest->point, body, &surprise));
        if (isnan(surprise) && outcome->steps > 0)
            memcpy(latest->point.x, body->point.x, (size_t)setup->unknowns->count * sizeof(double));
        const double share = surprise / fmax(latest->signal, 1 / NEGLIGIBLE);
        if (!(share > NEGLIGIBLE))
            break;
        /* A small, strong feature shades itself, which the rows hardly show but its size follows.
         */
        const double mild = calls_for_steps(setup, latest, 2 * MILD) ? MILD / 5 : MILD;
        renew = renew || share > mild;
        DSI_TRY(solve_again(setup, body, renew, latest, false, outcome));
        outcome->steps++;
        outcome->unfinished = share > 3 * MILD;
        if (share < (outcome->steps == 1 ? mild : mild / 2) &&
            outcome->steps >= settings->relinearize)
            break;
    }
    return DOSI_OK;
}

dosi_status dsi_steps_return(const dsi_setup *setup, dsi_body *body, dsi_outcome *outcome)
{
    const dsi_point empty = {NULL, body->point.shape};
    const bool renew = !outcome->linear->at_rest || setup->unknowns->shape_count > 0;
    /* Steps take the error of a linear model out of the noise. Frames have it again, and GIST,
     * which has no weight to keep, would draw it. */
    const bool afresh = outcome->steps > 0 && setup->request->settings.solver == DOSI_SOLVER_GIST;
    if (renew) {
        DSI_TRY(dsi_body_move(setup, &empty, &empty, 0, body));
    } else {
        memset(body->point.x, 0, (size_t)setup->unknowns->count * sizeof(double));
        memset(body->rows, 0, (size_t)setup->scan->channels.rows * sizeof(double));
    }
    return renew || afresh ? solve_again(setup, body, renew, afresh ? NULL : outcome->solution,
                                         !afresh, outcome)
                           : DOSI_OK;
}

void dsi_outcome_free(dsi_outcome *outcome)
{
    dsi_solution_free(outcome->solution);
    dsi_linear_free(outcome->linear);
}
