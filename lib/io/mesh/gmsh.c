/* Gmsh's MSH format, versions 2 and 4, as text and in binary. */
#include "io/mesh/gmsh.h"

#include "io/mesh/formats.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static dosi_status read_dimension(dsi_gmsh *in, int64_t *dimension)
{
    return dsi_stream_integer(&in->stream, DSI_INT32, "an entity's dimension", 0, 3, dimension);
}

static dosi_status read_tag(dsi_gmsh *in, const char *what, int64_t *value)
{
    return dsi_stream_integer(&in->stream, in->tag, what, 0, INT64_MAX, value);
}

static dosi_status read_count(dsi_gmsh *in, const char *items, int64_t *count)
{
    return dsi_stream_count(&in->stream, in->size, items, count);
}

static dosi_status read_format(dsi_gmsh *in)
{
    dsi_scanner *text = &in->stream.text;
    double version = 0;
    int64_t binary = 0, size = 0;
    DSI_TRY(dsi_scan_number(text, "a version", &version));
    DSI_TRY(dsi_scan_integer(text, "the file type", 0, 1, &binary));
    DSI_TRY(dsi_scan_integer(text, "the data size", 0, INT32_MAX, &size));
    if (!(version >= 2 && version < 3) && version != 4 && version != 4.1)
        return DSI_SCAN_FAIL(text, DOSI_ERROR_UNSUPPORTED,
                             "this is Gmsh format %g: save it as version 2.2 or 4.1", version);
    in->version = version < 3 ? 20 : (version == 4 ? 40 : 41);
    if (binary && size != 8 && (size != 4 || in->version != 41))
        return DSI_SCAN_FAIL(text, DOSI_ERROR_UNSUPPORTED, "the data size is %" PRId64 ", not 8",
                             size);
    in->size = (dsi_type){DSI_UNSIGNED, size == 4 ? 4 : 8};
    in->tag = in->version == 41 ? in->size : DSI_INT32;
    in->stream.binary = binary;
    in->stream.big_endian = false;
    if (!binary)
        return DOSI_OK;
    dsi_stream_end_line(&in->stream);
    int64_t one = 0;
    DSI_TRY(dsi_gmsh_int(in, "the mark of byte order", &one));
    in->stream.big_endian = one != 1;
    if (one != 1 && one != 1 << 24)
        return DSI_SCAN_FAIL(text, DOSI_ERROR_FORMAT, "the mark of byte order is damaged");
    return DOSI_OK;
}

/* A count, then as many tags, of which only the first is kept. */
static dosi_status read_first_tag(dsi_gmsh *in, int64_t *first)
{
    int64_t count = 0;
    *first = 0;
    DSI_TRY(dsi_stream_count(&in->stream, DSI_INT32, "tags", &count));
    if (count == 0)
        return DOSI_OK;
    DSI_TRY(dsi_gmsh_int(in, "a tag", first));
    return dsi_stream_skip(&in->stream, DSI_INT32, "tags", count - 1);
}

static dosi_status read_node(dsi_gmsh *in, int64_t tag)
{
    double point[3];
    for (int k = 0; k < 3; k++)
        DSI_TRY(dsi_stream_number(&in->stream, DSI_DOUBLE, "a coordinate", &point[k]));
    return dsi_draft_add_node(in->draft, &in->stream.text, tag, point);
}

static dosi_status read_type(dsi_gmsh *in, dsi_cell_type *type)
{
    static const dsi_cell_type types[] = {[1] = {DSI_LINE, 2},
                                          [2] = {DSI_TRIANGLE, 3},
                                          [3] = {DSI_QUADRILATERAL, 4},
                                          [4] = {DSI_TETRAHEDRON, 4},
                                          [5] = {DSI_HEXAHEDRON, 8},
                                          [6] = {DSI_PRISM, 6},
                                          [7] = {DSI_PYRAMID, 5},
                                          [8] = {DSI_LINE, 3},
                                          [9] = {DSI_TRIANGLE, 6},
                                          [10] = {DSI_QUADRILATERAL, 9},
                                          [11] = {DSI_TETRAHEDRON, 10},
                                          [12] = {DSI_HEXAHEDRON, 27},
                                          [13] = {DSI_PRISM, 18},
                                          [14] = {DSI_PYRAMID, 14},
                                          [15] = {DSI_POINT, 1},
                                          [16] = {DSI_QUADRILATERAL, 8},
                                          [17] = {DSI_HEXAHEDRON, 20},
                                          [18] = {DSI_PRISM, 15},
                                          [19] = {DSI_PYRAMID, 13},
                                          [20] = {DSI_TRIANGLE, 9},
                                          [21] = {DSI_TRIANGLE, 10},
                                          [22] = {DSI_TRIANGLE, 12},
                                          [23] = {DSI_TRIANGLE, 15},
                                          [24] = {DSI_TRIANGLE, 15},
                                          [25] = {DSI_TRIANGLE, 21},
                                          [26] = {DSI_LINE, 4},
                                          [27] = {DSI_LINE, 5},
                                          [28] = {DSI_LINE, 6},
                                          [29] = {DSI_TETRAHEDRON, 20},
                                          [30] = {DSI_TETRAHEDRON, 35},
                                          [31] = {DSI_TETRAHEDRON, 56},
                                          [32] = {DSI_TETRAHEDRON, 22},
                                          [33] = {DSI_TETRAHEDRON, 28},
                                          [36] = {DSI_QUADRILATERAL, 16},
                                          [37] = {DSI_QUADRILATERAL, 25},
                                          [38] = {DSI_QUADRILATERAL, 36},
                                          [92] = {DSI_HEXAHEDRON, 64},
                                          [93] = {DSI_HEXAHEDRON, 125},
                                          [137] = {DSI_TETRAHEDRON, 16}};
    int64_t code = 0;
    DSI_TRY(dsi_gmsh_int(in, "an element type", &code));
    if (code < 0 || code >= (int64_t)(sizeof types / sizeof *types) || !types[code].node_count)
        return DSI_SCAN_FAIL(&in->stream.text, DOSI_ERROR_UNSUPPORTED,
                             "element type %" PRId64 " is not a triangle or a tetrahedron of order "
                             "5 or less",
                             code);
    *type = types[code];
    return DOSI_OK;
}

static dosi_status read_corners(dsi_gmsh *in, dsi_cell *cell)
{
    for (int i = 0; i < cell->type.node_count; i++) {
        int64_t ignored = 0;
        DSI_TRY(read_tag(in, "a node index", i < 4 ? &cell->tags[i] : &ignored));
    }
    return DOSI_OK;
}

/* Version 2 lists an element once for each physical group that it is in. */
static dosi_status read_cell_2(dsi_gmsh *in, dsi_cell cell)
{
    DSI_TRY(read_corners(in, &cell));
    const bool repeated = cell.type.shape == in->last.type.shape &&
                          cell.region != in->last.region &&
                          memcmp(cell.tags, in->last.tags, sizeof cell.tags) == 0;
    if (!repeated) {
        in->last = cell;
        DSI_TRY(dsi_draft_add_cell(in->draft, &in->stream.text, &cell));
    }
    if (cell.region == 0 || !dsi_draft_keeps(in->draft, cell.type.shape))
        return DOSI_OK;
    const dsi_run run = {(int32_t)in->draft->arrays.element_count - 1, 1, cell.region};
    return dsi_groups_add(&in->groups, in->draft, run);
}

/* In version 2 the count of a section is text, even in a binary file. */
static dosi_status read_count_2(dsi_gmsh *in, const char *items, int64_t *count)
{
    DSI_TRY(dsi_scan_integer(&in->stream.text, "a count", 0, INT64_MAX, count));
    DSI_TRY(dsi_scan_check_count(&in->stream.text, items, *count, 8));
    if (in->stream.binary)
        dsi_stream_end_line(&in->stream);
    return DOSI_OK;
}

static dosi_status read_nodes_2(dsi_gmsh *in, bool parametric)
{
    int64_t count = 0;
    DSI_TRY(read_count_2(in, "nodes", &count));
    for (int64_t i = 0; i < count; i++) {
        int64_t tag = 0, dimension = 0;
        DSI_TRY(read_tag(in, "a node's number", &tag));
        DSI_TRY(read_node(in, tag));
        if (parametric) {
            DSI_TRY(read_dimension(in, &dimension));
            DSI_TRY(dsi_gmsh_int(in, "an entity's tag", &tag));
            DSI_TRY(dsi_stream_skip(&in->stream, DSI_DOUBLE, "parameters", dimension % 3));
        }
    }
    return DOSI_OK;
}

static dosi_status read_text_element_2(dsi_gmsh *in)
{
    dsi_cell cell = {0};
    int64_t physical = 0;
    DSI_TRY(read_tag(in, "an element's number", &cell.number));
    DSI_TRY(read_type(in, &cell.type));
    DSI_TRY(read_first_tag(in, &physical));
    cell.region = (int32_t)physical;
    return read_cell_2(in, cell);
}

/* Binary elements come in runs that share their type and their number of tags. */
static dosi_status read_binary_run_2(dsi_gmsh *in, int64_t left, int64_t *count)
{
    dsi_cell cell = {0};
    int64_t tag_count = 0;
    DSI_TRY(read_type(in, &cell.type));
    DSI_TRY(dsi_stream_integer(&in->stream, DSI_INT32, "the length of a run", 0, left, count));
    DSI_TRY(dsi_stream_count(&in->stream, DSI_INT32, "tags", &tag_count));
    for (int64_t i = 0; i < *count; i++) {
        int64_t physical = 0;
        DSI_TRY(dsi_gmsh_int(in, "an element's number", &cell.number));
        if (tag_count > 0) {
            DSI_TRY(dsi_gmsh_int(in, "a tag", &physical));
            DSI_TRY(dsi_stream_skip(&in->stream, DSI_INT32, "tags", tag_count - 1));
        }
        cell.region = (int32_t)physical;
        DSI_TRY(read_cell_2(in, cell));
    }
    return DOSI_OK;
}

static dosi_status read_elements_2(dsi_gmsh *in)
{
    int64_t left = 0;
    DSI_TRY(read_count_2(in, "elements", &left));
    for (int64_t run = 1; left > 0; left -= run)
        DSI_TRY(in->stream.binary ? read_binary_run_2(in, left, &run) : read_text_element_2(in));
    return DOSI_OK;
}

static dosi_status read_node_block(dsi_gmsh *in, const dsi_gmsh_entity *owner, int64_t *count)
{
    int64_t parametric = 0;
    DSI_TRY(dsi_gmsh_int(in, "the flag for parameters", &parametric));
    DSI_TRY(read_count(in, "nodes", count));
    /* Version 4.1 puts all of a block's tags before its coordinates. */
    dsi_gmsh ahead = *in;
    dsi_gmsh *tags = in->version == 41 ? &ahead : in;
    if (in->version == 41)
        DSI_TRY(dsi_stream_skip(&in->stream, in->tag, "node tags", *count));
    for (int64_t i = 0; i < *count; i++) {
        int64_t tag = 0;
        DSI_TRY(read_tag(tags, "a node's number", &tag));
        DSI_TRY(read_node(in, tag));
        if (parametric)
            DSI_TRY(dsi_stream_skip(&in->stream, DSI_DOUBLE, "parameters", owner->dimension));
    }
    return DOSI_OK;
}

static dosi_status read_element_block(dsi_gmsh *in, const dsi_gmsh_entity *owner, int64_t *count)
{
    dsi_cell cell = {0};
    DSI_TRY(read_type(in, &cell.type));
    DSI_TRY(read_count(in, "elements", count));
    for (int64_t i = 0; i < *count; i++) {
        DSI_TRY(read_tag(in, "an element's number", &cell.number));
        DSI_TRY(read_corners(in, &cell));
        DSI_TRY(dsi_draft_add_cell(in->draft, &in->stream.text, &cell));
    }
    return dsi_draft_keeps(in->draft, cell.type.shape) ? dsi_gmsh_join_entity(in, owner, *count)
                                                       : DOSI_OK;
}

static dosi_status read_blocks(dsi_gmsh *in, const char *items,
                               dosi_status (*read_block)(dsi_gmsh *, const dsi_gmsh_entity *,
                                                         int64_t *))
{
    int64_t blocks = 0, promised = 0, found = 0;
    DSI_TRY(read_count(in, "blocks", &blocks));
    DSI_TRY(read_count(in, items, &promised));
    if (in->version == 41)
        DSI_TRY(dsi_stream_skip(&in->stream, in->size, "the range of tags", 2));
    for (int64_t b = 0; b < blocks; b++) {
        dsi_gmsh_entity owner = {0};
        int64_t count = 0;
        if (in->version == 40)
            DSI_TRY(dsi_gmsh_int(in, "an entity's tag", &owner.tag));
        DSI_TRY(read_dimension(in, &owner.dimension));
        if (in->version == 41)
            DSI_TRY(dsi_gmsh_int(in, "an entity's tag", &owner.tag));
        DSI_TRY(read_block(in, &owner, &count));
        found += count;
    }
    if (found != promised)
        return DSI_SCAN_FAIL(&in->stream.text, DOSI_ERROR_FORMAT,
                             "the section promises %" PRId64 " %s, but has %" PRId64, promised,
                             items, found);
    return DOSI_OK;
}

/* Reads a section that we need, or moves to the `ending` of any other. */
static dosi_status read_content(dsi_gmsh *in, dsi_span name, const char *ending)
{
    const bool parametric = dsi_span_is(name, "$ParametricNodes");
    const bool partitioned = dsi_span_is(name, "$PartitionedEntities");
    const bool nodes = parametric || dsi_span_is(name, "$Nodes");
    const bool elements = dsi_span_is(name, "$Elements");
    if (dsi_span_is(name, "$MeshFormat"))
        return read_format(in);
    if (in->version == 0 && (nodes || elements))
        return DSI_SCAN_FAIL(&in->stream.text, DOSI_ERROR_FORMAT, "$MeshFormat is missing");
    if (nodes)
        return in->version < 40 ? read_nodes_2(in, parametric)
                                : read_blocks(in, "nodes", read_node_block);
    if (elements)
        return in->version < 40 ? read_elements_2(in)
                                : read_blocks(in, "elements", read_element_block);
    if (in->version >= 40 && (partitioned || dsi_span_is(name, "$Entities")))
        return dsi_gmsh_read_entities(in, partitioned);
    if (dsi_span_is(name, "$PhysicalNames"))
        in->names = in->stream.text;
    if (dsi_span_is(name, "$ElementData"))
        DSI_TRY(dsi_gmsh_look_at_data(in));
    const char *end = dsi_span_find(in->stream.text.rest, ending);
    dsi_scan_advance(&in->stream.text, end ? end : in->stream.text.rest.end);
    return DOSI_OK;
}

static dosi_status read_section(dsi_gmsh *in, dsi_span name)
{
    dsi_scanner *text = &in->stream.text;
    if (dsi_span_is(name, "$NOD"))
        return DSI_SCAN_FAIL(text, DOSI_ERROR_UNSUPPORTED,
                             "this is Gmsh format 1: save it as version 2.2 or 4.1");
    char ending[DSI_SHOW_SIZE + 4];
    snprintf(ending, sizeof ending, "$End%s", DSI_SHOW(name) + 1);
    if (in->stream.binary)
        dsi_stream_end_line(&in->stream);
    DSI_TRY(read_content(in, name, ending));
    dsi_span token;
    if (!dsi_scan_token(text, &token) || !dsi_span_is(token, ending))
        return dsi_scan_unexpected(text, ending, token);
    return DOSI_OK;
}

bool dsi_is_binary_gmsh(dsi_scanner bytes)
{
    dsi_span token;
    if (!dsi_scan_token(&bytes, &token) || *token.begin != '$')
        return false;
    bytes.rest.begin = dsi_span_find((dsi_span){token.begin, bytes.rest.end}, "$MeshFormat");
    return bytes.rest.begin && dsi_scan_token(&bytes, &token) && dsi_scan_token(&bytes, &token) &&
           dsi_scan_word(&bytes, "1");
}

dosi_status dsi_parse_gmsh(dsi_scanner text, dsi_draft *draft)
{
    dsi_gmsh in = {.stream.text = text, .draft = draft};
    /* Gmsh itself passes over text between sections. */
    for (dsi_span token; dsi_scan_token(&in.stream.text, &token);)
        if (*token.begin == '$')
            DSI_TRY(read_section(&in, token));
    if (!draft->has_cells)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has no elements: it is truncated or was not meshed",
                        text.name);
    return dsi_gmsh_set_regions(&in);
}
