#include "io/mesh/vtk_grid.h"

#include "core/log.h"

#include <inttypes.h>

enum {
    ANY_COUNT = -1
};

static const dsi_cell_type cell_types[] = {[0] = {DSI_POINT, ANY_COUNT},
                                           [1] = {DSI_POINT, 1},
                                           [2] = {DSI_POINT, ANY_COUNT},
                                           [3] = {DSI_LINE, 2},
                                           [4] = {DSI_LINE, ANY_COUNT},
                                           [5] = {DSI_TRIANGLE, 3},
                                           [6] = {DSI_STRIP, ANY_COUNT},
                                           [7] = {DSI_POLYGON, ANY_COUNT},
                                           [8] = {DSI_QUADRILATERAL, 4},
                                           [9] = {DSI_QUADRILATERAL, 4},
                                           [10] = {DSI_TETRAHEDRON, 4},
                                           [11] = {DSI_HEXAHEDRON, 8},
                                           [12] = {DSI_HEXAHEDRON, 8},
                                           [13] = {DSI_PRISM, 6},
                                           [14] = {DSI_PYRAMID, 5},
                                           [15] = {DSI_PRISM, 10},
                                           [16] = {DSI_PRISM, 12},
                                           [21] = {DSI_LINE, 3},
                                           [22] = {DSI_TRIANGLE, 6},
                                           [23] = {DSI_QUADRILATERAL, 8},
                                           [24] = {DSI_TETRAHEDRON, 10},
                                           [25] = {DSI_HEXAHEDRON, 20},
                                           [26] = {DSI_PRISM, 15},
                                           [27] = {DSI_PYRAMID, 13},
                                           [28] = {DSI_QUADRILATERAL, 9},
                                           [29] = {DSI_HEXAHEDRON, 27},
                                           [32] = {DSI_PRISM, 18},
                                           [34] = {DSI_TRIANGLE, 7},
                                           [35] = {DSI_LINE, 4},
                                           [42] = {DSI_POLYHEDRON, ANY_COUNT},
                                           [68] = {DSI_LINE, ANY_COUNT},
                                           [69] = {DSI_TRIANGLE, ANY_COUNT},
                                           [70] = {DSI_QUADRILATERAL, ANY_COUNT},
                                           [71] = {DSI_TETRAHEDRON, ANY_COUNT},
                                           [72] = {DSI_HEXAHEDRON, ANY_COUNT},
                                           [73] = {DSI_PRISM, ANY_COUNT}};

static dosi_status take_integer(dsi_vtk_array *array, const char *what, int64_t *value)
{
    if (array->count-- <= 0)
        return DSI_SCAN_FAIL(&array->stream.text, DOSI_ERROR_FORMAT,
                             "expected %s, but its array ends", what);
    return dsi_stream_integer(&array->stream, array->type, what, 0, INT32_MAX, value);
}

static int64_t cell_count(const dsi_draft *draft)
{
    int64_t count = 0;
    for (int shape = 0; shape < DSI_SHAPE_COUNT; shape++)
        count += draft->cell_counts[shape];
    return count;
}

dosi_status dsi_vtk_add_points(dsi_draft *draft, dsi_vtk_array points)
{
    for (int64_t n = 0; n < points.count / 3; n++) {
        double point[3];
        for (int k = 0; k < 3; k++)
            DSI_TRY(dsi_stream_number(&points.stream, points.type, "a coordinate", &point[k]));
        DSI_TRY(dsi_draft_add_node(draft, &points.stream.text, n, point));
    }
    return DOSI_OK;
}

static dosi_status find_type(const dsi_scanner *at, int64_t code, int64_t length,
                             dsi_cell_type *type)
{
    if (code >= (int64_t)(sizeof cell_types / sizeof *cell_types) || !cell_types[code].node_count)
        return DSI_SCAN_FAIL(at, DOSI_ERROR_UNSUPPORTED,
                             "cell type %" PRId64 " is not a triangle or a tetrahedron", code);
    *type = cell_types[code];
    const int least = type->shape == DSI_TETRAHEDRON ? 4 : (type->shape == DSI_TRIANGLE ? 3 : 0);
    if (type->node_count == ANY_COUNT ? length < least : length != type->node_count)
        return DSI_SCAN_FAIL(at, DOSI_ERROR_FORMAT,
                             "a cell of type %" PRId64 " cannot have %" PRId64 " nodes", code,
                             length);
    if (type->shape == DSI_POLYGON && (length == 3 || length == 4))
        type->shape = length == 3 ? DSI_TRIANGLE : DSI_QUADRILATERAL;
    type->node_count = (int)length;
    return DOSI_OK;
}

dosi_status dsi_vtk_add_cells(dsi_draft *draft, dsi_vtk_cells cells)
{
    const bool has_ends = cells.ends.count > 0, has_types = cells.types.count > 0;
    const dsi_scanner *at = &cells.nodes.stream.text;
    const int64_t first = cell_count(draft);
    if (cells.count > INT32_MAX - first)
        return DSI_SCAN_FAIL(at, DOSI_ERROR_UNSUPPORTED, "there are too many cells");
    for (int64_t i = 0, begin = 0; i < cells.count; i++) {
        dsi_cell cell = {.region = (int32_t)(first + i)};
        int64_t end = 0, ignored = 0;
        DSI_TRY(take_integer(has_ends ? &cells.ends : &cells.nodes, "the size of a cell", &end));
        if (has_types)
            DSI_TRY(take_integer(&cells.types, "a cell type", &cells.type));
        DSI_TRY(find_type(at, cells.type, end - begin, &cell.type));
        begin = has_ends ? end : 0;
        for (int n = 0; n < cell.type.node_count; n++)
            DSI_TRY(take_integer(&cells.nodes, "a node index", n < 4 ? &cell.tags[n] : &ignored));
        DSI_TRY(dsi_draft_add_cell(draft, at, &cell));
    }
    if (cells.nodes.count > 0)
        return DSI_SCAN_FAIL(at, DOSI_ERROR_FORMAT,
                             "%" PRId64 " node indices are left over after %" PRId64 " cells",
                             cells.nodes.count, cells.count);
    return DOSI_OK;
}

void dsi_vtk_offer_labels(dsi_vtk_labels *best, dsi_span name, dsi_vtk_array array, bool by_node)
{
    /* How the names that common writers use begin, from the least telling to the most. */
    static const char *const names[] = {"cell_scalars", "CellEntityIds", "tetgen:ref",
                                        "medit:ref",    "gmsh:physical", "tissue",
                                        "label",        "material",      "region"};
    const int count = sizeof names / sizeof *names;
    for (int i = 0; i < count; i++) {
        const int merit = 1 + i + (by_node ? 0 : count);
        if (merit > best->merit && dsi_span_starts(name, names[i]))
            *best = (dsi_vtk_labels){array, by_node, merit};
    }
}

dosi_status dsi_vtk_label(dsi_draft *draft, dsi_vtk_labels labels)
{
    dsi_mesh_arrays *arrays = &draft->arrays;
    dsi_stream *stream = &labels.array.stream;
    const int64_t count = labels.by_node ? arrays->node_count : cell_count(draft);
    if (labels.merit > 0 && labels.array.count != count)
        return DSI_SCAN_FAIL(&stream->text, DOSI_ERROR_FORMAT,
                             "there are %" PRId64 " regions for %" PRId64 " %s", labels.array.count,
                             count, labels.by_node ? "points" : "cells");
    int32_t *values = DSI_NEW(&draft->pool, int32_t, count);
    DSI_TRY(dsi_pool_check(&draft->pool));
    bool whole = labels.merit > 0;
    for (int64_t i = 0; whole && i < count; i++) {
        double value = 0;
        DSI_TRY(dsi_stream_number(stream, labels.array.type, "a region", &value));
        whole = dsi_to_label(value, &values[i]);
    }
    if (labels.merit > 0 && !whole)
        dsi_log(DOSI_LOG_WARNING, "%s has labels that are not whole numbers, so it has no regions",
                draft->name);
    if (whole && labels.by_node)
        dsi_draft_label_by_nodes(draft, values);
    else
        for (int64_t e = 0; e < arrays->element_count; e++)
            arrays->regions[e] = whole ? values[arrays->regions[e]] : 0;
    return DOSI_OK;
}
