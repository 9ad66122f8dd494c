/* The outer surface of a brain, from its elements or from the voxels that they were made of. */
#include "head/cortex.h"
#include "mesh/basis.h"

#include <math.h>

enum {
    STEPS_ACROSS = 150, /* the raster over the brain: about 1.2 mm */
    PADDING = 4         /* points round it, for the blur */
};

/* The deviation of the blur: in steps of the raster, and in sides of an element. Less leaves the
 * terraces of voxels and the spikes of tetrahedra; more closes the sulci. */
static const double voxel_blur = 1.0, element_blur = 0.5;

typedef struct {
    dsi_box box;
    int64_t faces, faces_on_brain; /* with other regions */
    int32_t label;
    bool inside;
} region;

static void survey(const dsi_selection *brain, const int32_t *groups, region *regions)
{
    const dosi_mesh *mesh = brain->mesh;
    for (int64_t e = 0; e < mesh->element_count; e++) {
        region *own = &regions[groups[e]];
        own->label = mesh->regions[e];
        own->inside = brain->chosen[e];
        for (int c = 0; c < 4; c++) {
            const int32_t other = mesh->neighbours[4 * e + c];
            dsi_box_include(&own->box, mesh->nodes + (int64_t)3 * mesh->elements[4 * e + c]);
            if (other >= 0 && groups[other] != groups[e]) {
                own->faces++;
                own->faces_on_brain += brain->chosen[other];
            }
        }
    }
}

/* As white matter is by grey; one side may be open, for the brain stem. */
static bool is_enclosed(const region *tissue, const dsi_box *brain)
{
    int sides = 0;
    for (int k = 0; k < 3; k++)
        sides +=
            (tissue->box.lower[k] >= brain->lower[k]) + (tissue->box.upper[k] <= brain->upper[k]);
    return sides >= 5 && 2 * tissue->faces_on_brain > tissue->faces;
}

/* The labels within the surface. */
typedef struct {
    int64_t count;
    int32_t *labels;
} label_set;

static dosi_status find_labels(dsi_pool *scratch, const dsi_selection *brain,
                               const dosi_basis *by_region, label_set *set)
{
    region *regions = DSI_NEW(scratch, region, by_region->group_count);
    *set = (label_set){.labels = DSI_NEW(scratch, int32_t, by_region->group_count)};
    DSI_TRY(dsi_pool_check(scratch));
    for (int64_t r = 0; r < by_region->group_count; r++)
        regions[r].box = dsi_box_empty();
    survey(brain, by_region->groups, regions);
    for (int64_t r = 0; r < by_region->group_count; r++)
        if (regions[r].inside || is_enclosed(&regions[r], &brain->box))
            set->labels[set->count++] = regions[r].label;
    return DOSI_OK;
}

static void mark_members(const label_set *set, const dosi_labels *anatomy, bool *members)
{
    bool member = false;
    for (int64_t v = 0; v < anatomy->count; v++) {
        if (v == 0 || anatomy->values[v] != anatomy->values[v - 1]) {
            member = false;
            for (int64_t i = 0; i < set->count; i++)
                member |= set->labels[i] == anatomy->values[v];
        }
        members[v] = member;
    }
}

/* What the surface is drawn round. */
typedef struct {
    dsi_raster raster;
    float *inside;
    double step, blur;
} mask;

static double wanted_step(const dsi_box *box)
{
    double longest = 0;
    for (int k = 0; k < 3; k++)
        longest = fmax(longest, box->upper[k] - box->lower[k]);
    return longest / STEPS_ACROSS;
}

static dosi_status mask_elements(dsi_pool *scratch, const dsi_selection *brain,
                                 const label_set *set, mask *made)
{
    made->step = fmax(wanted_step(&brain->box), brain->side / 4);
    made->blur = fmax(voxel_blur * made->step, element_blur * brain->side);
    dsi_selection solid;
    DSI_TRY(dsi_selection_make(scratch, brain->mesh, set->count, set->labels, &solid));
    for (int k = 0; k < 3; k++) {
        solid.box.lower[k] -= PADDING * made->step;
        solid.box.upper[k] += PADDING * made->step;
    }
    DSI_TRY(dsi_raster_cover(&solid.box, made->step, &made->raster));
    const int64_t size = dsi_raster_size(&made->raster);
    int32_t *elements = DSI_NEW(scratch, int32_t, size);
    made->inside = DSI_NEW(scratch, float, size);
    DSI_TRY(dsi_pool_check(scratch));
    dsi_raster_locate(&made->raster, &solid, elements);
    for (int64_t v = 0; v < size; v++)
        made->inside[v] = elements[v] >= 0 ? 1 : 0;
    dsi_pool_release(scratch, elements);
    return DOSI_OK;
}

static dsi_box box_of_members(const dsi_raster *raster, const bool *members)
{
    dsi_box box = dsi_box_empty();
    for (int64_t k = 0; k < raster->counts[2]; k++)
        for (int64_t j = 0; j < raster->counts[1]; j++)
            for (int64_t i = 0; i < raster->counts[0]; i++, members++)
                if (*members &&
                    (i == 0 || i + 1 == raster->counts[0] || !members[-1] || !members[1]))
                    dsi_box_include(&box, (double[]){(double)i, (double)j, (double)k});
    return box;
}

/* Crops the voxels to `box`, and merges those much finer than `step` into blocks. */
static dosi_status gather_blocks(dsi_pool *scratch, const dsi_raster *whole, const bool *members,
                                 const dsi_box *box, double step, mask *made)
{
    int64_t first[3], last[3], merged[3], counts[3];
    double start[3], scale[3];
    for (int k = 0; k < 3; k++) {
        scale[k] = fmax(round(step / dsi_affine_step(&whole->to_space, k)), 1);
        merged[k] = (int64_t)scale[k];
        first[k] = (int64_t)box->lower[k];
        last[k] = (int64_t)box->upper[k];
        counts[k] = (last[k] - first[k]) / merged[k] + 1 + 2 * PADDING;
        start[k] = box->lower[k] + (scale[k] - 1) / 2 - PADDING * scale[k];
    }
    made->raster = dsi_raster_part(whole, start, scale, counts);
    made->step = cbrt(fabs(dsi_affine_determinant(&made->raster.to_space)));
    made->blur = voxel_blur * made->step;
    made->inside = DSI_NEW(scratch, float, dsi_raster_size(&made->raster));
    DSI_TRY(dsi_pool_check(scratch));
    const float share = (float)(1 / (scale[0] * scale[1] * scale[2]));
    for (int64_t k = first[2]; k <= last[2]; k++)
        for (int64_t j = first[1]; j <= last[1]; j++) {
            const int64_t layer = (k - first[2]) / merged[2] + PADDING;
            const int64_t row = layer * counts[1] + (j - first[1]) / merged[1] + PADDING;
            const bool *from = members + (k * whole->counts[1] + j) * whole->counts[0];
            float *to = made->inside + row * counts[0] + PADDING;
            for (int64_t i = first[0]; i <= last[0]; to++)
                for (int64_t m = 0; m < merged[0] && i <= last[0]; m++)
                    *to += share * (float)from[i++];
        }
    return DOSI_OK;
}

static dosi_status mask_voxels(dsi_pool *scratch, const dsi_selection *brain, const label_set *set,
                               const dosi_labels *anatomy, mask *made)
{
    const dsi_raster whole = dsi_raster_of(anatomy);
    bool *members = DSI_NEW(scratch, bool, anatomy->count);
    DSI_TRY(dsi_pool_check(scratch));
    mark_members(set, anatomy, members);
    const dsi_box box = box_of_members(&whole, members);
    if (box.lower[0] > box.upper[0])
        return DSI_FAIL(DOSI_ERROR_GEOMETRY, "no voxel of the anatomy has a label of the brain");
    DSI_TRY(gather_blocks(scratch, &whole, members, &box, wanted_step(&brain->box), made));
    dsi_pool_release(scratch, members);
    return DOSI_OK;
}

dosi_status dsi_pial_surface(dsi_pool *pool, const dsi_selection *brain, const dosi_labels *anatomy,
                             dsi_isosurface *surface, double *step)
{
    dosi_basis *by_region;
    DSI_TRY(dosi_basis_create_regions(brain->mesh, &by_region));
    dsi_pool scratch = {0};
    label_set set;
    mask made = {0};
    dosi_status status = find_labels(&scratch, brain, by_region, &set);
    dosi_basis_free(by_region);
    if (status == DOSI_OK)
        status = anatomy ? mask_voxels(&scratch, brain, &set, anatomy, &made)
                         : mask_elements(&scratch, brain, &set, &made);
    if (status == DOSI_OK)
        status = dsi_isosurface_make(pool, &made.raster, made.inside, made.blur, surface);
    dsi_pool_free(&scratch);
    *step = made.step;
    if (status == DOSI_OK && surface->triangle_count == 0)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY, "the brain's regions are too thin to have a surface");
    return status;
}
