/* A stepwise search. Each blob and each amount has a price, and a move (a new blob, a split, an
 * amount added or taken away) stands if, after refitting, the energy has fallen by more than its
 * price. */
#include "solve/pilot.h"

#include "core/dense.h"

#include <math.h>
#include <string.h>

enum {
    FEWEST_GROUPS = 40,
    PEAKS = 4,       /* places tried for each new blob */
    SECOND_TRIES = 2 /* of those, how many are refitted before giving up */
};

/* Forecasts are linear, so a blob is tried, or tried without, on less than its price in full. */
static const double WORTH_A_TRIAL = 0.6, DROP_ALLOWANCE = 2;
/* The log stretch from which a blob may be two: one axis is 1.6 times another. */
static const double LONG_STRETCH = 0.25;
/* The gains of energy at which a trial, and the final fit, stop. */
static const double ROUGH_FIT = 1, CLOSE_FIT = 0.02;

bool dsi_pilot_possible(const dsi_system *system)
{
    return system->basis && system->groups >= FEWEST_GROUPS &&
           system->components <= DSI_BLOB_COMPONENTS;
}

/* The energy with all prices, when the error is judged from `misfit`. */
static double cost(const dsi_evidence *evidence, const dsi_fit *fit, double misfit)
{
    const double unit = dsi_evidence_unit(evidence, dsi_evidence_error(evidence, misfit));
    double sum = dsi_fit_energy(evidence, fit, unit);
    for (int j = 0; j < fit->blobs.count; j++)
        sum += dsi_evidence_blob_price(evidence, misfit) +
               dsi_evidence_amounts_price(evidence, misfit, fit->blobs.items[j].amounts);
    return sum;
}

/* Keeps the cheaper of the two in *fit and frees the other. */
static bool keep_cheaper(const dsi_evidence *evidence, dsi_fit **fit, dsi_fit *trial)
{
    const double misfit = fmin((*fit)->misfit, trial->misfit);
    const bool better = cost(evidence, trial, misfit) < cost(evidence, *fit, misfit) - CLOSE_FIT;
    dsi_fit_free(better ? *fit : trial);
    if (better)
        *fit = trial;
    return better;
}

/* *fit is set, and is the caller's to free, even if refining fails. */
static dosi_status refit(const dsi_evidence *evidence, const dsi_blobs *blobs, dsi_fit **fit)
{
    DSI_TRY(dsi_fit_create(evidence, blobs, fit));
    return dsi_fit_refine(evidence, ROUGH_FIT, fit);
}

/* A tangent with its factor, to tell what a move would gain once the other parameters adapt. */
typedef struct {
    dsi_tangent tangent;
    double *factor, *overlap, *solved;
} forecast;

static dosi_status forecast_form(const dsi_evidence *evidence, dsi_fit *fit, forecast *f)
{
    DSI_TRY(dsi_tangent_form(evidence, fit, &f->tangent));
    const int n = f->tangent.count;
    f->factor = DSI_NEW2(&f->tangent.pool, double, n, n);
    f->overlap = DSI_NEW(&f->tangent.pool, double, n);
    f->solved = DSI_NEW(&f->tangent.pool, double, n);
    DSI_TRY(dsi_pool_check(&f->tangent.pool));
    return dsi_tangent_factor(&f->tangent, 0, f->factor);
}

/* overlap' inverse(normal) overlap, leaving inverse(normal) overlap in `solved`. */
static double explained(forecast *f)
{
    const int n = f->tangent.count;
    memcpy(f->solved, f->overlap, (size_t)n * sizeof *f->solved);
    dsi_cholesky_solve(n, f->factor, 1, f->solved);
    return dsi_dot(f->overlap, f->solved, n);
}

/* The energy that an amount with this column would gain; 0 if the bounds forbid its sign. */
static double forecast_gain(forecast *f, const dsi_limits *limits, const double *column,
                            const double *residual, int64_t rows)
{
    const dsi_tangent *tangent = &f->tangent;
    const double scale = 1 / (tangent->unit * tangent->unit);
    for (int a = 0; a < tangent->count; a++)
        f->overlap[a] =
            tangent->free[a] ? scale * dsi_dot(tangent->jacobian + a * rows, column, rows) : 0;
    const double whole = scale * dsi_dot(column, column, rows);
    const double novel = whole - explained(f);
    const double slope = scale * dsi_dot(column, residual, rows) -
                         dsi_dot(f->solved, tangent->slope, tangent->count);
    if (!(novel > 1e-9 * whole) || (slope > 0 ? limits->upper <= 0 : limits->lower >= 0))
        return 0;
    return slope * slope / novel;
}

/* The energy that the free parameter `at` would lose if its value were set to 0. */
static double forecast_loss(forecast *f, int at, double value)
{
    memset(f->overlap, 0, (size_t)f->tangent.count * sizeof *f->overlap);
    f->overlap[at] = 1;
    return value * value / explained(f);
}

/* What a blob costs with an amount of this component, over what it costs without. */
static double price_of_amount(const dsi_evidence *evidence, double misfit, dsi_blob blob,
                              int64_t component)
{
    blob.amounts[component] = 1;
    const double with = dsi_evidence_amounts_price(evidence, misfit, blob.amounts);
    blob.amounts[component] = 0;
    return with - dsi_evidence_amounts_price(evidence, misfit, blob.amounts);
}

/* Switches the amount whose forecast is best. Returns false if none is worth a trial. */
static bool best_switch(const dsi_evidence *evidence, const dsi_fit *fit, forecast *f,
                        dsi_blobs *switched)
{
    const dsi_problem *problem = evidence->problem;
    const int64_t components = problem->system->components, rows = problem->system->rows;
    double best = 0, *choice = NULL;
    *switched = fit->blobs;
    for (int j = 0; j < switched->count; j++) {
        double *amounts = switched->items[j].amounts;
        int held = 0;
        for (int64_t k = 0; k < components; k++)
            held += amounts[k] != 0;
        for (int64_t k = 0; k < components; k++) {
            const double price = price_of_amount(evidence, fit->misfit, fit->blobs.items[j], k);
            const int at = (int)((j + 1) * f->tangent.stride - components + k);
            const double profit =
                amounts[k] == 0
                    ? forecast_gain(f, &problem->limits[k], fit->patches[j].columns + k * rows,
                                    fit->residual, rows) -
                          price
                    : price +
                          (held == 1
                               ? DROP_ALLOWANCE * dsi_evidence_blob_price(evidence, fit->misfit)
                               : 0) -
                          forecast_loss(f, at, amounts[k]);
            if (profit > best) {
                best = profit;
                choice = &amounts[k];
            }
        }
    }
    if (choice)
        *choice = *choice == 0;
    return choice != NULL;
}

/* Switches amounts on and off for as long as that pays. */
static dosi_status settle_amounts(const dsi_evidence *evidence, dsi_fit **fit)
{
    for (bool changed = true; changed && (*fit)->blobs.count > 0 && isfinite((*fit)->misfit);) {
        forecast f;
        dsi_blobs switched;
        dosi_status status = forecast_form(evidence, *fit, &f);
        changed = status == DOSI_OK && best_switch(evidence, *fit, &f, &switched);
        dsi_pool_free(&f.tangent.pool);
        dsi_fit *trial = NULL;
        if (changed)
            status = refit(evidence, &switched, &trial);
        if (status != DOSI_OK) {
            dsi_fit_free(trial);
            return status;
        }
        changed = changed && keep_cheaper(evidence, fit, trial);
    }
    return DOSI_OK;
}

typedef struct {
    dsi_blob blob;
    double gain;
} candidate;

/* How well each group's best column lines up with the residual. */
static dosi_status score_groups(const dsi_evidence *evidence, const double *residual,
                                double *scores)
{
    dsi_system *system = evidence->problem->system;
    DSI_TRY(dsi_view_adjoint(&system->all, residual, scores));
    for (int64_t group = 0; group < system->groups; group++) {
        double best = 0;
        for (int64_t k = 0; k < system->components; k++) {
            const dsi_limits *limits = &evidence->problem->limits[k];
            const double slope = scores[k * system->groups + group];
            if (slope > 0 ? limits->upper > 0 : slope < 0 && limits->lower < 0)
                best = fmax(best, fabs(slope) / dsi_system_reach(system, k, group));
        }
        scores[group] = best;
    }
    return DOSI_OK;
}

/* A round blob at the best score, round which the scores are then cleared. */
static bool next_peak(const dsi_evidence *evidence, double *scores, dsi_blob *blob)
{
    const dosi_basis *basis = evidence->problem->system->basis;
    const int dimension = basis->mesh->dimension;
    int64_t peak = 0;
    for (int64_t group = 1; group < basis->group_count; group++)
        peak = scores[group] > scores[peak] ? group : peak;
    if (!(scores[peak] > 0))
        return false;
    *blob = dsi_blob_round(dimension, basis->centres + peak * dimension, evidence->radius);
    for (int64_t k = 0; k < evidence->problem->system->components; k++)
        blob->amounts[k] = 1;
    const double clear = 2 * evidence->radius;
    for (int64_t group = 0; group < basis->group_count; group++) {
        double square = 0;
        for (int i = 0; i < dimension; i++) {
            const double offset = basis->centres[group * dimension + i] - blob->shape[i];
            square += offset * offset;
        }
        if (square <= clear * clear)
            scores[group] = 0;
    }
    return true;
}

static dosi_status rate_candidate(const dsi_evidence *evidence, const dsi_fit *fit, forecast *f,
                                  candidate *c)
{
    const dsi_system *system = evidence->problem->system;
    dsi_pool pool = {0};
    dsi_patch patch = {0};
    const dosi_status status = dsi_patch_lay(&pool, system, &c->blob, &patch);
    c->gain = 0;
    for (int64_t k = 0; status == DOSI_OK && patch.columns && k < system->components; k++)
        c->gain = fmax(c->gain, forecast_gain(f, &evidence->problem->limits[k],
                                              patch.columns + k * system->rows, fit->residual,
                                              system->rows));
    dsi_view_close(&patch.view);
    dsi_pool_free(&pool);
    return status;
}

/* Fills `candidates` [PEAKS], the most promising first. */
static dosi_status nominate(const dsi_evidence *evidence, dsi_fit *fit, forecast *f,
                            candidate *candidates)
{
    DSI_TRY(forecast_form(evidence, fit, f));
    double *scores = DSI_NEW(&f->tangent.pool, double, evidence->problem->system->unknowns);
    DSI_TRY(dsi_pool_check(&f->tangent.pool));
    DSI_TRY(score_groups(evidence, fit->residual, scores));
    candidate next;
    for (int count = 0; count < PEAKS && next_peak(evidence, scores, &next.blob); count++) {
        DSI_TRY(rate_candidate(evidence, fit, f, &next));
        int at = count;
        for (; at > 0 && candidates[at - 1].gain < next.gain; at--)
            candidates[at] = candidates[at - 1];
        candidates[at] = next;
    }
    return DOSI_OK;
}

/* Refits these blobs, and keeps them in *fit if that pays. */
static dosi_status try_blobs(const dsi_evidence *evidence, const dsi_blobs *blobs, dsi_fit **fit,
                             bool *kept)
{
    dsi_fit *trial = NULL;
    dosi_status status = refit(evidence, blobs, &trial);
    if (status == DOSI_OK)
        status = settle_amounts(evidence, &trial);
    if (status == DOSI_OK)
        *kept = keep_cheaper(evidence, fit, trial);
    else
        dsi_fit_free(trial);
    return status;
}

/* One long blob fits two neighbours so well that no new blob gains anything beside it. */
static dosi_status split_blob(const dsi_evidence *evidence, dsi_fit **fit, bool *added)
{
    const int dimension = evidence->problem->system->basis->mesh->dimension;
    for (int j = 0; !*added && j < (*fit)->blobs.count; j++) {
        dsi_blobs more = (*fit)->blobs;
        const double *stretch = more.items[j].shape + dimension + 1;
        if (dsi_norm(stretch, dsi_blob_parameters(dimension) - dimension - 1) < LONG_STRETCH)
            continue;
        DSI_TRY(dsi_blob_split(dimension, &more.items[j], &more.items[more.count++]));
        DSI_TRY(try_blobs(evidence, &more, fit, added));
    }
    return DOSI_OK;
}

/* Makes blob j into a round one of the usual size for each component that it holds. Returns false
 * if it holds only one, or there is no room. */
static bool separate(const dsi_evidence *evidence, int j, dsi_blobs *blobs)
{
    const int dimension = evidence->problem->system->basis->mesh->dimension;
    const dsi_blob whole = blobs->items[j];
    int parts = 0;
    for (int64_t k = 0; k < evidence->problem->system->components; k++) {
        if (whole.amounts[k] == 0)
            continue;
        if (parts > 0 && blobs->count == DSI_MAX_BLOBS)
            return false;
        dsi_blob *part = &blobs->items[parts++ == 0 ? j : blobs->count++];
        *part = dsi_blob_round(dimension, whole.shape, evidence->radius);
        part->amounts[k] = whole.amounts[k];
    }
    return parts > 1;
}

/* One broad blob of several components likewise fits a feature of each, however far apart. */
static dosi_status separate_blob(const dsi_evidence *evidence, dsi_fit **fit, bool *added)
{
    for (int j = 0; !*added && j < (*fit)->blobs.count; j++) {
        dsi_blobs more = (*fit)->blobs;
        if (separate(evidence, j, &more))
            DSI_TRY(try_blobs(evidence, &more, fit, added));
    }
    return DOSI_OK;
}

static dosi_status add_blob(const dsi_evidence *evidence, dsi_fit **fit, bool *added)
{
    forecast f;
    candidate candidates[PEAKS] = {0};
    dosi_status status = nominate(evidence, *fit, &f, candidates);
    dsi_pool_free(&f.tangent.pool);
    for (int i = 0; status == DOSI_OK && !*added && i < SECOND_TRIES; i++) {
        if (candidates[i].gain < WORTH_A_TRIAL * dsi_evidence_blob_price(evidence, (*fit)->misfit))
            break;
        dsi_blobs more = (*fit)->blobs;
        more.items[more.count++] = candidates[i].blob;
        status = try_blobs(evidence, &more, fit, added);
    }
    return status;
}

static dosi_status search(const dsi_evidence *evidence, int most, const dsi_blobs *start,
                          dsi_fit **fit)
{
    DSI_TRY(refit(evidence, start, fit));
    if (!isfinite((*fit)->misfit)) {
        /* The blobs of a warm start came from another mesh. */
        dsi_fit_free(*fit);
        *fit = NULL;
        DSI_TRY(dsi_fit_create(evidence, &(dsi_blobs){0}, fit));
    }
    DSI_TRY(settle_amounts(evidence, fit));
    bool added = true;
    for (int round = 0; added && round < 2 * most; round++) {
        DSI_TRY(dsi_progress_report(&evidence->problem->progress, "finding features",
                                    round / (round + 3.0)));
        added = false;
        if ((*fit)->blobs.count < most)
            DSI_TRY(add_blob(evidence, fit, &added));
        DSI_TRY(separate_blob(evidence, fit, &added));
        if ((*fit)->blobs.count < most)
            DSI_TRY(split_blob(evidence, fit, &added));
    }
    return dsi_fit_refine(evidence, CLOSE_FIT, fit);
}

dosi_status dsi_pilot_search(const dsi_evidence *evidence, int most, dsi_blobs *blobs,
                             double *misfit)
{
    dsi_fit *fit = NULL;
    const dosi_status status = search(evidence, most, blobs, &fit);
    if (status == DOSI_OK) {
        *blobs = fit->blobs;
        *misfit = fit->misfit;
    }
    dsi_fit_free(fit);
    return status;
}
