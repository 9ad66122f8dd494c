#include "tissue/spectra.h"

#include "core/check.h"
#include "tissue/names.h"

#include <dosi/image.h>

#include <inttypes.h>
#include <stdlib.h>

dosi_status dsi_check_wavelengths(int64_t count, const double *wavelengths)
{
    DSI_TRY(dsi_check_range("the number of wavelengths", count, 0, INT32_MAX));
    DSI_TRY(dsi_check_values("wavelengths", wavelengths, count, count));
    for (int64_t i = 0; i < count; i++)
        if (wavelengths[i] <= 0)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                            "wavelengths[%" PRId64 "] is %g, but must be positive", i,
                            wavelengths[i]);
    return DOSI_OK;
}

dosi_status dosi_spectra_create(dosi_spectra **spectra)
{
    DSI_NEED_OUT(spectra);
    *spectra = dsi_object_alloc(sizeof **spectra);
    return *spectra ? DOSI_OK : DOSI_ERROR_MEMORY;
}

dosi_status dosi_spectra_copy(const dosi_spectra *spectra, dosi_spectra **copy)
{
    DSI_NEED_OUT(copy);
    DSI_NEED(spectra);
    dosi_spectra *made;
    dosi_status status = dosi_spectra_create(&made);
    for (int64_t k = 0; k < spectra->count && status == DOSI_OK; k++) {
        const dsi_chromophore *c = &spectra->chromophores[k];
        status = dsi_spectra_append(made, c->name, c->unit, c->count, c->samples);
    }
    if (status == DOSI_OK)
        *copy = made;
    else
        dosi_spectra_free(made);
    return status;
}

void dosi_spectra_free(dosi_spectra *spectra)
{
    if (spectra)
        dsi_pool_free(&spectra->pool);
}

int64_t dosi_spectra_find(const dosi_spectra *spectra, const char *name)
{
    for (int64_t k = 0; spectra && name && k < spectra->count; k++)
        if (dsi_same_name(spectra->chromophores[k].name, name))
            return k;
    return -1;
}

dosi_status dsi_spectra_append(dosi_spectra *spectra, const char *name, const char *unit,
                               int64_t count, const dsi_sample *samples)
{
    DSI_TRY(dsi_check_name(name));
    if (dsi_same_name(name, DOSI_DIFFUSION))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the name '%s' is taken: it is no chromophore", name);
    if (dosi_spectra_find(spectra, name) >= 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "there is already a chromophore named '%s'", name);
    DSI_TRY(
        dsi_check_range("the number of chromophores", spectra->count + 1, 1, DSI_MAX_COMPONENTS));
    dsi_pool *pool = &spectra->pool;
    dsi_chromophore *all =
        dsi_pool_grow(pool, spectra->chromophores, spectra->count + 1, sizeof *all);
    DSI_TRY(dsi_pool_check(pool));
    spectra->chromophores = all;
    all[spectra->count] = (dsi_chromophore){.name = dsi_pool_string(pool, name),
                                            .unit = dsi_pool_string(pool, unit),
                                            .count = count,
                                            .samples = DSI_COPY(pool, dsi_sample, samples, count)};
    DSI_TRY(dsi_pool_check(pool));
    spectra->count++;
    return DOSI_OK;
}

static int compare_samples(const void *left, const void *right)
{
    const dsi_sample *a = left, *b = right;
    return (a->wavelength > b->wavelength) - (a->wavelength < b->wavelength);
}

static dosi_status sort_samples(const char *name, int64_t count, dsi_sample *samples)
{
    qsort(samples, (size_t)count, sizeof *samples, compare_samples);
    for (int64_t i = 1; i < count; i++)
        if (dsi_same_wavelength(samples[i - 1].wavelength, samples[i].wavelength))
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the spectrum of %s has wavelength %g twice", name,
                            samples[i].wavelength);
    return DOSI_OK;
}

dosi_status dosi_spectra_add_table(dosi_spectra *spectra, const char *name, int64_t count,
                                   const double *wavelengths, const double *absorption)
{
    DSI_NEED(spectra);
    DSI_NEED(name);
    DSI_TRY(dsi_check_range("count", count, 1, INT32_MAX));
    DSI_TRY(dsi_check_wavelengths(count, wavelengths));
    DSI_TRY(dsi_check_values("absorption", absorption, count, count));
    dsi_pool pool = {0};
    dsi_sample *samples = DSI_NEW(&pool, dsi_sample, count);
    DSI_TRY(dsi_pool_check(&pool));
    for (int64_t i = 0; i < count; i++)
        samples[i] = (dsi_sample){wavelengths[i], absorption[i]};
    dosi_status status = sort_samples(name, count, samples);
    if (status == DOSI_OK)
        status = dsi_spectra_append(spectra, name, "", count, samples);
    dsi_pool_free(&pool);
    return status;
}

int64_t dosi_spectra_chromophore_count(const dosi_spectra *spectra)
{
    return spectra ? spectra->count : -1;
}

static bool holds(const dosi_spectra *spectra, int64_t chromophore)
{
    return spectra && chromophore >= 0 && chromophore < spectra->count;
}

const char *dosi_spectra_name(const dosi_spectra *spectra, int64_t chromophore)
{
    return holds(spectra, chromophore) ? spectra->chromophores[chromophore].name : NULL;
}

const char *dosi_spectra_unit(const dosi_spectra *spectra, int64_t chromophore)
{
    return holds(spectra, chromophore) ? spectra->chromophores[chromophore].unit : NULL;
}

dosi_status dosi_spectra_set_unit(dosi_spectra *spectra, int64_t chromophore, const char *unit)
{
    DSI_NEED(spectra);
    DSI_TRY(dsi_check_range("chromophore", chromophore, 0, spectra->count - 1));
    return dsi_set_unit(&spectra->pool, &spectra->chromophores[chromophore].unit, unit);
}

double dsi_chromophore_at(const dsi_chromophore *chromophore, double wavelength)
{
    const dsi_sample *below = chromophore->samples, *above = below + chromophore->count - 1;
    while (above - below > 1) {
        const dsi_sample *middle = below + (above - below) / 2;
        if (middle->wavelength <= wavelength)
            below = middle;
        else
            above = middle;
    }
    if (dsi_same_wavelength(wavelength, below->wavelength))
        return below->absorption;
    if (dsi_same_wavelength(wavelength, above->wavelength))
        return above->absorption;
    if (wavelength < below->wavelength || wavelength > above->wavelength)
        return NAN;
    const double t = (wavelength - below->wavelength) / (above->wavelength - below->wavelength);
    return (1 - t) * below->absorption + t * above->absorption;
}

/* The end of a message about a wavelength that a spectrum does not cover. */
static const char *unit_hint(const dsi_chromophore *c, double wavelength)
{
    if (!isnan(dsi_chromophore_at(c, 1e3 * wavelength)))
        return " nm: wavelengths are in nm, and this one seems to be in um";
    if (!isnan(dsi_chromophore_at(c, 1e9 * wavelength)))
        return " nm: wavelengths are in nm, and this one seems to be in m";
    if (!isnan(dsi_chromophore_at(c, 1e-3 * wavelength)))
        return ": wavelengths are in nm, and those of the spectrum seem to be in um";
    return " nm";
}

dosi_status dosi_spectra_evaluate(const dosi_spectra *spectra, int64_t count,
                                  const double *wavelengths, double *absorption, int64_t length)
{
    DSI_NEED(spectra);
    DSI_TRY(dsi_check_wavelengths(count, wavelengths));
    DSI_TRY(dsi_check_length("absorption", absorption, length, count * spectra->count));
    for (int64_t q = 0; q < count; q++)
        for (int64_t k = 0; k < spectra->count; k++) {
            const dsi_chromophore *c = &spectra->chromophores[k];
            const double value = dsi_chromophore_at(c, wavelengths[q]);
            if (isnan(value))
                return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                                "wavelength %.8g is outside the spectrum of %s, which covers "
                                "%.8g to %.8g%s",
                                wavelengths[q], c->name, c->samples[0].wavelength,
                                c->samples[c->count - 1].wavelength, unit_hint(c, wavelengths[q]));
            absorption[q * spectra->count + k] = value;
        }
    return DOSI_OK;
}

dosi_status dsi_spectra_matrix(const dosi_spectra *spectra, int64_t count,
                               const double *wavelengths, dsi_pool *pool, double **matrix)
{
    DSI_TRY(dsi_check_wavelengths(count, wavelengths));
    *matrix = DSI_NEW2(pool, double, count, spectra->count);
    DSI_TRY(dsi_pool_check(pool));
    return dosi_spectra_evaluate(spectra, count, wavelengths, *matrix, count * spectra->count);
}

dosi_status dosi_spectra_power_law(double amplitude, double reference, double power, int64_t count,
                                   const double *wavelengths, double *values)
{
    DSI_TRY(dsi_check_positive("amplitude", amplitude));
    DSI_TRY(dsi_check_positive("the reference wavelength", reference));
    DSI_TRY(dsi_check_values("power", &power, 1, 1));
    DSI_TRY(dsi_check_wavelengths(count, wavelengths));
    DSI_TRY(dsi_check_length("values", values, count, count));
    for (int64_t q = 0; q < count; q++)
        values[q] = amplitude * pow(wavelengths[q] / reference, -power);
    return dsi_check_values("the power law's values", values, count, count);
}
