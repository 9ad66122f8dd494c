/* Telling a NIfTI file by its start, which needs no nifticlib. */
#include "io/nifti/stream.h"

#include <dosi/head.h>

int32_t dosi_file_is_nifti(const char *path)
{
    if (!path)
        return 0;
    char start[4096], size[4];
    const dsi_file file = {path, {start, start + dsi_file_peek(path, 0, start, sizeof start)}};
    dsi_pool pool = {0};
    dsi_nifti_stream stream;
    bool swapped;
    const bool found = dsi_nifti_stream_open(&pool, &file, &stream) == DOSI_OK &&
                       dsi_nifti_stream_take(&stream, size, sizeof size) == DOSI_OK &&
                       dsi_nifti_version(size, &swapped) > 0;
    dsi_pool_free(&pool);
    /* The reader can then say what is wrong with it. */
    return found || dsi_span_ends(dsi_span_of(path), ".nii") ||
           dsi_span_ends(dsi_span_of(path), ".nii.gz");
}
