/* The inside of a basis. */
#ifndef DSI_MESH_BASIS_H
#define DSI_MESH_BASIS_H

#include "mesh/mesh.h"

#include <dosi/basis.h>

struct dosi_basis {
    dsi_pool pool;
    dsi_refs refs;
    dosi_mesh *mesh;
    int64_t group_count;      /* no group is empty */
    int32_t *groups;          /* [element_count] the group of each element, or -1 */
    int64_t *member_start;    /* [group_count + 1] into members */
    int32_t *members;         /* the elements of each group */
    int64_t *neighbour_start; /* [group_count + 1] into neighbours */
    int32_t *neighbours;      /* the groups that share a facet with each group, once each */
    double *sizes;            /* [group_count] */
    double *centres;          /* [group_count][dimension] */
    double largest_size;
};

/* From `groups` [element_count], in which every number below `group_count` occurs. */
dosi_status dsi_basis_build(const dosi_mesh *mesh, const int32_t *groups, int64_t group_count,
                            dosi_basis **basis);

/* dosi_basis_expand without its checks. */
void dsi_basis_expand(const dosi_basis *basis, const double *by_group, double *by_element);

dosi_basis *dsi_basis_retain(const dosi_basis *basis);

#endif
