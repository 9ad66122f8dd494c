/* A run's image and bulk as whole amounts. */
#include "recon/recon.h"

#include "bulk/absolute.h"
#include "core/dense.h"
#include "core/handle.h"
#include "image/image.h"

typedef struct {
    dsi_pool pool;
    const dsi_run *run;
    const dsi_solution *solution;
    dosi_basis *regions;
    dosi_image *changes, *deviations;
    dsi_keyed *order; /* [elements] */
    double *shares;   /* [groups] */
} task;

/* The group of an element, if the probe sees component k there; else -1. */
static int32_t seen_group(const task *t, int64_t k, int32_t element)
{
    const dsi_unknowns *u = &t->run->unknowns;
    const int32_t g = u->basis->groups[element];
    return g >= 0 && ((u->zones && u->zones[g] >= DSI_ZONE_EVEN) ||
                      t->solution->linear->visibility[k * u->groups + g] >= DSI_BLIND)
               ? g
               : -1;
}

/* A region's bulk includes the median change where the probe sees it. That replaces the image
 * where the probe is blind, or `everywhere`. */
static dosi_status level_region(task *t, int64_t k, int64_t region, bool everywhere)
{
    const int32_t *first = t->regions->members + t->regions->member_start[region],
                  *end = t->regions->members + t->regions->member_start[region + 1];
    const double *sizes = t->changes->mesh->sizes;
    double *changes = t->changes->components[k].values, size = 0, median = 0, deviation = 0;
    int64_t count = 0;
    for (const int32_t *e = first; e < end; e++) {
        if (seen_group(t, k, *e) >= 0) {
            t->order[count++] = (dsi_keyed){changes[*e], *e};
            size += sizes[*e];
        }
    }
    dsi_sort_keyed(t->order, count);
    for (int64_t g = 0; g < t->run->unknowns.groups; g++)
        t->shares[g] = 0;
    double below = 0;
    for (const dsi_keyed *item = t->order; item < t->order + count; item++) {
        median = below < size / 2 ? item->key : median;
        below += sizes[item->index];
        t->shares[seen_group(t, k, item->index)] += sizes[item->index] / size;
    }
    DSI_TRY(dsi_doubt_sum(t->solution->linear->space, &t->solution->posterior, k, t->shares,
                          &deviation));
    for (const int32_t *e = first; e < end; e++) {
        changes[*e] = everywhere || seen_group(t, k, *e) < 0 ? median : changes[*e];
        if (everywhere && count > 0)
            t->deviations->components[k].values[*e] = deviation;
    }
    return DOSI_OK;
}

/* Of the errors of HbO and HbR on each element, from the posterior's draws. */
static void correlate(const task *t, double *correlations)
{
    const dsi_unknowns *u = &t->run->unknowns;
    const dsi_posterior *posterior = &t->solution->posterior;
    const int64_t count = posterior->count;
    int64_t pair[2];
    if (!dsi_absolute_find_haemoglobin(t->run->request.spectra, pair))
        return;
    for (int64_t e = 0; e < t->changes->mesh->element_count; e++) {
        const int32_t g = u->basis->groups[e],
                      cell = g < 0 ? -1 : t->solution->linear->space->cells.of_group[g];
        if (cell < 0)
            continue;
        const double *oxy = posterior->draws + (cell * u->components + pair[0]) * count,
                     *deoxy = posterior->draws + (cell * u->components + pair[1]) * count;
        correlations[e] =
            dsi_dot(oxy, deoxy, count) / (dsi_norm(oxy, count) * dsi_norm(deoxy, count) + 1e-300);
    }
}

/* What was found of the bulk beside the image; NULL if nothing was, or if free functions of the
 * distance could have stood in for it. */
static const double *shifts_of(const dsi_solution *solution)
{
    const dsi_terms *terms = &solution->linear->terms;
    const double *shifts = NULL;
    for (int i = 0; i < terms->model.term_count; i++) {
        const dsi_error_term *term = &terms->model.terms[i];
        if (terms->causes[i] == DSI_MESH && term->kind == DSI_SHARED)
            return NULL;
        if (terms->causes[i] == DSI_BULK && term->kind == DSI_KNOWN)
            shifts = solution->errors.amounts + term->first;
    }
    return shifts;
}

static dosi_status derive(task *t, bool bulk, dosi_image **values, dosi_image **deviations)
{
    const dsi_run *run = t->run;
    const dsi_unknowns *u = &run->unknowns;
    const dosi_mesh *mesh = run->request.settings.boundary == DOSI_BOUNDARY_FIT
                                ? run->body.basis->mesh
                                : run->request.mesh;
    double *errors = DSI_NEW(&t->pool, double, u->count),
           *correlations = DSI_NEW(&t->pool, double, mesh->element_count);
    t->order = DSI_NEW(&t->pool, dsi_keyed, mesh->element_count);
    t->shares = DSI_NEW(&t->pool, double, u->groups);
    DSI_TRY(dsi_pool_check(&t->pool));
    DSI_TRY(dsi_doubt_deviations(t->solution->linear->space, &t->solution->posterior, errors));
    DSI_TRY(dsi_unknowns_image(&run->request, u, mesh, u->components, t->solution->point.x,
                               &t->changes));
    DSI_TRY(dsi_unknowns_image(&run->request, u, mesh, u->components, errors, &t->deviations));
    DSI_TRY(dosi_basis_create_regions(mesh, &t->regions));
    for (int64_t i = 0; i < u->components * t->regions->group_count; i++)
        DSI_TRY(level_region(t, i % u->components, i / u->components, bulk));
    if (!bulk)
        correlate(t, correlations);
    DSI_TRY(dosi_image_create(mesh, values));
    DSI_TRY(dosi_image_create(mesh, deviations));
    const dsi_absolute_problem problem = {.channels = &run->scan.channels,
                                          .spectra = run->request.spectra,
                                          .background = run->scan.background,
                                          .fit =
                                              run->scan.background_fitted ? &run->scan.fit : NULL,
                                          .prepared = run->request.settings.absolute,
                                          .regions = t->regions,
                                          .shifts = shifts_of(t->solution),
                                          .changes = t->changes,
                                          .deviations = t->deviations,
                                          .correlations = correlations};
    return dsi_absolute_fill(&problem, *values, *deviations);
}

static dosi_status get_amounts(const dosi_recon *recon, bool bulk, dosi_image **values,
                               dosi_image **deviations)
{
    if (deviations)
        *deviations = NULL;
    DSI_NEED_OUT(values);
    DSI_NEED_OUT(deviations);
    DSI_NEED(recon);
    if (!recon->run)
        return DSI_FAIL(DOSI_ERROR_STATE, "absolute values need a successful dosi_recon_run");
    task t = {.run = recon->run, .solution = dsi_run_latest(recon->run)};
    const dosi_status status = derive(&t, bulk, values, deviations);
    DSI_DROP_ON_FAILURE(status, dosi_image_free, values);
    DSI_DROP_ON_FAILURE(status, dosi_image_free, deviations);
    dosi_image_free(t.changes);
    dosi_image_free(t.deviations);
    dosi_basis_free(t.regions);
    dsi_pool_free(&t.pool);
    return status;
}

dosi_status dosi_recon_get_absolute(const dosi_recon *recon, dosi_image **values,
                                    dosi_image **deviations)
{
    return get_amounts(recon, false, values, deviations);
}

dosi_status dosi_recon_get_bulk(const dosi_recon *recon, dosi_image **values,
                                dosi_image **deviations)
{
    return get_amounts(recon, true, values, deviations);
}
