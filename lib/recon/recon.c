/* A reconstruction's handle and its settings. */
#include "recon/recon.h"

#include "core/check.h"
#include "core/threads.h"
#include "recon/run.h"
#include "tissue/names.h"
#include "tissue/spectra.h"

#include <inttypes.h>
#include <string.h>

enum {
    MAX_RELINEARIZE = 1000
};

static dosi_status copy_model(dosi_recon *recon, const dosi_probe *probe,
                              const dosi_background *background, const dosi_spectra *spectra)
{
    if (probe->dimension != recon->mesh->dimension)
        return DSI_FAIL(DOSI_ERROR_SIZE, "the probe is in %dD, but the mesh is in %dD",
                        probe->dimension, recon->mesh->dimension);
    recon->chromophores = dosi_spectra_chromophore_count(spectra);
    if (recon->chromophores == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the spectra have no chromophore");
    recon->limits = dsi_limits_create(&recon->pool, recon->chromophores + 1);
    DSI_TRY(dsi_pool_check(&recon->pool));
    DSI_TRY(dosi_probe_copy(probe, &recon->probe));
    DSI_TRY(dosi_background_copy(background, &recon->background));
    return dosi_spectra_copy(spectra, &recon->spectra);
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
    made->mesh = dsi_mesh_retain(mesh);
    made->settings =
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
    dosi_mesh_free(recon->mesh);
    dosi_probe_free(recon->probe);
    dosi_background_free(recon->background);
    dosi_spectra_free(recon->spectra);
    dosi_data_free(recon->reference);
    dosi_basis_free(recon->basis);
    dsi_pool_free(&recon->pool);
}

const char *dsi_recon_name(const dosi_recon *recon, int64_t component)
{
    return component < recon->chromophores ? dosi_spectra_name(recon->spectra, component)
                                           : DOSI_DIFFUSION;
}

int64_t dsi_recon_find(const dosi_recon *recon, const char *name)
{
    if (!recon || !name)
        return -1;
    return dsi_same_name(name, DOSI_DIFFUSION) ? recon->chromophores
                                               : dosi_spectra_find(recon->spectra, name);
}

/* -1 for a NULL name, which stands for every component. */
static dosi_status choose(const dosi_recon *recon, const char *name, int64_t *component)
{
    *component = dsi_recon_find(recon, name);
    if (name && *component < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "there is no component named '%s'", name);
    return DOSI_OK;
}

dosi_status dosi_recon_set_reference(dosi_recon *recon, const dosi_data *reference)
{
    DSI_NEED(recon);
    dosi_data *copy = NULL;
    if (reference)
        DSI_TRY(dosi_data_copy(reference, &copy));
    dosi_data_free(recon->reference);
    recon->reference = copy;
    return DOSI_OK;
}

dosi_status dosi_recon_set_basis(dosi_recon *recon, const dosi_basis *basis)
{
    DSI_NEED(recon);
    if (basis && (basis->mesh->element_count != recon->mesh->element_count ||
                  basis->mesh->dimension != recon->mesh->dimension))
        return DSI_FAIL(DOSI_ERROR_SIZE,
                        "the basis is on a mesh of %" PRId64
                        " elements, not on this one of %" PRId64,
                        basis->mesh->element_count, recon->mesh->element_count);
    dosi_basis *old = recon->basis;
    recon->basis = basis ? dsi_basis_retain(basis) : NULL;
    dosi_basis_free(old);
    return DOSI_OK;
}

dosi_status dosi_recon_set_weight(dosi_recon *recon, const char *name, double weight)
{
    DSI_NEED(recon);
    int64_t component = 0;
    DSI_TRY(choose(recon, name, &component));
    return dsi_limits_set_weight(recon->limits, recon->chromophores + 1, component, weight);
}

double dosi_recon_weight(const dosi_recon *recon, const char *name)
{
    const int64_t component = dsi_recon_find(recon, name);
    return component < 0 ? NAN : recon->limits[component].weight;
}

dosi_status dosi_recon_set_bounds(dosi_recon *recon, const char *name, double lower, double upper)
{
    DSI_NEED(recon);
    int64_t component = 0;
    DSI_TRY(choose(recon, name, &component));
    return dsi_limits_set_bounds(recon->limits, recon->chromophores + 1, component, lower, upper);
}

dosi_status dosi_recon_get_bounds(const dosi_recon *recon, const char *name, double *lower,
                                  double *upper)
{
    DSI_NEED(recon);
    DSI_NEED(name);
    int64_t component = 0;
    DSI_TRY(choose(recon, name, &component));
    return dsi_limits_get_bounds(recon->limits, recon->chromophores + 1, component, lower, upper);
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
    DSI_TRY(dsi_check_range("the solver", solver, DOSI_SOLVER_GIST, DOSI_SOLVER_GIST_PAPER));
    recon->settings.solver = solver;
    return DOSI_OK;
}

int32_t dosi_recon_solver(const dosi_recon *recon)
{
    return recon ? recon->settings.solver : -1;
}

dosi_status dosi_recon_set_approximation(dosi_recon *recon, int32_t approximation)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the approximation", approximation, DOSI_RYTOV, DOSI_BORN));
    recon->settings.approximation = approximation;
    return DOSI_OK;
}

int32_t dosi_recon_approximation(const dosi_recon *recon)
{
    return recon ? recon->settings.approximation : -1;
}

dosi_status dosi_recon_set_nonnegative(dosi_recon *recon, int32_t enabled)
{
    DSI_NEED(recon);
    recon->settings.nonnegative = enabled != 0;
    return DOSI_OK;
}

int32_t dosi_recon_nonnegative(const dosi_recon *recon)
{
    return recon ? recon->settings.nonnegative : -1;
}

dosi_status dosi_recon_set_diffusion(dosi_recon *recon, int32_t enabled)
{
    DSI_NEED(recon);
    recon->settings.diffusion = enabled != 0;
    return DOSI_OK;
}

int32_t dosi_recon_diffusion(const dosi_recon *recon)
{
    return recon ? recon->settings.diffusion : -1;
}

dosi_status dosi_recon_set_boundary(dosi_recon *recon, int32_t boundary)
{
    DSI_NEED(recon);
    DSI_TRY(
        dsi_check_range("the boundary method", boundary, DOSI_BOUNDARY_KNOWN, DOSI_BOUNDARY_FIT));
    recon->settings.boundary = boundary;
    return DOSI_OK;
}

int32_t dosi_recon_boundary(const dosi_recon *recon)
{
    return recon ? recon->settings.boundary : -1;
}

dosi_status dosi_recon_set_coupling(dosi_recon *recon, int32_t choice)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the choice", choice, DOSI_OFF, DOSI_AUTO));
    recon->settings.coupling = choice;
    return DOSI_OK;
}

int32_t dosi_recon_coupling(const dosi_recon *recon)
{
    return recon ? recon->settings.coupling : -1;
}

dosi_status dosi_recon_set_fit_background(dosi_recon *recon, int32_t choice)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the choice", choice, DOSI_OFF, DOSI_AUTO));
    recon->settings.fit_background = choice;
    return DOSI_OK;
}

int32_t dosi_recon_fit_background(const dosi_recon *recon)
{
    return recon ? recon->settings.fit_background : -1;
}

dosi_status dosi_recon_set_robust(dosi_recon *recon, int32_t enabled)
{
    DSI_NEED(recon);
    recon->settings.robust = enabled != 0;
    return DOSI_OK;
}

int32_t dosi_recon_robust(const dosi_recon *recon)
{
    return recon ? recon->settings.robust : -1;
}

dosi_status dosi_recon_set_relinearize(dosi_recon *recon, int32_t steps)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the number of steps", steps, 0, MAX_RELINEARIZE));
    recon->settings.relinearize = steps;
    return DOSI_OK;
}

int32_t dosi_recon_relinearize(const dosi_recon *recon)
{
    return recon ? recon->settings.relinearize : -1;
}

dosi_status dosi_recon_set_feature_radius(dosi_recon *recon, double radius)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_nonnegative("the feature radius", radius));
    recon->settings.feature_radius = radius;
    return DOSI_OK;
}

double dosi_recon_feature_radius(const dosi_recon *recon)
{
    return recon ? recon->settings.feature_radius : NAN;
}

dosi_status dosi_recon_set_max_iterations(dosi_recon *recon, int64_t iterations)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_check_range("the iteration limit", iterations, 0, INT32_MAX));
    recon->settings.max_iterations = iterations;
    return DOSI_OK;
}

int64_t dosi_recon_max_iterations(const dosi_recon *recon)
{
    return recon ? recon->settings.max_iterations : -1;
}

dosi_status dosi_recon_set_threads(dosi_recon *recon, int32_t threads)
{
    DSI_NEED(recon);
    DSI_TRY(dsi_threads_check(threads));
    recon->settings.threads = threads;
    return DOSI_OK;
}

int32_t dosi_recon_threads(const dosi_recon *recon)
{
    return recon ? recon->settings.threads : -1;
}
