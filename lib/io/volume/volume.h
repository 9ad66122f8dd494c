/* The inside of a volume. */
#ifndef DSI_IO_VOLUME_VOLUME_H
#define DSI_IO_VOLUME_VOLUME_H

#include "head/raster.h"

#include <dosi/volume.h>

/* Voxels that follow each other in the file. */
typedef struct {
    int32_t first, count;
} dsi_voxel_run;

/* One component of one frame, without its zeros. */
typedef struct {
    int64_t run_count;
    dsi_voxel_run *runs;
    float *values; /* of the runs, one after the other */
} dsi_sparse_map;

typedef struct {
    double time;
    dsi_sparse_map *maps; /* [component]; NULL if the frame was lost */
} dsi_volume_frame;

struct dosi_volume {
    dsi_pool pool;
    dsi_raster raster;
    int32_t space; /* as dosi_labels_space() */

    int64_t element_count, voxel_count; /* of the mesh; that meet the regions */
    int32_t *voxels;                    /* [voxel_count] rising */
    int points;                         /* in a voxel */

    /* By element, as most of an image is zero: the place in `voxels` of each point that it holds.
     */
    int32_t *starts; /* [element_count + 1] into `places` */
    int32_t *places;

    double *sums;        /* [voxel_count] for a frame's points */
    dsi_sparse_map work; /* with room for any frame */

    dosi_image *first; /* for the components' names and units */
    int64_t frame_count;
    dsi_volume_frame *frames;
};

#endif
