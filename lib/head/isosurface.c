/* A surface net: a vertex in each cell that the surface cuts, and a quadrilateral round each edge
 * that it cuts. */
#include "head/isosurface.h"

#include "mesh/grid.h"
#include "mesh/vector.h"

#include <math.h>
#include <string.h>

enum {
    MAX_REACH = 12 /* of the blur, in steps */
};

static const float level = 0.5F;

/* A piece with less than this share of the largest one's volume is a crumb. */
static const double crumb = 0.02;

typedef struct {
    const dsi_raster *raster;
    int64_t strides[3], size;
    const float *values;
    int32_t *cells; /* the vertex of the cell whose lowest corner is each point */
    bool mirrored;
    dsi_isosurface surface;
} net;

/* Each row of the result is a sum of rows, which the compiler does with vectors. */
static void blur_axis(const net *grid, int axis, double deviation, const float *from, float *to)
{
    const int reach = (int)fmin(ceil(2.5 * deviation), MAX_REACH);
    float weights[2 * MAX_REACH + 1] = {0}, total = 0;
    for (int d = -reach; d <= reach; d++)
        total += weights[d + reach] = (float)exp(-0.5 * d * d / (deviation * deviation));
    const int64_t *counts = grid->raster->counts;
    memset(to, 0, (size_t)grid->size * sizeof *to);
    for (int64_t start = 0; start < grid->size; start += counts[0]) {
        const int64_t place = start / grid->strides[axis] % counts[axis];
        for (int d = -reach; d <= reach; d++) {
            if (axis > 0 && (place + d < 0 || place + d >= counts[axis]))
                continue;
            const int64_t first = axis == 0 && d < 0 ? -d : 0;
            const int64_t end = counts[0] - (axis == 0 && d > 0 ? d : 0);
            const int64_t shift = d * grid->strides[axis];
            const float weight = weights[d + reach] / total;
            for (int64_t v = start + first; v < start + end; v++)
                to[v] += weight * from[v + shift];
        }
    }
}

static void clear_sides(const net *grid, float *values)
{
    const int64_t *counts = grid->raster->counts;
    for (int64_t k = 0; k < counts[2]; k++)
        for (int64_t j = 0; j < counts[1]; j++) {
            float *row = values + k * grid->strides[2] + j * grid->strides[1];
            row[0] = row[counts[0] - 1] = 0;
            if (k == 0 || j == 0 || k == counts[2] - 1 || j == counts[1] - 1)
                memset(row, 0, (size_t)counts[0] * sizeof *row);
        }
}

static bool is_cut(const net *grid, int64_t point, int axis)
{
    return (grid->values[point] > level) != (grid->values[point + grid->strides[axis]] > level);
}

/* The four cells round an edge, anticlockwise about its axis. No edge on a side is cut. */
static void cells_round(const net *grid, int64_t point, int axis, int64_t cells[4])
{
    const int64_t u = grid->strides[(axis + 1) % 3], v = grid->strides[(axis + 2) % 3];
    cells[0] = point;
    cells[1] = point - u;
    cells[2] = point - u - v;
    cells[3] = point - v;
}

/* Numbers the vertices from 1, and counts the triangles. */
static void count_net(net *grid)
{
    for (int64_t point = 0; point < grid->size - grid->strides[2]; point++)
        for (int axis = 0; axis < 3; axis++) {
            if (!is_cut(grid, point, axis))
                continue;
            int64_t cells[4];
            cells_round(grid, point, axis, cells);
            for (int c = 0; c < 4; c++)
                if (!grid->cells[cells[c]])
                    grid->cells[cells[c]] = (int32_t)++grid->surface.vertex_count;
            grid->surface.triangle_count += 2;
        }
}

/* Adds the crossing of an edge to the vertices round it, and gives its two triangles. */
static void cross_edge(net *grid, int64_t point, int axis, double *hits, int32_t triangles[2][3])
{
    const float low = grid->values[point], high = grid->values[point + grid->strides[axis]];
    int64_t cells[4], place[3];
    dsi_grid_place(grid->raster->counts, point, place);
    double index[3] = {(double)place[0], (double)place[1], (double)place[2]}, crossing[3];
    index[axis] += (level - low) / (high - low);
    dsi_affine_apply(&grid->raster->to_space, index, crossing);
    cells_round(grid, point, axis, cells);
    int32_t corners[4];
    const bool forwards = (low > level) != grid->mirrored;
    for (int c = 0; c < 4; c++) {
        const int32_t vertex = corners[forwards ? c : 3 - c] = grid->cells[cells[c]] - 1;
        double *mean = grid->surface.vertices[vertex];
        hits[vertex]++;
        for (int k = 0; k < 3; k++)
            mean[k] += (crossing[k] - mean[k]) / hits[vertex];
    }
    for (int t = 0; t < 2; t++)
        for (int c = 0; c < 3; c++)
            triangles[t][c] = corners[(2 * t + c) % 4];
}

static int32_t piece_of(int32_t *links, int32_t vertex)
{
    while (links[vertex] != vertex)
        vertex = links[vertex] = links[links[vertex]];
    return vertex;
}

/* Gives each vertex the volume within its piece, which is negative for a cavity. */
static double measure_pieces(const dsi_isosurface *surface, int32_t *links, double *volumes)
{
    for (int32_t v = 0; v < surface->vertex_count; v++) {
        links[v] = v;
        volumes[v] = 0;
    }
    for (int64_t t = 0; t < surface->triangle_count; t++)
        for (int c = 1; c < 3; c++) {
            const int32_t piece = piece_of(links, surface->triangles[t][0]);
            links[piece_of(links, surface->triangles[t][c])] = piece;
        }
    for (int64_t t = 0; t < surface->triangle_count; t++) {
        const int32_t *corners = surface->triangles[t];
        double normal[3];
        dsi_cross3(surface->vertices[corners[0]], surface->vertices[corners[1]], normal);
        volumes[piece_of(links, corners[0])] += dsi_dot3(normal, surface->vertices[corners[2]]) / 6;
    }
    double largest = 0;
    for (int32_t v = 0; v < surface->vertex_count; v++) {
        volumes[v] = volumes[piece_of(links, v)];
        largest = fmax(largest, volumes[v]);
    }
    return largest;
}

static void drop_crumbs(dsi_isosurface *surface, int32_t *numbers, double *volumes)
{
    const double least = crumb * measure_pieces(surface, numbers, volumes);
    int32_t vertices = 0;
    for (int64_t v = 0; v < surface->vertex_count; v++) {
        numbers[v] = volumes[v] > least ? vertices++ : -1;
        if (numbers[v] >= 0)
            memmove(surface->vertices[numbers[v]], surface->vertices[v], sizeof(double[3]));
    }
    int64_t triangles = 0;
    for (int64_t t = 0; t < surface->triangle_count; t++) {
        if (numbers[surface->triangles[t][0]] < 0)
            continue;
        for (int c = 0; c < 3; c++)
            surface->triangles[triangles][c] = numbers[surface->triangles[t][c]];
        triangles++;
    }
    surface->vertex_count = vertices;
    surface->triangle_count = triangles;
}

static dosi_status weave(dsi_pool *pool, dsi_pool *scratch, net *grid, float *inside, double blur)
{
    float *blurred = DSI_NEW(scratch, float, grid->size);
    grid->cells = DSI_NEW(scratch, int32_t, grid->size);
    DSI_TRY(dsi_pool_check(scratch));
    for (int axis = 0; axis < 3; axis++)
        blur_axis(grid, axis, blur / dsi_affine_step(&grid->raster->to_space, axis),
                  axis == 1 ? blurred : inside, axis == 1 ? inside : blurred);
    clear_sides(grid, blurred);
    grid->values = blurred;
    count_net(grid);

    dsi_isosurface *surface = &grid->surface;
    surface->vertices = dsi_pool_alloc(pool, surface->vertex_count, 3, sizeof(double));
    surface->triangles = dsi_pool_alloc(pool, surface->triangle_count, 3, sizeof(int32_t));
    DSI_TRY(dsi_pool_check(pool));
    double *tallies = DSI_NEW(scratch, double, surface->vertex_count);
    DSI_TRY(dsi_pool_check(scratch));
    int64_t made = 0;
    for (int64_t point = 0; point < grid->size - grid->strides[2]; point++)
        for (int axis = 0; axis < 3; axis++)
            if (is_cut(grid, point, axis)) {
                cross_edge(grid, point, axis, tallies, surface->triangles + made);
                made += 2;
            }
    drop_crumbs(surface, grid->cells, tallies);
    return DOSI_OK;
}

dosi_status dsi_isosurface_make(dsi_pool *pool, const dsi_raster *raster, float *inside,
                                double blur, dsi_isosurface *surface)
{
    net grid = {.raster = raster,
                .strides = {1, raster->counts[0], raster->counts[0] * raster->counts[1]},
                .size = dsi_raster_size(raster),
                .mirrored = dsi_affine_determinant(&raster->to_space) < 0};
    dsi_pool scratch = {0};
    const dosi_status status = weave(pool, &scratch, &grid, inside, blur);
    dsi_pool_free(&scratch);
    *surface = grid.surface;
    return status;
}
