/* From bulk coefficients at several wavelengths to amounts and a law of scattering. */
#include "core/check.h"
#include "core/dense.h"
#include "tissue/gram.h"

#include <dosi/derived.h>
#include <dosi/incoherence.h>

/* Keeps the normal equations definite where spectra coincide. */
#define RIDGE 1e-13

/* Least squares with no negative unknown, by the active sets of Lawson and Hanson. */
typedef struct {
    int n;
    const double *gram;
    double *side, *x, *trial, *factor;
    bool *free;
} problem;

/* The best `trial` in which only the free unknowns are not 0. */
static dosi_status solve_free(const problem *p)
{
    const int n = p->n;
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++)
            p->factor[i * n + j] = p->free[i] && p->free[j] ? p->gram[i * n + j] : 0;
        p->factor[i * n + i] += p->free[i] ? RIDGE : 1;
        p->trial[i] = p->free[i] ? p->side[i] : 0;
    }
    DSI_TRY(dsi_cholesky_factor(n, p->factor));
    dsi_cholesky_solve(n, p->factor, 1, p->trial);
    return DOSI_OK;
}

/* Moves towards the trial. False if an unknown reached 0 on the way, and is no longer free. */
static bool advance(const problem *p)
{
    double step = 1;
    int blocking = -1;
    for (int i = 0; i < p->n; i++)
        if (p->trial[i] < 0 && p->x[i] <= step * (p->x[i] - p->trial[i])) {
            step = p->x[i] / (p->x[i] - p->trial[i]);
            blocking = i;
        }
    for (int i = 0; i < p->n; i++)
        p->x[i] = i == blocking ? 0 : fmax(0, p->x[i] + step * (p->trial[i] - p->x[i]));
    if (blocking >= 0)
        p->free[blocking] = false;
    return blocking < 0;
}

/* The unknown at 0 that would lower the misfit fastest, or -1. */
static int steepest(const problem *p)
{
    double slope = 10 * RIDGE * dsi_norm(p->side, p->n);
    int best = -1;
    for (int i = 0; i < p->n; i++) {
        const double descent = p->side[i] - dsi_dot(p->gram + i * p->n, p->x, p->n);
        if (!p->free[i] && descent > slope) {
            slope = descent;
            best = i;
        }
    }
    return best;
}

static dosi_status fit_amounts(dsi_pool *pool, const dsi_gram *gram, const double *mua,
                               double *amounts)
{
    const int n = gram->n;
    const problem p = {.n = n,
                       .gram = gram->gram,
                       .side = DSI_NEW(pool, double, n),
                       .x = DSI_NEW(pool, double, n),
                       .trial = DSI_NEW(pool, double, n),
                       .factor = DSI_NEW2(pool, double, n, n),
                       .free = DSI_NEW(pool, bool, n)};
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t q = 0; q < gram->count; q++)
        for (int k = 0; k < n; k++)
            p.side[k] += mua[q] * gram->matrix[q * n + k] / gram->lengths[k];
    /* The bound on rounds stops rounding errors from making it cycle. */
    for (int round = 0; round < 10 * n; round++) {
        const int next = steepest(&p);
        if (next < 0)
            break;
        p.free[next] = true;
        do
            DSI_TRY(solve_free(&p));
        while (!advance(&p));
    }
    for (int k = 0; k < n; k++)
        amounts[k] = p.x[k] / gram->lengths[k];
    return DOSI_OK;
}

dosi_status dosi_spectra_fit_amounts(const dosi_spectra *spectra, int64_t count,
                                     const double *wavelengths, const double *mua, double *amounts,
                                     int64_t length)
{
    DSI_NEED(spectra);
    DSI_TRY(dsi_check_length("amounts", amounts, length, spectra->count));
    DSI_TRY(dsi_check_values("mua", mua, count, count));
    DSI_TRY(dosi_spectra_incoherence(spectra, count, wavelengths, NULL, NULL));
    dsi_pool pool = {0};
    dsi_gram gram;
    dosi_status status = dsi_gram_create(&pool, spectra, count, wavelengths, &gram);
    if (status == DOSI_OK)
        status = fit_amounts(&pool, &gram, mua, amounts);
    dsi_pool_free(&pool);
    return status;
}

dosi_status dosi_spectra_fit_power_law(double reference, int64_t count, const double *wavelengths,
                                       const double *values, double *amplitude, double *power)
{
    DSI_NEED(values);
    DSI_NEED(amplitude);
    DSI_NEED(power);
    DSI_TRY(dsi_check_positive("the reference wavelength", reference));
    DSI_TRY(dsi_check_wavelengths(count, wavelengths));
    double mean_x = 0, mean_y = 0, spread = 0, covariance = 0;
    bool differ = false;
    for (int64_t q = 0; q < count; q++) {
        DSI_TRY(dsi_check_positive("a value", values[q]));
        mean_x += log(wavelengths[q] / reference) / count;
        mean_y += log(values[q]) / count;
        differ |= !dsi_same_wavelength(wavelengths[q], wavelengths[0]);
    }
    if (!differ)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "a power law needs two different wavelengths");
    for (int64_t q = 0; q < count; q++) {
        const double x = log(wavelengths[q] / reference) - mean_x;
        spread += x * x;
        covariance += x * (log(values[q]) - mean_y);
    }
    *power = -covariance / spread;
    *amplitude = exp(mean_y + *power * mean_x);
    return DOSI_OK;
}
