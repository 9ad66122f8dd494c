/** @file
 * Depth-weighted Tikhonov regularisation: a smooth solution of `A x = b`.
 *
 * The rows should be weighted so that their noise is alike. doc/solvers.md gives the method.
 */
#ifndef DOSI_TIKHONOV_H
#define DOSI_TIKHONOV_H

#include <dosi/operator.h>

DOSI_BEGIN_DECLS

/** The solver, with its settings and the statistics of its latest solve. */
typedef struct dosi_tikhonov dosi_tikhonov;

/** A solver for `op`. `basis` gives the sizes of the unknowns. If it is NULL, that of the
 * operator's sensitivity is used; with neither, the sizes are equal. */
DOSI_API dosi_status dosi_tikhonov_create(const dosi_operator *op, const dosi_basis *basis,
                                          dosi_tikhonov **tikhonov);

/** Frees a solver. */
DOSI_API void dosi_tikhonov_free(dosi_tikhonov *tikhonov);

/** The weight of a component, or of all if `component` is -1, relative to the square norm of the
 * scaled operator: 1 is very smooth. 0, the default, is automatic. Cross-validation and likelihood
 * choose it if none is set; otherwise the others take the geometric mean of those that are. */
DOSI_API dosi_status dosi_tikhonov_set_weight(dosi_tikhonov *tikhonov, int64_t component,
                                              double weight);
/** The weight that was set for a component. */
DOSI_API double dosi_tikhonov_weight(const dosi_tikhonov *tikhonov, int64_t component);

/** The bounds of a component, or of all if `component` is -1. They are infinite by default. A solve
 * that meets a bound takes several times as long. */
DOSI_API dosi_status dosi_tikhonov_set_bounds(dosi_tikhonov *tikhonov, int64_t component,
                                              double lower, double upper);
/** The bounds of a component. */
DOSI_API dosi_status dosi_tikhonov_get_bounds(const dosi_tikhonov *tikhonov, int64_t component,
                                              double *lower, double *upper);

/** The power of its sensitivity by which each unknown's penalty is multiplied: from 0, for no depth
 * weighting, to 2. The default is 1. */
DOSI_API dosi_status dosi_tikhonov_set_depth_power(dosi_tikhonov *tikhonov, double power);
/** That power. */
DOSI_API double dosi_tikhonov_depth_power(const dosi_tikhonov *tikhonov);

/** A prior of the caller's: solves then minimise `|A x - b|^2 + weight (x - mean)' C^-1 (x -
 * mean)`.
 *
 * `covariance` multiplies the unknowns by C, and so has a row for each. C must be symmetric and
 * positive semi-definite, and is never inverted. It replaces the scaling by size, depth and
 * component, and the weight is that of the formula: for rows in units of their noise, 1 gives the
 * posterior mean, and the automatic weight finds the size of C from the data. With bounds, a solve
 * gives #DOSI_ERROR_UNSUPPORTED. NULL, the default, keeps the usual penalty and weight.
 *
 * `mean` is [components][groups], or NULL with length 0 for zero, the default. Frames need a new
 * dosi_tikhonov_solve() after this call. Since 1.1. */
DOSI_API dosi_status dosi_tikhonov_set_prior(dosi_tikhonov *tikhonov,
                                             const dosi_operator *covariance, const double *mean,
                                             int64_t length);

/** The standard deviation of a row, which helps to choose the weight where rows are few. 0, the
 * default, leaves it to the data. */
DOSI_API dosi_status dosi_tikhonov_set_noise(dosi_tikhonov *tikhonov, double noise);
/** The deviation that was set. */
DOSI_API double dosi_tikhonov_noise(const dosi_tikhonov *tikhonov);

/** The error of the operator itself, relative to the norm of `b`, which sets the least automatic
 * weight. The default, 0.005, suits one linear step; use 0 for an exact operator. */
DOSI_API dosi_status dosi_tikhonov_set_model_error(dosi_tikhonov *tikhonov, double error);
/** That error. */
DOSI_API double dosi_tikhonov_model_error(const dosi_tikhonov *tikhonov);

/** The limit on iterations; 2000 by default. */
DOSI_API dosi_status dosi_tikhonov_set_max_iterations(dosi_tikhonov *tikhonov, int64_t iterations);
/** That limit. */
DOSI_API int64_t dosi_tikhonov_max_iterations(const dosi_tikhonov *tikhonov);

/** The relative error of the solution at which to stop; 0.01 by default. */
DOSI_API dosi_status dosi_tikhonov_set_tolerance(dosi_tikhonov *tikhonov, double tolerance);
/** That tolerance. */
DOSI_API double dosi_tikhonov_tolerance(const dosi_tikhonov *tikhonov);

/** Reports the progress of each solve to `progress`, or to nobody if it is NULL. */
DOSI_API dosi_status dosi_tikhonov_set_progress(dosi_tikhonov *tikhonov, dosi_progress_fn progress,
                                                void *user);

/** Finds `x` [components][groups] from `b` [rows]. A failed or cancelled call leaves `x` as it was.
 */
DOSI_API dosi_status dosi_tikhonov_solve(dosi_tikhonov *tikhonov, const double *b, int64_t b_length,
                                         double *x, int64_t x_length);

/** The same for a further `b`, with the weights of the last dosi_tikhonov_solve(), without which it
 * gives #DOSI_ERROR_STATE. The first such call factors a matrix of [rows][rows], if there are at
 * most 12000; each then costs one product with the operator's transpose. */
DOSI_API dosi_status dosi_tikhonov_solve_frame(dosi_tikhonov *tikhonov, const double *b,
                                               int64_t b_length, double *x, int64_t x_length);

/** The #dosi_stop_reason of the latest solve. */
DOSI_API int32_t dosi_tikhonov_stop_reason(const dosi_tikhonov *tikhonov);
/** Its iterations. */
DOSI_API int64_t dosi_tikhonov_iterations(const dosi_tikhonov *tikhonov);
/** The norm of its `A x - b`. */
DOSI_API double dosi_tikhonov_residual(const dosi_tikhonov *tikhonov);
/** The weight that it gave a component. */
DOSI_API double dosi_tikhonov_weight_used(const dosi_tikhonov *tikhonov, int64_t component);

DOSI_END_DECLS
#endif
