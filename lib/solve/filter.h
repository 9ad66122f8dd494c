/* Making a least-squares problem blind to nuisances.
 *
 * If rows carry unit noise plus N t, for known columns N and unknown unit Gaussians t, then
 * W = (I + N N')^(-1/2) whitens them. Solving W A x = W b is the same as estimating t with x.
 * A column's length is its prior: a long one is projected out, a short one hardly matters. */
#ifndef DSI_SOLVE_FILTER_H
#define DSI_SOLVE_FILTER_H

#include "core/memory.h"

typedef struct {
    int64_t row;
    double value;
} dsi_entry;

typedef struct {
    dsi_pool pool;
    dsi_refs refs;
    int64_t rows;
    int count;
    int64_t *start; /* [count + 1] into entries */
    dsi_entry *entries;
    double *whiten;   /* [count][count], so that W = I - N whiten N' */
    double *estimate; /* [count][count], the inverse of I + N'N */
} dsi_filter;

dosi_status dsi_filter_create(int64_t rows, dsi_filter **filter);
void dsi_filter_free(dsi_filter *filter);

/* Appends `scale` times the dense `column` [rows]; only its non-zeros are kept. */
dosi_status dsi_filter_add(dsi_filter *filter, double scale, const double *column);

/* Call once, after the last column. */
dosi_status dsi_filter_finish(dsi_filter *filter);

/* rows += scale times a column. */
void dsi_filter_add_column(const dsi_filter *filter, int column, double scale, double *rows);

/* rows = W rows. `work` holds 2 count values. */
void dsi_filter_apply(const dsi_filter *filter, double *rows, double *work);

/* The likeliest t for a residual that has not been filtered, in the first `count` of `work`, which
 * holds twice that. Takes N t from the residual. */
void dsi_filter_estimate(const dsi_filter *filter, double *residual, double *work);

#endif
