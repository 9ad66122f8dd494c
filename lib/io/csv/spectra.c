/* The spectra file. */
#include "tissue/spectra.h"

#include "core/log.h"
#include "io/csv/table.h"
#include "io/parse.h"
#include "tissue/names.h"

#include <string.h>

static const dsi_csv_field fields[] = {
    DSI_CSV_WAVELENGTH_FIELD,
    DSI_CSV_NOTES_FIELD,
};

enum {
    FIELD_COUNT = sizeof fields / sizeof *fields
};

static const dsi_csv_field chromophore = {.quantity = DSI_ABSORPTION, .rules = DSI_CSV_GAPS};
static const dsi_csv_kind kind = {"a spectra", FIELD_COUNT, fields, &chromophore};

/* `wavelengths` and `values` are scratch for a column without its gaps. */
static dosi_status add_chromophore(dosi_spectra *spectra, const dsi_csv_table *table,
                                   const dsi_csv_column *column, double *wavelengths,
                                   double *values)
{
    int64_t count = 0;
    for (int64_t row = 0; row < table->row_count; row++)
        if (!isnan(column->values[row])) {
            wavelengths[count] = table->columns[0].values[row];
            values[count++] = column->values[row];
        }
    if (count == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "the column '%s' has no values", column->name);
    if (count < table->row_count)
        dsi_log(DOSI_LOG_WARNING, "%s: %s has gaps, and is interpolated across them", table->file,
                column->name);
    if (strcmp(column->unit.amount, "M") == 0 || strcmp(column->unit.amount, "mM") == 0)
        dsi_log(DOSI_LOG_WARNING,
                "%s: %s is taken to be in natural logarithms; multiply a decadic extinction "
                "coefficient by 2.303",
                table->file, column->name);
    DSI_TRY(dosi_spectra_add_table(spectra, column->name, count, wavelengths, values));
    return dosi_spectra_set_unit(spectra, spectra->count - 1, column->unit.amount);
}

dosi_status dsi_parse_spectra_csv(dsi_pool *pool, dsi_scanner text, dosi_spectra **spectra)
{
    dsi_csv_table table;
    DSI_TRY(dsi_csv_read(pool, text, &kind, &table));
    if (table.column_count == FIELD_COUNT)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has no column for a chromophore", table.file);
    DSI_TRY(dsi_csv_check_unique(pool, &table, "wavelength", NULL, NULL, table.columns[0].values));
    double *wavelengths = DSI_NEW(pool, double, table.row_count);
    double *values = DSI_NEW(pool, double, table.row_count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dosi_spectra_create(spectra));
    for (int c = FIELD_COUNT; c < table.column_count; c++)
        DSI_TRY(dsi_blame_line(
            table.file, table.header_line,
            add_chromophore(*spectra, &table, &table.columns[c], wavelengths, values)));
    return DOSI_OK;
}

/* The lowest wavelength among the samples that are `next`, or infinity. */
static double next_wavelength(const dosi_spectra *spectra, const int64_t *next)
{
    double lowest = INFINITY;
    for (int64_t k = 0; k < spectra->count; k++)
        if (next[k] < spectra->chromophores[k].count)
            lowest = fmin(lowest, spectra->chromophores[k].samples[next[k]].wavelength);
    return lowest;
}

static dosi_status put_spectra(dsi_output *output, const void *context)
{
    const dosi_spectra *spectra = context;
    dsi_put(output, "wavelength");
    for (int64_t k = 0; k < spectra->count; k++)
        dsi_csv_put_name(output, &kind, spectra->chromophores[k].name);
    int64_t next[DSI_MAX_COMPONENTS] = {0};
    for (;;) {
        const double wavelength = next_wavelength(spectra, next);
        dsi_put_char(output, '\n');
        if (isinf(wavelength))
            return DOSI_OK;
        dsi_put_number(output, wavelength);
        for (int64_t k = 0; k < spectra->count; k++) {
            const dsi_chromophore *c = &spectra->chromophores[k];
            if (next[k] < c->count &&
                dsi_same_wavelength(c->samples[next[k]].wavelength, wavelength))
                dsi_csv_put_number(output, c->samples[next[k]++].absorption);
            else
                dsi_put_char(output, ',');
        }
    }
}

dosi_status dosi_spectra_write(const dosi_spectra *spectra, const char *path)
{
    DSI_NEED(spectra);
    DSI_NEED(path);
    if (spectra->count == 0)
        return DSI_FAIL(DOSI_ERROR_STATE, "the spectra have no chromophores to write");
    return dsi_file_write(path, put_spectra, spectra);
}
