#include "bulk/absolute.h"

#include "bulk/scattering.h"
#include "core/dense.h"
#include "forward/tissue.h"
#include "image/image.h"
#include "tissue/names.h"
#include "tissue/spectra.h"

#include <math.h>
#include <string.h>

/* The relative deviation of a coefficient: what all wavelengths share, what each has alone, and the
 * deviation of its power of the wavelength. */
typedef struct {
    double shared, own, tilt;
} doubt;

/* What the refractive index and the optodes' places cost a fit; the same with the mesh's error left
 * in, or with amplitudes that rest on a calibration; and what a guess has at each wavelength. */
static const doubt MODELLED = {0.03, 0.01, 0}, ROUGH = {0.1, 0.03, 0};
static const double GUESSED = 0.06;
/* The spectra misfit beyond so many deviations; an amount is open beyond this share of mua. */
static const double MISFITTING = 3, OPEN = 0.25;
/* Little tissue has a lower scatter power. */
static const double FLAT = 0.2;

enum {
    TOTAL, /* the maps that follow the chromophores' */
    SATURATION,
    AMPLITUDE,
    POWER,
    FURTHER_MAPS
};

typedef struct {
    dsi_pool pool;
    const dsi_absolute_problem *problem;
    int64_t elements, wavelengths, haemoglobin[2];
    int n;                     /* chromophores */
    double *spectra;           /* [wavelengths][n] */
    double *mua, *diffusion;   /* [wavelengths][elements] of the bulk */
    double **values, **errors; /* [n + FURTHER_MAPS] maps, or NULL for those that are not made */
    double *normal, *factor;   /* [n][n] */
    double *side, *amounts;    /* [n] */
    double *covariance;        /* [n][n] of the amounts, but for what all wavelengths share */
    double *whole;             /* [n][n] that of an element's whole amounts, but for the image's */
    dsi_power_law law;         /* of the bulk */
    /* Means over the body; `vague` is the share that has open amounts. */
    double misfit, vague, power, guess;
} work;

bool dsi_absolute_find_haemoglobin(const dosi_spectra *spectra, int64_t found[2])
{
    found[0] = found[1] = -1;
    for (int64_t k = spectra->count - 1; k >= 0; k--) {
        found[0] = dsi_name_in(dosi_spectra_name(spectra, k), DSI_OXY_NAMES) ? k : found[0];
        found[1] = dsi_name_in(dosi_spectra_name(spectra, k), DSI_DEOXY_NAMES) ? k : found[1];
    }
    return found[0] >= 0 && found[1] >= 0 &&
           strcmp(dosi_spectra_unit(spectra, found[0]), dosi_spectra_unit(spectra, found[1])) == 0;
}

static bool scattering_is_fitted(const dsi_absolute_problem *p)
{
    return p->fit && p->fit->scattering;
}

/* Of mua, or of D. Where only their ratio shows, the error of a guessed D is that of mua too. */
static doubt doubt_of(const work *w, int64_t element, bool diffusion)
{
    const dsi_absolute_problem *p = w->problem;
    const doubt guessed = {dsi_guessed_level_deviation(&w->law), GUESSED,
                           dsi_guessed_power_deviation(&w->law)};
    const bool fitted = scattering_is_fitted(p);
    const doubt least = !fitted ? guessed : p->channels->phases && p->prepared ? MODELLED : ROUGH;
    if (!p->fit || (diffusion && !fitted))
        return least;
    const double own =
        p->fit->deviations[p->fit->by_region ? p->regions->groups[element] : 0][diffusion];
    /* Calibrated amplitudes fit one factor of D for all wavelengths: its slope is a guess. */
    if (fitted && !p->channels->phases)
        return (doubt){hypot(least.shared, own), guessed.own, guessed.tilt};
    /* A fit that the image had to correct was biased by it, and may be so still. */
    const int64_t count = p->channels->wavelength_count;
    const double shift = p->shifts && p->channels->phases
                             ? dsi_norm(p->shifts + !diffusion * count, count) / sqrt((double)count)
                             : 0;
    return (doubt){hypot(least.shared, shift / 3), hypot(least.own, own), least.tilt};
}

/* The rows are nearly linear in the root of mua / D, so shifts are applied to those roots. */
static dosi_status read_bulk(work *w, int64_t q)
{
    const dsi_absolute_problem *p = w->problem;
    double *mua = w->mua + q * w->elements, *diffusion = w->diffusion + q * w->elements;
    DSI_TRY(dosi_background_evaluate(p->background, p->changes->mesh, p->channels->wavelengths[q],
                                     DOSI_SCATTER_DIFFUSION, mua, diffusion, w->elements));
    const double of_diffusion = p->shifts ? p->shifts[q] : 0,
                 of_mua = p->shifts ? p->shifts[w->wavelengths + q] : 0,
                 kept = p->channels->phases ? of_diffusion : 0;
    const double mua_root = fmax(1 + (of_mua - of_diffusion + kept) / 2, 0.5),
                 diffusion_root = fmax(1 - kept / 2, 0.5);
    for (int64_t e = 0; e < w->elements; e++) {
        mua[e] = fmax(mua[e] * mua_root * mua_root, 1e-9);
        diffusion[e] /= diffusion_root * diffusion_root;
    }
    return DOSI_OK;
}

/* The most of a chromophore that the absorption of an element has room for. */
static double room_for(const work *w, int64_t e, int k)
{
    double share = 1e-30;
    for (int64_t q = 0; q < w->wavelengths; q++)
        share = fmax(share, fabs(w->spectra[q * w->n + k]) / w->mua[q * w->elements + e]);
    return strcmp(dosi_spectra_unit(w->problem->spectra, k), "fraction") == 0 ? fmin(1 / share, 1)
                                                                              : 1 / share;
}

/* Each amount has a prior over its room, which decides what the wavelengths cannot. */
static void form_equations(work *w, int64_t e, double own)
{
    const int n = w->n;
    memset(w->normal, 0, (size_t)(n * n) * sizeof *w->normal);
    for (int k = 0; k < n; k++) {
        const double room = room_for(w, e, k);
        w->normal[k * (n + 1)] = 4 / (room * room);
        w->side[k] = 2 / room;
    }
    for (int64_t q = 0; q < w->wavelengths; q++) {
        const double mua = w->mua[q * w->elements + e], *spectrum = w->spectra + q * n;
        for (int k = 0; k < n; k++)
            dsi_axpy(spectrum[k] / (own * own * mua * mua), spectrum, w->normal + k * n, n);
        dsi_axpy(1 / (own * own * mua), spectrum, w->side, n);
    }
}

/* Holds at 0, one by one, the amounts that would be negative. */
static dosi_status solve_amounts(work *w)
{
    const int n = w->n;
    for (int held = 0, negative = 0; negative >= 0 && held <= n; held++) {
        memcpy(w->factor, w->normal, (size_t)(n * n) * sizeof *w->factor);
        memcpy(w->amounts, w->side, (size_t)n * sizeof *w->side);
        DSI_TRY(dsi_cholesky_factor(n, w->factor));
        dsi_cholesky_solve(n, w->factor, 1, w->amounts);
        for (int i = 0; held == 0 && i < n * n; i++)
            w->covariance[i] = i % (n + 1) == 0;
        if (held == 0)
            dsi_cholesky_solve(n, w->factor, n, w->covariance);
        for (negative = n - 1; negative >= 0 && w->amounts[negative] >= 0;)
            negative--;
        for (int k = 0; negative >= 0 && k < n; k++)
            w->normal[negative * n + k] = w->normal[k * n + negative] = k == negative;
        if (negative >= 0)
            w->side[negative] = 0;
    }
    return DOSI_OK;
}

/* How far a wrong power of the wavelength would move the amounts. It spoils the equations. */
static const double *tilt_amounts(work *w, int64_t e, doubt d)
{
    const int n = w->n;
    double *moved = w->factor;
    memset(w->side, 0, (size_t)n * sizeof *w->side);
    for (int64_t q = 0; w->wavelengths > 1 && q < w->wavelengths; q++)
        dsi_axpy(d.tilt *
                     (dsi_power_law_place(w->problem->channels->wavelengths[q]) - w->law.centre) /
                     (d.own * d.own * w->mua[q * w->elements + e]),
                 w->spectra + q * n, w->side, n);
    for (int k = 0; k < n; k++)
        moved[k] = dsi_dot(w->covariance + k * n, w->side, n);
    return moved;
}

/* Sets the amounts of the bulk, and their covariance, which grows with the spectra's misfit. */
static dosi_status fit_amounts(work *w, int64_t e, double *misfit, bool *open)
{
    const int n = w->n;
    const doubt d = doubt_of(w, e, false);
    form_equations(w, e, d.own);
    DSI_TRY(solve_amounts(w));
    double square = 0;
    for (int64_t q = 0; q < w->wavelengths; q++)
        square +=
            pow(dsi_dot(w->spectra + q * n, w->amounts, n) / w->mua[q * w->elements + e] - 1, 2);
    *misfit = sqrt(square / fmax((double)(w->wavelengths - n), 1)) / d.own;
    *open = false;
    for (int k = 0; k < n; k++)
        *open = *open || sqrt(w->covariance[k * (n + 1)]) > OPEN * room_for(w, e, k);
    const double *moved = tilt_amounts(w, e, d);
    for (int i = 0; i < n * n; i++)
        w->covariance[i] =
            w->covariance[i] * fmax(*misfit * *misfit, 1) + moved[i / n] * moved[i % n];
    return DOSI_OK;
}

/* The image was found in the bulk, so a relative error of that is one of the image too. */
static void put_amounts(work *w, int64_t e)
{
    const dsi_absolute_problem *p = w->problem;
    const int n = w->n;
    double bulk = 0, added = 0;
    for (int64_t q = 0; q < w->wavelengths; q++) {
        bulk += w->mua[q * w->elements + e];
        for (int k = 0; k < n; k++)
            added += w->spectra[q * n + k] * p->changes->components[k].values[e];
    }
    for (int k = 0; k < n; k++)
        w->values[k][e] = fmax(w->amounts[k] + p->changes->components[k].values[e], 0);
    const double growth = fmax(1 + added / bulk, 0), shared = doubt_of(w, e, false).shared;
    for (int i = 0; i < n * n; i++)
        w->whole[i] = growth * growth * w->covariance[i] +
                      shared * shared * w->values[i / n][e] * w->values[i % n][e];
    for (int k = 0; k < n; k++)
        w->errors[k][e] =
            hypot(sqrt(w->whole[k * (n + 1)]), p->deviations->components[k].values[e]);
}

static void put_haemoglobin(const work *w, int64_t e)
{
    const int64_t o = w->haemoglobin[0], r = w->haemoglobin[1];
    const dsi_component *of_image = w->problem->deviations->components;
    const double oxy = w->values[o][e], deoxy = w->values[r][e], total = oxy + deoxy;
    const double oo = pow(w->errors[o][e], 2), rr = pow(w->errors[r][e], 2),
                 both = w->whole[o * w->n + r] +
                        w->problem->correlations[e] * of_image[o].values[e] * of_image[r].values[e];
    const double spread =
        sqrt(fmax(deoxy * deoxy * oo + oxy * oxy * rr - 2 * oxy * deoxy * both, 0));
    w->values[w->n + TOTAL][e] = total;
    w->errors[w->n + TOTAL][e] = sqrt(fmax(oo + rr + 2 * both, 0));
    w->values[w->n + SATURATION][e] = total > 0 ? oxy / total : 0.5;
    w->errors[w->n + SATURATION][e] = total > 0 ? fmin(spread / (total * total), 0.5) : 0.5;
}

/* The image of the slope turns an element's power law about the middle wavelength. `factor` is that
 * of D there. */
static void turn_scattering(const work *w, int64_t e, double factor, double albedo)
{
    const dsi_absolute_problem *p = w->problem;
    const double *wavelengths = p->channels->wavelengths;
    const double lever = -dsi_slope_lever(w->wavelengths, wavelengths, wavelengths[0]),
                 middle = dsi_power_law_place(wavelengths[0]) + lever,
                 tilt = lever * p->changes->components[w->n + 1].values[e] / factor,
                 turn = atanh(dsi_clamp(tilt, -0.9, 0.9)) / (lever * albedo),
                 error = p->deviations->components[w->n + 1].values[e] / (factor * albedo);
    double *amplitude = &w->values[w->n + AMPLITUDE][e], *doubted = &w->errors[w->n + AMPLITUDE][e];
    const double relative = hypot(*doubted / *amplitude, middle * error);
    *amplitude *= exp(middle * turn);
    *doubted = *amplitude * relative;
    w->values[w->n + POWER][e] += turn;
    w->errors[w->n + POWER][e] = hypot(w->errors[w->n + POWER][e], error);
}

/* The bulk's power law, which the image of diffusion raises or lowers. */
static void put_scattering(const work *w, int64_t e)
{
    const dsi_absolute_problem *p = w->problem;
    const dsi_power_law *law = &w->law;
    const bool imaged = p->changes->count > w->n;
    const double factor = imaged ? fmax(1 + p->changes->components[w->n].values[e], 0.1) : 1,
                 of_image = imaged ? p->deviations->components[w->n].values[e] / factor : 0,
                 amplitude = exp(law->level + law->power * law->centre) *
                             fmax(1 + (1 / factor - 1) / law->albedo, 0.01);
    const doubt d = doubt_of(w, e, true);
    const double of_level = hypot(d.shared, d.own / sqrt((double)w->wavelengths)),
                 of_power = hypot(d.tilt, d.own / sqrt(law->span));
    w->values[w->n + AMPLITUDE][e] = amplitude;
    w->errors[w->n + AMPLITUDE][e] =
        amplitude * hypot(hypot(of_level, of_image), law->centre * of_power);
    if (w->wavelengths > 1) {
        w->values[w->n + POWER][e] = law->power;
        w->errors[w->n + POWER][e] = of_power;
    }
    if (p->changes->count > w->n + 1)
        turn_scattering(w, e, factor, law->albedo);
}

static dosi_status add_map(work *w, dosi_image *const images[2], int64_t map, const char *name,
                           const char *unit)
{
    /* A chromophore keeps its name, even if it is that of a further map. */
    for (int k = 0; map >= w->n && k < w->n; k++)
        if (dsi_same_name(name, dosi_spectra_name(w->problem->spectra, k)))
            return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                            "a chromophore is named '%s', as one of the absolute maps is", name);
    for (int i = 0; i < 2; i++) {
        dsi_component *component;
        DSI_TRY(dsi_image_need(images[i], name, &component));
        (i ? w->errors : w->values)[map] = component->values;
        DSI_TRY(dosi_image_set_unit(images[i], name, unit));
    }
    return DOSI_OK;
}

static dosi_status add_maps(work *w, dosi_image *const images[2])
{
    const dosi_spectra *spectra = w->problem->spectra;
    for (int k = 0; k < w->n; k++)
        DSI_TRY(
            add_map(w, images, k, dosi_spectra_name(spectra, k), dosi_spectra_unit(spectra, k)));
    if (dsi_absolute_find_haemoglobin(spectra, w->haemoglobin)) {
        DSI_TRY(
            add_map(w, images, w->n + TOTAL, "HbT", dosi_spectra_unit(spectra, w->haemoglobin[0])));
        DSI_TRY(add_map(w, images, w->n + SATURATION, "SO2", "fraction"));
    }
    DSI_TRY(add_map(w, images, w->n + AMPLITUDE, w->wavelengths > 1 ? "scatter_amplitude" : "musp",
                    "1/mm"));
    return w->wavelengths > 1 ? add_map(w, images, w->n + POWER, "scatter_power", "") : DOSI_OK;
}

static dosi_status prepare(work *w)
{
    const int n = w->n;
    w->spectra = DSI_NEW2(&w->pool, double, w->wavelengths, n);
    w->mua = DSI_NEW2(&w->pool, double, w->wavelengths, w->elements);
    w->diffusion = DSI_NEW2(&w->pool, double, w->wavelengths, w->elements);
    w->values = DSI_NEW(&w->pool, double *, n + FURTHER_MAPS);
    w->errors = DSI_NEW(&w->pool, double *, n + FURTHER_MAPS);
    double **const small[] = {&w->normal, &w->factor, &w->covariance,
                              &w->whole,  &w->side,   &w->amounts};
    for (size_t i = 0; i < sizeof small / sizeof small[0]; i++)
        *small[i] = DSI_NEW2(&w->pool, double, n, n);
    DSI_TRY(dsi_pool_check(&w->pool));
    for (int64_t q = 0; q < w->wavelengths; q++)
        DSI_TRY(read_bulk(w, q));
    return dosi_spectra_evaluate(w->problem->spectra, w->wavelengths,
                                 w->problem->channels->wavelengths, w->spectra, w->wavelengths * n);
}

static bool has_medium_of_last(const work *w, int64_t e)
{
    bool same = e > 0 && w->problem->regions->groups[e] == w->problem->regions->groups[e - 1];
    for (int64_t q = 0; same && q < w->wavelengths; q++)
        same = w->mua[q * w->elements + e] == w->mua[q * w->elements + e - 1] &&
               w->diffusion[q * w->elements + e] == w->diffusion[q * w->elements + e - 1];
    return same;
}

static dosi_status fill(work *w, dosi_image *const images[2])
{
    const dsi_absolute_problem *p = w->problem;
    DSI_TRY(prepare(w));
    DSI_TRY(add_maps(w, images));
    const double *sizes = p->changes->mesh->sizes;
    double whole = 0, misfit = 0;
    bool open = false;
    for (int64_t e = 0; e < w->elements; e++)
        whole += sizes[e];
    for (int64_t e = 0; e < w->elements; e++) {
        if (!has_medium_of_last(w, e)) {
            w->law = dsi_power_law_fit(w->wavelengths, p->channels->wavelengths, w->mua + e,
                                       w->diffusion + e, w->elements);
            DSI_TRY(fit_amounts(w, e, &misfit, &open));
        }
        put_amounts(w, e);
        if (w->values[w->n + TOTAL])
            put_haemoglobin(w, e);
        put_scattering(w, e);
        w->power += w->law.power * sizes[e] / whole;
        w->guess += dsi_guessed_level_deviation(&w->law) * sizes[e] / whole;
        w->misfit += misfit * sizes[e] / whole;
        w->vague += open * sizes[e] / whole;
    }
    return DOSI_OK;
}

static void report(const work *w)
{
    const dsi_absolute_problem *p = w->problem;
    if (!p->fit)
        dsi_log(DOSI_LOG_WARNING,
                "the background was not fitted, so absolute values rest on the one given; their "
                "errors take it to be a guess, good to a factor of %.2g",
                1 + w->guess);
    else if (!scattering_is_fitted(p))
        dsi_log(DOSI_LOG_WARNING,
                "%s cannot tell absorption from scattering, so musp is the one "
                "given, and amounts are too %s by the factor that it is too high; their errors "
                "take it to be a guess, good to a factor of %.2g",
                p->channels->phases ? "phases alone" : "uncalibrated amplitudes",
                p->channels->phases ? "high" : "low", 1 + w->guess);
    else if (!p->channels->phases)
        dsi_log(DOSI_LOG_WARNING, "amplitudes alone tell absorption from scattering only weakly, "
                                  "so errors are wide, and the scatter power is the one given");
    else if (!p->prepared)
        dsi_log(DOSI_LOG_WARNING,
                "absolute values are rough, as the run was not prepared for them");
    if (p->fit && !p->channels->phases && w->wavelengths > 1 && w->power < FLAT)
        dsi_log(DOSI_LOG_WARNING,
                "the given musp hardly falls with the wavelength, as that of tissue does by a "
                "power near 1, so the shares of the chromophores, such as SO2, may be well off");
    if (w->vague > 0.5)
        dsi_log(DOSI_LOG_WARNING,
                "the data cannot fix every amount of the bulk, so some errors are wide: that needs "
                "more wavelengths, more distances for each optode, or a calibration");
    if (w->misfit > MISFITTING)
        dsi_log(DOSI_LOG_WARNING,
                "the spectra misfit the bulk absorption by %.2g times its error, which widens that "
                "of the amounts: a chromophore such as water may be missing, or the wavelengths%s "
                "wrong",
                w->misfit, scattering_is_fitted(p) ? "" : " or musp");
    if (p->fit && p->channels->phases && w->power < -0.3)
        dsi_log(DOSI_LOG_WARNING,
                "scattering rises with the wavelength, by the power %.2g, as in no tissue: are the "
                "wavelengths' labels in the right order?",
                -w->power);
}

dosi_status dsi_absolute_fill(const dsi_absolute_problem *problem, dosi_image *values,
                              dosi_image *deviations)
{
    work w = {.problem = problem,
              .elements = problem->changes->mesh->element_count,
              .wavelengths = problem->channels->wavelength_count,
              .n = (int)problem->spectra->count};
    const dosi_status status = fill(&w, (dosi_image *[]){values, deviations});
    if (status == DOSI_OK)
        report(&w);
    dsi_pool_free(&w.pool);
    return status;
}
