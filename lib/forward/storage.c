/* Where the values of the fields are kept, and their copies in the other precision. */
#include "forward/storage.h"

#include "core/threads.h"
#include "forward/budget.h"

#include <math.h>

/* Rounded fields peak near this value, high in the range of a float, but low enough that sums of
 * their products fit. That leaves room for channels as faint as FAINTEST times the peak. */
static const double ROUNDED_PEAK = 0x1p40, FAINTEST = 1e-28;

static dsi_field_array empty_array(const dsi_fields *fields, bool single, double scale)
{
    const int64_t panel = DSI_PANEL_BYTES / (single ? sizeof(float) : sizeof(double));
    const int64_t count = fields->model->layout.column_count * fields->model->parts;
    return (dsi_field_array){single, (count + panel - 1) / panel * panel, scale, NULL};
}

/* The array that the solver fills. */
static const dsi_field_array *original(const dsi_fields *fields)
{
    return fields->only_single ? &fields->rounded : &fields->exact;
}

static size_t wavelength_bytes(const dsi_fields *fields, const dsi_field_array *array)
{
    return (size_t)(fields->model->graph.vertex_count * array->stride) *
           (array->single ? sizeof(float) : sizeof(double));
}

static void *values_at(const dsi_fields *fields, const dsi_field_array *array, int64_t wavelength)
{
    return (char *)array->values + (size_t)wavelength * wavelength_bytes(fields, array);
}

static dosi_status make_room(dsi_fields *fields, int64_t wavelengths, dsi_field_array *array)
{
    DSI_TRY(dsi_budget_fields((double)wavelengths * wavelength_bytes(fields, array)));
    array->values =
        dsi_pool_alloc(&fields->storage, wavelengths, 1, wavelength_bytes(fields, array));
    return dsi_pool_check(&fields->storage);
}

void dsi_fields_restart(dsi_fields *fields, double peak)
{
    dsi_pool_free(&fields->storage);
    fields->mix.count = 0;
    fields->only_single = peak > 0;
    fields->exact = empty_array(fields, false, 1);
    fields->rounded = empty_array(fields, true, peak > 0 ? ROUNDED_PEAK / peak : 0);
}

dosi_status dsi_fields_add_all(dsi_fields *fields)
{
    dsi_field_array *array = fields->only_single ? &fields->rounded : &fields->exact;
    DSI_TRY(make_room(fields, fields->model->layout.wavelength_count, array));
    fields->mix.count = fields->model->layout.wavelength_count;
    for (int64_t w = 0; w < fields->mix.count; w++) {
        fields->mix.wavelengths[w] = w;
        fields->mix.values[w] = values_at(fields, array, w);
    }
    return DOSI_OK;
}

dosi_status dsi_fields_add_anchor(dsi_fields *fields, int64_t wavelength)
{
    dsi_field_array array = *original(fields);
    DSI_TRY(make_room(fields, 1, &array));
    fields->mix.wavelengths[fields->mix.count] = wavelength;
    fields->mix.values[fields->mix.count++] = array.values;
    return DOSI_OK;
}

void dsi_fields_keep_anchors(dsi_fields *fields, int64_t count)
{
    while (fields->mix.count > count)
        dsi_pool_release(&fields->storage, fields->mix.values[--fields->mix.count]);
}

dsi_dense dsi_fields_block(const dsi_fields *fields, int64_t anchor)
{
    const dsi_model *model = fields->model;
    return (dsi_dense){{fields->only_single, model->parts},
                       anchor < 0 ? NULL : fields->mix.values[anchor],
                       (int)model->layout.column_count,
                       (int)model->graph.vertex_count,
                       original(fields)->stride / model->parts};
}

double *dsi_fields_column(const dsi_fields *fields, int64_t wavelength, int64_t column)
{
    return (double *)values_at(fields, &fields->exact, wavelength) + column * fields->model->parts;
}

bool dsi_fields_fit_single(const dsi_fields *fields, const double *values, int64_t count,
                           double scale)
{
    const int parts = fields->model->parts;
    for (const double *value = values; value < values + count * parts; value += parts) {
        const double stored = scale * fmax(fabs(value[0]), fabs(value[parts - 1]));
        if (!(stored > FAINTEST * ROUNDED_PEAK))
            return false;
    }
    return true;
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

/* From the original to the other precision. */
static dosi_status convert_wavelength(void *context, int64_t wavelength, int worker)
{
    (void)worker;
    const dsi_fields *fields = context;
    const int64_t stride = fields->exact.stride;
    const double scale = fields->only_single ? 1 / fields->rounded.scale : fields->rounded.scale;
    double *wide = values_at(fields, &fields->exact, wavelength);
    float *narrow = values_at(fields, &fields->rounded, wavelength);
    for (int64_t v = 0; v < fields->model->graph.vertex_count; v++) {
        if (fields->only_single)
            for (int64_t c = 0; c < stride; c++)
                wide[c] = scale * narrow[c];
        else
            for (int64_t c = 0; c < stride; c++)
                narrow[c] = (float)(scale * wide[c]);
        wide += stride;
        narrow += fields->rounded.stride;
    }
    return DOSI_OK;
}

static dosi_status convert(dsi_fields *fields, int threads, dsi_field_array *array)
{
    const int64_t count = fields->model->layout.wavelength_count;
    DSI_TRY(make_room(fields, count, array));
    return dsi_parallel_for(threads, count, convert_wavelength, fields);
}

static dosi_status interpolate(dsi_fields *fields, int threads)
{
    dsi_field_array array = fields->rounded;
    DSI_TRY(make_room(fields, fields->model->layout.wavelength_count, &array));
    const dosi_status status = dsi_fields_interpolate(fields, threads, array.values);
    if (status == DOSI_OK)
        fields->rounded.values = array.values;
    else
        dsi_pool_release(&fields->storage, array.values);
    return status;
}

static dosi_status make_rounded(dsi_fields *fields, int threads)
{
    if (fields->rounded.values)
        return DOSI_OK;
    if (fields->only_single)
        return interpolate(fields, threads);
    fields->rounded.scale = ROUNDED_PEAK / find_peak(fields);
    if (dsi_fields_fit_single(fields, fields->data, fields->model->layout.channel_count,
                              fields->rounded.scale))
        return convert(fields, threads, &fields->rounded);
    fields->rounded = fields->exact;
    return DOSI_OK;
}

static dosi_status make_wide(dsi_fields *fields, int threads)
{
    if (fields->exact.values)
        return DOSI_OK;
    DSI_TRY(make_rounded(fields, threads));
    return convert(fields, threads, &fields->exact);
}

static dosi_status make_once(dosi_status (*make)(dsi_fields *, int), dsi_fields *fields,
                             int threads)
{
    dsi_blas_enter();
    pthread_mutex_lock(&fields->lock);
    const dosi_status status = make(fields, threads);
    pthread_mutex_unlock(&fields->lock);
    dsi_blas_leave();
    return status;
}

dosi_status dsi_fields_round(dsi_fields *fields, int threads, const dsi_field_array **array)
{
    *array = &fields->rounded;
    return make_once(make_rounded, fields, threads);
}

dosi_status dsi_fields_widen(dsi_fields *fields, int threads, const dsi_field_array **array)
{
    *array = &fields->exact;
    return fields->only_single ? make_once(make_wide, fields, threads) : DOSI_OK;
}

dosi_status dsi_fields_anchor(dsi_fields *fields, int threads, int64_t anchor,
                              dsi_field_array *array)
{
    const dsi_field_array *whole = &fields->rounded;
    if (!fields->only_single)
        DSI_TRY(dsi_fields_round(fields, threads, &whole));
    *array = (dsi_field_array){whole->single, whole->stride, whole->scale,
                               fields->only_single ? fields->mix.values[anchor]
                                                   : values_at(fields, whole, anchor)};
    return DOSI_OK;
}
