/* Gauss-Newton on the logs of factors for mua and D, by wavelength and region. Every optode's
 * coupling is projected out, so only the fall of amplitude and the rise of lag with distance count;
 * after a calibration, it counts as far as it can have stayed the same. Where channels have gains
 * of their own, those go too, which leaves the change with frequency. */
#include "bulk/bulk.h"

#include "bulk/choice.h"
#include "core/dense.h"
#include "forward/fields.h"
#include "sensitivity/sensitivity.h"
#include "tissue/background.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum {
    MAX_STEPS = 25
};

static const double LONGEST_STEP = 0.7, CONVERGED = 2e-3;
static const double LARGEST_FACTOR = 4.6; /* as a log: a hundredfold */
/* A misfit below this comes of too few channels. */
static const double LEAST_MISFIT = 0.005;
/* After a step so short, the choice of the instrument's gains stands. */
static const double SETTLED = 0.03;

typedef struct {
    dsi_pool pool;
    const dsi_bulk_settings *settings;
    dsi_channels channels;
    dosi_basis *regions; /* one, unless they are fitted apart */
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_forward *forward; /* the settings' model, if that has the same channels */
    dsi_bulk_problem problem;
    dsi_bulk_choice choice;
    dsi_bulk_step *step; /* the one that is chosen */
    bool scattering;     /* is fitted */
    double complex *measured, *model;
    double *x;     /* [2][elements], if the regions are fitted apart */
    double change; /* the longest of the last step */
} fit;

static dsi_medium scaled(dsi_medium medium, const double *logs)
{
    const double diffusion = dsi_medium_scatter(medium, DOSI_SCATTER_DIFFUSION) * exp(logs[1]);
    medium.mua *= exp(logs[0]);
    const double musp = 1 / (3 * diffusion) - medium.mua;
    if (medium.kind == DOSI_SCATTER_MUSP && musp > 0)
        return (dsi_medium){DOSI_SCATTER_MUSP, medium.mua, musp};
    return (dsi_medium){DOSI_SCATTER_DIFFUSION, medium.mua, diffusion};
}

/* Scales one wavelength of the background, keeping the form in which it was given. */
static dosi_status scale_layer(fit *f, dsi_layer *layer, const double *logs)
{
    const dosi_mesh *mesh = f->settings->mesh;
    for (int64_t e = 0; e < layer->element_count; e++)
        layer->elements[e] = scaled(layer->elements[e], logs + 2 * f->regions->groups[e]);
    if (layer->element_count > 0)
        return DOSI_OK;
    if (!f->settings->by_region) {
        layer->uniform = layer->has_uniform ? scaled(layer->uniform, logs) : layer->uniform;
        for (int64_t i = 0; i < layer->labels.count; i++)
            layer->regions[i] = scaled(layer->regions[i], logs);
        return DOSI_OK;
    }
    double *mua = f->x, *diffusion = f->x + mesh->element_count;
    DSI_TRY(dosi_background_evaluate(f->background, mesh, layer->wavelength, DOSI_SCATTER_DIFFUSION,
                                     mua, diffusion, mesh->element_count));
    for (int64_t g = 0; g < f->regions->group_count; g++) {
        const int32_t e = f->regions->members[f->regions->member_start[g]];
        const dsi_medium medium =
            scaled((dsi_medium){DOSI_SCATTER_DIFFUSION, mua[e], diffusion[e]}, logs + 2 * g);
        DSI_TRY(dosi_background_set_region(f->background, layer->wavelength, mesh->regions[e],
                                           medium.kind, medium.mua, medium.scatter));
    }
    return DOSI_OK;
}

static dosi_status set_background(fit *f)
{
    dosi_background_free(f->background);
    DSI_TRY(dosi_background_copy(f->settings->start, &f->background));
    for (int64_t q = 0, at = 0; q < f->channels.wavelength_count; q++) {
        while (f->background->layers[at].wavelength != f->channels.wavelengths[q])
            at++;
        DSI_TRY(scale_layer(f, &f->background->layers[at], f->problem.logs + q * f->problem.count));
    }
    return dosi_forward_set_background(f->forward, f->background);
}

static dosi_status form_residual(fit *f)
{
    const dsi_channels *channels = &f->channels;
    DSI_TRY(dsi_channels_predict(channels, f->forward, f->model));
    for (int64_t i = 0; i < channels->count; i++) {
        dsi_channels_put_log(channels, i, f->model[i] != 0 ? f->measured[i] / f->model[i] : 1,
                             f->problem.residual);
        if (f->model[i] == 0)
            memset(f->problem.trust + i * channels->parts, 0,
                   (size_t)channels->parts * sizeof *f->problem.trust);
    }
    return DOSI_OK;
}

static dosi_status form_columns(fit *f)
{
    dosi_sensitivity *sensitivity = NULL;
    DSI_TRY(dosi_sensitivity_create(f->forward, f->regions, DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV,
                                    &sensitivity));
    const dosi_status status =
        dsi_sensitivity_by_scaling(sensitivity, f->scattering, f->problem.columns);
    dosi_sensitivity_free(sensitivity);
    return status;
}

/* The level of amplitudes tells D only weakly, so all wavelengths get one factor for it. */
static void share_diffusion(fit *f)
{
    const int64_t end = f->channels.wavelength_count * f->problem.count;
    for (int a = 1; a < f->problem.count; a += 2) {
        double sum = 0, weight = 0;
        for (int64_t i = a; i < end; i += f->problem.count) {
            sum += (f->problem.logs[i] + f->step->change[i]) / f->step->variances[i];
            weight += 1 / f->step->variances[i];
        }
        for (int64_t i = a; i < end; i += f->problem.count) {
            const double change = sum / weight - f->problem.logs[i] - f->step->change[i],
                         slope = f->step->crossed[i] / f->step->variances[i];
            f->step->change[i] += change;
            f->step->change[i - 1] += slope * change;
        }
    }
}

/* Returns the longest change of a log. */
static double take_step(fit *f)
{
    double longest = 0;
    for (int64_t q = 0; q < f->channels.wavelength_count; q++) {
        const double *step = f->step->change + q * f->problem.count;
        const double shorten = LONGEST_STEP / fmax(dsi_norm(step, f->problem.count), LONGEST_STEP);
        for (int a = 0; a < f->problem.count; a++) {
            double *value = &f->problem.logs[q * f->problem.count + a];
            const double next =
                fmax(-LARGEST_FACTOR, fmin(*value + shorten * step[a], LARGEST_FACTOR));
            longest = fmax(longest, fabs(next - *value));
            *value = next;
        }
    }
    return longest;
}

static dosi_status allocate(fit *f)
{
    const int64_t rows = f->channels.rows, elements = f->settings->mesh->element_count;
    dsi_bulk_problem *p = &f->problem;
    p->logs = DSI_NEW2(&f->pool, double, f->channels.wavelength_count, p->count);
    p->trust = DSI_NEW(&f->pool, double, rows);
    p->residual = DSI_NEW(&f->pool, double, rows);
    p->columns = DSI_NEW2(&f->pool, double, p->count, rows);
    f->measured = DSI_NEW(&f->pool, double complex, f->channels.count);
    f->model = DSI_NEW(&f->pool, double complex, f->channels.count);
    f->x = DSI_NEW2(&f->pool, double, 2, f->settings->by_region ? elements : 0);
    return dsi_pool_check(&f->pool);
}

static void read_scan(fit *f, const dosi_data *data)
{
    const dsi_channels *channels = &f->channels;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = channels->items[i].origin;
        f->measured[i] = dsi_channels_value(channels, data, place);
        const double sigma =
            data->columns[DOSI_SIGMA] ? data->columns[DOSI_SIGMA][place] / cabs(f->measured[i]) : 0;
        /* No model is better than about a percent, however quiet the channel. */
        const double trust = isfinite(sigma) ? 0.01 / hypot(sigma, 0.01) : 1;
        for (int64_t row = i * channels->parts; row < (i + 1) * channels->parts; row++)
            f->problem.trust[row] = dsi_channels_has_row(channels, row) ? trust : 0;
    }
}

static dosi_status choose_model(fit *f)
{
    const dsi_bulk_settings *settings = f->settings;
    const dsi_channels *channels = &f->channels;
    const dsi_fields *fields = NULL;
    if (settings->model && dsi_forward_fields(settings->model, &fields) == DOSI_OK &&
        fields->model->layout.channel_count == channels->count &&
        fields->model->parts == channels->parts) {
        f->forward = settings->model;
        return DOSI_OK;
    }
    /* A sensitivity needs a chromophore, though any will do. */
    DSI_TRY(dosi_spectra_create(&f->spectra));
    DSI_TRY(dosi_spectra_add_table(f->spectra, "any", channels->wavelength_count,
                                   channels->wavelengths, channels->wavelengths));
    DSI_TRY(dosi_forward_create(settings->mesh, channels->probe, settings->start, f->spectra,
                                &f->forward));
    dsi_forward_allow_shortcuts(f->forward);
    return dosi_forward_set_threads(f->forward, settings->threads);
}

static dosi_status prepare(fit *f, const dosi_data *data)
{
    const dsi_bulk_settings *settings = f->settings;
    dsi_channels *channels = &f->channels;
    DSI_TRY(dsi_channels_select(&f->pool, settings->probe, settings->start, data, NULL, true,
                                channels));
    const int32_t *zeros = DSI_NEW(&f->pool, int32_t, settings->mesh->element_count);
    DSI_TRY(dsi_pool_check(&f->pool));
    DSI_TRY(settings->by_region ? dosi_basis_create_regions(settings->mesh, &f->regions)
                                : dsi_basis_build(settings->mesh, zeros, 1, &f->regions));
    const int64_t regions = f->regions->group_count;
    if (regions > DSI_BULK_REGIONS)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "the mesh has %" PRId64 " regions, but at most %d can be fitted", regions,
                        DSI_BULK_REGIONS);
    f->problem = (dsi_bulk_problem){
        .channels = channels, .calibrated = settings->calibrated, .count = 2 * (int)regions};
    /* From amplitudes at one frequency, only the product of absorption and scattering shows, unless
     * they are calibrated: D stays as given. */
    f->scattering = channels->phases || settings->calibrated || dsi_channels_swept(channels);
    dsi_bulk_choice_start(&f->pool, &f->problem, data->deconvolved, &f->choice);
    DSI_TRY(allocate(f));
    read_scan(f, data);
    DSI_TRY(dosi_background_copy(settings->start, &f->background));
    return choose_model(f);
}

static void report_deviations(const fit *f, dsi_bulk_report *report)
{
    const int64_t wavelengths = f->channels.wavelength_count;
    const double widening = f->settings->calibrated || f->choice.count > 1
                                ? 1
                                : LEAST_MISFIT / dsi_clamp(report->after, 1e-4, LEAST_MISFIT);
    for (int a = 0; a < f->problem.count; a++) {
        double sum = 0;
        for (int64_t q = 0; q < wavelengths; q++)
            sum += f->step->variances[q * f->problem.count + a];
        report->deviations[a / 2][a % 2] = fmin(widening * sqrt(sum / (double)wavelengths), 1);
    }
}

static dosi_status iterate(fit *f, double *first_misfit)
{
    for (int step = 0; step < MAX_STEPS; step++) {
        DSI_TRY(dsi_progress_report(&f->settings->progress, "fitting the background",
                                    step / (step + 3.0)));
        if (step > 0)
            DSI_TRY(set_background(f));
        DSI_TRY(form_residual(f));
        DSI_TRY(form_columns(f));
        DSI_TRY(dsi_bulk_choose(&f->problem, &f->choice, &f->step));
        *first_misfit = step == 0 ? f->choice.steps[0].misfit : *first_misfit;
        if (f->settings->calibrated && !f->channels.phases)
            share_diffusion(f);
        const double change = f->change = take_step(f);
        if (change < CONVERGED)
            break;
        f->choice.settled = f->choice.settled || change < SETTLED || step >= MAX_STEPS / 2;
    }
    return DOSI_OK;
}

static dosi_status run(fit *f, const dosi_data *data, dsi_bulk_report *report)
{
    DSI_TRY(prepare(f, data));
    DSI_TRY(iterate(f, &report->before));
    /* Phases alone, like amplitudes alone, show little but one combination of mua and D. */
    if (dsi_bulk_give_up_amplitudes(&f->problem, &f->choice)) {
        f->scattering = false;
        memset(f->problem.logs, 0,
               (size_t)(f->channels.wavelength_count * f->problem.count) * sizeof(double));
        memset(f->problem.columns, 0,
               (size_t)(f->channels.rows * f->problem.count) * sizeof(double));
        DSI_TRY(set_background(f));
        DSI_TRY(iterate(f, &(double){0}));
    }
    report->after = f->step->misfit;
    for (int64_t i = 0; i < f->channels.wavelength_count * f->problem.count; i++)
        report->change = fmax(report->change, fabs(f->problem.logs[i]));
    report->scattering = f->scattering;
    dsi_bulk_report_choice(&f->problem, &f->choice, report);
    report_deviations(f, report);
    const bool shared = f->forward == f->settings->model;
    if (!shared || !f->settings->rough || f->change >= CONVERGED)
        DSI_TRY(set_background(f));
    return shared || !f->settings->model
               ? DOSI_OK
               : dosi_forward_set_background(f->settings->model, f->background);
}

dosi_status dsi_bulk_fit(const dsi_bulk_settings *settings, const dosi_data *data,
                         dosi_background **fitted, dsi_bulk_report *report)
{
    fit f = {.settings = settings};
    *report =
        (dsi_bulk_report){.by_region = settings->by_region, .calibrated = settings->calibrated};
    const dosi_status status = run(&f, data, report);
    if (status == DOSI_OK)
        *fitted = f.background;
    else
        dosi_background_free(f.background);
    if (f.forward != settings->model)
        dosi_forward_free(f.forward);
    dosi_spectra_free(f.spectra);
    dosi_basis_free(f.regions);
    dosi_probe_free(f.channels.probe);
    dsi_pool_free(&f.pool);
    return status;
}

dosi_status dsi_bulk_predict(const dsi_bulk_settings *settings, const dsi_channels *channels,
                             double complex *values)
{
    dosi_forward *forward = NULL;
    DSI_TRY(dosi_forward_create(settings->mesh, channels->probe, settings->start, NULL, &forward));
    dsi_forward_allow_shortcuts(forward);
    dosi_status status = dosi_forward_set_threads(forward, settings->threads);
    if (status == DOSI_OK)
        status =
            dosi_forward_set_progress(forward, settings->progress.report, settings->progress.user);
    if (status == DOSI_OK)
        status = dsi_channels_predict(channels, forward, values);
    dosi_forward_free(forward);
    return status;
}
