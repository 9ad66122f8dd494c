/* Whether a mesh can carry point optodes. Where elements are nearly as long as light takes to
 * decay, the field of a point rings for some way round it. A channel within that may have a fifth
 * of its true amplitude, and so five times its true sensitivity. */
#include "core/dense.h"
#include "head/cap.h"
#include "mesh/mesh.h"

#include <dosi/head.h>

#include <math.h>

/* In lengths of decay, sqrt(D / mua), the edge from which the field rings; and in edges, how far it
 * does so, and the width of a patch that stops it. */
static const double RINGING_EDGE = 0.7, RINGING_REACH = 4, PATCH_WIDTH = 0.5;

/* Of the channels whose source and detector are not in one place. */
static double shortest_channel(const dosi_probe *probe)
{
    const int64_t sources = probe->counts[DOSI_SOURCE], detectors = probe->counts[DOSI_DETECTOR];
    const int64_t count = probe->link_count ? probe->link_count : sources * detectors;
    double shortest = INFINITY;
    for (int64_t i = 0; i < count; i++) {
        const int64_t s = probe->link_count ? probe->links[i].source : i / detectors;
        const int64_t d = probe->link_count ? probe->links[i].detector : i % detectors;
        const double distance =
            dsi_optode_distance(dsi_probe_optode(probe, s), dsi_probe_optode(probe, sources + d));
        shortest = distance > 0 ? fmin(shortest, distance) : shortest;
    }
    return shortest;
}

static dosi_status find_width(dsi_pool *pool, const dosi_probe *probe, const dosi_mesh *mesh,
                              const dosi_background *background, double *width)
{
    const int64_t size = mesh->element_count, count = dsi_probe_size(probe);
    const int64_t wavelength_count = dosi_background_wavelength_count(background);
    double *mua = DSI_NEW(pool, double, size), *diffusion = DSI_NEW(pool, double, size);
    double *wavelengths = DSI_NEW(pool, double, wavelength_count),
           *values = DSI_NEW(pool, double, count);
    int32_t *elements = DSI_NEW(pool, int32_t, count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dosi_background_get_wavelengths(background, wavelengths, wavelength_count));
    for (int64_t i = 0; i < count; i++) {
        dsi_surface_point nearest;
        dsi_mesh_nearest_surface(mesh, dsi_probe_optode(probe, i)->position, &nearest);
        elements[i] = mesh->facet_elements[nearest.facet];
        values[i] = mesh->sizes[elements[i]];
    }
    /* That of a regular element of the same size. */
    const double usual = dsi_median(values, count);
    const double edge =
        mesh->dimension == 3 ? cbrt(6 * sqrt(2) * usual) : sqrt(4 / sqrt(3) * usual);
    if (shortest_channel(probe) >= RINGING_REACH * edge)
        return DOSI_OK;
    for (int64_t w = 0; w < wavelength_count && *width == 0; w++) {
        DSI_TRY(dosi_background_evaluate(background, mesh, wavelengths[w], DOSI_SCATTER_DIFFUSION,
                                         mua, diffusion, size));
        for (int64_t i = 0; i < count; i++)
            values[i] = sqrt(mua[elements[i]] / diffusion[elements[i]]);
        if (edge * dsi_median(values, count) > RINGING_EDGE)
            *width = PATCH_WIDTH * edge;
    }
    return DOSI_OK;
}

dosi_status dosi_probe_suggest_width(const dosi_probe *probe, const dosi_mesh *mesh,
                                     const dosi_background *background, double *width)
{
    DSI_NEED(probe);
    DSI_NEED(mesh);
    DSI_NEED(background);
    DSI_NEED(width);
    *width = 0;
    if (dsi_probe_size(probe) == 0)
        return DOSI_OK;
    dsi_pool pool = {0};
    const dosi_status status = find_width(&pool, probe, mesh, background, width);
    dsi_pool_free(&pool);
    return status;
}
