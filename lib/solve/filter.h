/* The covariance R of the rows' errors, at given variances, and a W that whitens them: W'W is the
 * inverse of R. Solving W A x = W b is the same as estimating the errors with x.
 *
 *     R = diagonal + sum over columns n of variance n n'
 *
 * W costs the square of the number of columns. So those that share no rows, of which there are
 * many, are taken out first by a factor of their own that costs nothing. */
#ifndef DSI_SOLVE_FILTER_H
#define DSI_SOLVE_FILTER_H

#include "core/matrix.h"

typedef struct dsi_filter dsi_filter;

typedef struct {
    int64_t rows;
    const double *diagonal; /* [rows]; infinite for a row that is absent */
    const dsi_sparse *columns;
    const double *variances; /* of each column */
    int64_t disjoint;        /* so many of the columns, the first, share no rows */
    int threads;
} dsi_covariance;

dosi_status dsi_filter_create(const dsi_covariance *covariance, dsi_filter **filter);
dsi_filter *dsi_filter_retain(const dsi_filter *filter);
void dsi_filter_free(dsi_filter *filter);

/* Of R, over the rows that are present. */
double dsi_filter_log_determinant(const dsi_filter *filter);

/* Multiplies a block [rows][width] by W, or if `turned` by its transpose. */
dosi_status dsi_filter_apply(const dsi_filter *filter, bool turned, int64_t width, double *block);

/* The same, into a `product`. */
dosi_status dsi_filter_multiply(const dsi_filter *filter, bool turned, int64_t width,
                                const double *block, double *product);

/* The diagonal of a precision P, [rows], and n'P n for each of some columns. */
typedef struct {
    double *of_rows, *of_columns;
} dsi_precisions;

/* Sets them for the inverse of R. The columns are those that it was made of. */
dosi_status dsi_filter_precisions(const dsi_filter *filter, const dsi_sparse *columns,
                                  const dsi_precisions *precisions);

/* Takes Y Y' from P, where Y is W' times a block [rows][width] times a list of `directions`
 * [count][width]. */
dosi_status dsi_precisions_lower(const dsi_precisions *precisions, const dsi_filter *filter,
                                 const dsi_sparse *columns, int64_t width, const double *block,
                                 int64_t count, const double *directions);

#endif
