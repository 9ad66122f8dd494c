/* The nodes in use and the edges between them: the pattern of every matrix on a mesh. */
#ifndef DSI_FORWARD_GRAPH_H
#define DSI_FORWARD_GRAPH_H

#include "mesh/mesh.h"

/* Nodes in use are called vertices. They are numbered along a Z-order curve, so that a sweep over
 * them reads the fields of their neighbours from cache, however large the mesh. */
typedef struct {
    int64_t vertex_count, edge_count;
    int32_t *nodes;           /* [vertex_count] the mesh's node */
    int32_t *vertices;        /* [node_count] the vertex, or -1 */
    int64_t *neighbour_start; /* [vertex_count + 1] into neighbours */
    int32_t *neighbours;
    int32_t (*ends)[2];     /* [edge_count] the lower vertex and the higher, by rising lower */
    int32_t *element_edges; /* [element_count][edges of an element], as dsi_edge_corners */
    int32_t *facet_edges;   /* [facet_count][edges of a facet] */
} dsi_graph;

/* The arrays go to `pool`. */
dosi_status dsi_graph_build(dsi_pool *pool, const dosi_mesh *mesh, dsi_graph *graph);

#endif
