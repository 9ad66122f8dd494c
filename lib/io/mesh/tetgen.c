/* The .node and .ele files of TetGen, and of Triangle. */
#include "core/log.h"
#include "io/mesh/formats.h"

#include <inttypes.h>

/* The first line: a count, then numbers that keep their defaults if they are absent. */
static dosi_status read_header(dsi_scanner *text, const char *items, int64_t numbers[3])
{
    dsi_scanner line;
    text->comment = '#';
    dsi_scan_line(text, &line);
    const int64_t given = dsi_count_tokens(line);
    for (int i = 0; i < 3 && (i == 0 || i < given); i++)
        DSI_TRY(dsi_scan_integer(&line, "a count", 0, INT64_MAX, &numbers[i]));
    DSI_TRY(dsi_scan_check_count(text, items, numbers[0], 6));
    const int64_t found = dsi_count_lines(*text);
    if (found != numbers[0])
        return DSI_SCAN_FAIL(&line, DOSI_ERROR_FORMAT,
                             "the header promises %" PRId64 " %s, but %" PRId64 " lines follow%s",
                             numbers[0], items, found,
                             found < numbers[0] ? ": the file is truncated" : "");
    return DOSI_OK;
}

static dosi_status read_nodes(dsi_scanner text, dsi_draft *draft, int64_t *dimension)
{
    int64_t header[3] = {0, 3, 0};
    DSI_TRY(read_header(&text, "nodes", header));
    *dimension = header[1];
    if (*dimension != 2 && *dimension != 3)
        return DSI_SCAN_FAIL(&text, DOSI_ERROR_FORMAT, "the dimension is %" PRId64 ", not 2 or 3",
                             *dimension);
    for (dsi_scanner line; dsi_scan_line(&text, &line);) {
        int64_t tag = 0;
        double point[3] = {0};
        DSI_TRY(dsi_scan_integer(&line, "a node's number", 0, INT64_MAX, &tag));
        for (int k = 0; k < *dimension; k++)
            DSI_TRY(dsi_scan_number(&line, "a coordinate", &point[k]));
        DSI_TRY(dsi_draft_add_node(draft, &line, tag, point));
    }
    return DOSI_OK;
}

static dosi_status find_type(const dsi_scanner *text, int64_t dimension, int64_t node_count,
                             dsi_cell_type *type)
{
    if (node_count == 3 || node_count == 6)
        type->shape = DSI_TRIANGLE;
    else if (node_count == 4)
        type->shape = dimension == 3 ? DSI_TETRAHEDRON : DSI_QUADRILATERAL;
    else if (node_count == 10)
        type->shape = dimension == 3 ? DSI_TETRAHEDRON : DSI_TRIANGLE;
    else
        return DSI_SCAN_FAIL(text, DOSI_ERROR_UNSUPPORTED,
                             "elements of %" PRId64 " nodes are not triangles or tetrahedra",
                             node_count);
    type->node_count = (int)node_count;
    return DOSI_OK;
}

/* Scripts often write the regions without declaring them: as one more column in every row. */
static bool has_undeclared_column(dsi_scanner elements, int node_count)
{
    for (dsi_scanner line; dsi_scan_line(&elements, &line);)
        if (dsi_count_tokens(line) != node_count + 2)
            return false;
    return true;
}

dosi_status dsi_parse_tetgen(dsi_scanner nodes, dsi_scanner elements, dsi_draft *draft)
{
    int64_t dimension = 0;
    DSI_TRY(read_nodes(nodes, draft, &dimension));
    int64_t header[3] = {0, dimension + 1, 0};
    dsi_cell cell = {0};
    bool labelled = true;
    DSI_TRY(read_header(&elements, "elements", header));
    DSI_TRY(find_type(&elements, dimension, header[1], &cell.type));
    if (header[2] == 0 && has_undeclared_column(elements, cell.type.node_count))
        header[2] = 1;
    for (dsi_scanner line; dsi_scan_line(&elements, &line);) {
        int64_t number = 0;
        DSI_TRY(dsi_scan_integer(&line, "an element's number", 0, INT64_MAX, &number));
        DSI_TRY(dsi_scan_cell(&line, &cell));
        /* The region is the last attribute. Attributes are real numbers, so it may not be a label.
         */
        double attribute = 0;
        for (int64_t i = 0; i < header[2]; i++)
            DSI_TRY(dsi_scan_number(&line, "an attribute", &attribute));
        labelled = dsi_to_label(attribute, &cell.region) && labelled;
        DSI_TRY(dsi_draft_add_cell(draft, &line, &cell));
    }
    if (labelled)
        return DOSI_OK;
    dsi_log(DOSI_LOG_WARNING, "%s has attributes that are not whole numbers, so it has no regions",
            elements.name);
    for (int64_t e = 0; e < draft->arrays.element_count; e++)
        draft->arrays.regions[e] = 0;
    return DOSI_OK;
}

bool dsi_is_tetgen(dsi_scanner nodes)
{
    /* A NIRFAST file starts with a boundary flag, and no mesh has so few nodes. */
    dsi_span token;
    int64_t count = 0;
    nodes.comment = '#';
    return dsi_scan_token(&nodes, &token) && dsi_parse_integer(token, &count) && count >= 3;
}
