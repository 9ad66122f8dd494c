/** @file
 * Meshes of triangles or tetrahedra.
 *
 * Coordinates are in mm. A mesh has at most 300 million nodes and as many elements; asking for more
 * is #DOSI_ERROR_ARGUMENT. The shapes made here have positively oriented elements, all in region 0.
 * For files see mesh_file.h, and for voxel arrays voxels.h.
 */
#ifndef DOSI_MESH_H
#define DOSI_MESH_H

#include <dosi/core.h>

DOSI_BEGIN_DECLS

/** A mesh. It never changes, so threads may share it. */
typedef struct dosi_mesh dosi_mesh;

/** A mesh in 2 or 3 dimensions from `nodes` `[node_count][dimension]`, the node indices of
 * `elements` `[element_count][dimension + 1]`, and `regions` `[element_count]`, which are any
 * labels, or NULL for all 0.
 *
 * Nodes and elements keep their order. Elements may have either orientation, and nodes may be
 * unused. The boundary is found from the elements. #DOSI_ERROR_ARGUMENT names an index out of range
 * or a coordinate that is not finite. #DOSI_ERROR_GEOMETRY names an element that is flat (against
 * its own longest edge, so that slivers pass), a duplicate, or the third on one edge or face. */
DOSI_API dosi_status dosi_mesh_create(int32_t dimension, int64_t node_count, const double *nodes,
                                      int64_t element_count, const int32_t *elements,
                                      const int32_t *regions, dosi_mesh **mesh);

/** A disc centred on the origin, in rings at most `spacing` apart. Its boundary nodes lie on the
 * circle. */
DOSI_API dosi_status dosi_mesh_create_disc(double radius, double spacing, dosi_mesh **mesh);

/** An ellipse centred on the origin: the disc of the larger semi-axis, squeezed along the other. */
DOSI_API dosi_status dosi_mesh_create_ellipse(double semi_axis_x, double semi_axis_y,
                                              double spacing, dosi_mesh **mesh);

/** A rectangle or a box from the corner `lower` `[dimension]` to `upper` `[dimension]`. It has
 * equal cells with sides of at most `spacing`, x running fastest, each cut into two triangles or
 * six tetrahedra round the diagonal from its lower corner to its upper one. */
DOSI_API dosi_status dosi_mesh_create_box(int32_t dimension, const double *lower,
                                          const double *upper, double spacing, dosi_mesh **mesh);

/** A cylinder round the z axis from z = 0 to `height`, in rings and layers at most `spacing` apart.
 */
DOSI_API dosi_status dosi_mesh_create_cylinder(double radius, double height, double spacing,
                                               dosi_mesh **mesh);

/** The same elements and regions on other `nodes` `[node_count][dimension]`, at a fraction of the
 * cost of a new mesh. #DOSI_ERROR_GEOMETRY if an element becomes flat or turns inside out. */
DOSI_API dosi_status dosi_mesh_create_moved(const dosi_mesh *mesh, const double *nodes,
                                            int64_t length, dosi_mesh **moved);

/** Splits each triangle in 4, or tetrahedron in 8, at the middles of its edges, so the outline
 * stays as it is. Old nodes keep their indices. The children of element e have its region, and are
 * consecutive from 4 e or 8 e. */
DOSI_API dosi_status dosi_mesh_refine(const dosi_mesh *mesh, dosi_mesh **refined);

/** Frees a mesh, once no other handle needs it. */
DOSI_API void dosi_mesh_free(dosi_mesh *mesh);

/** 2 for triangles, 3 for tetrahedra. */
DOSI_API int32_t dosi_mesh_dimension(const dosi_mesh *mesh);

/** The number of nodes, with any that are unused. */
DOSI_API int64_t dosi_mesh_node_count(const dosi_mesh *mesh);

/** The number of triangles or tetrahedra. */
DOSI_API int64_t dosi_mesh_element_count(const dosi_mesh *mesh);

/** The number of facets: the edges or triangles of the boundary. */
DOSI_API int64_t dosi_mesh_facet_count(const dosi_mesh *mesh);

/** The coordinates, `[node_count][dimension]`. */
DOSI_API dosi_status dosi_mesh_get_nodes(const dosi_mesh *mesh, double *nodes, int64_t length);

/** The node indices of each element, `[element_count][dimension + 1]`. */
DOSI_API dosi_status dosi_mesh_get_elements(const dosi_mesh *mesh, int32_t *elements,
                                            int64_t length);

/** The region of each element, `[element_count]`. */
DOSI_API dosi_status dosi_mesh_get_regions(const dosi_mesh *mesh, int32_t *regions, int64_t length);

/** The node indices of each facet, `[facet_count][dimension]`. An edge has the mesh on its left; a
 * triangle runs anticlockwise as seen from outside. */
DOSI_API dosi_status dosi_mesh_get_facets(const dosi_mesh *mesh, int32_t *facets, int64_t length);

/** The centroid of each element, `[element_count][dimension]`. */
DOSI_API dosi_status dosi_mesh_get_centres(const dosi_mesh *mesh, double *centres, int64_t length);

/** The area in mm^2 or volume in mm^3 of each element, `[element_count]`. All are positive. */
DOSI_API dosi_status dosi_mesh_get_sizes(const dosi_mesh *mesh, double *sizes, int64_t length);

/** The lower and the upper corner of the box round the elements, `[2][dimension]`. */
DOSI_API dosi_status dosi_mesh_get_bounds(const dosi_mesh *mesh, double *bounds, int64_t length);

/** Finds the `elements` `[count]` that hold `points` `[count][dimension]` and, unless `weights` is
 * NULL, the barycentric weights `[count][dimension + 1]` of their nodes.
 *
 * A point outside the mesh gets -1 and weights of 0; one on the boundary, to rounding, is inside.
 * The first call builds an index, after which a point takes logarithmic time. */
DOSI_API dosi_status dosi_mesh_locate(const dosi_mesh *mesh, int64_t count, const double *points,
                                      int32_t *elements, double *weights);

DOSI_END_DECLS
#endif
