/* The inside of an operator, and views that apply it. */
#ifndef DSI_SOLVE_OPERATOR_H
#define DSI_SOLVE_OPERATOR_H

#include "sensitivity/sensitivity.h"
#include "solve/filter.h"

#include <dosi/operator.h>

struct dosi_operator {
    dsi_pool pool;
    dsi_refs refs;
    int64_t rows, components, groups;

    /* Either a sensitivity... */
    dosi_sensitivity *sensitivity;
    dsi_filter *filter; /* if not NULL, applied to its rows */
    /* ...of which a decoupled operator takes one component, and sums `mix_count` runs of rows... */
    int64_t first_component, mix_count;
    double *mix;

    /* ...or callbacks. */
    dosi_apply_fn apply, adjoint;
    void *user;
};

dosi_operator *dsi_operator_retain(const dosi_operator *op);

/* The sensitivity followed by a `filter`, which may be NULL. */
dosi_status dsi_operator_create_filtered(const dosi_sensitivity *sensitivity,
                                         const dsi_filter *filter, dosi_operator **op);

/* How many threads its solvers may use. */
int dsi_operator_threads(const dosi_operator *op);

/* Sums the runs of a sensitivity's `rows` into those of a decoupled operator. */
void dsi_operator_mix(const dosi_operator *op, const double *rows, double *mixed);

/* The operator on some of its unknowns, with workspace, for one thread. */
typedef struct {
    dsi_pool pool;
    const dosi_operator *op;
    int64_t count;
    int64_t *unknowns; /* NULL for all */
    dsi_plan *plan;
    double *rows, *work;
} dsi_view;

/* Arguments as for dsi_plan_create. Close a view even if opening it failed. */
dosi_status dsi_view_open(dsi_view *view, const dosi_operator *op, int64_t count,
                          const int64_t *unknowns, bool single);
void dsi_view_close(dsi_view *view);
dosi_status dsi_view_apply(dsi_view *view, const double *x, double *y);
dosi_status dsi_view_adjoint(dsi_view *view, const double *y, double *x);

/* The largest eigenvalue of S A'A S, for S = diag(scales) or the identity if that is NULL, by
 * `steps` of the power method. It errs on the low side. */
dosi_status dsi_view_square_norm(dsi_view *view, const double *scales, int steps, double *norm);

/* The norm of every column. That of a large sensitivity is computed. Otherwise random probes give
 * it within about 12 %, or exactly for few rows. */
dosi_status dsi_view_column_norms(dsi_view *view, double *norms);

#endif
