#include "solve/filter.h"

#include "core/dense.h"
#include "core/threads.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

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

dosi_status dsi_filter_set_disjoint(dsi_filter *filter, int64_t count, const int32_t *owners,
                                    const double *entries)
{
    filter->owners = DSI_COPY(&filter->pool, int32_t, owners, filter->rows);
    filter->entries = DSI_COPY(&filter->pool, double, entries, filter->rows);
    filter->roots = DSI_NEW(&filter->pool, double, count);
    filter->scratch = DSI_NEW(&filter->pool, double, filter->rows + count);
    DSI_TRY(dsi_pool_check(&filter->pool));
    filter->disjoint_count = count;
    for (int64_t row = 0; row < filter->rows; row++)
        filter->roots[owners[row]] += entries[row] * entries[row];
    for (int64_t i = 0; i < count; i++)
        filter->roots[i] = sqrt(1 + filter->roots[i]);
    return DOSI_OK;
}

/* Leaves in `products` those of the disjoint columns with the rows as they were. */
static void whiten_disjoint(const dsi_filter *filter, double *rows, double *products)
{
    if (filter->disjoint_count == 0)
        return;
    memset(products, 0, (size_t)filter->disjoint_count * sizeof *products);
    for (int64_t row = 0; row < filter->rows; row++)
        products[filter->owners[row]] += filter->entries[row] * rows[row];
    for (int64_t row = 0; row < filter->rows; row++) {
        const double root = filter->roots[filter->owners[row]];
        rows[row] -= filter->entries[row] * products[filter->owners[row]] / (root * (1 + root));
    }
}

dosi_status dsi_filter_add(dsi_filter *filter, double scale, const double *column)
{
    if (filter->disjoint_count > 0) {
        column = memcpy(filter->scratch, column, (size_t)filter->rows * sizeof *column);
        whiten_disjoint(filter, filter->scratch, filter->scratch + filter->rows);
    }
    int64_t first = 0, end = 0, nonzeros = 0;
    for (int64_t row = 0; row < filter->rows; row++) {
        if (column[row] != 0) {
            first = nonzeros++ == 0 ? row : first;
            end = row + 1;
        }
    }
    const bool sparse = 4 * nonzeros < end - first;
    dsi_filter_column added = {.count = sparse ? nonzeros : end - first, .first = first};
    added.values = DSI_NEW(&filter->pool, double, added.count);
    added.rows = sparse ? DSI_NEW(&filter->pool, int32_t, added.count) : NULL;
    dsi_filter_column *columns =
        dsi_pool_grow(&filter->pool, filter->columns, filter->count + 1, sizeof *columns);
    DSI_TRY(dsi_pool_check(&filter->pool));
    for (int64_t row = first, at = 0; row < end; row++) {
        if (sparse && column[row] == 0)
            continue;
        if (sparse)
            added.rows[at] = (int32_t)row;
        added.values[at++] = scale * column[row];
    }
    filter->columns = columns;
    columns[filter->count++] = added;
    return DOSI_OK;
}

static double column_dot(const dsi_filter *filter, int column, const double *rows)
{
    const dsi_filter_column *c = &filter->columns[column];
    if (!c->rows)
        return dsi_dot(c->values, rows + c->first, c->count);
    double sum = 0;
    for (int64_t i = 0; i < c->count; i++)
        sum += c->values[i] * rows[c->rows[i]];
    return sum;
}

static void column_add(const dsi_filter *filter, int column, double scale, double *rows)
{
    const dsi_filter_column *c = &filter->columns[column];
    if (!c->rows)
        dsi_axpy(scale, c->values, rows + c->first, c->count);
    for (int64_t i = 0; c->rows && i < c->count; i++)
        rows[c->rows[i]] += scale * c->values[i];
}

/* `dense` [rows] is zero before and after. */
static void form_gram(const dsi_filter *filter, double *dense, double *gram)
{
    const int64_t n = filter->count;
    for (int a = 0; a < n; a++) {
        column_add(filter, a, 1, dense);
        for (int b = a; b < n; b++)
            gram[a * n + b] = column_dot(filter, b, dense);
        column_add(filter, a, -1, dense);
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
        column_add(filter, a, -work[a], rows);
    }
}

void dsi_filter_apply(const dsi_filter *filter, double *rows, double *work)
{
    whiten_disjoint(filter, rows, work);
    subtract(filter, filter->whiten, rows, work);
}

void dsi_filter_transpose(const dsi_filter *filter, double *rows, double *work)
{
    subtract(filter, filter->whiten, rows, work);
    whiten_disjoint(filter, rows, work);
}

void dsi_filter_estimate(const dsi_filter *filter, double *residual, double *work)
{
    whiten_disjoint(filter, residual, work);
    subtract(filter, filter->estimate, residual, work);
    whiten_disjoint(filter, residual, work + filter->count);
    for (int64_t i = 0; i < filter->disjoint_count; i++)
        work[filter->count + i] /= filter->roots[i];
}
