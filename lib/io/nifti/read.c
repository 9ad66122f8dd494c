/* The values of a NIfTI file, as labels. */
#include "core/handle.h"
#include "head/labels.h"
#include "io/nifti/header.h"
#include "io/parse.h"

#include <nifti/nifti2_io.h>

#include <inttypes.h>
#include <math.h>

enum {
    BLOCK = 2048
};

/* Labels that were stored as scaled bytes come back this far from whole. */
static const double ROUNDING = 0.05;

typedef union {
    uint8_t u8[BLOCK];
    int8_t i8[BLOCK];
    uint16_t u16[BLOCK];
    int16_t i16[BLOCK];
    uint32_t u32[BLOCK];
    int32_t i32[BLOCK];
    uint64_t u64[BLOCK];
    int64_t i64[BLOCK];
    float f32[BLOCK];
    double f64[BLOCK];
} block;

static double value_in(const block *values, int type, int64_t i)
{
    switch (type) {
    case DT_UINT8:
        return values->u8[i];
    case DT_INT8:
        return values->i8[i];
    case DT_UINT16:
        return values->u16[i];
    case DT_INT16:
        return values->i16[i];
    case DT_UINT32:
        return values->u32[i];
    case DT_INT32:
        return values->i32[i];
    case DT_UINT64:
        return (double)values->u64[i];
    case DT_INT64:
        return (double)values->i64[i];
    case DT_FLOAT32:
        return values->f32[i];
    default:
        return values->f64[i];
    }
}

static dosi_status store(const char *name, double value, int64_t at, dosi_labels *labels)
{
    if (isnan(value))
        return DOSI_OK;
    if (fabs(value) < INT32_MAX) {
        labels->values[at] = (int32_t)(value + (value < 0 ? -0.5 : 0.5));
        if (fabs(value - labels->values[at]) <= ROUNDING)
            return DOSI_OK;
    }
    const int64_t *counts = labels->counts;
    return DSI_FAIL(DOSI_ERROR_FORMAT,
                    "%s is not a volume of labels: voxel (%" PRId64 ", %" PRId64 ", %" PRId64
                    ") holds %g, which is not a whole number of at most 9 digits",
                    name, at % counts[0], at / counts[0] % counts[1], at / counts[0] / counts[1],
                    value);
}

static dosi_status read_values(dsi_nifti_stream *stream, const dsi_nifti_header *header,
                               dosi_labels *labels)
{
    block values;
    dosi_status status = DOSI_OK;
    for (int64_t first = 0; status == DOSI_OK && first < labels->count; first += BLOCK) {
        const int64_t count = labels->count - first < BLOCK ? labels->count - first : BLOCK;
        DSI_TRY(dsi_nifti_stream_take(stream, &values, count * header->size));
        if (header->swapped && header->size > 1)
            nifti_swap_Nbytes(count, header->size, &values);
        for (int64_t i = 0; status == DOSI_OK && i < count; i++)
            status = store(stream->name,
                           header->slope * value_in(&values, header->type, i) + header->intercept,
                           first + i, labels);
    }
    /* Damage is the better explanation of a strange value. */
    DSI_TRY(dsi_nifti_stream_finish(stream));
    return status;
}

dosi_status dsi_parse_nifti(dsi_pool *pool, const dsi_file *file, dosi_labels **labels)
{
    dsi_nifti_stream stream;
    dsi_nifti_header header;
    DSI_TRY(dsi_nifti_stream_open(pool, file, &stream));
    DSI_TRY(dsi_nifti_read_header(&stream, &header));
    const int64_t *counts = header.counts;
    if ((double)counts[0] * (double)counts[1] * (double)counts[2] * header.size >
        dsi_nifti_stream_bound(&stream))
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%s is truncated: it is too short for its %" PRId64 " x %" PRId64
                        " x %" PRId64 " voxels",
                        file->name, counts[0], counts[1], counts[2]);
    DSI_TRY(dsi_blame_line(file->name, 0, dsi_labels_alloc(counts, &header.to_space, labels)));
    (*labels)->space = header.space;
    return read_values(&stream, &header, *labels);
}

dosi_status dosi_labels_read_nifti(const char *path, dosi_labels **labels)
{
    DSI_NEED_OUT(labels);
    DSI_NEED(path);
    dsi_pool pool = {0};
    dsi_file file;
    dosi_status status = dsi_file_read(&pool, path, &file);
    if (status == DOSI_OK)
        status = dsi_parse_nifti(&pool, &file, labels);
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_labels_free, labels);
    return status;
}
