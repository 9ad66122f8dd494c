/* An order of elimination with little fill, by nested dissection.
 *
 * METIS would reseed the host's rand() and change its signal flags. It also uses one thread, and
 * spends most of its time on small pieces, where a plane does as well. */
#ifndef DSI_FORWARD_ORDER_DISSECTION_H
#define DSI_FORWARD_ORDER_DISSECTION_H

#include "forward/graph.h"

/* `order` [vertex_count] receives the vertices, first to be eliminated first. It does not depend on
 * the number of threads. */
dosi_status dsi_dissect(const dosi_mesh *mesh, const dsi_graph *graph, int threads, int64_t *order);

#endif
