/* Maps that follow from an image. */
#include "core/check.h"
#include "core/dense.h"
#include "core/handle.h"
#include "image/image.h"
#include "tissue/names.h"
#include "tissue/spectra.h"

#include <dosi/derived.h>

#include <inttypes.h>
#include <string.h>

static const dsi_component *find_any(const dosi_image *image, const char *names)
{
    for (int64_t k = 0; k < image->count; k++)
        if (dsi_name_in(image->components[k].name, names))
            return &image->components[k];
    return NULL;
}

static dosi_status add_map(dosi_image *maps, const char *name, const char *unit, double **values)
{
    dsi_component *component;
    DSI_TRY(dsi_image_need(maps, name, &component));
    *values = component->values;
    return dosi_image_set_unit(maps, name, unit);
}

static dosi_status fill_haemoglobin(const dosi_image *image, double oxy, double deoxy,
                                    dosi_image *maps)
{
    const dsi_component *bound = find_any(image, DSI_OXY_NAMES);
    const dsi_component *unbound = find_any(image, DSI_DEOXY_NAMES);
    if (!bound || !unbound)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the image has no component %s",
                        bound ? "HbR" : "HbO");
    if (strcmp(bound->unit, unbound->unit) != 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s is in '%s', but %s in '%s'", bound->name,
                        bound->unit, unbound->name, unbound->unit);
    double *total, *saturation = NULL;
    DSI_TRY(add_map(maps, "HbT", bound->unit, &total));
    if (oxy + deoxy > 0)
        DSI_TRY(add_map(maps, "StO2", "fraction", &saturation));
    for (int64_t e = 0; e < image->mesh->element_count; e++) {
        const double with = oxy + bound->values[e], without = deoxy + unbound->values[e];
        const double left = fmax(with, 0) + fmax(without, 0);
        total[e] = with + without;
        if (saturation)
            saturation[e] = left > 0 ? fmax(with, 0) / left : oxy / (oxy + deoxy);
    }
    return DOSI_OK;
}

dosi_status dosi_image_derive_haemoglobin(const dosi_image *image, double oxy, double deoxy,
                                          dosi_image **maps)
{
    DSI_NEED_OUT(maps);
    DSI_NEED(image);
    DSI_TRY(dsi_check_nonnegative("oxy", oxy));
    DSI_TRY(dsi_check_nonnegative("deoxy", deoxy));
    DSI_TRY(dosi_image_create(image->mesh, maps));
    const dosi_status status = fill_haemoglobin(image, oxy, deoxy, *maps);
    DSI_DROP_ON_FAILURE(status, dosi_image_free, maps);
    return status;
}

static dosi_status fill_coefficients(const dosi_image *image, const dosi_background *background,
                                     const dosi_spectra *spectra, double wavelength,
                                     dosi_image *maps)
{
    const int64_t count = image->mesh->element_count;
    double *mua, *musp, absorption[DSI_MAX_COMPONENTS];
    DSI_TRY(add_map(maps, "mua", "1/mm", &mua));
    DSI_TRY(add_map(maps, "musp", "1/mm", &musp));
    DSI_TRY(dosi_background_evaluate(background, image->mesh, wavelength, DOSI_SCATTER_MUSP, mua,
                                     musp, count));
    DSI_TRY(dosi_spectra_evaluate(spectra, 1, &wavelength, absorption, spectra->count));
    const dsi_component *diffusion = find_any(image, DOSI_DIFFUSION);
    for (int64_t e = 0; diffusion && e < count; e++) {
        if (diffusion->values[e] <= -1)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                            "diffusion is %g on element %" PRId64 ", which leaves D not positive",
                            diffusion->values[e], e);
        musp[e] = (mua[e] + musp[e]) / (1 + diffusion->values[e]) - mua[e];
    }
    for (int64_t c = 0; c < image->count; c++) {
        const dsi_component *component = &image->components[c];
        if (component == diffusion)
            continue;
        int64_t k;
        DSI_TRY(dsi_component_chromophore(component, spectra, &k));
        dsi_axpy(absorption[k], component->values, mua, count);
    }
    return DOSI_OK;
}

dosi_status dosi_image_derive_coefficients(const dosi_image *image,
                                           const dosi_background *background,
                                           const dosi_spectra *spectra, double wavelength,
                                           dosi_image **maps)
{
    DSI_NEED_OUT(maps);
    DSI_NEED(image);
    DSI_NEED(spectra);
    DSI_TRY(dosi_image_create(image->mesh, maps));
    const dosi_status status = fill_coefficients(image, background, spectra, wavelength, *maps);
    DSI_DROP_ON_FAILURE(status, dosi_image_free, maps);
    return status;
}
