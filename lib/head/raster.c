#include "head/raster.h"

#include "core/check.h"
#include "mesh/vector.h"

#include <inttypes.h>
#include <math.h>

/* Of points, so that an index fits an int32_t. */
static const double most_points = 1e9;

/* In steps of the raster. Points are nudged, so that those on the faces of a regular mesh do not
 * all count as inside a region. One that is still on a face belongs to an element despite rounding.
 */
static const double nudge[3] = {1.0e-7, 2.3e-7, 5.9e-7}, slack = 1e-10;

int64_t dsi_raster_size(const dsi_raster *raster)
{
    return raster->counts[0] * raster->counts[1] * raster->counts[2];
}

dsi_raster dsi_raster_of(const dosi_labels *labels)
{
    return (dsi_raster){{labels->counts[0], labels->counts[1], labels->counts[2]},
                        labels->to_space};
}

dsi_raster dsi_raster_part(const dsi_raster *whole, const double start[3], const double scale[3],
                           const int64_t counts[3])
{
    dsi_raster part = {.counts = {counts[0], counts[1], counts[2]}};
    double first[3];
    dsi_affine_apply(&whole->to_space, start, first);
    for (int k = 0; k < 3; k++) {
        for (int axis = 0; axis < 3; axis++)
            part.to_space.rows[k][axis] = whole->to_space.rows[k][axis] * scale[axis];
        part.to_space.rows[k][3] = first[k];
    }
    return part;
}

dosi_status dsi_raster_cover(const dsi_box *box, double spacing, dsi_raster *raster)
{
    *raster = (dsi_raster){0};
    double total = 1;
    for (int k = 0; k < 3; k++) {
        const double first = round(box->lower[k] / spacing);
        const double count = round(box->upper[k] / spacing) - first + 1;
        total *= count;
        if (!(total <= most_points))
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "voxels of %g mm would number over %g", spacing,
                            most_points);
        raster->counts[k] = (int64_t)count;
        raster->to_space.rows[k][k] = spacing;
        raster->to_space.rows[k][3] = first * spacing;
    }
    return DOSI_OK;
}

static dosi_status choose_region(const dosi_mesh *mesh, int32_t region, bool *chosen)
{
    bool found = false;
    for (int64_t e = 0; e < mesh->element_count; e++)
        if (mesh->regions[e] == region)
            found = chosen[e] = true;
    return found ? DOSI_OK
                 : DSI_FAIL(DOSI_ERROR_ARGUMENT, "the mesh has no region %" PRId32, region);
}

dosi_status dsi_selection_make(dsi_pool *pool, const dosi_mesh *mesh, int64_t count,
                               const int32_t *regions, dsi_selection *selection)
{
    DSI_TRY(dsi_check_range("the count of regions", count, 0, mesh->element_count));
    DSI_TRY(dsi_check_length("regions", regions, count, count));
    *selection = (dsi_selection){
        .mesh = mesh, .chosen = DSI_NEW(pool, bool, mesh->element_count), .box = dsi_box_empty()};
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t r = 0; r < count; r++)
        DSI_TRY(choose_region(mesh, regions[r], selection->chosen));
    const int corners = mesh->dimension + 1;
    double sides = 0;
    for (int64_t e = 0; e < mesh->element_count; e++) {
        if (count > 0 && !selection->chosen[e])
            continue;
        selection->chosen[e] = true;
        selection->count++;
        sides += cbrt(6 * mesh->sizes[e]);
        for (int c = 0; c < corners; c++) {
            double point[3];
            dsi_mesh_node(mesh, mesh->elements[corners * e + c], point);
            dsi_box_include(&selection->box, point);
        }
    }
    selection->side = sides / (double)selection->count;
    return DOSI_OK;
}

/* A tetrahedron in the raster's indices: the points p with normal . p + offset >= 0 for all four
 * faces. */
typedef struct {
    double normals[4][3], offsets[4];
    dsi_box box;
} solid;

static solid solid_of(const dsi_affine *to_index, const dosi_mesh *mesh, int64_t element)
{
    solid made = {.box = dsi_box_empty()};
    double corners[4][3];
    for (int c = 0; c < 4; c++) {
        const int64_t node = mesh->elements[4 * element + c];
        dsi_affine_apply(to_index, mesh->nodes + 3 * node, corners[c]);
        dsi_subtract3(corners[c], nudge, corners[c]);
        dsi_box_include(&made.box, corners[c]);
    }
    for (int c = 0; c < 4; c++) {
        double edges[3][3], *normal = made.normals[c];
        for (int i = 0; i < 3; i++)
            dsi_subtract3(corners[(c + 2 + i) % 4], corners[(c + 1) % 4], edges[i]);
        dsi_cross3(edges[0], edges[1], normal);
        const double scale =
            copysign(1 / sqrt(dsi_dot3(normal, normal)), dsi_dot3(normal, edges[2]));
        for (int k = 0; k < 3; k++)
            normal[k] *= scale;
        made.offsets[c] = slack - dsi_dot3(normal, corners[(c + 1) % 4]);
    }
    return made;
}

static void fill_row(const solid *shape, double j, double k, double first, double last,
                     int32_t element, int32_t *row)
{
    for (int c = 0; c < 4; c++) {
        const double *normal = shape->normals[c];
        const double rest = normal[1] * j + normal[2] * k + shape->offsets[c];
        if (rest + normal[0] * first < 0) {
            if (rest + normal[0] * last < 0)
                return;
            first = -rest / normal[0];
        } else if (rest + normal[0] * last < 0) {
            last = -rest / normal[0];
        }
    }
    int64_t i = (int64_t)first;
    for (i += (double)i < first; (double)i <= last; i++)
        row[i] = element;
}

static void fill_solid(const dsi_raster *raster, const solid *shape, int32_t element,
                       int32_t *elements)
{
    const int64_t *counts = raster->counts;
    int64_t first[3], last[3];
    for (int k = 0; k < 3; k++) {
        const double lower = fmax(ceil(shape->box.lower[k] - slack), 0);
        const double upper = fmin(floor(shape->box.upper[k] + slack), (double)counts[k] - 1);
        if (lower > upper)
            return;
        first[k] = (int64_t)lower;
        last[k] = (int64_t)upper;
    }
    for (int64_t k = first[2]; k <= last[2]; k++)
        for (int64_t j = first[1]; j <= last[1]; j++)
            fill_row(shape, (double)j, (double)k, (double)first[0], (double)last[0], element,
                     elements + (k * counts[1] + j) * counts[0]);
}

/* Element by element, which for a fine raster is many times as fast as to search for each point.
 */
void dsi_raster_locate(const dsi_raster *raster, const dsi_selection *selection, int32_t *elements)
{
    dsi_affine to_index;
    const bool placed = dsi_affine_invert(&raster->to_space, &to_index);
    const int64_t size = dsi_raster_size(raster);
    for (int64_t v = 0; v < size; v++)
        elements[v] = -1;
    for (int32_t e = 0; placed && e < selection->mesh->element_count; e++)
        if (selection->chosen[e]) {
            const solid shape = solid_of(&to_index, selection->mesh, e);
            fill_solid(raster, &shape, e, elements);
        }
}
