/* One recording from the parts in which a file keeps it. */
#ifndef DSI_MEASURE_JOIN_H
#define DSI_MEASURE_JOIN_H

#include "measure/recording.h"

/* Joins those of `parts` [count] that bring other channels, which are interpolated to the times of
 * the earlier parts, or that bring later times. The first always joins. The others are set to NULL,
 * without being freed. Parts share a probe, and all have phases or none. Their amplitudes are light
 * unless `is_signed`. The result is as dsi_recording_start leaves it, with its series filled. */
dosi_status dsi_recording_join(dsi_pool *pool, int64_t count, const dosi_recording **parts,
                               bool is_signed, dosi_recording **joined);

#endif
