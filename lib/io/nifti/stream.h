/* The bytes of a file in memory, unpacked as they are taken if it is in gzip's format. */
#ifndef DSI_IO_NIFTI_STREAM_H
#define DSI_IO_NIFTI_STREAM_H

#include "io/file.h"

typedef struct {
    const char *name;
    dsi_span rest;
    struct z_stream_s *zip; /* NULL if the file is plain */
    bool between_members;
} dsi_nifti_stream;

/* Freeing the pool closes the stream. */
dosi_status dsi_nifti_stream_open(dsi_pool *pool, const dsi_file *file, dsi_nifti_stream *stream);

/* No more than this can still be taken. */
double dsi_nifti_stream_bound(const dsi_nifti_stream *stream);

/* Takes exactly `size` bytes, or fails. `bytes` may be NULL to pass over them. */
dosi_status dsi_nifti_stream_take(dsi_nifti_stream *stream, void *bytes, int64_t size);

/* Goes on to the checksum, which is what shows most damage to compressed data. */
dosi_status dsi_nifti_stream_finish(dsi_nifti_stream *stream);

/* The version of NIfTI, 1 or 2, that the first four bytes announce, or 0. */
int dsi_nifti_version(const void *start, bool *swapped);

#endif
