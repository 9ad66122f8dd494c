/* The inside of a recording. */
#ifndef DSI_MEASURE_RECORDING_H
#define DSI_MEASURE_RECORDING_H

#include "measure/data.h"
#include "measure/probe.h"

#include <dosi/recording.h>

#include <math.h>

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
    dosi_probe *probe;   /* linked for just the channels */
    dosi_data *channels; /* with no values */
    int64_t frame_count;
    double *times;
    double step;       /* the usual time from a frame to the next, or 0 if all are at one instant */
    double *series[2]; /* [frame_count][channels] amplitudes, and phases or NULL */
    int64_t stimulus_count;
    dsi_stimulus *stimuli;
    dsi_window baseline;
    double *shot_noise;      /* [channels] the sigma of a frame of counted photons; or 0 */
    double *frame_variances; /* [channels] over the baseline, kept so that a frame is cheap */
};

/* As dosi_recording_create, with the series zeroed for the caller to fill in. It must then call
 * dsi_recording_finish, and on any failure free the recording. */
dosi_status dsi_recording_start(const dosi_probe *probe, const dosi_data *channels,
                                int64_t frame_count, const double *times, bool has_phase,
                                dosi_recording **recording);
dosi_status dsi_recording_finish(dosi_recording *recording);

/* Makes every sample lost. */
void dsi_recording_clear(dosi_recording *recording);

/* Marks a recording as relative if its "light" is about 1 in every channel: it was divided by its
 * mean, or was optical density in an earlier file. */
void dsi_recording_notice_ratios(dosi_recording *recording);

/* A copy with the channels marked in `keep`, or all if that is NULL. The caller must then call
 * dsi_recording_use_baseline, and on any failure free the copy. */
dosi_status dsi_recording_select(const dosi_recording *recording, const bool *keep,
                                 dosi_recording **selected);

void dsi_recording_use_baseline(dosi_recording *recording, dsi_window window);

/* An amplitude, or NaN if it is lost. No light is zero or negative. */
static inline double dsi_light(const dosi_recording *recording, int64_t frame, int64_t channel)
{
    const double *amplitudes = recording->series[DOSI_AMPLITUDE];
    const double amplitude = amplitudes[frame * recording->channels->count + channel];
    return amplitude > 0 ? amplitude : NAN;
}

#endif
