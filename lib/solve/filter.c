#include "solve/filter.h"

#include "core/dense.h"
#include "core/threads.h"

#include <cblas.h>
#include <math.h>

dosi_status dsi_filter_create(int64_t rows, dsi_filter **filter)
{
    *filter = dsi_object_alloc(sizeof **filter);
    if (!*filter)
        return DOSI_ERROR_MEMORY;
    (*filter)->rows = rows;
    return DOSI_OK;
}

void dsi_filter_free(dsi_filter *filter)
{
    if (filter && dsi_release(&filter->refs))
        dsi_pool_free(&filter->pool);
}

dosi_status dsi_filter_add(dsi_filter *filter, double scale, const double *column)
{
    int64_t *start = dsi_pool_grow(&filter->pool, filter->start, filter->count + 2, sizeof *start);
    DSI_TRY(dsi_pool_check(&filter->pool));
    filter->start = start;
    int64_t end = start[filter->count];
    dsi_entry *entries =
        dsi_pool_grow(&filter->pool, filter->entries, end + filter->rows, sizeof *entries);
    DSI_TRY(dsi_pool_check(&filter->pool));
    filter->entries = entries;
    for (int64_t row = 0; row < filter->rows; row++)
        if (column[row] != 0)
            entries[end++] = (dsi_entry){row, scale * column[row]};
    start[++filter->count] = end;
    return DOSI_OK;
}

static double column_dot(const dsi_filter *filter, int column, const double *rows)
{
    double sum = 0;
    for (int64_t i = filter->start[column]; i < filter->start[column + 1]; i++)
        sum += filter->entries[i].value * rows[filter->entries[i].row];
    return sum;
}

void dsi_filter_add_column(const dsi_filter *filter, int column, double scale, double *rows)
{
    for (int64_t i = filter->start[column]; i < filter->start[column + 1]; i++)
        rows[filter->entries[i].row] += scale * filter->entries[i].value;
}

/* `dense` [rows] is zero before and after. */
static void form_gram(const dsi_filter *filter, double *dense, double *gram)
{
    const int64_t n = filter->count;
    for (int a = 0; a < n; a++) {
        dsi_filter_add_column(filter, a, 1, dense);
        for (int b = a; b < n; b++)
            gram[a * n + b] = column_dot(filter, b, dense);
        dsi_filter_add_column(filter, a, -1, dense);
    }
}

static double whitening_gain(double value)
{
    const double root = sqrt(1 + value);
    return 1 / (root * (1 + root));
}

static double estimating_gain(double value)
{
    return 1 / (1 + value);
}

/* The function `gain` of the matrix with these eigenvectors and eigenvalues. */
static void matrix_function(int n, const double *vectors, const double *values,
                            double (*gain)(double), double *scaled, double *result)
{
    for (int64_t i = 0; i < n; i++) {
        const double factor = gain(fmax(values[i], 0));
        for (int64_t j = 0; j < n; j++)
            scaled[i * n + j] = factor * vectors[i * n + j];
    }
    dsi_blas_enter();
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, n, n, n, 1, vectors, n, scaled, n, 0,
                result, n);
    dsi_blas_leave();
}

dosi_status dsi_filter_finish(dsi_filter *filter)
{
    const int n = filter->count;
    if (n == 0)
        return DOSI_OK;
    filter->whiten = DSI_NEW2(&filter->pool, double, n, n);
    filter->estimate = DSI_NEW2(&filter->pool, double, n, n);
    DSI_TRY(dsi_pool_check(&filter->pool));
    dsi_pool pool = {0};
    double *dense = DSI_NEW(&pool, double, filter->rows);
    double *vectors = DSI_NEW2(&pool, double, n, n);
    double *scaled = DSI_NEW2(&pool, double, n, n);
    double *values = DSI_NEW(&pool, double, n);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK) {
        form_gram(filter, dense, vectors);
        status = dsi_symmetric_eigen(n, vectors, values);
    }
    if (status == DOSI_OK) {
        matrix_function(n, vectors, values, whitening_gain, scaled, filter->whiten);
        matrix_function(n, vectors, values, estimating_gain, scaled, filter->estimate);
    }
    dsi_pool_free(&pool);
    return status;
}

/* work = matrix N' rows, then rows -= N work. */
static void subtract(const dsi_filter *filter, const double *matrix, double *rows, double *work)
{
    const int64_t n = filter->count;
    double *products = work + n;
    for (int a = 0; a < n; a++)
        products[a] = column_dot(filter, a, rows);
    for (int a = 0; a < n; a++) {
        work[a] = dsi_dot(matrix + a * n, products, n);
        dsi_filter_add_column(filter, a, -work[a], rows);
    }
}

void dsi_filter_apply(const dsi_filter *filter, double *rows, double *work)
{
    subtract(filter, filter->whiten, rows, work);
}

void dsi_filter_estimate(const dsi_filter *filter, double *residual, double *work)
{
    subtract(filter, filter->estimate, residual, work);
}
