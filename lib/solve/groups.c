/* From the pilot's blobs to the image. Thresholding lets each unknown in and round a blob depart
 * from it only where the rows still call for that, or a bound does. */
#include "solve/gist.h"

#include "core/dense.h"
#include "solve/threshold.h"

#include <string.h>

/* A blob's unknowns are free out to this many radii, and this uncertain relative to its height. */
static const double MARGIN = 1.5, FREEDOM = 0.3;

/* Arrays over all unknowns. */
typedef struct {
    double *image;         /* of the blobs */
    double *inside;        /* the same with heights of 1 */
    double *variance;      /* of the true image about it, times the unknown's size */
    double *lower, *upper; /* the sums of the negative and of the positive heights nearby */
} guide;

typedef struct {
    int64_t count;
    const int64_t *groups;
    double *profile;
    double size;
} footprint;

static dosi_status measure(dsi_pool *pool, const dosi_basis *basis, const double *shape,
                           double scale, footprint *f)
{
    f->groups = dsi_blob_cover(pool, basis, shape, scale, &f->count);
    f->profile = DSI_NEW(pool, double, f->count);
    DSI_TRY(dsi_pool_check(pool));
    f->size = dsi_blob_profile(basis, shape, f->count, f->groups, f->profile);
    return DOSI_OK;
}

/* A blob that is too high for its bounds keeps its amount and grows wider. */
static dosi_status widen(dsi_pool *pool, const dsi_problem *problem, dsi_blob *blob)
{
    const dosi_basis *basis = problem->system->basis;
    footprint f;
    DSI_TRY(measure(pool, basis, blob->shape, 1, &f));
    double excess = 1;
    for (int64_t k = 0; k < problem->system->components; k++) {
        const double height = blob->amounts[k] / f.size;
        if (height != 0)
            excess = fmax(excess, height / dsi_clamp(height, problem->limits[k].lower,
                                                     problem->limits[k].upper));
    }
    blob->shape[basis->mesh->dimension] += log(excess) / basis->mesh->dimension;
    return DOSI_OK;
}

static dosi_status draw_blob(dsi_pool *pool, const dsi_problem *problem, dsi_blob blob,
                             const guide *g)
{
    const dsi_system *system = problem->system;
    footprint f;
    DSI_TRY(widen(pool, problem, &blob));
    DSI_TRY(measure(pool, system->basis, blob.shape, MARGIN, &f));
    for (int64_t k = 0; k < system->components; k++) {
        const double height = blob.amounts[k] / f.size;
        for (int64_t i = 0; height != 0 && i < f.count; i++) {
            const int64_t at = k * system->groups + f.groups[i];
            g->image[at] += blob.amounts[k] * f.profile[i];
            g->inside[at] = fmax(g->inside[at], f.size * f.profile[i]);
            g->variance[at] += FREEDOM * FREEDOM * height * height * f.size;
            (height > 0 ? g->upper : g->lower)[at] += height;
        }
    }
    return DOSI_OK;
}

/* As in the paper, the weight over the normalised energy of the unknown's group; but at most twice
 * the weight, and in the units of the unknown's column. */
static double threshold_of(const dosi_gist *gist, const guide *g, double mimicry, int64_t unknown)
{
    const dsi_system *system = gist->problem.system;
    const int64_t k = unknown / system->groups, group = unknown % system->groups;
    const int64_t neighbours =
        system->basis->neighbour_start[group + 1] - system->basis->neighbour_start[group];
    const double energy =
        dsi_group_energy(system->basis, gist->beta, g->inside + k * system->groups, group) /
        (1 + gist->beta * (double)neighbours);
    return hypot(gist->problem.weights[k], mimicry) * system->norms[unknown] * 2 / (1 + energy);
}

static dosi_status settle(dsi_pool *pool, dosi_gist *gist, const guide *g, double unit,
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
    double *lower = DSI_NEW(pool, double, count), *upper = DSI_NEW(pool, double, count);
    double *values = DSI_NEW(pool, double, count);
    DSI_TRY(dsi_pool_check(pool));
    const double mimicry = problem->systematic_error * dsi_norm(b, system->rows);
    for (int64_t i = 0, at = 0; i < system->unknowns; i++) {
        if (!(g->variance[i] > 0))
            continue;
        const dsi_limits *limits = &problem->limits[i / system->groups];
        unknowns[at] = i;
        scales[at] = sqrt(g->variance[i] / system->basis->sizes[i % system->groups]);
        stiffness[at] = unit * unit / (scales[at] * scales[at]);
        threshold[at] = threshold_of(gist, g, mimicry, i);
        lower[at] = fmax(g->lower[i], limits->lower);
        upper[at] = fmin(g->upper[i], limits->upper);
        centre[at] = values[at] = g->image[i];
        at++;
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

dosi_status dsi_groups_draw(dosi_gist *gist, double unit, const double *b, double *x)
{
    const int64_t unknowns = gist->problem.system->unknowns;
    dsi_pool pool = {0};
    const guide g = {
        .image = memset(x, 0, (size_t)unknowns * sizeof *x),
        .inside = DSI_NEW(&pool, double, unknowns),
        .variance = DSI_NEW(&pool, double, unknowns),
        .lower = DSI_NEW(&pool, double, unknowns),
        .upper = DSI_NEW(&pool, double, unknowns),
    };
    dosi_status status = dsi_pool_check(&pool);
    for (int j = 0; status == DOSI_OK && j < gist->blobs.count; j++)
        status = draw_blob(&pool, &gist->problem, gist->blobs.items[j], &g);
    if (status == DOSI_OK && !gist->scout && gist->blobs.count > 0)
        status = settle(&pool, gist, &g, unit, b, x);
    dsi_pool_free(&pool);
    return status;
}
