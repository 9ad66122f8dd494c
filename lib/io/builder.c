#include "io/builder.h"

#include "core/log.h"
#include "mesh/mesh.h"
#include "tissue/background.h"
#include "tissue/spectra.h"

/* Exact where the corners agree, so that a uniform background stays uniform. */
static double element_mean(const dosi_mesh *mesh, int64_t element, const double *nodal)
{
    const int corners = mesh->dimension + 1;
    const int32_t *nodes = mesh->elements + element * corners;
    double change = 0;
    for (int c = 1; c < corners; c++)
        change += nodal[nodes[c]] - nodal[nodes[0]];
    return nodal[nodes[0]] + change / corners;
}

dosi_status dsi_set_coefficients(dosi_background *background, const dosi_mesh *mesh,
                                 double wavelength, const dsi_coefficients *coefficients)
{
    const dsi_coefficients *c = coefficients;
    const int64_t count = mesh->element_count;
    dsi_pool pool = {0};
    double *mua = DSI_NEW2(&pool, double, 2, count);
    DSI_TRY(dsi_pool_check(&pool));
    double *scatter = mua + count;
    const double scale = c->kind == DOSI_SCATTER_MUSP ? 1 / c->length_unit : c->length_unit;
    bool uniform = true;
    for (int64_t e = 0; e < count; e++) {
        mua[e] = (c->by_element ? c->mua[e] : element_mean(mesh, e, c->mua)) / c->length_unit;
        scatter[e] = (c->by_element ? c->scatter[e] : element_mean(mesh, e, c->scatter)) * scale;
        uniform &= mua[e] == mua[0] && scatter[e] == scatter[0];
    }
    const dosi_status status =
        uniform
            ? dosi_background_set_uniform(background, wavelength, c->kind, *mua, *scatter)
            : dosi_background_set_elements(background, wavelength, c->kind, count, mua, scatter);
    dsi_pool_free(&pool);
    return status;
}

dosi_status dsi_create_peer_background(double index, dosi_background **background)
{
    DSI_TRY(dosi_background_create(background));
    DSI_TRY(dosi_background_set_refractive_index(*background, index));
    return dosi_background_set_reflection(*background, DOSI_REFLECTION_KEIJZER);
}

static double mean_index(const dsi_matrix *rows)
{
    const double first = dsi_matrix_at(rows, 0, 2);
    double change = 0;
    for (int64_t row = 1; row < rows->rows; row++)
        change += (dsi_matrix_at(rows, row, 2) - first) / rows->rows;
    if (fabs(change) > 0)
        dsi_log(DOSI_LOG_WARNING, "%s: the refractive index varies, and its mean, %.4g, is used",
                rows->file, first + change);
    return first + change;
}

static dosi_status create_unit_spectra(dosi_spectra **spectra)
{
    static const dsi_sample everywhere[] = {{1e-6, 1}, {DOSI_NOMINAL_WAVELENGTH, 1}, {1e6, 1}};
    DSI_TRY(dosi_spectra_create(spectra));
    return dsi_spectra_append(*spectra, "mua", "1/mm", 3, everywhere);
}

dosi_status dsi_build_achromatic(dsi_pool *pool, const dsi_matrix *rows, const dosi_mesh *mesh,
                                 dsi_coefficients coefficients, dsi_model_parts *model)
{
    coefficients.mua = DSI_NEW(pool, double, rows->rows);
    coefficients.scatter = DSI_NEW(pool, double, rows->rows);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t row = 0; row < rows->rows; row++) {
        coefficients.mua[row] = dsi_matrix_at(rows, row, 0);
        coefficients.scatter[row] = dsi_matrix_at(rows, row, 1);
    }
    DSI_TRY(dsi_create_peer_background(mean_index(rows), &model->background));
    model->background->achromatic = true;
    DSI_TRY(dsi_set_coefficients(model->background, mesh, DOSI_NOMINAL_WAVELENGTH, &coefficients));
    return create_unit_spectra(&model->spectra);
}

dosi_status dsi_link_list_add(dsi_pool *pool, dsi_link_list *list, int32_t source, int32_t detector,
                              double wavelength)
{
    const int64_t at = list->count;
    list->sources = dsi_pool_grow(pool, list->sources, at + 1, sizeof *list->sources);
    list->detectors = dsi_pool_grow(pool, list->detectors, at + 1, sizeof *list->detectors);
    list->wavelengths = dsi_pool_grow(pool, list->wavelengths, at + 1, sizeof *list->wavelengths);
    DSI_TRY(dsi_pool_check(pool));
    list->sources[at] = source;
    list->detectors[at] = detector;
    list->wavelengths[at] = wavelength;
    list->count++;
    return DOSI_OK;
}

dosi_status dsi_link_list_apply(const dsi_link_list *list, const char *file, dosi_probe *probe)
{
    if (list->count == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s links no source to a detector", file);
    return dsi_blame_line(file, 0,
                          dosi_probe_set_links(probe, list->count, list->sources, list->detectors,
                                               list->wavelengths));
}
