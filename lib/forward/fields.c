#include "forward/fields.h"

#include "core/threads.h"
#include "image/image.h"
#include "tissue/spectra.h"

#include <string.h>

static const double SPEED_OF_LIGHT = 299792.458; /* mm per microsecond, to go with MHz */

/* Rounded fields peak at this value, high in the range of a float, but low enough that sums of
 * their products fit. That leaves room for channels as faint as FAINTEST times the peak. */
static const double ROUNDED_PEAK = 0x1p40, FAINTEST = 1e-28;

static int64_t padded(int64_t count, size_t item_size)
{
    const int64_t panel = DSI_PANEL_BYTES / (int64_t)item_size;
    return (count + panel - 1) / panel * panel;
}

static void *new_values(dsi_fields *fields, int64_t stride, size_t item_size)
{
    const int64_t rows = fields->model->layout.wavelength_count * fields->model->graph.vertex_count;
    return dsi_pool_alloc(&fields->pool, rows, stride, item_size);
}

static dosi_status add_component(dsi_fields *fields, const dsi_component *component)
{
    const dsi_model *model = fields->model;
    const int64_t count = fields->mesh->element_count;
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
    const int64_t stride = padded(layout->column_count * model->parts, sizeof(double));
    fields->terms =
        DSI_NEW(&fields->pool, dsi_term, tissue->term_count + (image ? image->count : 0));
    fields->data = DSI_NEW2(&fields->pool, double, layout->channel_count, model->parts);
    fields->exact = (dsi_field_array){false, stride, 1, new_values(fields, stride, sizeof(double))};
    DSI_TRY(dsi_pool_check(&fields->pool));
    fields->modulation =
        2 * M_PI * model->probe->frequency * tissue->refractive_index / SPEED_OF_LIGHT;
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
    dsi_pool_free(&fields->pool);
}

double *dsi_fields_column(const dsi_fields *fields, int64_t wavelength, int64_t column)
{
    return (double *)fields->exact.values +
           wavelength * fields->model->graph.vertex_count * fields->exact.stride +
           column * fields->model->parts;
}

/* A field is largest on its own load. */
static double find_peak(const dsi_fields *fields)
{
    const dsi_layout *layout = &fields->model->layout;
    double peak = 0;
    for (int64_t w = 0; w < layout->wavelength_count; w++)
        for (int64_t c = 0; c < layout->column_count; c++) {
            const dsi_load *load = &dsi_loads_at(&fields->loads, w)[c];
            const double *column = dsi_fields_column(fields, w, c);
            for (int64_t i = 0; i < load->count; i++)
                peak = fmax(peak, fabs(column[load->vertices[i] * fields->exact.stride]));
        }
    return peak;
}

static dosi_status round_wavelength(void *context, int64_t wavelength, int worker)
{
    (void)worker;
    const dsi_fields *fields = context;
    const int64_t rows = fields->model->graph.vertex_count, stride = fields->exact.stride;
    const double *from = dsi_fields_column(fields, wavelength, 0), scale = fields->rounded.scale;
    float *to = (float *)fields->rounded.values + wavelength * rows * fields->rounded.stride;
    for (int64_t v = 0; v < rows; v++)
        for (int64_t c = 0; c < stride; c++)
            to[v * fields->rounded.stride + c] = (float)(scale * from[v * stride + c]);
    return DOSI_OK;
}

static dosi_status round_fields(dsi_fields *fields, int threads)
{
    const dsi_model *model = fields->model;
    const double peak = find_peak(fields);
    for (int64_t i = 0; i < model->layout.channel_count; i++) {
        const double *value = fields->data + i * model->parts;
        if (fmax(fabs(value[0]), fabs(value[model->parts - 1])) <= FAINTEST * peak) {
            fields->rounded = fields->exact;
            return DOSI_OK;
        }
    }
    const int64_t stride = padded(fields->exact.stride, sizeof(float));
    void *values = new_values(fields, stride, sizeof(float));
    DSI_TRY(dsi_pool_check(&fields->pool));
    fields->rounded = (dsi_field_array){true, stride, ROUNDED_PEAK / peak, values};
    return dsi_parallel_for(threads, model->layout.wavelength_count, round_wavelength, fields);
}

dosi_status dsi_fields_round(dsi_fields *fields, int threads, const dsi_field_array **array)
{
    dsi_blas_enter();
    pthread_mutex_lock(&fields->lock);
    const dosi_status status = fields->rounded.values ? DOSI_OK : round_fields(fields, threads);
    pthread_mutex_unlock(&fields->lock);
    dsi_blas_leave();
    *array = &fields->rounded;
    return status;
}
