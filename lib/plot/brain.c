/* Making a row a head. */
#include "plot/brain.h"

#include "mesh/vector.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* From the outside in. They are dull, so that none passes for a value or for what is blind. */
static const dsi_colour outer_colours[] = {0xffa89288, 0xffddd3bf, 0xff6f8287,
                                           0xff8d9478, 0xff9a8fa3, 0xffc2b2ac};
static const dsi_colour inner_colour = 0xffd5dbdb;

/* The outermost of several layers of brain is darker, as grey matter is than white. */
static const dsi_colour grey_filter = 0xffe6e6e6, no_filter = 0xffffffff;

void dsi_brain_free(dsi_brain *brain)
{
    if (!brain)
        return;
    dosi_cortex_free(brain->cortex);
    free(brain->vertices);
    free(brain->normals);
    free(brain->triangles);
    free(brain->element_layers);
    free(brain->voxel_layers);
    free(brain);
}

static dosi_status load_cortex(dsi_brain *brain, const dosi_cortex *cortex, const dosi_image *image)
{
    DSI_TRY(dosi_cortex_copy(cortex, &brain->cortex));
    const int64_t count = brain->vertex_count = dosi_cortex_vertex_count(cortex);
    brain->triangle_count = dosi_cortex_triangle_count(cortex);
    brain->vertices = calloc((size_t)count, sizeof *brain->vertices);
    brain->normals = calloc((size_t)count, sizeof *brain->normals);
    brain->triangles = calloc((size_t)brain->triangle_count, sizeof *brain->triangles);
    if (!brain->vertices || !brain->normals || !brain->triangles)
        return DSI_OUT_OF_MEMORY;
    /* Only to refuse the cortex of another mesh. */
    DSI_TRY(dosi_cortex_sample(cortex, image, dosi_image_name(image, 0), *brain->vertices, count));
    DSI_TRY(dosi_cortex_get_vertices(cortex, *brain->vertices, 3 * count));
    DSI_TRY(dosi_cortex_get_triangles(cortex, *brain->triangles, 3 * brain->triangle_count));
    for (int axis = 0; axis < 3; axis++) {
        brain->bounds[axis] = DSI_EMPTY_RANGE;
        dsi_range_include(&brain->bounds[axis], *brain->vertices + axis, count, 3);
    }
    return dsi_relief_find_normals(brain);
}

/* The mesh's regions. */
typedef struct {
    int32_t label;
    bool is_brain;
    double reach; /* the farthest that it goes from the brain's middle, squared */
    uint8_t layer;
} tissue;

typedef struct {
    int64_t count, last;
    tissue *regions;
} census;

/* Neighbours mostly have the same label, so the search starts from the last one. */
static tissue *find_region(census *all, int32_t label)
{
    for (int64_t i = 0, at = all->last; i < all->count; i++, at = at + 1 < all->count ? at + 1 : 0)
        if (all->regions[at].label == label)
            return &all->regions[all->last = at];
    return NULL;
}

static dosi_status count_regions(const dsi_brain *brain, const dsi_shape *shape,
                                 const int32_t *labels, census *all)
{
    double middle[3], centre[3];
    for (int axis = 0; axis < 3; axis++)
        middle[axis] = (brain->bounds[axis].lower + brain->bounds[axis].upper) / 2;
    for (int64_t e = 0; e < shape->element_count; e++) {
        tissue *own = find_region(all, labels[e]);
        if (!own) {
            own = realloc(all->regions, (size_t)(all->count + 1) * sizeof *own);
            if (!own)
                return DSI_OUT_OF_MEMORY;
            all->regions = own;
            own += all->count++;
            *own = (tissue){.label = labels[e]};
        }
        dsi_shape_centre(shape, e, centre);
        own->reach = fmax(own->reach, dsi_squared_distance3(centre, middle));
    }
    return DOSI_OK;
}

static dosi_status choose_brain(census *all, int64_t count, const int32_t *labels)
{
    for (int64_t r = 0; r < all->count; r++)
        all->regions[r].is_brain = count == 0;
    for (int64_t i = 0; i < count; i++) {
        tissue *own = find_region(all, labels[i]);
        if (!own)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the mesh has no region %ld", (long)labels[i]);
        own->is_brain = true;
    }
    return DOSI_OK;
}

static int outermost_first(const void *first, const void *second)
{
    const double a = ((const tissue *)first)->reach, b = ((const tissue *)second)->reach;
    return (a < b) - (a > b);
}

/* A brain of more than two regions is a parcellation, and is one layer. So are the last of too many
 * other regions. */
static void assign_layers(census *all, dsi_brain *brain)
{
    const int outer_count = sizeof outer_colours / sizeof *outer_colours;
    qsort(all->regions, (size_t)all->count, sizeof *all->regions, outermost_first);
    int64_t brain_regions = 0;
    for (int64_t r = 0; r < all->count; r++)
        brain_regions += all->regions[r].is_brain;
    int made[2] = {0}, last[2] = {0};
    const int most[2] = {outer_count, brain_regions == 2 ? 2 : 1};
    for (tissue *own = all->regions; own < all->regions + all->count; own++) {
        const int kind = own->is_brain;
        if (made[kind] == most[kind]) {
            brain->layers[last[kind]].is_mixed = true;
        } else {
            dsi_colour colour = made[1] + 1 < most[1] ? grey_filter : no_filter;
            if (!own->is_brain)
                colour = made[1] > 0 && own + 1 == all->regions + all->count
                             ? inner_colour
                             : outer_colours[made[0]];
            last[kind] = brain->layer_count++;
            brain->layers[last[kind]] = (dsi_layer){own->label, own->is_brain, false, colour};
            made[kind]++;
        }
        own->layer = (uint8_t)last[kind];
    }
}

static void look_up_layers(census *all, const int32_t *labels, int64_t count, uint8_t *layers)
{
    for (int64_t i = 0; i < count; i++) {
        if (i > 0 && labels[i] == labels[i - 1]) {
            layers[i] = layers[i - 1];
            continue;
        }
        const tissue *own = find_region(all, labels[i]);
        layers[i] = own ? own->layer : DSI_NO_LAYER;
    }
}

static dosi_status load_layers(dsi_brain *brain, const dsi_row *row, int64_t count,
                               const int32_t *regions, census *all)
{
    const int64_t size = row->shape.element_count;
    dosi_mesh *mesh;
    DSI_TRY(dosi_image_get_mesh(row->image, &mesh));
    int32_t *labels = calloc((size_t)size, sizeof *labels);
    brain->element_layers = calloc((size_t)size, 1);
    dosi_status status = labels && brain->element_layers ? dosi_mesh_get_regions(mesh, labels, size)
                                                         : DSI_OUT_OF_MEMORY;
    dosi_mesh_free(mesh);
    if (status == DOSI_OK)
        status = count_regions(brain, &row->shape, labels, all);
    if (status == DOSI_OK)
        status = choose_brain(all, count, regions);
    if (status == DOSI_OK && all->regions) {
        assign_layers(all, brain);
        look_up_layers(all, labels, size, brain->element_layers);
    }
    free(labels);
    return status;
}

static void invert(const double affine[12], double inverse[3][4])
{
    const double shift[3] = {affine[3], affine[7], affine[11]};
    double columns[3][3];
    for (int i = 0; i < 9; i++)
        columns[i / 3][i % 3] = affine[4 * (i % 3) + i / 3];
    for (int k = 0; k < 3; k++) {
        dsi_cross3(columns[(k + 1) % 3], columns[(k + 2) % 3], inverse[k]);
        const double cell = dsi_dot3(inverse[k], columns[k]);
        for (int m = 0; m < 3; m++)
            inverse[k][m] /= cell;
        inverse[k][3] = -dsi_dot3(inverse[k], shift);
    }
}

static dosi_status load_anatomy(dsi_brain *brain, const dosi_labels *anatomy, census *all)
{
    double affine[12];
    DSI_TRY(dosi_labels_get_grid(anatomy, brain->counts, affine));
    invert(affine, brain->to_voxels);
    const int64_t size = brain->counts[0] * brain->counts[1] * brain->counts[2];
    int32_t *labels = calloc((size_t)size, sizeof *labels);
    brain->voxel_layers = calloc((size_t)size, 1);
    const dosi_status status = labels && brain->voxel_layers
                                   ? dosi_labels_get_values(anatomy, labels, size)
                                   : DSI_OUT_OF_MEMORY;
    if (status == DOSI_OK)
        look_up_layers(all, labels, size, brain->voxel_layers);
    free(labels);
    return status;
}

static void keep_brain_values(dsi_row *row)
{
    for (int64_t c = 0; c < dosi_image_component_count(row->image); c++)
        for (int64_t e = 0; e < row->shape.element_count; e++)
            if (!row->brain->layers[row->brain->element_layers[e]].is_brain)
                row->maps[c].of[DSI_VALUE][e] = NAN;
}

dosi_status dosi_figure_set_brain(dosi_figure *figure, int64_t count, const int32_t *regions,
                                  const dosi_labels *anatomy, const dosi_cortex *cortex)
{
    DSI_NEED(figure);
    DSI_NEED(cortex);
    if (count != 0)
        DSI_NEED(regions);
    dsi_row *row;
    DSI_TRY(dsi_figure_latest_row(figure, "a brain", NULL, &row));
    if (count < 0 || count > row->shape.element_count)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the count of regions is %lld", (long long)count);
    if (row->shape.dimension != 3)
        return DSI_FAIL(DOSI_ERROR_SIZE, "a brain needs a 3D image");
    if (row->brain || row->course.count > 0)
        return DSI_FAIL(DOSI_ERROR_STATE, "the row has %s already",
                        row->brain ? "a brain" : "frames");
    census all = {0};
    dsi_brain *brain = calloc(1, sizeof *brain);
    dosi_status status = brain ? load_cortex(brain, cortex, row->image) : DSI_OUT_OF_MEMORY;
    if (status == DOSI_OK)
        status = load_layers(brain, row, count, regions, &all);
    if (status == DOSI_OK && anatomy)
        status = load_anatomy(brain, anatomy, &all);
    free(all.regions);
    if (status != DOSI_OK) {
        dsi_brain_free(brain);
        return status;
    }
    row->brain = brain;
    keep_brain_values(row);
    return DOSI_OK;
}

dosi_status dosi_figure_set_region_name(dosi_figure *figure, int32_t region, const char *name)
{
    DSI_NEED(figure);
    DSI_NEED(name);
    dsi_region_name *names =
        realloc(figure->names, (size_t)(figure->name_count + 1) * sizeof *names);
    if (!names)
        return DSI_OUT_OF_MEMORY;
    figure->names = names;
    names[figure->name_count] = (dsi_region_name){region, NULL};
    DSI_TRY(dsi_set_text(&names[figure->name_count].name, name));
    figure->name_count++;
    return DOSI_OK;
}

/* The axis, other than `taken`, that is nearest to a vector. */
static dsi_direction nearest_axis(const double vector[3], int taken)
{
    int best = taken == 0;
    for (int axis = 0; axis < 3; axis++)
        if (axis != taken && fabs(vector[axis]) > fabs(vector[best]))
            best = axis;
    return (dsi_direction){best, vector[best] < 0 ? -1 : 1};
}

dosi_status dosi_figure_set_orientation(dosi_figure *figure, const double *right,
                                        const double *front)
{
    DSI_NEED(figure);
    DSI_NEED(right);
    DSI_NEED(front);
    double up[3];
    dsi_cross3(right, front, up);
    if (!isnormal(dsi_dot3(up, up)))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "right and front must be finite, and not parallel");
    dsi_direction *frame = figure->frame;
    frame[DSI_RIGHT] = nearest_axis(right, -1);
    frame[DSI_FRONT] = nearest_axis(front, frame[DSI_RIGHT].axis);
    const int turn = frame[DSI_FRONT].axis == (frame[DSI_RIGHT].axis + 1) % 3 ? 1 : -1;
    frame[DSI_UP] = (dsi_direction){3 - frame[DSI_RIGHT].axis - frame[DSI_FRONT].axis,
                                    turn * frame[DSI_RIGHT].sign * frame[DSI_FRONT].sign};
    figure->is_oriented = true;
    return DOSI_OK;
}
