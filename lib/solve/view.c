/* Applying an operator, whatever it is made of, and measuring it. */
#include "solve/operator.h"

#include "core/check.h"
#include "core/dense.h"
#include "core/random.h"
#include "mesh/basis.h"

#include <math.h>
#include <string.h>

enum {
    NORM_PROBES = 32,
    MANY_ELEMENTS = 50000 /* below which the probes take no time to speak of */
};

static dosi_status open_plan(dsi_view *view, bool single)
{
    const dosi_operator *op = view->op;
    view->rows = DSI_NEW(&view->pool, double, dosi_sensitivity_row_count(op->sensitivity));
    int64_t *unknowns = op->mix ? DSI_NEW(&view->pool, int64_t, view->count) : view->unknowns;
    DSI_TRY(dsi_pool_check(&view->pool));
    for (int64_t i = 0; op->mix && i < view->count; i++)
        unknowns[i] = op->first_component * op->groups + (view->unknowns ? view->unknowns[i] : i);
    return dsi_plan_create(op->sensitivity, view->count, unknowns, single, &view->plan);
}

dosi_status dsi_view_open(dsi_view *view, const dosi_operator *op, int64_t count,
                          const int64_t *unknowns, bool single)
{
    const int64_t all = op->components * op->groups;
    *view = (dsi_view){.op = op, .count = unknowns ? count : all};
    if (unknowns)
        view->unknowns = DSI_COPY(&view->pool, int64_t, unknowns, count);
    DSI_TRY(dsi_pool_check(&view->pool));
    if (op->sensitivity)
        return open_plan(view, single);
    view->work = DSI_NEW(&view->pool, double, unknowns ? all : 0);
    return dsi_pool_check(&view->pool);
}

void dsi_view_close(dsi_view *view)
{
    dsi_plan_free(view->plan);
    dsi_pool_free(&view->pool);
    *view = (dsi_view){0};
}

static dosi_status call(dosi_apply_fn callback, const char *name, const double *input,
                        int64_t input_length, double *output, int64_t output_length, void *user)
{
    const int32_t code = callback(input, input_length, output, output_length, user);
    if (code != 0)
        return DSI_FAIL(DOSI_ERROR_CALLBACK, "the operator's %s returned %d", name, (int)code);
    if (dsi_check_values("output", output, output_length, output_length) != DOSI_OK)
        return DSI_FAIL(DOSI_ERROR_NUMERIC, "the operator's %s: %s", name, dosi_last_error());
    return DOSI_OK;
}

dosi_status dsi_view_apply(dsi_view *view, const double *x, double *y)
{
    const dosi_operator *op = view->op;
    if (!op->sensitivity) {
        const int64_t all = op->components * op->groups;
        if (view->unknowns) {
            memset(view->work, 0, (size_t)all * sizeof *x);
            for (int64_t i = 0; i < view->count; i++)
                view->work[view->unknowns[i]] = x[i];
        }
        return call(op->apply, "apply", view->unknowns ? view->work : x, all, y, op->rows,
                    op->user);
    }
    dsi_plan_apply(view->plan, x, op->mix ? view->rows : y);
    if (op->mix)
        dsi_operator_mix(op, view->rows, y);
    return op->filter ? dsi_filter_apply(op->filter, false, 1, y) : DOSI_OK;
}

dosi_status dsi_view_adjoint(dsi_view *view, const double *y, double *x)
{
    const dosi_operator *op = view->op;
    if (!op->sensitivity) {
        DSI_TRY(call(op->adjoint, "adjoint", y, op->rows, view->unknowns ? view->work : x,
                     op->components * op->groups, op->user));
        for (int64_t i = 0; view->unknowns && i < view->count; i++)
            x[i] = view->work[view->unknowns[i]];
        return DOSI_OK;
    }
    for (int64_t q = 0; q < (op->mix ? op->mix_count : 1); q++)
        for (int64_t i = 0; i < op->rows; i++)
            view->rows[q * op->rows + i] = op->mix ? op->mix[q] * y[i] : y[i];
    if (op->filter)
        DSI_TRY(dsi_filter_apply(op->filter, true, 1, view->rows));
    dsi_plan_adjoint(view->plan, view->rows, x);
    return DOSI_OK;
}

static void scale_by(const double *scales, double factor, double *x, int64_t count)
{
    for (int64_t i = 0; i < count; i++)
        x[i] *= scales ? factor * scales[i] : factor;
}

static dosi_status power_method(dsi_view *view, const double *scales, int steps, double *x,
                                double *y, double *norm)
{
    /* The leading vector is smooth, as a rule, and the noise keeps any other within reach. */
    dsi_random random = {1};
    for (int64_t i = 0; i < view->op->rows; i++)
        y[i] = 1 + dsi_random_normal(&random);
    *norm = 0;
    for (int step = 0; step < steps; step++) {
        DSI_TRY(dsi_view_adjoint(view, y, x));
        scale_by(scales, 1, x, view->count);
        const double length = dsi_norm(x, view->count);
        if (length == 0)
            break;
        scale_by(scales, 1 / length, x, view->count);
        DSI_TRY(dsi_view_apply(view, x, y));
        const double previous = *norm;
        *norm = dsi_dot(y, y, view->op->rows);
        if (*norm - previous <= 1e-3 / ((double)steps * steps) * *norm)
            break;
    }
    return DOSI_OK;
}

dosi_status dsi_view_square_norm(dsi_view *view, const double *scales, int steps, double *norm)
{
    dsi_pool pool = {0};
    double *x = DSI_NEW(&pool, double, view->count);
    double *y = DSI_NEW(&pool, double, view->op->rows);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = power_method(view, scales, steps, x, y, norm);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status probe_columns(dsi_view *view, double *x, double *y, double *norms)
{
    const int64_t rows = view->op->rows;
    const bool exact = rows <= 2 * NORM_PROBES;
    const int64_t probes = exact ? rows : NORM_PROBES;
    dsi_random random = {2};
    memset(norms, 0, (size_t)view->count * sizeof *norms);
    for (int64_t probe = 0; probe < probes; probe++) {
        for (int64_t i = 0; i < rows; i++)
            y[i] = exact ? (double)(i == probe) : (dsi_random_bits(&random) & 1 ? 1 : -1);
        DSI_TRY(dsi_view_adjoint(view, y, x));
        for (int64_t i = 0; i < view->count; i++)
            norms[i] += x[i] * x[i];
    }
    for (int64_t i = 0; i < view->count; i++)
        norms[i] = sqrt(exact ? norms[i] : norms[i] / NORM_PROBES);
    return DOSI_OK;
}

dosi_status dsi_view_column_norms(dsi_view *view, double *norms)
{
    const dosi_operator *op = view->op;
    bool done = false;
    if (op->sensitivity && !op->filter && !op->mix && !view->unknowns &&
        dsi_sensitivity_basis(op->sensitivity)->mesh->element_count >= MANY_ELEMENTS)
        DSI_TRY(dsi_sensitivity_norms(op->sensitivity, norms, &done));
    if (done)
        return DOSI_OK;
    dsi_pool pool = {0};
    double *x = DSI_NEW(&pool, double, view->count);
    double *y = DSI_NEW(&pool, double, view->op->rows);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = probe_columns(view, x, y, norms);
    dsi_pool_free(&pool);
    return status;
}
