/* The standard error of a stimulus average. */
#ifndef DSI_MEASURE_SCATTER_H
#define DSI_MEASURE_SCATTER_H

#include "measure/blocks.h"

/* The `variances` [channels] of the mean change of amplitude over the trials; NaN or 0 where
 * nothing shows them. */
dosi_status dsi_response_variances(dsi_pool *pool, const dosi_recording *recording,
                                   const dsi_blocks *blocks, dsi_timing timing, double *variances);

#endif
