#include "forward/sparse/block.h"

#include <cblas.h>
#include <complex.h>
#include <math.h>

enum {
    SMALL_SQUARE = 8,    /* columns that plain loops factor faster than BLAS */
    SMALL_TRIANGLE = 16, /* BLAS multiplies much faster than it solves, so larger ones are halved */
    SMALL_SYMMETRIC = 48 /* columns below which it is quicker to compute both triangles */
};

static const double one[2] = {1, 0}, minus_one[2] = {-1, 0};
static const float single_one[2] = {1, 0}, single_minus_one[2] = {-1, 0};

void dsi_dense_subtract(dsi_dense c, double keep, dsi_dense a, dsi_dense b, bool transpose)
{
    const enum CBLAS_TRANSPOSE how = transpose ? CblasTrans : CblasNoTrans;
    const int m = c.rows, n = c.columns, k = a.columns;
    const int lda = (int)a.stride, ldb = (int)b.stride, ldc = (int)c.stride;
    const void *left = a.values, *right = b.values;
    void *out = c.values;
    if (m == 0 || n == 0 || k == 0)
        return;
    if (c.kind.parts == 1 && c.kind.single)
        cblas_sgemm(CblasColMajor, CblasNoTrans, how, m, n, k, -1, left, lda, right, ldb,
                    (float)keep, out, ldc);
    else if (c.kind.parts == 1)
        cblas_dgemm(CblasColMajor, CblasNoTrans, how, m, n, k, -1, left, lda, right, ldb, keep, out,
                    ldc);
    else if (c.kind.single)
        cblas_cgemm(CblasColMajor, CblasNoTrans, how, m, n, k, single_minus_one, left, lda, right,
                    ldb, (float[]){(float)keep, 0}, out, ldc);
    else
        cblas_zgemm(CblasColMajor, CblasNoTrans, how, m, n, k, minus_one, left, lda, right, ldb,
                    (double[]){keep, 0}, out, ldc);
}

static void subtract_square(dsi_dense c, double keep, dsi_dense a)
{
    const int n = c.columns, k = a.columns, lda = (int)a.stride, ldc = (int)c.stride;
    const void *in = a.values;
    void *out = c.values;
    if (c.kind.parts == 1 && c.kind.single)
        cblas_ssyrk(CblasColMajor, CblasLower, CblasNoTrans, n, k, -1, in, lda, (float)keep, out,
                    ldc);
    else if (c.kind.parts == 1)
        cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, n, k, -1, in, lda, keep, out, ldc);
    else if (c.kind.single)
        cblas_csyrk(CblasColMajor, CblasLower, CblasNoTrans, n, k, single_minus_one, in, lda,
                    (float[]){(float)keep, 0}, out, ldc);
    else
        cblas_zsyrk(CblasColMajor, CblasLower, CblasNoTrans, n, k, minus_one, in, lda,
                    (double[]){keep, 0}, out, ldc);
}

void dsi_dense_subtract_lower(dsi_dense c, double keep, dsi_dense a)
{
    const int top = c.columns < SMALL_SYMMETRIC ? 0 : c.columns;
    if (top > 0 && a.columns > 0)
        subtract_square(c, keep, a);
    dsi_dense_subtract(dsi_dense_part(c, top, 0, c.rows - top, c.columns), keep,
                       dsi_dense_part(a, top, 0, c.rows - top, a.columns), a, true);
}

static void divide_small(dsi_dense sides, dsi_dense triangle, bool transpose)
{
    const enum CBLAS_TRANSPOSE how = transpose ? CblasTrans : CblasNoTrans;
    const int m = sides.rows, n = sides.columns, lda = (int)triangle.stride;
    const int ldb = (int)sides.stride;
    const void *a = triangle.values;
    void *b = sides.values;
    if (sides.kind.parts == 1 && sides.kind.single)
        cblas_strsm(CblasColMajor, CblasRight, CblasLower, how, CblasNonUnit, m, n, 1, a, lda, b,
                    ldb);
    else if (sides.kind.parts == 1)
        cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, how, CblasNonUnit, m, n, 1, a, lda, b,
                    ldb);
    else if (sides.kind.single)
        cblas_ctrsm(CblasColMajor, CblasRight, CblasLower, how, CblasNonUnit, m, n, single_one, a,
                    lda, b, ldb);
    else
        cblas_ztrsm(CblasColMajor, CblasRight, CblasLower, how, CblasNonUnit, m, n, one, a, lda, b,
                    ldb);
}

/* Near the middle, with the first part a whole number of BLAS's own blocks. */
static int half_of(int n)
{
    return (n / 2 + SMALL_SQUARE - 1) / SMALL_SQUARE * SMALL_SQUARE;
}

void dsi_dense_divide(dsi_dense sides, dsi_dense triangle, bool transpose)
{
    if (sides.rows == 0)
        return;
    if (sides.columns <= SMALL_TRIANGLE) {
        divide_small(sides, triangle, transpose);
        return;
    }
    const int half = half_of(sides.columns), rest = sides.columns - half, first = !transpose;
    const dsi_dense parts[2] = {dsi_dense_part(sides, 0, 0, sides.rows, half),
                                dsi_dense_part(sides, 0, half, sides.rows, rest)};
    const dsi_dense corners[2] = {dsi_dense_part(triangle, 0, 0, half, half),
                                  dsi_dense_part(triangle, half, half, rest, rest)};
    dsi_dense_divide(parts[first], corners[first], transpose);
    dsi_dense_subtract(parts[!first], 1, parts[first],
                       dsi_dense_part(triangle, half, 0, rest, half), transpose);
    dsi_dense_divide(parts[!first], corners[!first], transpose);
}

/* In double precision and in parts, as the operator * would check each product for NaN. */
static bool factor_small(dsi_dense square)
{
    double re[SMALL_SQUARE][SMALL_SQUARE], im[SMALL_SQUARE][SMALL_SQUARE];
    for (int j = 0; j < square.columns; j++) {
        double complex inverse = 0;
        for (int i = j; i < square.columns; i++) {
            double x = dsi_dense_get(square, i, j, 0), y = dsi_dense_get(square, i, j, 1);
            for (int k = 0; k < j; k++) {
                x -= re[i][k] * re[j][k] - im[i][k] * im[j][k];
                y -= re[i][k] * im[j][k] + im[i][k] * re[j][k];
            }
            if (i == j && !(x > 0))
                return false;
            if (i == j)
                inverse = y == 0 ? 1 / sqrt(x) : 1 / csqrt(x + y * I);
            re[i][j] = x * creal(inverse) - y * cimag(inverse);
            im[i][j] = x * cimag(inverse) + y * creal(inverse);
            dsi_dense_set(square, i, j, re[i][j], im[i][j]);
        }
    }
    return true;
}

bool dsi_dense_factor(dsi_dense square)
{
    if (square.columns <= SMALL_SQUARE)
        return factor_small(square);
    const int half = half_of(square.columns), rest = square.columns - half;
    const dsi_dense top = dsi_dense_part(square, 0, 0, half, half);
    const dsi_dense side = dsi_dense_part(square, half, 0, rest, half);
    const dsi_dense bottom = dsi_dense_part(square, half, half, rest, rest);
    if (!dsi_dense_factor(top))
        return false;
    dsi_dense_divide(side, top, true);
    dsi_dense_subtract_lower(bottom, 1, side);
    return dsi_dense_factor(bottom);
}
