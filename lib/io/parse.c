/* What the parsers share. */
#include "io/parse.h"

#include "measure/data.h"

#include <inttypes.h>
#include <math.h>

dosi_status dsi_blame_line(const char *file, int64_t line, dosi_status status)
{
    if (status == DOSI_OK || status == DOSI_ERROR_MEMORY)
        return status;
    dsi_scan_blame(&(dsi_scanner){.name = file, .line = line});
    return status == DOSI_ERROR_ARGUMENT ? DOSI_ERROR_FORMAT : status;
}

void dsi_model_parts_free(dsi_model_parts *model)
{
    dosi_probe_free(model->probe);
    dosi_background_free(model->background);
    dosi_spectra_free(model->spectra);
    *model = (dsi_model_parts){0};
}

static bool has_number(const double *values, int64_t count)
{
    for (int64_t i = 0; values && i < count; i++)
        if (!isnan(values[i]))
            return true;
    return false;
}

dosi_status dsi_rows_to_data(const char *file, const dsi_channel_rows *rows, dosi_data **data)
{
    if (!has_number(rows->columns[DOSI_AMPLITUDE], rows->count))
        return DSI_FAIL(DOSI_ERROR_DATA, "%s has no data: no row has an amplitude", file);
    int64_t repeat[2] = {0};
    const dosi_status status =
        dsi_data_create(rows->count, rows->sources, rows->detectors, rows->wavelengths,
                        rows->columns[DOSI_FREQUENCY], repeat, data);
    if (status == DOSI_ERROR_DATA)
        return DSI_FAIL(status, "%s, lines %" PRId64 " and %" PRId64 ": %s", file,
                        rows->lines[repeat[0]], rows->lines[repeat[1]], dosi_last_error());
    DSI_TRY(dsi_blame_line(file, 0, status));
    for (int column = DOSI_AMPLITUDE; column <= DOSI_SIGMA; column++)
        if (has_number(rows->columns[column], rows->count))
            DSI_TRY(dsi_blame_line(
                file, 0, dosi_data_set_column(*data, column, rows->columns[column], rows->count)));
    return DOSI_OK;
}
