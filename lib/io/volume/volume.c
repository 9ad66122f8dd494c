/* Putting images on a grid, and keeping them until they are written. */
#include "io/volume/volume.h"

#include "core/check.h"
#include "core/handle.h"
#include "image/image.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum {
    MAX_DIVISIONS = 3 /* of a voxel's side */
};

/* Voxels are divided only while their points take under 400 MB. */
static const double most_points = 1e8;

static dosi_status choose_raster(const dsi_selection *selection, const dosi_labels *anatomy,
                                 double spacing, dsi_raster *raster)
{
    if (anatomy && spacing == 0) {
        *raster = dsi_raster_of(anatomy);
        return DOSI_OK;
    }
    if (spacing == 0)
        spacing = exp2(round(log2(selection->side / 2)));
    return dsi_raster_cover(&selection->box, spacing, raster);
}

/* Locates the points of a raster `divisions` times as fine as the volume's. */
static dosi_status locate_points(dsi_pool *scratch, const dsi_raster *raster,
                                 const dsi_selection *selection, int divisions, int32_t **elements)
{
    const double part = 1.0 / divisions, start = (part - 1) / 2;
    int64_t counts[3];
    for (int k = 0; k < 3; k++)
        counts[k] = divisions * raster->counts[k];
    const dsi_raster fine = dsi_raster_part(raster, (double[]){start, start, start},
                                            (double[]){part, part, part}, counts);
    *elements = DSI_NEW(scratch, int32_t, dsi_raster_size(&fine));
    DSI_TRY(dsi_pool_check(scratch));
    dsi_raster_locate(&fine, selection, *elements);
    return DOSI_OK;
}

/* Counts the voxels that meet the regions, and adds each element's points to its tally. Once there
 * is room it also lists them, each point at its element's tally. */
static void list_voxels(dosi_volume *volume, const int32_t *fine, int divisions, int32_t *tallies)
{
    const int64_t *counts = volume->raster.counts;
    const int64_t row = divisions * counts[0], layer = row * divisions * counts[1];
    int64_t offsets[MAX_DIVISIONS * MAX_DIVISIONS * MAX_DIVISIONS] = {0};
    for (int p = 0; p < volume->points; p++)
        offsets[p] =
            p % divisions + p / divisions % divisions * row + p / divisions / divisions * layer;
    volume->voxel_count = 0;
    for (int64_t line = 0; line < counts[1] * counts[2]; line++) {
        const int32_t *corner =
            fine + divisions * (line / counts[1] * layer + line % counts[1] * row);
        for (int64_t i = 0; i < counts[0]; i++, corner += divisions) {
            bool met = false;
            for (int p = 0; p < volume->points; p++) {
                const int32_t element = corner[offsets[p]];
                if (element < 0)
                    continue;
                met = true;
                if (volume->places)
                    volume->places[tallies[element]] = (int32_t)volume->voxel_count;
                tallies[element]++;
            }
            if (met && volume->voxels)
                volume->voxels[volume->voxel_count] = (int32_t)(line * counts[0] + i);
            volume->voxel_count += met;
        }
    }
}

static dosi_status build(dsi_pool *scratch, const dsi_selection *selection, dosi_volume *volume)
{
    const double side = cbrt(fabs(dsi_affine_determinant(&volume->raster.to_space)));
    const double affordable = floor(cbrt(most_points / (double)dsi_raster_size(&volume->raster)));
    const int divisions =
        (int)fmax(fmin(fmin(round(2 * side / selection->side), affordable), MAX_DIVISIONS), 1);
    volume->points = divisions * divisions * divisions;
    const int64_t elements = volume->element_count = selection->mesh->element_count;
    int32_t *fine, *tallies = DSI_NEW(scratch, int32_t, elements);
    DSI_TRY(locate_points(scratch, &volume->raster, selection, divisions, &fine));
    list_voxels(volume, fine, divisions, tallies);
    const int64_t count = volume->voxel_count;
    if (count == 0)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY, "no voxel of the grid lies in the mesh's regions");
    volume->starts = DSI_NEW(&volume->pool, int32_t, elements + 1);
    DSI_TRY(dsi_pool_check(&volume->pool));
    for (int64_t e = 0; e < elements; e++) {
        volume->starts[e + 1] = volume->starts[e] + tallies[e];
        tallies[e] = volume->starts[e];
    }
    volume->places = DSI_NEW(&volume->pool, int32_t, volume->starts[elements]);
    volume->voxels = DSI_NEW(&volume->pool, int32_t, count);
    volume->sums = DSI_NEW(&volume->pool, double, count);
    volume->work.runs = DSI_NEW(&volume->pool, dsi_voxel_run, count);
    volume->work.values = DSI_NEW(&volume->pool, float, count);
    DSI_TRY(dsi_pool_check(&volume->pool));
    list_voxels(volume, fine, divisions, tallies);
    return DOSI_OK;
}

dosi_status dosi_volume_create(const dosi_mesh *mesh, int64_t count, const int32_t *regions,
                               const dosi_labels *anatomy, double spacing, dosi_volume **volume)
{
    DSI_NEED_OUT(volume);
    DSI_NEED(mesh);
    DSI_TRY(dsi_check_nonnegative("spacing", spacing));
    if (mesh->dimension != 3)
        return DSI_FAIL(DOSI_ERROR_SIZE, "a volume needs a 3D mesh");
    *volume = dsi_object_alloc(sizeof **volume);
    if (!*volume)
        return DOSI_ERROR_MEMORY;
    (*volume)->space = anatomy ? dosi_labels_space(anatomy) : 0;
    dsi_pool scratch = {0};
    dsi_selection selection;
    dosi_status status = dsi_selection_make(&scratch, mesh, count, regions, &selection);
    if (status == DOSI_OK)
        status = choose_raster(&selection, anatomy, spacing, &(*volume)->raster);
    if (status == DOSI_OK)
        status = build(&scratch, &selection, *volume);
    dsi_pool_free(&scratch);
    DSI_DROP_ON_FAILURE(status, dosi_volume_free, volume);
    return status;
}

void dosi_volume_free(dosi_volume *volume)
{
    if (!volume)
        return;
    dosi_image_free(volume->first);
    dsi_pool_free(&volume->pool);
}

static dosi_status sample(dosi_volume *volume, const dsi_component *component, dsi_sparse_map *map)
{
    dsi_voxel_run *runs = volume->work.runs;
    int64_t run_count = 0, kept = 0, next = -1;
    memset(volume->sums, 0, (size_t)volume->voxel_count * sizeof *volume->sums);
    for (int64_t e = 0; e < volume->element_count; e++) {
        const double value = component->values[e];
        if (value != 0)
            for (int32_t p = volume->starts[e]; p < volume->starts[e + 1]; p++)
                volume->sums[volume->places[p]] += value;
    }
    for (int64_t v = 0; v < volume->voxel_count; v++) {
        const double sum = volume->sums[v];
        if (sum == 0)
            continue;
        if (fabs(sum) > FLT_MAX)
            return DSI_FAIL(DOSI_ERROR_NUMERIC, "%s is too large for single precision",
                            component->name);
        if (volume->voxels[v] != next)
            runs[run_count++] = (dsi_voxel_run){volume->voxels[v], 0};
        runs[run_count - 1].count++;
        next = volume->voxels[v] + 1;
        volume->work.values[kept++] = (float)(sum / volume->points);
    }
    *map = (dsi_sparse_map){run_count, DSI_COPY(&volume->pool, dsi_voxel_run, runs, run_count),
                            DSI_COPY(&volume->pool, float, volume->work.values, kept)};
    return dsi_pool_check(&volume->pool);
}

static dosi_status sample_all(dosi_volume *volume, const dosi_image *image, dsi_sparse_map **maps)
{
    DSI_TRY(dsi_image_check_elements(image, volume->element_count));
    const dosi_image *first = volume->first ? volume->first : image;
    *maps = DSI_NEW(&volume->pool, dsi_sparse_map, first->count);
    DSI_TRY(dsi_pool_check(&volume->pool));
    for (int64_t c = 0; c < first->count; c++) {
        dsi_component *component;
        DSI_TRY(dsi_image_component(image, first->components[c].name, &component));
        DSI_TRY(sample(volume, component, *maps + c));
    }
    return volume->first ? DOSI_OK : dosi_image_copy(image, &volume->first);
}

dosi_status dosi_volume_add_frame(dosi_volume *volume, const dosi_image *image, double time)
{
    DSI_NEED(volume);
    DSI_TRY(dsi_check_values("time", &time, 1, 1));
    dsi_volume_frame *frames =
        dsi_pool_grow(&volume->pool, volume->frames, volume->frame_count + 1, sizeof *frames);
    DSI_TRY(dsi_pool_check(&volume->pool));
    volume->frames = frames;
    dsi_volume_frame frame = {.time = time};
    if (image)
        DSI_TRY(sample_all(volume, image, &frame.maps));
    frames[volume->frame_count++] = frame;
    return DOSI_OK;
}
