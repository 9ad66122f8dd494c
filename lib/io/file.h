/* Whole files, in and out. Parsers see only memory, so that they can be fuzzed. */
#ifndef DSI_IO_FILE_H
#define DSI_IO_FILE_H

#include "io/span.h"

typedef struct {
    const char *name; /* for messages */
    dsi_span content;
} dsi_file;

/* Reads a file or a pipe into the pool. `path` must outlast the result. */
dosi_status dsi_file_read(dsi_pool *pool, const char *path, dsi_file *file);

/* The size of an ordinary file; -1 for a pipe, a device, a folder or nothing. */
int64_t dsi_file_size(const char *path);

/* Fails as dsi_file_read would if the file is absent or forbidden. It leaves a pipe unopened. */
dosi_status dsi_file_check_readable(const char *path);

/* Reads up to `size` bytes from `offset` on, and gives their number. Gives 0 for all but an
 * ordinary file, as looking into a pipe would use it up. */
int64_t dsi_file_peek(const char *path, int64_t offset, void *bytes, int64_t size);

/* True if there is something other than a folder at `path`. */
bool dsi_file_exists(const char *path);

/* `base` followed by `ending`. */
char *dsi_path_join(dsi_pool *pool, dsi_span base, const char *ending);

/* Fails with DOSI_ERROR_FILE: "cannot <verb> <path>: <what errno `code` means>". */
dosi_status dsi_file_fail(const char *verb, const char *path, int code);

/* A buffered stream. A failure to write is kept and reported at the end, so the calls that put
 * things in it return nothing. */
typedef struct dsi_output dsi_output;
typedef dosi_status (*dsi_write_fn)(dsi_output *output, const void *context);

/* Calls `fill` on a dsi_replacement for `path`, which is kept only if all went well. */
dosi_status dsi_file_write(const char *path, dsi_write_fn fill, const void *context);

void dsi_put(dsi_output *output, const char *text);
void dsi_put_char(dsi_output *output, char c);
void dsi_put_bytes(dsi_output *output, const void *bytes, int64_t size);
void dsi_put_integer(dsi_output *output, int64_t value);

/* As dsi_format_number: it reads back exactly. */
void dsi_put_number(dsi_output *output, double value);

#endif
