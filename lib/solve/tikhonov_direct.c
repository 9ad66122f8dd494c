/* Frames without bounds, many at once. With W the filter and M = W' inverse(G + shift) W, the image
 * of unfiltered rows b is S^2 A' M b. */
#include "solve/tikhonov.h"

#include "core/blas.h"
#include "core/dense.h"

#include <cblas.h>

/* In units of the noise. More could overflow single precision. */
static const double LARGEST_ROWS = 1e20;

/* Replaces each of `count` vectors by M times it. */
static dosi_status invert(const dosi_tikhonov *tikhonov, int64_t count, double *list)
{
    const dosi_operator *op = tikhonov->problem.system->op;
    const int n = (int)op->rows;
    for (int64_t i = 0; i < count; i++)
        DSI_TRY(dsi_filter_apply(op->filter, false, 1, list + i * n));
    if (count > 1) {
        dsi_cholesky_solve(n, tikhonov->factor, (int)count, list);
    } else { /* LAPACK would copy the factor twice */
        dsi_blas_enter();
        cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, n, tikhonov->factor, n,
                    list, 1);
        cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, n, tikhonov->factor, n,
                    list, 1);
        dsi_blas_leave();
    }
    for (int64_t i = 0; i < count; i++)
        DSI_TRY(dsi_filter_apply(op->filter, true, 1, list + i * n));
    return DOSI_OK;
}

/* To leave rows out is exactly to give them the values for which M b vanishes on them. */
static dosi_status leave_out(dsi_pool *pool, const dosi_tikhonov *tikhonov, const bool *lost,
                             int64_t count, double *solved)
{
    const int64_t rows = tikhonov->problem.system->rows;
    int64_t *places = DSI_NEW(pool, int64_t, rows), n = 0;
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t row = 0; row < rows; row++)
        if (lost[row])
            places[n++] = row;
    if (n == 0)
        return DOSI_OK;
    double *columns = DSI_NEW2(pool, double, n, rows), *corner = DSI_NEW2(pool, double, n, n);
    double *amounts = DSI_NEW(pool, double, n);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < n; i++)
        columns[i * rows + places[i]] = 1;
    DSI_TRY(invert(tikhonov, n, columns));
    for (int64_t i = 0; i < n * n; i++)
        corner[i] = columns[i / n * rows + places[i % n]];
    DSI_TRY(dsi_cholesky_factor((int)n, corner));
    for (double *y = solved; y < solved + count * rows; y += rows) {
        for (int64_t i = 0; i < n; i++)
            amounts[i] = y[places[i]];
        dsi_cholesky_solve((int)n, corner, 1, amounts);
        for (int64_t i = 0; i < n; i++)
            dsi_axpy(-amounts[i], columns + i * rows, y, rows);
    }
    return DOSI_OK;
}

dosi_status dsi_tikhonov_solve_direct(const dosi_tikhonov *tikhonov, double *b, const bool *lost,
                                      const dsi_images *images)
{
    const dsi_system *system = tikhonov->problem.system;
    if (!(dsi_norm(b, images->count * system->rows) < LARGEST_ROWS))
        return DSI_FAIL(DOSI_ERROR_NUMERIC, "the frame's data are too large to be imaged");
    DSI_TRY(invert(tikhonov, images->count, b));
    dsi_pool pool = {0};
    const dosi_status status = lost ? leave_out(&pool, tikhonov, lost, images->count, b) : DOSI_OK;
    dsi_pool_free(&pool);
    DSI_TRY(status);
    return dsi_rows_project(tikhonov->kept, system->all.plan, b, images);
}
