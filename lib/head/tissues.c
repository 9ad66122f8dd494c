/* The tissues of a head, and their typical coefficients. doc/heads.md gives the sources. */
#include "head/tissues.h"

#include "core/check.h"
#include "core/handle.h"

#include <math.h>
#include <stddef.h>

enum {
    SAMPLE_LIMIT = 4
};

/* Beyond these, in nm, blood or water absorbs far more than at any wavelength of the table. */
static const double SHORTEST = 630, LONGEST = 1100;

static const struct {
    const char *name;
    int count;
    double wavelengths[SAMPLE_LIMIT], mua[SAMPLE_LIMIT], musp[SAMPLE_LIMIT];
} known[] = {
    [DOSI_TISSUE_UNKNOWN] = {.name = "unknown"},
    [DOSI_TISSUE_SCALP] = {"scalp",
                           4,
                           {690, 760, 780, 830},
                           {0.0159, 0.0177, 0.0164, 0.0191},
                           {0.80, 0.73, 0.71, 0.66}},
    [DOSI_TISSUE_SKULL] = {"skull",
                           4,
                           {690, 760, 780, 830},
                           {0.0101, 0.0125, 0.0115, 0.0136},
                           {1.00, 0.93, 0.91, 0.86}},
    /* The fluid hardly scatters; this musp stands for the length of sight within its layer. */
    [DOSI_TISSUE_CSF] = {"CSF", 1, {800}, {0.004}, {0.3}},
    [DOSI_TISSUE_GREY] = {"grey",
                          4,
                          {674, 811, 849, 956},
                          {0.0173, 0.0182, 0.0185, 0.0206},
                          {1.12, 0.74, 0.74, 0.80}},
    [DOSI_TISSUE_WHITE] =
        {"white", 3, {674, 849, 956}, {0.0165, 0.0132, 0.0299}, {1.34, 0.98, 0.84}},
    [DOSI_TISSUE_AIR] = {.name = "air"},
};

const char *dosi_tissue_name(int32_t tissue)
{
    return tissue >= 0 && tissue <= DOSI_TISSUE_AIR ? known[tissue].name : NULL;
}

dosi_status dsi_tissue_table_check(const dsi_tissue_table *table)
{
    DSI_TRY(dsi_check_range("label_count", table->count, 1, INT32_MAX));
    DSI_TRY(dsi_check_length("tissues", table->of_label, table->count, table->count));
    for (int64_t label = 0; label < table->count; label++)
        DSI_TRY(dsi_check_range("a tissue", table->of_label[label], 0, DOSI_TISSUE_AIR));
    return DOSI_OK;
}

int32_t dsi_tissue_label(const dsi_tissue_table *table, int32_t tissue)
{
    for (int32_t label = 0; label < table->count; label++)
        if (table->of_label[label] == tissue)
            return label;
    return -1;
}

/* Linear between the samples, and constant beyond them. */
static double interpolate(int32_t tissue, const double *values, double wavelength)
{
    const double *at = known[tissue].wavelengths;
    for (int i = 1; i < known[tissue].count; i++)
        if (wavelength < at[i]) {
            const double share = fmax((wavelength - at[i - 1]) / (at[i] - at[i - 1]), 0);
            return values[i - 1] + share * (values[i] - values[i - 1]);
        }
    return values[known[tissue].count - 1];
}

static dosi_status add_wavelength(dosi_background *background, const dsi_tissue_table *table,
                                  double wavelength)
{
    if (wavelength < SHORTEST || wavelength > LONGEST)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                        "typical values of the head are known from %g to %g nm, and not at %g nm",
                        SHORTEST, LONGEST, wavelength);
    for (int32_t label = 0; label < table->count; label++) {
        const int32_t tissue = table->of_label[label];
        if (known[tissue].count > 0)
            DSI_TRY(
                dosi_background_set_region(background, wavelength, label, DOSI_SCATTER_MUSP,
                                           interpolate(tissue, known[tissue].mua, wavelength),
                                           interpolate(tissue, known[tissue].musp, wavelength)));
    }
    return DOSI_OK;
}

dosi_status dosi_background_create_head(int64_t label_count, const int32_t *tissues, int64_t count,
                                        const double *wavelengths, dosi_background **background)
{
    DSI_NEED_OUT(background);
    const dsi_tissue_table table = {label_count, tissues};
    DSI_TRY(dsi_tissue_table_check(&table));
    DSI_TRY(dsi_check_range("count", count, 1, INT32_MAX));
    DSI_TRY(dsi_check_values("wavelengths", wavelengths, count, count));
    dosi_status status = dosi_background_create(background);
    for (int64_t i = 0; status == DOSI_OK && i < count; i++)
        status = add_wavelength(*background, &table, wavelengths[i]);
    DSI_DROP_ON_FAILURE(status, dosi_background_free, background);
    return status;
}
