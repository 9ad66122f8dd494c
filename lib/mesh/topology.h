/* Finding what elements have in common. */
#ifndef DSI_MESH_TOPOLOGY_H
#define DSI_MESH_TOPOLOGY_H

#include "mesh/mesh.h"

/* The nodes of an edge or a triangle in rising order, so that equal ones have equal keys. */
typedef struct {
    int32_t nodes[3];
} dsi_tuple;

dsi_tuple dsi_tuple_make(const int32_t *nodes, int count);

/* For each key, the index of the first one equal to it, in linear time. */
dosi_status dsi_tuple_match(const dsi_tuple *keys, int64_t count, int64_t node_count,
                            int32_t *first);

/* Fills in a mesh's neighbours and facets. Messages count from `base`. */
dosi_status dsi_mesh_connect(dosi_mesh *mesh, int base);

#endif
