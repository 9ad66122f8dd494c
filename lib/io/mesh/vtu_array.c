/* A binary array starts with its size in bytes. A compressed one starts with the number of blocks,
 * the size of each and of the last (0 if it is whole), and then each block's compressed size. */
#include "io/mesh/vtu_array.h"

/* The bytes of one array, as they are taken. */
typedef struct {
    dsi_pool *pool;
    dsi_base64 code;
    bool is_raw, big_endian;
    dsi_type size_type;
    dsi_allowance *allowance;
} source;

bool dsi_vtu_holds_numbers(const dsi_vtu_entry *entry)
{
    const dsi_span type = dsi_xml_attribute(&entry->tag, "type");
    return !dsi_span_is(type, "String") && !dsi_span_is(type, "Bit");
}

static dosi_status cut_short(void)
{
    return DSI_FAIL(DOSI_ERROR_FORMAT,
                    "its data end before their stated size: the file is truncated or damaged");
}

/* Sizes are doubles here, which no sum or product of a file's claims can overflow. */
static dosi_status take(source *from, double size, dsi_span *bytes)
{
    dsi_span *rest = &from->code.rest;
    if (size > (double)dsi_span_size(*rest))
        return cut_short();
    const int64_t count = (int64_t)size;
    DSI_TRY(dsi_allowance_spend(from->allowance, size));
    if (from->is_raw) {
        *bytes = (dsi_span){rest->begin, rest->begin + count};
        rest->begin += count;
        return DOSI_OK;
    }
    char *decoded = DSI_NEW(from->pool, char, count);
    DSI_TRY(dsi_pool_check(from->pool));
    *bytes = (dsi_span){decoded, decoded + count};
    return dsi_base64_read(&from->code, decoded, count) == count ? DOSI_OK : cut_short();
}

static dosi_status take_sizes(source *from, double count, dsi_stream *sizes)
{
    *sizes = (dsi_stream){.binary = true, .big_endian = from->big_endian};
    return take(from, count * from->size_type.size, &sizes->text.rest);
}

/* It cannot fail, as the bytes have been taken. */
static double next_size(const source *from, dsi_stream *sizes)
{
    double size = 0;
    (void)dsi_stream_number(sizes, from->size_type, "a size", &size);
    return size;
}

static dosi_status take_plain(source *from, dsi_span *bytes)
{
    dsi_stream header;
    DSI_TRY(take_sizes(from, 1, &header));
    return take(from, next_size(from, &header), bytes);
}

static dosi_status take_compressed(source *from, dsi_span *bytes)
{
    dsi_stream sizes;
    DSI_TRY(take_sizes(from, 3, &sizes));
    const double blocks = next_size(from, &sizes), each = next_size(from, &sizes);
    const double part = next_size(from, &sizes), last = part > 0 ? part : each;
    const double size = blocks > 0 ? (blocks - 1) * each + last : 0;
    DSI_TRY(take_sizes(from, blocks, &sizes));
    double packed_size = 0;
    for (dsi_stream ahead = sizes; dsi_span_size(ahead.text.rest) > 0;)
        packed_size += next_size(from, &ahead);
    dsi_span packed;
    DSI_TRY(take(from, packed_size, &packed));
    DSI_TRY(dsi_allowance_inflate(from->allowance, dsi_span_size(packed), size));
    char *unpacked = DSI_NEW(from->pool, char, (int64_t)size);
    DSI_TRY(dsi_pool_check(from->pool));
    *bytes = (dsi_span){unpacked, unpacked + (int64_t)size};
    for (int64_t left = (int64_t)blocks; left > 0; left--) {
        const int64_t length = (int64_t)(left > 1 ? each : last);
        packed.end = packed.begin + (int64_t)next_size(from, &sizes);
        DSI_TRY(dsi_inflate(packed, unpacked, length));
        packed.begin = packed.end;
        unpacked += length;
    }
    return DOSI_OK;
}

static dosi_status find_appended(const dsi_vtu_storage *storage, const dsi_vtu_entry *entry,
                                 source *from)
{
    int64_t offset = 0;
    if (!dsi_parse_integer(dsi_xml_attribute(&entry->tag, "offset"), &offset) || offset < 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "it has no offset into the appended data");
    if (offset >= dsi_span_size(storage->appended))
        return cut_short();
    from->code.rest = (dsi_span){storage->appended.begin + offset, storage->appended.end};
    from->is_raw = storage->is_raw;
    return DOSI_OK;
}

static dosi_status take_array(dsi_span compressor, source *from, dsi_span *bytes)
{
    if (compressor.begin == compressor.end)
        return take_plain(from, bytes);
    if (dsi_span_is(compressor, "vtkZLibDataCompressor"))
        return take_compressed(from, bytes);
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                    "it is compressed by %s, which is not read: save it with zlib, or uncompressed",
                    DSI_SHOW(compressor));
}

static dosi_status open_binary(dsi_pool *pool, dsi_vtu_storage *storage, const dsi_vtu_entry *entry,
                               dsi_vtk_array *array)
{
    const dsi_xml_tag *root = &storage->root;
    const bool wide = dsi_span_ends(dsi_xml_attribute(root, "header_type"), "Int64");
    source from = {.pool = pool,
                   .code.rest = entry->text.rest,
                   .big_endian = dsi_span_is(dsi_xml_attribute(root, "byte_order"), "BigEndian"),
                   .size_type = {DSI_UNSIGNED, wide ? 8 : 4},
                   .allowance = &storage->allowance};
    const dsi_span format = dsi_xml_attribute(&entry->tag, "format");
    if (dsi_span_is(format, "appended"))
        DSI_TRY(find_appended(storage, entry, &from));
    else if (!dsi_span_is(format, "binary"))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "its format is '%s', not ascii, binary or appended",
                        DSI_SHOW(format));
    const dsi_span type = dsi_xml_attribute(&entry->tag, "type");
    if (!dsi_type_named(type, &array->type))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "its type is '%s', which is not one of numbers",
                        DSI_SHOW(type));
    array->stream.binary = true;
    array->stream.big_endian = from.big_endian;
    DSI_TRY(take_array(dsi_xml_attribute(root, "compressor"), &from, &array->stream.text.rest));
    array->count = dsi_span_size(array->stream.text.rest) / array->type.size;
    /* A narrow number takes no less room than a double once it has been read. */
    return dsi_allowance_spend(from.allowance, (double)array->count * (8 - array->type.size));
}

dosi_status dsi_vtu_open(dsi_pool *pool, dsi_vtu_storage *storage, const dsi_vtu_entry *entry,
                         dsi_vtk_array *array)
{
    *array = (dsi_vtk_array){.stream.text = entry->text};
    if (!entry->text.name)
        return DOSI_OK;
    if (dsi_span_is(dsi_xml_attribute(&entry->tag, "format"), "ascii")) {
        array->count = dsi_count_tokens(entry->text);
        return DOSI_OK;
    }
    const dosi_status status = open_binary(pool, storage, entry, array);
    if (status == DOSI_OK)
        return DOSI_OK;
    const dsi_span name = dsi_xml_attribute(&entry->tag, "Name");
    return DSI_SCAN_FAIL(&entry->text, status, "array '%s': %s",
                         name.begin < name.end ? DSI_SHOW(name) : "Points", dosi_last_error());
}
