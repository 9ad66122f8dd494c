/* The inside of a mesh, and its geometry. */
#ifndef DSI_MESH_MESH_H
#define DSI_MESH_MESH_H

#include "core/memory.h"

#include <dosi/mesh.h>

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
};

dosi_mesh *dsi_mesh_retain(const dosi_mesh *mesh);

/* Points have three coordinates here, the last 0 in 2D. */
void dsi_mesh_centre(const dosi_mesh *mesh, int64_t element, double centre[3]);

/* The gradient of each corner's hat function. */
void dsi_mesh_gradients(const dosi_mesh *mesh, int64_t element, double gradients[4][3]);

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

#endif
