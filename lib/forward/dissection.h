/* An order of elimination with little fill, by nested dissection along planes.
 *
 * METIS would reseed the host's rand(), change its signal flags, and take longer than the
 * factorisation that it prepares. */
#ifndef DSI_FORWARD_DISSECTION_H
#define DSI_FORWARD_DISSECTION_H

#include "forward/graph.h"

/* `order` [vertex_count] receives the vertices, first to be eliminated first. */
dosi_status dsi_dissect(const dosi_mesh *mesh, const dsi_graph *graph, int64_t *order);

#endif
