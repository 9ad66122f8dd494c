#include "io/stream.h"

#include <inttypes.h>
#include <string.h>

bool dsi_type_named(dsi_span name, dsi_type *type)
{
    static const struct {
        const char *name;
        dsi_type type;
    } types[] = {{"Int8", {DSI_SIGNED, 1}},  {"UInt8", {DSI_UNSIGNED, 1}},
                 {"Int16", {DSI_SIGNED, 2}}, {"UInt16", {DSI_UNSIGNED, 2}},
                 {"Int32", {DSI_SIGNED, 4}}, {"UInt32", {DSI_UNSIGNED, 4}},
                 {"Int64", {DSI_SIGNED, 8}}, {"UInt64", {DSI_UNSIGNED, 8}},
                 {"Float32", {DSI_REAL, 4}}, {"Float64", {DSI_REAL, 8}}};
    for (size_t i = 0; i < sizeof types / sizeof *types; i++)
        if (dsi_span_is(name, types[i].name)) {
            *type = types[i].type;
            return true;
        }
    return false;
}

dsi_span dsi_stream_end_line(dsi_stream *stream)
{
    const dsi_span rest = stream->text.rest;
    const char *end = dsi_span_find(rest, "\n");
    dsi_scan_advance(&stream->text, end ? end + 1 : rest.end);
    return dsi_span_trim((dsi_span){rest.begin, stream->text.rest.begin});
}

/* Signed integers are extended to the full width. */
static dosi_status take_bits(dsi_stream *stream, dsi_type type, const char *what, uint64_t *bits)
{
    dsi_span *rest = &stream->text.rest;
    if (dsi_span_size(*rest) < type.size)
        return dsi_scan_unexpected(&stream->text, what, (dsi_span){rest->end, rest->end});
    for (int i = 0; i < type.size; i++) {
        const unsigned char byte = rest->begin[stream->big_endian ? i : type.size - 1 - i];
        if (i == 0)
            *bits = type.kind == DSI_SIGNED && byte >= 0x80 ? UINT64_MAX : 0;
        *bits = *bits << 8 | byte;
    }
    rest->begin += type.size;
    return DOSI_OK;
}

static double to_number(dsi_type type, uint64_t bits)
{
    if (type.kind != DSI_REAL)
        return type.kind == DSI_SIGNED ? (double)(int64_t)bits : (double)bits;
    const uint32_t low = (uint32_t)bits;
    float narrow = 0;
    double wide = 0;
    memcpy(&narrow, &low, sizeof narrow);
    memcpy(&wide, &bits, sizeof wide);
    return type.size == sizeof narrow ? narrow : wide;
}

dosi_status dsi_stream_number(dsi_stream *stream, dsi_type type, const char *what, double *value)
{
    if (!stream->binary)
        return dsi_scan_number(&stream->text, what, value);
    uint64_t bits = 0;
    DSI_TRY(take_bits(stream, type, what, &bits));
    *value = to_number(type, bits);
    return DOSI_OK;
}

dosi_status dsi_stream_integer(dsi_stream *stream, dsi_type type, const char *what, int64_t lowest,
                               int64_t highest, int64_t *value)
{
    if (!stream->binary)
        return dsi_scan_integer(&stream->text, what, lowest, highest, value);
    uint64_t bits = 0;
    DSI_TRY(take_bits(stream, type, what, &bits));
    *value = (int64_t)bits;
    if (type.kind == DSI_REAL || *value < lowest || *value > highest)
        return DSI_SCAN_FAIL(&stream->text, DOSI_ERROR_FORMAT,
                             "%s is %.0f, but must be an integer from %" PRId64 " to %" PRId64,
                             what, to_number(type, bits), lowest, highest);
    return DOSI_OK;
}

dosi_status dsi_stream_count(dsi_stream *stream, dsi_type type, const char *items, int64_t *count)
{
    DSI_TRY(dsi_stream_integer(stream, type, "a count", 0, INT64_MAX, count));
    return dsi_scan_check_count(&stream->text, items, *count, 2);
}

dosi_status dsi_stream_skip(dsi_stream *stream, dsi_type type, const char *items, int64_t count)
{
    DSI_TRY(dsi_scan_check_count(&stream->text, items, count, stream->binary ? type.size : 1));
    if (stream->binary) {
        stream->text.rest.begin += count * type.size;
        return DOSI_OK;
    }
    dsi_span token;
    for (int64_t i = 0; i < count; i++)
        if (!dsi_scan_token(&stream->text, &token))
            return dsi_scan_unexpected(&stream->text, items, token);
    return DOSI_OK;
}
