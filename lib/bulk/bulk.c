/* The handle of a background fit. */
#include "bulk/bulk.h"

#include "bulk/calibration.h"
#include "bulk/refine.h"
#include "core/handle.h"
#include "core/threads.h"

#include <math.h>

struct dosi_bulk {
    dsi_pool pool;
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_background *start;
    dsi_bulk_settings settings;
    double misfit;
};

dosi_status dosi_bulk_create(const dosi_mesh *mesh, const dosi_probe *probe,
                             const dosi_background *start, dosi_bulk **bulk)
{
    DSI_NEED_OUT(bulk);
    DSI_NEED(mesh);
    DSI_NEED(probe);
    DSI_NEED(start);
    dosi_bulk *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->mesh = dsi_mesh_retain(mesh);
    made->misfit = NAN;
    dosi_status status = dosi_probe_copy(probe, &made->probe);
    if (status == DOSI_OK)
        status = dosi_background_copy(start, &made->start);
    made->settings = (dsi_bulk_settings){.mesh = made->mesh, .probe = made->probe};
    if (status == DOSI_OK)
        *bulk = made;
    else
        dosi_bulk_free(made);
    return status;
}

void dosi_bulk_free(dosi_bulk *bulk)
{
    if (!bulk)
        return;
    dosi_mesh_free(bulk->mesh);
    dosi_probe_free(bulk->probe);
    dosi_background_free(bulk->start);
    dsi_pool_free(&bulk->pool);
}

dosi_status dosi_bulk_set_by_region(dosi_bulk *bulk, int32_t enabled)
{
    DSI_NEED(bulk);
    bulk->settings.by_region = enabled != 0;
    return DOSI_OK;
}

int32_t dosi_bulk_by_region(const dosi_bulk *bulk)
{
    return bulk ? bulk->settings.by_region : -1;
}

dosi_status dosi_bulk_set_threads(dosi_bulk *bulk, int32_t threads)
{
    DSI_NEED(bulk);
    DSI_TRY(dsi_threads_check(threads));
    bulk->settings.threads = threads;
    return DOSI_OK;
}

int32_t dosi_bulk_threads(const dosi_bulk *bulk)
{
    return bulk ? bulk->settings.threads : -1;
}

dosi_status dosi_bulk_set_progress(dosi_bulk *bulk, dosi_progress_fn progress, void *user)
{
    DSI_NEED(bulk);
    bulk->settings.progress = (dsi_progress){progress, user};
    return DOSI_OK;
}

static dosi_status allow_for_mesh(const dsi_bulk_settings *settings, const dosi_data *data,
                                  dosi_background **fitted, dsi_bulk_report *report)
{
    dsi_pool pool = {0};
    dsi_channels channels = {0};
    dosi_data *scan = NULL;
    dosi_status status = dosi_data_copy(data, &scan);
    if (status == DOSI_OK)
        status = dsi_channels_select(&pool, settings->probe, *fitted, scan, NULL, true, &channels);
    if (status == DOSI_OK && dsi_channels_swept(&channels))
        status = dsi_refine_fit(settings, &channels, scan, fitted, report);
    dosi_probe_free(channels.probe);
    dosi_data_free(scan);
    dsi_pool_free(&pool);
    return status;
}

dosi_status dosi_bulk_fit(dosi_bulk *bulk, const dosi_data *data, dosi_background **fitted)
{
    DSI_NEED_OUT(fitted);
    DSI_NEED(bulk);
    DSI_NEED(data);
    bulk->misfit = NAN;
    dsi_bulk_report report;
    dosi_background *start = NULL;
    DSI_TRY(dsi_channels_background(bulk->start, data, &start));
    bulk->settings.start = start;
    dosi_status status = dsi_bulk_fit(&bulk->settings, data, fitted, &report);
    if (status == DOSI_OK && data->distinct.count > 1)
        status = allow_for_mesh(&bulk->settings, data, fitted, &report);
    DSI_DROP_ON_FAILURE(status, dosi_background_free, fitted);
    dosi_background_free(start);
    DSI_TRY(status);
    dsi_bulk_judge(&report);
    bulk->misfit = report.after;
    return DOSI_OK;
}

dosi_status dosi_bulk_calibrate(dosi_bulk *bulk, const dosi_data *data,
                                const dosi_background *fitted, dosi_data **calibration)
{
    DSI_NEED_OUT(calibration);
    DSI_NEED(bulk);
    DSI_NEED(data);
    bulk->misfit = NAN;
    dosi_background *values = NULL;
    DSI_TRY(dsi_channels_background(fitted ? fitted : bulk->start, data, &values));
    bulk->settings.start = values;
    const dosi_status status =
        dsi_calibration_create(&bulk->settings, data, calibration, &bulk->misfit);
    dosi_background_free(values);
    DSI_TRY(status);
    if (fitted && !((*calibration)->columns[DOSI_PHASE]))
        dsi_log(DOSI_LOG_WARNING, "amplitudes alone cannot fit the phantom's scattering, so all "
                                  "amounts rest on its starting value: give its known values");
    return DOSI_OK;
}

double dosi_bulk_misfit(const dosi_bulk *bulk)
{
    return bulk ? bulk->misfit : NAN;
}
