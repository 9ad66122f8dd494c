/* Error bars, from the draws of a posterior. */
#ifndef DSI_SOLVE_DOUBT_H
#define DSI_SOLVE_DOUBT_H

#include "solve/estimate.h"

/* The deviations [components][groups] of the truth from the mean. */
dosi_status dsi_doubt_deviations(const dsi_space *space, const dsi_posterior *posterior,
                                 double *deviations);

/* The deviation of the sum of one component over the groups, each times its `size` [groups]. */
dosi_status dsi_doubt_sum(const dsi_space *space, const dsi_posterior *posterior, int64_t component,
                          const double *sizes, double *deviation);

/* The `scores` [cells][components] of the image `x`: its local means, in deviations of their noise.
 */
dosi_status dsi_doubt_cell_scores(const dsi_space *space, const dsi_posterior *posterior,
                                  const double *x, double *scores);

/* The same as [components][groups], and 0 where the image is. */
dosi_status dsi_doubt_scores(const dsi_space *space, const dsi_posterior *posterior,
                             const double *x, double *scores);

#endif
