/* Means and noise over the frames of a recording, one channel at a time. */
#ifndef DSI_MEASURE_WINDOW_H
#define DSI_MEASURE_WINDOW_H

#include "measure/recording.h"

/* The frames with start <= time <= end; there may be none. */
dsi_window dsi_window_between(const dosi_recording *recording, double start, double end);

/* A time, as a `share` of the way from a frame to the next. The frame is -1 if none is near. */
typedef struct {
    int64_t frame;
    double share;
} dsi_instant;

dsi_instant dsi_instant_at(const dosi_recording *recording, double time);

/* An amplitude or phase between two frames; NaN if either is lost, or there is no such column. */
double dsi_sample_at(const dosi_recording *recording, int column, dsi_instant at, int64_t channel);

/* The lag whose direction is a sum of unit vectors; NaN if that is 0. */
double dsi_mean_phase(double cosine, double sine);

/* Sums of samples that are not lost. Zeroed, it is empty. */
typedef struct {
    int64_t count;
    double amplitude;
    double cosine, sine; /* of the phase */
} dsi_sum;

dsi_sum dsi_window_sum(const dosi_recording *recording, dsi_window window, int64_t channel);

/* Puts the mean in a channel of a scan; NaN if there were no samples. */
void dsi_store_mean(dsi_sum sum, dosi_data *data, int64_t channel);

/* The variance of a mean of `length` amplitudes, judged from the frames in `quiet`. If they are too
 * few, it is that of counted photons, or NaN. */
double dsi_window_variance(const dosi_recording *recording, dsi_window quiet, int64_t channel,
                           int64_t length);

/* A scan of the recording's channels, with its optional columns zeroed. On failure the caller frees
 * it. */
dosi_status dsi_recording_scan(const dosi_recording *recording, bool with_sigma, dosi_data **data);

/* Turns variances in the sigma column into deviations, mends those that are unknown or 0, and drops
 * the column if all are. */
void dsi_settle_sigma(dosi_data *data);

#endif
