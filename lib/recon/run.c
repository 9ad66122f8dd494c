/* The order of a reconstruction's stages. */
#include "recon/run.h"

#include "core/dense.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum {
    OUTLINE_ORDER_2D = 8,
    OUTLINE_ORDER_3D = 3,
    FILL_ROUNDS = 3
};

/* Water and lipid absorb so little that, unrestrained, absurd changes of them would be used to mend
 * small errors in the spectra of haemoglobin. */
static const double USUAL_FRACTION = 0.1;
/* A misfit beyond this many deviations, and this share of the change, deserves a warning. */
static const double POOR_MISFIT = 3, POOR_SHARE = 0.1;
/* So does a smaller misfit, if the rows change by this much. */
static const double LARGE_CHANGE = 0.2;

void dsi_run_free(dsi_run *run)
{
    if (!run)
        return;
    dosi_gist_free(run->gist);
    dosi_tikhonov_free(run->tikhonov);
    dsi_system_free(run->system);
    dsi_filter_free(run->filter);
    dosi_sensitivity_free(run->sensitivity);
    dosi_basis_free(run->basis);
    dosi_forward_free(run->forward);
    dosi_background_free(run->background);
    dosi_probe_free(run->channels.probe);
    dsi_pool_free(&run->pool);
}

/* What a probe can just resolve: a tenth of its longest channel, or more if its optodes are few. */
static double resolution(const dsi_run *run, double *gaps)
{
    const dsi_channels *channels = &run->channels;
    const dosi_probe *probe = channels->probe;
    double longest = 0, spacing = INFINITY;
    for (int64_t i = 0; i < channels->count; i++)
        longest = fmax(longest, dsi_channels_separation(channels, i));
    for (int kind = 0; kind < 2; kind++) {
        for (int64_t i = 0; i < probe->counts[kind]; i++) {
            gaps[i] = INFINITY;
            for (int64_t j = 0; j < probe->counts[kind]; j++) {
                const double gap =
                    dsi_optode_distance(&probe->optodes[kind][i], &probe->optodes[kind][j]);
                gaps[i] = gap > 0 ? fmin(gaps[i], gap) : gaps[i];
            }
        }
        spacing = fmin(spacing, dsi_median(gaps, probe->counts[kind]));
    }
    return dsi_clamp(0.4 * spacing, 0.1 * longest, 0.3 * longest);
}

static dosi_status choose_unknowns(dsi_run *run)
{
    const dosi_recon *recon = run->recon;
    const dosi_probe *probe = run->channels.probe;
    dsi_settings *settings = &run->settings;
    if (recon->basis)
        run->basis = dsi_basis_retain(recon->basis);
    else
        DSI_TRY(dosi_basis_create_elements(recon->mesh, &run->basis));
    /* A wrong surface shows as a change of diffusion, so that is solved for even if not wanted. */
    run->components =
        recon->chromophores + (settings->diffusion || settings->boundary != DOSI_BOUNDARY_KNOWN);
    run->unknowns = run->components * run->basis->group_count;
    if (settings->boundary == DOSI_BOUNDARY_FIT || settings->boundary == DOSI_BOUNDARY_TENSOR)
        DSI_TRY(dsi_modes_create(&run->pool, recon->mesh,
                                 recon->mesh->dimension == 2 ? OUTLINE_ORDER_2D : OUTLINE_ORDER_3D,
                                 &run->modes));
    run->shape_count = run->modes.count * recon->mesh->dimension;
    run->point = (dsi_point){DSI_NEW(&run->pool, double, run->unknowns),
                             DSI_NEW(&run->pool, double, run->shape_count)};
    run->solution = (dsi_point){DSI_NEW(&run->pool, double, run->unknowns),
                                DSI_NEW(&run->pool, double, run->shape_count)};
    run->limits = DSI_COPY(&run->pool, dsi_limits, recon->limits, run->components);
    run->weights_used = DSI_NEW(&run->pool, double, run->components);
    double *gaps = DSI_NEW(&run->pool, double, probe->counts[0] + probe->counts[1]);
    DSI_TRY(dsi_pool_check(&run->pool));
    for (int64_t k = 0; settings->nonnegative && k < recon->chromophores; k++) {
        if (run->limits[k].upper < 0)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s cannot be both non-negative and at most %g",
                            dsi_recon_name(recon, k), run->limits[k].upper);
        run->limits[k].lower = fmax(run->limits[k].lower, 0);
    }
    for (int64_t k = 0; k < recon->chromophores; k++)
        if (strcmp(dosi_spectra_unit(recon->spectra, k), "fraction") == 0)
            run->limits[k].usual = USUAL_FRACTION;
    if (settings->feature_radius == 0)
        settings->feature_radius = resolution(run, gaps);
    return DOSI_OK;
}

static void warn(dsi_run *run)
{
    const dosi_recon *recon = run->recon;
    const int64_t groups = run->basis->group_count;
    int64_t wild = 0;
    for (int64_t i = 0; i < run->channels.count; i++) {
        wild += run->wild[i];
        if (run->wild[i])
            run->states[run->channels.items[i].origin] = DOSI_CHANNEL_OUTLIER;
    }
    if (wild > 0)
        dsi_log(DOSI_LOG_WARNING,
                "%" PRId64 " of %" PRId64
                " channels are far from what the others imply, and were down-weighted",
                wild, run->channels.count);
    if (run->gains[DSI_OPTODE_GAINS].spread[0] > 0)
        dsi_log(DOSI_LOG_INFO, "estimated the coupling of each optode with the image");
    if (run->gains[DSI_DRIFTS].spread[0] > 0)
        dsi_log(DOSI_LOG_INFO,
                "estimated a drift of all channels at each wavelength with the image");
    const double pairs = run->gains[DSI_PAIR_GAINS].spread[0];
    if (dsi_run_is_systematic(run))
        dsi_log(pairs > POOR_SHARE ? DOSI_LOG_WARNING : DOSI_LOG_INFO,
                "the model misfits each pair of optodes by about %.1f %% at all wavelengths alike, "
                "so only strong features are shown: the surface, the optodes' places or the "
                "calibration may be wrong",
                100 * pairs);
    for (int64_t k = 0; k < recon->chromophores + run->settings.diffusion; k++)
        if (dsi_norm(run->solution.x + k * groups, groups) == 0)
            dsi_log(DOSI_LOG_WARNING,
                    "the data show no change of %s that stands out from the noise, so its image is "
                    "zero",
                    dsi_recon_name(recon, k));
    double *change = run->system->all.rows;
    for (int64_t row = 0; row < run->channels.rows; row++)
        change[row] = run->weights[row] * run->observed[row];
    if (run->misfit > POOR_MISFIT && run->misfit > POOR_SHARE * dsi_run_misfit(run, change))
        dsi_log(DOSI_LOG_WARNING,
                "the model misfits the data by %.1f times their noise: the contrast may need "
                "relinearising, or the surface, background or sigma may be wrong",
                run->misfit);
    else if (run->misfit > 2 && run->settings.relinearize == 0 &&
             run->settings.boundary == DOSI_BOUNDARY_KNOWN &&
             dsi_run_typical_change(run) > LARGE_CHANGE)
        dsi_log(DOSI_LOG_WARNING,
                "the data change too much for one linear step: relinearise for the right amounts");
    if (run->stop_reason == DOSI_STOP_ITERATIONS && run->settings.solver != DOSI_SOLVER_GIST_PAPER)
        dsi_log(DOSI_LOG_WARNING, "the solver stopped at its limit of iterations");
}

static dosi_status reconstruct(dsi_run *run, const dosi_data *data, dosi_image **image)
{
    DSI_TRY(dsi_run_measure(run, data));
    DSI_TRY(choose_unknowns(run));
    DSI_TRY(dsi_run_suspect(run));
    if (run->shape_count > 0)
        DSI_TRY(dsi_run_approach_outline(run));
    DSI_TRY(dsi_run_screen(run));
    DSI_TRY(dsi_run_solve(run, 0));
    DSI_TRY(dsi_run_relinearise(run));
    warn(run);
    return dsi_run_image(run, run->solution.x, false, image);
}

dosi_status dosi_recon_run(dosi_recon *recon, const dosi_data *data, dosi_image **image)
{
    DSI_NEED_OUT(image);
    DSI_NEED(recon);
    DSI_NEED(data);
    dsi_run_free(recon->run);
    recon->run = NULL;
    dsi_run *run = dsi_object_alloc(sizeof *run);
    if (!run)
        return DOSI_ERROR_MEMORY;
    run->recon = recon;
    run->settings = recon->settings;
    run->born = recon->settings.approximation == DOSI_BORN;
    run->model_error = DSI_LINEAR_ERROR;
    const dosi_status status = reconstruct(run, data, image);
    recon->cancelled = status == DOSI_ERROR_CANCELLED;
    if (status == DOSI_OK)
        recon->run = run;
    else
        dsi_run_free(run);
    return status;
}

/* The solver is fixed, weights and all, so a channel that a frame lacks is filled in with what the
 * image from the others predicts for it. */
static dosi_status reconstruct_frame(dsi_run *run, const dosi_data *data, bool *missing)
{
    const dsi_channels *channels = &run->channels;
    if (run->left_background)
        DSI_TRY(dsi_run_return_to_background(run));
    DSI_TRY(dsi_run_measure_frame(run, data, missing));
    run->iterations = 0;
    for (int round = 0;; round++) {
        DSI_TRY(dsi_run_solve_frame(run));
        if (round == FILL_ROUNDS || !memchr(missing, true, (size_t)channels->count))
            return DOSI_OK;
        for (int64_t row = 0; row < channels->rows; row++)
            if (missing[row / channels->parts] && run->weights[row] > 0)
                run->observed[row] -= run->residual[row] / run->weights[row];
    }
}

dosi_status dosi_recon_run_frame(dosi_recon *recon, const dosi_data *data, dosi_image **image)
{
    DSI_NEED_OUT(image);
    DSI_NEED(recon);
    DSI_NEED(data);
    dsi_run *run = recon->run;
    if (!run)
        return DSI_FAIL(DOSI_ERROR_STATE, "a frame needs a successful dosi_recon_run before it");
    dsi_pool pool = {0};
    bool *missing = DSI_NEW(&pool, bool, run->channels.count);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = reconstruct_frame(run, data, missing);
    dsi_pool_free(&pool);
    recon->cancelled = status == DOSI_ERROR_CANCELLED;
    return status == DOSI_OK ? dsi_run_image(run, run->solution.x, false, image) : status;
}
