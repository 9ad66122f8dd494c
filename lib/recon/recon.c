/* A reconstruction's handle and its settings. */
#include "recon/recon.h"

#include "core/check.h"
#include "core/threads.h"
#include "image/image.h"
#include "tissue/names.h"
#include "tissue/spectra.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    MAX_RELINEARIZE = 1000
};

static dosi_status copy_model(dosi_recon *recon, const dosi_probe *probe,
                              const dosi_background *background, const dosi_spectra *spectra)
{
    if (probe->dimension != recon->request.mesh->dimension)
        return DSI_FAIL(DOSI_ERROR_SIZE, "the probe is in %dD, but the mesh is in %dD",
                        probe->dimension, recon->request.mesh->dimension);
    recon->request.chromophores = dosi_spectra_chromophore_count(spectra);
    if (recon->request.chromophores == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the spectra have no chromophore");
    recon->request.limits = dsi_limits_create(&recon->pool, recon->request.chromophores + 1);
    DSI_TRY(dsi_pool_check(&recon->pool));
    DSI_TRY(dosi_probe_copy(probe, &recon->request.probe));
    DSI_TRY(dosi_background_copy(background, &recon->request.background));
    return dosi_spectra_copy(spectra, &recon->request.spectra);
}

/* Whatever outlives a run reports through this, so a callback that was replaced is never called. */
static int32_t pass_on(const char *stage, double fraction, void *user)
{
    const dsi_progress *progress = user;
    return progress->report ? progress->report(stage, fraction, progress->user) : 0;
}

dosi_status dosi_recon_create(const dosi_mesh *mesh, const dosi_probe *probe,
                              const dosi_background *background, const dosi_spectra *spectra,
                              dosi_recon **recon)
{
    DSI_NEED_OUT(recon);
    DSI_NEED(mesh);
    DSI_NEED(probe);
    DSI_NEED(background);
    DSI_NEED(spectra);
    dosi_recon *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->request.mesh = dsi_mesh_retain(mesh);
    made->request.progress = (dsi_progress){pass_on, &made->progress};
    made->request.settings =
        (dsi_settings){.coupling = DOSI_AUTO, .fit_background = DOSI_AUTO, .robust = true};
    const dosi_status status = copy_model(made, probe, background, spectra);
    if (status == DOSI_OK)
        *recon = made;
    else
        dosi_recon_free(made);
    return status;
}

void dosi_recon_free(dosi_recon *recon)
{
    if (!recon)
        return;
    dsi_run_free(recon->run);
    dosi_mesh_free(recon->request.mesh);
    dosi_probe_free(recon->request.probe);
    dosi_background_free(recon->request.background);
    dosi_spectra_free(recon->request.spectra);
    dosi_data_free(recon->request.reference);
    dosi_data_free(recon->request.calibration);
    dosi_basis_free(recon->request.basis);
    dosi_image_free(recon->request.tissues);
    dsi_pool_free(&recon->pool);
}

int64_t dsi_recon_find(const dosi_recon *recon, const char *name)
{
    if (!recon || !name)
        return -1;
    return dsi_same_name(name, DOSI_DIFFUSION) ? recon->request.chromophores
                                               : dosi_spectra_find(recon->request.spectra, name);
}

/* -1 for a NULL name, which stands for every component. */
static dosi_status choose(const dosi_recon *recon, const char *name, int64_t *component)
{
    *component = dsi_recon_find(recon, name);
    if (name && *component < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "there is no component named '%s'", name);
    return DOSI_OK;
}

static dosi_status replace_scan(dosi_data **held, const dosi_data *scan)
{
    dosi_data *copy = NULL;
    if (scan)
        DSI_TRY(dosi_data_copy(scan, &copy));
    dosi_data_free(*held);
    *held = copy;
    return DOSI_OK;
}

dosi_status dosi_recon_set_reference(dosi_recon *recon, const dosi_data *reference)
{
    DSI_NEED(recon);
    return replace_scan(&recon->request.reference, reference);
}

dosi_status dosi_recon_set_calibration(dosi_recon *recon, const dosi_data *calibration)
{
    DSI_NEED(recon);
    return replace_scan(&recon->request.calibration, calibration);
}

dosi_status dosi_recon_set_absolute(dosi_recon *recon, int32_t enabled)
{
    DSI_NEED(recon);
    recon->request.settings.absolute = enabled != 0;
    return DOSI_OK;
}

int32_t dosi_recon_absolute(const dosi_recon *recon)
{
    return recon ? recon->request.settings.absolute : -1;
}

dosi_status dosi_recon_set_basis(dosi_recon *recon, const dosi_basis *basis)
{
    DSI_NEED(recon);
    if (basis && (basis->mesh->element_count != recon->request.mesh->element_count ||
                  basis->mesh->dimension != recon->request.mesh->dimension))
        return DSI_FAIL(DOSI_ERROR_SIZE,
                        "the basis is on a mesh of %" PRId64
                        " elements, not on this one of %" PRId64,
                        basis->mesh->element_count, recon->request.mesh->element_count);
    dosi_basis *old = recon->request.basis;
    recon->request.basis = basis ? dsi_basis_retain(basis) : NULL;
    dosi_basis_free(old);
    return DOSI_OK;
}

dosi_status dosi_recon_set_region_prior(dosi_recon *recon, int32_t prior, int64_t count,
                                        const int32_t *regions)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the prior", prior, DOSI_PRIOR_FULL, DOSI_PRIOR_NONE));
    DSI_TRY(dsi_check_range("the count", count, 0, INT32_MAX));
    DSI_TRY(dsi_check_length("regions", regions, count, count));
    const dosi_mesh *mesh = recon->request.mesh;
    for (int64_t i = 0, e = 0; i < count; i++, e = 0) {
        while (e < mesh->element_count && mesh->regions[e] != regions[i])
            e++;
        if (e == mesh->element_count)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the mesh has no region %" PRId32, regions[i]);
    }
    if (!recon->request.priors)
        recon->request.priors = DSI_NEW(&recon->pool, int32_t, mesh->element_count);
    DSI_TRY(dsi_pool_check(&recon->pool));
    for (int64_t e = 0; e < mesh->element_count; e++)
        for (int64_t i = 0; i < count || i == 0; i++)
            if (count == 0 || mesh->regions[e] == regions[i])
                recon->request.priors[e] = prior;
    return DOSI_OK;
}

dosi_status dosi_recon_set_tissues(dosi_recon *recon, const dosi_image *fractions)
{
    DSI_NEED(recon);
    const int64_t elements = recon->request.mesh->element_count;
    if (fractions && fractions->mesh->element_count != elements)
        return DSI_FAIL(DOSI_ERROR_SIZE,
                        "the fractions are on a mesh of %" PRId64
                        " elements, not on this one of %" PRId64,
                        fractions->mesh->element_count, elements);
    for (int64_t i = 0; fractions && i < fractions->count * elements; i++) {
        const double value = fractions->components[i / elements].values[i % elements];
        if (value < -1e-6 || value > 1 + 1e-6)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                            "the fraction of '%s' is %g on element %" PRId64
                            ", counted from 0, but must be from 0 to 1",
                            dosi_image_name(fractions, i / elements), value, i % elements);
    }
    dosi_image *copy = NULL;
    if (fractions)
        DSI_TRY(dosi_image_copy(fractions, &copy));
    dosi_image_free(recon->request.tissues);
    recon->request.tissues = copy;
    return DOSI_OK;
}

dosi_status dosi_recon_set_automatic(dosi_recon *recon, int32_t enabled)
{
    DSI_NEED(recon);
    recon->request.settings.automatic = enabled != 0;
    return DOSI_OK;
}

int32_t dosi_recon_automatic(const dosi_recon *recon)
{
    return recon ? recon->request.settings.automatic : -1;
}

dosi_status dosi_recon_set_weight(dosi_recon *recon, const char *name, double weight)
{
    DSI_NEED(recon);
    int64_t component = 0;
    DSI_TRY(choose(recon, name, &component));
    return dsi_limits_set_weight(recon->request.limits, recon->request.chromophores + 1, component,
                                 weight);
}

double dosi_recon_weight(const dosi_recon *recon, const char *name)
{
    const int64_t component = dsi_recon_find(recon, name);
    return component < 0 ? NAN : recon->request.limits[component].weight;
}

dosi_status dosi_recon_set_bounds(dosi_recon *recon, const char *name, double lower, double upper)
{
    DSI_NEED(recon);
    int64_t component = 0;
    DSI_TRY(choose(recon, name, &component));
    return dsi_limits_set_bounds(recon->request.limits, recon->request.chromophores + 1, component,
                                 lower, upper);
}

dosi_status dosi_recon_get_bounds(const dosi_recon *recon, const char *name, double *lower,
                                  double *upper)
{
    DSI_NEED(recon);
    DSI_NEED(name);
    int64_t component = 0;
    DSI_TRY(choose(recon, name, &component));
    return dsi_limits_get_bounds(recon->request.limits, recon->request.chromophores + 1, component,
                                 lower, upper);
}

dosi_status dosi_recon_set_progress(dosi_recon *recon, dosi_progress_fn progress, void *user)
{
    DSI_NEED(recon);
    recon->progress = (dsi_progress){progress, user};
    return DOSI_OK;
}

dosi_status dosi_recon_set_solver(dosi_recon *recon, int32_t solver)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the solver", solver, DOSI_SOLVER_GIST, DOSI_SOLVER_TOTAL_VARIATION));
    recon->request.settings.solver = solver;
    return DOSI_OK;
}

int32_t dosi_recon_solver(const dosi_recon *recon)
{
    return recon ? recon->request.settings.solver : -1;
}

dosi_status dosi_recon_set_approximation(dosi_recon *recon, int32_t approximation)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the approximation", approximation, DOSI_RYTOV, DOSI_BORN));
    recon->request.settings.approximation = approximation;
    return DOSI_OK;
}

int32_t dosi_recon_approximation(const dosi_recon *recon)
{
    return recon ? recon->request.settings.approximation : -1;
}

dosi_status dosi_recon_set_nonnegative(dosi_recon *recon, int32_t enabled)
{
    DSI_NEED(recon);
    recon->request.settings.nonnegative = enabled != 0;
    return DOSI_OK;
}

int32_t dosi_recon_nonnegative(const dosi_recon *recon)
{
    return recon ? recon->request.settings.nonnegative : -1;
}

dosi_status dosi_recon_set_diffusion(dosi_recon *recon, int32_t enabled)
{
    DSI_NEED(recon);
    recon->request.settings.diffusion = enabled != 0;
    return DOSI_OK;
}

int32_t dosi_recon_diffusion(const dosi_recon *recon)
{
    return recon ? recon->request.settings.diffusion : -1;
}

dosi_status dosi_recon_set_boundary(dosi_recon *recon, int32_t boundary)
{
    DSI_NEED(recon);
    DSI_TRY(
        dsi_check_range("the boundary method", boundary, DOSI_BOUNDARY_KNOWN, DOSI_BOUNDARY_FIT));
    recon->request.settings.boundary = boundary;
    return DOSI_OK;
}

int32_t dosi_recon_boundary(const dosi_recon *recon)
{
    return recon ? recon->request.settings.boundary : -1;
}

dosi_status dosi_recon_set_coupling(dosi_recon *recon, int32_t choice)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the choice", choice, DOSI_OFF, DOSI_AUTO));
    recon->request.settings.coupling = choice;
    return DOSI_OK;
}

int32_t dosi_recon_coupling(const dosi_recon *recon)
{
    return recon ? recon->request.settings.coupling : -1;
}

dosi_status dosi_recon_set_fit_background(dosi_recon *recon, int32_t choice)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the choice", choice, DOSI_OFF, DOSI_AUTO));
    recon->request.settings.fit_background = choice;
    return DOSI_OK;
}

int32_t dosi_recon_fit_background(const dosi_recon *recon)
{
    return recon ? recon->request.settings.fit_background : -1;
}

dosi_status dosi_recon_set_robust(dosi_recon *recon, int32_t enabled)
{
    DSI_NEED(recon);
    recon->request.settings.robust = enabled != 0;
    return DOSI_OK;
}

int32_t dosi_recon_robust(const dosi_recon *recon)
{
    return recon ? recon->request.settings.robust : -1;
}

dosi_status dosi_recon_set_relinearize(dosi_recon *recon, int32_t steps)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the number of steps", steps, 0, MAX_RELINEARIZE));
    recon->request.settings.relinearize = steps;
    return DOSI_OK;
}

int32_t dosi_recon_relinearize(const dosi_recon *recon)
{
    return recon ? recon->request.settings.relinearize : -1;
}

dosi_status dosi_recon_set_feature_radius(dosi_recon *recon, double radius)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_nonnegative("the feature radius", radius));
    recon->request.settings.feature_radius = radius;
    return DOSI_OK;
}

double dosi_recon_feature_radius(const dosi_recon *recon)
{
    return recon ? recon->request.settings.feature_radius : NAN;
}

dosi_status dosi_recon_set_max_iterations(dosi_recon *recon, int64_t iterations)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the iteration limit", iterations, 0, INT32_MAX));
    recon->request.settings.max_iterations = iterations;
    return DOSI_OK;
}

int64_t dosi_recon_max_iterations(const dosi_recon *recon)
{
    return recon ? recon->request.settings.max_iterations : -1;
}

dosi_status dosi_recon_set_threads(dosi_recon *recon, int32_t threads)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_threads_check(threads));
    recon->request.settings.threads = threads;
    return DOSI_OK;
}

int32_t dosi_recon_threads(const dosi_recon *recon)
{
    return recon ? recon->request.settings.threads : -1;
}

/* The caller's tissues, and one for each region, so that each may differ from the rest as a whole.
 * Gives NULL if the regions are too few or too many for that. */
static dosi_status add_regions(const dsi_request *request, dosi_image **tissues)
{
    dosi_basis *regions = NULL;
    DSI_TRY(dosi_basis_create_regions(request->mesh, &regions));
    const int64_t count = regions->group_count, elements = request->mesh->element_count,
                  given = request->tissues ? request->tissues->count : 0;
    dosi_status status = count > 1 && count <= DSI_BULK_REGIONS
                             ? dosi_image_create(request->mesh, tissues)
                             : DOSI_OK;
    for (int64_t t = 0; status == DOSI_OK && *tissues && t < given + count; t++) {
        char name[32];
        dsi_component *tissue;
        snprintf(name, sizeof name, "tissue %" PRId64, t);
        status = dsi_image_need(*tissues, name, &tissue);
        for (int64_t e = 0; status == DOSI_OK && e < elements; e++)
            tissue->values[e] = t < given ? request->tissues->components[t].values[e]
                                          : regions->groups[e] == t - given;
    }
    dosi_basis_free(regions);
    return status;
}

static dosi_status start_run(dosi_recon *recon, const dosi_data *data)
{
    dsi_request request = recon->request;
    dosi_image *tissues = NULL;
    const bool absolute = request.settings.absolute;
    if ((absolute || request.calibration) && request.settings.fit_background == DOSI_AUTO &&
        !data->relative)
        request.settings.fit_background = DOSI_ON;
    dosi_status status = absolute && !request.priors && !request.reference && !data->relative
                             ? add_regions(&request, &tissues)
                             : DOSI_OK;
    request.tissues = tissues ? tissues : request.tissues;
    if (status == DOSI_OK)
        status = dsi_run_create(&request, data, &recon->run);
    dosi_image_free(tissues);
    return status;
}

dosi_status dosi_recon_run(dosi_recon *recon, const dosi_data *data, dosi_image **image)
{
    DSI_NEED_OUT(image);
    DSI_NEED(recon);
    DSI_NEED(data);
    dsi_run_free(recon->run);
    recon->run = NULL;
    dosi_status status = start_run(recon, data);
    recon->cancelled = status == DOSI_ERROR_CANCELLED;
    if (status == DOSI_OK)
        status = dsi_run_image(recon->run, dsi_run_latest(recon->run)->point.x, image);
    if (status != DOSI_OK) {
        dsi_run_free(recon->run);
        recon->run = NULL;
    }
    return status;
}
