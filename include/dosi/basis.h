/** @file
 * Groups of elements that share one unknown.
 */
#ifndef DOSI_BASIS_H
#define DOSI_BASIS_H

#include <dosi/mesh.h>

DOSI_BEGIN_DECLS

/** A basis. It never changes, so threads may share it. */
typedef struct dosi_basis dosi_basis;

DOSI_API dosi_status dosi_basis_create_elements(const dosi_mesh *mesh, dosi_basis **basis);
DOSI_API dosi_status dosi_basis_create_grid(const dosi_mesh *mesh, double cell_size,
                                            dosi_basis **basis);
DOSI_API dosi_status dosi_basis_create_coarse(const dosi_mesh *mesh, const dosi_mesh *coarse,
                                              dosi_basis **basis);
DOSI_API dosi_status dosi_basis_create_regions(const dosi_mesh *mesh, dosi_basis **basis);
/** From the caller's `labels` [element_count]; groups are in rising order of label. A negative
 * label leaves the element out: it has no unknown and its value is 0. */
DOSI_API dosi_status dosi_basis_create(const dosi_mesh *mesh, const int32_t *labels, int64_t length,
                                       dosi_basis **basis);
DOSI_API void dosi_basis_free(dosi_basis *basis);

DOSI_API int64_t dosi_basis_group_count(const dosi_basis *basis);
/** The group of each element, or -1. */
DOSI_API dosi_status dosi_basis_get_groups(const dosi_basis *basis, int32_t *groups,
                                           int64_t length);
DOSI_API dosi_status dosi_basis_get_sizes(const dosi_basis *basis, double *sizes, int64_t length);
DOSI_API dosi_status dosi_basis_get_centres(const dosi_basis *basis, double *centres,
                                            int64_t length);
/** Values by group to values by element. */
DOSI_API dosi_status dosi_basis_expand(const dosi_basis *basis, const double *by_group,
                                       int64_t group_length, double *by_element,
                                       int64_t element_length);
/** Values by element to their means by group. */
DOSI_API dosi_status dosi_basis_average(const dosi_basis *basis, const double *by_element,
                                        int64_t element_length, double *by_group,
                                        int64_t group_length);

DOSI_END_DECLS
#endif
