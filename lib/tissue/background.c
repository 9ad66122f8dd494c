#include "tissue/background.h"

#include "core/check.h"
#include "core/dense.h"
#include "mesh/mesh.h"
#include "tissue/spectra.h"

#include <inttypes.h>
#include <string.h>

dosi_status dosi_background_create(dosi_background **background)
{
    DSI_NEED_OUT(background);
    *background = dsi_object_alloc(sizeof **background);
    if (!*background)
        return DOSI_ERROR_MEMORY;
    (*background)->index = 1.4;
    return DOSI_OK;
}

static dosi_status fill_tissue(dosi_background *background, const dosi_spectra *spectra,
                               const double *amounts, double amplitude, double power, int64_t count,
                               const double *wavelengths, dsi_pool *scratch)
{
    double *matrix;
    DSI_TRY(dsi_spectra_matrix(spectra, count, wavelengths, scratch, &matrix));
    for (int64_t q = 0; q < count; q++) {
        const double mua = dsi_dot(matrix + q * spectra->count, amounts, spectra->count);
        double musp;
        DSI_TRY(dosi_spectra_power_law(amplitude, 1000, power, 1, &wavelengths[q], &musp));
        DSI_TRY(
            dosi_background_set_uniform(background, wavelengths[q], DOSI_SCATTER_MUSP, mua, musp));
    }
    return DOSI_OK;
}

dosi_status dosi_background_create_tissue(const dosi_spectra *spectra, const double *amounts,
                                          int64_t length, double scatter_amplitude,
                                          double scatter_power, int64_t count,
                                          const double *wavelengths, dosi_background **background)
{
    DSI_NEED_OUT(background);
    DSI_NEED(spectra);
    DSI_TRY(dsi_check_values("amounts", amounts, length, spectra->count));
    DSI_TRY(dsi_check_range("count", count, 1, INT32_MAX));
    dosi_background *made;
    DSI_TRY(dosi_background_create(&made));
    dsi_pool scratch = {0};
    const dosi_status status = fill_tissue(made, spectra, amounts, scatter_amplitude, scatter_power,
                                           count, wavelengths, &scratch);
    dsi_pool_free(&scratch);
    if (status == DOSI_OK)
        *background = made;
    else
        dosi_background_free(made);
    return status;
}

dosi_status dosi_background_copy(const dosi_background *background, dosi_background **copy)
{
    DSI_NEED_OUT(copy);
    DSI_NEED(background);
    dosi_background *made;
    DSI_TRY(dosi_background_create(&made));
    dsi_pool pool = made->pool;
    *made = *background;
    made->layers = DSI_COPY(&pool, dsi_layer, background->layers, background->count);
    for (int64_t q = 0; made->layers && q < made->count; q++) {
        dsi_layer *layer = &made->layers[q];
        layer->labels = dsi_index_copy(&pool, &layer->labels);
        layer->regions = DSI_COPY(&pool, dsi_medium, layer->regions, layer->labels.count);
        layer->elements = DSI_COPY(&pool, dsi_medium, layer->elements, layer->element_count);
    }
    made->pool = pool;
    const dosi_status status = dsi_pool_check(&made->pool);
    if (status == DOSI_OK)
        *copy = made;
    else
        dosi_background_free(made);
    return status;
}

void dosi_background_free(dosi_background *background)
{
    if (background)
        dsi_pool_free(&background->pool);
}

/* The first layer whose wavelength is not below this one. */
static int64_t place_of(const dosi_background *background, double wavelength)
{
    int64_t low = 0, high = background->count;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        const double held = background->layers[middle].wavelength;
        if (held < wavelength && !dsi_same_wavelength(held, wavelength))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static dsi_layer *find_layer(const dosi_background *background, double wavelength)
{
    const int64_t q = place_of(background, wavelength);
    const bool found =
        q < background->count && dsi_same_wavelength(background->layers[q].wavelength, wavelength);
    return found ? &background->layers[q] : NULL;
}

/* The layer of a wavelength. A new one lies past the end until keep_layer puts it in its place, so
 * that a failure in between leaves no empty layer. */
static dosi_status open_layer(dosi_background *background, double wavelength, dsi_layer **layer)
{
    DSI_TRY(dsi_check_positive("wavelength", wavelength));
    *layer = find_layer(background, wavelength);
    if (*layer)
        return DOSI_OK;
    const int64_t count = background->count;
    DSI_TRY(dsi_check_range("the number of wavelengths", count + 1, 1, DSI_MAX_WAVELENGTHS));
    dsi_layer *all = dsi_pool_grow(&background->pool, background->layers, count + 1, sizeof *all);
    DSI_TRY(dsi_pool_check(&background->pool));
    background->layers = all;
    all[count] = (dsi_layer){.wavelength = wavelength};
    *layer = &all[count];
    return DOSI_OK;
}

static void keep_layer(dosi_background *background, dsi_layer *layer, dsi_medium *elements,
                       int64_t element_count)
{
    dsi_pool_release(&background->pool, layer->elements);
    layer->elements = elements;
    layer->element_count = element_count;
    if (layer != background->layers + background->count)
        return;
    const dsi_layer added = *layer;
    dsi_layer *place = background->layers + place_of(background, added.wavelength);
    memmove(place + 1, place, (size_t)(layer - place) * sizeof *place);
    *place = added;
    background->count++;
}

static dosi_status check_kind(int32_t kind)
{
    return dsi_check_range("the scatter kind", kind, DOSI_SCATTER_MUSP, DOSI_SCATTER_DIFFUSION);
}

static dosi_status check_medium(int32_t kind, double mua, double scatter)
{
    DSI_TRY(check_kind(kind));
    DSI_TRY(dsi_check_nonnegative("mua", mua));
    return dsi_check_positive(kind == DOSI_SCATTER_MUSP ? "musp" : "diffusion", scatter);
}

dosi_status dosi_background_set_uniform(dosi_background *background, double wavelength,
                                        int32_t kind, double mua, double scatter)
{
    DSI_NEED(background);
    DSI_TRY(check_medium(kind, mua, scatter));
    dsi_layer *layer;
    DSI_TRY(open_layer(background, wavelength, &layer));
    layer->has_uniform = true;
    layer->uniform = (dsi_medium){kind, mua, scatter};
    keep_layer(background, layer, NULL, 0);
    return DOSI_OK;
}

dosi_status dosi_background_set_region(dosi_background *background, double wavelength,
                                       int32_t region, int32_t kind, double mua, double scatter)
{
    DSI_NEED(background);
    DSI_TRY(check_medium(kind, mua, scatter));
    dsi_layer *layer;
    DSI_TRY(open_layer(background, wavelength, &layer));
    const int64_t count = layer->labels.count;
    DSI_TRY(dsi_index_reserve(&background->pool, &layer->labels, count + 1));
    dsi_medium *all = dsi_pool_grow(&background->pool, layer->regions, count + 1, sizeof *all);
    DSI_TRY(dsi_pool_check(&background->pool));
    layer->regions = all;
    const int32_t earlier = dsi_index_add(&layer->labels, (dsi_key){.first = region});
    all[earlier >= 0 ? earlier : count] = (dsi_medium){kind, mua, scatter};
    keep_layer(background, layer, NULL, 0);
    return DOSI_OK;
}

dosi_status dosi_background_set_elements(dosi_background *background, double wavelength,
                                         int32_t kind, int64_t count, const double *mua,
                                         const double *scatter)
{
    DSI_NEED(background);
    DSI_NEED(mua);
    DSI_NEED(scatter);
    DSI_TRY(dsi_check_range("count", count, 1, INT32_MAX));
    for (int64_t e = 0; e < count; e++)
        if (check_medium(kind, mua[e], scatter[e]) != DOSI_OK)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "element %" PRId64 ": %s", e, dosi_last_error());
    dsi_layer *layer;
    DSI_TRY(open_layer(background, wavelength, &layer));
    dsi_medium *elements = DSI_NEW(&background->pool, dsi_medium, count);
    DSI_TRY(dsi_pool_check(&background->pool));
    for (int64_t e = 0; e < count; e++)
        elements[e] = (dsi_medium){kind, mua[e], scatter[e]};
    layer->has_uniform = false;
    dsi_index_truncate(&layer->labels, 0);
    keep_layer(background, layer, elements, count);
    return DOSI_OK;
}

int64_t dosi_background_wavelength_count(const dosi_background *background)
{
    return background ? background->count : -1;
}

dosi_status dosi_background_get_wavelengths(const dosi_background *background, double *wavelengths,
                                            int64_t length)
{
    DSI_NEED(background);
    DSI_TRY(dsi_check_length("wavelengths", wavelengths, length, background->count));
    for (int64_t q = 0; q < length; q++)
        wavelengths[q] = background->layers[q].wavelength;
    return DOSI_OK;
}

double dsi_medium_scatter(dsi_medium medium, int32_t kind)
{
    if (kind == medium.kind)
        return medium.scatter;
    return kind == DOSI_SCATTER_DIFFUSION ? 1 / (3 * (medium.mua + medium.scatter))
                                          : 1 / (3 * medium.scatter) - medium.mua;
}

static const dsi_medium *medium_of(const dsi_layer *layer, const dosi_mesh *mesh, int64_t element)
{
    if (layer->element_count > 0)
        return &layer->elements[element];
    const int32_t own = dsi_index_find(&layer->labels, (dsi_key){.first = mesh->regions[element]});
    if (own >= 0)
        return &layer->regions[own];
    return layer->has_uniform ? &layer->uniform : NULL;
}

dosi_status dosi_background_evaluate(const dosi_background *background, const dosi_mesh *mesh,
                                     double wavelength, int32_t kind, double *mua, double *scatter,
                                     int64_t length)
{
    DSI_NEED(background);
    DSI_NEED(mesh);
    DSI_TRY(dsi_check_positive("wavelength", wavelength));
    DSI_TRY(check_kind(kind));
    DSI_TRY(dsi_check_length("each array of coefficients", mesh, length, mesh->element_count));
    const bool any = background->achromatic && background->count == 1;
    const dsi_layer *layer = any ? background->layers : find_layer(background, wavelength);
    if (!layer)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the background has no values at wavelength %.8g",
                        wavelength);
    if (layer->element_count > 0 && layer->element_count != length)
        return DSI_FAIL(DOSI_ERROR_SIZE,
                        "the background has values for %" PRId64
                        " elements, but the mesh has %" PRId64,
                        layer->element_count, length);
    const dsi_medium *medium = NULL;
    for (int64_t e = 0; e < length; e++) {
        if (!medium || layer->element_count > 0 || mesh->regions[e] != mesh->regions[e - 1])
            medium = medium_of(layer, mesh, e);
        if (!medium)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                            "the background has no values for region %d at wavelength %.8g",
                            (int)mesh->regions[e], wavelength);
        if (mua)
            mua[e] = medium->mua;
        if (scatter)
            scatter[e] = dsi_medium_scatter(*medium, kind);
    }
    return DOSI_OK;
}
