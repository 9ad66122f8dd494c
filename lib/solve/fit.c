#include "solve/fit.h"

#include "core/dense.h"

#include <string.h>

enum {
    LOOSE_ROUNDS = 3, /* of the next */
    SMOOTH_ROUNDS = 7,
    GROUP_ROUNDS = 8,
    WARM_ROUNDS = 4
};

/* Variances that were fitted to the rows flatter the evidence. Smooth fields pay this much for
 * theirs; groups also pay for each degree of freedom that they have, and for each component's map.
 */
static const double SMOOTH_PRICE = 2.5, GROUP_PRICE = 0.7, MAP_PRICE = 5, ROUGH_PRICE = 1.6;
/* Enough blobs fit any shape, so those beyond the first pay this share more than Laplace asks. */
static const double CROWD_PRICE = 0.15, ONE_BLOB = 15;
/* The candidates are only sketches of tissue, and the more so the more detail the rows hold. Their
 * log odds are divided by the first, plus the second for each degree of freedom. */
static const double TEMPERATURE = 2.5, DETAIL = 0.15;
/* What a change must gain in evidence, over the square weight. Once another zone has changed, the
 * main one pays only the share BENEATH more. */
static const double CHANGE_PRICE = 0.4, BENEATH = 0.2;
/* The degrees of freedom that a term must have, or it vanishes. */
static const double DOUBT = 0.5;

/* The deviation that a component may have at most, in the reduced operator's units. */
static double largest_of(const dsi_space *space, const dsi_limits *limits, int64_t k)
{
    if (limits[k].lower == limits[k].upper)
        return 0;
    return limits[k].usual > 0 ? limits[k].usual * space->reduced.units[k] : INFINITY;
}

/* Adds a term in which each component alone would give rows of this square norm. */
static dosi_status add_term(dsi_field *field, int set, dsi_term_kind kind, double doubt,
                            double square)
{
    const dsi_space *space = field->space;
    const dsi_atoms *atoms = &space->sets[set];
    const int64_t n = space->reduced.components, rank = space->reduced.rank;
    double *variances = DSI_NEW2(&field->pool, double, n, n);
    DSI_TRY(dsi_pool_check(&field->pool));
    for (int64_t i = 0; i < atoms->shapes.count * n; i++)
        variances[i % n * (n + 1)] +=
            dsi_dot(atoms->columns + i * rank, atoms->columns + i * rank, rank);
    for (int64_t k = 0; k < n; k++)
        variances[k * (n + 1)] = variances[k * (n + 1)] > 0 ? square / variances[k * (n + 1)] : 0;
    const bool main = set < DSI_MAIN_SCALES || set >= DSI_EVEN_ATOMS;
    return dsi_field_add(
        field, (dsi_image_term){.atoms = atoms, .kind = kind, .main = main, .doubt = doubt},
        variances);
}

static dosi_status start_field(const dsi_fit *fit, double square, bool main, dsi_field *field)
{
    const int64_t n = fit->space->reduced.components;
    dsi_pool pool = {0};
    double *largest = DSI_NEW(&pool, double, n);
    DSI_TRY(dsi_pool_check(&pool));
    for (int64_t k = 0; k < n; k++)
        largest[k] = pow(largest_of(fit->space, fit->limits, k), 2);
    const dosi_status status = dsi_field_init(field, fit->space, largest);
    dsi_pool_free(&pool);
    DSI_TRY(status);
    for (int set = 0; set < DSI_ATOM_SETS; set++)
        if (main || (set >= DSI_MAIN_SCALES && set < DSI_EVEN_ATOMS))
            DSI_TRY(add_term(field, set, set < DSI_EVEN_ATOMS ? DSI_POOLED : DSI_LONE,
                             set == DSI_EVEN_ATOMS - 1 ? 0 : DOUBT, square / (4.0 * n)));
    return DOSI_OK;
}

typedef struct {
    const dsi_fit_problem *problem;
    dsi_fit *fit;
    double prices[DSI_CANDIDATES];
    double allowance; /* the evidence that allowing for the operator's error has cost */
} fitting;

static dosi_status observe(const dsi_fit_problem *problem, const dsi_errors *errors,
                           dsi_observation *seen)
{
    const dsi_reduced *reduced = &problem->space->reduced;
    return dsi_observe(problem->model, errors, reduced->rank, reduced->span, problem->rows, seen);
}

/* Revises a field's variances, and those of the errors in every `period` rounds, or never for 0.
 * Nothing vanishes in the first `loose` rounds, while the noise is still overrated. */
static dosi_status learn(const dsi_fit_problem *problem, int rounds, int loose, int period,
                         dsi_errors *errors, dsi_observation *seen, dsi_field *field)
{
    rounds = problem->rounds < rounds ? (int)problem->rounds : rounds;
    for (int round = 0; round < rounds; round++) {
        DSI_TRY(dsi_progress_report(problem->progress, "learning the variances",
                                    (double)round / rounds));
        DSI_TRY(dsi_field_condition(field, seen));
        DSI_TRY(dsi_field_revise(field, problem->beta, round >= loose));
        if (problem->hold_errors || period == 0 || (rounds - round - 1) % period != (period > 1))
            continue;
        DSI_TRY(dsi_errors_revise(problem->model, seen, field->fitted, field->whitener,
                                  round >= loose, errors));
        DSI_TRY(observe(problem, errors, seen));
    }
    return dsi_field_condition(field, seen);
}

dosi_status dsi_fit_errors(dsi_pool *pool, const dsi_error_model *model, const double *rows,
                           const dsi_errors *start, dsi_errors *errors, dsi_observation *seen)
{
    DSI_TRY(dsi_errors_start(pool, model, rows, start, errors));
    for (int round = 0;; round++) {
        DSI_TRY(dsi_observe(model, errors, 0, rows, rows, seen));
        if (round == SMOOTH_ROUNDS + 3)
            return dsi_errors_estimate(model, seen->filter, rows, errors);
        DSI_TRY(dsi_errors_revise(model, seen, rows, rows, round >= LOOSE_ROUNDS, errors));
    }
}

/* The two shortest scales get a variance for each group, which starts as an even share of all. */
static dosi_status fit_groups(fitting *f)
{
    dsi_fit *fit = f->fit;
    dsi_field *field = &fit->fields[DSI_GROUPS];
    const int64_t n = fit->space->reduced.components;
    DSI_TRY(dsi_field_copy(field, &fit->fields[DSI_SMOOTH]));
    double *shared = DSI_NEW2(&field->pool, double, n, n);
    DSI_TRY(dsi_pool_check(&field->pool));
    for (int set = 0; set < DSI_MAIN_SCALES; set++)
        dsi_axpy(1.0 / DSI_MAIN_SCALES, field->terms[set].variances, shared, n * n);
    for (int set = 0; set < DSI_GROUPED_SCALES; set++) {
        dsi_image_term *term = &field->terms[set];
        term->kind = DSI_GROUPED;
        term->doubt = 0;
        for (int64_t i = 0; i < term->atoms->shapes.count; i++)
            dsi_axpy(1, shared, term->variances + i * n * n, n * n);
    }
    return learn(f->problem, GROUP_ROUNDS, 0, 3, &fit->errors, &fit->seen, field);
}

/* A blob's amount is expected to be of about the size that would give all of the signal. */
static void set_spreads(const dsi_fit *fit, double *sum, double *spreads)
{
    const dsi_space *space = fit->space;
    double noise = INFINITY;
    for (int64_t i = 0; i < fit->seen.rank; i++)
        noise = fmin(noise, fit->seen.covariance[i * (fit->seen.rank + 1)]);
    const dsi_field *field = &fit->fields[DSI_GROUPS];
    const int64_t n = space->reduced.components, rank = fit->seen.rank;
    memset(sum, 0, (size_t)rank * sizeof *sum);
    for (const dsi_image_term *term = field->terms; term < field->terms + field->count; term++)
        for (int64_t i = 0; term->main && i < term->atoms->shapes.count * n; i++)
            dsi_axpy(term->means[i], term->atoms->columns + i * rank, sum, rank);
    const double signal = 2 * dsi_norm(sum, rank) + 5 * sqrt(noise);
    for (int64_t k = 0; k < space->reduced.components; k++)
        spreads[k] = fmin(signal, largest_of(space, fit->limits, k) *
                                      dsi_ball_size(space->cells.dimension, space->domain.radius));
}

static dosi_status add_blobs(dsi_fit *fit, const double *spreads, dsi_field *field)
{
    const int64_t n = fit->space->reduced.components;
    const double none[DSI_BLOB_COMPONENTS * DSI_BLOB_COMPONENTS] = {0};
    DSI_TRY(dsi_compact_atoms(&fit->pool, fit->space, &fit->compact.blobs, &fit->blobs));
    DSI_TRY(dsi_field_add(
        field, (dsi_image_term){.atoms = &fit->blobs, .kind = DSI_HELD, .main = true}, none));
    for (int64_t a = 0; a < fit->compact.blobs.count * n; a++)
        if (fit->compact.blobs.items[a / n].amounts[a % n] != 0)
            field->terms[field->count - 1].variances[a * n + a % n] = pow(spreads[a % n], 2);
    return DOSI_OK;
}

/* Blobs take the place of the groups; the longer scales are then learned again beside them. */
static dosi_status fit_compact(fitting *f)
{
    dsi_fit *fit = f->fit;
    dsi_field *field = &fit->fields[DSI_COMPACT];
    const int64_t n = fit->space->reduced.components;
    DSI_TRY(dsi_field_copy(field, &fit->fields[DSI_GROUPS]));
    for (dsi_image_term *term = field->terms; term < field->terms + DSI_MAIN_SCALES; term++)
        if (term->kind == DSI_GROUPED)
            memset(term->variances, 0,
                   (size_t)(term->atoms->shapes.count * n * n) * sizeof(double));
    double spreads[DSI_BLOB_COMPONENTS];
    set_spreads(fit, field->slope, spreads);
    const dsi_compact_problem problem = {fit->space,  fit->seen.mean, field->whitener,
                                         fit->limits, spreads,        f->problem->progress};
    for (int pass = 0;; pass++) {
        DSI_TRY(dsi_field_condition(field, &fit->seen));
        DSI_TRY(dsi_compact_fit(&fit->pool, &problem, true, &fit->compact));
        f->prices[DSI_COMPACT] =
            fit->compact.blobs.count > 0
                ? fit->compact.price + CROWD_PRICE * fmax(fit->compact.price - ONE_BLOB, 0)
                : INFINITY;
        if (fit->compact.blobs.count == 0)
            return DOSI_OK;
        DSI_TRY(add_blobs(fit, spreads, field));
        DSI_TRY(dsi_field_condition(field, &fit->seen));
        if (pass == 1)
            return DOSI_OK;
        const double before = field->evidence;
        DSI_TRY(learn(f->problem, 3, 0, 0, &fit->errors, &fit->seen, field));
        if (field->evidence < before + 1)
            return DOSI_OK;
        field->count--;
    }
}

/* The evidence for no change in the main zone, with errors of its own. If `rest`, the other zones
 * may change. */
static dosi_status weigh_no_change(fitting *f, bool rest, dsi_errors *errors, dsi_observation *seen,
                                   double *evidence)
{
    const dsi_fit_problem *problem = f->problem;
    dsi_fit *fit = f->fit;
    dsi_field *field = &fit->fields[DSI_REST];
    *errors = fit->errors;
    if (!rest && !problem->hold_errors) {
        DSI_TRY(dsi_fit_errors(&fit->pool, problem->model, problem->rows, NULL, errors, seen));
    } else if (!rest) {
        DSI_TRY(dsi_observe(problem->model, errors, 0, problem->rows, problem->rows, seen));
    } else {
        if (!problem->hold_errors)
            DSI_TRY(
                dsi_errors_start(&fit->pool, problem->model, problem->rows, &fit->errors, errors));
        DSI_TRY(start_field(fit, dsi_dot(problem->rows, problem->rows, problem->model->rows), false,
                            field));
        DSI_TRY(observe(problem, errors, seen));
        DSI_TRY(learn(problem, SMOOTH_ROUNDS, LOOSE_ROUNDS, 1, errors, seen, field));
    }
    *evidence = (rest ? field->evidence : dsi_observation_evidence(seen)) - errors->price;
    return DOSI_OK;
}

static double group_freedom(const dsi_fit *fit)
{
    return fit->fields[DSI_GROUPS].terms[0].freedom + fit->fields[DSI_GROUPS].terms[1].freedom;
}

static double best_evidence(const fitting *f)
{
    double best = -INFINITY;
    for (int c = DSI_SMOOTH; c < DSI_CANDIDATES; c++)
        if (isfinite(f->prices[c]))
            best = fmax(best, f->fit->fields[c].evidence - f->prices[c]);
    return best;
}

static double price_of_change(const dsi_fit *fit)
{
    double weight = INFINITY;
    for (int64_t k = 0; k < fit->space->reduced.components; k++)
        weight = fmin(weight, fit->limits[k].weight);
    return weight * weight * CHANGE_PRICE;
}

/* Leaves the simplest hypothesis that the evidence allows: nothing, the other zones alone, or a
 * change in the main one. */
static dosi_status test(fitting *f, bool *changed)
{
    dsi_fit *fit = f->fit;
    const double price = price_of_change(fit);
    const bool zoned = fit->space->sets[DSI_MAIN_SCALES].shapes.count > 0;
    double best =
        best_evidence(f) + f->allowance - fit->errors.price - price * (1 + zoned * BENEATH);
    *changed = fit->certain = true;
    for (int rest = zoned; rest >= 0; rest--) {
        dsi_errors errors;
        dsi_observation seen = {0};
        double evidence = 0;
        const dosi_status status = weigh_no_change(f, rest, &errors, &seen, &evidence);
        dsi_observation_free(&seen);
        DSI_TRY(status);
        fit->certain = fit->certain && best > evidence + 30 * price;
        if (evidence - rest * price >= best) {
            best = evidence - rest * price;
            *changed = false;
            fit->errors = errors;
            fit->weights[DSI_REST] = rest;
        }
    }
    if (*changed)
        return DOSI_OK;
    DSI_TRY(observe(f->problem, &fit->errors, &fit->seen));
    return fit->weights[DSI_REST] > 0 ? dsi_field_condition(&fit->fields[DSI_REST], &fit->seen)
                                      : DOSI_OK;
}

/* Drops each component of the main zone that does not repay its weight. */
static dosi_status drop_components(dsi_fit *fit, dsi_field *field, dsi_field *trial)
{
    const int64_t n = fit->space->reduced.components;
    for (int64_t k = 0, left = n; k < n && left > 1; k++) {
        DSI_TRY(dsi_field_copy(trial, field));
        dsi_field_forbid(trial, true, k);
        DSI_TRY(dsi_field_condition(trial, &fit->seen));
        if (field->evidence - trial->evidence < CHANGE_PRICE * pow(fit->limits[k].weight, 2)) {
            const dsi_field kept = *field;
            *field = *trial;
            *trial = kept;
            left--;
        }
    }
    return DOSI_OK;
}

/* One that hardly counts is left out, to save drawing from it. */
static dosi_status weigh_candidates(fitting *f)
{
    dsi_fit *fit = f->fit;
    const double best = best_evidence(f);
    double sum = 0;
    for (int c = DSI_SMOOTH; c < DSI_CANDIDATES; c++) {
        const double odds = isfinite(f->prices[c])
                                ? exp((fit->fields[c].evidence - f->prices[c] - best) /
                                      (TEMPERATURE + DETAIL * group_freedom(fit)))
                                : 0;
        sum += fit->weights[c] = fmax(odds - 0.02, 0);
    }
    dsi_field trial = {0};
    dosi_status status = DOSI_OK;
    for (int c = DSI_SMOOTH; c < DSI_CANDIDATES; c++) {
        fit->weights[c] /= sum;
        if (status == DOSI_OK && fit->weights[c] > 0)
            status = drop_components(fit, &fit->fields[c], &trial);
    }
    dsi_pool_free(&trial.pool);
    return status;
}

/* Takes over the variances of a field on much the same atoms. They are raised a little, or those
 * that have vanished could not come back. */
static void take_over(dsi_field *field, const dsi_field *from)
{
    const int64_t n = field->space->reduced.components;
    for (int t = 0; t < field->count; t++) {
        dsi_image_term *term = &field->terms[t];
        term->kind = from->terms[t].kind;
        term->doubt = from->terms[t].doubt;
        for (int64_t i = 0; i < term->atoms->shapes.count * n * n; i++)
            term->variances[i] = from->terms[t].variances[i] +
                                 (term->kind != DSI_POOLED ? 1e-4 * term->variances[i] : 0);
    }
}

static bool can_resume(const dsi_fit_problem *problem, const dsi_fit *start)
{
    bool same = start && !problem->hold_errors && start->certain;
    for (int set = 0; same && set < DSI_ATOM_SETS; set++)
        same = start->space->sets[set].shapes.count == problem->space->sets[set].shapes.count;
    return same && problem->space->sets[0].shapes.count > 0;
}

static double mismatch_for(const dsi_fit_problem *problem, double signal)
{
    return pow(problem->mismatch * signal, 2);
}

static dosi_status resume(fitting *f, const dsi_fit *start)
{
    dsi_fit *fit = f->fit;
    dsi_field *groups = &fit->fields[DSI_GROUPS];
    fit->fields[DSI_SMOOTH].mismatch = mismatch_for(f->problem, dsi_fit_signal(start));
    DSI_TRY(dsi_field_copy(groups, &fit->fields[DSI_SMOOTH]));
    take_over(&fit->fields[DSI_SMOOTH], &start->fields[DSI_SMOOTH]);
    take_over(groups, &start->fields[DSI_GROUPS]);
    return learn(f->problem, WARM_ROUNDS, 0, 1, &fit->errors, &fit->seen, groups);
}

/* The operator's own error looks like an image, so the rows cannot tell its size. It is allowed for
 * once the signal is known, and is no evidence against a change. */
static dosi_status learn_smooth(fitting *f)
{
    dsi_fit *fit = f->fit;
    dsi_field *smooth = &fit->fields[DSI_SMOOTH];
    DSI_TRY(learn(f->problem, SMOOTH_ROUNDS, LOOSE_ROUNDS, 1, &fit->errors, &fit->seen, smooth));
    const double before = smooth->evidence;
    smooth->mismatch = mismatch_for(f->problem, dsi_norm(smooth->fitted, fit->seen.rank));
    DSI_TRY(learn(f->problem, 1, 0, 0, &fit->errors, &fit->seen, smooth));
    f->allowance = fmax(before - smooth->evidence, 0);
    return DOSI_OK;
}

static dosi_status begin(const dsi_fit_problem *problem, const dsi_fit *start, dsi_fit *fit)
{
    const int64_t n = problem->space->reduced.components;
    fit->limits = DSI_COPY(&fit->pool, dsi_limits, problem->limits, n);
    DSI_TRY(problem->hold_errors
                ? dsi_errors_copy(&fit->pool, problem->model, &start->errors, &fit->errors)
                : dsi_errors_start(&fit->pool, problem->model, problem->rows,
                                   start ? &start->errors : NULL, &fit->errors));
    DSI_TRY(observe(problem, &fit->errors, &fit->seen));
    if (problem->blobs)
        fit->compact.blobs = *problem->blobs;
    fit->rounds = start && !problem->hold_errors
                      ? WARM_ROUNDS
                      : (int64_t)(fmin(SMOOTH_ROUNDS, (double)problem->rounds) +
                                  fmin(GROUP_ROUNDS, (double)problem->rounds));
    fit->cut_short = problem->rounds < GROUP_ROUNDS;
    return start_field(fit, dsi_dot(problem->rows, problem->rows, problem->model->rows), true,
                       &fit->fields[DSI_SMOOTH]);
}

static dosi_status run(const dsi_fit_problem *problem, const dsi_fit *start, dsi_fit *fit)
{
    fitting f = {problem, fit, {INFINITY, SMOOTH_PRICE, INFINITY, INFINITY}, 0};
    dsi_field *smooth = &fit->fields[DSI_SMOOTH];
    const bool spatial = fit->space->sets[0].shapes.count > 0, resumed = can_resume(problem, start);
    DSI_TRY(begin(problem, start, fit));
    DSI_TRY(resumed ? resume(&f, start) : learn_smooth(&f));
    const double unit =
        problem->weights_in_rows ? sqrt(dsi_errors_noise(problem->model, &fit->errors, 0)) : 1;
    for (dsi_limits *limits = fit->limits; limits < fit->limits + fit->space->reduced.components;
         limits++)
        limits->weight = limits->weight > 0 ? limits->weight / unit : DSI_USUAL_WEIGHT;
    if (spatial) {
        if (!resumed)
            DSI_TRY(fit_groups(&f));
        const int64_t n = fit->space->reduced.components;
        f.prices[DSI_GROUPS] =
            SMOOTH_PRICE + GROUP_PRICE * group_freedom(fit) + MAP_PRICE * (double)n;
        DSI_TRY(learn(problem, 1, 0, 0, &fit->errors, &fit->seen, smooth));
        if (n <= DSI_BLOB_COMPONENTS &&
            !(problem->only_the_test && smooth->terms[0].freedom + smooth->terms[1].freedom > 10))
            DSI_TRY(fit_compact(&f));
    }
    /* Fields can fit the errors of a mesh as well as tissue, so beside those they pay again. */
    for (int c = DSI_SMOOTH;
         spatial && problem->rough && isfinite(f.prices[DSI_COMPACT]) && c < DSI_COMPACT; c++)
        f.prices[c] += ROUGH_PRICE * group_freedom(fit);
    bool changed = true;
    fit->certain = resumed;
    if (!resumed)
        DSI_TRY(test(&f, &changed));
    if (changed)
        DSI_TRY(weigh_candidates(&f));
    memcpy(fit->learned, fit->weights, sizeof fit->learned);
    return DOSI_OK;
}

dosi_status dsi_fit_create(const dsi_fit_problem *problem, const dsi_fit *start, dsi_fit **fit)
{
    dsi_fit *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->space = problem->space;
    const dosi_status status = run(problem, start, made);
    if (status == DOSI_OK)
        *fit = made;
    else
        dsi_fit_free(made);
    return status;
}

void dsi_fit_free(dsi_fit *fit)
{
    if (!fit)
        return;
    for (int c = 0; c < DSI_CANDIDATES; c++)
        dsi_pool_free(&fit->fields[c].pool);
    dsi_observation_free(&fit->seen);
    dsi_pool_free(&fit->pool);
}

bool dsi_fit_found_change(const dsi_fit *fit)
{
    return fit->weights[DSI_SMOOTH] + fit->weights[DSI_GROUPS] + fit->weights[DSI_COMPACT] > 0;
}

double dsi_fit_signal(const dsi_fit *fit)
{
    double signal = 0;
    for (int c = 0; c < DSI_CANDIDATES; c++)
        signal += fit->weights[c] > 0
                      ? fit->weights[c] * dsi_norm(fit->fields[c].fitted, fit->seen.rank)
                      : 0;
    return signal;
}
