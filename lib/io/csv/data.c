/* The data file. */
#include "measure/data.h"

#include "core/log.h"
#include "io/csv/table.h"
#include "io/parse.h"

enum {
    SOURCE,
    DETECTOR,
    WAVELENGTH,
    AMPLITUDE,
    PHASE,
    SIGMA,
    RELATIVE,
    FREQUENCY,
    DECONVOLVED,
    FIELD_COUNT
};

static const dsi_csv_field fields[] = {
    DSI_CSV_CHANNEL_FIELDS,
    [AMPLITUDE] = {.names = "amplitude",
                   .quantity = DSI_SIGNAL,
                   .rules = DSI_CSV_REQUIRED | DSI_CSV_GAPS},
    [PHASE] = {.names = "phase", .quantity = DSI_ANGLE, .rules = DSI_CSV_GAPS},
    [SIGMA] = {.names = "sigma",
               .quantity = DSI_SIGNAL,
               .rules = DSI_CSV_GAPS | DSI_CSV_NONNEGATIVE},
    [RELATIVE] = {.names = "relative to rest", .rules = DSI_CSV_GAPS},
    [FREQUENCY] = {.names = "frequency|modulation frequency|freq",
                   .quantity = DSI_FREQUENCY,
                   .rules = DSI_CSV_GAPS | DSI_CSV_NONNEGATIVE},
    [DECONVOLVED] = {.names = "deconvolved", .rules = DSI_CSV_GAPS},
};

/* Amplitudes may be in any unit, so theirs is not converted; but sigma must share it. */
static dosi_status check_signal_units(const dsi_csv_table *table)
{
    const dsi_span amplitude = table->columns[AMPLITUDE].unit_text;
    const dsi_csv_column *sigma = &table->columns[SIGMA];
    if (sigma->values && dsi_span_size(sigma->unit_text) > 0 &&
        !dsi_span_is(amplitude, DSI_SHOW(sigma->unit_text)))
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%s: sigma is in '%s', but must have the amplitude's unit", table->file,
                        DSI_SHOW(sigma->unit_text));
    if (dsi_span_size(amplitude) > 0)
        dsi_log(DOSI_LOG_INFO, "%s: amplitudes stay in %s; data and reference must share a unit",
                table->file, DSI_SHOW(amplitude));
    return DOSI_OK;
}

/* Gives NULL for a column with no numbers. With no unit, numbers too large for MHz are in Hz. */
static double *frequencies_of(const dsi_csv_table *table)
{
    const dsi_csv_column *column = &table->columns[FREQUENCY];
    double highest = -1;
    for (int64_t row = 0; column->values && row < table->row_count; row++)
        highest = fmax(highest, column->values[row]);
    if (column->values && highest > DSI_HIGHEST_FREQUENCY && dsi_span_size(column->unit_text) == 0)
        for (int64_t row = 0; row < table->row_count; row++)
            column->values[row] /= 1e6;
    return highest < 0 ? NULL : column->values;
}

static bool is_marked(const dsi_csv_table *table, int field)
{
    for (int64_t row = 0; table->columns[field].values && row < table->row_count; row++)
        if (table->columns[field].values[row] > 0)
            return true;
    return false;
}

dosi_status dsi_parse_data_csv(dsi_pool *pool, dsi_scanner text, dosi_data **data)
{
    static const dsi_csv_kind kind = {"a data", FIELD_COUNT, fields, NULL};
    if (!dsi_csv_is(pool, text, &kind) && dsi_is_timed_csv(pool, text))
        return dsi_parse_timed_csv(pool, text, data);
    DSI_TRY(dsi_pool_check(pool));
    dsi_csv_table table;
    DSI_TRY(dsi_csv_read(pool, text, &kind, &table));
    DSI_TRY(check_signal_units(&table));
    const dsi_csv_column *columns = table.columns;
    const dsi_channel_rows rows = {.count = table.row_count,
                                   .sources = DSI_NEW(pool, int32_t, table.row_count),
                                   .detectors = DSI_NEW(pool, int32_t, table.row_count),
                                   .wavelengths = columns[WAVELENGTH].values,
                                   .lines = table.lines,
                                   .columns = {columns[AMPLITUDE].values, columns[PHASE].values,
                                               columns[SIGMA].values, frequencies_of(&table)}};
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t row = 0; row < rows.count; row++) {
        rows.sources[row] = (int32_t)columns[SOURCE].values[row];
        rows.detectors[row] = (int32_t)columns[DETECTOR].values[row];
    }
    dsi_pool_release(pool, columns[SOURCE].values);
    dsi_pool_release(pool, columns[DETECTOR].values);
    DSI_TRY(dsi_rows_to_data(table.file, &rows, data));
    (*data)->relative = is_marked(&table, RELATIVE);
    (*data)->deconvolved = is_marked(&table, DECONVOLVED);
    return DOSI_OK;
}

static dosi_status put_data(dsi_output *output, const void *context)
{
    const dosi_data *data = context;
    dsi_put(output, "source,detector,wavelength,amplitude");
    dsi_put(output, data->columns[DOSI_PHASE] ? ",phase" : "");
    dsi_put(output, data->columns[DOSI_SIGMA] ? ",sigma" : "");
    dsi_put(output, data->columns[DOSI_FREQUENCY] ? ",frequency" : "");
    dsi_put(output, data->deconvolved ? ",deconvolved" : "");
    dsi_put(output, data->relative ? ",relative_to_rest\n" : "\n");
    for (int64_t i = 0; i < data->count; i++) {
        dsi_put_integer(output, data->sources[i]);
        dsi_put_char(output, ',');
        dsi_put_integer(output, data->detectors[i]);
        dsi_csv_put_number(output, data->wavelengths[i]);
        for (int column = DOSI_AMPLITUDE; column <= DOSI_FREQUENCY; column++)
            if (data->columns[column])
                dsi_csv_put_number(output, data->columns[column][i]);
        dsi_put(output, data->deconvolved ? ",1" : "");
        dsi_put(output, data->relative ? ",1\n" : "\n");
    }
    return DOSI_OK;
}

dosi_status dosi_data_write(const dosi_data *data, const char *path)
{
    DSI_NEED(data);
    DSI_NEED(path);
    return dsi_file_write(path, put_data, data);
}
