/** @file
 * Groups of elements that share one unknown.
 *
 * No group is empty. Two groups are neighbours if elements of theirs share an edge (2D) or a face
 * (3D).
 */
#ifndef DOSI_BASIS_H
#define DOSI_BASIS_H

#include <dosi/mesh.h>

DOSI_BEGIN_DECLS

/** A basis. It never changes, so threads may share it. */
typedef struct dosi_basis dosi_basis;

/** A group for each element, in the same order. */
DOSI_API dosi_status dosi_basis_create_elements(const dosi_mesh *mesh, dosi_basis **basis);

/** A group for each square or cube of side `cell_size` mm that holds the centre of an element. The
 * grid starts at the lower corner of the mesh, and x runs fastest. */
DOSI_API dosi_status dosi_basis_create_grid(const dosi_mesh *mesh, double cell_size,
                                            dosi_basis **basis);

/** A group for each element of `coarse` that holds the centre of an element of `mesh`, in the order
 * of `coarse`. Centres outside it go to its nearest element. #DOSI_ERROR_SIZE if the dimensions
 * differ, and #DOSI_ERROR_GEOMETRY if all centres are outside. */
DOSI_API dosi_status dosi_basis_create_coarse(const dosi_mesh *mesh, const dosi_mesh *coarse,
                                              dosi_basis **basis);

/** A group for each region, in rising order of label. */
DOSI_API dosi_status dosi_basis_create_regions(const dosi_mesh *mesh, dosi_basis **basis);

/** A group for each of the caller's `labels` `[element_count]`, in rising order. A negative label
 * leaves its element out: it has no unknown, and its value is 0. At least one must remain. */
DOSI_API dosi_status dosi_basis_create(const dosi_mesh *mesh, const int32_t *labels, int64_t length,
                                       dosi_basis **basis);

/** Frees a basis, once no other handle needs it. */
DOSI_API void dosi_basis_free(dosi_basis *basis);

/** The number of groups. */
DOSI_API int64_t dosi_basis_group_count(const dosi_basis *basis);

/** The group of each element, `[element_count]`, or -1 for one that is left out. */
DOSI_API dosi_status dosi_basis_get_groups(const dosi_basis *basis, int32_t *groups,
                                           int64_t length);

/** The area in mm^2 or volume in mm^3 of each group, `[group_count]`. */
DOSI_API dosi_status dosi_basis_get_sizes(const dosi_basis *basis, double *sizes, int64_t length);

/** The centroid of each group, `[group_count][dimension]`. */
DOSI_API dosi_status dosi_basis_get_centres(const dosi_basis *basis, double *centres,
                                            int64_t length);

/** The number of neighbours, summed over the groups, so that each pair counts twice. Since 1.1. */
DOSI_API int64_t dosi_basis_neighbour_count(const dosi_basis *basis);

/** The `neighbours` `[neighbour_count]` of every group, as the pattern of a sparse matrix: those of
 * group g lie from `starts[g]` up to `starts[g + 1]`, with `starts` `[group_count + 1]`. Since 1.1.
 */
DOSI_API dosi_status dosi_basis_get_neighbours(const dosi_basis *basis, int64_t *starts,
                                               int64_t starts_length, int32_t *neighbours,
                                               int64_t neighbours_length);

/** Gives each element, in `by_element` `[element_count]`, its group's value in `by_group`
 * `[group_count]`. The arrays must not overlap. */
DOSI_API dosi_status dosi_basis_expand(const dosi_basis *basis, const double *by_group,
                                       int64_t group_length, double *by_element,
                                       int64_t element_length);

/** Gives each group, in `by_group` `[group_count]`, the mean by area or volume of `by_element`
 * `[element_count]`. The arrays must not overlap. */
DOSI_API dosi_status dosi_basis_average(const dosi_basis *basis, const double *by_element,
                                        int64_t element_length, double *by_group,
                                        int64_t group_length);

DOSI_END_DECLS
#endif
