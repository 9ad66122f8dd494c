#include "recon/report.h"

#include "core/dense.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum {
    OPTODES_NAMED = 4
};

/* A misfit is far from 1 beyond this factor either way. */
static const double FAR = 2.5;
/* The gain in evidence under which a change is doubtful: odds of 20 to 1. */
static const double DOUBTFUL = 3;
/* A share of the signal, or of the image, that is worth a warning. */
static const double NOTABLE = 0.3;
/* Living tissue in the near infrared, generously: 1/mm. */
static const double LEAST_MUA = 0.001, MOST_MUA = 0.2, LEAST_MUSP = 0.1, MOST_MUSP = 5;

static dosi_status check_light(const dosi_data *data, const char *what, bool born)
{
    int64_t negative = 0, drowned = 0;
    for (int64_t i = 0; data && i < data->count; i++) {
        negative += data->columns[DOSI_AMPLITUDE][i] < 0;
        drowned += data->columns[DOSI_SIGMA] &&
                   data->columns[DOSI_SIGMA][i] > data->columns[DOSI_AMPLITUDE][i];
    }
    if (data && 2 * negative > data->count)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "%" PRId64 " of the %" PRId64
                        " amplitudes of the %s are negative: are they logarithms, decibels or "
                        "differences? They must be in proportion to the light",
                        negative, data->count, what);
    if (data && 2 * drowned > data->count && !born)
        dsi_log(DOSI_LOG_WARNING,
                "sigma exceeds the amplitude in %" PRId64 " of the %" PRId64
                " channels of the %s: it must be in the amplitude's unit, not relative to it",
                drowned, data->count, what);
    return DOSI_OK;
}

dosi_status dsi_report_inputs(const dsi_request *request, const dosi_data *data)
{
    const bool born = request->settings.approximation == DOSI_BORN;
    DSI_TRY(check_light(data, "data", born));
    return check_light(request->reference, "reference", born);
}

static bool is_near_infrared(const dsi_channels *channels)
{
    return channels->wavelengths[0] >= 600 &&
           channels->wavelengths[channels->wavelength_count - 1] <= 1100;
}

static double mean_mua(const dsi_unknowns *u)
{
    double sum = 0;
    for (int64_t i = 0; i < u->wavelengths * u->groups; i++)
        sum += u->absorption[i];
    return sum / (double)(u->wavelengths * u->groups);
}

void dsi_report_scan(const dsi_setup *setup, const dosi_data *data)
{
    const dsi_scan *scan = setup->scan;
    const dsi_channels *channels = &scan->channels;
    int64_t unmodelled = 0;
    for (int64_t i = 0; i < channels->count; i++)
        unmodelled += scan->baseline[i] == 0;
    if (unmodelled > 0)
        dsi_log(DOSI_LOG_WARNING,
                "the mesh is too coarse to model %" PRId64 " of the channels, which were left out",
                unmodelled);
    if (2 * channels->count < data->count)
        dsi_log(DOSI_LOG_WARNING,
                "only %" PRId64 " of the %" PRId64
                " channels are used: the others are NaN, not positive or not linked, in the data "
                "or in the reference",
                channels->count, data->count);
    const double mua = mean_mua(setup->unknowns), musp = 1 / (3 * setup->unknowns->diffusion) - mua;
    if (is_near_infrared(channels) &&
        !(mua >= LEAST_MUA && mua <= MOST_MUA && musp >= LEAST_MUSP && musp <= MOST_MUSP))
        dsi_log(DOSI_LOG_WARNING,
                "the %sbackground, with mua %.2g/mm and musp %.2g/mm, is unlike tissue, and "
                "amounts scale with it: is it mus in place of musp, or are values in 1/cm or "
                "lengths not in mm?",
                scan->background_fitted ? "fitted " : "", mua, musp);
}

bool dsi_report_is_wild(const dsi_setup *setup, const dsi_solution *solution, int64_t channel)
{
    const int parts = setup->scan->channels.parts;
    return solution->errors.wild[channel * parts] +
               solution->errors.wild[(channel + 1) * parts - 1] >
           0;
}

double dsi_report_misfit(const dsi_setup *setup, const dsi_solution *solution,
                         const int64_t *places)
{
    const dsi_scan *scan = setup->scan;
    double sum = 0, count = 0;
    for (int64_t row = 0; row < scan->channels.rows; row++) {
        const int64_t channel = row / scan->channels.parts;
        if (scan->absent[row] || (places && places[channel] < 0) ||
            dsi_report_is_wild(setup, solution, channel))
            continue;
        sum +=
            pow(solution->errors.residual[row] /
                    dsi_terms_noise(&solution->linear->terms, &solution->errors, scan, row, true),
                2);
        count++;
    }
    return sqrt(sum / fmax(count, 1));
}

static void name_lone_optodes(const dsi_setup *setup, const dsi_solution *solution)
{
    const dsi_terms *terms = &solution->linear->terms;
    int named = 0;
    for (int t = terms->model.term_count - 1; t >= 0; t--) {
        const dsi_error_term *term = &terms->model.terms[t];
        for (int64_t j = term->first; term->kind == DSI_RARE && j < term->first + term->count;
             j++) {
            const dsi_gain *gain = &terms->gains[j];
            const double amount = solution->errors.amounts[j];
            if (solution->errors.columns[j] > 0 && named++ < OPTODES_NAMED)
                dsi_log(DOSI_LOG_WARNING,
                        "the coupling of %s %" PRId32
                        " alone has changed%s, by %+.1f %s; the image allows for that",
                        dsi_optode_word(gain->kind),
                        setup->scan->channels.probe->optodes[gain->kind][gain->optode].id,
                        gain->band < 0 ? "" : " at some wavelength",
                        gain->part ? amount * 180 / M_PI : 100 * expm1(amount),
                        gain->part ? "degrees" : "%");
        }
    }
    if (named > OPTODES_NAMED)
        dsi_log(DOSI_LOG_WARNING, "it allows for %d more such changes", named - OPTODES_NAMED);
}

static void report_errors(const dsi_setup *setup, const dsi_solution *solution)
{
    const dsi_scan *scan = setup->scan;
    const dsi_terms *terms = &solution->linear->terms;
    int64_t wild = 0;
    for (int64_t i = 0; i < scan->channels.count; i++)
        wild += dsi_report_is_wild(setup, solution, i);
    if (wild > 0)
        dsi_log(DOSI_LOG_WARNING,
                "%" PRId64 " of %" PRId64
                " channels are far from what the others imply, and were down-weighted",
                wild, scan->channels.count);
    name_lone_optodes(setup, solution);
    if (dsi_terms_effect(terms, &solution->errors, scan, DSI_GAINS) > 0)
        dsi_log(DOSI_LOG_INFO, "estimated the coupling of each optode with the image");
    if (dsi_terms_effect(terms, &solution->errors, scan, DSI_DRIFT) > 0)
        dsi_log(DOSI_LOG_INFO,
                "estimated a drift of all channels at each wavelength with the image");
    const double pairs = dsi_terms_effect(terms, &solution->errors, scan, DSI_PAIRS);
    /* A mesh that has been moved is expected to err by some percent. */
    if (pairs > (setup->unknowns->shape_count > 0 ? NOTABLE / 3 : 0))
        dsi_log(pairs > NOTABLE / 10 ? DOSI_LOG_WARNING : DOSI_LOG_INFO,
                "the model misfits each pair of optodes by about %.1f %% at all wavelengths alike, "
                "which hides weak features: the surface, the optodes' places or the calibration "
                "may be wrong",
                100 * pairs);
    const double places = dsi_terms_effect(terms, &solution->errors, scan, DSI_PLACES);
    if (places > NOTABLE / 100)
        dsi_log(places > NOTABLE / 10 ? DOSI_LOG_WARNING : DOSI_LOG_INFO,
                "the optodes seem to %s, which changes the channels by about %.1f %%: that is "
                "allowed for, but doubt small features under them",
                scan->referenced ? "have moved between the scans" : "lie off their given places",
                100 * places);
    /* A fitted background has a warning of its own. */
    if (terms->departure > NOTABLE / 2 && !scan->background_fitted)
        dsi_log(DOSI_LOG_WARNING,
                "the reference departs from the model by about %.0f %%, gains aside, so the image "
                "has less detail and its amounts may be off: the background may be uneven, the "
                "surface wrong, or light may leak into the long channels",
                100 * terms->departure);
    const double misfit = dsi_report_misfit(setup, solution, NULL);
    if (misfit > FAR)
        dsi_log(
            DOSI_LOG_WARNING,
            "the model misfits the data by %.3g times their noise: sigma may be too small (is it a "
            "variance?), or the wavelengths, the spectra, the surface or the background wrong",
            misfit);
    if (misfit < 1 / FAR && scan->sigmas)
        dsi_log(DOSI_LOG_WARNING,
                "the misfit is only %.2g times the noise: sigma is too large, or is relative, and "
                "may hide features",
                misfit);
    if (!scan->sigmas && scan->channels.rows < 100)
        dsi_log(DOSI_LOG_WARNING,
                "%" PRId64
                " channels are too few to tell their noise well from a change: give sigma",
                scan->channels.count);
}

/* The largest rise of mua at any wavelength. */
static double highest_mua(const dsi_unknowns *u, const double *x)
{
    double highest = 0;
    for (int64_t q = 0; q < u->wavelengths; q += (u->wavelengths + 3) / 4) {
        for (int64_t g = 0; g < u->groups; g++) {
            double change = 0;
            for (int64_t k = 0; k < u->chromophores; k++)
                change += u->spectra[q * u->chromophores + k] * x[k * u->groups + g];
            highest = change > highest ? change : highest;
        }
    }
    return highest;
}

static void report_image(const dsi_setup *setup, const dsi_solution *solution)
{
    const dsi_unknowns *u = setup->unknowns;
    const dsi_request *request = setup->request;
    for (int64_t k = 0; k < u->chromophores + request->settings.diffusion; k++) {
        bool empty = true;
        for (int64_t g = 0; empty && g < u->groups; g++)
            empty = solution->point.x[k * u->groups + g] == 0 ||
                    (u->zones && u->zones[g] == DSI_ZONE_SMOOTH);
        if (empty || !solution->changed)
            dsi_log(
                DOSI_LOG_WARNING,
                "the data show no change of %s that stands out from the noise, so its image is %s",
                dsi_component_name(request, k), empty ? "zero" : "within the noise");
    }
    if (solution->changed && solution->fit && solution->fit->gain < DOUBTFUL)
        dsi_log(DOSI_LOG_WARNING,
                "the change is doubtful: these data are only %.1f times as likely with it as with "
                "none, so take the image as where a change would be",
                exp(solution->fit->gain));
    if (solution->strain > NOTABLE)
        dsi_log(DOSI_LOG_WARNING,
                "the data show a change that the bounds forbid, such as a fall where only rises "
                "are allowed, so the image is false: are the data and the reference exchanged?");
    if (solution->unphysical > NOTABLE)
        dsi_log(
            DOSI_LOG_WARNING,
            "the data call for less than no absorption, which is unlike any tissue: the reference "
            "may not be of this body, or the background or the wavelengths may be wrong");
    const double highest = highest_mua(u, solution->point.x);
    if (is_near_infrared(&setup->scan->channels) && highest > MOST_MUA)
        dsi_log(DOSI_LOG_WARNING,
                "mua rises by up to %.2g/mm, which is unlike any tissue but a large vessel: check "
                "the reference, the optodes' places and the units",
                highest);
}

void dsi_report_outcome(const dsi_setup *setup, const dsi_outcome *outcome)
{
    report_errors(setup, outcome->solution);
    report_image(setup, outcome->solution);
    if (outcome->unfinished)
        dsi_log(DOSI_LOG_WARNING,
                "the data change too much for %s: relinearise %sfor the right amounts",
                outcome->steps ? "the steps that were taken" : "one linear step",
                outcome->steps ? "further " : "");
    if (outcome->solution->stop_reason == DOSI_STOP_ITERATIONS &&
        setup->request->settings.solver != DOSI_SOLVER_GIST_PAPER)
        dsi_log(DOSI_LOG_WARNING, "the solver stopped at its limit of iterations");
}
