#include "io/nifti/stream.h"

#include <string.h>

/* The most that one byte of deflated data can stand for. */
static const double DEFLATE_RATIO = 1032;

static dosi_status fail_truncated(const dsi_nifti_stream *stream)
{
    return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is truncated", stream->name);
}

#ifdef DSI_HAVE_ZLIB
#define ZLIB_CONST
#include <zlib.h>

enum {
    GZIP_WINDOW = 16 + MAX_WBITS,
    CHUNK = 1 << 14
};

static void *allocate_in_pool(void *pool, unsigned count, unsigned size)
{
    return dsi_pool_alloc(pool, count, 1, size);
}

static void release_in_pool(void *pool, void *items)
{
    dsi_pool_release(pool, items);
}

static dosi_status open_zip(dsi_pool *pool, dsi_nifti_stream *stream)
{
    stream->zip = DSI_NEW(pool, z_stream, 1);
    DSI_TRY(dsi_pool_check(pool));
    *stream->zip = (z_stream){.zalloc = allocate_in_pool, .zfree = release_in_pool, .opaque = pool};
    if (inflateInit2(stream->zip, GZIP_WINDOW) != Z_OK)
        return DSI_FAIL(DOSI_ERROR_MEMORY, "out of memory for unpacking %s", stream->name);
    return DOSI_OK;
}

/* Unpacks up to `*size` bytes, and sets that to their number. */
static dosi_status unpack(dsi_nifti_stream *stream, void *bytes, int64_t *size)
{
    z_stream *zip = stream->zip;
    const int64_t left = dsi_span_size(stream->rest);
    if (stream->between_members)
        (void)inflateReset(zip);
    zip->next_in = (const Bytef *)stream->rest.begin;
    zip->avail_in = (uInt)(left < CHUNK ? left : CHUNK);
    zip->next_out = bytes;
    zip->avail_out = (uInt)*size;
    const int outcome = inflate(zip, Z_NO_FLUSH);
    stream->rest.begin = (const char *)zip->next_in;
    stream->between_members = outcome == Z_STREAM_END;
    *size -= zip->avail_out;
    if (outcome == Z_OK || outcome == Z_STREAM_END)
        return DOSI_OK;
    if (outcome == Z_BUF_ERROR)
        return fail_truncated(stream);
    if (outcome == Z_MEM_ERROR)
        return DSI_FAIL(DOSI_ERROR_MEMORY, "out of memory for unpacking %s", stream->name);
    return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is damaged: its compressed data have an error (%s)",
                    stream->name, zip->msg ? zip->msg : "unknown");
}
#else
enum {
    CHUNK = 1
};

static dosi_status open_zip(dsi_pool *pool, dsi_nifti_stream *stream)
{
    (void)pool;
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                    "cannot read %s: it is compressed, and this build has no zlib", stream->name);
}

static dosi_status unpack(dsi_nifti_stream *stream, void *bytes, int64_t *size)
{
    (void)bytes;
    *size = 0;
    return fail_truncated(stream);
}
#endif

dosi_status dsi_nifti_stream_open(dsi_pool *pool, const dsi_file *file, dsi_nifti_stream *stream)
{
    *stream = (dsi_nifti_stream){.name = file->name, .rest = file->content};
    return dsi_span_starts(file->content, "\x1F\x8B") ? open_zip(pool, stream) : DOSI_OK;
}

double dsi_nifti_stream_bound(const dsi_nifti_stream *stream)
{
    const double left = (double)dsi_span_size(stream->rest);
    return stream->zip ? DEFLATE_RATIO * (left + 16) : left;
}

dosi_status dsi_nifti_stream_take(dsi_nifti_stream *stream, void *bytes, int64_t size)
{
    if ((double)size > dsi_nifti_stream_bound(stream))
        return fail_truncated(stream);
    if (!stream->zip) {
        if (bytes)
            memcpy(bytes, stream->rest.begin, (size_t)size);
        stream->rest.begin += size;
        return DOSI_OK;
    }
    char passed[CHUNK];
    for (int64_t done = 0, part; done < size; done += part) {
        part = size - done < CHUNK ? size - done : CHUNK;
        DSI_TRY(unpack(stream, bytes ? (char *)bytes + done : passed, &part));
    }
    return DOSI_OK;
}

dosi_status dsi_nifti_stream_finish(dsi_nifti_stream *stream)
{
    char passed[CHUNK];
    while (stream->zip && !stream->between_members)
        DSI_TRY(unpack(stream, passed, &(int64_t){CHUNK}));
    return DOSI_OK;
}

int dsi_nifti_version(const void *start, bool *swapped)
{
    uint32_t size;
    memcpy(&size, start, sizeof size);
    *swapped = size > 0xFFFF;
    if (*swapped && (size & 0xFFFF) == 0)
        size = size >> 24 | (size >> 8 & 0xFF00);
    return size == 348 ? 1 : (size == 540 ? 2 : 0);
}
