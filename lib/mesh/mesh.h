/* The inside of a mesh, and its geometry. */
#ifndef DSI_MESH_MESH_H
#define DSI_MESH_MESH_H

#include "mesh/tree.h"

#include <dosi/mesh.h>

/* Of nodes and of elements, so that a count of corners or of edges fits an int32_t too. */
enum {
    DSI_MESH_LIMIT = 300000000
};

struct dosi_mesh {
    dsi_pool pool;
    dsi_refs refs;
    int dimension;
    int64_t node_count, element_count, facet_count; /* each fits an int32_t */
    double *nodes;             /* [node_count][dimension]; some may be unused */
    int32_t *elements;         /* [element_count][dimension + 1], as given: either orientation */
    int32_t *regions;          /* [element_count] */
    double *sizes;             /* [element_count] area or volume, positive */
    int32_t *neighbours;       /* [element_count][dimension + 1] opposite each corner, or -1 */
    int32_t *facets;           /* [facet_count][dimension] the boundary, ordered to face outwards */
    int32_t *facet_elements;   /* [facet_count] */
    double lower[3], upper[3]; /* bounds of the nodes in use */
    dosi_mesh *origin;         /* of a moved mesh: the owner of its integer arrays */
    dsi_tree surface;          /* of the facets */
    struct dsi_locator *locator;
};

/* What a mesh is made from, shaped as for dosi_mesh_create. */
typedef struct {
    int dimension;
    int64_t node_count, element_count;
    double *nodes;
    int32_t *elements, *regions;
} dsi_mesh_arrays;

/* Checks the counts, which are doubles so that callers need not fear overflow, and allocates. */
dosi_status dsi_mesh_arrays_alloc(dsi_pool *pool, int dimension, double node_count,
                                  double element_count, dsi_mesh_arrays *arrays);

/* Checks the arrays and makes a mesh that takes over their pool, which is left empty whatever the
 * outcome. Messages count nodes and elements from `base`. */
dosi_status dsi_mesh_adopt(dsi_pool *pool, const dsi_mesh_arrays *arrays, int base,
                           dosi_mesh **mesh);

/* The same for arrays that we generated with the outcome `status`, which is passed on if it is a
 * failure. Gives every element a positive orientation. */
dosi_status dsi_mesh_finish(dosi_status status, dsi_pool *pool, dsi_mesh_arrays *arrays,
                            dosi_mesh **mesh);

dosi_mesh *dsi_mesh_retain(const dosi_mesh *mesh);

/* The number of parts that share no side with each other. */
dosi_status dsi_mesh_count_pieces(const dosi_mesh *mesh, int64_t *pieces);

/* Points have three coordinates here, the last 0 in 2D. */
void dsi_mesh_centre(const dosi_mesh *mesh, int64_t element, double centre[3]);
void dsi_mesh_node(const dosi_mesh *mesh, int64_t node, double point[3]);

/* The gradient of each corner's hat function. */
void dsi_mesh_gradients(const dosi_mesh *mesh, int64_t element, double gradients[4][3]);

/* The barycentric weights of a point, some negative if it is outside the element. */
void dsi_mesh_weights(const dosi_mesh *mesh, int64_t element, const double point[3],
                      double weights[4]);

/* The length or area of a boundary facet, and its outward unit normal (which may be NULL). */
double dsi_mesh_facet_size(const dosi_mesh *mesh, int64_t facet, double normal[3]);

/* The point of the boundary that is nearest to another. */
typedef struct {
    int32_t facet;
    double weights[3]; /* of the facet's nodes */
    double point[3];
    double normal[3]; /* outward; the mean over the facets that meet at an edge or a node */
    double distance;
} dsi_surface_point;

void dsi_mesh_nearest_surface(const dosi_mesh *mesh, const double point[3],
                              dsi_surface_point *nearest);

/* The longest side of the mesh's box. */
double dsi_mesh_extent(const dosi_mesh *mesh);

#endif
