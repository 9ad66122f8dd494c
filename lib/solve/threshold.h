/* Accelerated soft thresholding. It minimises, over the unknowns of a view and within bounds,
 *
 *     |A x - b|^2 / 2 + sum threshold |x - centre| + sum stiffness (x - centre)^2 / 2.
 *
 * This is convex, so more iterations only bring the same answer closer. */
#ifndef DSI_SOLVE_THRESHOLD_H
#define DSI_SOLVE_THRESHOLD_H

#include "solve/problem.h"

/* Each array has a value for each unknown of the view. */
typedef struct {
    const double *threshold; /* NULL for 0 */
    const double *stiffness; /* NULL for 0 */
    const double *centre;    /* NULL for 0 */
    const double
        *scales; /* natural sizes of the unknowns, which set their step lengths; 0 to hold one */
    const double *lower, *upper; /* NULL, or within the bounds of the components */
} dsi_penalty;

static inline double dsi_soft_threshold(double value, double threshold)
{
    return value > threshold ? value - threshold : value < -threshold ? value + threshold : 0;
}

/* Starts from x. Adds to the problem's iterations, and sets its stop reason if they run out. */
dosi_status dsi_threshold_iterate(dsi_problem *problem, dsi_view *view, const dsi_penalty *penalty,
                                  double tolerance, const double *b, double *x);

#endif
