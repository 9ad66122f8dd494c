/* Writing a volume as NIfTI-1. nifticlib gives the header, but its own writer prints its failures,
 * and needs all the voxels in memory. */
#include "core/log.h"
#include "image/image.h"
#include "io/volume/gzip.h"
#include "io/volume/volume.h"

#ifdef DSI_HAVE_NIFTI
#include <nifti/nifti2_io.h>

#include <inttypes.h>
#include <math.h>

enum {
    MAX_SIDE = INT16_MAX,
    VALUE_SIZE = sizeof(float),
    EXTENSION_FLAGS = 4 /* bytes after the header */
};

typedef struct {
    const dosi_volume *volume;
    int64_t component;
} content;

static double time_step(const dosi_volume *volume)
{
    const int64_t last = volume->frame_count - 1;
    return last > 0 ? (volume->frames[last].time - volume->frames[0].time) / (double)last : 0;
}

/* Both forms, as programs differ in which they read. A quaternion cannot hold a shear. */
static void place(const dsi_raster *raster, short space, nifti_1_header *header)
{
    nifti_dmat44 matrix = {.m[3][3] = 1};
    float *rows[3] = {header->srow_x, header->srow_y, header->srow_z};
    for (int k = 0; k < 3; k++)
        for (int m = 0; m < 4; m++)
            rows[k][m] = (float)(matrix.m[k][m] = raster->to_space.rows[k][m]);
    double turn[3], shift[3], steps[3], hand;
    nifti_dmat44_to_quatern(matrix, turn, turn + 1, turn + 2, shift, shift + 1, shift + 2, steps,
                            steps + 1, steps + 2, &hand);
    float *turns[3] = {&header->quatern_b, &header->quatern_c, &header->quatern_d};
    float *shifts[3] = {&header->qoffset_x, &header->qoffset_y, &header->qoffset_z};
    for (int k = 0; k < 3; k++) {
        *turns[k] = (float)turn[k];
        *shifts[k] = (float)shift[k];
        header->pixdim[k + 1] = (float)steps[k];
        header->dim[k + 1] = (short)raster->counts[k];
    }
    header->pixdim[0] = (float)hand;
    const double squareness =
        fabs(dsi_affine_determinant(&raster->to_space)) / (steps[0] * steps[1] * steps[2]);
    header->sform_code = space;
    header->qform_code = (short)(squareness > 1 - 1e-7 ? space : NIFTI_XFORM_UNKNOWN);
}

static nifti_1_header header_of(const dosi_volume *volume, const dsi_component *component)
{
    nifti_1_header header = {
        .sizeof_hdr = sizeof header,
        .dim = {volume->frame_count > 1 ? 4 : 3, 1, 1, 1, (short)volume->frame_count, 1, 1, 1},
        .datatype = NIFTI_TYPE_FLOAT32,
        .bitpix = 32,
        .pixdim = {[4] = (float)fmax(time_step(volume), 0)},
        .vox_offset = sizeof header + EXTENSION_FLAGS,
        .scl_slope = 1,
        .xyzt_units = NIFTI_UNITS_MM | NIFTI_UNITS_SEC,
        .toffset = (float)volume->frames[0].time,
        .magic = "n+1"};
    place(&volume->raster, (short)(volume->space > 0 ? volume->space : NIFTI_XFORM_ALIGNED_ANAT),
          &header);
    snprintf(header.descrip, sizeof header.descrip, component->unit[0] ? "%s (%s)" : "%s%s",
             component->name, component->unit);
    return header;
}

/* This and the next give the number of voxels that they have put; the rest are zero. */
static int64_t put_map(dsi_gzip *stream, const dsi_sparse_map *map)
{
    const float *values = map->values;
    int64_t done = 0;
    for (const dsi_voxel_run *run = map->runs; run < map->runs + map->run_count; run++) {
        dsi_gzip_put_zeros(stream, VALUE_SIZE * (run->first - done));
        dsi_gzip_put(stream, values, VALUE_SIZE * (int64_t)run->count);
        values += run->count;
        done = run->first + run->count;
    }
    return done;
}

static int64_t put_lost(dsi_gzip *stream, const dosi_volume *volume)
{
    int64_t done = 0;
    for (int64_t v = 0; v < volume->voxel_count; v++) {
        dsi_gzip_put_zeros(stream, VALUE_SIZE * (volume->voxels[v] - done));
        dsi_gzip_put(stream, &(float){NAN}, VALUE_SIZE);
        done = volume->voxels[v] + 1;
    }
    return done;
}

static void put_volume(dsi_gzip *stream, const void *context)
{
    const dosi_volume *volume = ((const content *)context)->volume;
    const int64_t component = ((const content *)context)->component;
    const nifti_1_header header = header_of(volume, &volume->first->components[component]);
    dsi_gzip_put(stream, &header, sizeof header);
    dsi_gzip_put_zeros(stream, EXTENSION_FLAGS);
    for (const dsi_volume_frame *frame = volume->frames;
         frame < volume->frames + volume->frame_count; frame++) {
        const int64_t done =
            frame->maps ? put_map(stream, &frame->maps[component]) : put_lost(stream, volume);
        dsi_gzip_put_zeros(stream, VALUE_SIZE * (dsi_raster_size(&volume->raster) - done));
    }
}

static void warn_if_uneven(const dosi_volume *volume, const char *path)
{
    const double step = time_step(volume);
    double worst = 0;
    for (int64_t f = 0; f < volume->frame_count; f++)
        worst =
            fmax(worst, fabs(volume->frames[f].time - volume->frames[0].time - step * (double)f));
    if (worst > step / 2)
        dsi_log(DOSI_LOG_WARNING,
                "%s gives its frames one step of %g s, but their times are up to %g s from that",
                path, step, worst);
}

static dosi_status write_nifti(const dosi_volume *volume, int64_t component, const char *path)
{
    for (int k = 0; k < 4; k++) {
        const int64_t count = k < 3 ? volume->raster.counts[k] : volume->frame_count;
        if (count > MAX_SIDE)
            return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "%s: NIfTI-1 holds %d %s, not %" PRId64, path,
                            MAX_SIDE, k < 3 ? "voxels along a side" : "frames", count);
    }
    warn_if_uneven(volume, path);
    return dsi_gzip_write(path, put_volume, &(content){volume, component});
}
#else
static dosi_status write_nifti(const dosi_volume *volume, int64_t component, const char *path)
{
    (void)volume;
    (void)component;
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cannot write %s: this build has no nifticlib", path);
}
#endif

dosi_status dosi_volume_write_nifti(const dosi_volume *volume, const char *name, const char *path)
{
    DSI_NEED(volume);
    DSI_NEED(path);
    if (!volume->first)
        return DSI_FAIL(DOSI_ERROR_STATE, "the volume has no frame to write");
    dsi_component *component;
    DSI_TRY(dsi_image_component(volume->first, name, &component));
    return write_nifti(volume, component - volume->first->components, path);
}
