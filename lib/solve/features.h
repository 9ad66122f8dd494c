/* The features of an image: its peaks and troughs, each with the slopes that lead up to it. */
#ifndef DSI_SOLVE_FEATURES_H
#define DSI_SOLVE_FEATURES_H

#include "solve/doubt.h"

typedef struct {
    int64_t count;
    int64_t width;               /* the centroid, the radius, then each component's integral */
    double *values, *deviations; /* [count][width] */
} dsi_features;

/* Of `x` [components][groups], by falling strength. The arrays go in `pool`. */
dosi_status dsi_features_find(dsi_pool *pool, const dsi_space *space,
                              const dsi_posterior *posterior, const double *x,
                              dsi_features *features);

#endif
