#include "bulk/choice.h"

#include <math.h>

static const unsigned CANDIDATES[DSI_BULK_CANDIDATES] = {
    DSI_COUPLING,
    DSI_COUPLING | DSI_OWN_GAINS,
    DSI_COUPLING | DSI_OWN_GAINS | DSI_OWN_DELAYS,
    DSI_COUPLING | DSI_OWN_GAINS | DSI_OWN_DELAYS | DSI_OWN_PHASES,
    DSI_OWN_GAINS,
    DSI_OWN_GAINS | DSI_OWN_DELAYS};

/* A misfit above the first is not noise. A mesh or an inclusion can leave the others, in log
 * amplitude and in lag. */
static const double POOR_MISFIT = 0.15, SLIGHT_MISFIT[] = {0.02, 0.04};
/* At one frequency. Amplitudes are given up beyond the first misfit. Gains that rise with distance
 * may leave only the second, as a coarse mesh can, but they also pass for clearer tissue. So that
 * misfit earns a warning if mua / D fell by the third number, and is given up beyond the last. */
static const double WILD_MISFIT = 0.35, UNEVEN_MISFIT = 0.08, CLEARER = 3, FAR_CLEARER = 15;
/* Two fits disagree beyond so many deviations, or with the model's error of the second number. */
static const double DISAGREEING = 3, MODEL_ERROR = 0.01;
/* The deviation of the logs beyond which a fit has not fixed them. */
static const double OPEN = 0.15;

void dsi_bulk_choice_start(dsi_pool *pool, const dsi_bulk_problem *problem, bool deconvolved,
                           dsi_bulk_choice *choice)
{
    const bool swept = dsi_channels_swept(problem->channels);
    *choice = (dsi_bulk_choice){.count = swept ? DSI_BULK_CANDIDATES : 1,
                                .flat = deconvolved || problem->calibrated};
    for (int i = 0; i < choice->count; i++)
        choice->steps[i] = dsi_bulk_step_create(pool, problem, CANDIDATES[i]);
}

static bool disagree(const dsi_bulk_problem *problem, const dsi_bulk_step *step,
                     const dsi_bulk_step *freer)
{
    const int64_t count = problem->channels->wavelength_count * problem->count;
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += pow(step->change[i] - freer->change[i], 2) /
               (freer->variances[i] + MODEL_ERROR * MODEL_ERROR);
    return sum > DISAGREEING * DISAGREEING * (double)count;
}

/* Whether a part's misfit, of at least `least`, is mostly gone in the freer step. */
static bool explains(const dsi_bulk_step *step, const dsi_bulk_step *freer, int part, double least)
{
    return step->spreads[part] > least && !(freer->spreads[part] > step->spreads[part] / 2);
}

static bool is_contradicted(const dsi_bulk_problem *problem, const dsi_bulk_choice *choice,
                            const dsi_bulk_step *step)
{
    for (const dsi_bulk_step *freer = choice->steps; freer < choice->steps + choice->count;
         freer++) {
        if (freer == step || (freer->gains & step->gains) != step->gains)
            continue;
        const bool differs = disagree(problem, step, freer);
        for (int part = 0; part < 2; part++)
            if (explains(step, freer, part, differs ? SLIGHT_MISFIT[part] : POOR_MISFIT))
                return true;
    }
    return false;
}

/* Among those that allow for an instrument response, or among all. */
static int surest(const dsi_bulk_problem *problem, const dsi_bulk_choice *choice, bool among_all)
{
    int best = 0;
    double least = INFINITY;
    for (int i = 0; i < choice->count; i++) {
        const dsi_bulk_step *step = &choice->steps[i];
        const double deviation = dsi_bulk_step_deviation(problem, step);
        if ((among_all || (step->gains & DSI_COUPLING)) && deviation < least &&
            !is_contradicted(problem, choice, step)) {
            best = i;
            least = deviation;
        }
    }
    return best;
}

dosi_status dsi_bulk_choose(const dsi_bulk_problem *problem, dsi_bulk_choice *choice,
                            dsi_bulk_step **step)
{
    for (int i = 0; i < choice->count; i++)
        if (!choice->settled || i == choice->chosen)
            DSI_TRY(dsi_bulk_step_find(problem, &choice->steps[i]));
    if (!choice->settled) {
        choice->chosen = surest(problem, choice, choice->flat);
        if (dsi_bulk_step_deviation(problem, &choice->steps[choice->chosen]) > OPEN)
            choice->chosen = surest(problem, choice, true);
    }
    *step = &choice->steps[choice->chosen];
    return DOSI_OK;
}

/* Whether the amplitudes at one frequency misfit by `least`, and far more than the lags. */
static bool is_uneven(const dsi_bulk_choice *choice, double least)
{
    const double *spreads = choice->steps->spreads;
    return choice->count == 1 && spreads[0] > least && spreads[0] > 2 * spreads[1];
}

/* The factor by which the fit has lowered mua / D. */
static double clearing(const dsi_bulk_problem *problem)
{
    const int64_t count = problem->channels->wavelength_count * problem->count;
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += i % 2 ? problem->logs[i] : -problem->logs[i];
    return exp(2 * sum / (double)count);
}

bool dsi_bulk_give_up_amplitudes(const dsi_bulk_problem *problem, dsi_bulk_choice *choice)
{
    dsi_bulk_step *step = choice->steps;
    if (!is_uneven(choice, clearing(problem) > FAR_CLEARER ? UNEVEN_MISFIT : WILD_MISFIT))
        return false;
    step->gains |= DSI_OWN_GAINS;
    return true;
}

void dsi_bulk_report_choice(const dsi_bulk_problem *problem, const dsi_bulk_choice *choice,
                            dsi_bulk_report *report)
{
    const dsi_bulk_step *chosen = &choice->steps[choice->chosen];
    /* Lesser errors of each channel may be the mesh's, or an inclusion's. */
    const bool gains = choice->count == 1 || explains(choice->steps, chosen, 0, POOR_MISFIT / 2),
               lags = explains(choice->steps, chosen, 1, POOR_MISFIT / 2);
    report->gains = chosen->gains;
    report->own = chosen->gains & ((gains || lags ? DSI_OWN_GAINS : 0U) |
                                   (lags ? DSI_OWN_DELAYS | DSI_OWN_PHASES : 0U));
    report->uneven = is_uneven(choice, UNEVEN_MISFIT) && clearing(problem) > CLEARER;
    report->presumed = !(chosen->gains & DSI_COUPLING) && !choice->flat;
    report->deviation = choice->count > 1 ? dsi_bulk_step_deviation(problem, chosen) : 0;
}

void dsi_bulk_judge(const dsi_bulk_report *report)
{
    if (report->own && !report->scattering)
        dsi_log(DOSI_LOG_WARNING,
                "each channel seems to have a gain of its own, so only the phases were fitted. At "
                "one frequency they cannot tell absorption from scattering: musp is the one given, "
                "and mua is off by about the factor that it is. That needs several frequencies, or "
                "a calibration");
    else if (report->own)
        dsi_log(DOSI_LOG_INFO,
                "each channel has a gain%s of its own, so the background rests on the change with "
                "frequency, which fixes it to about %.1f %%",
                report->own & DSI_OWN_DELAYS ? " and a delay" : "", 100 * report->deviation);
    if (report->uneven && report->after <= POOR_MISFIT)
        dsi_log(DOSI_LOG_WARNING,
                "the fitted background misfits the amplitudes far more than the phases. If "
                "channels have gains of their own, as behind attenuators, it is far off: that "
                "needs several frequencies, or a calibration");
    if (report->presumed)
        dsi_log(DOSI_LOG_WARNING,
                "the distances are too few to tell the tissue from the instrument's response, so "
                "the fit takes that to be instant: if it is not, deconvolve the scan");
    if (report->deviation > OPEN)
        dsi_log(DOSI_LOG_WARNING,
                "the scan fixes the background only to about %.0f %%: that needs more distances, a "
                "finer mesh, or "
                "higher frequencies",
                100 * report->deviation);
    if (report->after > POOR_MISFIT)
        dsi_log(
            DOSI_LOG_WARNING,
            "the fitted background still misfits the scan by %.0f %%, and may be far off: check "
            "the mesh, the optodes, the units, the frequency, that phases are lags in degrees, "
            "and that channels have no gains of their own",
            100 * report->after);
}
