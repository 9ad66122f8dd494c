#include "solve/fit.h"

#include "core/dense.h"
#include "solve/candidates.h"

#include <string.h>

enum {
    SPARE_ROWS = 30 /* beyond those that an image can explain, which are enough to show the noise */
};

/* The log odds of each candidate before the rows are seen: the simplest wins where they are few. */
static const double FAVOUR[DSI_CANDIDATES] = {
    [DSI_SMOOTH] = -3, [DSI_GROUPS] = -3, [DSI_SINGLE] = 1};
/* The candidates are only sketches of tissue, and the more so the more detail the rows hold. Their
 * log odds are divided by 1, plus this for each degree of freedom. */
static const double DETAIL = 0.15;
/* What a change must gain in evidence, over the square weight. */
static const double CHANGE_PRICE = 0.4;
/* Once another zone has changed, the main one is a little more likely to have than not. Only the
 * single ball's evidence is exact enough to be taken at those log odds. They fall in proportion to
 * the patterns of light beyond a few: a probe with many would seldom see a true change only just.
 */
static const double BENEATH = 0.5, FEW_PATTERNS = 128;
/* Near the noise, one component hides in another, which would be wrong without it. So to be dropped
 * it must then lose this much evidence; from the gain CLEAR, it has only not to repay its weight.
 */
static const double HIDDEN = 1.5, CLEAR = 60;

static double price_of(double weight)
{
    return CHANGE_PRICE * weight * weight;
}

static double price_of_change(const dsi_fit *fit)
{
    double weight = INFINITY;
    for (int64_t k = 0; k < fit->space->reduced.components; k++)
        weight = fmin(weight, fit->limits[k].weight);
    return price_of(weight);
}

static double evidence_of(const dsi_fit *fit, const dsi_scores *scores, int candidate)
{
    return isfinite(scores->prices[candidate])
               ? fit->fields[candidate].evidence - scores->prices[candidate]
               : -INFINITY;
}

/* The greatest evidence of any candidate, with its favour. */
static double best_odds(const dsi_fit *fit, const dsi_scores *scores)
{
    double best = -INFINITY;
    for (int c = DSI_SMOOTH; c < DSI_CANDIDATES; c++)
        best = fmax(best, evidence_of(fit, scores, c) + FAVOUR[c]);
    return best;
}

/* Leaves the simplest hypothesis that the evidence allows: nothing, the other zones alone, or a
 * change in the main one. Each zone that changes pays the price. */
static dosi_status test(const dsi_fit_problem *problem, const dsi_scores *scores, dsi_fit *fit,
                        bool *changed)
{
    const double price = price_of_change(fit);
    const bool zoned = dsi_is_zoned(fit->space);
    double best = -INFINITY;
    for (int c = DSI_SMOOTH; c < DSI_CANDIDATES; c++)
        best = fmax(best, evidence_of(fit, scores, c) + scores->allowance - fit->errors.price);
    const bool rest = zoned && scores->evidences[1] - price > scores->evidences[0];
    const double unchanged = scores->evidences[rest];
    fit->gain = best - unchanged;
    double margin = fit->gain - price * (1 + (zoned && !rest));
    if (zoned) {
        const double odds = BENEATH - log(fmax(fit->space->reduced.rank / FEW_PATTERNS, 1));
        fit->gain = fmax(fit->gain, scores->single_gain);
        margin = fmax(margin, scores->evidences[1] - unchanged - price * (2 - rest) +
                                  scores->single_gain + price_of(DSI_USUAL_WEIGHT) + odds);
    }
    *changed = margin > 0;
    fit->certain = margin > 30 * price;
    if (*changed)
        return DOSI_OK;
    const dsi_reduced *reduced = &fit->space->reduced;
    fit->errors = scores->errors[rest];
    fit->weights[DSI_REST] = rest;
    DSI_TRY(dsi_observe(problem->model, &fit->errors, reduced->rank, reduced->span, problem->rows,
                        &fit->seen));
    return rest ? dsi_field_condition(&fit->fields[DSI_REST], &fit->seen) : DOSI_OK;
}

/* Drops each component of the main zone that the rows do not call for. */
static dosi_status drop_components(const dsi_fit *fit, dsi_field *field, dsi_field *trial)
{
    const int64_t n = fit->space->reduced.components;
    const double relief =
        (price_of(DSI_USUAL_WEIGHT) + HIDDEN) * dsi_clamp(1 - fit->gain / CLEAR, 0, 1);
    for (int64_t k = 0, left = n; k < n && left > 1; k++) {
        DSI_TRY(dsi_field_copy(trial, field));
        dsi_field_forbid(trial, true, k);
        DSI_TRY(dsi_field_condition(trial, &fit->seen));
        if (field->evidence - trial->evidence < price_of(fit->limits[k].weight) - relief) {
            const dsi_field kept = *field;
            *field = *trial;
            *trial = kept;
            left--;
        }
    }
    return DOSI_OK;
}

/* One that hardly counts is left out, to save drawing from it. */
static dosi_status weigh_candidates(const dsi_scores *scores, dsi_fit *fit)
{
    const double best = best_odds(fit, scores);
    double sum = 0;
    for (int c = DSI_SMOOTH; c < DSI_CANDIDATES; c++) {
        const double odds =
            exp((evidence_of(fit, scores, c) + FAVOUR[c] - best) / (1 + DETAIL * scores->freedom));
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

static dosi_status run(const dsi_fit_problem *problem, const dsi_fit *start, dsi_fit *fit)
{
    dsi_scores scores;
    DSI_TRY(dsi_candidates_fit(problem, start, fit, &scores));
    fit->merit = best_odds(fit, &scores) - fit->errors.price;
    bool changed = true;
    fit->certain = scores.settled;
    fit->gain = INFINITY;
    if (!scores.settled)
        DSI_TRY(test(problem, &scores, fit, &changed));
    if (changed)
        DSI_TRY(weigh_candidates(&scores, fit));
    memcpy(fit->learned, fit->weights, sizeof fit->learned);
    return DOSI_OK;
}

static dosi_status create(const dsi_fit_problem *problem, const dsi_fit *start, dsi_fit **fit)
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

/* Where an image could explain nearly all rows, it is the candidate that says how large the errors
 * are. A supple one finds them small, and under those no simpler one can compete. */
static bool errors_are_open(const dsi_fit_problem *problem, const dsi_fit *fit)
{
    const dsi_reduced *reduced = &problem->space->reduced;
    return !problem->hold_errors && fit->compact.blobs.count > 0 && dsi_fit_found_change(fit) &&
           problem->model->rows < reduced->rank + SPARE_ROWS;
}

dosi_status dsi_fit_create(const dsi_fit_problem *problem, const dsi_fit *start, dsi_fit **fit)
{
    dsi_fit *fits[2] = {0};
    DSI_TRY(create(problem, start, &fits[0]));
    dsi_fit_problem other = *problem;
    other.blobs_lead = true;
    const dosi_status status =
        errors_are_open(problem, fits[0]) ? create(&other, start, &fits[1]) : DOSI_OK;
    const int best = fits[1] && dsi_fit_found_change(fits[1]) && fits[1]->merit > fits[0]->merit;
    dsi_fit_free(fits[!best]);
    if (status == DOSI_OK)
        *fit = fits[best];
    else
        dsi_fit_free(fits[best]);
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
    return fit->weights[DSI_SMOOTH] + fit->weights[DSI_GROUPS] + fit->weights[DSI_COMPACT] +
               fit->weights[DSI_SINGLE] >
           0;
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
