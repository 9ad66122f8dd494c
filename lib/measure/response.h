/* The average response to a stimulus, for trials that are already found. */
#ifndef DSI_MEASURE_RESPONSE_H
#define DSI_MEASURE_RESPONSE_H

#include "measure/blocks.h"

/* As dosi_recording_get_response. The scans are the caller's to free, even on failure. */
dosi_status dsi_average_trials(dsi_pool *pool, const dosi_recording *recording,
                               const dsi_blocks *blocks, dsi_timing timing, dosi_data **data,
                               dosi_data **reference);

#endif
