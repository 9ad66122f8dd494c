/* Making a least-squares problem blind to nuisances.
 *
 * If rows carry unit noise plus N t, for known columns N and unknown unit Gaussians t, then
 * W = (I + N N')^(-1/2) whitens them. Solving W A x = W b is the same as estimating t with x.
 * A column's length is its prior: a long one is projected out, a short one hardly matters.
 *
 * W costs the square of the number of columns. So a large family of columns that share no rows
 * is taken out first, by a W of its own that costs nothing. */
#ifndef DSI_SOLVE_FILTER_H
#define DSI_SOLVE_FILTER_H

#include "core/memory.h"

typedef struct {
    int64_t count;
    double *values;
    int64_t first; /* the row of the first value */
    int32_t *rows; /* of each value; NULL if they are consecutive */
} dsi_filter_column;

typedef struct {
    dsi_pool pool;
    dsi_refs refs;
    int64_t rows;

    /* The disjoint columns. */
    int64_t disjoint_count;
    int32_t *owners; /* [rows] the column that has each row */
    double *entries; /* [rows] its value there */
    double *roots;   /* [disjoint_count] of 1 + the square norm */

    /* The others, after that first W. */
    int count;
    dsi_filter_column *columns;
    double *scratch;  /* [rows + disjoint_count] while columns are being added */
    double *whiten;   /* [count][count], so that W = I - N whiten N' */
    double *estimate; /* [count][count], the inverse of I + N'N */
} dsi_filter;

dosi_status dsi_filter_create(int64_t rows, dsi_filter **filter);
void dsi_filter_free(dsi_filter *filter);

/* The number of nuisances. Every `work` below holds twice as many values. */
static inline int64_t dsi_filter_size(const dsi_filter *filter)
{
    return filter->count + filter->disjoint_count;
}

/* Sets the disjoint columns, before any other is added. */
dosi_status dsi_filter_set_disjoint(dsi_filter *filter, int64_t count, const int32_t *owners,
                                    const double *entries);

/* Appends `scale` times the dense `column` [rows]; it is stored sparsely if that pays. */
dosi_status dsi_filter_add(dsi_filter *filter, double scale, const double *column);

/* Call once, after the last column. */
dosi_status dsi_filter_finish(dsi_filter *filter);

/* rows = W rows, or its transpose. */
void dsi_filter_apply(const dsi_filter *filter, double *rows, double *work);
void dsi_filter_transpose(const dsi_filter *filter, double *rows, double *work);

/* The likeliest t for a residual that has not been filtered, at the start of `work`: the added
 * columns', then the disjoint ones'. Takes N t from the residual. */
void dsi_filter_estimate(const dsi_filter *filter, double *residual, double *work);

#endif
