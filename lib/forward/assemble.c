#include "forward/assemble.h"

#include <string.h>

double dsi_form_diagonal(dsi_form form, int dimension)
{
    return form == DSI_STIFFNESS ? -1 : 2.0 / (form == DSI_MASS ? dimension : dimension - 1);
}

void dsi_element_stiffness(const dosi_mesh *mesh, int64_t element, const double *tensor,
                           double values[DSI_MAX_EDGES])
{
    const int d = mesh->dimension;
    double gradients[4][3], fluxes[4][3] = {{0}};
    dsi_mesh_gradients(mesh, element, gradients);
    for (int c = 0; c < d; c++)
        for (int i = 0; i < d; i++)
            fluxes[c][i] = tensor ? 0 : gradients[c][i];
    for (int c = 0; tensor && c < d; c++)
        for (int i = 0; i < d; i++)
            for (int j = 0; j < d; j++)
                fluxes[c][i] += 0.5 * (tensor[i * d + j] + tensor[j * d + i]) * gradients[c][j];
    for (int k = 0; k < dsi_simplex_edges(d + 1); k++)
        values[k] = mesh->sizes[element] *
                    dsi_dot3(fluxes[dsi_edge_corners[k][0]], gradients[dsi_edge_corners[k][1]]);
}

static void add_stiffness(const dosi_mesh *mesh, const dsi_graph *graph, const double *coefficient,
                          const double *local, double *edges)
{
    const int count = dsi_simplex_edges(mesh->dimension + 1);
    double own[DSI_MAX_EDGES] = {0};
    for (int64_t e = 0; e < mesh->element_count; e++) {
        const double scale = coefficient ? coefficient[e] : 1;
        if (scale == 0)
            continue;
        if (!local)
            dsi_element_stiffness(mesh, e, NULL, own);
        const double *values = local ? local + e * count : own;
        for (int k = 0; k < count; k++)
            edges[graph->element_edges[e * count + k]] += scale * values[k];
    }
}

void dsi_assemble(const dosi_mesh *mesh, const dsi_graph *graph, dsi_form form,
                  const double *coefficient, const double *local, double *edges)
{
    memset(edges, 0, (size_t)graph->edge_count * sizeof *edges);
    if (form == DSI_STIFFNESS) {
        add_stiffness(mesh, graph, coefficient, local, edges);
        return;
    }
    const bool surface = form == DSI_SURFACE;
    const int corners = mesh->dimension + !surface, count = dsi_simplex_edges(corners);
    const int32_t *edges_of = surface ? graph->facet_edges : graph->element_edges;
    const double *sizes = local || surface ? local : mesh->sizes;
    const double mass = dsi_simplex_mass(corners);
    for (int64_t i = 0; i < (surface ? mesh->facet_count : mesh->element_count); i++) {
        const double size = sizes ? sizes[i] : dsi_mesh_facet_size(mesh, i, NULL);
        const double value = mass * size * (coefficient ? coefficient[i] : 1);
        for (int k = 0; k < count; k++)
            edges[edges_of[i * count + k]] += value;
    }
}

double dsi_facet_growth(const dosi_mesh *mesh, int64_t facet, const double *velocity)
{
    const int d = mesh->dimension;
    const int32_t *corner = mesh->facets + facet * d;
    double side[2][3] = {{0}}, rate[2][3] = {{0}};
    for (int c = 1; c < d; c++)
        for (int k = 0; k < d; k++) {
            const int64_t from = (int64_t)corner[0] * d + k, to = (int64_t)corner[c] * d + k;
            side[c - 1][k] = mesh->nodes[to] - mesh->nodes[from];
            rate[c - 1][k] = velocity[to] - velocity[from];
        }
    /* The size is the root of the determinant of the sides' Gram matrix. */
    const double aa = dsi_dot3(side[0], side[0]), ab = dsi_dot3(side[0], side[1]);
    const double bb = d == 2 ? 1 : dsi_dot3(side[1], side[1]);
    return (bb * dsi_dot3(side[0], rate[0]) + aa * dsi_dot3(side[1], rate[1]) -
            ab * (dsi_dot3(side[0], rate[1]) + dsi_dot3(side[1], rate[0]))) /
           (aa * bb - ab * ab);
}

void dsi_element_strain(const dosi_mesh *mesh, int64_t element, double gradients[4][3],
                        const double *velocity, double rate[3][3])
{
    const int d = mesh->dimension;
    memset(rate, 0, 3 * sizeof *rate);
    for (int c = 0; c <= d; c++) {
        const double *own = velocity + (int64_t)mesh->elements[element * (d + 1) + c] * d;
        for (int i = 0; i < d; i++)
            for (int j = 0; j < 3; j++)
                rate[i][j] += own[i] * gradients[c][j];
    }
}
