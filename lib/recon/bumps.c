#include "recon/bumps.h"

#include "mesh/vector.h"

#include <math.h>

/* A bump's width, over the greatest distance of the surface from any. */
static const double OVERLAP = 1.5;

static void corner_of(const dosi_mesh *mesh, int64_t facet, double point[3])
{
    dsi_mesh_node(mesh, mesh->facets[facet * mesh->dimension], point);
}

/* Chooses facets [count + 1], each as far as can be from those before, and gives that distance for
 * the last. `gaps` [facets] is scratch. */
static double spread_evenly(const dosi_mesh *mesh, int count, double *gaps, int64_t *chosen)
{
    for (int i = 0; i < count; i++) {
        double last[3], point[3];
        corner_of(mesh, chosen[i], last);
        for (int64_t f = 0; f < mesh->facet_count; f++) {
            corner_of(mesh, f, point);
            gaps[f] = fmin(i > 0 ? gaps[f] : INFINITY, dsi_squared_distance3(point, last));
            chosen[i + 1] = gaps[f] > gaps[chosen[i + 1]] ? f : chosen[i + 1];
        }
    }
    return sqrt(gaps[chosen[count]]);
}

/* As many bumps as the modes have amounts reach a higher order, since they move only outwards. */
dosi_status dsi_bumps_create(dsi_pool *pool, const dsi_modes *modes, dsi_bumps *bumps)
{
    const int count = modes->count * modes->mesh->dimension;
    int64_t *facets = DSI_NEW(pool, int64_t, count + 1);
    double *gaps = DSI_NEW(pool, double, modes->mesh->facet_count);
    DSI_TRY(dsi_pool_check(pool));
    const double width = OVERLAP * spread_evenly(modes->mesh, count, gaps, facets);
    /* A mesh with fewer facets than that has no finer detail. */
    *bumps = (dsi_bumps){modes, width > 0 ? count : 0, facets, width};
    return DOSI_OK;
}

/* The modes are orthonormal on the surface. */
static void remove_modes(const dsi_modes *modes, double *displacement)
{
    const int dimension = modes->mesh->dimension;
    const int64_t nodes = modes->mesh->node_count;
    for (int m = 0; m < modes->count; m++) {
        const double *values = modes->values + m * nodes;
        double part[3] = {0};
        for (int64_t node = 0; node < nodes; node++)
            for (int i = 0; i < dimension; i++)
                part[i] += modes->shares[node] * values[node] * displacement[node * dimension + i];
        for (int64_t node = 0; node < nodes; node++)
            for (int i = 0; i < dimension; i++)
                displacement[node * dimension + i] -= values[node] * part[i];
    }
}

void dsi_bumps_displace(const dsi_bumps *bumps, int index, const dosi_mesh *moved,
                        double *displacement)
{
    const double width = bumps->width;
    double normal[3] = {0}, centre[3], point[3];
    dsi_mesh_facet_size(moved, bumps->facets[index], normal);
    corner_of(moved, bumps->facets[index], centre);
    for (int64_t node = 0; node < moved->node_count; node++) {
        dsi_mesh_node(moved, node, point);
        const double height = width * exp(-dsi_squared_distance3(point, centre) / (width * width));
        for (int i = 0; i < moved->dimension; i++)
            displacement[node * moved->dimension + i] = height * normal[i];
    }
    remove_modes(bumps->modes, displacement);
}
