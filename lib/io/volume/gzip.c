#include "io/volume/gzip.h"

#include "io/file.h"

#include <string.h>

#ifdef DSI_HAVE_ZLIB
#include <zlib.h>
#endif

enum {
    BUFFER_SIZE = 1 << 16
};

struct dsi_gzip {
    dsi_pool pool;
    dsi_output *output;
    bool compressed;
    int64_t used;
    unsigned char plain[BUFFER_SIZE];
#ifdef DSI_HAVE_ZLIB
    unsigned char packed[BUFFER_SIZE];
    z_stream zlib;
#endif
};

typedef struct {
    dsi_gzip *stream;
    dsi_gzip_fn fill;
    const void *context;
} job;

#ifdef DSI_HAVE_ZLIB
static void *zlib_alloc(void *pool, unsigned count, unsigned size)
{
    return dsi_pool_alloc(pool, count, 1, size);
}

static void zlib_free(void *pool, void *items)
{
    dsi_pool_release(pool, items);
}

/* The pool holds zlib's memory, so the stream needs no ending of its own. */
static dosi_status start_packing(dsi_gzip *stream, const char *path)
{
    const int gzip_window = MAX_WBITS + 16, memory_level = 8;
    stream->zlib = (z_stream){.zalloc = zlib_alloc, .zfree = zlib_free, .opaque = &stream->pool};
    const int code =
        deflateInit2(&stream->zlib, Z_BEST_SPEED, Z_DEFLATED, gzip_window, memory_level, Z_RLE);
    DSI_TRY(dsi_pool_check(&stream->pool));
    return code == Z_OK ? DOSI_OK
                        : DSI_FAIL(DOSI_ERROR_FILE, "cannot write %s: %s", path, zError(code));
}

static void pack(dsi_gzip *stream, bool last)
{
    stream->zlib.next_in = stream->plain;
    stream->zlib.avail_in = (unsigned)stream->used;
    do {
        stream->zlib.next_out = stream->packed;
        stream->zlib.avail_out = BUFFER_SIZE;
        deflate(&stream->zlib, last ? Z_FINISH : Z_NO_FLUSH);
        dsi_put_bytes(stream->output, stream->packed, BUFFER_SIZE - stream->zlib.avail_out);
    } while (stream->zlib.avail_out == 0);
}
#else
static dosi_status start_packing(dsi_gzip *stream, const char *path)
{
    (void)stream;
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cannot write %s: this build has no zlib", path);
}
#endif

static void flush(dsi_gzip *stream, bool last)
{
#ifdef DSI_HAVE_ZLIB
    if (stream->compressed)
        pack(stream, last);
#else
    (void)last;
#endif
    if (!stream->compressed)
        dsi_put_bytes(stream->output, stream->plain, stream->used);
    memset(stream->plain, 0, sizeof stream->plain);
    stream->used = 0;
}

/* Without `bytes`, the buffer's own zeros stand. */
static void advance(dsi_gzip *stream, const unsigned char *bytes, int64_t size)
{
    for (int64_t done = 0; done < size;) {
        const int64_t spare = BUFFER_SIZE - stream->used;
        const int64_t part = size - done < spare ? size - done : spare;
        if (bytes)
            memcpy(stream->plain + stream->used, bytes + done, (size_t)part);
        stream->used += part;
        done += part;
        if (stream->used == BUFFER_SIZE)
            flush(stream, false);
    }
}

void dsi_gzip_put(dsi_gzip *stream, const void *bytes, int64_t size)
{
    advance(stream, bytes, size);
}

void dsi_gzip_put_zeros(dsi_gzip *stream, int64_t size)
{
    advance(stream, NULL, size);
}

static dosi_status put_stream(dsi_output *output, const void *context)
{
    const job *work = context;
    work->stream->output = output;
    work->fill(work->stream, work->context);
    flush(work->stream, true);
    return DOSI_OK;
}

dosi_status dsi_gzip_write(const char *path, dsi_gzip_fn fill, const void *context)
{
    dsi_gzip *stream = dsi_object_alloc(sizeof *stream);
    if (!stream)
        return DOSI_ERROR_MEMORY;
    stream->compressed = dsi_span_ends(dsi_span_of(path), ".gz");
    dosi_status status = stream->compressed ? start_packing(stream, path) : DOSI_OK;
    if (status == DOSI_OK)
        status = dsi_file_write(path, put_stream, &(job){stream, fill, context});
    dsi_pool_free(&stream->pool);
    return status;
}
