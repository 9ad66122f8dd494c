/* What a mesh tells its caller. */
#include "mesh/mesh.h"

#include "core/check.h"

#include <string.h>

int32_t dosi_mesh_dimension(const dosi_mesh *mesh)
{
    return mesh ? mesh->dimension : -1;
}

int64_t dosi_mesh_node_count(const dosi_mesh *mesh)
{
    return mesh ? mesh->node_count : -1;
}

int64_t dosi_mesh_element_count(const dosi_mesh *mesh)
{
    return mesh ? mesh->element_count : -1;
}

int64_t dosi_mesh_facet_count(const dosi_mesh *mesh)
{
    return mesh ? mesh->facet_count : -1;
}

dosi_status dosi_mesh_get_nodes(const dosi_mesh *mesh, double *nodes, int64_t length)
{
    DSI_NEED(mesh);
    return dsi_copy_out("nodes", nodes, length, mesh->nodes, mesh->node_count * mesh->dimension,
                        sizeof *nodes);
}

dosi_status dosi_mesh_get_elements(const dosi_mesh *mesh, int32_t *elements, int64_t length)
{
    DSI_NEED(mesh);
    return dsi_copy_out("elements", elements, length, mesh->elements,
                        mesh->element_count * (mesh->dimension + 1), sizeof *elements);
}

dosi_status dosi_mesh_get_regions(const dosi_mesh *mesh, int32_t *regions, int64_t length)
{
    DSI_NEED(mesh);
    return dsi_copy_out("regions", regions, length, mesh->regions, mesh->element_count,
                        sizeof *regions);
}

dosi_status dosi_mesh_get_facets(const dosi_mesh *mesh, int32_t *facets, int64_t length)
{
    DSI_NEED(mesh);
    return dsi_copy_out("facets", facets, length, mesh->facets, mesh->facet_count * mesh->dimension,
                        sizeof *facets);
}

dosi_status dosi_mesh_get_sizes(const dosi_mesh *mesh, double *sizes, int64_t length)
{
    DSI_NEED(mesh);
    return dsi_copy_out("sizes", sizes, length, mesh->sizes, mesh->element_count, sizeof *sizes);
}

dosi_status dosi_mesh_get_centres(const dosi_mesh *mesh, double *centres, int64_t length)
{
    DSI_NEED(mesh);
    DSI_TRY(dsi_check_length("centres", centres, length, mesh->element_count * mesh->dimension));
    for (int64_t e = 0; e < mesh->element_count; e++) {
        double centre[3];
        dsi_mesh_centre(mesh, e, centre);
        memcpy(centres + e * mesh->dimension, centre, (size_t)mesh->dimension * sizeof *centre);
    }
    return DOSI_OK;
}

dosi_status dosi_mesh_get_bounds(const dosi_mesh *mesh, double *bounds, int64_t length)
{
    DSI_NEED(mesh);
    DSI_TRY(dsi_check_length("bounds", bounds, length, 2 * mesh->dimension));
    for (int k = 0; k < mesh->dimension; k++) {
        bounds[k] = mesh->lower[k];
        bounds[mesh->dimension + k] = mesh->upper[k];
    }
    return DOSI_OK;
}
