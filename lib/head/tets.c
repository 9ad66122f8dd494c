#include "head/tets.h"

#include "mesh/mesh.h"

#include <math.h>

static dosi_status check_room(int64_t count)
{
    if (count >= DSI_MESH_LIMIT)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the mesh would exceed the limit of %d elements",
                        DSI_MESH_LIMIT);
    return DOSI_OK;
}

dosi_status dsi_tets_add_node(dsi_tets *tets, const double at[3], int surface)
{
    DSI_TRY(check_room(tets->node_count));
    dsi_tet_node *nodes =
        dsi_pool_grow(&tets->pool, tets->nodes, tets->node_count + 1, sizeof *nodes);
    DSI_TRY(dsi_pool_check(&tets->pool));
    tets->nodes = nodes;
    nodes[tets->node_count++] = (dsi_tet_node){{at[0], at[1], at[2]}, 0, surface};
    return DOSI_OK;
}

dosi_status dsi_tets_add(dsi_tets *tets, dsi_tet tet)
{
    DSI_TRY(check_room(tets->count));
    dsi_tet *items = dsi_pool_grow(&tets->pool, tets->items, tets->count + 1, sizeof *items);
    DSI_TRY(dsi_pool_check(&tets->pool));
    tets->items = items;
    items[tets->count++] = tet;
    return DOSI_OK;
}

dosi_status dsi_tets_connect(dsi_tets *tets)
{
    dsi_pool_release(&tets->pool, tets->starts);
    dsi_pool_release(&tets->pool, tets->around);
    int32_t *starts = tets->starts = DSI_NEW(&tets->pool, int32_t, tets->node_count + 2);
    tets->around = DSI_NEW2(&tets->pool, int32_t, tets->count, 4);
    DSI_TRY(dsi_pool_check(&tets->pool));
    for (int64_t i = 0; i < 4 * tets->count; i++)
        starts[tets->items[i / 4].corners[i % 4] + 2]++;
    for (int64_t n = 0; n < tets->node_count; n++)
        starts[n + 2] += starts[n + 1];
    for (int64_t i = 0; i < 4 * tets->count; i++)
        tets->around[starts[tets->items[i / 4].corners[i % 4] + 1]++] = (int32_t)(i / 4);
    return DOSI_OK;
}

void dsi_tet_centre(const dsi_tets *tets, dsi_tet tet, double centre[3])
{
    for (int k = 0; k < 3; k++) {
        centre[k] = 0;
        for (int c = 0; c < 4; c++)
            centre[k] += tets->nodes[tet.corners[c]].at[k] / 4;
    }
}

double dsi_tet_quality(const dsi_tets *tets, dsi_tet tet)
{
    double edges[3][3], normal[3], squares = 0;
    for (int c = 0; c < 3; c++)
        dsi_subtract3(tets->nodes[tet.corners[c + 1]].at, tets->nodes[tet.corners[0]].at, edges[c]);
    for (int c = 0; c < 3; c++)
        squares +=
            dsi_dot3(edges[c], edges[c]) + dsi_squared_distance3(edges[c], edges[(c + 1) % 3]);
    dsi_cross3(edges[0], edges[1], normal);
    return 12 * dsi_dot3(normal, edges[2]) / (squares * sqrt(squares / 3));
}

double dsi_tets_worst(const dsi_tets *tets, int64_t node)
{
    double worst = 1;
    for (int32_t i = tets->starts[node]; i < tets->starts[node + 1]; i++) {
        const double quality = dsi_tet_quality(tets, tets->items[tets->around[i]]);
        worst = quality < worst ? quality : worst;
    }
    return worst;
}
