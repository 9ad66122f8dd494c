/* The data at every wavelength, from those at the anchors. */
#ifndef DSI_FORWARD_MIXTURE_H
#define DSI_FORWARD_MIXTURE_H

#include "forward/spectrum.h"

typedef struct {
    dsi_fields *fields;
    const dsi_spectrum *spectrum;
    int64_t count;          /* of the anchors so far */
    double _Complex **logs; /* [count][pair_count] of each pair over its value at the first */
    double *weights;        /* room for one wavelength's */
} dsi_mixture;

/* The arrays go to `pool`. */
dosi_status dsi_mixture_init(dsi_pool *pool, dsi_fields *fields, const dsi_spectrum *spectrum,
                             dsi_mixture *mixture);

/* Takes in the next anchor, which has been solved. Gives the largest error in the logarithm of a
 * pair with which the earlier ones foretold it. */
dosi_status dsi_mixture_add(dsi_pool *pool, dsi_mixture *mixture, double *error);

/* Sets the data, weights and gains of the fields. */
dosi_status dsi_mixture_finish(const dsi_mixture *mixture);

#endif
