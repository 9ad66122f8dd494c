/* Making a mesh from arrays, checking it, and freeing it. */
#include "core/check.h"
#include "mesh/locate.h"
#include "mesh/topology.h"
#include "mesh/vector.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* An element is flat below this share of the square or cube on its longest edge. The worst slivers
 * that mesh generators leave are many orders of magnitude above it. */
static const double flatness = 1e-13;

/* Keeps every product of coordinates finite. */
static const double largest_coordinate = 1e30;

dosi_status dsi_mesh_arrays_alloc(dsi_pool *pool, int dimension, double node_count,
                                  double element_count, dsi_mesh_arrays *arrays)
{
    if (!(node_count <= DSI_MESH_LIMIT && element_count <= DSI_MESH_LIMIT))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                        "the mesh would have %.0f nodes and %.0f elements, but the limit is %d",
                        node_count, element_count, DSI_MESH_LIMIT);
    *arrays = (dsi_mesh_arrays){.dimension = dimension,
                                .node_count = (int64_t)node_count,
                                .element_count = (int64_t)element_count};
    arrays->nodes = DSI_NEW2(pool, double, arrays->node_count, dimension);
    arrays->elements = DSI_NEW2(pool, int32_t, arrays->element_count, dimension + 1);
    arrays->regions = DSI_NEW(pool, int32_t, arrays->element_count);
    return dsi_pool_check(pool);
}

static void orient(dsi_mesh_arrays *arrays)
{
    for (int64_t e = 0; e < arrays->element_count; e++) {
        int32_t *corners = arrays->elements + e * (arrays->dimension + 1);
        if (dsi_simplex_determinant(arrays->dimension, arrays->nodes, corners) < 0) {
            const int32_t swapped = corners[1];
            corners[1] = corners[2];
            corners[2] = swapped;
        }
    }
}

static dosi_status check_nodes(const dosi_mesh *mesh, int base)
{
    for (int64_t i = 0; i < mesh->node_count * mesh->dimension; i++) {
        const double value = mesh->nodes[i];
        if (!(fabs(value) <= largest_coordinate))
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "node %" PRId64 " has a coordinate that is %s",
                            i / mesh->dimension + base,
                            isnan(value) ? "NaN" : (isinf(value) ? "infinite" : "beyond 1e30"));
    }
    return DOSI_OK;
}

static dosi_status check_indices(const dosi_mesh *mesh, int base)
{
    for (int64_t i = 0; i < mesh->element_count * (mesh->dimension + 1); i++) {
        const int64_t node = mesh->elements[i];
        if (node < 0 || node >= mesh->node_count)
            return DSI_FAIL(
                DOSI_ERROR_ARGUMENT,
                "element %" PRId64 " has node index %" PRId64 ", out of the range %d to %" PRId64,
                i / (mesh->dimension + 1) + base, node + base, base, mesh->node_count - 1 + base);
    }
    return DOSI_OK;
}

static bool is_flat(int dimension, double edges[3][3], double determinant)
{
    double squared = 0;
    for (int c = 0; c < dimension; c++) {
        const double from_first = dsi_dot3(edges[c], edges[c]);
        const double to_next = dsi_squared_distance3(edges[c], edges[(c + 1) % dimension]);
        squared = from_first > squared ? from_first : squared;
        squared = to_next > squared ? to_next : squared;
    }
    /* The second test keeps squared areas and reciprocal sizes in range. */
    return fabs(determinant) <= flatness * squared * (dimension == 3 ? sqrt(squared) : 1) ||
           squared < 1 / (largest_coordinate * largest_coordinate);
}

static dosi_status measure_elements(dosi_mesh *mesh, int base)
{
    const int dimension = mesh->dimension;
    mesh->sizes = DSI_NEW(&mesh->pool, double, mesh->element_count);
    DSI_TRY(dsi_pool_check(&mesh->pool));
    for (int64_t e = 0; e < mesh->element_count; e++) {
        const int32_t *corners = mesh->elements + e * (dimension + 1);
        double edges[3][3];
        const double determinant = dsi_simplex_edges(dimension, mesh->nodes, corners, edges);
        if (is_flat(dimension, edges, determinant))
            return DSI_FAIL(DOSI_ERROR_GEOMETRY, "element %" PRId64 " is flat: it has no %s",
                            e + base, dimension == 2 ? "area" : "volume");
        if (mesh->origin && (determinant < 0) != (dsi_simplex_determinant(
                                                      dimension, mesh->origin->nodes, corners) < 0))
            return DSI_FAIL(DOSI_ERROR_GEOMETRY, "element %" PRId64 " turns inside out", e + base);
        mesh->sizes[e] = fabs(determinant) / (dimension == 2 ? 2 : 6);
    }
    return DOSI_OK;
}

static dosi_status index_space(dosi_mesh *mesh)
{
    const dsi_simplices facets = {mesh->dimension, mesh->dimension, mesh->facet_count, mesh->nodes,
                                  mesh->facets};
    DSI_TRY(dsi_tree_build(&mesh->pool, &facets, &mesh->surface));
    memcpy(mesh->lower, mesh->surface.boxes[0].lower, sizeof mesh->lower);
    memcpy(mesh->upper, mesh->surface.boxes[0].upper, sizeof mesh->upper);
    return dsi_locator_create(&mesh->locator);
}

static dosi_status complete(dosi_mesh *mesh, int base)
{
    DSI_TRY(dsi_pool_check(&mesh->pool));
    DSI_TRY(check_nodes(mesh, base));
    if (!mesh->origin)
        DSI_TRY(check_indices(mesh, base));
    DSI_TRY(measure_elements(mesh, base));
    if (!mesh->origin)
        DSI_TRY(dsi_mesh_connect(mesh, base));
    return index_space(mesh);
}

static dosi_status hand_over(dosi_mesh *made, int base, dosi_mesh **mesh)
{
    const dosi_status status = complete(made, base);
    if (status == DOSI_OK)
        *mesh = made;
    else
        dosi_mesh_free(made);
    return status;
}

dosi_status dsi_mesh_adopt(dsi_pool *pool, const dsi_mesh_arrays *arrays, int base,
                           dosi_mesh **mesh)
{
    dosi_mesh *made = DSI_NEW(pool, dosi_mesh, 1);
    const dosi_status status = dsi_pool_check(pool);
    if (status != DOSI_OK) {
        dsi_pool_free(pool);
        return status;
    }
    made->pool = *pool;
    *pool = (dsi_pool){0};
    made->dimension = arrays->dimension;
    made->node_count = arrays->node_count;
    made->element_count = arrays->element_count;
    made->nodes = arrays->nodes;
    made->elements = arrays->elements;
    made->regions = arrays->regions;
    return hand_over(made, base, mesh);
}

dosi_status dsi_mesh_finish(dosi_status status, dsi_pool *pool, dsi_mesh_arrays *arrays,
                            dosi_mesh **mesh)
{
    if (status != DOSI_OK) {
        dsi_pool_free(pool);
        return status;
    }
    orient(arrays);
    return dsi_mesh_adopt(pool, arrays, 0, mesh);
}

dosi_status dosi_mesh_create(int32_t dimension, int64_t node_count, const double *nodes,
                             int64_t element_count, const int32_t *elements, const int32_t *regions,
                             dosi_mesh **mesh)
{
    DSI_NEED_OUT(mesh);
    DSI_NEED(nodes);
    DSI_NEED(elements);
    DSI_TRY(dsi_check_range("the dimension", dimension, 2, 3));
    DSI_TRY(dsi_check_range("the number of nodes", node_count, dimension + 1, DSI_MESH_LIMIT));
    DSI_TRY(dsi_check_range("the number of elements", element_count, 1, DSI_MESH_LIMIT));
    dsi_pool pool = {0};
    dsi_mesh_arrays arrays = {
        .dimension = dimension, .node_count = node_count, .element_count = element_count};
    arrays.nodes = DSI_COPY(&pool, double, nodes, node_count *dimension);
    arrays.elements = DSI_COPY(&pool, int32_t, elements, element_count * (dimension + 1));
    arrays.regions = regions ? DSI_COPY(&pool, int32_t, regions, element_count)
                             : DSI_NEW(&pool, int32_t, element_count);
    return dsi_mesh_adopt(&pool, &arrays, 0, mesh);
}

dosi_status dosi_mesh_create_moved(const dosi_mesh *mesh, const double *nodes, int64_t length,
                                   dosi_mesh **moved)
{
    DSI_NEED_OUT(moved);
    DSI_NEED(mesh);
    DSI_TRY(dsi_check_length("nodes", nodes, length, mesh->node_count * mesh->dimension));
    dosi_mesh *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->origin = dsi_mesh_retain(mesh->origin ? mesh->origin : mesh);
    made->dimension = mesh->dimension;
    made->node_count = mesh->node_count;
    made->element_count = mesh->element_count;
    made->facet_count = mesh->facet_count;
    made->nodes = DSI_COPY(&made->pool, double, nodes, length);
    made->elements = mesh->elements;
    made->regions = mesh->regions;
    made->neighbours = mesh->neighbours;
    made->facets = mesh->facets;
    made->facet_elements = mesh->facet_elements;
    return hand_over(made, 0, moved);
}

dosi_mesh *dsi_mesh_retain(const dosi_mesh *mesh)
{
    return dsi_retain(mesh, &mesh->refs);
}

void dosi_mesh_free(dosi_mesh *mesh)
{
    while (mesh && dsi_release(&mesh->refs)) {
        dosi_mesh *origin = mesh->origin;
        dsi_locator_free(mesh->locator);
        dsi_pool_free(&mesh->pool);
        mesh = origin;
    }
}
