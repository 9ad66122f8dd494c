/* The geometry of a NIRFAST set: its .node, .elem and .region files. They have no headers. */
#include "io/mesh/formats.h"

#include <inttypes.h>

/* Both tables have three or four columns, as their first line shows. */
static dosi_status count_columns(dsi_scanner *text, const char *expected, int *columns)
{
    text->comment = '%';
    dsi_scanner ahead = *text, line;
    if (!dsi_scan_line(&ahead, &line))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is empty", text->name);
    const int64_t count = dsi_count_tokens(line);
    if (count != 3 && count != 4)
        return dsi_scan_unexpected(&line, expected, line.rest);
    *columns = (int)count;
    return DOSI_OK;
}

static dosi_status check_end(dsi_scanner *line)
{
    dsi_span token;
    return dsi_scan_token(line, &token) ? dsi_scan_unexpected(line, "the end of the line", token)
                                        : DOSI_OK;
}

static dosi_status read_nodes(dsi_scanner text, dsi_draft *draft, int *columns)
{
    DSI_TRY(count_columns(&text, "a boundary flag and 2 or 3 coordinates", columns));
    for (dsi_scanner line; dsi_scan_line(&text, &line);) {
        double flag = 0, point[3] = {0};
        DSI_TRY(dsi_scan_number(&line, "a boundary flag", &flag));
        for (int k = 0; k < *columns - 1; k++)
            DSI_TRY(dsi_scan_number(&line, "a coordinate", &point[k]));
        DSI_TRY(check_end(&line));
        DSI_TRY(dsi_draft_add_node(draft, &line, draft->arrays.node_count + 1, point));
    }
    return DOSI_OK;
}

static dosi_status read_elements(dsi_scanner text, int node_columns, dsi_draft *draft)
{
    dsi_cell cell = {.type.shape = DSI_TRIANGLE};
    DSI_TRY(
        count_columns(&text, "the nodes of a triangle or a tetrahedron", &cell.type.node_count));
    if (cell.type.node_count == 4)
        cell.type.shape = node_columns == 4 ? DSI_TETRAHEDRON : DSI_QUADRILATERAL;
    for (dsi_scanner line; dsi_scan_line(&text, &line);) {
        DSI_TRY(dsi_scan_cell(&line, &cell));
        DSI_TRY(check_end(&line));
        DSI_TRY(dsi_draft_add_cell(draft, &line, &cell));
    }
    return DOSI_OK;
}

static dosi_status read_regions(dsi_scanner text, dsi_draft *draft)
{
    const dsi_mesh_arrays *arrays = &draft->arrays;
    text.comment = '%';
    const int64_t count = dsi_count_tokens(text);
    const bool by_node = count == arrays->node_count;
    if (count == 0)
        return DOSI_OK;
    if (!by_node && count != arrays->element_count)
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%s has %" PRId64 " labels, but the mesh has %" PRId64 " nodes", text.name,
                        count, arrays->node_count);
    int32_t *labels = by_node ? DSI_NEW(&draft->pool, int32_t, count) : arrays->regions;
    DSI_TRY(dsi_pool_check(&draft->pool));
    for (int64_t i = 0; i < count; i++) {
        int64_t label = 0;
        DSI_TRY(dsi_scan_integer(&text, "a region", INT32_MIN, INT32_MAX, &label));
        labels[i] = (int32_t)label;
    }
    if (by_node)
        dsi_draft_label_by_nodes(draft, labels);
    return DOSI_OK;
}

dosi_status dsi_parse_nirfast_mesh(dsi_scanner nodes, dsi_scanner elements,
                                   const dsi_scanner *regions, dsi_draft *draft)
{
    int columns = 0;
    DSI_TRY(read_nodes(nodes, draft, &columns));
    DSI_TRY(read_elements(elements, columns, draft));
    /* The regions of a boundary-element set have another layout, which would hide the cause. */
    DSI_TRY(dsi_draft_check(draft));
    DSI_TRY(dsi_draft_warn_if_cut(draft));
    return regions ? read_regions(*regions, draft) : DOSI_OK;
}
