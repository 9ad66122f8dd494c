#include "io/mesh/tables.h"

#include "core/log.h"

#include <inttypes.h>
#include <math.h>

dosi_status dsi_table_transpose(dsi_pool *pool, dsi_table *table)
{
    double *turned = DSI_NEW2(pool, double, table->columns, table->rows);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; table->columns > 0 && i < table->rows; i++)
        for (int64_t j = 0; j < table->columns; j++)
            turned[j * table->rows + i] = table->values[i * table->columns + j];
    *table = (dsi_table){table->name, table->columns, table->rows, turned};
    return DOSI_OK;
}

dosi_status dsi_table_add_nodes(dsi_draft *draft, const dsi_table *nodes, int dimension)
{
    if (nodes->columns < 2)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s: %s must have a row of coordinates for each node",
                        draft->name, DSI_SHOW(nodes->name));
    for (int64_t n = 0; n < nodes->rows; n++) {
        double point[3] = {0};
        for (int k = 0; k < dimension && k < nodes->columns; k++)
            point[k] = nodes->values[n * nodes->columns + k];
        DSI_TRY(dsi_draft_add_node(draft, &(dsi_scanner){.name = draft->name}, n + 1, point));
    }
    return DOSI_OK;
}

static bool lies_flat(const dsi_mesh_arrays *arrays)
{
    for (int64_t n = 1; n < arrays->node_count; n++)
        if (arrays->nodes[3 * n + 2] != arrays->nodes[2])
            return false;
    return true;
}

dosi_status dsi_table_guess_type(const dsi_draft *draft, const dsi_table *elements,
                                 dsi_cell_type *type)
{
    static const dsi_cell_type flat[] = {{DSI_TRIANGLE, 3}, {DSI_TRIANGLE, 6}, {0}};
    static const dsi_cell_type solid[] = {
        {DSI_TETRAHEDRON, 4}, {DSI_TETRAHEDRON, 10}, {DSI_HEXAHEDRON, 8}, {DSI_TRIANGLE, 3}, {0}};
    for (const dsi_cell_type *next = lies_flat(&draft->arrays) ? flat : solid; next->node_count;
         next++)
        if (elements->columns == next->node_count || elements->columns == next->node_count + 1) {
            *type = *next;
            return DOSI_OK;
        }
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                    "%s: %s has %" PRId64 " columns, which are not the nodes of a triangle or a "
                    "tetrahedron, and perhaps its region",
                    draft->name, DSI_SHOW(elements->name), elements->columns);
}

/* Python counts from 0. That shows in a node 0, and in the last node having no use. */
static int base_of(const dsi_draft *draft, const dsi_table *cells, int node_count)
{
    double lowest = INFINITY, highest = 0;
    for (int64_t e = 0; e < cells->rows; e++)
        for (int i = 0; i < node_count; i++) {
            lowest = fmin(lowest, cells->values[e * cells->columns + i]);
            highest = fmax(highest, cells->values[e * cells->columns + i]);
        }
    return lowest == 0 && highest == (double)draft->arrays.node_count - 1 ? 0 : 1;
}

/* Gives a table with no rows if there are no labels. `values` is then their column. */
static dosi_status find_labels(const dsi_draft *draft, const dsi_table *cells, int node_count,
                               dsi_table *labels)
{
    if (cells->columns > node_count)
        *labels = (dsi_table){cells->name, cells->rows, cells->columns, cells->values + node_count};
    if (labels->rows > 1 && labels->rows != cells->rows)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has %" PRId64 " labels for the %" PRId64 " of %s",
                        draft->name, labels->rows, cells->rows, DSI_SHOW(cells->name));
    for (int64_t e = 0; e < labels->rows; e++)
        if (!dsi_to_label(labels->values[e * labels->columns], &(int32_t){0})) {
            dsi_log(DOSI_LOG_WARNING,
                    "%s has labels that are not whole numbers, so %s has no regions", draft->name,
                    DSI_SHOW(cells->name));
            labels->rows = 0;
        }
    return DOSI_OK;
}

static dosi_status add_row(dsi_draft *draft, const double *row, int base, dsi_cell *cell)
{
    const dsi_scanner at = {.name = draft->name};
    for (int i = 0; i < cell->type.node_count && i < 4; i++) {
        int32_t index = 0;
        if (!dsi_to_label(row[i], &index))
            return DSI_SCAN_FAIL(&at, DOSI_ERROR_FORMAT, "%g is not a node index", row[i]);
        cell->tags[i] = (int64_t)index + 1 - base;
    }
    return dsi_draft_add_cell(draft, &at, cell);
}

dosi_status dsi_table_add_cells(dsi_draft *draft, const dsi_table *cells, dsi_cell_type type,
                                const dsi_table *labels)
{
    if (cells->rows == 0)
        return DOSI_OK;
    if (cells->columns < type.node_count)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s: %s has only %" PRId64 " of %d columns", draft->name,
                        DSI_SHOW(cells->name), cells->columns, type.node_count);
    dsi_table regions = labels ? *labels : (dsi_table){0};
    DSI_TRY(find_labels(draft, cells, type.node_count, &regions));
    const int base = base_of(draft, cells, type.node_count);
    if (base == 0)
        dsi_log(DOSI_LOG_WARNING, "%s: %s counts the nodes from 0, not from 1, and is read so",
                draft->name, DSI_SHOW(cells->name));
    for (int64_t e = 0; e < cells->rows; e++) {
        dsi_cell cell = {.type = type};
        if (regions.rows > 0)
            cell.region = (int32_t)regions.values[regions.rows > 1 ? e * regions.columns : 0];
        const dosi_status status = add_row(draft, cells->values + e * cells->columns, base, &cell);
        if (status != DOSI_OK)
            return DSI_FAIL(status, "%s (row %" PRId64 " of %s)", dosi_last_error(), e + 1,
                            DSI_SHOW(cells->name));
    }
    return DOSI_OK;
}
