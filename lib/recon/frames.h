/* Further scans, with the errors and weights of a run. */
#ifndef DSI_RECON_FRAMES_H
#define DSI_RECON_FRAMES_H

#include "recon/run.h"

#include <dosi/recording.h>

/* Makes the frame the run's latest scan. */
dosi_status dsi_run_frame(dsi_run *run, const dosi_data *data);

/* As dosi_recon_run_frames. */
dosi_status dsi_run_frames(dsi_run *run, const dosi_recording *recording, int64_t first,
                           int64_t step, int64_t count, double *values, int64_t length);

#endif
