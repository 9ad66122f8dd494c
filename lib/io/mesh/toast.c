/* The meshes of Toast++. The parameters and the surface that may follow the elements are ignored.
 */
#include "io/mesh/formats.h"

#include <inttypes.h>

static dosi_status read_heading(dsi_scanner *text, const char *heading, const char *items,
                                int64_t *count)
{
    for (dsi_scanner line; dsi_scan_line(text, &line);) {
        if (dsi_scan_word(&line, heading)) {
            DSI_TRY(dsi_scan_integer(&line, "a count", 0, INT64_MAX, count));
            return dsi_scan_check_count(text, items, *count, 4);
        }
        /* Toast++ passes over remarks, but one more node means that its count was wrong. */
        if (dsi_span_find(line.rest, "["))
            return dsi_scan_unexpected(&line, heading, line.rest);
    }
    return dsi_scan_unexpected(text, heading, text->rest);
}

static dosi_status next_line(dsi_scanner *text, const char *what, dsi_scanner *line)
{
    return dsi_scan_line(text, line) ? DOSI_OK : dsi_scan_unexpected(text, what, text->rest);
}

/* A line may end with R and a region. Gives -1, as Toast++ does, where it has none. */
static dosi_status read_region(dsi_scanner *line, int32_t *region)
{
    int64_t label = -1;
    line->rest = dsi_span_trim(line->rest);
    if (dsi_span_starts(line->rest, "R")) {
        line->rest.begin++;
        DSI_TRY(dsi_scan_integer(line, "a region", INT32_MIN, INT32_MAX, &label));
    }
    *region = (int32_t)label;
    return DOSI_OK;
}

/* As in N[1.5 2 -3]R1, where the letter tells the kind of boundary. */
static dosi_status read_node(dsi_scanner *line, dsi_draft *draft, int32_t *region)
{
    const char *open = dsi_span_find(line->rest, "["), *close = dsi_span_find(line->rest, "]");
    if (!open || !close || close < open)
        return dsi_scan_unexpected(line, "a node such as N[1 2 3]", line->rest);
    dsi_scanner inside = *line;
    inside.rest = (dsi_span){open + 1, close};
    double point[3] = {0};
    for (int k = 0; k < 2 || (k < 3 && dsi_count_tokens(inside) > 0); k++)
        DSI_TRY(dsi_scan_number(&inside, "a coordinate", &point[k]));
    line->rest.begin = close + 1;
    DSI_TRY(read_region(line, region));
    *region = *region < 0 ? 0 : *region;
    return dsi_draft_add_node(draft, line, draft->arrays.node_count + 1, point);
}

static dosi_status read_element(dsi_scanner *line, dsi_draft *draft)
{
    /* By letter from a, or in old files by digit from 1. */
    static const dsi_cell_type types[] = {
        {DSI_TRIANGLE, 3},      {DSI_QUADRILATERAL, 4}, {DSI_TETRAHEDRON, 4},  {DSI_PRISM, 6},
        {DSI_HEXAHEDRON, 8},    {DSI_TRIANGLE, 6},      {DSI_TETRAHEDRON, 10}, {DSI_TRIANGLE, 6},
        {DSI_TRIANGLE, 10},     {DSI_TRIANGLE, 10},     {DSI_TETRAHEDRON, 10}, {DSI_PRISM, 18},
        {DSI_QUADRILATERAL, 4}, {DSI_QUADRILATERAL, 4}, {DSI_TRIANGLE, 3},     {DSI_TRIANGLE, 3},
        {DSI_TRIANGLE, 6},      {DSI_HEXAHEDRON, 27},   {DSI_LINE, 2}};
    const char letter = *line->rest.begin;
    const int type = letter - (dsi_is_digit(letter) ? '1' : 'a');
    if (type < 0 || type >= (int)(sizeof types / sizeof *types))
        return dsi_scan_unexpected(line, "an element such as c 1 2 3 4", line->rest);
    line->rest.begin++;
    dsi_cell cell = {.type = types[type]};
    DSI_TRY(dsi_scan_cell(line, &cell));
    DSI_TRY(read_region(line, &cell.region));
    return dsi_draft_add_cell(draft, line, &cell);
}

/* Elements have their own regions if any of them states one, and otherwise those of their nodes. */
static void settle_regions(dsi_draft *draft, const int32_t *node_regions)
{
    bool own = false;
    for (int64_t e = 0; e < draft->arrays.element_count; e++) {
        int32_t *region = &draft->arrays.regions[e];
        own = own || *region >= 0;
        *region = *region < 0 ? 0 : *region;
    }
    if (!own)
        dsi_draft_label_by_nodes(draft, node_regions);
}

/* Elements beyond the count must not be dropped in silence. */
static dosi_status check_end(dsi_scanner text, int64_t count)
{
    dsi_span type, node;
    if (dsi_scan_token(&text, &type) && dsi_span_size(type) == 1 && dsi_scan_token(&text, &node) &&
        dsi_is_digit(*node.begin))
        return DSI_SCAN_FAIL(&text, DOSI_ERROR_FORMAT,
                             "there are more elements than the %" PRId64 " of ElementList", count);
    return DOSI_OK;
}

dosi_status dsi_parse_toast_mesh(dsi_scanner text, dsi_draft *draft)
{
    int64_t count = 0;
    dsi_scanner line;
    DSI_TRY(read_heading(&text, "NodeList", "nodes", &count));
    int32_t *node_regions = DSI_NEW(&draft->pool, int32_t, count);
    DSI_TRY(dsi_pool_check(&draft->pool));
    for (int64_t n = 0; n < count; n++) {
        DSI_TRY(next_line(&text, "a node", &line));
        DSI_TRY(read_node(&line, draft, &node_regions[n]));
    }
    DSI_TRY(read_heading(&text, "ElementList", "elements", &count));
    for (int64_t e = 0; e < count; e++) {
        DSI_TRY(next_line(&text, "an element", &line));
        DSI_TRY(read_element(&line, draft));
    }
    settle_regions(draft, node_regions);
    return check_end(text, count);
}
