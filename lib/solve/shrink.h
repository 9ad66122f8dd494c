/* GIST's thresholding, on the cells. With m and d the posterior's mean and deviation, it minimises
 *
 *     |B (x - m)|^2 / 2 + sum (x - m)^2 / (2 d^2) + sum threshold |x| / d^2
 *
 * within the bounds, where the first norm is in units of the noise. So values that are lost in
 * their doubt become zero, and what they explained goes to where the groups have energy. */
#ifndef DSI_SOLVE_SHRINK_H
#define DSI_SOLVE_SHRINK_H

#include "solve/atoms.h"
#include "solve/errors.h"
#include "solve/threshold.h"

typedef struct {
    const dsi_space *space;
    const dsi_observation *seen;
    const dsi_limits *limits;
    const double *means, *deviations; /* [cells][components] */
} dsi_shrinkage;

/* Gives `changes` [cells][components][2]: a shift and a threshold, such that x is the mean plus the
 * first, thresholded by the second, and clamped. `strain` is twice the first term. */
dosi_status dsi_shrink(const dsi_shrinkage *shrinkage, double *changes, double *strain);

#endif
