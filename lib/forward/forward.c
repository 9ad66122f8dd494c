#include "forward/fields.h"

#include "core/check.h"
#include "core/threads.h"
#include "image/image.h"
#include "measure/data.h"
#include "tissue/background.h"
#include "tissue/spectra.h"

#include <dosi/histograms.h>

#include <inttypes.h>
#include <string.h>

/* Lags are reported from here on, so that rounding cannot turn a lag of 0 into one of 360. */
static const double LOWEST_LAG = -10;

struct dosi_forward {
    dsi_pool pool;
    dsi_model *model;
    dosi_mesh *mesh; /* as moved */
    dsi_tissue *tissue;
    dosi_image *image;      /* or NULL */
    dsi_analysis *analysis; /* NULL until the first solve */
    dsi_fields *fields;     /* of the last solve, or NULL */
    bool up_to_date, shortcuts;
    int32_t threads;
    dsi_progress progress;
};

dosi_status dosi_forward_create(const dosi_mesh *mesh, const dosi_probe *probe,
                                const dosi_background *background, const dosi_spectra *spectra,
                                dosi_forward **forward)
{
    DSI_NEED_OUT(forward);
    DSI_NEED(mesh);
    DSI_NEED(probe);
    DSI_NEED(background);
    DSI_TRY(dsi_background_check_regions(background, mesh));
    dosi_forward *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->mesh = dsi_mesh_retain(mesh);
    dosi_status status = dsi_model_create(mesh, probe, background, spectra, &made->model);
    if (status == DOSI_OK)
        status = dosi_forward_set_background(made, background);
    if (status == DOSI_OK)
        *forward = made;
    else
        dosi_forward_free(made);
    return status;
}

void dosi_forward_free(dosi_forward *forward)
{
    if (!forward)
        return;
    dsi_fields_free(forward->fields);
    dsi_analysis_free(forward->analysis);
    dosi_image_free(forward->image);
    dsi_tissue_free(forward->tissue);
    dosi_mesh_free(forward->mesh);
    dsi_model_free(forward->model);
    dsi_pool_free(&forward->pool);
}

dosi_status dosi_forward_set_threads(dosi_forward *forward, int32_t threads)
{
    DSI_NEED(forward);
    DSI_TRY(dsi_threads_check(threads));
    forward->threads = threads;
    return DOSI_OK;
}

int32_t dosi_forward_threads(const dosi_forward *forward)
{
    return forward ? forward->threads : -1;
}

dosi_status dosi_forward_set_progress(dosi_forward *forward, dosi_progress_fn progress, void *user)
{
    DSI_NEED(forward);
    forward->progress = (dsi_progress){progress, user};
    return DOSI_OK;
}

static dosi_status check_component(const dsi_model *model, const dsi_component *component)
{
    if (strcmp(component->name, DOSI_DIFFUSION) != 0) {
        if (!model->spectra || dosi_spectra_find(model->spectra, component->name) < 0)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                            "the image's component '%s' is neither '" DOSI_DIFFUSION
                            "' nor a chromophore of the spectra",
                            component->name);
        int64_t chromophore;
        return dsi_component_chromophore(component, model->spectra, &chromophore);
    }
    for (int64_t e = 0; e < model->mesh->element_count; e++)
        if (component->values[e] <= -1)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                            "the image's " DOSI_DIFFUSION " is %g in the element of index %" PRId64
                            ", but must be above -1 for D to be positive",
                            component->values[e], e);
    return DOSI_OK;
}

dosi_status dosi_forward_set_image(dosi_forward *forward, const dosi_image *image)
{
    DSI_NEED(forward);
    dosi_image *copy = NULL;
    if (image) {
        if (image->mesh->element_count != forward->mesh->element_count)
            return DSI_FAIL(DOSI_ERROR_SIZE,
                            "the image has %" PRId64 " elements, but the mesh has %" PRId64,
                            image->mesh->element_count, forward->mesh->element_count);
        for (int64_t k = 0; k < image->count; k++)
            DSI_TRY(
                dsi_is_slope(forward->model->spectra, image->components[k].name)
                    ? dsi_tissue_check_slopes(forward->tissue, image, image->components[k].values)
                    : check_component(forward->model, &image->components[k]));
        DSI_TRY(dosi_image_copy(image, &copy));
    }
    if (copy || forward->image)
        forward->up_to_date = false;
    dosi_image_free(forward->image);
    forward->image = copy;
    return DOSI_OK;
}

dosi_status dosi_forward_set_background(dosi_forward *forward, const dosi_background *background)
{
    DSI_NEED(forward);
    DSI_NEED(background);
    const dsi_model *model = forward->model;
    dsi_tissue *tissue = NULL;
    DSI_TRY(dsi_tissue_create(background, model->mesh, model->layout.wavelength_count,
                              model->layout.wavelengths, &tissue));
    dsi_tissue_free(forward->tissue);
    forward->tissue = tissue;
    forward->up_to_date = false;
    return DOSI_OK;
}

dosi_status dosi_forward_move_nodes(dosi_forward *forward, const double *nodes, int64_t length)
{
    DSI_NEED(forward);
    dosi_mesh *moved = NULL;
    DSI_TRY(dosi_mesh_create_moved(forward->model->mesh, nodes, length, &moved));
    dosi_mesh_free(forward->mesh);
    forward->mesh = moved;
    forward->up_to_date = false;
    return DOSI_OK;
}

dosi_status dosi_forward_get_mesh(const dosi_forward *forward, dosi_mesh **mesh)
{
    DSI_NEED_OUT(mesh);
    DSI_NEED(forward);
    *mesh = dsi_mesh_retain(forward->mesh);
    return DOSI_OK;
}

dosi_status dosi_forward_get_probe(const dosi_forward *forward, dosi_probe **probe)
{
    DSI_NEED_OUT(probe);
    DSI_NEED(forward);
    const dsi_model *model = forward->model;
    DSI_TRY(dosi_probe_copy(model->probe, probe));
    for (int kind = 0; forward->mesh != model->mesh && kind < 2; kind++)
        for (int64_t i = 0; i < model->probe->counts[kind]; i++) {
            const dsi_anchor *anchor = &model->anchors[kind][i];
            dsi_anchor_point(anchor, forward->mesh, anchor->heights, anchor->offset,
                             (*probe)->optodes[kind][i].position);
        }
    return DOSI_OK;
}

int64_t dosi_forward_channel_count(const dosi_forward *forward)
{
    return forward ? forward->model->layout.channel_count : -1;
}

/* Counts the layout's wavelengths without their repeats, and lists them unless `list` is NULL. */
static int64_t list_wavelengths(const dsi_layout *layout, double *list)
{
    int64_t count = 0;
    for (int64_t w = 0; w < layout->wavelength_count; w++) {
        count += w == 0 || layout->wavelengths[w] != layout->wavelengths[w - 1];
        if (list)
            list[count - 1] = layout->wavelengths[w];
    }
    return count;
}

int64_t dosi_forward_wavelength_count(const dosi_forward *forward)
{
    return forward ? list_wavelengths(&forward->model->layout, NULL) : -1;
}

dosi_status dosi_forward_get_wavelengths(const dosi_forward *forward, double *wavelengths,
                                         int64_t length)
{
    DSI_NEED(forward);
    DSI_TRY(dsi_check_length("wavelengths", wavelengths, length,
                             dosi_forward_wavelength_count(forward)));
    list_wavelengths(&forward->model->layout, wavelengths);
    return DOSI_OK;
}

dosi_status dosi_forward_solve(dosi_forward *forward)
{
    DSI_NEED(forward);
    if (forward->up_to_date)
        return DOSI_OK;
    const dsi_model *model = forward->model;
    /* The old fields go first, so that two sets are not held at once. */
    dsi_fields_free(forward->fields);
    forward->fields = NULL;
    DSI_TRY(dsi_blas_reserve());
    if (!forward->analysis)
        DSI_TRY(dsi_analysis_create(model->mesh, &model->graph,
                                    dsi_threads_resolve(forward->threads), &forward->analysis));
    dsi_fields *fields = NULL;
    DSI_TRY(dsi_fields_create(model, forward->mesh, forward->tissue, forward->image, &fields));
    const dosi_status status =
        dsi_fields_solve(fields, forward->analysis, forward->shortcuts,
                         dsi_threads_resolve(forward->threads), &forward->progress);
    forward->up_to_date = status == DOSI_OK;
    if (status == DOSI_OK)
        forward->fields = fields;
    else
        dsi_fields_free(fields);
    return status;
}

void dsi_forward_allow_shortcuts(dosi_forward *forward)
{
    forward->shortcuts = true;
}

dosi_status dsi_forward_set_up(const dosi_forward *forward, dsi_fields **fields,
                               dsi_progress *progress)
{
    *progress = forward->progress;
    return dsi_fields_create(forward->model, forward->mesh, forward->tissue, forward->image,
                             fields);
}

dosi_status dosi_forward_get_channels(const dosi_forward *forward, dosi_data **channels)
{
    DSI_NEED_OUT(channels);
    DSI_NEED(forward);
    return dsi_model_scan(forward->model, channels);
}

dosi_status dsi_forward_fields(const dosi_forward *forward, const dsi_fields **fields)
{
    if (!forward->fields)
        return DSI_FAIL(DOSI_ERROR_STATE, "there are no fields until dosi_forward_solve succeeds");
    *fields = forward->fields;
    return DOSI_OK;
}

static dosi_status set_values(dsi_pool *pool, const dsi_fields *fields, dosi_data *data)
{
    const int64_t count = data->count;
    if (fields->model->parts == 1)
        return dosi_data_set_column(data, DOSI_AMPLITUDE, fields->data, count);
    double *amplitudes = DSI_NEW(pool, double, count), *lags = DSI_NEW(pool, double, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < count; i++) {
        const double *value = fields->data + 2 * i;
        const double lag = -atan2(value[1], value[0]) * (180 / M_PI);
        const bool steady = data->columns[DOSI_FREQUENCY] && data->columns[DOSI_FREQUENCY][i] == 0;
        amplitudes[i] = steady ? value[0] : hypot(value[0], value[1]);
        lags[i] = steady ? 0 : lag < LOWEST_LAG ? lag + 360 : lag;
    }
    DSI_TRY(dosi_data_set_column(data, DOSI_AMPLITUDE, amplitudes, count));
    return dosi_data_set_column(data, DOSI_PHASE, lags, count);
}

dosi_status dosi_forward_get_data(const dosi_forward *forward, dosi_data **data)
{
    DSI_NEED_OUT(data);
    DSI_NEED(forward);
    const dsi_fields *fields = NULL;
    DSI_TRY(dsi_forward_fields(forward, &fields));
    dsi_pool pool = {0};
    dosi_data *made = NULL;
    dosi_status status = dsi_model_scan(forward->model, &made);
    if (status == DOSI_OK)
        status = set_values(&pool, fields, made);
    dsi_pool_free(&pool);
    if (status == DOSI_OK)
        *data = made;
    else
        dosi_data_free(made);
    return status;
}

dosi_status dosi_forward_get_field(const dosi_forward *forward, int32_t kind, int32_t id,
                                   double wavelength, double *field, int64_t length)
{
    DSI_NEED(forward);
    const dsi_model *model = forward->model;
    const int parts = model->parts;
    DSI_TRY(dsi_check_range("the optode kind", kind, DOSI_SOURCE, DOSI_DETECTOR));
    DSI_TRY(dsi_check_length("field", field, length, model->mesh->node_count * parts));
    const int32_t optode = dsi_probe_find(model->probe, kind, id);
    if (optode < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the probe has no %s %" PRId32, dsi_optode_word(kind),
                        id);
    const int64_t w = dsi_layout_find_wavelength(&model->layout, wavelength);
    if (w < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the model has no wavelength %g", wavelength);
    const dsi_fields *fields = NULL;
    DSI_TRY(dsi_forward_fields(forward, &fields));
    const dsi_field_array *array = NULL;
    DSI_TRY(dsi_fields_widen(forward->fields, dsi_threads_resolve(forward->threads), &array));
    const double *column = dsi_fields_column(fields, w, model->layout.columns[kind][optode]);
    for (int64_t node = 0; node < model->mesh->node_count; node++) {
        const int64_t vertex = model->graph.vertices[node];
        for (int p = 0; p < parts; p++)
            field[node * parts + p] = vertex < 0 ? 0 : column[vertex * array->stride + p];
    }
    return DOSI_OK;
}
