/* The inside of a Tikhonov solver. With S = diag(scales), the caller's covariance C or else the
 * identity, and G = A S C S A', its solution is x = mean + S C S A' inverse(G + shift) (b - A
 * mean), so all the work is done on vectors of rows. */
#ifndef DSI_SOLVE_TIKHONOV_H
#define DSI_SOLVE_TIKHONOV_H

#include "sensitivity/rows.h"
#include "solve/problem.h"

#include <dosi/tikhonov.h>

/* What the caller gave; each may be NULL. */
typedef struct {
    dsi_pool pool;
    double *mean; /* [unknowns] */
    dosi_operator *covariance;
    dsi_view view; /* of the covariance */
    double *work;  /* [unknowns] */
} dsi_prior;

void dsi_prior_free(dsi_prior *prior);

/* Refuses a covariance that is not symmetric. `pool` is for scratch. */
dosi_status dsi_prior_check(dsi_pool *pool, dsi_prior *prior);

struct dosi_tikhonov {
    dsi_pool pool;
    dsi_problem problem;
    dsi_prior prior;
    double depth_power;
    double *scales; /* [unknowns] */
    double shift;   /* 0 until a solve has succeeded */
    bool elsewhere; /* the problem's system is not its own */
    double *factor; /* [rows][rows] of G + shift, made for the first frame */
    dsi_rows *kept; /* for direct frames */
};

dosi_status dsi_tikhonov_create(const dsi_system *system, dosi_tikhonov **tikhonov);

/* Solves as a frame, with the same scales and weight, on a system of other rows. */
dosi_status dsi_tikhonov_solve_other(dosi_tikhonov *tikhonov, dsi_system *other, const double *b,
                                     double *x);

/* After a solve on a filtered sensitivity, frames can be direct if there are no bounds and the rows
 * are not too many. Their images are zero except on the groups that are `shown` [groups]. */
bool dsi_tikhonov_is_direct(const dosi_tikhonov *tikhonov);
dosi_status dsi_tikhonov_prepare_direct(dosi_tikhonov *tikhonov, const bool *shown,
                                        dsi_slots *slots);

/* For rows `b` [count][rows] that are not yet filtered, and are spoiled. Those that are `lost`
 * [rows], if that is not NULL, are left out. The fitted rows are not filtered either. */
dosi_status dsi_tikhonov_solve_direct(const dosi_tikhonov *tikhonov, double *b, const bool *lost,
                                      const dsi_images *images);

/* The two public solves, as dsi_method_fn. */
dosi_status dsi_tikhonov_first(void *solver, const double *b, double *x);
dosi_status dsi_tikhonov_frame(void *solver, const double *b, double *x);

/* x = S C S A' rows. */
dosi_status dsi_tikhonov_spread(dosi_tikhonov *tikhonov, const double *rows, double *x);

/* rows = inverse(G + shift) b by the Lanczos process. If *shift is 0 it becomes *weight times the
 * norm of G, and if *weight is 0 too, it is chosen from b. */
dosi_status dsi_lanczos_solve(dosi_tikhonov *tikhonov, const double *b, double *weight,
                              double *shift, double *rows);

/* The entries of G [rows][rows] with column >= row, from a `gram` of zeros. */
dosi_status dsi_gram_form(dosi_tikhonov *tikhonov, double *gram);

#endif
