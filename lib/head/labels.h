/* The inside of a volume of labels. */
#ifndef DSI_HEAD_LABELS_H
#define DSI_HEAD_LABELS_H

#include "core/memory.h"
#include "head/affine.h"

#include <dosi/head.h>

enum {
    DSI_VOXEL_LIMIT = 1 << 27 /* 512 a side: a head at 0.5 mm, with room to spare */
};

struct dosi_labels {
    dsi_pool pool;
    int64_t counts[3], count;
    dsi_affine to_space, to_index;
    int32_t space;
    int32_t *values; /* [counts[2]][counts[1]][counts[0]] */
};

/* A volume of zeros. */
dosi_status dsi_labels_alloc(const int64_t counts[3], const dsi_affine *to_space,
                             dosi_labels **labels);

/* The label of the voxel that holds a point; 0 outside the volume. */
int32_t dsi_labels_at(const dosi_labels *labels, const double point[3]);

#endif
