/* Regular grids, and dividing their cells into simplices that meet face to face. */
#ifndef DSI_MESH_GRID_H
#define DSI_MESH_GRID_H

#include "core/status.h"

/* Of voxels along an axis, so that their total cannot overflow. */
enum {
    DSI_GRID_LIMIT = 1000000
};

/* As in dosi/voxels.h. A 2D grid has one layer of no thickness. */
typedef struct {
    int dimension;
    int64_t counts[3], total;
    double origin[3], spacing[3];
} dsi_grid;

/* Checks a caller's description of a grid. */
dosi_status dsi_grid_make(int dimension, const int64_t *counts, const double *origin,
                          const double *spacing, dsi_grid *grid);

/* The place along each axis of an item of an array in which x runs fastest. */
void dsi_grid_place(const int64_t counts[3], int64_t index, int64_t place[3]);

/* Writes the 2 triangles of a square, or the 6 tetrahedra of a cube, that lie round the diagonal
 * from its first corner to its last, and returns the end of them. Bit k of a corner's index is its
 * place along axis k. */
int32_t *dsi_cube_split(int dimension, const int32_t corners[8], int32_t *elements);

#endif
