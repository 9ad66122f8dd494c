/* The smooth surface round a set of voxels. */
#ifndef DSI_HEAD_ISOSURFACE_H
#define DSI_HEAD_ISOSURFACE_H

#include "head/raster.h"

typedef struct {
    int64_t vertex_count, triangle_count;
    double (*vertices)[3];
    int32_t (*triangles)[3]; /* anticlockwise from outside */
} dsi_isosurface;

/* `inside` is from 0 to 1 at each point, and is spoilt. It is blurred by a Gaussian of deviation
 * `blur`, in mm, and cut at a half. Cavities and crumbs are left out, so the surface may be empty.
 * It is closed, also where the voxels reach the raster's side. */
dosi_status dsi_isosurface_make(dsi_pool *pool, const dsi_raster *raster, float *inside,
                                double blur, dsi_isosurface *surface);

#endif
