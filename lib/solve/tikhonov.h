/* The inside of a Tikhonov solver. With S = diag(scales) and G = A S^2 A', its solution is
 * x = S^2 A' inverse(G + shift) b, so all the work is done on vectors of rows. */
#ifndef DSI_SOLVE_TIKHONOV_H
#define DSI_SOLVE_TIKHONOV_H

#include "solve/problem.h"

#include <dosi/tikhonov.h>

struct dosi_tikhonov {
    dsi_pool pool;
    dsi_problem problem;
    double depth_power;
    double *scales; /* [unknowns] */
    double shift;   /* 0 until a solve has succeeded */
    bool elsewhere; /* the problem's system is not its own */
    double *factor; /* [rows][rows] of G + shift, made for the first frame */
};

dosi_status dsi_tikhonov_create(const dsi_system *system, dosi_tikhonov **tikhonov);

/* Solves as a frame, with the same scales and weight, on a system of other rows. */
dosi_status dsi_tikhonov_solve_other(dosi_tikhonov *tikhonov, dsi_system *other, const double *b,
                                     double *x);

/* The two public solves, as dsi_method_fn. */
dosi_status dsi_tikhonov_first(void *solver, const double *b, double *x);
dosi_status dsi_tikhonov_frame(void *solver, const double *b, double *x);

/* rows = inverse(G + shift) b by the Lanczos process. If *shift is 0 it becomes *weight times the
 * norm of G, and if *weight is 0 too, it is chosen from b. */
dosi_status dsi_lanczos_solve(dsi_problem *problem, const double *scales, const double *b,
                              double *weight, double *shift, double *rows);

/* The entries of G [rows][rows] with column >= row, from a `gram` of zeros. */
dosi_status dsi_gram_form(dsi_problem *problem, const double *scales, double *gram);

#endif
