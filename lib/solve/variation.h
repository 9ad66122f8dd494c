/* The image of least total variation: even within its parts, with edges between them.
 *
 * On the cells, it minimises
 *
 *     |rows - B x|^2 / 2  +  weight  integral of (|grad x| + |x| / radius) / (height radius^(d-1))
 *
 * within the bounds, for rows in units of the fit's errors. The norms are over all components, so
 * they share their edges. `radius` is that of a typical feature, and `height` that of the fit's own
 * image, so the weight has no unit. */
#ifndef DSI_SOLVE_VARIATION_H
#define DSI_SOLVE_VARIATION_H

#include "solve/fit.h"

typedef struct {
    const dsi_fit *fit;
    const double *means;    /* [cells][components] the fit's own image */
    int64_t max_iterations; /* 0 for the usual limit */
    const dsi_progress *progress;

    double *weights; /* [components]; each 0 is replaced by the automatic weight */
    int64_t iterations;
    bool converged;
} dsi_variation;

/* Sets the image `x` [components][groups], which is zero if the fit's own is. */
dosi_status dsi_variation_solve(dsi_variation *problem, double *x);

#endif
