#include "io/mesh/jdata.h"

#include "io/stream.h"

#include <inttypes.h>

typedef struct {
    int64_t count;
    double *values;
} numbers;

static dosi_status add_row(dsi_pool *pool, dsi_scanner row, numbers *list)
{
    dsi_json_items items = dsi_json_open(row);
    for (dsi_scanner item; dsi_json_next(&items, NULL, &item);) {
        list->values = dsi_pool_grow(pool, list->values, list->count + 1, sizeof(double));
        DSI_TRY(dsi_pool_check(pool));
        if (!dsi_parse_number(item.rest, &list->values[list->count++]))
            return dsi_scan_unexpected(&item, "a number", item.rest);
    }
    return items.status;
}

static dosi_status read_lists(dsi_pool *pool, dsi_scanner value, dsi_table *table)
{
    numbers list = {0};
    dsi_json_items rows = dsi_json_open(value);
    if (!dsi_span_starts(dsi_span_trim(rows.text.rest), "["))
        rows = (dsi_json_items){.text = value};
    table->rows = table->columns = 0;
    for (dsi_scanner row; dsi_json_next(&rows, NULL, &row); table->rows++) {
        const int64_t before = list.count;
        DSI_TRY(add_row(pool, row, &list));
        if (table->rows > 0 && list.count - before != table->columns)
            return DSI_SCAN_FAIL(&row, DOSI_ERROR_FORMAT,
                                 "row %" PRId64 " of %s has %" PRId64 " numbers, not %" PRId64,
                                 table->rows + 1, DSI_SHOW(table->name), list.count - before,
                                 table->columns);
        table->columns = list.count - before;
    }
    table->rows = list.count > 0 ? table->rows : 0;
    table->values = list.values;
    return rows.status;
}

static dosi_status read_shape(dsi_pool *pool, dsi_scanner object, dsi_table *table)
{
    dsi_scanner size;
    numbers axes = {0};
    int32_t shape[2] = {1, 1};
    DSI_TRY(dsi_json_member(object, "_ArraySize_", &size));
    DSI_TRY(add_row(pool, size, &axes));
    bool sound = axes.count == 1 || axes.count == 2;
    for (int64_t k = 0; sound && k < axes.count; k++)
        sound = dsi_to_label(axes.values[k], &shape[k + 2 - axes.count]) && axes.values[k] >= 0;
    if (!sound)
        return DSI_SCAN_FAIL(&object, DOSI_ERROR_FORMAT,
                             "%s has no _ArraySize_ that gives its rows and columns",
                             DSI_SHOW(table->name));
    table->columns = shape[1];
    table->rows = shape[1] > 0 ? shape[0] : 0;
    return DOSI_OK;
}

static dosi_status read_word(dsi_scanner object, const char *keys, dsi_span *word)
{
    dsi_scanner value;
    DSI_TRY(dsi_json_member(object, keys, &value));
    *word = dsi_span_unquote(value.rest);
    return DOSI_OK;
}

static dosi_status read_type(dsi_scanner object, dsi_type *type)
{
    dsi_span name;
    DSI_TRY(read_word(object, "_ArrayType_", &name));
    if (dsi_span_in(name, "double|single"))
        name = dsi_span_of(dsi_span_is(name, "double") ? "float64" : "float32");
    return dsi_type_named(name, type) ? DOSI_OK
                                      : DSI_SCAN_FAIL(&object, DOSI_ERROR_UNSUPPORTED,
                                                      "_ArrayType_ is '%s'", DSI_SHOW(name));
}

/* Writers break base64 into lines, and may escape its slashes. */
static dosi_status decode(dsi_pool *pool, dsi_span text, dsi_span *bytes)
{
    char *plain = DSI_NEW(pool, char, dsi_span_size(text)), *end = plain;
    DSI_TRY(dsi_pool_check(pool));
    for (const char *at = text.begin; at < text.end; at++)
        if (*at != '\\')
            *end++ = *at;
        else if (at + 1 < text.end && *++at == '/')
            *end++ = '/';
    dsi_base64 code = {.rest = {plain, end}};
    *bytes = (dsi_span){plain, plain + dsi_base64_read(&code, plain, end - plain)};
    return DOSI_OK;
}

static dosi_status unpack(dsi_pool *pool, dsi_allowance *allowance, dsi_span method, double size,
                          dsi_span *bytes)
{
    if (dsi_span_is(method, "base64"))
        return size == (double)dsi_span_size(*bytes)
                   ? DOSI_OK
                   : DSI_FAIL(DOSI_ERROR_FORMAT, "its data are not of the stated size");
    if (!dsi_span_in(method, "zlib|gzip"))
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "it is compressed by '%s', which is not read: save it with zlib",
                        DSI_SHOW(method));
    DSI_TRY(dsi_allowance_inflate(allowance, dsi_span_size(*bytes), size));
    char *unpacked = DSI_NEW(pool, char, (int64_t)size);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_inflate(*bytes, unpacked, (int64_t)size));
    *bytes = (dsi_span){unpacked, unpacked + (int64_t)size};
    return DOSI_OK;
}

static dosi_status read_packed(dsi_pool *pool, dsi_allowance *allowance, dsi_scanner object,
                               dsi_table *table)
{
    dsi_span method, order, text;
    dsi_type type = DSI_DOUBLE;
    DSI_TRY(read_type(object, &type));
    DSI_TRY(read_word(object, "_ArrayZipType_|_ArrayCompressionMethod_", &method));
    DSI_TRY(read_word(object, "_ArrayZipEndian_|_ArrayCompressionEndian_", &order));
    DSI_TRY(read_word(object, "_ArrayZipData_|_ArrayCompressedData_", &text));
    if (method.begin == method.end)
        return DSI_SCAN_FAIL(&object, DOSI_ERROR_FORMAT, "%s has no data", DSI_SHOW(table->name));
    const int64_t count = table->rows * table->columns;
    dsi_stream stream = {.text = object, .binary = true, .big_endian = dsi_span_is(order, "big")};
    DSI_TRY(decode(pool, text, &stream.text.rest));
    dosi_status status =
        unpack(pool, allowance, method, (double)count * type.size, &stream.text.rest);
    if (status == DOSI_OK)
        status = dsi_allowance_spend(allowance, (double)count * sizeof(double));
    if (status != DOSI_OK)
        return DSI_SCAN_FAIL(&object, status, "%s: %s", DSI_SHOW(table->name), dosi_last_error());
    double *values = DSI_NEW(pool, double, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < count; i++)
        DSI_TRY(dsi_stream_number(&stream, type, "a number", &values[i]));
    table->values = values;
    return DOSI_OK;
}

static dosi_status read_listed(dsi_pool *pool, dsi_scanner data, dsi_table *table)
{
    dsi_table flat = {.name = table->name};
    DSI_TRY(read_lists(pool, data, &flat));
    table->values = flat.values;
    if (flat.rows * flat.columns == table->rows * table->columns)
        return DOSI_OK;
    return DSI_SCAN_FAIL(&data, DOSI_ERROR_FORMAT,
                         "%s has %" PRId64 " numbers, but its size is %" PRId64 " by %" PRId64,
                         DSI_SHOW(table->name), flat.rows * flat.columns, table->rows,
                         table->columns);
}

dosi_status dsi_jdata_read(dsi_pool *pool, dsi_allowance *allowance, dsi_scanner value,
                           dsi_table *table)
{
    if (!dsi_json_is(value, '{'))
        return read_lists(pool, value, table);
    dsi_scanner data;
    dsi_span order, special;
    DSI_TRY(read_word(value, "_ArrayIsSparse_|_ArrayIsComplex_", &special));
    if (dsi_span_in(special, "true|1"))
        return DSI_SCAN_FAIL(&value, DOSI_ERROR_UNSUPPORTED, "%s is sparse or complex",
                             DSI_SHOW(table->name));
    DSI_TRY(read_shape(pool, value, table));
    DSI_TRY(read_word(value, "_ArrayOrder_", &order));
    DSI_TRY(dsi_json_member(value, "_ArrayData_", &data));
    DSI_TRY(data.name ? read_listed(pool, data, table)
                      : read_packed(pool, allowance, value, table));
    if (!dsi_span_in(order, "c|col|column|f"))
        return DOSI_OK;
    *table = (dsi_table){table->name, table->columns, table->rows, table->values};
    return dsi_table_transpose(pool, table);
}
