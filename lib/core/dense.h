/* Small dense algebra. LAPACKE is called only through its _work routines: the others print when
 * they run out of memory. */
#ifndef DSI_CORE_DENSE_H
#define DSI_CORE_DENSE_H

#include "core/status.h"

static inline double dsi_clamp(double value, double lower, double upper)
{
    return value < lower ? lower : value > upper ? upper : value;
}

double dsi_dot(const double *a, const double *b, int64_t count);
double dsi_norm(const double *a, int64_t count);

/* Between two places of a few coordinates. */
static inline double dsi_square_distance(int dimension, const double *a, const double *b)
{
    double square = 0;
    for (int d = 0; d < dimension; d++)
        square += (a[d] - b[d]) * (a[d] - b[d]);
    return square;
}

/* y += scale x */
void dsi_axpy(double scale, const double *x, double *y, int64_t count);

/* The median. Reorders `values`; count is at least 1. */
double dsi_median(double *values, int64_t count);

/* The deviation of a Gaussian with the same median absolute value. Spoils `values`. */
double dsi_robust_deviation(double *values, int64_t count);

typedef struct {
    double key;
    int32_t index;
} dsi_keyed;

/* By rising key, and then by index, so that the order is the same everywhere. */
void dsi_sort_keyed(dsi_keyed *items, int64_t count);

/* Replaces the symmetric matrix [n][n] by its eigenvectors, one a row, with `values` ascending. */
dosi_status dsi_symmetric_eigen(int n, double *matrix, double *values);

/* Replaces the positive definite matrix [n][n] by its factor; only entries with column >= row are
 * read, and the others are spoiled. DOSI_ERROR_NUMERIC if it is not definite. */
dosi_status dsi_cholesky_factor(int n, double *matrix);

/* Solves in place for `count` right-hand sides [count][n]. */
void dsi_cholesky_solve(int n, const double *factor, int count, double *sides);

#endif
