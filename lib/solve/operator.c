#include "solve/operator.h"

#include "core/check.h"
#include "core/dense.h"
#include "core/threads.h"

#include <string.h>

static dosi_status create(int64_t rows, int64_t components, int64_t groups, dosi_operator **out)
{
    DSI_TRY(dsi_check_range("the row count", rows, 1, INT32_MAX));
    DSI_TRY(dsi_check_range("the component count", components, 1, INT32_MAX));
    DSI_TRY(dsi_check_range("the group count", groups, 1, INT32_MAX));
    dosi_operator *op = dsi_object_alloc(sizeof *op);
    if (!op)
        return DOSI_ERROR_MEMORY;
    op->rows = rows;
    op->components = components;
    op->groups = groups;
    *out = op;
    return DOSI_OK;
}

dosi_status dosi_operator_create(int64_t row_count, int64_t component_count, int64_t group_count,
                                 dosi_apply_fn apply, dosi_apply_fn adjoint, void *user,
                                 dosi_operator **op)
{
    DSI_NEED_OUT(op);
    DSI_NEED(apply);
    DSI_NEED(adjoint);
    DSI_TRY(create(row_count, component_count, group_count, op));
    (*op)->apply = apply;
    (*op)->adjoint = adjoint;
    (*op)->user = user;
    return DOSI_OK;
}

static int32_t apply_matrix(const double *x, int64_t columns, double *y, int64_t rows, void *user)
{
    const double *matrix = user;
    for (int64_t i = 0; i < rows; i++)
        y[i] = dsi_dot(matrix + i * columns, x, columns);
    return 0;
}

static int32_t apply_transpose(const double *y, int64_t rows, double *x, int64_t columns,
                               void *user)
{
    const double *matrix = user;
    memset(x, 0, (size_t)columns * sizeof *x);
    for (int64_t i = 0; i < rows; i++)
        dsi_axpy(y[i], matrix + i * columns, x, columns);
    return 0;
}

static dosi_status copy_matrix(dosi_operator *op, const double *matrix)
{
    const int64_t columns = op->components * op->groups;
    double *copy = DSI_NEW2(&op->pool, double, op->rows, columns);
    DSI_TRY(dsi_pool_check(&op->pool));
    const int64_t length = op->rows * columns;
    DSI_TRY(dsi_check_values("matrix", matrix, length, length));
    op->user = memcpy(copy, matrix, (size_t)length * sizeof *copy);
    return DOSI_OK;
}

dosi_status dosi_operator_create_matrix(int64_t row_count, int64_t component_count,
                                        int64_t group_count, const double *matrix,
                                        dosi_operator **op)
{
    DSI_NEED_OUT(op);
    DSI_NEED(matrix);
    DSI_TRY(dosi_operator_create(row_count, component_count, group_count, apply_matrix,
                                 apply_transpose, NULL, op));
    const dosi_status status = copy_matrix(*op, matrix);
    if (status != DOSI_OK) {
        dosi_operator_free(*op);
        *op = NULL;
    }
    return status;
}

dosi_status dsi_operator_create_filtered(const dosi_sensitivity *sensitivity,
                                         const dsi_filter *filter, dosi_operator **op)
{
    dosi_operator *made = NULL;
    DSI_TRY(create(dosi_sensitivity_row_count(sensitivity),
                   dosi_sensitivity_component_count(sensitivity),
                   dosi_sensitivity_group_count(sensitivity), &made));
    made->filter = filter ? dsi_filter_retain(filter) : NULL;
    const dosi_status status = dsi_sensitivity_copy(sensitivity, &made->sensitivity);
    if (status == DOSI_OK)
        *op = made;
    else
        dosi_operator_free(made);
    return status;
}

dosi_status dosi_operator_create_sensitivity(const dosi_sensitivity *sensitivity,
                                             dosi_operator **op)
{
    DSI_NEED_OUT(op);
    DSI_NEED(sensitivity);
    return dsi_operator_create_filtered(sensitivity, NULL, op);
}

static dosi_status multiply(const dosi_operator *op, bool adjoint, const double *from, double *to)
{
    dsi_view view;
    dosi_status status = dsi_view_open(&view, op, 0, NULL, false);
    if (status == DOSI_OK)
        status = adjoint ? dsi_view_adjoint(&view, from, to) : dsi_view_apply(&view, from, to);
    dsi_view_close(&view);
    return status;
}

/* A plain sensitivity keeps its workspace between calls. */
static bool is_plain(const dosi_operator *op)
{
    return op->sensitivity && !op->filter && !op->mix;
}

dosi_status dosi_operator_apply(const dosi_operator *op, const double *x, int64_t x_length,
                                double *y, int64_t y_length)
{
    DSI_NEED(op);
    if (is_plain(op))
        return dosi_sensitivity_apply(op->sensitivity, x, x_length, y, y_length);
    DSI_TRY(dsi_check_values("x", x, x_length, op->components * op->groups));
    DSI_TRY(dsi_check_length("y", y, y_length, op->rows));
    return multiply(op, false, x, y);
}

dosi_status dosi_operator_adjoint(const dosi_operator *op, const double *y, int64_t y_length,
                                  double *x, int64_t x_length)
{
    DSI_NEED(op);
    if (is_plain(op))
        return dosi_sensitivity_adjoint(op->sensitivity, y, y_length, x, x_length);
    DSI_TRY(dsi_check_values("y", y, y_length, op->rows));
    DSI_TRY(dsi_check_length("x", x, x_length, op->components * op->groups));
    return multiply(op, true, y, x);
}

dosi_operator *dsi_operator_retain(const dosi_operator *op)
{
    return dsi_retain(op, &op->refs);
}

int dsi_operator_threads(const dosi_operator *op)
{
    return op->sensitivity ? dsi_threads_resolve(dosi_sensitivity_threads(op->sensitivity)) : 1;
}

void dosi_operator_free(dosi_operator *op)
{
    if (!op || !dsi_release(&op->refs))
        return;
    dosi_sensitivity_free(op->sensitivity);
    dsi_filter_free(op->filter);
    dsi_pool_free(&op->pool);
}

int64_t dosi_operator_row_count(const dosi_operator *op)
{
    return op ? op->rows : -1;
}

int64_t dosi_operator_component_count(const dosi_operator *op)
{
    return op ? op->components : -1;
}

int64_t dosi_operator_group_count(const dosi_operator *op)
{
    return op ? op->groups : -1;
}
