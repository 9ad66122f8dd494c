/* Uniform refinement. The points of an element are its corners, then the middles of its edges. */
#include "mesh/topology.h"
#include "mesh/vector.h"

#include <math.h>
#include <string.h>

/* A triangle has the first three. */
static const int edge_ends[6][2] = {{0, 1}, {0, 2}, {1, 2}, {0, 3}, {1, 3}, {2, 3}};

static const int triangle_children[4][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}, {3, 5, 4}};
static const int corner_children[4][4] = {{0, 4, 5, 7}, {4, 1, 6, 8}, {5, 6, 2, 9}, {7, 8, 9, 3}};

/* Each diagonal of the octahedron that the corners leave, and the ring of points round it. */
static const int octahedra[3][6] = {{4, 9, 5, 6, 8, 7}, {5, 8, 4, 6, 9, 7}, {6, 7, 4, 5, 9, 8}};

/* Cutting along the shortest diagonal keeps the shapes from worsening level by level. */
static void split_tetrahedron(const double *nodes, const int32_t points[10], int32_t *children)
{
    const int *cut = octahedra[0];
    double shortest = INFINITY;
    for (int i = 0; i < 3; i++) {
        const double squared = dsi_squared_distance3(nodes + 3 * points[octahedra[i][0]],
                                                     nodes + 3 * points[octahedra[i][1]]);
        if (squared < shortest * (1 - 1e-9)) {
            shortest = squared;
            cut = octahedra[i];
        }
    }
    for (int i = 0; i < 4; i++) {
        const int inner[4] = {cut[0], cut[1], cut[2 + i], cut[2 + (i + 1) % 4]};
        for (int c = 0; c < 4; c++) {
            children[4 * i + c] = points[corner_children[i][c]];
            children[4 * (4 + i) + c] = points[inner[c]];
        }
    }
}

static void split_element(const dosi_mesh *mesh, int64_t element, const int32_t *middles,
                          int edge_count, dsi_mesh_arrays *fine)
{
    const int dimension = mesh->dimension, corners = dimension + 1, parts = 1 << dimension;
    int32_t points[10] = {0};
    memcpy(points, mesh->elements + element * corners, (size_t)corners * sizeof *points);
    for (int i = 0; i < edge_count; i++) {
        points[corners + i] = middles[i];
        const double *a = mesh->nodes + points[edge_ends[i][0]] * dimension;
        const double *b = mesh->nodes + points[edge_ends[i][1]] * dimension;
        for (int k = 0; k < dimension; k++)
            fine->nodes[middles[i] * dimension + k] = (a[k] + b[k]) / 2;
    }
    int32_t *children = fine->elements + element * parts * corners;
    if (dimension == 3)
        split_tetrahedron(fine->nodes, points, children);
    else
        for (int i = 0; i < 12; i++)
            children[i] = points[triangle_children[i / 3][i % 3]];
    for (int i = 0; i < parts; i++)
        fine->regions[element * parts + i] = mesh->regions[element];
}

static dosi_status refine(const dosi_mesh *mesh, dsi_pool *pool, dsi_mesh_arrays *fine)
{
    const int dimension = mesh->dimension, edge_count = dimension == 2 ? 3 : 6;
    const int64_t count = mesh->element_count * edge_count;
    dsi_tuple *edges = DSI_NEW(pool, dsi_tuple, count);
    int32_t *middles = DSI_NEW(pool, int32_t, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < count; i++) {
        const int32_t *corners = mesh->elements + i / edge_count * (dimension + 1);
        const int *ends = edge_ends[i % edge_count];
        edges[i] = dsi_tuple_make((int32_t[3]){corners[ends[0]], corners[ends[1]]}, 2);
    }
    DSI_TRY(dsi_tuple_match(edges, count, mesh->node_count, middles));
    dsi_pool_release(pool, edges);
    int32_t node_count = (int32_t)mesh->node_count;
    for (int64_t i = 0; i < count; i++)
        middles[i] = middles[i] == i ? node_count++ : middles[middles[i]];

    DSI_TRY(dsi_mesh_arrays_alloc(pool, dimension, node_count,
                                  (double)(mesh->element_count << dimension), fine));
    memcpy(fine->nodes, mesh->nodes, (size_t)(mesh->node_count * dimension) * sizeof(double));
    for (int64_t e = 0; e < mesh->element_count; e++)
        split_element(mesh, e, middles + e * edge_count, edge_count, fine);
    dsi_pool_release(pool, middles);
    return DOSI_OK;
}

dosi_status dosi_mesh_refine(const dosi_mesh *mesh, dosi_mesh **refined)
{
    DSI_NEED_OUT(refined);
    DSI_NEED(mesh);
    dsi_pool pool = {0};
    dsi_mesh_arrays fine;
    return dsi_mesh_finish(refine(mesh, &pool, &fine), &pool, &fine, refined);
}
