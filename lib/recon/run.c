#include "recon/run.h"

#include "recon/report.h"

void dsi_run_free(dsi_run *run)
{
    if (!run)
        return;
    dsi_solution_free(run->frame);
    dsi_outcome_free(&run->outcome);
    dsi_body_free(&run->body);
    dsi_unknowns_free(&run->unknowns);
    dsi_scan_free(&run->scan);
    dsi_pool_free(&run->pool);
}

static dosi_status reconstruct(dsi_run *run, const dosi_data *data)
{
    DSI_TRY(dsi_report_inputs(&run->request, data));
    DSI_TRY(dsi_scan_create(&run->request, data, &run->scan, &run->body.forward));
    DSI_TRY(dsi_unknowns_choose(&run->request, &run->scan, &run->unknowns));
    dsi_report_scan(&run->setup, data);
    DSI_TRY(dsi_body_create(&run->setup, run->body.forward, &run->body));
    DSI_TRY(dsi_steps_take(&run->setup, &run->body, &run->outcome));
    run->channel_count = data->count;
    run->places = DSI_NEW(&run->pool, int64_t, run->scan.channels.count);
    run->rows = DSI_NEW(&run->pool, double, run->scan.channels.rows);
    DSI_TRY(dsi_pool_check(&run->pool));
    DSI_TRY(dsi_scan_read(&run->scan, data, run->places, run->rows));
    dsi_report_outcome(&run->setup, &run->outcome);
    return DOSI_OK;
}

dosi_status dsi_run_create(const dsi_request *request, const dosi_data *data, dsi_run **run)
{
    dsi_run *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->request = *request;
    made->setup = (dsi_setup){&made->request, &made->scan, &made->unknowns};
    const dosi_status status = reconstruct(made, data);
    if (status == DOSI_OK)
        *run = made;
    else
        dsi_run_free(made);
    return status;
}

dosi_status dsi_run_image(const dsi_run *run, const double *values, dosi_image **image)
{
    const dsi_request *request = &run->request;
    return dsi_unknowns_image(
        request, &run->unknowns,
        request->settings.boundary == DOSI_BOUNDARY_FIT ? run->body.basis->mesh : request->mesh,
        dsi_run_components(run), values, image);
}
