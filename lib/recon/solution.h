/* Solving a linear problem. The statistical model always finds the errors, tests for a change and
 * gives the error bars. The image is its own, or that of another solver with those errors. */
#ifndef DSI_RECON_SOLUTION_H
#define DSI_RECON_SOLUTION_H

#include "recon/linear.h"
#include "solve/doubt.h"

#include <dosi/tikhonov.h>

typedef struct dsi_solution {
    dsi_pool pool;
    const dsi_linear *linear; /* must outlive this */
    dsi_fit *fit;             /* NULL for a frame that has used the run's */
    dosi_tikhonov *tikhonov;
    bool changed; /* the outcome of the test */
    dsi_point point;
    dsi_errors errors; /* with the estimates that go with the point */
    dsi_posterior posterior;
    double *weights; /* [components] */
    int64_t iterations;
    int32_t stop_reason;
    double signal;     /* the norm of the image's rows, in units of their errors */
    double strain;     /* the share of that which the caller's bounds kept from being fitted */
    double unphysical; /* the share of the image that positive coefficients ruled out */
} dsi_solution;

/* `start` is NULL or the solution of the previous step. With `kept`, its errors and weights stay.
 */
dosi_status dsi_solution_create(const dsi_setup *setup, const dsi_linear *linear,
                                const double *rows, const dsi_solution *start, bool kept,
                                dsi_solution **solution);

/* For further rows with the errors of `run`, some of which are `absent` if that is not NULL. It may
 * share arrays with `run`, and outdates any earlier frame. */
dosi_status dsi_solution_frame(const dsi_setup *setup, dsi_solution *run, const double *rows,
                               const bool *absent, dsi_solution **frame);
void dsi_solution_free(dsi_solution *solution);

#endif
