#include "core/dense.h"

#include "core/block.h"
#include "core/memory.h"
#include "core/threads.h"
#include "core/wide.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>

/* With one running sum, each addition would wait for the last. */
DSI_WIDE double dsi_dot(const double *a, const double *b, int64_t count)
{
    enum {
        RUNS = 8
    };
    const int64_t whole = count / RUNS * RUNS;
    double runs[RUNS] = {0}, sum = 0;
    for (int64_t i = 0; i < whole; i += RUNS)
        for (int k = 0; k < RUNS; k++)
            runs[k] += a[i + k] * b[i + k];
    for (int64_t i = whole; i < count; i++)
        sum += a[i] * b[i];
    for (int k = 0; k < RUNS; k++)
        sum += runs[k];
    return sum;
}

double dsi_norm(const double *a, int64_t count)
{
    return sqrt(dsi_dot(a, a, count));
}

DSI_WIDE void dsi_axpy(double scale, const double *x, double *y, int64_t count)
{
#pragma omp simd
    for (int64_t i = 0; i < count; i++)
        y[i] += scale * x[i];
}

static int compare_doubles(const void *left, const void *right)
{
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

double dsi_median(double *values, int64_t count)
{
    qsort(values, (size_t)count, sizeof *values, compare_doubles);
    return 0.5 * (values[(count - 1) / 2] + values[count / 2]);
}

double dsi_robust_deviation(double *values, int64_t count)
{
    for (int64_t i = 0; i < count; i++)
        values[i] = fabs(values[i]);
    return count > 0 ? 1.4826 * dsi_median(values, count) : 0;
}

static int compare_keys(const void *left, const void *right)
{
    const dsi_keyed *a = left, *b = right;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key) : a->index - b->index;
}

void dsi_sort_keyed(dsi_keyed *items, int64_t count)
{
    qsort(items, (size_t)count, sizeof *items, compare_keys);
}

dosi_status dsi_symmetric_eigen(int n, double *matrix, double *values)
{
    if (n == 0)
        return DOSI_OK;
    DSI_TRY(dsi_blas_reserve());
    const int64_t work_size = 1 + 6 * (int64_t)n + 2 * (int64_t)n * n;
    if (work_size > INT32_MAX)
        return DSI_FAIL(DOSI_ERROR_MEMORY, "a dense matrix of order %d is too large", n);
    const int index_size = 3 + 5 * n;
    dsi_pool pool = {0};
    double *work = DSI_NEW(&pool, double, work_size);
    lapack_int *indices = DSI_NEW(&pool, lapack_int, index_size);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK) {
        dsi_blas_enter();
        if (LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, 'V', 'L', n, matrix, n, values, work,
                                (lapack_int)work_size, indices, index_size) != 0)
            status = DSI_FAIL(DOSI_ERROR_NUMERIC,
                              "the eigenvalues of a matrix of order %d did not converge", n);
        dsi_blas_leave();
    }
    dsi_pool_free(&pool);
    return status;
}

dosi_status dsi_cholesky_factor(int n, double *matrix)
{
    dsi_blas_enter();
    const bool definite = dsi_dense_factor(dsi_dense_doubles(matrix, n, n));
    dsi_blas_leave();
    if (!definite)
        return DSI_FAIL(DOSI_ERROR_NUMERIC, "a matrix of order %d is not positive definite", n);
    return DOSI_OK;
}

void dsi_cholesky_solve(int n, const double *factor, int count, double *sides)
{
    if (n == 0)
        return;
    dsi_blas_enter();
    LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', n, count, factor, n, sides, n);
    dsi_blas_leave();
}
