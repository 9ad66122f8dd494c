/* What a reconstruction gives back. */
#include "recon/run.h"

#include "core/check.h"
#include "core/dense.h"
#include "recon/coupling.h"
#include "tissue/spectra.h"

#include <math.h>

static dosi_status fill_image(const dsi_run *run, const double *x, int64_t components,
                              double *values, dosi_image *image)
{
    const dosi_recon *recon = run->recon;
    const int64_t groups = run->basis->group_count, elements = recon->mesh->element_count;
    for (int64_t k = 0; k < components; k++) {
        DSI_TRY(dosi_basis_expand(run->basis, x + k * groups, groups, values, elements));
        DSI_TRY(dosi_image_set_values(image, dsi_recon_name(recon, k), values, elements));
        if (k < recon->chromophores)
            DSI_TRY(dosi_image_set_unit(image, dsi_recon_name(recon, k),
                                        dosi_spectra_unit(recon->spectra, k)));
    }
    return DOSI_OK;
}

dosi_status dsi_run_image(const dsi_run *run, const double *x, bool all, dosi_image **image)
{
    dsi_pool pool = {0};
    dosi_image *made = NULL;
    double *values = DSI_NEW(&pool, double, run->recon->mesh->element_count);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = dosi_image_create(run->settings.boundary == DOSI_BOUNDARY_FIT ? run->basis->mesh
                                                                               : run->recon->mesh,
                                   &made);
    if (status == DOSI_OK)
        status = fill_image(
            run, x, all ? run->components : run->recon->chromophores + run->settings.diffusion,
            values, made);
    if (status == DOSI_OK)
        *image = made;
    else
        dosi_image_free(made);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status need_run(const dosi_recon *recon)
{
    return recon->run
               ? DOSI_OK
               : DSI_FAIL(DOSI_ERROR_STATE, "there is no result: dosi_recon_run has not succeeded");
}

int64_t dosi_recon_count_channels(const dosi_recon *recon, int32_t state)
{
    if (!recon || !recon->run || state < DOSI_CHANNEL_USED || state > DOSI_CHANNEL_OUTLIER)
        return -1;
    int64_t count = 0;
    for (int64_t i = 0; i < recon->run->state_count; i++)
        count += recon->run->states[i] == state;
    return count;
}

dosi_status dosi_recon_get_channel_states(const dosi_recon *recon, int32_t *states, int64_t length)
{
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    return dsi_copy_out("states", states, length, recon->run->states, recon->run->state_count,
                        sizeof *states);
}

double dosi_recon_noise(const dosi_recon *recon)
{
    if (!recon || !recon->run)
        return NAN;
    const dsi_run *run = recon->run;
    double sum = 0;
    for (int64_t row = 0; row < run->channels.rows; row += run->channels.parts)
        sum += log(run->noise[row] / dsi_run_row_unit(run, row));
    return exp(sum / (double)run->channels.count);
}

double dosi_recon_misfit(const dosi_recon *recon)
{
    return recon && recon->run ? recon->run->misfit : NAN;
}

double dosi_recon_weight_used(const dosi_recon *recon, const char *name)
{
    const int64_t component = dsi_recon_find(recon, name);
    return component >= 0 && recon->run && component < recon->run->components
               ? recon->run->weights_used[component]
               : NAN;
}

int64_t dosi_recon_iterations(const dosi_recon *recon)
{
    return recon && recon->run ? recon->run->iterations : -1;
}

int32_t dosi_recon_steps(const dosi_recon *recon)
{
    return recon && recon->run ? recon->run->steps : -1;
}

int32_t dosi_recon_stop_reason(const dosi_recon *recon)
{
    if (!recon)
        return -1;
    return recon->cancelled ? DOSI_STOP_CANCELLED
           : recon->run     ? recon->run->stop_reason
                            : DOSI_STOP_NONE;
}

int32_t dosi_recon_background_fitted(const dosi_recon *recon)
{
    return recon && recon->run ? recon->run->background_fitted : -1;
}

dosi_status dosi_recon_get_probe(const dosi_recon *recon, dosi_probe **probe)
{
    DSI_NEED_OUT(probe);
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    if (recon->run->settings.boundary != DOSI_BOUNDARY_FIT)
        return dosi_probe_copy(recon->run->channels.probe, probe);
    return dosi_forward_get_probe(recon->run->forward, probe);
}

dosi_status dosi_recon_get_background(const dosi_recon *recon, dosi_background **background)
{
    DSI_NEED_OUT(background);
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    return dosi_background_copy(recon->run->background, background);
}

/* A drift of all channels is put down to the sources. */
static double coupling_of(const dsi_run *run, int32_t wavelength, int kind, int64_t optode,
                          int part)
{
    const int64_t at = dsi_coupling_index(&run->channels, wavelength, kind, optode, part);
    const double drift = run->gains[DSI_DRIFTS].values[wavelength * run->channels.parts + part];
    return run->calibration[at] + run->gains[DSI_OPTODE_GAINS].values[at] +
           (kind == DOSI_SOURCE ? drift : 0);
}

dosi_status dosi_recon_get_coupling(const dosi_recon *recon, int32_t kind, double wavelength,
                                    double *gains, double *phases, int64_t length)
{
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    DSI_TRY(dsi_check_range("the kind of optode", kind, DOSI_SOURCE, DOSI_DETECTOR));
    const dsi_channels *channels = &recon->run->channels;
    DSI_TRY(dsi_check_length("gains or phases", gains ? gains : phases, length,
                             channels->probe->counts[kind]));
    const int32_t q = dsi_channels_wavelength(channels, wavelength);
    if (q < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "no channel at the wavelength %g was used",
                        wavelength);
    for (int64_t i = 0; i < length; i++) {
        if (gains)
            gains[i] = exp(coupling_of(recon->run, q, kind, i, 0));
        if (phases)
            phases[i] = channels->phases ? coupling_of(recon->run, q, kind, i, 1) * 180 / M_PI : 0;
    }
    return DOSI_OK;
}

/* Fresh norms, since a solver's are those of the filtered operator, if it took any. */
static dosi_status measure_visibility(const dsi_run *run, dsi_system **system)
{
    DSI_TRY(dsi_run_plain_system(run, system));
    const dsi_system *s = *system;
    for (int64_t i = 0; i < s->unknowns; i++) {
        const double typical = s->typical[i / s->groups] * dsi_system_size(s, i % s->groups);
        s->norms[i] = s->norms[i] > 0 ? s->norms[i] / (s->norms[i] + typical) : 0;
    }
    return DOSI_OK;
}

dosi_status dosi_recon_get_sensitivity_map(const dosi_recon *recon, dosi_image **map)
{
    DSI_NEED_OUT(map);
    DSI_NEED(recon);
    DSI_TRY(need_run(recon));
    dsi_system *system = NULL;
    dosi_image *made = NULL;
    dosi_status status = measure_visibility(recon->run, &system);
    if (status == DOSI_OK)
        status = dsi_run_image(recon->run, system->norms, false, &made);
    for (int64_t k = 0; status == DOSI_OK && k < recon->chromophores; k++)
        status = dosi_image_set_unit(made, dsi_recon_name(recon, k), "");
    if (status == DOSI_OK)
        *map = made;
    else
        dosi_image_free(made);
    dsi_system_free(system);
    return status;
}
