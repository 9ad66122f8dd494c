/* Finite elements of a higher order on the same mesh, in Bernstein's basis, whose integrals are all
 * products of factorials. An unknown is a choice of `order` corners of an element, with repeats. */
#ifndef DSI_FORWARD_BERNSTEIN_H
#define DSI_FORWARD_BERNSTEIN_H

#include "forward/fields.h"

enum {
    DSI_HIGHEST_ORDER = 6,
    DSI_MOST_SHAPES = 84 /* on a tetrahedron at that order */
};

/* The basis on a simplex. */
typedef struct {
    int corners, order, count;
    int powers[DSI_MOST_SHAPES][4];                /* of the barycentric coordinates */
    double mass[DSI_MOST_SHAPES][DSI_MOST_SHAPES]; /* for a size of 1 */
} dsi_shapes;

/* Matrices are arrays that go with the graph's neighbours, followed by the diagonal. */
typedef struct {
    const dsi_fields *fields;
    dsi_shapes shapes[2], lower; /* on an element and a facet; and on an element, an order lower */
    int32_t *unknowns[2];        /* [elements or facets][their shapes] */
    double *points;              /* [unknowns][dimension] */
    dsi_graph graph;             /* without its arrays by node, element and facet */
} dsi_bernstein;

/* A load on the unknowns; one may be listed several times. */
typedef struct {
    int64_t count;
    int32_t *unknowns;
    double *values;
} dsi_spread;

/* About how many unknowns an order has. */
double dsi_bernstein_estimate(const dsi_model *model, int order);

/* The arrays go to `pool`. */
dosi_status dsi_bernstein_create(dsi_pool *pool, const dsi_fields *fields, int order,
                                 dsi_bernstein *space);
dosi_status dsi_bernstein_load(dsi_pool *pool, const dsi_bernstein *space, const dsi_load *load,
                               dsi_spread *spread);

static inline int64_t dsi_bernstein_entries(const dsi_bernstein *space)
{
    return 2 * space->graph.edge_count + space->graph.vertex_count;
}

/* Sets the matrix of the equation at a wavelength, with mua raised by `shift`, and the mass matrix.
 */
void dsi_bernstein_assemble(const dsi_bernstein *space, int64_t wavelength, double shift,
                            double *matrix, double *mass);

#endif
