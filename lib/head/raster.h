/* Grids of points that lie anyhow in space, and the elements that hold them. */
#ifndef DSI_HEAD_RASTER_H
#define DSI_HEAD_RASTER_H

#include "head/labels.h"
#include "mesh/mesh.h"

/* Arrays on it are [k][j][i]. */
typedef struct {
    int64_t counts[3];
    dsi_affine to_space; /* from (i, j, k, 1) to mm */
} dsi_raster;

int64_t dsi_raster_size(const dsi_raster *raster);

/* The centres of the voxels. */
dsi_raster dsi_raster_of(const dosi_labels *labels);

/* The raster whose first point is at the index `start` of another, and whose steps are `scale` of
 * that one's. */
dsi_raster dsi_raster_part(const dsi_raster *whole, const double start[3], const double scale[3],
                           const int64_t counts[3]);

/* Points at multiples of `spacing`, whose cubes cover `box`. */
dosi_status dsi_raster_cover(const dsi_box *box, double spacing, dsi_raster *raster);

/* Some regions of a 3D mesh. */
typedef struct {
    const dosi_mesh *mesh;
    bool *chosen; /* [element_count] */
    int64_t count;
    dsi_box box;
    double side; /* typical of the elements: that of a cube of six */
} dsi_selection;

/* Checks a caller's `regions` [count], of which none means all. */
dosi_status dsi_selection_make(dsi_pool *pool, const dosi_mesh *mesh, int64_t count,
                               const int32_t *regions, dsi_selection *selection);

/* For each point, the chosen element that holds it, or -1. */
void dsi_raster_locate(const dsi_raster *raster, const dsi_selection *selection, int32_t *elements);

#endif
