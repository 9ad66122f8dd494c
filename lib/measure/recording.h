/* The inside of a recording. */
#ifndef DSI_MEASURE_RECORDING_H
#define DSI_MEASURE_RECORDING_H

#include "measure/data.h"
#include "measure/probe.h"

#include <dosi/recording.h>

typedef struct {
    char *name;
    int64_t count;
    double *events; /* [count][3] onset, duration, strength */
} dsi_stimulus;

/* Consecutive frames. */
typedef struct {
    int64_t first, count;
} dsi_window;

struct dosi_recording {
    dsi_pool pool;
    dosi_probe *probe;
    dosi_data *channels; /* with no values */
    int64_t frame_count;
    double *times;
    double *series[2]; /* [frame_count][channels] amplitudes, and phases or NULL */
    int64_t stimulus_count;
    dsi_stimulus *stimuli;
    dsi_window baseline;
    double *frame_variances; /* [channels] over the baseline, kept so that a frame is cheap */
};

/* As dosi_recording_create, with the series zeroed for the caller to fill in. It must then call
 * dsi_recording_finish, and on any failure free the recording. */
dosi_status dsi_recording_start(const dosi_probe *probe, const dosi_data *channels,
                                int64_t frame_count, const double *times, bool has_phase,
                                dosi_recording **recording);
dosi_status dsi_recording_finish(dosi_recording *recording);

#endif
