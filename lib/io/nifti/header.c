/* nifticlib's own readers print their complaints, and trust the sizes in a header. So we take from
 * it only the layouts and the pure functions. */
#include "io/nifti/header.h"

#include "core/log.h"

#include <nifti/nifti2_io.h>

#include <inttypes.h>
#include <math.h>
#include <string.h>

static nifti_2_header widen(const nifti_1_header *old)
{
    nifti_2_header wide = {.sizeof_hdr = old->sizeof_hdr,
                           .datatype = old->datatype,
                           .vox_offset = fabsf(old->vox_offset) < 1e18f ? old->vox_offset : -1,
                           .scl_slope = old->scl_slope,
                           .scl_inter = old->scl_inter,
                           .qform_code = old->qform_code,
                           .sform_code = old->sform_code,
                           .quatern_b = old->quatern_b,
                           .quatern_c = old->quatern_c,
                           .quatern_d = old->quatern_d,
                           .qoffset_x = old->qoffset_x,
                           .qoffset_y = old->qoffset_y,
                           .qoffset_z = old->qoffset_z,
                           .xyzt_units = (unsigned char)old->xyzt_units};
    memcpy(wide.magic, old->magic, sizeof old->magic);
    for (int i = 0; i < 8; i++) {
        wide.dim[i] = old->dim[i];
        wide.pixdim[i] = old->pixdim[i];
    }
    for (int i = 0; i < 4; i++) {
        wide.srow_x[i] = old->srow_x[i];
        wide.srow_y[i] = old->srow_y[i];
        wide.srow_z[i] = old->srow_z[i];
    }
    return wide;
}

static dosi_status take_fields(dsi_nifti_stream *stream, nifti_2_header *fields, bool *swapped)
{
    union {
        nifti_1_header one;
        nifti_2_header two;
    } raw;
    DSI_TRY(dsi_nifti_stream_take(stream, &raw, 4));
    const int version = dsi_nifti_version(&raw, swapped);
    if (version == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is not a NIfTI file, or its header is damaged",
                        stream->name);
    const int64_t size = version == 1 ? sizeof raw.one : sizeof raw.two;
    DSI_TRY(dsi_nifti_stream_take(stream, (char *)&raw + 4, size - 4));
    if (*swapped && version == 1)
        nifti_swap_as_nifti1(&raw.one);
    if (*swapped && version == 2)
        nifti_swap_as_nifti2(&raw.two);
    *fields = version == 1 ? widen(&raw.one) : raw.two;
    if (memcmp(fields->magic, version == 1 ? "n+1" : "n+2", 4) != 0)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "%s is damaged, or is the header of an Analyze or NIfTI pair: save the "
                        "volume as one .nii file",
                        stream->name);
    return DOSI_OK;
}

static dosi_status read_shape(const char *name, const nifti_2_header *fields, int64_t counts[3])
{
    const int64_t rank = fields->dim[0];
    if (rank < 1 || rank > 7)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is damaged: it claims %" PRId64 " dimensions", name,
                        rank);
    for (int axis = 1; axis <= 7; axis++) {
        const int64_t count = axis <= rank ? fields->dim[axis] : 1;
        if (count < 1)
            return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is damaged: dimension %d has %" PRId64 " voxels",
                            name, axis, count);
        if (axis <= 3)
            counts[axis - 1] = count;
        else if (count > 1)
            return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                            "%s holds %" PRId64 " volumes, but labels are one volume with a whole "
                            "number in each voxel",
                            name, count);
    }
    return DOSI_OK;
}

static dosi_status read_type(const char *name, const nifti_2_header *fields,
                             dsi_nifti_header *header)
{
    int swap_size;
    header->type = fields->datatype;
    nifti_datatype_sizes(header->type, &header->size, &swap_size);
    if (header->size == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has the unknown datatype %d", name, header->type);
    if (header->size > 8 || (header->size > 1 && swap_size != header->size))
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "%s holds values of type %s, which are not labels",
                        name, nifti_datatype_string(header->type));
    const bool scaled = isfinite(fields->scl_slope) && fields->scl_slope != 0;
    header->slope = scaled ? fields->scl_slope : 1;
    header->intercept = scaled && isfinite(fields->scl_inter) ? fields->scl_inter : 0;
    return DOSI_OK;
}

static void read_place(const char *name, const nifti_2_header *fields, dsi_nifti_header *header)
{
    double(*rows)[4] = header->to_space.rows;
    if (fields->sform_code > 0) {
        header->space = fields->sform_code;
        for (int i = 0; i < 4; i++) {
            rows[0][i] = fields->srow_x[i];
            rows[1][i] = fields->srow_y[i];
            rows[2][i] = fields->srow_z[i];
        }
    } else if (fields->qform_code > 0) {
        header->space = fields->qform_code;
        const nifti_dmat44 map = nifti_quatern_to_dmat44(
            fields->quatern_b, fields->quatern_c, fields->quatern_d, fields->qoffset_x,
            fields->qoffset_y, fields->qoffset_z, fabs(fields->pixdim[1]), fabs(fields->pixdim[2]),
            fabs(fields->pixdim[3]), fields->pixdim[0]);
        memcpy(rows, map.m, sizeof header->to_space.rows);
    } else {
        dsi_log(DOSI_LOG_WARNING,
                "%s has neither sform nor qform: its axes are taken as x, y and z from its first "
                "voxel, so left and right may be exchanged",
                name);
        for (int k = 0; k < 3; k++)
            rows[k][k] = fields->pixdim[k + 1];
    }
    const int unit = XYZT_TO_SPACE(fields->xyzt_units);
    const double mm = unit == NIFTI_UNITS_METER ? 1e3 : (unit == NIFTI_UNITS_MICRON ? 1e-3 : 1);
    for (int i = 0; i < 12; i++)
        rows[i / 4][i % 4] *= mm;
}

dosi_status dsi_nifti_read_header(dsi_nifti_stream *stream, dsi_nifti_header *header)
{
    nifti_2_header fields;
    *header = (dsi_nifti_header){0};
    DSI_TRY(take_fields(stream, &fields, &header->swapped));
    DSI_TRY(read_shape(stream->name, &fields, header->counts));
    DSI_TRY(read_type(stream->name, &fields, header));
    read_place(stream->name, &fields, header);
    /* Some writers leave the offset 0. Four bytes always follow the header. */
    const int64_t offset = fields.vox_offset ? fields.vox_offset : fields.sizeof_hdr + 4;
    if (offset < fields.sizeof_hdr)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is damaged: its values start within its header",
                        stream->name);
    return dsi_nifti_stream_take(stream, NULL, offset - fields.sizeof_hdr);
}
