#include "forward/fields.h"

#include "image/image.h"
#include "tissue/spectra.h"

#include <string.h>

static dosi_status add_component(dsi_fields *fields, const dsi_component *component)
{
    const dsi_model *model = fields->model;
    const int64_t count = fields->mesh->element_count;
    if (dsi_is_slope(model->spectra, component->name)) {
        dsi_term *terms = fields->terms + fields->term_count;
        fields->term_count += fields->tissue->diffusion_count;
        return dsi_tissue_add_slopes(&fields->pool, fields->tissue, count, component->values,
                                     terms);
    }
    if (strcmp(component->name, DOSI_DIFFUSION) != 0) {
        const int64_t k = dosi_spectra_find(model->spectra, component->name);
        fields->terms[fields->term_count++] =
            (dsi_term){DSI_MASS, DSI_COPY(&fields->pool, double, component->values, count),
                       model->absorption + k * model->layout.wavelength_count};
        return dsi_pool_check(&fields->pool);
    }
    for (int64_t t = 0; t < fields->tissue->diffusion_count; t++) {
        double *profile = DSI_COPY(&fields->pool, double, fields->terms[t].profile, count);
        DSI_TRY(dsi_pool_check(&fields->pool));
        for (int64_t e = 0; e < count; e++)
            profile[e] *= 1 + component->values[e];
        fields->terms[t].profile = profile;
    }
    return DOSI_OK;
}

static dosi_status set_up(dsi_fields *fields, const dosi_image *image)
{
    const dsi_model *model = fields->model;
    const dsi_tissue *tissue = fields->tissue;
    const dsi_layout *layout = &model->layout;
    fields->terms =
        DSI_NEW(&fields->pool, dsi_term,
                tissue->term_count + (image ? image->count + tissue->diffusion_count : 0));
    fields->data = DSI_NEW2(&fields->pool, double, layout->channel_count, model->parts);
    fields->mix.wavelengths = DSI_NEW(&fields->pool, int64_t, layout->wavelength_count);
    fields->mix.values = DSI_NEW(&fields->pool, void *, layout->wavelength_count);
    fields->mix.pairs = DSI_NEW2(&fields->pool, double, layout->wavelength_count,
                                 layout->pair_count * model->parts);
    fields->modulations = DSI_NEW(&fields->pool, double, layout->wavelength_count);
    DSI_TRY(dsi_pool_check(&fields->pool));
    for (int64_t w = 0; w < layout->wavelength_count; w++)
        fields->modulations[w] =
            2 * M_PI * model->frequencies[w] * tissue->refractive_index / DSI_SPEED_OF_LIGHT;
    fields->term_count = tissue->term_count;
    memcpy(fields->terms, tissue->terms, (size_t)tissue->term_count * sizeof *tissue->terms);
    for (int64_t k = 0; image && k < image->count; k++)
        DSI_TRY(add_component(fields, &image->components[k]));
    return dsi_loads_build(&fields->pool, model, fields->mesh, tissue, &fields->loads);
}

dosi_status dsi_fields_create(const dsi_model *model, const dosi_mesh *mesh,
                              const dsi_tissue *tissue, const dosi_image *image,
                              dsi_fields **fields)
{
    dsi_fields *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    pthread_mutex_init(&made->lock, NULL);
    made->model = dsi_retain(model, &model->refs);
    made->mesh = dsi_mesh_retain(mesh);
    made->tissue = dsi_retain(tissue, &tissue->refs);
    const dosi_status status = set_up(made, image);
    if (status == DOSI_OK)
        *fields = made;
    else
        dsi_fields_free(made);
    return status;
}

void dsi_fields_free(dsi_fields *fields)
{
    if (!fields || !dsi_release(&fields->refs))
        return;
    dsi_model_free(fields->model);
    dosi_mesh_free(fields->mesh);
    dsi_tissue_free(fields->tissue);
    pthread_mutex_destroy(&fields->lock);
    dsi_pool_free(&fields->storage);
    dsi_pool_free(&fields->pool);
}
