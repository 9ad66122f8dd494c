#include "guest/job.h"

#include "core/status.h"

#ifdef HAVE_DOSI_PLOT
#include <dosi/plot.h>
#endif

#include <math.h>
#include <stdio.h>

static dosi_status make_model(job *work, int kind)
{
    DSI_TRY(dosi_mesh_create_disc(20, 5, &work->mesh));
    DSI_TRY(dosi_probe_create_ring(8, 20, &work->probe));
    if (kind == JOB_MODULATED || kind == JOB_UNCALIBRATED)
        DSI_TRY(dosi_probe_set_frequency(work->probe, 100));
    DSI_TRY(dosi_spectra_create(&work->spectra));
    DSI_TRY(dosi_spectra_add_builtin(work->spectra, "HbO"));
    DSI_TRY(dosi_spectra_add_builtin(work->spectra, "HbR"));
    DSI_TRY(dosi_background_create_tissue(work->spectra, (const double[]){15, 7}, 2, 0.6, 1, 2,
                                          (const double[]){700, 850}, &work->background));
    DSI_TRY(dosi_image_create(work->mesh, &work->truth));
    return dosi_image_add_ball(work->truth, "HbO", (const double[]){-7, 4}, 2, 6, 15);
}

static dosi_status simulate(job *work, int32_t threads)
{
    DSI_TRY(dosi_forward_create(work->mesh, work->probe, work->background, work->spectra,
                                &work->forward));
    DSI_TRY(dosi_forward_set_threads(work->forward, threads));
    DSI_TRY(dosi_forward_solve(work->forward));
    DSI_TRY(dosi_forward_get_data(work->forward, &work->reference));
    DSI_TRY(dosi_forward_set_image(work->forward, work->truth));
    DSI_TRY(dosi_forward_solve(work->forward));
    DSI_TRY(dosi_forward_get_data(work->forward, &work->data));
    return dosi_data_add_relative_noise(work->data, 0.002, 1);
}

dosi_status job_prepare(job *work, int kind, int32_t threads)
{
    DSI_TRY(make_model(work, kind));
    DSI_TRY(simulate(work, threads));
    DSI_TRY(dosi_basis_create_grid(work->mesh, 6, &work->basis));
    DSI_TRY(
        dosi_recon_create(work->mesh, work->probe, work->background, work->spectra, &work->recon));
    dosi_recon *recon = work->recon;
    DSI_TRY(dosi_recon_set_threads(recon, threads));
    DSI_TRY(dosi_recon_set_max_iterations(recon, 10));
    /* These two are run once for each of their allocations, so they are spared the trial fits. */
    if (kind <= JOB_TIKHONOV)
        DSI_TRY(dosi_recon_set_coupling(recon, DOSI_OFF));
    if (kind == JOB_UNCALIBRATED)
        return dosi_recon_set_fit_background(recon, DOSI_ON);
    if (kind == JOB_TIKHONOV) {
        DSI_TRY(dosi_recon_set_solver(recon, DOSI_SOLVER_TIKHONOV));
        DSI_TRY(dosi_recon_set_basis(recon, work->basis));
    } else if (kind == JOB_MODULATED) {
        DSI_TRY(dosi_recon_set_diffusion(recon, 1));
        DSI_TRY(dosi_recon_set_relinearize(recon, 1));
    } else if (kind == JOB_OUTLINE) {
        DSI_TRY(dosi_recon_set_boundary(recon, DOSI_BOUNDARY_FIT));
    }
    return dosi_recon_set_reference(recon, work->reference);
}

dosi_status job_solve(const job *work, job_result *result)
{
    dosi_image *image;
    dosi_mesh *mesh = NULL;
    *result = (job_result){0};
    DSI_TRY(dosi_recon_run(work->recon, work->data, &image));
    dosi_status status = dosi_image_get_mesh(image, &mesh);
    const int64_t count = dosi_mesh_element_count(mesh);
    if (status == DOSI_OK)
        status = dosi_image_get_values(image, "HbO", result->values,
                                       count < JOB_MAX_ELEMENTS ? count : JOB_MAX_ELEMENTS);
    dosi_mesh_free(mesh);
    dosi_image_free(image);
    return status;
}

void job_free(job *work)
{
    dosi_mesh_free(work->mesh);
    dosi_probe_free(work->probe);
    dosi_spectra_free(work->spectra);
    dosi_background_free(work->background);
    dosi_image_free(work->truth);
    dosi_forward_free(work->forward);
    dosi_data_free(work->reference);
    dosi_data_free(work->data);
    dosi_basis_free(work->basis);
    dosi_recon_free(work->recon);
    *work = (job){0};
}

dosi_status job_run(int kind, int32_t threads, job_result *result)
{
    job work = {0};
    dosi_status status = job_prepare(&work, kind, threads);
    if (status == DOSI_OK)
        status = job_solve(&work, result);
    job_free(&work);
    return status;
}

static dosi_status copy_through_files(const job *work, const char *folder, job *copy)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/job.msh", folder);
    DSI_TRY(dosi_mesh_write(work->mesh, path));
    DSI_TRY(dosi_mesh_read(path, 1, &copy->mesh));
    snprintf(path, sizeof path, "%s/job.vtu", folder);
    DSI_TRY(dosi_image_write(work->truth, path));
    snprintf(path, sizeof path, "%s/job.csv", folder);
    DSI_TRY(dosi_probe_write(work->probe, path));
    DSI_TRY(dosi_probe_read(path, 1, &copy->probe));
    DSI_TRY(dosi_spectra_write(work->spectra, path));
    DSI_TRY(dosi_spectra_read(path, &copy->spectra));
    DSI_TRY(dosi_background_write(work->background, path));
    DSI_TRY(dosi_background_read(path, &copy->background));
    DSI_TRY(dosi_data_write(work->data, path));
    DSI_TRY(dosi_data_read(path, &copy->data));
    DSI_TRY(dosi_image_write(work->truth, path));
    DSI_TRY(dosi_image_read(path, copy->mesh, &copy->truth));
#ifdef HAVE_DOSI_PLOT
    snprintf(path, sizeof path, "%s/job.png", folder);
    DSI_TRY(dosi_plot_image(copy->truth, copy->probe, path));
#endif
    return DOSI_OK;
}

dosi_status job_use_files(const job *work, const char *folder)
{
    job copy = {0};
    const dosi_status status = copy_through_files(work, folder, &copy);
    job_free(&copy);
    return status;
}

bool job_results_agree(const job_result *a, const job_result *b, double tolerance)
{
    double peak = 0;
    for (int e = 0; e < JOB_MAX_ELEMENTS; e++)
        peak = fmax(peak, fabs(a->values[e]));
    for (int e = 0; e < JOB_MAX_ELEMENTS; e++)
        if (!(fabs(a->values[e] - b->values[e]) <= tolerance * peak))
            return false;
    return peak > 0;
}
