#include "io/unpack.h"

#ifdef DSI_HAVE_ZLIB
#define ZLIB_CONST
#include <zlib.h>
#endif

enum {
    FREE_BYTES = 32 << 20,
    MAX_GROWTH = 256,
    MAX_DEFLATION = 1032 /* the most that the format can shrink anything */
};

dsi_allowance dsi_allowance_for(dsi_span file)
{
    return (dsi_allowance){FREE_BYTES + MAX_GROWTH * dsi_span_size(file)};
}

dosi_status dsi_allowance_spend(dsi_allowance *allowance, double bytes)
{
    if (bytes > (double)allowance->left)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "it unpacks to more than the limit of %d MiB and %d times its size: if it "
                        "is sound, save it without compression",
                        FREE_BYTES >> 20, MAX_GROWTH);
    allowance->left -= (int64_t)bytes;
    return DOSI_OK;
}

dosi_status dsi_allowance_inflate(dsi_allowance *allowance, int64_t packed_size, double size)
{
    if (size > (double)packed_size * MAX_DEFLATION)
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%.0f bytes of compressed data cannot hold the %.0f that they claim",
                        (double)packed_size, size);
    return dsi_allowance_spend(allowance, size);
}

#ifdef DSI_HAVE_ZLIB

/* zlib counts in 32 bits, so a long run goes to it in parts. */
static uInt next_part(int64_t left)
{
    return left > 1 << 30 ? 1 << 30 : (uInt)left;
}

static dosi_status run_inflate(dsi_span packed, char *bytes, int64_t size, bool whole)
{
    enum {
        ZLIB_OR_GZIP = 32 + MAX_WBITS
    };
    z_stream stream = {.next_in = (const Bytef *)packed.begin};
    stream.next_out = (Bytef *)bytes;
    int code = inflateInit2(&stream, ZLIB_OR_GZIP);
    int64_t missing = size;
    while (code == Z_OK && (whole || missing > 0)) {
        stream.avail_in = next_part(packed.end - (const char *)stream.next_in);
        stream.avail_out = next_part(missing);
        code = inflate(&stream, Z_NO_FLUSH);
        missing = bytes + size - (char *)stream.next_out;
    }
    inflateEnd(&stream);
    if (code == Z_MEM_ERROR)
        return DSI_FAIL(DOSI_ERROR_MEMORY, "out of memory");
    if (missing > 0 || (whole && code != Z_STREAM_END))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "its compressed data are %s",
                        code == Z_DATA_ERROR ? "damaged" : "truncated, or not of the stated size");
    return DOSI_OK;
}

#else

static dosi_status run_inflate(dsi_span packed, const char *bytes, int64_t size, bool whole)
{
    (void)packed, (void)bytes, (void)size, (void)whole;
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                    "it is compressed, and libdosi was built without zlib: save it uncompressed");
}

#endif

dosi_status dsi_inflate(dsi_span packed, char *bytes, int64_t size)
{
    return run_inflate(packed, bytes, size, true);
}

dosi_status dsi_inflate_start(dsi_span packed, char *bytes, int64_t size)
{
    return run_inflate(packed, bytes, size, false);
}

static int base64_digit(char c)
{
    if (c >= 'A' && c <= 'Z')
        return c - 'A';
    if (c >= 'a' && c <= 'z')
        return 26 + c - 'a';
    if (dsi_is_digit(c))
        return 52 + c - '0';
    return c == '+' ? 62 : (c == '/' ? 63 : -1);
}

int64_t dsi_base64_read(dsi_base64 *code, char *bytes, int64_t size)
{
    dsi_base64 in = *code;
    int64_t count = 0;
    for (; count < size && in.rest.begin < in.rest.end; in.rest.begin++) {
        const int digit = base64_digit(*in.rest.begin);
        if (digit >= 0) {
            in.bits = in.bits << 6 | (uint32_t)digit;
            in.bit_count += 6;
        } else if (*in.rest.begin == '=') {
            in.bit_count = 0;
        } else if (!dsi_is_space(*in.rest.begin)) {
            break;
        }
        if (in.bit_count >= 8) {
            in.bit_count -= 8;
            bytes[count++] = (char)(in.bits >> in.bit_count & 0xFF);
        }
    }
    *code = in;
    return count;
}
