/* VTK's legacy format, as text and in binary, up to version 5.1. */
#include "io/mesh/fields.h"
#include "io/mesh/formats.h"
#include "io/mesh/vtk_grid.h"

#include <inttypes.h>

/* Sizes of the types that are not whole bytes of a number. */
enum {
    BITS = -1,
    STRINGS = -2
};

/* An array of scalars, which is read once all cells are in. */
typedef struct {
    dsi_vtk_field field;
    dsi_vtk_array array;
} scalars;

typedef struct {
    dsi_stream stream;
    dsi_draft *draft;
    dsi_vtk_cells cells; /* that await their types */
    scalars *offered;
    int64_t offered_count;
    int64_t tuples; /* in each attribute */
    bool in_attributes, by_node;
} reader;

static dosi_status read_count(dsi_scanner *line, int64_t *count)
{
    return dsi_scan_integer(line, "a count", 0, INT64_MAX, count);
}

static dosi_status read_type(dsi_scanner *line, dsi_type *type)
{
    static const struct {
        const char *name;
        dsi_type type;
    } types[] = {{"float", {DSI_REAL, 4}},
                 {"double", {DSI_REAL, 8}},
                 {"char", {DSI_SIGNED, 1}},
                 {"signed_char", {DSI_SIGNED, 1}},
                 {"unsigned_char", {DSI_UNSIGNED, 1}},
                 {"short", {DSI_SIGNED, 2}},
                 {"unsigned_short", {DSI_UNSIGNED, 2}},
                 {"int", {DSI_SIGNED, 4}},
                 {"unsigned_int", {DSI_UNSIGNED, 4}},
                 {"long", {DSI_SIGNED, 8}},
                 {"unsigned_long", {DSI_UNSIGNED, 8}},
                 {"vtktypeint8", {DSI_SIGNED, 1}},
                 {"vtktypeuint8", {DSI_UNSIGNED, 1}},
                 {"vtktypeint16", {DSI_SIGNED, 2}},
                 {"vtktypeuint16", {DSI_UNSIGNED, 2}},
                 {"vtktypeint32", {DSI_SIGNED, 4}},
                 {"vtktypeuint32", {DSI_UNSIGNED, 4}},
                 {"vtktypeint64", {DSI_SIGNED, 8}},
                 {"vtktypeuint64", {DSI_UNSIGNED, 8}},
                 {"vtkIdType", {DSI_SIGNED, 4}},
                 {"bit", {DSI_UNSIGNED, BITS}},
                 {"string", {DSI_UNSIGNED, STRINGS}},
                 {"utf8_string", {DSI_UNSIGNED, STRINGS}}};
    dsi_span token;
    dsi_scan_token(line, &token);
    for (size_t i = 0; i < sizeof types / sizeof *types; i++)
        if (dsi_span_is(token, types[i].name)) {
            *type = types[i].type;
            return DOSI_OK;
        }
    return dsi_scan_unexpected(line, "a data type", token);
}

/* In text a string is a line. In binary its length comes first, whose top two bits tell whether
 * that takes 8, 4, 2 or 1 bytes. */
static dosi_status skip_string(dsi_stream *stream)
{
    const dsi_type byte = {DSI_UNSIGNED, 1};
    if (!stream->binary) {
        dsi_stream_end_line(stream);
        return DOSI_OK;
    }
    int64_t part = 0;
    DSI_TRY(dsi_stream_integer(stream, byte, "a string", 0, UINT8_MAX, &part));
    int64_t length = part & 0x3F;
    for (int left = (8 >> (part >> 6)) - 1; left > 0; left--) {
        DSI_TRY(dsi_stream_integer(stream, byte, "a string", 0, UINT8_MAX, &part));
        length = length << 8 | part;
    }
    return dsi_stream_skip(stream, byte, "characters", length);
}

static dosi_status skip_values(dsi_stream *stream, dsi_type type, int64_t count)
{
    if (type.size == BITS)
        return dsi_stream_skip(stream, (dsi_type){DSI_UNSIGNED, 1}, "values",
                               stream->binary ? count / 8 + (count % 8 > 0) : count);
    if (type.size != STRINGS)
        return dsi_stream_skip(stream, type, "values", count);
    DSI_TRY(dsi_scan_check_count(&stream->text, "strings", count, 1));
    for (int64_t i = 0; i < count; i++)
        DSI_TRY(skip_string(stream));
    return DOSI_OK;
}

/* Metadata end at an empty line, but the name of a component may be one too. */
static void skip_metadata(dsi_stream *stream, int64_t components)
{
    if (!dsi_scan_word(&stream->text, "METADATA"))
        return;
    dsi_stream_end_line(stream);
    for (dsi_span line; line = dsi_stream_end_line(stream), dsi_span_size(line) > 0;)
        if (dsi_span_is(line, "COMPONENT_NAMES"))
            for (int64_t i = 0; i < components && dsi_span_size(stream->text.rest) > 0; i++)
                dsi_stream_end_line(stream);
}

/* Notes where an array lies, and moves past it. One that holds no numbers counts as absent. */
static dosi_status pass_array(reader *in, dsi_type type, int64_t tuples, int64_t components,
                              dsi_vtk_array *array)
{
    int64_t count = 0;
    if (__builtin_mul_overflow(tuples, components, &count))
        count = INT64_MAX;
    if (in->stream.binary || type.size == STRINGS)
        dsi_stream_end_line(&in->stream);
    *array = (dsi_vtk_array){in->stream, type, type.size > 0 ? count : 0};
    DSI_TRY(skip_values(&in->stream, type, count));
    skip_metadata(&in->stream, components);
    return DOSI_OK;
}

/* The same, when the type is the next word. */
static dosi_status pass_typed(reader *in, int64_t tuples, int64_t components, dsi_vtk_array *array)
{
    dsi_type type = DSI_INT32;
    DSI_TRY(read_type(&in->stream.text, &type));
    return pass_array(in, type, tuples, components, array);
}

static dosi_status read_points(reader *in)
{
    int64_t count = 0;
    dsi_vtk_array points;
    DSI_TRY(read_count(&in->stream.text, &count));
    DSI_TRY(dsi_scan_check_count(&in->stream.text, "points", count, 3));
    DSI_TRY(pass_typed(in, count, 3, &points));
    return dsi_vtk_add_points(in->draft, points);
}

static dosi_status pass_cells(reader *in, dsi_vtk_cells *cells)
{
    dsi_scanner *text = &in->stream.text;
    int64_t size = 0, first = 0;
    *cells = (dsi_vtk_cells){0};
    DSI_TRY(read_count(text, &cells->count));
    DSI_TRY(read_count(text, &size));
    DSI_TRY(dsi_scan_check_count(text, "cells", cells->count, 1));
    if (!dsi_scan_word(text, "OFFSETS"))
        return pass_array(in, DSI_INT32, size, 1, &cells->nodes);
    DSI_TRY(pass_typed(in, cells->count, 1, &cells->ends));
    if (!dsi_scan_word(text, "CONNECTIVITY"))
        return dsi_scan_unexpected(text, "CONNECTIVITY", dsi_span_trim(text->rest));
    DSI_TRY(pass_typed(in, size, 1, &cells->nodes));
    /* Since version 5 the count is that of the offsets, which start with a 0. */
    if (cells->ends.count == 0)
        return DOSI_OK;
    cells->count = --cells->ends.count;
    return dsi_stream_integer(&cells->ends.stream, cells->ends.type, "the first offset", 0, 0,
                              &first);
}

static dosi_status read_cell_types(reader *in)
{
    dsi_vtk_cells cells = in->cells;
    in->cells = (dsi_vtk_cells){0};
    int64_t count = 0;
    DSI_TRY(read_count(&in->stream.text, &count));
    if (count != cells.count)
        return DSI_SCAN_FAIL(&in->stream.text, DOSI_ERROR_FORMAT,
                             "there are %" PRId64 " cell types for %" PRId64 " cells", count,
                             cells.count);
    DSI_TRY(pass_array(in, DSI_INT32, count, 1, &cells.types));
    return dsi_vtk_add_cells(in->draft, cells);
}

static dosi_status read_uniform_cells(reader *in, int64_t type)
{
    dsi_vtk_cells cells;
    DSI_TRY(pass_cells(in, &cells));
    cells.type = type;
    return dsi_vtk_add_cells(in->draft, cells);
}

static dosi_status offer(reader *in, dsi_span name, int64_t components, dsi_vtk_array array)
{
    if (!in->in_attributes || components != 1 || array.count == 0)
        return DOSI_OK;
    dsi_pool *pool = &in->draft->pool;
    in->offered = dsi_pool_grow(pool, in->offered, in->offered_count + 1, sizeof(scalars));
    DSI_TRY(dsi_pool_check(pool));
    in->offered[in->offered_count++] = (scalars){{.name = name, .by_node = in->by_node}, array};
    return DOSI_OK;
}

static dosi_status add_scalars(dsi_draft *draft, scalars *offered)
{
    dsi_vtk_field *field = &offered->field;
    if (!dsi_draft_wants_field(draft, field->name, field->by_node))
        return DOSI_OK;
    const int64_t count = field->by_node ? draft->arrays.node_count : dsi_draft_cell_count(draft);
    const dosi_status status = dsi_vtk_extend_field(&draft->pool, field, offered->array, count);
    DSI_TRY(status == DOSI_OK ? dsi_vtk_add_field(draft, field)
                              : dsi_vtk_excuse(draft, field, status));
    dsi_pool_release(&draft->pool, field->values);
    return DOSI_OK;
}

static dosi_status read_scalars(reader *in, dsi_span name)
{
    dsi_scanner *text = &in->stream.text;
    dsi_type type = DSI_INT32;
    int64_t components = 1;
    DSI_TRY(read_type(text, &type));
    dsi_stream ahead = in->stream;
    if (dsi_parse_integer(dsi_stream_end_line(&ahead), &components))
        DSI_TRY(read_count(text, &components));
    dsi_span table;
    if (dsi_scan_word(text, "LOOKUP_TABLE"))
        dsi_scan_token(text, &table);
    dsi_vtk_array array;
    DSI_TRY(pass_array(in, type, in->tuples, components, &array));
    return offer(in, name, components, array);
}

static dosi_status read_field(reader *in)
{
    dsi_scanner *text = &in->stream.text;
    int64_t count = 0;
    DSI_TRY(read_count(text, &count));
    for (int64_t i = 0; i < count; i++) {
        dsi_span name;
        if (dsi_scan_token(text, &name) && dsi_span_is(name, "NULL_ARRAY"))
            continue;
        int64_t components = 0, tuples = 0;
        dsi_vtk_array array;
        DSI_TRY(read_count(text, &components));
        DSI_TRY(read_count(text, &tuples));
        DSI_TRY(pass_typed(in, tuples, components, &array));
        DSI_TRY(offer(in, name, components, array));
    }
    return DOSI_OK;
}

/* Every kind of attribute has a name after its keyword. */
static dosi_status read_attribute(reader *in, dsi_span keyword)
{
    static const struct {
        const char *keyword;
        int components;
    } plain[] = {{"VECTORS", 3},    {"NORMALS", 3},      {"TENSORS", 9},   {"TENSORS6", 6},
                 {"GLOBAL_IDS", 1}, {"PEDIGREE_IDS", 1}, {"EDGE_FLAGS", 1}};
    const dsi_type colour = {DSI_UNSIGNED, 1};
    const dsi_scanner at = in->stream.text;
    dsi_span name;
    dsi_vtk_array ignored;
    dsi_scan_token(&in->stream.text, &name);
    if (dsi_span_is(keyword, "SCALARS"))
        return read_scalars(in, name);
    if (dsi_span_is(keyword, "FIELD"))
        return read_field(in);
    for (size_t i = 0; i < sizeof plain / sizeof *plain; i++)
        if (dsi_span_is(keyword, plain[i].keyword))
            return pass_typed(in, in->tuples, plain[i].components, &ignored);
    const bool table = dsi_span_is(keyword, "LOOKUP_TABLE");
    const bool texture = dsi_span_is(keyword, "TEXTURE_COORDINATES");
    if (!table && !texture && !dsi_span_is(keyword, "COLOR_SCALARS"))
        return dsi_scan_unexpected(&at, "a VTK keyword", keyword);
    int64_t count = 0;
    DSI_TRY(read_count(&in->stream.text, &count));
    if (texture)
        return pass_typed(in, in->tuples, count, &ignored);
    return pass_array(in, colour, table ? 4 : in->tuples, count, &ignored);
}

static dosi_status read_section(reader *in, dsi_span keyword)
{
    static const struct {
        const char *keyword;
        int cell_type;
    } uniform[] = {{"VERTICES", 2}, {"LINES", 4}, {"TRIANGLE_STRIPS", 6}, {"POLYGONS", 7}};
    if (dsi_span_is(keyword, "POINTS"))
        return read_points(in);
    if (dsi_span_is(keyword, "CELLS") && in->cells.count == 0)
        return pass_cells(in, &in->cells);
    if (dsi_span_is(keyword, "CELL_TYPES"))
        return read_cell_types(in);
    for (size_t i = 0; i < sizeof uniform / sizeof *uniform; i++)
        if (dsi_span_is(keyword, uniform[i].keyword))
            return read_uniform_cells(in, uniform[i].cell_type);
    if (!dsi_span_is(keyword, "POINT_DATA") && !dsi_span_is(keyword, "CELL_DATA"))
        return read_attribute(in, keyword);
    in->in_attributes = true;
    in->by_node = dsi_span_is(keyword, "POINT_DATA");
    return read_count(&in->stream.text, &in->tuples);
}

/* Moves past the version and the title, which may be empty, and tells whether BINARY follows. */
static bool pass_heading(dsi_stream *stream)
{
    dsi_scanner version;
    dsi_scan_line(&stream->text, &version);
    dsi_stream_end_line(stream);
    dsi_stream_end_line(stream);
    return dsi_scan_word(&stream->text, "BINARY");
}

bool dsi_is_binary_vtk(dsi_scanner bytes)
{
    return dsi_span_starts(bytes.rest, "# vtk") && pass_heading(&(dsi_stream){.text = bytes});
}

static dosi_status read_heading(dsi_stream *stream)
{
    dsi_scanner *text = &stream->text;
    stream->binary = pass_heading(stream);
    stream->big_endian = true;
    if ((!stream->binary && !dsi_scan_word(text, "ASCII")) || !dsi_scan_word(text, "DATASET"))
        return dsi_scan_unexpected(text, "ASCII or BINARY, then DATASET",
                                   dsi_span_trim(text->rest));
    dsi_span kind;
    dsi_scan_token(text, &kind);
    if (dsi_span_starts(kind, "STRUCTURED_") || dsi_span_is(kind, "RECTILINEAR_GRID"))
        return DSI_SCAN_FAIL(text, DOSI_ERROR_UNSUPPORTED,
                             "%s is a grid of voxels or hexahedra, but only triangles and "
                             "tetrahedra can be used",
                             DSI_SHOW(kind));
    if (!dsi_span_is(kind, "UNSTRUCTURED_GRID") && !dsi_span_is(kind, "POLYDATA"))
        return dsi_scan_unexpected(text, "UNSTRUCTURED_GRID", kind);
    return DOSI_OK;
}

dosi_status dsi_parse_vtk(dsi_scanner text, dsi_draft *draft)
{
    reader in = {.stream.text = text, .draft = draft};
    DSI_TRY(read_heading(&in.stream));
    for (dsi_span keyword; dsi_scan_token(&in.stream.text, &keyword);)
        DSI_TRY(read_section(&in, keyword));
    if (in.cells.count > 0)
        return dsi_scan_unexpected(&in.stream.text, "CELL_TYPES", in.stream.text.rest);
    /* Those on the cells first, as they may make the others needless. */
    for (int by_node = 0; by_node < 2; by_node++)
        for (int64_t i = 0; i < in.offered_count; i++)
            if (in.offered[i].field.by_node == by_node)
                DSI_TRY(add_scalars(draft, &in.offered[i]));
    return dsi_draft_label_by_fields(draft);
}
