/* The format of Medit, MMG, CGAL and FreeFEM: .mesh as text, and .meshb in binary. */
#include "core/log.h"
#include "io/mesh/formats.h"
#include "io/stream.h"

#include <inttypes.h>
#include <string.h>

/* The codes that stand for keywords in a binary file. */
enum {
    DIMENSION = 3,
    VERTICES = 4,
    END = 54
};

typedef struct {
    const char *word;
    int code;
    dsi_cell_type type;
} keyword;

static const keyword keywords[] = {{"Dimension", DIMENSION, {0}},
                                   {"Vertices", VERTICES, {0}},
                                   {"End", END, {0}},
                                   {"Edges", 5, {DSI_LINE, 2}},
                                   {"Triangles", 6, {DSI_TRIANGLE, 3}},
                                   {"Quadrilaterals", 7, {DSI_QUADRILATERAL, 4}},
                                   {"Tetrahedra", 8, {DSI_TETRAHEDRON, 4}},
                                   {"Prisms", 9, {DSI_PRISM, 6}},
                                   {"Pentahedra", 9, {DSI_PRISM, 6}},
                                   {"Hexahedra", 10, {DSI_HEXAHEDRON, 8}},
                                   {"TrianglesP2", 24, {DSI_TRIANGLE, 6}},
                                   {"QuadrilateralsQ2", 27, {DSI_QUADRILATERAL, 9}},
                                   {"TetrahedraP2", 30, {DSI_TETRAHEDRON, 10}},
                                   {"HexahedraQ2", 33, {DSI_HEXAHEDRON, 27}},
                                   {"Pyramids", 49, {DSI_PYRAMID, 5}},
                                   {"PrismsP2", 86, {DSI_PRISM, 18}},
                                   {"TrianglesP3", 90, {DSI_TRIANGLE, 10}},
                                   {"TetrahedraP3", 96, {DSI_TETRAHEDRON, 20}}};
enum {
    KEYWORD_COUNT = sizeof keywords / sizeof *keywords
};

typedef struct {
    dsi_stream stream;
    dsi_draft *draft;
    dsi_type integer, real;
    int64_t dimension;
    bool ended;
} reader;

static dosi_status read_vertices(reader *in)
{
    int64_t count = 0;
    if (in->dimension == 0)
        return DSI_SCAN_FAIL(&in->stream.text, DOSI_ERROR_FORMAT, "Dimension is missing");
    DSI_TRY(dsi_stream_count(&in->stream, in->integer, "vertices", &count));
    for (int64_t n = 0; n < count; n++) {
        double point[3] = {0}, reference = 0;
        for (int k = 0; k < in->dimension; k++)
            DSI_TRY(dsi_stream_number(&in->stream, in->real, "a coordinate", &point[k]));
        DSI_TRY(dsi_stream_number(&in->stream, in->integer, "a reference", &reference));
        DSI_TRY(dsi_draft_add_node(in->draft, &in->stream.text, n + 1, point));
    }
    return DOSI_OK;
}

/* Gmsh lists elements of second order under the keywords of the first. */
static int nodes_in_row(dsi_scanner text, dsi_cell_type type)
{
    const int curved = type.node_count * (type.node_count + 1) / 2;
    dsi_scanner line;
    dsi_scan_line(&text, &line);
    return dsi_count_tokens(line) == curved + 1 ? curved : type.node_count;
}

static dosi_status read_cells(reader *in, dsi_cell_type type)
{
    int64_t count = 0;
    DSI_TRY(dsi_stream_count(&in->stream, in->integer, "elements", &count));
    if (!in->stream.binary && count > 0)
        type.node_count = nodes_in_row(in->stream.text, type);
    for (int64_t e = 0; e < count; e++) {
        dsi_cell cell = {.type = type};
        int64_t value = 0;
        for (int i = 0; i < type.node_count; i++)
            DSI_TRY(dsi_stream_integer(&in->stream, in->integer, "a node index", 0, INT64_MAX,
                                       i < 4 ? &cell.tags[i] : &value));
        DSI_TRY(dsi_stream_integer(&in->stream, in->integer, "a reference", INT32_MIN, INT32_MAX,
                                   &value));
        cell.region = (int32_t)value;
        DSI_TRY(dsi_draft_add_cell(in->draft, &in->stream.text, &cell));
    }
    return DOSI_OK;
}

static dosi_status read_section(reader *in, const keyword *key)
{
    in->ended = key->code == END;
    if (key->code == DIMENSION)
        return dsi_stream_integer(&in->stream, DSI_INT32, "the dimension", 2, 3, &in->dimension);
    if (key->code == VERTICES)
        return read_vertices(in);
    return in->ended ? DOSI_OK : read_cells(in, key->type);
}

bool dsi_is_medit(dsi_scanner text)
{
    text.comment = '#';
    return dsi_scan_word(&text, "MeshVersionFormatted");
}

dosi_status dsi_parse_medit(dsi_scanner text, dsi_draft *draft)
{
    text.comment = '#';
    reader in = {.stream.text = text, .draft = draft};
    bool in_section = false;
    for (dsi_span token; !in.ended && dsi_scan_token(&in.stream.text, &token);) {
        /* The numbers of other sections are passed over, but ours must match their counts. */
        if (in_section && dsi_parse_number(token, &(double){0}))
            return DSI_SCAN_FAIL(&in.stream.text, DOSI_ERROR_FORMAT,
                                 "the section has more numbers than its count allows: '%s'",
                                 DSI_SHOW(token));
        in_section = false;
        for (int i = 0; i < KEYWORD_COUNT && !in_section && !dsi_is_digit(*token.begin); i++) {
            in_section = dsi_span_is(token, keywords[i].word);
            if (in_section)
                DSI_TRY(read_section(&in, &keywords[i]));
        }
    }
    if (!in.ended && draft->has_cells)
        dsi_log(DOSI_LOG_WARNING, "%s lacks the keyword End: it may be truncated", text.name);
    return DOSI_OK;
}

/* It starts with 1 and a version from 1 to 4, in either byte order. */
bool dsi_is_binary_medit(dsi_span bytes)
{
    for (char version = 1; version <= 4 && dsi_span_size(bytes) >= 8; version++)
        if (memcmp(bytes.begin, (char[8]){[0] = 1, [4] = version}, 8) == 0 ||
            memcmp(bytes.begin, (char[8]){[3] = 1, [7] = version}, 8) == 0)
            return true;
    return false;
}

/* Each section gives the place of the next, so any can be passed over. */
static dosi_status read_binary_section(reader *in, dsi_span content, dsi_type place_type)
{
    int64_t code = 0, next = 0;
    DSI_TRY(dsi_stream_integer(&in->stream, DSI_INT32, "a keyword", 0, INT32_MAX, &code));
    in->ended = code == END;
    if (in->ended)
        return DOSI_OK;
    DSI_TRY(dsi_stream_integer(&in->stream, place_type, "a place", 0, INT64_MAX, &next));
    for (int i = 0; i < KEYWORD_COUNT; i++)
        if (keywords[i].code == code) {
            DSI_TRY(read_section(in, &keywords[i]));
            break;
        }
    if (next < in->stream.text.rest.begin - content.begin || next > dsi_span_size(content))
        return DSI_SCAN_FAIL(
            &in->stream.text, DOSI_ERROR_FORMAT,
            "a section is said to end at byte %" PRId64 ": the file is truncated or damaged", next);
    in->stream.text.rest.begin = content.begin + next;
    return DOSI_OK;
}

dosi_status dsi_parse_binary_medit(const dsi_file *file, dsi_draft *draft)
{
    const dsi_span content = file->content;
    const bool big_endian = content.begin[0] == 0;
    const int version = (unsigned char)content.begin[big_endian ? 7 : 4];
    reader in = {.stream = {{.name = file->name, .rest = {content.begin + 8, content.end}},
                            true,
                            big_endian},
                 .draft = draft,
                 .integer = {DSI_SIGNED, version >= 4 ? 8 : 4},
                 .real = {DSI_REAL, version >= 2 ? 8 : 4}};
    while (!in.ended)
        DSI_TRY(read_binary_section(&in, content, (dsi_type){DSI_UNSIGNED, version >= 3 ? 8 : 4}));
    return DOSI_OK;
}
