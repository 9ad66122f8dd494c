/* The optical properties of a NIRFAST set: .param and .excoef. */
#include "io/nirfast/nirfast.h"

#include "mesh/mesh.h"
#include "tissue/names.h"
#include "tissue/spectra.h"

#include <inttypes.h>

#define AMPLITUDE "S-Amplitude"
#define POWER "S-Power"
#define SPECTRAL_INDEX 1.33 /* the refractive index that NIRFAST gives a spec mesh */

static bool is_scattering(const char *name)
{
    return dsi_name_in(name, AMPLITUDE "|" POWER);
}

static int find_name(const dsi_nirfast_table *table, const char *name)
{
    for (int i = 0; i < table->count; i++)
        if (dsi_same_name(table->names[i], name))
            return i;
    return -1;
}

static dosi_status read_table(dsi_pool *pool, dsi_scanner text, dsi_nirfast_table *table)
{
    *table = (dsi_nirfast_table){.names = DSI_NEW(pool, char *, DSI_MAX_COMPONENTS)};
    DSI_TRY(dsi_pool_check(pool));
    for (dsi_scanner line; table->count < DSI_MAX_COMPONENTS && dsi_scan_heading(&text, &line);)
        table->names[table->count++] = dsi_span_string(pool, line.rest);
    DSI_TRY(dsi_pool_check(pool));
    return dsi_matrix_read(pool, text, &table->rows);
}

dosi_status dsi_read_excoef(dsi_pool *pool, dsi_scanner text, dsi_nirfast_table *table)
{
    DSI_TRY(read_table(pool, text, table));
    const int named = table->count;
    table->count = 0;
    for (int i = 0; i < named; i++)
        if (!is_scattering(table->names[i]))
            table->names[table->count++] = table->names[i];
    return dsi_matrix_check_columns(&table->rows, table->count + 1, named + 1,
                                    "a wavelength and one for each chromophore");
}

static const char *unit_of(const char *name)
{
    if (dsi_name_in(name, "HbO|deoxyHb"))
        return "mM";
    return dsi_name_in(name, "Water|Lipid|Lipids") ? "fraction" : "";
}

static dosi_status add_chromophore(dsi_pool *pool, const dsi_nirfast_table *excoef,
                                   const char *name, double length_unit, dosi_spectra *spectra)
{
    const dsi_matrix *rows = &excoef->rows;
    const int k = find_name(excoef, name);
    if (k < 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s lacks the chromophore %s", rows->file, name);
    double *wavelengths = DSI_NEW(pool, double, rows->rows);
    double *absorption = DSI_NEW(pool, double, rows->rows);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t row = 0; row < rows->rows; row++) {
        wavelengths[row] = dsi_matrix_at(rows, row, 0);
        absorption[row] = dsi_matrix_at(rows, row, k + 1) / length_unit;
    }
    DSI_TRY(dsi_blame_line(
        rows->file, 0, dosi_spectra_add_table(spectra, name, rows->rows, wavelengths, absorption)));
    return dosi_spectra_set_unit(spectra, spectra->count - 1, unit_of(name));
}

/* The chromophores of `excoef` that are named in `wanted`, in that order. */
static dosi_status build_spectra(dsi_pool *pool, const dsi_nirfast_table *excoef,
                                 const dsi_nirfast_table *wanted, double length_unit,
                                 dosi_spectra **spectra)
{
    DSI_TRY(dosi_spectra_create(spectra));
    for (int i = 0; i < wanted->count; i++)
        if (!is_scattering(wanted->names[i]))
            DSI_TRY(add_chromophore(pool, excoef, wanted->names[i], length_unit, *spectra));
    if ((*spectra)->count == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s names no chromophore", wanted->rows.file);
    return DOSI_OK;
}

bool dsi_is_excoef(dsi_scanner text)
{
    for (dsi_scanner line; dsi_scan_heading(&text, &line);)
        if (dsi_span_is(line.rest, AMPLITUDE))
            return true;
    return false;
}

dosi_status dsi_parse_excoef(dsi_pool *pool, dsi_scanner text, dosi_spectra **spectra)
{
    dsi_nirfast_table excoef;
    DSI_TRY(dsi_read_excoef(pool, text, &excoef));
    return build_spectra(pool, &excoef, &excoef, 1, spectra);
}

static dosi_status check_rows(const dsi_matrix *rows, const dosi_mesh *mesh)
{
    if (rows->rows == mesh->node_count)
        return DOSI_OK;
    return DSI_FAIL(DOSI_ERROR_FORMAT,
                    "%s has %" PRId64 " rows, but the mesh has %" PRId64 " nodes", rows->file,
                    rows->rows, mesh->node_count);
}

/* The nodal values at the wavelength in one row of `excoef`. */
static void mix(const dsi_nirfast_table *param, const dsi_nirfast_table *excoef, int64_t row,
                const dsi_coefficients *nodal)
{
    const dsi_matrix *nodes = &param->rows;
    const double wavelength = dsi_matrix_at(&excoef->rows, row, 0);
    const int amplitude = find_name(param, AMPLITUDE), power = find_name(param, POWER);
    for (int64_t n = 0; n < nodes->rows; n++) {
        nodal->mua[n] = 0;
        nodal->scatter[n] = dsi_matrix_at(nodes, n, amplitude) *
                            pow(wavelength / 1000, -dsi_matrix_at(nodes, n, power));
    }
    for (int i = 0; i < param->count; i++) {
        const int k = find_name(excoef, param->names[i]);
        for (int64_t n = 0; k >= 0 && n < nodes->rows; n++)
            nodal->mua[n] += dsi_matrix_at(nodes, n, i) * dsi_matrix_at(&excoef->rows, row, k + 1);
    }
}

static dosi_status parse_spec(dsi_pool *pool, dsi_scanner text, dsi_scanner excoef_text,
                              const dosi_mesh *mesh, double length_unit, dsi_model_parts *model)
{
    dsi_nirfast_table param, excoef;
    DSI_TRY(read_table(pool, text, &param));
    DSI_TRY(dsi_matrix_check_columns(&param.rows, param.count, param.count, "one for each name"));
    DSI_TRY(check_rows(&param.rows, mesh));
    if (find_name(&param, AMPLITUDE) < 0 || find_name(&param, POWER) < 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s lacks " AMPLITUDE " or " POWER, text.name);
    if (!excoef_text.name)
        return DSI_FAIL(DOSI_ERROR_FILE, "%s is of type spec, but its .excoef file is missing",
                        text.name);
    DSI_TRY(dsi_read_excoef(pool, excoef_text, &excoef));
    DSI_TRY(build_spectra(pool, &excoef, &param, length_unit, &model->spectra));
    const dsi_coefficients nodal = {.kind = DOSI_SCATTER_MUSP,
                                    .length_unit = length_unit,
                                    .mua = DSI_NEW(pool, double, mesh->node_count),
                                    .scatter = DSI_NEW(pool, double, mesh->node_count)};
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_create_peer_background(SPECTRAL_INDEX, &model->background));
    for (int64_t row = 0; row < excoef.rows.rows; row++) {
        const double wavelength = dsi_matrix_at(&excoef.rows, row, 0);
        mix(&param, &excoef, row, &nodal);
        DSI_TRY(dsi_blame_line(text.name, 0,
                               dsi_set_coefficients(model->background, mesh, wavelength, &nodal)));
    }
    return DOSI_OK;
}

dosi_status dsi_parse_nirfast_optics(dsi_pool *pool, const dsi_nirfast_set *set,
                                     const dosi_mesh *mesh, double length_unit,
                                     dsi_model_parts *model)
{
    dsi_scanner text = set->param, line;
    if (dsi_scan_word(&text, "spec"))
        return parse_spec(pool, text, set->excoef, mesh, length_unit, model);
    if (!dsi_scan_word(&text, "stnd") && dsi_scan_heading(&text, &line))
        return DSI_SCAN_FAIL(&line, DOSI_ERROR_UNSUPPORTED,
                             "a set of type '%s' models other physics; only stnd and spec are read",
                             DSI_SHOW(line.rest));
    dsi_matrix rows;
    DSI_TRY(dsi_matrix_read(pool, text, &rows));
    if (rows.columns == 8)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "%s has the 8 columns of a fluor set; only stnd and spec are read",
                        text.name);
    DSI_TRY(dsi_matrix_check_columns(&rows, 3, 3, "mua, D and the refractive index"));
    DSI_TRY(check_rows(&rows, mesh));
    const dsi_coefficients nodal = {.kind = DOSI_SCATTER_DIFFUSION, .length_unit = length_unit};
    return dsi_blame_line(text.name, 0, dsi_build_achromatic(pool, &rows, mesh, nodal, model));
}
