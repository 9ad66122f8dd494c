/** @file
 * Group iterative soft thresholding: a sparse, clustered solution of `A x = b`.
 *
 * The rows should be weighted so that their noise is alike. doc/solvers.md gives the method.
 */
#ifndef DOSI_GIST_H
#define DOSI_GIST_H

#include <dosi/operator.h>

DOSI_BEGIN_DECLS

/** The solver, with its settings and the statistics of its latest solve. */
typedef struct dosi_gist dosi_gist;

/** The forms of the method. */
enum dosi_gist_mode {
    /** The default. The groups' energy is learned from the rows, beside smooth and compact parts;
     * thresholding then settles each unknown. A weight is the least norm of rows that a feature
     * must explain to be kept. */
    DOSI_GIST_MODE_GUIDED = 0,
    /** Algorithm 1 of the paper as printed, with one constant step. A weight is its gamma. */
    DOSI_GIST_MODE_PAPER = 1
};

/** A solver for `op`. `basis` tells where the unknowns lie and which are neighbours. If it is NULL,
 * that of the operator's sensitivity is used; with neither, each unknown stands alone. */
DOSI_API dosi_status dosi_gist_create(const dosi_operator *op, const dosi_basis *basis,
                                      dosi_gist **gist);

/** Frees a solver. */
DOSI_API void dosi_gist_free(dosi_gist *gist);

/** Goes on with another operator on the same unknowns, such as the next linearisation. The settings
 * and the groups for a warm start are kept. `basis` may be NULL, as for dosi_gist_create(). */
DOSI_API dosi_status dosi_gist_set_operator(dosi_gist *gist, const dosi_operator *op,
                                            const dosi_basis *basis);

/** Chooses a #dosi_gist_mode. */
DOSI_API dosi_status dosi_gist_set_mode(dosi_gist *gist, int32_t mode);
/** The #dosi_gist_mode. */
DOSI_API int32_t dosi_gist_mode(const dosi_gist *gist);

/** The weight of a component, or of all if `component` is -1. 0, the default, is automatic. */
DOSI_API dosi_status dosi_gist_set_weight(dosi_gist *gist, int64_t component, double weight);
/** The weight that was set for a component. */
DOSI_API double dosi_gist_weight(const dosi_gist *gist, int64_t component);

/** The bounds of a component, or of all if `component` is -1. They are infinite by default. */
DOSI_API dosi_status dosi_gist_set_bounds(dosi_gist *gist, int64_t component, double lower,
                                          double upper);
/** The bounds of a component. */
DOSI_API dosi_status dosi_gist_get_bounds(const dosi_gist *gist, int64_t component, double *lower,
                                          double *upper);

/** How much each neighbour counts in an unknown's group; 0.5 by default. */
DOSI_API dosi_status dosi_gist_set_beta(dosi_gist *gist, double beta);
/** That share. */
DOSI_API double dosi_gist_beta(const dosi_gist *gist);

/** The standard deviation of a row. 0, the default, estimates it from the residual. */
DOSI_API dosi_status dosi_gist_set_noise(dosi_gist *gist, double noise);
/** The deviation that was set. */
DOSI_API double dosi_gist_noise(const dosi_gist *gist);

/** Guided mode: the error of the operator itself, relative to the norm of `b`, below which nothing
 * is fitted. The default, 0.005, suits one linear step; use 0 for an exact operator. */
DOSI_API dosi_status dosi_gist_set_model_error(dosi_gist *gist, double error);
/** That error. */
DOSI_API double dosi_gist_model_error(const dosi_gist *gist);

/** Guided mode: the radius that a feature is given where the data cannot tell its size. 0, the
 * default, is a tenth of the mesh's longest side. */
DOSI_API dosi_status dosi_gist_set_feature_radius(dosi_gist *gist, double radius);
/** The radius that was set. */
DOSI_API double dosi_gist_feature_radius(const dosi_gist *gist);

/** Paper mode: the step length. 0, the default, is the inverse square of the operator's norm. */
DOSI_API dosi_status dosi_gist_set_step(dosi_gist *gist, double step);
/** The step that was set. */
DOSI_API double dosi_gist_step(const dosi_gist *gist);

/** The limit on thresholding iterations; 2000 by default. In guided mode it holds for each round of
 * thresholding or, with a basis, for the rounds of each stage of learning. It does not count the
 * steps that fit compact features. */
DOSI_API dosi_status dosi_gist_set_max_iterations(dosi_gist *gist, int64_t iterations);
/** That limit. */
DOSI_API int64_t dosi_gist_max_iterations(const dosi_gist *gist);

/** The relative change of an iterate at which to stop; 1e-4 by default. In guided mode with a
 * basis, the iterates are the fitted rows in each stage of learning, which also ends after a few
 * rounds. */
DOSI_API dosi_status dosi_gist_set_tolerance(dosi_gist *gist, double tolerance);
/** That tolerance. */
DOSI_API double dosi_gist_tolerance(const dosi_gist *gist);

/** Non-zero starts each solve from the compact features that were last found or, in paper mode or
 * with no basis, from the `x` passed in. By default a solve starts from zero. */
DOSI_API dosi_status dosi_gist_set_warm_start(dosi_gist *gist, int32_t enabled);
/** 1 if solves start warm. */
DOSI_API int32_t dosi_gist_warm_start(const dosi_gist *gist);

/** Reports the progress of each solve to `progress`, or to nobody if it is NULL. */
DOSI_API dosi_status dosi_gist_set_progress(dosi_gist *gist, dosi_progress_fn progress, void *user);

/** Finds `x` [components][groups] from `b` [rows]. A failed or cancelled call leaves `x` as it was.
 */
DOSI_API dosi_status dosi_gist_solve(dosi_gist *gist, const double *b, int64_t b_length, double *x,
                                     int64_t x_length);

/** The #dosi_stop_reason of the latest solve. */
DOSI_API int32_t dosi_gist_stop_reason(const dosi_gist *gist);
/** Its iterations, those of learning and of fitting features included. */
DOSI_API int64_t dosi_gist_iterations(const dosi_gist *gist);
/** The norm of its `A x - b`. */
DOSI_API double dosi_gist_residual(const dosi_gist *gist);
/** The weight that it gave a component. */
DOSI_API double dosi_gist_weight_used(const dosi_gist *gist, int64_t component);

DOSI_END_DECLS
#endif
