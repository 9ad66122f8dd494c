/* Meshes of simple shapes. */
#include "core/check.h"
#include "mesh/grid.h"
#include "mesh/topology.h"

#include <math.h>

/* The number of steps no longer than `spacing`, but for rounding, that span `length`. */
static double steps(double length, double spacing)
{
    return fmax(1, ceil(length / spacing * (1 - 1e-12)));
}

/* Ring k has 6 k nodes, counted anticlockwise from the x axis; ring 0 is the centre. */
static int32_t ring_node(int32_t ring, int32_t place)
{
    return ring == 0 ? 0 : 1 + 3 * ring * (ring - 1) + place % (6 * ring);
}

static dosi_status make_rings(dsi_pool *pool, double semi_axis_x, double semi_axis_y, double rings,
                              dsi_mesh_arrays *disc)
{
    DSI_TRY(dsi_mesh_arrays_alloc(pool, 2, 1 + 3 * rings * (rings + 1), 6 * rings * rings, disc));
    int32_t *next = disc->elements;
    for (int32_t ring = 1; ring <= rings; ring++)
        for (int32_t place = 0; place < 6 * ring; place++) {
            const double angle = M_PI * place / (3 * ring);
            const int32_t node = ring_node(ring, place), ahead = ring_node(ring, place + 1);
            disc->nodes[2 * node] = semi_axis_x * (ring / rings) * cos(angle);
            disc->nodes[2 * node + 1] = semi_axis_y * (ring / rings) * sin(angle);

            /* The ring within has one node fewer in each sixth of the turn. */
            const int32_t within = place - place / ring;
            *next++ = node;
            *next++ = ahead;
            *next++ = ring_node(ring - 1, within);
            if ((place + 1) % ring != 0) {
                *next++ = ahead;
                *next++ = ring_node(ring - 1, within + 1);
                *next++ = ring_node(ring - 1, within);
            }
        }
    return DOSI_OK;
}

dosi_status dosi_mesh_create_ellipse(double semi_axis_x, double semi_axis_y, double spacing,
                                     dosi_mesh **mesh)
{
    DSI_NEED_OUT(mesh);
    DSI_TRY(dsi_check_positive("the semi-axis along x", semi_axis_x));
    DSI_TRY(dsi_check_positive("the semi-axis along y", semi_axis_y));
    DSI_TRY(dsi_check_positive("the spacing", spacing));
    dsi_pool pool = {0};
    dsi_mesh_arrays arrays;
    const double rings = steps(fmax(semi_axis_x, semi_axis_y), spacing);
    return dsi_mesh_finish(make_rings(&pool, semi_axis_x, semi_axis_y, rings, &arrays), &pool,
                           &arrays, mesh);
}

dosi_status dosi_mesh_create_disc(double radius, double spacing, dosi_mesh **mesh)
{
    DSI_NEED_OUT(mesh);
    DSI_TRY(dsi_check_positive("the radius", radius));
    return dosi_mesh_create_ellipse(radius, radius, spacing, mesh);
}

/* Each wall of a prism is cut from the foot of its lower-numbered node, so neighbours agree. */
static int32_t *split_prism(const int32_t *triangle, int32_t floor, int32_t ceiling, int32_t *next)
{
    const dsi_tuple sorted = dsi_tuple_make(triangle, 3);
    for (int turn = 0; turn < 3; turn++) {
        for (int c = 0; c <= turn; c++)
            *next++ = floor + sorted.nodes[c];
        for (int c = turn; c < 3; c++)
            *next++ = ceiling + sorted.nodes[c];
    }
    return next;
}

static dosi_status make_cylinder(dsi_pool *pool, double radius, double height, double spacing,
                                 dsi_mesh_arrays *arrays)
{
    const double rings = steps(radius, spacing), layers = steps(height, spacing);
    DSI_TRY(dsi_mesh_arrays_alloc(pool, 3, (1 + 3 * rings * (rings + 1)) * (layers + 1),
                                  18 * rings * rings * layers, arrays));
    dsi_mesh_arrays disc;
    DSI_TRY(make_rings(pool, radius, radius, rings, &disc));
    double *node = arrays->nodes;
    for (int32_t level = 0; level <= layers; level++)
        for (int64_t n = 0; n < disc.node_count; n++) {
            *node++ = disc.nodes[2 * n];
            *node++ = disc.nodes[2 * n + 1];
            *node++ = height * (level / layers);
        }
    const int32_t stride = (int32_t)disc.node_count;
    int32_t *next = arrays->elements;
    for (int32_t level = 0; level < layers; level++)
        for (int64_t e = 0; e < disc.element_count; e++)
            next = split_prism(disc.elements + 3 * e, level * stride, (level + 1) * stride, next);
    dsi_pool_release(pool, disc.nodes);
    dsi_pool_release(pool, disc.elements);
    dsi_pool_release(pool, disc.regions);
    return DOSI_OK;
}

dosi_status dosi_mesh_create_cylinder(double radius, double height, double spacing,
                                      dosi_mesh **mesh)
{
    DSI_NEED_OUT(mesh);
    DSI_TRY(dsi_check_positive("the radius", radius));
    DSI_TRY(dsi_check_positive("the height", height));
    DSI_TRY(dsi_check_positive("the spacing", spacing));
    dsi_pool pool = {0};
    dsi_mesh_arrays arrays;
    return dsi_mesh_finish(make_cylinder(&pool, radius, height, spacing, &arrays), &pool, &arrays,
                           mesh);
}

static dosi_status make_box(dsi_pool *pool, int dimension, const double *lower, const double *upper,
                            double spacing, dsi_mesh_arrays *arrays)
{
    double cells[3] = {0}, node_count = 1, element_count = dimension == 2 ? 2 : 6;
    for (int k = 0; k < dimension; k++) {
        DSI_TRY(dsi_check_positive("a side of the box (upper - lower)", upper[k] - lower[k]));
        cells[k] = steps(upper[k] - lower[k], spacing);
        node_count *= cells[k] + 1;
        element_count *= cells[k];
    }
    DSI_TRY(dsi_mesh_arrays_alloc(pool, dimension, node_count, element_count, arrays));
    const int32_t row = (int32_t)cells[0] + 1, plane = row * ((int32_t)cells[1] + 1);
    int32_t *next = arrays->elements;
    for (int32_t n = 0; n < arrays->node_count; n++) {
        const int32_t place[3] = {n % row, n % plane / row, n / plane};
        bool starts_cell = true;
        for (int k = 0; k < dimension; k++) {
            const bool last = place[k] == cells[k];
            arrays->nodes[(int64_t)n * dimension + k] =
                last ? upper[k] : lower[k] + (upper[k] - lower[k]) * place[k] / cells[k];
            starts_cell = starts_cell && !last;
        }
        int32_t corners[8];
        for (int c = 0; c < 8; c++)
            corners[c] = n + (c & 1) + (c >> 1 & 1) * row + (c >> 2) * plane;
        if (starts_cell)
            next = dsi_cube_split(dimension, corners, next);
    }
    return DOSI_OK;
}

dosi_status dosi_mesh_create_box(int32_t dimension, const double *lower, const double *upper,
                                 double spacing, dosi_mesh **mesh)
{
    DSI_NEED_OUT(mesh);
    DSI_TRY(dsi_check_range("the dimension", dimension, 2, 3));
    DSI_TRY(dsi_check_values("lower", lower, dimension, dimension));
    DSI_TRY(dsi_check_values("upper", upper, dimension, dimension));
    DSI_TRY(dsi_check_positive("the spacing", spacing));
    dsi_pool pool = {0};
    dsi_mesh_arrays arrays;
    const int axes = dimension == 2 ? 2 : 3;
    return dsi_mesh_finish(make_box(&pool, axes, lower, upper, spacing, &arrays), &pool, &arrays,
                           mesh);
}
