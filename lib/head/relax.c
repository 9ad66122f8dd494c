/* Improving the tetrahedra: each node in turn lowers the sum of 1 / quality^2 round it. */
#include "head/tets.h"

#include <math.h>
#include <string.h>

/* Nodes with nothing poorer than this round them stay, which spares the lattice itself. */
static const double GOOD_QUALITY = 0.55;

/* The first step that is tried, as a share of the distance to the nearest opposite face. */
static const double FIRST_STEP = 0.5;

enum {
    HALVINGS = 4
};

static double energy(const dsi_tets *tets, int64_t node)
{
    double sum = 0;
    for (int32_t i = tets->starts[node]; i < tets->starts[node + 1]; i++) {
        const double quality = dsi_tet_quality(tets, tets->items[tets->around[i]]);
        if (quality <= 0)
            return INFINITY;
        sum += 1 / (quality * quality);
    }
    return sum;
}

/* Adds the way downhill for one tetrahedron, and gives the node's height over the opposite face. */
static double add_descent(const dsi_tets *tets, int64_t node, dsi_tet tet, double descent[3])
{
    double edges[3][3], sides[2][3], normal[3], squares = 0;
    for (int c = 0, count = 0; c < 4; c++)
        if (tet.corners[c] != node && count < 3)
            dsi_subtract3(tets->nodes[node].at, tets->nodes[tet.corners[c]].at, edges[count++]);
    for (int c = 0; c < 3; c++)
        squares +=
            dsi_dot3(edges[c], edges[c]) + dsi_squared_distance3(edges[c], edges[(c + 1) % 3]);
    dsi_subtract3(edges[1], edges[0], sides[0]);
    dsi_subtract3(edges[2], edges[0], sides[1]);
    dsi_cross3(sides[0], sides[1], normal);
    const double volume = dsi_dot3(normal, edges[0]);
    const double weight = squares * squares * squares / (volume * volume);
    for (int k = 0; k < 3; k++)
        descent[k] +=
            weight * (normal[k] / volume - 3 * (edges[0][k] + edges[1][k] + edges[2][k]) / squares);
    return fabs(volume) / sqrt(dsi_dot3(normal, normal));
}

/* Moves a point along `normal` onto a surface. False if that is not within `reach`. */
static bool project(const dsi_anatomy *anatomy, int surface, const double normal[3], double reach,
                    double point[3])
{
    const double level = dsi_anatomy_level(anatomy, surface, point);
    const double step = level > 0 ? -reach : reach;
    double beyond[3];
    for (int k = 0; k < 3; k++)
        beyond[k] = point[k] + step * normal[k];
    const double share = dsi_anatomy_crossing(anatomy, surface, point, beyond);
    if (share < 0)
        return false;
    dsi_between3(point, beyond, share, point);
    return true;
}

static void relax_node(dsi_tets *tets, int64_t index)
{
    dsi_tet_node *node = &tets->nodes[index];
    const dsi_tet_node old = *node;
    double descent[3] = {0}, normal[3] = {0}, height = INFINITY;
    if (node->surface && !dsi_anatomy_normal(tets->anatomy, node->surface, node->at, normal))
        return;
    for (int32_t i = tets->starts[index]; i < tets->starts[index + 1]; i++)
        height = fmin(height, add_descent(tets, index, tets->items[tets->around[i]], descent));
    const double across = dsi_dot3(descent, normal);
    for (int k = 0; k < 3; k++)
        descent[k] -= across * normal[k];
    const double slope = sqrt(dsi_dot3(descent, descent)), before = energy(tets, index);
    double step = FIRST_STEP * height;
    for (int i = 0; slope > 0 && i < HALVINGS; i++, step /= 2) {
        for (int k = 0; k < 3; k++)
            node->at[k] = old.at[k] + step * descent[k] / slope;
        if ((!node->surface || project(tets->anatomy, node->surface, normal, step, node->at)) &&
            energy(tets, index) < before)
            return;
    }
    *node = old;
}

dosi_status dsi_tets_relax(dsi_tets *tets, int sweeps)
{
    DSI_TRY(dsi_tets_connect(tets));
    bool *wanted = DSI_NEW(&tets->pool, bool, tets->node_count);
    DSI_TRY(dsi_pool_check(&tets->pool));
    for (int sweep = 0; sweep < sweeps; sweep++) {
        memset(wanted, 0, (size_t)tets->node_count * sizeof *wanted);
        for (int64_t t = 0; t < tets->count; t++)
            if (dsi_tet_quality(tets, tets->items[t]) < GOOD_QUALITY)
                for (int c = 0; c < 4; c++)
                    wanted[tets->items[t].corners[c]] = true;
        for (int64_t n = 0; n < tets->node_count; n++)
            if (wanted[n])
                relax_node(tets, n);
    }
    dsi_pool_release(&tets->pool, wanted);
    return DOSI_OK;
}
