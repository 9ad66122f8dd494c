#include "solve/compact.h"

#include "core/dense.h"
#include "solve/blob_fit.h"

#include <string.h>

enum {
    PLACES = 2 /* tried for a new blob */
};

/* The gains in cost at which a trial, and the final fit, stop. */
static const double ROUGH_FIT = 0.5, CLOSE_FIT = 0.01;

/* The mean square by which a unit of stretch moves an edge, over the square radius. */
static const double STRETCH_BLUR = 0.3;

/* A profile that is less likely than this is left out. */
static const double SURE = 0.15;

/* Blobs whose places and radii differ by less than this share of a radius are one. */
static const double TWINS = 0.6;

typedef struct {
    dsi_blob_fit fit;
    dsi_blobs best;
    double cost;
    double *scores; /* [cells] */
} search;

/* Switches the amount that is foreseen to gain most. */
static bool switch_amount(dsi_blob_fit *fit, dsi_blobs *blobs)
{
    double least = dsi_blob_fit_foresee(fit, blobs) - ROUGH_FIT, *choice = NULL;
    for (int a = 0; a < blobs->count * fit->components; a++) {
        double *amount = &blobs->items[a / fit->components].amounts[a % fit->components];
        const double kept = *amount;
        *amount = kept == 0 && fit->problem->spreads[a % fit->components] > 0;
        const double cost = dsi_blob_fit_foresee(fit, blobs);
        *amount = kept;
        choice = cost < least ? amount : choice;
        least = fmin(least, cost);
    }
    if (choice)
        *choice = *choice == 0;
    return choice != NULL;
}

static bool are_twins(const dsi_blob_fit *fit, const dsi_blob *a, const dsi_blob *b)
{
    const int dimension = fit->cells->dimension;
    const double square = pow(exp(a->shape[dimension]) - exp(b->shape[dimension]), 2) +
                          dsi_square_distance(dimension, a->shape, b->shape);
    bool shared = false;
    for (int k = 0; k < fit->components; k++)
        shared = shared || a->amounts[k] * b->amounts[k] > 0;
    return shared && sqrt(square) < TWINS * exp(fmin(a->shape[dimension], b->shape[dimension]));
}

/* To first order, blobs that coincide can move apart for nothing, so they seem cheaper than one. */
static bool has_twins(const dsi_blob_fit *fit, const dsi_blobs *blobs)
{
    for (int i = 1; i < blobs->count; i++)
        for (int j = 0; j < i; j++)
            if (are_twins(fit, &blobs->items[i], &blobs->items[j]))
                return true;
    return false;
}

/* Fits these blobs, and keeps them if that pays. */
static bool try_blobs(search *s, dsi_blobs blobs)
{
    double cost = dsi_blob_fit_refine(&s->fit, ROUGH_FIT, &blobs);
    for (dsi_blobs other = blobs; isfinite(cost) && switch_amount(&s->fit, &other);) {
        const double next = dsi_blob_fit_refine(&s->fit, ROUGH_FIT, &other);
        if (!(next < cost))
            break;
        blobs = other;
        cost = next;
    }
    if (!(cost < s->cost - ROUGH_FIT) || has_twins(&s->fit, &blobs))
        return false;
    s->best = blobs;
    s->cost = cost;
    return true;
}

/* What an amount in each cell would gain. */
static void score_cells(search *s)
{
    dsi_blob_fit *fit = &s->fit;
    dsi_blobs blobs = s->best;
    dsi_blob_fit_refine(fit, INFINITY, &blobs);
    for (int64_t c = 0; c < fit->cells->count; c++) {
        s->scores[c] = 0;
        for (int k = 0; fit->cells->zones[c] == DSI_ZONE_MAIN && k < fit->components; k++) {
            const double *column = fit->columns + (c * fit->components + k) * fit->rank;
            const double slope = dsi_dot(column, fit->residual, fit->rank);
            const double prior = pow(fit->cells->basis->sizes[c] / fit->problem->spreads[k], 2);
            if (slope > 0 ? fit->problem->limits[k].upper > 0 : fit->problem->limits[k].lower < 0)
                s->scores[c] = fmax(s->scores[c],
                                    slope * slope / (dsi_dot(column, column, fit->rank) + prior));
        }
    }
}

static bool add_blob(search *s)
{
    const dsi_cells *cells = s->fit.cells;
    const double radius = s->fit.problem->space->domain.radius;
    score_cells(s);
    for (int place = 0; place < PLACES; place++) {
        int64_t peak = 0;
        for (int64_t c = 1; c < cells->count; c++)
            peak = s->scores[c] > s->scores[peak] ? c : peak;
        if (!(s->scores[peak] > 1))
            break;
        dsi_blobs more = s->best;
        dsi_blob *blob = &more.items[more.count++];
        *blob = dsi_blob_round(cells->dimension, cells->basis->centres + peak * cells->dimension,
                               radius);
        for (int k = 0; k < s->fit.components; k++)
            blob->amounts[k] = s->fit.problem->spreads[k] > 0;
        if (try_blobs(s, more))
            return true;
        const int64_t count =
            dsi_blob_cover(cells->basis, NULL, blob->shape, radius, s->fit.covered);
        for (int64_t i = 0; i < count; i++)
            s->scores[s->fit.covered[i]] = 0;
    }
    return false;
}

/* One broad blob of several components fits a feature of each, however far apart, so well that no
 * new blob gains anything beside it. */
static bool separate_blob(search *s, int j)
{
    dsi_blobs more = s->best;
    const dsi_blob whole = more.items[j];
    int parts = 0;
    for (int k = 0; k < s->fit.components; k++) {
        if (whole.amounts[k] == 0)
            continue;
        if (parts > 0 && more.count == DSI_MAX_BLOBS)
            return false;
        dsi_blob *part = &more.items[parts++ == 0 ? j : more.count++];
        *part = dsi_blob_round(s->fit.cells->dimension, whole.shape,
                               s->fit.problem->space->domain.radius);
        part->amounts[k] = whole.amounts[k];
    }
    return parts > 1 && try_blobs(s, more);
}

/* One long blob likewise fits two neighbours. */
static bool split_blob(search *s, int j)
{
    dsi_blobs more = s->best;
    if (more.count == DSI_MAX_BLOBS)
        return false;
    dsi_blob_split(s->fit.cells->dimension, &more.items[j], &more.items[more.count++]);
    return try_blobs(s, more);
}

/* Tries a move on the two blobs with the greatest size, or with the greatest stretch. */
static bool reshape(search *s, bool split)
{
    const int dimension = s->fit.cells->dimension;
    dsi_keyed order[DSI_MAX_BLOBS];
    for (int j = 0; j < s->best.count; j++) {
        const double *shape = s->best.items[j].shape + dimension;
        order[j] = (dsi_keyed){
            -(split ? dsi_norm(shape + 1, s->fit.shapes - dimension - 1) : shape[0]), j};
    }
    dsi_sort_keyed(order, s->best.count);
    for (int i = 0; i < s->best.count && i < PLACES; i++)
        if (split ? split_blob(s, order[i].index) : separate_blob(s, order[i].index))
            return true;
    return false;
}

/* Tries the other profile on each of a few blobs, before more are added to mend its flanks. */
static void change_profiles(search *s)
{
    for (int j = 0; j < s->best.count && s->best.count <= PLACES + 1; j++) {
        dsi_blobs other = s->best;
        other.items[j].shape[DSI_BLOB_SOFT] = 1 - other.items[j].shape[DSI_BLOB_SOFT];
        try_blobs(s, other);
    }
}

/* An edge is seldom resolved, so each profile counts as far as the rows support it. */
static void weigh_profiles(search *s)
{
    for (int j = 0; j < s->best.count; j++) {
        dsi_blob *blob = &s->best.items[j];
        dsi_blobs other = s->best;
        const double soft = blob->shape[DSI_BLOB_SOFT];
        other.items[j].shape[DSI_BLOB_SOFT] = 1 - soft;
        dsi_blobs same = s->best;
        const double loss = dsi_blob_fit_refine(&s->fit, INFINITY, &other) -
                            dsi_blob_fit_refine(&s->fit, INFINITY, &same);
        const double doubt = 1 / (1 + exp(loss / 2));
        blob->softness = dsi_clamp((fabs(soft - doubt) - SURE) / (1 - 2 * SURE), 0, 1);
    }
}

static bool remove_blob(search *s)
{
    for (int j = 0; s->best.count > 1 && j < s->best.count; j++) {
        dsi_blobs fewer = s->best;
        fewer.items[j] = fewer.items[--fewer.count];
        if (try_blobs(s, fewer))
            return true;
    }
    return false;
}

static dosi_status run(search *s, dsi_pool *pool, dsi_compact *compact)
{
    s->scores = DSI_NEW(&s->fit.pool, double, s->fit.cells->count);
    DSI_TRY(dsi_pool_check(&s->fit.pool));
    s->cost = dsi_dot(s->fit.rows, s->fit.rows, s->fit.rank);
    const bool fresh = compact->blobs.count == 0;
    if (!fresh)
        try_blobs(s, compact->blobs);
    bool grow = true;
    for (int round = 0; grow && round < 2 * DSI_MAX_BLOBS; round++) {
        DSI_TRY(dsi_progress_report(s->fit.problem->progress, "finding features",
                                    round / (round + 3.0)));
        change_profiles(s);
        grow = s->best.count < DSI_MAX_BLOBS && add_blob(s);
        grow = (((round < 2 && fresh) || !grow) && (reshape(s, false) || reshape(s, true))) ||
               grow || (s->best.count < 6 && remove_blob(s));
    }
    weigh_profiles(s);
    compact->blobs = s->best;
    if (!isfinite(dsi_blob_fit_refine(&s->fit, CLOSE_FIT, &compact->blobs)))
        compact->blobs.count = 0;
    const int size = compact->size = dsi_blob_fit_size(&s->fit, &compact->blobs);
    compact->price = dsi_blob_fit_shape_cost(&s->fit, &compact->blobs) / 2;
    compact->steps += s->fit.steps;
    compact->root = DSI_NEW2(pool, double, size, size);
    DSI_TRY(dsi_pool_check(pool));
    for (int i = 0; i < size; i++)
        for (int j = 0; j <= i; j++)
            compact->root[i * size + j] = s->fit.factor[j * size + i];
    dsi_invert_lower(size, compact->root);
    const int dimension = s->fit.cells->dimension;
    for (int j = 0; j < compact->blobs.count; j++) {
        dsi_blob *blob = &compact->blobs.items[j];
        const double *root =
            compact->root + compact->blobs.count * s->fit.components + j * s->fit.shapes;
        double square = 0;
        for (int i = 0; i < size; i++)
            for (int p = 0; p < s->fit.shapes; p++)
                square += pow(root[i * size + p], 2) * (p < dimension
                                                            ? 1.0 / dimension
                                                            : (p == dimension ? 1 : STRETCH_BLUR) *
                                                                  exp(2 * blob->shape[dimension]));
        blob->blur = sqrt(square);
    }
    return DOSI_OK;
}

dosi_status dsi_compact_fit(dsi_pool *pool, const dsi_compact_problem *problem,
                            dsi_compact *compact)
{
    search s = {0};
    dosi_status status = dsi_blob_fit_open(problem, &s.fit);
    if (status == DOSI_OK)
        status = run(&s, pool, compact);
    dsi_pool_free(&s.fit.pool);
    return status;
}

static int64_t lay(const dsi_cells *cells, const dsi_blob *blob, int32_t *covered, double *profile)
{
    const double edge = DSI_BLOB_EDGE * cells->width;
    const int64_t count = dsi_blob_cover(cells->basis, cells->zones, blob->shape, edge, covered);
    return dsi_blob_profile(cells->basis, blob->shape, edge, count, covered, profile) > 0 ? count
                                                                                          : 0;
}

dosi_status dsi_compact_atoms(dsi_pool *pool, const dsi_space *space, const dsi_blobs *blobs,
                              dsi_atoms *atoms)
{
    *atoms = (dsi_atoms){0};
    int32_t *covered = DSI_NEW(pool, int32_t, space->cells.count);
    double *profile = DSI_NEW(pool, double, space->cells.count);
    DSI_TRY(dsi_pool_check(pool));
    for (int j = 0; j < blobs->count; j++) {
        dsi_sparse_begin(pool, &atoms->shapes);
        for (int64_t i = 0, count = lay(&space->cells, &blobs->items[j], covered, profile);
             i < count; i++)
            dsi_sparse_put(pool, &atoms->shapes, covered[i], profile[i]);
    }
    DSI_TRY(dsi_pool_check(pool));
    return dsi_atoms_project(pool, space, atoms);
}

dosi_status dsi_compact_draw(const dsi_space *space, const dsi_compact *compact, dsi_random *random,
                             int64_t count, int64_t stride, double *draws)
{
    const int64_t n = space->reduced.components, amounts = compact->blobs.count * n;
    const int shapes = dsi_blob_parameters(space->cells.dimension);
    dsi_pool pool = {0};
    int32_t *covered = DSI_NEW(&pool, int32_t, space->cells.count);
    double *profile = DSI_NEW(&pool, double, space->cells.count),
           *change = DSI_NEW(&pool, double, compact->size);
    const dosi_status status = dsi_pool_check(&pool);
    for (int64_t draw = 0; status == DOSI_OK && draw < count; draw++) {
        /* With no noise of their own, the amounts only follow the shapes. */
        for (int a = 0; a < compact->size; a++)
            change[a] = a < amounts ? 0 : dsi_random_normal(random);
        dsi_whiten(1, compact->size, compact->root, true, 1, change);
        for (int j = 0; j < 2 * compact->blobs.count; j++) {
            dsi_blob blob = compact->blobs.items[j / 2];
            if (j % 2)
                blob.shape[DSI_BLOB_SOFT] = dsi_random_uniform(random) < blob.softness;
            for (int p = 0; j % 2 && p < shapes; p++)
                blob.shape[p] += change[amounts + j / 2 * shapes + p];
            for (int64_t k = 0; k < n; k++)
                blob.amounts[k] =
                    j % 2 ? blob.amounts[k] + change[j / 2 * n + k] : -blob.amounts[k];
            for (int64_t i = 0, cells = lay(&space->cells, &blob, covered, profile); i < cells * n;
                 i++)
                draws[(covered[i / n] * n + i % n) * stride + draw] +=
                    blob.amounts[i % n] * profile[i / n];
        }
    }
    dsi_pool_free(&pool);
    return status;
}
