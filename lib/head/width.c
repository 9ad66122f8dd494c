/* Whether a mesh can carry point optodes. Where elements are as long as light takes to decay, the
 * field of a point rings for some way round it. A channel within that may have a fifth of its true
 * amplitude, and so five times its true sensitivity. */
#include "core/memory.h"
#include "head/cap.h"
#include "mesh/mesh.h"

#include <dosi/head.h>

#include <math.h>

/* In lengths of decay, sqrt(D / mua), the edge from which the field rings; and in edges, how far it
 * does so, and the width of a patch that stops it. */
static const double RINGING_EDGE = 0.95, RINGING_REACH = 3, PATCH_WIDTH = 0.35;

/* For each optode, the edge of a regular element as large as its own, or 0 if that is short. */
static dosi_status find_long_edges(dsi_pool *pool, const dosi_probe *probe, const dosi_mesh *mesh,
                                   const dosi_background *background, double *edges)
{
    const int64_t size = mesh->element_count, count = dosi_background_wavelength_count(background);
    double *mua = DSI_NEW(pool, double, size), *diffusion = DSI_NEW(pool, double, size);
    double *wavelengths = DSI_NEW(pool, double, count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dosi_background_get_wavelengths(background, wavelengths, count));
    for (int64_t w = 0; w < count; w++) {
        DSI_TRY(dosi_background_evaluate(background, mesh, wavelengths[w], DOSI_SCATTER_DIFFUSION, mua,
                                         diffusion, size));
        for (int64_t i = 0; i < dsi_cap_size(probe); i++) {
            dsi_surface_point nearest;
            dsi_mesh_nearest_surface(mesh, dsi_cap_optode(probe, i)->position, &nearest);
            const int32_t e = mesh->facet_elements[nearest.facet];
            const double edge = mesh->dimension == 3 ? cbrt(6 * sqrt(2) * mesh->sizes[e])
                                                     : sqrt(4 / sqrt(3) * mesh->sizes[e]);
            if (edge * sqrt(mua[e] / diffusion[e]) > RINGING_EDGE)
                edges[i] = edge;
        }
    }
    return DOSI_OK;
}

static double widest_needed(const dosi_probe *probe, const double *edges)
{
    const int64_t sources = probe->counts[DOSI_SOURCE], detectors = probe->counts[DOSI_DETECTOR];
    const int64_t count = probe->link_count ? probe->link_count : sources * detectors;
    double width = 0;
    for (int64_t i = 0; i < count; i++) {
        const int64_t s = probe->link_count ? probe->links[i].source : i / detectors;
        const int64_t d = sources + (probe->link_count ? probe->links[i].detector : i % detectors);
        const double distance = dsi_optode_distance(dsi_cap_optode(probe, s), dsi_cap_optode(probe, d));
        const double edge = fmax(edges[s], edges[d]);
        if (distance > 0 && distance < RINGING_REACH * edge)
            width = fmax(width, PATCH_WIDTH * edge);
    }
    return width;
}

dosi_status dosi_probe_suggest_width(const dosi_probe *probe, const dosi_mesh *mesh,
                                     const dosi_background *background, double *width)
{
    DSI_NEED(probe);
    DSI_NEED(mesh);
    DSI_NEED(background);
    DSI_NEED(width);
    dsi_pool pool = {0};
    double *edges = DSI_NEW(&pool, double, dsi_cap_size(probe));
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = find_long_edges(&pool, probe, mesh, background, edges);
    if (status == DOSI_OK)
        *width = widest_needed(probe, edges);
    dsi_pool_free(&pool);
    return status;
}
