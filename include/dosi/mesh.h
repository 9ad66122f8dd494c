/** @file
 * Meshes of triangles or tetrahedra.
 */
#ifndef DOSI_MESH_H
#define DOSI_MESH_H

#include <dosi/core.h>

DOSI_BEGIN_DECLS

/** A mesh. It never changes, so threads may share it. */
typedef struct dosi_mesh dosi_mesh;

/** From `nodes` [node_count][dimension], `elements` [element_count][dimension + 1] and `regions`
 * [element_count] (any labels; NULL for all 0). */
DOSI_API dosi_status dosi_mesh_create(int32_t dimension, int64_t node_count, const double *nodes,
                                      int64_t element_count, const int32_t *elements,
                                      const int32_t *regions, dosi_mesh **mesh);
/** Centred on the origin, with edges of about `spacing`. */
DOSI_API dosi_status dosi_mesh_create_disc(double radius, double spacing, dosi_mesh **mesh);
DOSI_API dosi_status dosi_mesh_create_ellipse(double semi_axis_x, double semi_axis_y,
                                              double spacing, dosi_mesh **mesh);
/** From corner `lower` [dimension] to `upper` [dimension]; six tetrahedra round each cube's 000-111
 * diagonal. */
DOSI_API dosi_status dosi_mesh_create_box(int32_t dimension, const double *lower,
                                          const double *upper, double spacing, dosi_mesh **mesh);
/** Round the z axis, from z = 0 to `height`. */
DOSI_API dosi_status dosi_mesh_create_cylinder(double radius, double height, double spacing,
                                               dosi_mesh **mesh);
/** The same elements and regions on other `nodes` [node_count][dimension]. #DOSI_ERROR_GEOMETRY if
 * an element turns inside out. */
DOSI_API dosi_status dosi_mesh_create_moved(const dosi_mesh *mesh, const double *nodes,
                                            int64_t length, dosi_mesh **moved);
/** Each element split in 4 or 8; the children of element e are consecutive from 4e or 8e. */
DOSI_API dosi_status dosi_mesh_refine(const dosi_mesh *mesh, dosi_mesh **refined);
DOSI_API void dosi_mesh_free(dosi_mesh *mesh);

DOSI_API int32_t dosi_mesh_dimension(const dosi_mesh *mesh);
DOSI_API int64_t dosi_mesh_node_count(const dosi_mesh *mesh);
DOSI_API int64_t dosi_mesh_element_count(const dosi_mesh *mesh);
/** The number of boundary edges or triangles. */
DOSI_API int64_t dosi_mesh_facet_count(const dosi_mesh *mesh);
DOSI_API dosi_status dosi_mesh_get_nodes(const dosi_mesh *mesh, double *nodes, int64_t length);
DOSI_API dosi_status dosi_mesh_get_elements(const dosi_mesh *mesh, int32_t *elements,
                                            int64_t length);
DOSI_API dosi_status dosi_mesh_get_regions(const dosi_mesh *mesh, int32_t *regions, int64_t length);
DOSI_API dosi_status dosi_mesh_get_facets(const dosi_mesh *mesh, int32_t *facets, int64_t length);
DOSI_API dosi_status dosi_mesh_get_centres(const dosi_mesh *mesh, double *centres, int64_t length);
DOSI_API dosi_status dosi_mesh_get_sizes(const dosi_mesh *mesh, double *sizes, int64_t length);
/** The lower and upper corner, [2][dimension]. */
DOSI_API dosi_status dosi_mesh_get_bounds(const dosi_mesh *mesh, double *bounds, int64_t length);

/** For `points` [count][dimension]: `elements` [count], -1 outside, and barycentric `weights`
 * [count][dimension + 1] (may be NULL). */
DOSI_API dosi_status dosi_mesh_locate(const dosi_mesh *mesh, int64_t count, const double *points,
                                      int32_t *elements, double *weights);

DOSI_END_DECLS
#endif
