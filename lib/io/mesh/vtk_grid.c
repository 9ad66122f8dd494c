#include "io/mesh/vtk_grid.h"

#include "io/mesh/fields.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum {
    ANY_COUNT = -1,
    DUPLICATE_CELL = 1 /* the bit of a ghost mark */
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

static dosi_status take_point(dsi_vtk_array *points, double point[3])
{
    for (int k = 0; k < 3; k++)
        DSI_TRY(dsi_stream_number(&points->stream, points->type, "a coordinate", &point[k]));
    return DOSI_OK;
}

dosi_status dsi_vtk_add_points(dsi_draft *draft, dsi_vtk_array points)
{
    for (int64_t n = 0; n < points.count / 3; n++) {
        double point[3];
        DSI_TRY(take_point(&points, point));
        DSI_TRY(dsi_draft_add_node(draft, &points.stream.text, n, point));
    }
    return DOSI_OK;
}

typedef struct {
    double point[3];
    int64_t number, piece;
} piece_point;

static int compare_places(const piece_point *a, const piece_point *b)
{
    for (int k = 0; k < 3; k++)
        if (a->point[k] != b->point[k])
            return a->point[k] < b->point[k] ? -1 : 1;
    return 0;
}

static int compare_numbers(const void *left, const void *right)
{
    const piece_point *a = left, *b = right;
    return (a->number > b->number) - (a->number < b->number);
}

static int compare_points(const void *left, const void *right)
{
    const int order = compare_places(left, right);
    return order ? order : compare_numbers(left, right);
}

static dosi_status list_points(int64_t piece_count, dsi_vtk_array *pieces, piece_point *points)
{
    for (int64_t p = 0, n = 0; p < piece_count; p++)
        for (int64_t i = 0; i < pieces[p].count / 3; i++, n++) {
            points[n] = (piece_point){.number = n, .piece = p};
            DSI_TRY(take_point(&pieces[p], points[n].point));
            /* Which cannot be sorted, and is refused as surely. */
            for (int k = 0; k < 3; k++)
                points[n].point[k] = isnan(points[n].point[k]) ? INFINITY : points[n].point[k];
        }
    return DOSI_OK;
}

dosi_status dsi_vtk_join_points(dsi_draft *draft, int64_t piece_count, dsi_vtk_array *pieces,
                                int64_t **tags)
{
    int64_t count = 0;
    for (int64_t p = 0; p < piece_count; p++)
        count += pieces[p].count / 3;
    piece_point *points = DSI_NEW(&draft->pool, piece_point, count);
    *tags = DSI_NEW(&draft->pool, int64_t, count);
    DSI_TRY(dsi_pool_check(&draft->pool));
    DSI_TRY(list_points(piece_count, pieces, points));
    qsort(points, (size_t)count, sizeof *points, compare_points);
    for (int64_t i = 0, first = 0; i < count; i++) {
        first = compare_places(&points[first], &points[i]) ? i : first;
        const bool shared = points[i].piece != points[first].piece;
        (*tags)[points[i].number] = points[shared ? first : i].number;
    }
    qsort(points, (size_t)count, sizeof *points, compare_numbers);
    for (int64_t n = 0; n < count; n++)
        if ((*tags)[n] == n)
            DSI_TRY(dsi_draft_add_node(draft, &pieces[points[n].piece].stream.text, n,
                                       points[n].point));
    dsi_pool_release(&draft->pool, points);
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

static dosi_status take_corners(dsi_vtk_cells *cells, dsi_cell *cell)
{
    for (int n = 0; n < cell->type.node_count; n++) {
        int64_t point = 0;
        DSI_TRY(take_integer(&cells->nodes, "a node index", &point));
        if (cells->node_tags && point >= cells->point_count)
            return DSI_SCAN_FAIL(&cells->nodes.stream.text, DOSI_ERROR_FORMAT,
                                 "a cell uses point %" PRId64 " of a piece that has only %" PRId64,
                                 point, cells->point_count);
        if (n < 4)
            cell->tags[n] = cells->node_tags ? cells->node_tags[point] : point;
    }
    return DOSI_OK;
}

dosi_status dsi_vtk_add_cells(dsi_draft *draft, dsi_vtk_cells cells)
{
    const bool has_ends = cells.ends.count > 0, has_types = cells.types.count > 0;
    const dsi_scanner *at = &cells.nodes.stream.text;
    const int64_t first = dsi_draft_cell_count(draft);
    if (cells.count > INT32_MAX - first)
        return DSI_SCAN_FAIL(at, DOSI_ERROR_UNSUPPORTED, "there are too many cells");
    for (int64_t i = 0, begin = 0; i < cells.count; i++) {
        dsi_cell cell = {.number = first + i};
        int64_t end = 0, ghost = 0;
        DSI_TRY(take_integer(has_ends ? &cells.ends : &cells.nodes, "the size of a cell", &end));
        if (has_types)
            DSI_TRY(take_integer(&cells.types, "a cell type", &cells.type));
        DSI_TRY(find_type(at, cells.type, end - begin, &cell.type));
        begin = has_ends ? end : 0;
        DSI_TRY(take_corners(&cells, &cell));
        if (cells.ghosts.count > 0)
            DSI_TRY(take_integer(&cells.ghosts, "a ghost mark", &ghost));
        /* As a point it is counted, but not kept. */
        cell.type.shape = ghost & DUPLICATE_CELL ? DSI_POINT : cell.type.shape;
        DSI_TRY(dsi_draft_add_cell(draft, at, &cell));
    }
    if (cells.nodes.count > 0)
        return DSI_SCAN_FAIL(at, DOSI_ERROR_FORMAT,
                             "%" PRId64 " node indices are left over after %" PRId64 " cells",
                             cells.nodes.count, cells.count);
    return DOSI_OK;
}

dosi_status dsi_vtk_extend_field(dsi_pool *pool, dsi_vtk_field *field, dsi_vtk_array array,
                                 int64_t expected)
{
    if (array.count != expected)
        return DSI_SCAN_FAIL(
            &array.stream.text, DOSI_ERROR_FORMAT, "'%s' has %" PRId64 " values for %" PRId64 " %s",
            DSI_SHOW(field->name), array.count, expected, field->by_node ? "points" : "cells");
    field->values = dsi_pool_grow(pool, field->values, field->count + expected, sizeof(double));
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < expected; i++)
        DSI_TRY(dsi_stream_number(&array.stream, array.type, "a value",
                                  &field->values[field->count++]));
    return DOSI_OK;
}

dosi_status dsi_vtk_excuse(const dsi_draft *draft, const dsi_vtk_field *field, dosi_status status)
{
    const bool needed = draft->keeps_fields || dsi_names_regions(field->name);
    return needed || status == DOSI_ERROR_MEMORY ? status : DOSI_OK;
}

dosi_status dsi_vtk_add_field(dsi_draft *draft, const dsi_vtk_field *field)
{
    const int64_t count = field->by_node ? draft->arrays.node_count : draft->arrays.element_count;
    double *values = DSI_NEW(&draft->pool, double, count);
    DSI_TRY(dsi_pool_check(&draft->pool));
    for (int64_t i = 0; i < count; i++)
        if (field->by_node)
            values[draft->tags[i].place] = field->values[draft->tags[i].tag];
        else
            values[i] = field->values[draft->numbers[i]];
    return dsi_draft_add_field(draft, (dsi_field){.name = field->name,
                                                  .by_node = field->by_node,
                                                  .count = count,
                                                  .values = values});
}
