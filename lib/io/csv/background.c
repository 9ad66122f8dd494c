/* The background file. */
#include "tissue/background.h"

#include "io/csv/table.h"
#include "io/parse.h"

#include <math.h>

enum {
    WAVELENGTH,
    REGION,
    MUA,
    MUSP,
    DIFFUSION,
    FIELD_COUNT
};

static const dsi_csv_field fields[] = {
    [WAVELENGTH] = DSI_CSV_WAVELENGTH_FIELD,
    [REGION] = {.names = "region", .rules = DSI_CSV_WHOLE | DSI_CSV_GAPS},
    [MUA] = {.names = "mua|mu a|\u00B5a|\u03BCa",
             .quantity = DSI_COEFFICIENT,
             .rules = DSI_CSV_REQUIRED | DSI_CSV_NONNEGATIVE},
    [MUSP] = {.names = "musp|mu sp|mus'|mu s'|\u00B5s'|\u03BCs'",
              .quantity = DSI_COEFFICIENT,
              .rules = DSI_CSV_GAPS | DSI_CSV_POSITIVE},
    [DIFFUSION] = {.names = "diffusion|kappa",
                   .quantity = DSI_LENGTH,
                   .rules = DSI_CSV_GAPS | DSI_CSV_POSITIVE},
};

static double cell(const dsi_csv_table *table, int column, int64_t row)
{
    return table->columns[column].values ? table->columns[column].values[row] : NAN;
}

static dosi_status set_row(dosi_background *background, const dsi_csv_table *table, int64_t row)
{
    const double musp = cell(table, MUSP, row), diffusion = cell(table, DIFFUSION, row);
    const double wavelength = cell(table, WAVELENGTH, row), region = cell(table, REGION, row);
    const double mua = cell(table, MUA, row), scatter = isnan(diffusion) ? musp : diffusion;
    const int32_t kind = isnan(diffusion) ? DOSI_SCATTER_MUSP : DOSI_SCATTER_DIFFUSION;
    if (isnan(scatter))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "there is no value of musp or diffusion");
    if (fabs(3 * (mua + musp) * diffusion - 1) > 1e-3)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "musp %g and diffusion %g disagree: give only one", musp,
                        diffusion);
    if (isnan(region))
        return dosi_background_set_uniform(background, wavelength, kind, mua, scatter);
    return dosi_background_set_region(background, wavelength, (int32_t)region, kind, mua, scatter);
}

dosi_status dsi_parse_background_csv(dsi_pool *pool, dsi_scanner text, dosi_background **background)
{
    static const dsi_csv_kind kind = {"a background", FIELD_COUNT, fields, NULL};
    dsi_csv_table table;
    DSI_TRY(dsi_csv_read(pool, text, &kind, &table));
    const double *regions = table.columns[REGION].values;
    DSI_TRY(dsi_csv_check_unique(pool, &table, regions ? "wavelength and region" : "wavelength",
                                 regions, NULL, table.columns[WAVELENGTH].values));
    DSI_TRY(dosi_background_create(background));
    for (int64_t row = 0; row < table.row_count; row++)
        DSI_TRY(dsi_blame_line(table.file, table.lines[row], set_row(*background, &table, row)));
    return DOSI_OK;
}

/* Which of the optional columns a file needs. */
typedef struct {
    bool region, kinds[2];
} columns;

static void put_row(dsi_output *output, const columns *used, double wavelength,
                    const dsi_key *region, dsi_medium medium)
{
    dsi_put_number(output, wavelength);
    if (region)
        dsi_csv_put_number(output, region->first);
    else if (used->region)
        dsi_put_char(output, ',');
    dsi_csv_put_number(output, medium.mua);
    for (int kind = 0; kind < 2; kind++)
        if (kind == medium.kind)
            dsi_csv_put_number(output, medium.scatter);
        else if (used->kinds[kind])
            dsi_put_char(output, ',');
    dsi_put_char(output, '\n');
}

static dosi_status put_background(dsi_output *output, const void *context)
{
    const dosi_background *background = context;
    const dsi_layer *end = background->layers + background->count;
    columns used = {0};
    for (const dsi_layer *layer = background->layers; layer < end; layer++) {
        if (layer->element_count > 0)
            return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                            "a background file cannot hold values by element");
        used.kinds[layer->uniform.kind] |= layer->has_uniform;
        used.region |= layer->labels.count > 0;
        for (int64_t r = 0; r < layer->labels.count; r++)
            used.kinds[layer->regions[r].kind] = true;
    }
    dsi_put(output, used.region ? "wavelength,region,mua" : "wavelength,mua");
    dsi_put(output, used.kinds[DOSI_SCATTER_MUSP] ? ",musp" : "");
    dsi_put(output, used.kinds[DOSI_SCATTER_DIFFUSION] ? ",diffusion\n" : "\n");
    for (const dsi_layer *layer = background->layers; layer < end; layer++) {
        if (layer->has_uniform)
            put_row(output, &used, layer->wavelength, NULL, layer->uniform);
        for (int64_t r = 0; r < layer->labels.count; r++)
            put_row(output, &used, layer->wavelength, &layer->labels.keys[r], layer->regions[r]);
    }
    return DOSI_OK;
}

dosi_status dosi_background_write(const dosi_background *background, const char *path)
{
    DSI_NEED(background);
    DSI_NEED(path);
    if (background->count == 0)
        return DSI_FAIL(DOSI_ERROR_STATE, "the background has no wavelengths to write");
    return dsi_file_write(path, put_background, background);
}
