/* The geometry of single elements and facets. */
#include "mesh/mesh.h"
#include "mesh/vector.h"

#include <math.h>

void dsi_mesh_node(const dosi_mesh *mesh, int64_t node, double point[3])
{
    dsi_point3(mesh->dimension, mesh->nodes, node, point);
}

void dsi_mesh_centre(const dosi_mesh *mesh, int64_t element, double centre[3])
{
    const int corners = mesh->dimension + 1;
    double sum[3] = {0};
    for (int c = 0; c < corners; c++) {
        double point[3];
        dsi_mesh_node(mesh, mesh->elements[element * corners + c], point);
        for (int k = 0; k < 3; k++)
            sum[k] += point[k];
    }
    for (int k = 0; k < 3; k++)
        centre[k] = sum[k] / corners;
}

void dsi_mesh_gradients(const dosi_mesh *mesh, int64_t element, double gradients[4][3])
{
    const int dimension = mesh->dimension;
    double edges[3][3];
    const double inverse = 1 / dsi_simplex_edges(dimension, mesh->nodes,
                                                 mesh->elements + element * (dimension + 1), edges);
    for (int c = 0; c < 3; c++) {
        dsi_cross3(edges[(c + 1) % 3], edges[(c + 2) % 3], gradients[c + 1]);
        for (int k = 0; k < 3; k++)
            gradients[c + 1][k] *= c < dimension ? inverse : 0;
    }
    for (int k = 0; k < 3; k++)
        gradients[0][k] = -(gradients[1][k] + gradients[2][k] + gradients[3][k]);
}

void dsi_mesh_weights(const dosi_mesh *mesh, int64_t element, const double point[3],
                      double weights[4])
{
    double gradients[4][3], first[3], offset[3];
    dsi_mesh_gradients(mesh, element, gradients);
    dsi_mesh_node(mesh, mesh->elements[element * (mesh->dimension + 1)], first);
    dsi_subtract3(point, first, offset);
    for (int c = 1; c < 4; c++)
        weights[c] = dsi_dot3(gradients[c], offset);
    weights[0] = 1 - weights[1] - weights[2] - weights[3];
}

double dsi_mesh_facet_size(const dosi_mesh *mesh, int64_t facet, double normal[3])
{
    const int dimension = mesh->dimension;
    double first[3], edges[2][3] = {{0}, {0, 0, 1}}, product[3];
    dsi_mesh_node(mesh, mesh->facets[facet * dimension], first);
    for (int c = 1; c < dimension; c++) {
        double other[3];
        dsi_mesh_node(mesh, mesh->facets[facet * dimension + c], other);
        dsi_subtract3(other, first, edges[c - 1]);
    }
    dsi_cross3(edges[0], edges[1], product);
    const double length = sqrt(dsi_dot3(product, product));
    for (int k = 0; normal && k < 3; k++)
        normal[k] = product[k] / length;
    return dimension == 2 ? length : length / 2;
}

double dsi_mesh_extent(const dosi_mesh *mesh)
{
    double extent = 0;
    for (int k = 0; k < mesh->dimension; k++)
        extent = fmax(extent, mesh->upper[k] - mesh->lower[k]);
    return extent;
}
