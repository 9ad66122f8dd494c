/* The decoupling of the paper's remark. If block k of the matrix is a spectrum s_k times one matrix
 * M_k, then mixing the wavelengths by row k of the pseudo-inverse of the spectra leaves M_k x_k. */
#include "solve/operator.h"

#include "core/check.h"
#include "core/dense.h"
#include "core/random.h"
#include "core/threads.h"
#include "sensitivity/state.h"

#include <inttypes.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

static const double SEPARABLE = 1e-8, LEAST_SINGULAR_VALUE = 1e-6;

static const dsi_layout *layout_of(const dosi_sensitivity *sensitivity)
{
    return &sensitivity->shared->fields->model->layout;
}

static dosi_status check_pairs(const dsi_layout *layout)
{
    const int64_t pairs = layout->channel_start[1];
    for (int64_t q = 1; q < layout->wavelength_count; q++)
        if (layout->channel_start[q + 1] != (q + 1) * pairs ||
            memcmp(layout->channels, layout->channels + q * pairs,
                   (size_t)pairs * sizeof *layout->channels) != 0)
            return DSI_FAIL(
                DOSI_ERROR_UNSUPPORTED,
                "cannot decouple: the pairs measured at wavelength %g are not those at %g",
                layout->wavelengths[q], layout->wavelengths[0]);
    return DOSI_OK;
}

/* The unit `spectrum` of which the runs of `y` are multiples, if they are. */
static dosi_status factor_rows(const dosi_operator *op, const dsi_layout *layout, double *y,
                               double *spectrum)
{
    const int64_t rows = op->rows;
    int64_t longest = 0;
    for (int64_t q = 1; q < op->mix_count; q++)
        longest = dsi_norm(y + q * rows, rows) > dsi_norm(y + longest * rows, rows) ? q : longest;
    const double *pattern = y + longest * rows, size = dsi_norm(pattern, rows);
    for (int64_t q = 0; size > 0 && q < op->mix_count; q++) {
        spectrum[q] = dsi_dot(y + q * rows, pattern, rows) / (size * size);
        if (q == longest)
            continue;
        dsi_axpy(-spectrum[q], pattern, y + q * rows, rows);
        const double difference = dsi_norm(y + q * rows, rows) / size;
        if (difference > SEPARABLE)
            return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                            "cannot decouple: the sensitivities depend on the wavelength (those at "
                            "%g and %g differ in shape by %.2g %%); the background and the pattern "
                            "of row weights must be the same at all wavelengths",
                            layout->wavelengths[q], layout->wavelengths[longest], 100 * difference);
    }
    const double length = dsi_norm(spectrum, op->mix_count);
    for (int64_t q = 0; length > 0 && q < op->mix_count; q++)
        spectrum[q] /= length;
    return DOSI_OK;
}

/* A random image of each component tells whether its block is separable, and by what spectrum. */
static dosi_status find_spectra(dsi_pool *pool, const dosi_operator *op, int64_t components,
                                double *spectra)
{
    const int64_t rows = op->rows * op->mix_count, unknowns = components * op->groups;
    double *x = DSI_NEW(pool, double, unknowns), *y = DSI_NEW(pool, double, rows);
    DSI_TRY(dsi_pool_check(pool));
    dsi_random random = {3};
    for (int64_t k = 0; k < components; k++) {
        for (int64_t i = 0; i < unknowns; i++)
            x[i] = i / op->groups == k ? dsi_random_normal(&random) : 0;
        DSI_TRY(dosi_sensitivity_apply(op->sensitivity, x, unknowns, y, rows));
        DSI_TRY(factor_rows(op, layout_of(op->sensitivity), y, spectra + k * op->mix_count));
    }
    return DOSI_OK;
}

static dosi_status find_mix(dsi_pool *pool, dosi_operator *op)
{
    const int components = (int)dosi_sensitivity_component_count(op->sensitivity),
              count = (int)op->mix_count;
    const int order = count > components ? count : components, work_size = 8 * order;
    double *spectra = DSI_NEW2(pool, double, components, count),
           *transpose = DSI_NEW2(pool, double, count, components);
    double *values = DSI_NEW(pool, double, order), *work = DSI_NEW(pool, double, work_size);
    double *side = DSI_NEW(pool, double, order);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(find_spectra(pool, op, components, spectra));
    for (int64_t k = 0; k < components; k++)
        for (int64_t q = 0; q < count; q++)
            transpose[q * components + k] = spectra[k * count + q];
    side[op->first_component] = 1;
    lapack_int rank = 0;
    dsi_blas_enter();
    const lapack_int failed =
        LAPACKE_dgelss_work(LAPACK_COL_MAJOR, components, count, 1, transpose, components, side,
                            order, values, LEAST_SINGULAR_VALUE, &rank, work, work_size);
    dsi_blas_leave();
    if (failed || rank < components)
        return DSI_FAIL(
            DOSI_ERROR_UNSUPPORTED,
            "cannot decouple %d components: at these %d wavelengths their spectra have rank %d",
            components, count, (int)rank);
    op->mix = DSI_COPY(&op->pool, double, side, count);
    return dsi_pool_check(&op->pool);
}

dosi_status dosi_operator_create_decoupled(const dosi_sensitivity *sensitivity, int64_t component,
                                           dosi_operator **op)
{
    DSI_NEED_OUT(op);
    DSI_NEED(sensitivity);
    DSI_TRY(dsi_check_range("the component", component, 0,
                            dosi_sensitivity_component_count(sensitivity) - 1));
    const dsi_layout *layout = layout_of(sensitivity);
    DSI_TRY(check_pairs(layout));
    dosi_operator *made = NULL;
    DSI_TRY(dosi_operator_create_sensitivity(sensitivity, &made));
    made->components = 1;
    made->first_component = component;
    made->mix_count = layout->wavelength_count;
    made->rows /= made->mix_count;
    dsi_pool pool = {0};
    const dosi_status status = find_mix(&pool, made);
    dsi_pool_free(&pool);
    if (status == DOSI_OK)
        *op = made;
    else
        dosi_operator_free(made);
    return status;
}

void dsi_operator_mix(const dosi_operator *op, const double *rows, double *mixed)
{
    memset(mixed, 0, (size_t)op->rows * sizeof *mixed);
    for (int64_t q = 0; q < op->mix_count; q++)
        dsi_axpy(op->mix[q], rows + q * op->rows, mixed, op->rows);
}

dosi_status dosi_operator_decouple_rows(const dosi_operator *op, const double *rows,
                                        int64_t rows_length, double *b, int64_t b_length)
{
    DSI_NEED(op);
    if (!op->mix)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the operator is not a decoupled one");
    DSI_TRY(dsi_check_values("rows", rows, rows_length, op->rows * op->mix_count));
    DSI_TRY(dsi_check_length("b", b, b_length, op->rows));
    dsi_operator_mix(op, rows, b);
    return DOSI_OK;
}
