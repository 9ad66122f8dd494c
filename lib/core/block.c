#include "core/block_kernel.h"

#include <cblas.h>
#include <complex.h>
#include <math.h>

enum {
    SMALL_SQUARE = 8,    /* columns that plain loops factor faster than BLAS */
    SMALL_TRIANGLE = 16, /* BLAS multiplies much faster than it solves, so larger ones are halved */
    SMALL_SYMMETRIC = 48 /* columns below which it is quicker to compute both triangles */
};

static const double one[2] = {1, 0};
static const float single_one[2] = {1, 0};

static dsi_dense view_of(bool single, const void *values, int64_t rows, int64_t columns)
{
    const union {
        const void *given;
        char *own;
    } view = {values};
    return (dsi_dense){{single, 1}, view.own, (int)rows, (int)columns, rows};
}

dsi_dense dsi_dense_doubles(const double *values, int64_t rows, int64_t columns)
{
    return view_of(false, values, rows, columns);
}

dsi_dense dsi_dense_floats(const float *values, int64_t rows, int64_t columns)
{
    return view_of(true, values, rows, columns);
}

/* A complex product is a Re b + (i a) Im b, with each row of a and c taken as two. */
static void multiply_ourselves(dsi_dense c, double keep, double scale, dsi_dense a, dsi_dense b,
                               int turns, bool lower)
{
    const int parts = c.kind.parts;
    const bool left = turns & DSI_TURN_LEFT, right = turns & DSI_TURN_RIGHT;
    dsi_real_product product = {
        .c = {{c.kind.single, 1}, c.values, c.rows * parts, c.columns, c.stride * parts},
        .a = {a.values, left ? a.stride : 1, left ? 1 : a.stride * parts},
        .b = {b.values, (right ? b.stride : 1) * parts, (right ? 1 : b.stride) * parts},
        .depth = left ? a.rows : a.columns,
        .keep = keep,
        .scale = scale,
        .slope = lower ? parts : 0};
    for (int part = 0; part < parts; part++) {
        dsi_block_kernel_for(c.kind)->multiply(&product);
        product.b.values += dsi_part_size(c.kind);
        product.keep = 1;
        product.times_i = true;
    }
}

void dsi_dense_multiply(dsi_dense c, double keep, double scale, dsi_dense a, dsi_dense b, int turns)
{
    const enum CBLAS_TRANSPOSE first = turns & DSI_TURN_LEFT ? CblasTrans : CblasNoTrans;
    const enum CBLAS_TRANSPOSE second = turns & DSI_TURN_RIGHT ? CblasTrans : CblasNoTrans;
    const int m = c.rows, n = c.columns, k = turns & DSI_TURN_LEFT ? a.rows : a.columns;
    const int lda = (int)a.stride, ldb = (int)b.stride, ldc = (int)c.stride;
    const void *left = a.values, *right = b.values;
    void *out = c.values;
    if (m == 0 || n == 0 || k == 0)
        return;
    if (dsi_block_kernel_for(c.kind))
        multiply_ourselves(c, keep, scale, a, b, turns, false);
    else if (c.kind.parts == 1 && c.kind.single)
        cblas_sgemm(CblasColMajor, first, second, m, n, k, (float)scale, left, lda, right, ldb,
                    (float)keep, out, ldc);
    else if (c.kind.parts == 1)
        cblas_dgemm(CblasColMajor, first, second, m, n, k, scale, left, lda, right, ldb, keep, out,
                    ldc);
    else if (c.kind.single)
        cblas_cgemm(CblasColMajor, first, second, m, n, k, (float[]){(float)scale, 0}, left, lda,
                    right, ldb, (float[]){(float)keep, 0}, out, ldc);
    else
        cblas_zgemm(CblasColMajor, first, second, m, n, k, (double[]){scale, 0}, left, lda, right,
                    ldb, (double[]){keep, 0}, out, ldc);
}

static void square_top(dsi_dense c, double keep, double scale, dsi_dense a)
{
    const int n = c.columns, k = a.columns, lda = (int)a.stride, ldc = (int)c.stride;
    const void *in = a.values;
    void *out = c.values;
    if (c.kind.parts == 1 && c.kind.single)
        cblas_ssyrk(CblasColMajor, CblasLower, CblasNoTrans, n, k, (float)scale, in, lda,
                    (float)keep, out, ldc);
    else if (c.kind.parts == 1)
        cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, n, k, scale, in, lda, keep, out, ldc);
    else if (c.kind.single)
        cblas_csyrk(CblasColMajor, CblasLower, CblasNoTrans, n, k, (float[]){(float)scale, 0}, in,
                    lda, (float[]){(float)keep, 0}, out, ldc);
    else
        cblas_zsyrk(CblasColMajor, CblasLower, CblasNoTrans, n, k, (double[]){scale, 0}, in, lda,
                    (double[]){keep, 0}, out, ldc);
}

void dsi_dense_square(dsi_dense c, double keep, double scale, dsi_dense a)
{
    if (dsi_block_kernel_for(c.kind)) {
        multiply_ourselves(c, keep, scale, a, a, DSI_TURN_RIGHT, true);
        return;
    }
    const int top = c.columns < SMALL_SYMMETRIC ? 0 : c.columns;
    if (top > 0 && a.columns > 0)
        square_top(c, keep, scale, a);
    dsi_dense_multiply(dsi_dense_part(c, top, 0, c.rows - top, c.columns), keep, scale,
                       dsi_dense_part(a, top, 0, c.rows - top, a.columns), a, DSI_TURN_RIGHT);
}

static void divide_small(dsi_dense sides, dsi_dense triangle, bool transpose)
{
    const enum CBLAS_TRANSPOSE how = transpose ? CblasTrans : CblasNoTrans;
    const int m = sides.rows, n = sides.columns, lda = (int)triangle.stride;
    const int ldb = (int)sides.stride;
    const void *a = triangle.values;
    void *b = sides.values;
    if (sides.kind.parts == 1 && dsi_block_kernel_for(sides.kind))
        dsi_block_kernel_for(sides.kind)->divide(sides, triangle, transpose);
    else if (sides.kind.parts == 1 && sides.kind.single)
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
    dsi_dense_multiply(parts[!first], 1, -1, parts[first],
                       dsi_dense_part(triangle, half, 0, rest, half),
                       transpose ? DSI_TURN_RIGHT : 0);
    dsi_dense_divide(parts[!first], corners[!first], transpose);
}

static void apply_small(dsi_dense sides, dsi_dense triangle, bool upper, bool transpose)
{
    union {
        double wide[DSI_KERNEL_TRIANGLE * DSI_KERNEL_TRIANGLE];
        float narrow[DSI_KERNEL_TRIANGLE * DSI_KERNEL_TRIANGLE];
    } room;
    const int n = sides.rows;
    const dsi_dense full = {{sides.kind.single, 1}, (char *)&room, n, n, n};
    for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++)
            dsi_dense_set(full, i, j,
                          (upper ? i <= j : i >= j) ? dsi_dense_get(triangle, i, j, 0) : 0, 0);
    multiply_ourselves(sides, 0, 1, full, sides, transpose ? DSI_TURN_LEFT : 0, false);
}

static void apply_by_halves(dsi_dense sides, dsi_dense triangle, bool upper, bool transpose)
{
    const int n = sides.rows, unit = DSI_KERNEL_TRIANGLE;
    if (n <= unit) {
        apply_small(sides, triangle, upper, transpose);
        return;
    }
    const int half = (n + unit) / (2 * unit) * unit, rest = n - half, first = upper == transpose;
    const dsi_dense parts[2] = {dsi_dense_part(sides, 0, 0, half, sides.columns),
                                dsi_dense_part(sides, half, 0, rest, sides.columns)};
    const dsi_dense corners[2] = {dsi_dense_part(triangle, 0, 0, half, half),
                                  dsi_dense_part(triangle, half, half, rest, rest)};
    apply_by_halves(parts[first], corners[first], upper, transpose);
    dsi_dense_multiply(parts[first], 1, 1,
                       upper ? dsi_dense_part(triangle, 0, half, half, rest)
                             : dsi_dense_part(triangle, half, 0, rest, half),
                       parts[!first], transpose ? DSI_TURN_LEFT : 0);
    apply_by_halves(parts[!first], corners[!first], upper, transpose);
}

void dsi_dense_apply(dsi_dense sides, dsi_dense triangle, bool upper, bool transpose)
{
    const enum CBLAS_UPLO half = upper ? CblasUpper : CblasLower;
    const enum CBLAS_TRANSPOSE how = transpose ? CblasTrans : CblasNoTrans;
    const int m = sides.rows, n = sides.columns, lda = (int)triangle.stride;
    const void *a = triangle.values;
    void *b = sides.values;
    if (m == 0 || n == 0)
        return;
    if (dsi_block_kernel_for(sides.kind))
        apply_by_halves(sides, triangle, upper, transpose);
    else if (sides.kind.single)
        cblas_strmm(CblasColMajor, CblasLeft, half, how, CblasNonUnit, m, n, 1, a, lda, b,
                    (int)sides.stride);
    else
        cblas_dtrmm(CblasColMajor, CblasLeft, half, how, CblasNonUnit, m, n, 1, a, lda, b,
                    (int)sides.stride);
}

void dsi_dense_invert(dsi_dense triangle)
{
    const int n = triangle.columns;
    if (n == 1)
        dsi_dense_set(triangle, 0, 0, 1 / dsi_dense_get(triangle, 0, 0, 0), 0);
    if (n <= 1)
        return;
    const int half = n > SMALL_SQUARE ? half_of(n) : n / 2, rest = n - half;
    const dsi_dense top = dsi_dense_part(triangle, 0, 0, half, half);
    const dsi_dense side = dsi_dense_part(triangle, half, 0, rest, half);
    const dsi_dense bottom = dsi_dense_part(triangle, half, half, rest, rest);
    dsi_dense_divide(side, top, false);
    dsi_dense_invert(top);
    dsi_dense_invert(bottom);
    dsi_dense_apply(side, bottom, false, false);
    for (int j = 0; j < half; j++)
        for (int i = 0; i < rest; i++)
            dsi_dense_set(side, i, j, -dsi_dense_get(side, i, j, 0), 0);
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
    dsi_dense_square(bottom, 1, -1, side);
    return dsi_dense_factor(bottom);
}
