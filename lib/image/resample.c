/* An image on a grid of voxels. */
#include "core/check.h"
#include "image/image.h"
#include "mesh/grid.h"

#include <dosi/voxels.h>

#include <math.h>

enum {
    POINTS_PER_ELEMENT = 8,
    MAX_POINTS = 1 << 16 /* in one voxel */
};

typedef struct {
    const dosi_mesh *mesh;
    const double *values;
    double density; /* points to a unit of area or volume */
    int32_t last;   /* the element of the latest point that was in the mesh */
} sampler;

/* Points come in order, so the last element is often the right one. */
static dosi_status locate(sampler *from, const double point[3], int32_t *element)
{
    double weights[4];
    dsi_mesh_weights(from->mesh, from->last, point, weights);
    *element = from->last;
    if (!(weights[0] >= 0 && weights[1] >= 0 && weights[2] >= 0 && weights[3] >= 0))
        DSI_TRY(dosi_mesh_locate(from->mesh, 1, point, element, NULL));
    from->last = *element >= 0 ? *element : from->last;
    return DOSI_OK;
}

/* Leaves `mean` alone if no point is in the mesh. The points start at the centre and go on by
 * irrational steps, powers of the root of x^4 = x + 1: a lattice would alias with regular meshes.
 */
static dosi_status average(sampler *from, const dsi_box *box, double size, double *mean)
{
    static const double steps[3] = {0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
    const int count = (int)fmin(fmax(ceil(size * from->density), 1), MAX_POINTS);
    double sum = 0;
    int hits = 0;
    for (int i = 0; i < count; i++) {
        double point[3];
        for (int k = 0; k < 3; k++) {
            const double turn = 0.5 + i * steps[k];
            point[k] = box->lower[k] + (turn - floor(turn)) * (box->upper[k] - box->lower[k]);
        }
        int32_t element = -1;
        DSI_TRY(locate(from, point, &element));
        if (element >= 0) {
            sum += from->values[element];
            hits++;
        }
    }
    if (hits > 0)
        *mean = sum / hits;
    return DOSI_OK;
}

/* The part of a voxel within the bounds of the mesh. Gives its size, which may be 0. */
static double clip_voxel(const dsi_grid *grid, int64_t voxel, const dosi_mesh *mesh, dsi_box *box)
{
    int64_t at[3];
    dsi_grid_place(grid->counts, voxel, at);
    *box = (dsi_box){{0}, {0}};
    double size = 1;
    for (int k = 0; k < 3 && k < grid->dimension; k++) {
        const double start = grid->origin[k] + grid->spacing[k] * (double)at[k];
        box->lower[k] = fmax(start, mesh->lower[k]);
        box->upper[k] = fmin(start + grid->spacing[k], mesh->upper[k]);
        /* A voxel that ends where the mesh starts may reach into it by rounding. */
        const double side = box->upper[k] - box->lower[k];
        size *= side > 1e-9 * fmin(grid->spacing[k], mesh->upper[k] - mesh->lower[k]) ? side : 0;
    }
    return size;
}

dosi_status dosi_image_resample(const dosi_image *image, const char *name, const int64_t *counts,
                                const double *origin, const double *spacing, double outside,
                                double *values, int64_t length)
{
    DSI_NEED(image);
    const dosi_mesh *mesh = image->mesh;
    dsi_component *component = NULL;
    dsi_grid grid;
    DSI_TRY(dsi_image_component(image, name, &component));
    DSI_TRY(dsi_grid_make(mesh->dimension, counts, origin, spacing, &grid));
    DSI_TRY(dsi_check_length("values", values, length, grid.total));
    double total = 0;
    for (int64_t e = 0; e < mesh->element_count; e++)
        total += mesh->sizes[e];
    sampler from = {mesh, component->values,
                    POINTS_PER_ELEMENT * (double)mesh->element_count / total, 0};
    for (int64_t v = 0; v < grid.total; v++) {
        dsi_box box;
        const double size = clip_voxel(&grid, v, mesh, &box);
        values[v] = outside;
        if (size > 0)
            DSI_TRY(average(&from, &box, size, &values[v]));
    }
    return DOSI_OK;
}
