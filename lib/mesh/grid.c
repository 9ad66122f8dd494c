/* Grids of voxels, and meshes of them. */
#include "mesh/grid.h"

#include "core/check.h"
#include "mesh/mesh.h"

#include <dosi/voxels.h>

dosi_status dsi_grid_make(int dimension, const int64_t *counts, const double *origin,
                          const double *spacing, dsi_grid *grid)
{
    DSI_TRY(dsi_check_range("the dimension", dimension, 2, 3));
    DSI_TRY(dsi_check_length("counts", counts, dimension, dimension));
    DSI_TRY(dsi_check_values("origin", origin, dimension, dimension));
    DSI_TRY(dsi_check_length("spacing", spacing, dimension, dimension));
    *grid = (dsi_grid){.dimension = dimension, .counts = {1, 1, 1}, .total = 1};
    for (int k = 0; k < 3 && k < dimension; k++) {
        DSI_TRY(dsi_check_range("a count of voxels", counts[k], 1, DSI_GRID_LIMIT));
        DSI_TRY(dsi_check_positive("the spacing", spacing[k]));
        grid->counts[k] = counts[k];
        grid->origin[k] = origin[k];
        grid->spacing[k] = spacing[k];
        grid->total *= counts[k];
    }
    return DOSI_OK;
}

void dsi_grid_place(const int64_t counts[3], int64_t index, int64_t place[3])
{
    place[0] = index % counts[0];
    place[1] = index / counts[0] % counts[1];
    place[2] = index / counts[0] / counts[1];
}

int32_t *dsi_cube_split(int dimension, const int32_t corners[8], int32_t *elements)
{
    static const int triangles[] = {0, 1, 3, 0, 3, 2};
    static const int tetrahedra[] = {0, 1, 3, 7, 0, 3, 2, 7, 0, 2, 6, 7,
                                     0, 6, 4, 7, 0, 4, 5, 7, 0, 5, 1, 7};
    for (int i = 0; i < (dimension == 2 ? 6 : 24); i++)
        *elements++ = corners[dimension == 2 ? triangles[i] : tetrahedra[i]];
    return elements;
}

/* Where a voxel's corners are among the `points` [3] of the grid. */
static void find_corners(const dsi_grid *grid, const int64_t points[3], int64_t voxel,
                         int64_t corners[8])
{
    int64_t at[3];
    dsi_grid_place(grid->counts, voxel, at);
    for (int c = 0; c < 8; c++) {
        const int64_t level = grid->dimension == 3 ? at[2] + (c >> 2) : 0;
        corners[c] = at[0] + (c & 1) + points[0] * (at[1] + (c >> 1 & 1) + points[1] * level);
    }
}

/* Turns the marks of the points in use into node numbers, and places the nodes. */
static void place_nodes(const dsi_grid *grid, const int64_t points[3], int32_t *numbers,
                        double *nodes)
{
    int32_t count = 0;
    for (int64_t p = 0; p < points[0] * points[1] * points[2]; p++) {
        if (!numbers[p])
            continue;
        int64_t at[3];
        dsi_grid_place(points, p, at);
        for (int k = 0; k < 3 && k < grid->dimension; k++)
            *nodes++ = grid->origin[k] + grid->spacing[k] * (double)at[k];
        numbers[p] = count++;
    }
}

static dosi_status fill_voxels(dsi_pool *pool, const dsi_grid *grid, const int32_t *labels,
                               dsi_mesh_arrays *arrays)
{
    const int dimension = grid->dimension, parts = dimension == 2 ? 2 : 6;
    const int64_t points[3] = {grid->counts[0] + 1, grid->counts[1] + 1,
                               dimension == 3 ? grid->counts[2] + 1 : 1};
    int32_t *numbers = DSI_NEW2(pool, int32_t, points[0] * points[1], points[2]);
    DSI_TRY(dsi_pool_check(pool));
    int64_t node_count = 0, element_count = 0, corners[8];
    for (int64_t v = 0; v < grid->total; v++) {
        if (labels[v] <= 0)
            continue;
        element_count += parts;
        find_corners(grid, points, v, corners);
        for (int c = 0; c < 8; c++) {
            node_count += !numbers[corners[c]];
            numbers[corners[c]] = 1;
        }
    }
    if (element_count == 0)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY, "no voxel has a positive label, so the mesh is empty");
    DSI_TRY(
        dsi_mesh_arrays_alloc(pool, dimension, (double)node_count, (double)element_count, arrays));
    place_nodes(grid, points, numbers, arrays->nodes);
    int32_t *next = arrays->elements, *region = arrays->regions;
    for (int64_t v = 0; v < grid->total; v++) {
        if (labels[v] <= 0)
            continue;
        int32_t nodes[8];
        find_corners(grid, points, v, corners);
        for (int c = 0; c < 8; c++)
            nodes[c] = numbers[corners[c]];
        next = dsi_cube_split(dimension, nodes, next);
        for (int i = 0; i < parts; i++)
            *region++ = labels[v];
    }
    dsi_pool_release(pool, numbers);
    return DOSI_OK;
}

dosi_status dosi_mesh_create_voxels(int32_t dimension, const int64_t *counts, const double *origin,
                                    const double *spacing, const int32_t *labels, int64_t length,
                                    dosi_mesh **mesh)
{
    DSI_NEED_OUT(mesh);
    dsi_grid grid;
    DSI_TRY(dsi_grid_make(dimension, counts, origin, spacing, &grid));
    DSI_TRY(dsi_check_length("labels", labels, length, grid.total));
    dsi_pool pool = {0};
    dsi_mesh_arrays arrays;
    return dsi_mesh_finish(fill_voxels(&pool, &grid, labels, &arrays), &pool, &arrays, mesh);
}
