/* Separators along planes: quick to find, and the best on a regular mesh. */
#ifndef DSI_FORWARD_ORDER_PLANES_H
#define DSI_FORWARD_ORDER_PLANES_H

#include "forward/graph.h"

typedef struct {
    uint8_t along[16]; /* directions are tried at once, as the bytes of one vector register */
} dsi_levels;

typedef struct {
    const dsi_graph *graph;
    float (*points)[3]; /* [vertex_count], in the unit cube */
    dsi_levels *level;  /* of each vertex within its piece; zero it once it is in a separator */
    dsi_levels *reach;  /* the highest level of a vertex and its neighbours */
} dsi_planes;

/* Sets the side of each of the `count` vertices of `piece`; false if no plane divides them. */
bool dsi_planes_divide(const dsi_planes *work, const int64_t *piece, int64_t count, uint8_t *sides);

#endif
