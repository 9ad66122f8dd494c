/* Assembly of the three kinds of matrix, as values on the edges of the graph (see simplex.h). */
#ifndef DSI_FORWARD_ASSEMBLE_H
#define DSI_FORWARD_ASSEMBLE_H

#include "forward/graph.h"
#include "forward/simplex.h"

typedef enum {
    DSI_STIFFNESS, /* the integral of c grad u . grad v */
    DSI_MASS,      /* the integral of c u v */
    DSI_SURFACE    /* the same over the boundary */
} dsi_form;

/* A diagonal entry over the sum of the others in its row. */
double dsi_form_diagonal(dsi_form form, int dimension);

/* The values on an element's edges, for c = 1. `tensor` [dimension][dimension], which may be NULL,
 * stands between the gradients. */
void dsi_element_stiffness(const dosi_mesh *mesh, int64_t element, const double *tensor,
                           double values[DSI_MAX_EDGES]);

/* Sets `edges` [edge_count] for the coefficient c on each element or facet (NULL for 1). `local`
 * replaces the geometry, unless it is NULL: the size of each element or facet, or for stiffness
 * the values on the edges of each element. */
void dsi_assemble(const dosi_mesh *mesh, const dsi_graph *graph, dsi_form form,
                  const double *coefficient, const double *local, double *edges);

/* The rate at which a facet's size grows, over that size, as the nodes move at `velocity`
 * [node_count][dimension]. */
double dsi_facet_growth(const dosi_mesh *mesh, int64_t facet, const double *velocity);

/* The gradient of that velocity on an element: rate[i][j] = d velocity_i / d x_j. */
void dsi_element_strain(const dosi_mesh *mesh, int64_t element, double gradients[4][3],
                        const double *velocity, double rate[3][3]);

#endif
