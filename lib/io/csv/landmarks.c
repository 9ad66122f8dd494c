/* The landmarks file. */
#include "core/check.h"
#include "io/csv/layout.h"
#include "io/parse.h"

#include <dosi/head.h>

#include <inttypes.h>

enum {
    NAME,
    X,
    Y,
    Z,
    FIELD_COUNT
};

static const dsi_csv_field fields[] = {
    [NAME] = {.names = "name|label|landmark|fiducial", .rules = DSI_CSV_REQUIRED},
    [X] = {.names = "x", .quantity = DSI_LENGTH, .rules = DSI_CSV_REQUIRED},
    [Y] = {.names = "y", .quantity = DSI_LENGTH, .rules = DSI_CSV_REQUIRED},
    [Z] = {.names = "z", .quantity = DSI_LENGTH, .rules = DSI_CSV_REQUIRED},
};

/* A table holds only numbers, so the names are taken in a second pass over its rows. */
static dosi_status read_names(dsi_pool *pool, dsi_scanner text, const dsi_csv_table *table,
                              dsi_span *names)
{
    static const dsi_csv_kind kind = {"a landmarks", FIELD_COUNT, fields, NULL};
    dsi_csv_table header = {.file = text.name};
    dsi_csv_layout *layout = DSI_NEW(pool, dsi_csv_layout, 1);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_csv_read_header(pool, &text, &kind, layout, &header));
    int cell = 0;
    while (layout->columns[cell] != &header.columns[NAME])
        cell++;
    for (int64_t row = 0; row < table->row_count; row++) {
        while (text.line < table->lines[row] && text.rest.begin < text.rest.end)
            text.line += *text.rest.begin++ == '\n';
        DSI_TRY(dsi_csv_split(&text, &layout->row));
        names[row] = cell < layout->row.count ? layout->row.cells[cell] : dsi_span_of("");
    }
    return DOSI_OK;
}

static dosi_status add_row(dsi_pool *pool, const dsi_csv_table *table, const dsi_span *names,
                           int64_t row, double length_unit, dosi_probe *probe)
{
    const char *name = dsi_span_string(pool, names[row]);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < row; i++)
        if (dsi_span_is(names[i], name))
            return DSI_FAIL(DOSI_ERROR_FORMAT, "the landmark %s is also on line %" PRId64, name,
                            table->lines[i]);
    double position[3];
    for (int k = 0; k < 3; k++)
        position[k] = length_unit * table->columns[X + k].values[row];
    return dosi_probe_set_landmark(probe, name, position, 3);
}

static dosi_status read_landmarks(dsi_pool *pool, const char *path, double length_unit,
                                  dosi_probe *probe)
{
    dsi_csv_field numbers[FIELD_COUNT] = {fields[NAME], fields[X], fields[Y], fields[Z]};
    numbers[NAME].rules = DSI_CSV_UNREAD;
    const dsi_csv_kind kind = {"a landmarks", FIELD_COUNT, numbers, NULL};
    dsi_scanner text;
    dsi_csv_table table;
    DSI_TRY(dsi_text_read(pool, path, &text));
    DSI_TRY(dsi_csv_read(pool, text, &kind, &table));
    dsi_span *names = DSI_NEW(pool, dsi_span, table.row_count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(read_names(pool, text, &table, names));
    int stated = 0;
    for (int k = 0; k < 3; k++)
        stated += dsi_span_size(table.columns[X + k].unit_text) > 0;
    if (stated % 3 != 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s: some coordinates have a unit and some have none",
                        path);
    for (int64_t row = 0; row < table.row_count; row++)
        DSI_TRY(dsi_blame_line(path, table.lines[row],
                               add_row(pool, &table, names, row, stated ? 1 : length_unit, probe)));
    return DOSI_OK;
}

dosi_status dosi_probe_read_landmarks(dosi_probe *probe, const char *path, double length_unit)
{
    DSI_NEED(probe);
    DSI_NEED(path);
    DSI_TRY(dsi_check_positive("length_unit", length_unit));
    dsi_pool pool = {0};
    const dosi_status status = read_landmarks(&pool, path, length_unit, probe);
    dsi_pool_free(&pool);
    return status;
}
