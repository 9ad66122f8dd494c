/* A file of bytes, most of them zeros, that is compressed if its name ends in ".gz". */
#ifndef DSI_IO_VOLUME_GZIP_H
#define DSI_IO_VOLUME_GZIP_H

#include "core/status.h"

typedef struct dsi_gzip dsi_gzip;
typedef void (*dsi_gzip_fn)(dsi_gzip *stream, const void *context);

/* As dsi_file_write. */
dosi_status dsi_gzip_write(const char *path, dsi_gzip_fn fill, const void *context);

void dsi_gzip_put(dsi_gzip *stream, const void *bytes, int64_t size);
void dsi_gzip_put_zeros(dsi_gzip *stream, int64_t size);

#endif
