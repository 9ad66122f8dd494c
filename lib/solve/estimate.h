/* From a fit to an image on the unknowns, with its errors. */
#ifndef DSI_SOLVE_ESTIMATE_H
#define DSI_SOLVE_ESTIMATE_H

#include "solve/fit.h"

enum {
    DSI_QUIET_DRAWS = 24
};

/* The posterior on the cells, in the components' own units. */
typedef struct {
    int64_t count; /* of the draws */
    double *mean;  /* [cells][components] */
    double *draws; /* [cells][components][count] departures, whose squares sum to the variance */
    double *quiet; /* [cells][components][DSI_QUIET_DRAWS] likewise, of the mean from noise alone */
    double *grain; /* [cells][components] the deviation within a cell, which no sum over it has */
} dsi_posterior;

/* The arrays go in `pool`. */
dosi_status dsi_posterior_create(dsi_pool *pool, const dsi_fit *fit, dsi_posterior *posterior);

/* Makes it the posterior about an image `x` [components][groups] from any solver: how far that is
 * from the mean counts as a further error. */
void dsi_posterior_centre(const dsi_space *space, const double *x, dsi_posterior *posterior);

/* The image `x` [components][groups], within the bounds. Gives the square misfit, in units of the
 * noise, that keeping to those has added. Only the posterior's draws are used. */
dosi_status dsi_estimate_image(const dsi_fit *fit, const dsi_posterior *posterior, double *x,
                               double *strain);

#endif
