/* The optodes file. */
#include "io/csv/table.h"
#include "io/parse.h"
#include "measure/probe.h"

enum {
    KIND,
    ID,
    X,
    Y,
    Z,
    FIXED,
    FIELD_COUNT
};

static const dsi_csv_field fields[] = {
    [KIND] = {.names = "kind|type",
              .rules = DSI_CSV_REQUIRED,
              .words = {"source|src|s", "detector|det|d"}},
    [ID] = {.names = "id", .rules = DSI_CSV_REQUIRED | DSI_CSV_WHOLE},
    [X] = {.names = "x", .quantity = DSI_LENGTH, .rules = DSI_CSV_REQUIRED},
    [Y] = {.names = "y", .quantity = DSI_LENGTH, .rules = DSI_CSV_REQUIRED},
    [Z] = {.names = "z", .quantity = DSI_LENGTH},
    [FIXED] = {.names = "fixed",
               .rules = DSI_CSV_GAPS,
               .words = {"0|0.0|no|n|false", "1|1.0|yes|y|true|fixed"}},
};

/* A unit in the header takes the place of the caller's, so it must be on every axis or none. */
static dosi_status choose_scale(const dsi_csv_table *table, int dimension, double *scale)
{
    int stated = 0;
    bool plain_mm = *scale == 1;
    for (int axis = 0; axis < dimension; axis++) {
        stated += dsi_span_size(table->columns[X + axis].unit_text) > 0;
        plain_mm &= table->columns[X + axis].unit.factor == 1;
    }
    if (stated == dimension)
        *scale = 1;
    else if (stated > 0 && !plain_mm)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "some coordinates have a unit and some have none");
    return DOSI_OK;
}

dosi_status dsi_parse_optodes_csv(dsi_pool *pool, dsi_scanner text, double length_unit,
                                  dosi_probe **probe)
{
    static const dsi_csv_kind kind = {"an optodes", FIELD_COUNT, fields, NULL};
    dsi_csv_table table;
    DSI_TRY(dsi_csv_read(pool, text, &kind, &table));
    const dsi_csv_column *columns = table.columns;
    const int dimension = columns[Z].values ? 3 : 2;
    DSI_TRY(dsi_blame_line(table.file, table.header_line,
                           choose_scale(&table, dimension, &length_unit)));
    DSI_TRY(dsi_csv_check_unique(pool, &table, "kind and id", columns[KIND].values,
                                 columns[ID].values, NULL));
    DSI_TRY(dosi_probe_create(dimension, probe));
    for (int64_t row = 0; row < table.row_count; row++) {
        const int32_t id = (int32_t)columns[ID].values[row];
        const int32_t fixed = columns[FIXED].values && columns[FIXED].values[row] == 1;
        double position[3];
        for (int axis = 0; axis < dimension; axis++)
            position[axis] = length_unit * columns[X + axis].values[row];
        DSI_TRY(dsi_blame_line(table.file, table.lines[row],
                               dosi_probe_add_optodes(*probe, (int32_t)columns[KIND].values[row], 1,
                                                      position, &id, &fixed)));
    }
    for (int k = 0; k < 2; k++)
        if ((*probe)->counts[k] == 0)
            return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has no %s", table.file, dsi_optode_word(k));
    return DOSI_OK;
}

static dosi_status put_optodes(dsi_output *output, const void *context)
{
    const dosi_probe *probe = context;
    dsi_put(output, probe->dimension == 3 ? "kind,id,x,y,z,fixed\n" : "kind,id,x,y,fixed\n");
    for (int kind = 0; kind < 2; kind++)
        for (int64_t i = 0; i < probe->counts[kind]; i++) {
            const dsi_optode *optode = &probe->optodes[kind][i];
            dsi_put(output, dsi_optode_word(kind));
            dsi_csv_put_number(output, optode->id);
            for (int axis = 0; axis < probe->dimension; axis++)
                dsi_csv_put_number(output, optode->position[axis]);
            dsi_put(output, optode->fixed ? ",1\n" : ",0\n");
        }
    return DOSI_OK;
}

dosi_status dosi_probe_write(const dosi_probe *probe, const char *path)
{
    DSI_NEED(probe);
    DSI_NEED(path);
    return dsi_file_write(path, put_optodes, probe);
}
