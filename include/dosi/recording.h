/** @file
 * A time series of scans, with its probe and stimuli, and the scans to image from it.
 *
 * To image a change, set the baseline, give dosi_recording_get_baseline() to the reconstruction as
 * its reference, and run it on dosi_recording_get_frame() or dosi_recording_get_window().
 *
 * A window holds the frames with `start` <= time <= `end`; either may be infinite. Means skip NaN
 * samples, and phases are averaged as directions. The sigma of a scan says how far a mean of that
 * many frames wanders within the baseline, slow noise included. Scans have no sigma if the baseline
 * has under four frames or no scatter; a lone channel without scatter counts as the noisiest.
 */
#ifndef DOSI_RECORDING_H
#define DOSI_RECORDING_H

#include <dosi/data.h>
#include <dosi/probe.h>

DOSI_BEGIN_DECLS

/** A recording. */
typedef struct dosi_recording dosi_recording;

/** From the `probe`, a scan that lists the `channels` (its values are not used), `times`
 * [frame_count] that never fall, and `amplitudes` and `phases`, each [frame_count][channels] with
 * `length` values. `phases` may be NULL. NaN marks a lost sample. #DOSI_ERROR_DATA if a channel
 * names an optode that the probe lacks. */
DOSI_API dosi_status dosi_recording_create(const dosi_probe *probe, const dosi_data *channels,
                                           int64_t frame_count, const double *times,
                                           const double *amplitudes, const double *phases,
                                           int64_t length, dosi_recording **recording);

/** Frees a recording. */
DOSI_API void dosi_recording_free(dosi_recording *recording);

/** A copy of the probe, linked by the recording's channels. */
DOSI_API dosi_status dosi_recording_get_probe(const dosi_recording *recording, dosi_probe **probe);

/** The number of channels in each frame. */
DOSI_API int64_t dosi_recording_channel_count(const dosi_recording *recording);

/** The number of frames. */
DOSI_API int64_t dosi_recording_frame_count(const dosi_recording *recording);

/** The time of each frame. */
DOSI_API dosi_status dosi_recording_get_times(const dosi_recording *recording, double *times,
                                              int64_t length);

/** Adds `events` [count][3] to the stimulus `name`, which is appended if new. An event is its
 * onset, its duration and its strength. */
DOSI_API dosi_status dosi_recording_add_stimulus(dosi_recording *recording, const char *name,
                                                 int64_t count, const double *events);

/** The number of stimuli, that is of named conditions. */
DOSI_API int64_t dosi_recording_stimulus_count(const dosi_recording *recording);

/** The name of a stimulus. */
DOSI_API const char *dosi_recording_stimulus_name(const dosi_recording *recording,
                                                  int64_t stimulus);

/** The number of events of a stimulus. */
DOSI_API int64_t dosi_recording_event_count(const dosi_recording *recording, int64_t stimulus);

/** The events of a stimulus, [event_count][3]. */
DOSI_API dosi_status dosi_recording_get_events(const dosi_recording *recording, int64_t stimulus,
                                               double *events, int64_t length);

/** Chooses the window at rest; at first it is the whole recording. #DOSI_ERROR_DATA if it holds no
 * frame. */
DOSI_API dosi_status dosi_recording_set_baseline(dosi_recording *recording, double start,
                                                 double end);

/** A new scan: the mean over the baseline. */
DOSI_API dosi_status dosi_recording_get_baseline(const dosi_recording *recording, dosi_data **data);

/** A new scan: one frame, counted from 0, with the baseline's standard deviation as its sigma. */
DOSI_API dosi_status dosi_recording_get_frame(const dosi_recording *recording, int64_t frame,
                                              dosi_data **data);

/** A new scan: the mean over a window. #DOSI_ERROR_DATA if it holds no frame. */
DOSI_API dosi_status dosi_recording_get_window(const dosi_recording *recording, double start,
                                               double end, dosi_data **data);

/** Two new scans, averaged over the events of the stimulus `name`, or of all if it is NULL: `data`
 * from `start` to `end` seconds after each onset, and `reference` over the `lead` seconds before
 * it. For blood flow in the brain, 4 to 10 with a lead of 3 is usual. The baseline plays no part.
 * The sigma of `data` is that of the difference, from the scatter between and within the events.
 * Events with no frame in either window are left out with a warning; #DOSI_ERROR_DATA if all are.
 */
DOSI_API dosi_status dosi_recording_get_response(const dosi_recording *recording, const char *name,
                                                 double lead, double start, double end,
                                                 dosi_data **data, dosi_data **reference);

DOSI_END_DECLS
#endif
