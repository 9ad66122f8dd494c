/* Regions from groups of elements that may overlap. An element takes the smallest group that it is
 * in, so that a group of the whole body hides none of its parts. */
#ifndef DSI_IO_MESH_GROUPS_H
#define DSI_IO_MESH_GROUPS_H

#include "io/mesh/draft.h"

/* Elements of the draft that follow each other, and a group that they are in. */
typedef struct {
    int32_t first, count, label;
} dsi_run;

/* Zeroed, it is empty. */
typedef struct {
    int64_t count;
    dsi_run *runs;
    int dimension;      /* of the draft when they were added */
    int64_t membership; /* the work so far, in elements */
    bool overlap;       /* found by dsi_groups_apply */
} dsi_groups;

/* Counts `elements` towards the limit, which keeps a small file from causing much work. */
dosi_status dsi_groups_charge(dsi_groups *groups, const dsi_draft *draft, int64_t elements);

/* The runs are forgotten when the draft drops its elements for those of a higher dimension. */
dosi_status dsi_groups_add(dsi_groups *groups, dsi_draft *draft, dsi_run run);

/* Sets the region of each element that is in a group. Of two as small, the earlier one holds. */
dosi_status dsi_groups_apply(dsi_groups *groups, dsi_draft *draft);

#endif
