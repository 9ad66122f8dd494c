#include "forward/graph.h"

#include "core/dense.h"
#include "forward/simplex.h"

/* A list of items for each node of the mesh. */
typedef struct {
    int64_t *start;
    int32_t *items;
} node_lists;

static dosi_status list_elements(dsi_pool *pool, const dosi_mesh *mesh, node_lists *lists)
{
    const int corners = mesh->dimension + 1;
    lists->start = DSI_NEW(pool, int64_t, mesh->node_count + 2);
    lists->items = DSI_NEW2(pool, int32_t, mesh->element_count, corners);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < mesh->element_count * corners; i++)
        lists->start[mesh->elements[i] + 2L]++;
    for (int64_t node = 0; node < mesh->node_count; node++)
        lists->start[node + 2] += lists->start[node + 1];
    for (int32_t e = 0; e < mesh->element_count; e++)
        for (int c = 0; c < corners; c++)
            lists->items[lists->start[mesh->elements[(int64_t)e * corners + c] + 1L]++] = e;
    return DOSI_OK;
}

static dosi_status list_neighbours(dsi_pool *pool, const dosi_mesh *mesh,
                                   const node_lists *elements, node_lists *lists)
{
    const int corners = mesh->dimension + 1;
    int32_t *seen_from = DSI_NEW(pool, int32_t, mesh->node_count); /* a node, plus one */
    lists->start = DSI_NEW(pool, int64_t, mesh->node_count + 1);
    lists->items = DSI_NEW2(pool, int32_t, mesh->element_count + 1, corners * (corners - 1));
    DSI_TRY(dsi_pool_check(pool));
    int64_t count = 0;
    for (int32_t node = 0; node < mesh->node_count; node++) {
        seen_from[node] = node + 1;
        for (int64_t i = elements->start[node]; i < elements->start[node + 1]; i++)
            for (int c = 0; c < corners; c++) {
                const int32_t other = mesh->elements[(int64_t)elements->items[i] * corners + c];
                lists->items[count] = other;
                count += seen_from[other] != node + 1;
                seen_from[other] = node + 1;
            }
        lists->start[node + 1] = count;
    }
    if (count + mesh->node_count > INT32_MAX)
        return DSI_FAIL(DOSI_ERROR_MEMORY, "the mesh has too many edges");
    return DOSI_OK;
}

/* The place of a node along the Z-order curve through a cube of side `extent`. */
static double curve_key(const dosi_mesh *mesh, int64_t node, double extent)
{
    enum {
        BITS = 16 /* for each axis, so that a double holds the key exactly */
    };
    const int d = mesh->dimension;
    uint64_t key = 0;
    for (int k = 0; k < d; k++) {
        const double share = (mesh->nodes[node * d + k] - mesh->lower[k]) / extent;
        const uint64_t cell = (uint64_t)(share * ((1 << BITS) - 1));
        for (int bit = 0; bit < BITS; bit++)
            key |= (cell >> bit & 1) << (bit * d + k);
    }
    return (double)key;
}

/* `keyed` [node_count] is scratch. */
static void number_vertices(const dosi_mesh *mesh, const node_lists *lists, dsi_keyed *keyed,
                            dsi_graph *graph)
{
    const double extent = dsi_mesh_extent(mesh);
    for (int32_t node = 0; node < mesh->node_count; node++) {
        graph->vertices[node] = -1;
        if (lists->start[node] < lists->start[node + 1])
            keyed[graph->vertex_count++] = (dsi_keyed){curve_key(mesh, node, extent), node};
    }
    dsi_sort_keyed(keyed, graph->vertex_count);
    for (int32_t v = 0; v < graph->vertex_count; v++) {
        graph->nodes[v] = keyed[v].index;
        graph->vertices[keyed[v].index] = v;
    }
}

/* Also notes the edges of the elements round each vertex, while `edge_to` holds its own. */
static void number_edges(const dosi_mesh *mesh, const node_lists *elements,
                         const node_lists *neighbours, int32_t *edge_to, dsi_graph *graph)
{
    const int corners = mesh->dimension + 1, edges = dsi_simplex_edges(corners);
    static const int edge_between[4][4] = {{0, 0, 1, 3}, {0, 0, 2, 4}, {1, 2, 0, 5}, {3, 4, 5, 0}};
    int64_t count = 0;
    for (int32_t v = 0; v < graph->vertex_count; v++) {
        const int32_t node = graph->nodes[v];
        for (int64_t i = neighbours->start[node]; i < neighbours->start[node + 1]; i++) {
            const int32_t other = graph->vertices[neighbours->items[i]];
            graph->neighbours[count++] = other;
            if (other > v) {
                graph->ends[graph->edge_count][0] = v;
                graph->ends[graph->edge_count][1] = other;
                edge_to[other] = (int32_t)graph->edge_count++;
            }
        }
        graph->neighbour_start[v + 1] = count;
        for (int64_t i = elements->start[node]; i < elements->start[node + 1]; i++) {
            const int64_t e = elements->items[i];
            const int32_t *corner = mesh->elements + e * corners;
            const int own = (corner[1] == node) + 2 * (corner[2] == node) +
                            3 * (corners == 4 && corner[3] == node);
            for (int c = 0; c < corners; c++)
                if (graph->vertices[corner[c]] > v)
                    graph->element_edges[e * edges + edge_between[own][c]] =
                        edge_to[graph->vertices[corner[c]]];
        }
    }
}

static void find_facet_edges(const dosi_mesh *mesh, dsi_graph *graph)
{
    const int d = mesh->dimension, edges = dsi_simplex_edges(d), own = dsi_simplex_edges(d + 1);
    for (int64_t f = 0; f < mesh->facet_count; f++)
        for (int k = 0; k < edges; k++) {
            const int32_t a = graph->vertices[mesh->facets[f * d + dsi_edge_corners[k][0]]];
            const int32_t b = graph->vertices[mesh->facets[f * d + dsi_edge_corners[k][1]]];
            const int32_t *edge = graph->element_edges + (int64_t)mesh->facet_elements[f] * own;
            while (graph->ends[*edge][0] != (a < b ? a : b) ||
                   graph->ends[*edge][1] != (a < b ? b : a))
                edge++;
            graph->facet_edges[f * edges + k] = *edge;
        }
}

static dosi_status build(dsi_pool *pool, dsi_pool *scratch, const dosi_mesh *mesh, dsi_graph *graph)
{
    node_lists elements, neighbours;
    DSI_TRY(list_elements(scratch, mesh, &elements));
    DSI_TRY(list_neighbours(scratch, mesh, &elements, &neighbours));
    int32_t *edge_to = DSI_NEW(scratch, int32_t, mesh->node_count);
    dsi_keyed *keyed = DSI_NEW(scratch, dsi_keyed, mesh->node_count);
    DSI_TRY(dsi_pool_check(scratch));
    const int d = mesh->dimension;
    const int64_t neighbour_count = neighbours.start[mesh->node_count];
    *graph = (dsi_graph){0};
    graph->nodes = DSI_NEW(pool, int32_t, mesh->node_count);
    graph->vertices = DSI_NEW(pool, int32_t, mesh->node_count);
    graph->neighbour_start = DSI_NEW(pool, int64_t, mesh->node_count + 1);
    graph->neighbours = DSI_NEW(pool, int32_t, neighbour_count);
    graph->ends = dsi_pool_alloc(pool, neighbour_count / 2, 1, sizeof *graph->ends);
    graph->element_edges = DSI_NEW2(pool, int32_t, mesh->element_count, dsi_simplex_edges(d + 1));
    graph->facet_edges = DSI_NEW2(pool, int32_t, mesh->facet_count, dsi_simplex_edges(d));
    DSI_TRY(dsi_pool_check(pool));
    number_vertices(mesh, &neighbours, keyed, graph);
    number_edges(mesh, &elements, &neighbours, edge_to, graph);
    find_facet_edges(mesh, graph);
    return DOSI_OK;
}

dosi_status dsi_graph_build(dsi_pool *pool, const dosi_mesh *mesh, dsi_graph *graph)
{
    dsi_pool scratch = {0};
    const dosi_status status = build(pool, &scratch, mesh, graph);
    dsi_pool_free(&scratch);
    return status;
}
