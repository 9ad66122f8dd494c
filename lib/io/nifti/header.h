/* The header of a NIfTI file of either version, checked. */
#ifndef DSI_IO_NIFTI_HEADER_H
#define DSI_IO_NIFTI_HEADER_H

#include "head/affine.h"
#include "io/nifti/stream.h"

#include <dosi/head.h>

typedef struct {
    int64_t counts[3];
    dsi_affine to_space; /* in mm */
    int32_t space;
    int type, size; /* nifticlib's code for the values, and the bytes of one */
    bool swapped;
    double slope, intercept;
} dsi_nifti_header;

/* Leaves the stream at the first value. */
dosi_status dsi_nifti_read_header(dsi_nifti_stream *stream, dsi_nifti_header *header);

/* dosi_labels_read_nifti, for a file in memory. `labels` is the caller's even on failure. */
dosi_status dsi_parse_nifti(dsi_pool *pool, const dsi_file *file, dosi_labels **labels);

#endif
