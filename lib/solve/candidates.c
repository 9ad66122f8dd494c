#include "solve/candidates.h"

#include "core/dense.h"

#include <string.h>

enum {
    LOOSE_ROUNDS = 3, /* of the next two */
    SMOOTH_ROUNDS = 7,
    REST_ROUNDS = 12,
    GROUP_ROUNDS = 8,
    WARM_ROUNDS = 4,
    BESIDE_ROUNDS = 3 /* for the rest of a field, once blobs or a ball have been added */
};

/* Variances that were fitted to the rows flatter the evidence. Smooth fields pay this much for
 * theirs; groups also pay for each degree of freedom that they have, and for each component's map.
 */
static const double SMOOTH_PRICE = 2.5, GROUP_PRICE = 0.7, MAP_PRICE = 5;
/* Enough blobs fit any shape, so those beyond the first pay this share more than Laplace asks. */
static const double CROWD_PRICE = 0.3, ONE_BLOB = 15;
/* The degrees of freedom that a term of the main zone must have, or it vanishes. */
static const double DOUBT = 0.5;

/* The deviation that a component may have at most, in the reduced operator's units. */
static double largest_of(const dsi_space *space, const dsi_limits *limits, int64_t k)
{
    if (limits[k].lower == limits[k].upper)
        return 0;
    return limits[k].usual > 0 ? limits[k].usual * space->reduced.units[k] : INFINITY;
}

/* Adds a term in which each component alone would give rows of this square norm. */
static dosi_status add_term(dsi_field *field, int set, dsi_term_kind kind, double square)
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
        field,
        (dsi_image_term){.atoms = atoms, .kind = kind, .main = main, .doubt = main ? DOUBT : 0},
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
                             square / (4.0 * n)));
    return DOSI_OK;
}

typedef struct {
    const dsi_fit_problem *problem;
    dsi_fit *fit;
    dsi_scores *scores;
} fitting;

static dosi_status observe(const dsi_fit_problem *problem, const dsi_errors *errors,
                           dsi_observation *seen)
{
    const dsi_reduced *reduced = &problem->space->reduced;
    return dsi_observe(problem->model, errors, reduced->rank, reduced->span, problem->rows, seen);
}

/* Whether the fitted rows are within the tolerance of the `last`, which they then replace. */
static bool has_settled(const dsi_fit_problem *problem, const dsi_field *field, double *last)
{
    const int64_t rank = problem->space->reduced.rank;
    dsi_axpy(-1, field->fitted, last, rank);
    const double change = dsi_norm(last, rank);
    memcpy(last, field->fitted, (size_t)rank * sizeof *last);
    return change < problem->tolerance * dsi_norm(last, rank);
}

/* Revises a field's variances, and those of the errors in every `period` rounds, or never for 0.
 * Nothing vanishes in the first `loose` rounds, while the noise is still overrated. */
static dosi_status learn(const dsi_fit_problem *problem, int rounds, int loose, int period,
                         dsi_errors *errors, dsi_observation *seen, dsi_field *field)
{
    rounds = problem->rounds < rounds ? (int)problem->rounds : rounds;
    double *last = DSI_NEW(&field->pool, double, problem->space->reduced.rank);
    DSI_TRY(dsi_pool_check(&field->pool));
    for (int round = 0; round < rounds; round++) {
        DSI_TRY(dsi_progress_report(problem->progress, "learning the variances",
                                    (double)round / rounds));
        DSI_TRY(dsi_field_condition(field, seen));
        if (has_settled(problem, field, last) && round > loose)
            return DOSI_OK;
        if (problem->rounds_done)
            ++*problem->rounds_done;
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
                           dsi_errors *errors, dsi_observation *seen)
{
    DSI_TRY(dsi_errors_start(pool, model, rows, NULL, errors));
    for (int round = 0;; round++) {
        DSI_TRY(dsi_observe(model, errors, 0, rows, rows, seen));
        if (round == SMOOTH_ROUNDS + 3)
            return dsi_errors_estimate(model, seen->filter, rows, errors);
        DSI_TRY(dsi_errors_revise(model, seen, rows, rows, round >= LOOSE_ROUNDS, errors));
    }
}

/* The two shortest scales get a variance for each group, which starts as an even share of all.
 * Beneath a smooth zone they would fit its errors too, so those are held. */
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
    return learn(f->problem, GROUP_ROUNDS, 0, dsi_is_zoned(fit->space) ? 0 : 3, &fit->errors,
                 &fit->seen, field);
}

/* The norm of the rows that a field's main zone explains. `sum` [rank] is room to work. */
static double main_signal(const dsi_field *field, double *sum)
{
    const int64_t n = field->space->reduced.components, rank = field->space->reduced.rank;
    memset(sum, 0, (size_t)rank * sizeof *sum);
    for (const dsi_image_term *term = field->terms; term < field->terms + field->count; term++)
        for (int64_t i = 0; term->main && i < term->atoms->shapes.count * n; i++)
            dsi_axpy(term->means[i], term->atoms->columns + i * rank, sum, rank);
    return dsi_norm(sum, rank);
}

/* A blob's amount is expected to be of about the size that would give all of the signal.
 * Any more would let the search sink into deep blobs of absurd heights. */
static void set_spreads(const dsi_fit *fit, double *sum, double *spreads)
{
    const dsi_space *space = fit->space;
    double noise = INFINITY;
    for (int64_t i = 0; i < fit->seen.rank; i++)
        noise = fmin(noise, fit->seen.covariance[i * (fit->seen.rank + 1)]);
    const double signal = main_signal(&fit->fields[DSI_GROUPS], sum) + 5 * sqrt(noise);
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

/* The groups' field without its shortest `scales` in the main zone. Any other zone starts as it was
 * on its own, as the groups have taken some of its change. */
static dosi_status clear_scales(const dsi_fit *fit, int scales, dsi_field *field)
{
    const dsi_field *rest = &fit->fields[DSI_REST];
    const int64_t n = fit->space->reduced.components;
    DSI_TRY(dsi_field_copy(field, &fit->fields[DSI_GROUPS]));
    for (int t = 0; t < DSI_MAIN_SCALES + rest->count; t++) {
        const dsi_image_term *term = &field->terms[t];
        const size_t size = (size_t)(term->atoms->shapes.count * n * n) * sizeof(double);
        if (t < scales)
            memset(term->variances, 0, size);
        else if (t >= DSI_MAIN_SCALES)
            memcpy(term->variances, rest->terms[t - DSI_MAIN_SCALES].variances, size);
    }
    return DOSI_OK;
}

/* Blobs take the place of the groups; the longer scales are then learned again beside them. Beneath
 * a smooth zone, those would only stand in for it. */
static dosi_status fit_compact(fitting *f)
{
    dsi_fit *fit = f->fit;
    dsi_field *field = &fit->fields[DSI_COMPACT];
    const bool alone = dsi_is_zoned(fit->space) || f->problem->blobs_lead;
    DSI_TRY(clear_scales(fit, alone ? DSI_MAIN_SCALES : DSI_GROUPED_SCALES, field));
    double spreads[DSI_BLOB_COMPONENTS];
    set_spreads(fit, field->slope, spreads);
    const dsi_compact_problem problem = {fit->space,  fit->seen.mean, field->whitener,
                                         fit->limits, spreads,        f->problem->progress};
    for (int pass = 0;; pass++) {
        DSI_TRY(dsi_field_condition(field, &fit->seen));
        DSI_TRY(dsi_compact_fit(&fit->pool, &problem, &fit->compact));
        f->scores->prices[DSI_COMPACT] =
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
        DSI_TRY(learn(f->problem, BESIDE_ROUNDS, 0, 0, &fit->errors, &fit->seen, field));
        if (field->evidence < before + 1)
            return DOSI_OK;
        field->count--;
    }
}

/* Learns the errors anew beside blobs alone, and then the other candidates under those errors. */
static dosi_status lead_with_blobs(fitting *f)
{
    const dsi_fit_problem *problem = f->problem;
    dsi_fit *fit = f->fit;
    DSI_TRY(dsi_errors_start(&fit->pool, problem->model, problem->rows, NULL, &fit->errors));
    DSI_TRY(observe(problem, &fit->errors, &fit->seen));
    for (int pass = 0; pass < 2; pass++) {
        DSI_TRY(fit_compact(f));
        DSI_TRY(learn(problem, WARM_ROUNDS, pass == 0, 1, &fit->errors, &fit->seen,
                      &fit->fields[DSI_COMPACT]));
    }
    for (int c = DSI_SMOOTH; c <= DSI_GROUPS; c++)
        DSI_TRY(learn(problem, BESIDE_ROUNDS, 0, 0, &fit->errors, &fit->seen, &fit->fields[c]));
    return DOSI_OK;
}

/* The other zones have taken in some of the ball, so they are learned again beside it. */
static dosi_status fit_single(fitting *f)
{
    dsi_fit *fit = f->fit;
    dsi_field *field = &fit->fields[DSI_SINGLE];
    const int rounds = dsi_is_zoned(fit->space) ? BESIDE_ROUNDS : 0;
    DSI_TRY(dsi_single_create(&fit->pool, fit->space, &fit->single));
    DSI_TRY(clear_scales(fit, DSI_MAIN_SCALES, field));
    DSI_TRY(learn(f->problem, rounds, 0, 0, &fit->errors, &fit->seen, field));
    const double without = field->evidence;
    double gain = 0;
    if (rounds > 0) {
        DSI_TRY(dsi_single_add(&fit->single, field, &gain));
        DSI_TRY(learn(f->problem, rounds, 0, 0, &fit->errors, &fit->seen, field));
        field->count--;
        DSI_TRY(dsi_field_condition(field, &fit->seen));
    }
    DSI_TRY(dsi_single_add(&fit->single, field, &gain));
    const double evidence = field->evidence + gain;
    DSI_TRY(dsi_field_condition(field, &fit->seen));
    f->scores->prices[DSI_SINGLE] = field->evidence - evidence;
    f->scores->single_gain = evidence - without;
    return DOSI_OK;
}

/* No change anywhere, with errors of its own. Any large change would wake every term that is
 * asleep, at great cost, so those that slept beside the image are left out. */
static dosi_status fit_nothing(fitting *f, dsi_observation *seen)
{
    const dsi_fit_problem *problem = f->problem;
    dsi_fit *fit = f->fit;
    dsi_errors *errors = &f->scores->errors[0];
    dsi_error_model model = *problem->model;
    model.terms = DSI_COPY(&fit->pool, dsi_error_term, model.terms, model.term_count);
    DSI_TRY(dsi_pool_check(&fit->pool));
    for (int t = 0; t < model.term_count; t++)
        if (model.terms[t].asleep && fit->errors.terms[t] == 0)
            model.terms[t] = (dsi_error_term){.kind = DSI_KNOWN};
    *errors = fit->errors;
    DSI_TRY(problem->hold_errors
                ? dsi_observe(&model, errors, 0, problem->rows, problem->rows, seen)
                : dsi_fit_errors(&fit->pool, &model, problem->rows, errors, seen));
    f->scores->evidences[0] = dsi_observation_evidence(seen) - errors->price;
    return DOSI_OK;
}

/* A change in the other zones alone, likewise. */
static dosi_status fit_rest(fitting *f, dsi_observation *seen)
{
    const dsi_fit_problem *problem = f->problem;
    dsi_fit *fit = f->fit;
    dsi_errors *errors = &f->scores->errors[1];
    dsi_field *field = &fit->fields[DSI_REST];
    *errors = fit->errors;
    if (!problem->hold_errors)
        DSI_TRY(dsi_errors_start(&fit->pool, problem->model, problem->rows, &fit->errors, errors));
    DSI_TRY(start_field(fit, dsi_dot(problem->rows, problem->rows, problem->model->rows), false,
                        field));
    DSI_TRY(observe(problem, errors, seen));
    DSI_TRY(learn(problem, REST_ROUNDS, LOOSE_ROUNDS, 1, errors, seen, field));
    f->scores->evidences[1] = field->evidence - errors->price;
    return DOSI_OK;
}

static dosi_status fit_no_change(fitting *f, bool rest)
{
    dsi_observation seen = {0};
    const dosi_status status = rest ? fit_rest(f, &seen) : fit_nothing(f, &seen);
    dsi_observation_free(&seen);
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
 * once the signal is known, and is no evidence against a change. A smooth zone has errors of its
 * own. */
static dosi_status learn_smooth(fitting *f)
{
    dsi_fit *fit = f->fit;
    dsi_field *smooth = &fit->fields[DSI_SMOOTH];
    DSI_TRY(learn(f->problem, SMOOTH_ROUNDS, LOOSE_ROUNDS, 1, &fit->errors, &fit->seen, smooth));
    const double before = smooth->evidence;
    smooth->mismatch = mismatch_for(f->problem, main_signal(smooth, smooth->slope));
    DSI_TRY(learn(f->problem, 1, 0, 0, &fit->errors, &fit->seen, smooth));
    f->scores->allowance = fmax(before - smooth->evidence, 0);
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

/* Those that need places: all but the smooth one. */
static dosi_status fit_shapes(fitting *f, const dsi_fit *start)
{
    dsi_fit *fit = f->fit;
    dsi_scores *scores = f->scores;
    dsi_field *smooth = &fit->fields[DSI_SMOOTH];
    const dsi_image_term *groups = fit->fields[DSI_GROUPS].terms;
    const int64_t n = fit->space->reduced.components;
    if (!scores->settled)
        DSI_TRY(fit_groups(f));
    if (f->problem->blobs_lead)
        DSI_TRY(lead_with_blobs(f));
    scores->freedom = groups[0].freedom + groups[1].freedom;
    scores->prices[DSI_GROUPS] =
        SMOOTH_PRICE + GROUP_PRICE * scores->freedom + MAP_PRICE * (double)n;
    DSI_TRY(learn(f->problem, 1, 0, 0, &fit->errors, &fit->seen, smooth));
    if (n > DSI_BLOB_COMPONENTS ||
        (f->problem->only_the_test && smooth->terms[0].freedom + smooth->terms[1].freedom > 10))
        return DOSI_OK;
    DSI_TRY(fit_compact(f));
    return fit->compact.blobs.count > 1 || (scores->settled && start->learned[DSI_SINGLE] == 0)
               ? DOSI_OK
               : fit_single(f);
}

dosi_status dsi_candidates_fit(const dsi_fit_problem *problem, const dsi_fit *start, dsi_fit *fit,
                               dsi_scores *scores)
{
    fitting f = {problem, fit, scores};
    *scores = (dsi_scores){.single_gain = -INFINITY, .settled = can_resume(problem, start)};
    for (int c = 0; c < DSI_CANDIDATES; c++)
        scores->prices[c] = c == DSI_SMOOTH ? SMOOTH_PRICE : INFINITY;
    DSI_TRY(begin(problem, start, fit));
    DSI_TRY(scores->settled ? resume(&f, start) : learn_smooth(&f));
    if (!scores->settled && dsi_is_zoned(fit->space))
        DSI_TRY(fit_no_change(&f, true));
    const double unit =
        problem->weights_in_rows ? sqrt(dsi_errors_noise(problem->model, &fit->errors, 0)) : 1;
    for (dsi_limits *limits = fit->limits; limits < fit->limits + fit->space->reduced.components;
         limits++)
        limits->weight = limits->weight > 0 ? limits->weight / unit : DSI_USUAL_WEIGHT;
    if (fit->space->sets[0].shapes.count > 0)
        DSI_TRY(fit_shapes(&f, start));
    return scores->settled ? DOSI_OK : fit_no_change(&f, false);
}
