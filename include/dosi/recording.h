/** @file
 * A time series of scans, with its probe and stimuli, and the scans to image from it.
 *
 * To image a change, set the baseline, give dosi_recording_get_baseline() to the reconstruction as
 * its reference, and run it on dosi_recording_get_frame() or dosi_recording_get_window().
 *
 * For the brain, first dosi_recording_screen() and dosi_recording_filter() it, and then image
 * dosi_recording_get_response(); the calls named `suggest` give the band and the window.
 *
 * A sample is lost if it is NaN, zero or negative. A recording of optical density or haemoglobin is
 * relative: it has no level of light, and its scans never drive a fit of the background.
 *
 * A window holds the frames with `start` <= time <= `end`; either may be infinite. Means skip lost
 * samples, and phases are averaged as directions. The sigma of a scan says how far a mean of that
 * many frames wanders within the baseline, slow noise included. Scans have no sigma if the baseline
 * has no scatter, or has under four frames that are not counts of photons; a lone channel without
 * scatter counts as the noisiest.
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

/** 1 if the file is HDF5 or MATLAB's, as SNIRF and Homer's .nirs are; otherwise, or if it cannot be
 * read, 0. It works in every build. */
DOSI_API int32_t dosi_file_is_recording(const char *path);

/** Reads SNIRF, as dosi_recording_read_snirf() describes, or Homer's .nirs, which needs the
 * capability "matlab". Zeros leave each choice to the file.
 *
 * - `group` is one data group to read alone, counted from 1 through all the file's runs.
 * - `length_unit` is the size in mm of the unit of the positions. It replaces the file's own where
 *   that gives no plausible distances and this does; otherwise a warning says that it did not.
 * - `factors` [factor_count] are the pathlength factors with which haemoglobin was computed: one,
 *   or one for each wavelength. With none, when it may be NULL, 6 is assumed. */
DOSI_API dosi_status dosi_recording_read(const char *path, int64_t group, double length_unit,
                                         int64_t factor_count, const double *factors,
                                         dosi_recording **recording);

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
 * An onset that is listed twice counts once, and marks well within `lead` of each other are one
 * event. Events with no frame in either window are left out with a warning; #DOSI_ERROR_DATA if all
 * are.
 */
DOSI_API dosi_status dosi_recording_get_response(const dosi_recording *recording, const char *name,
                                                 double lead, double start, double end,
                                                 dosi_data **data, dosi_data **reference);

/** A new recording: the response to the stimulus `name`, or to all if it is NULL, over time. Its
 * times run from `lead` seconds before the onset to `end` after it, or as far as the events reach.
 * Its baseline is the lead, and the sigma of its frames is their standard error. It has no stimuli.
 * Fails as dosi_recording_get_response() does. */
DOSI_API dosi_status dosi_recording_average(const dosi_recording *recording, const char *name,
                                            double lead, double end, dosi_recording **average);

/** The `start` and `end` for dosi_recording_get_response() that suit blood flow in the brain, for
 * the stimulus `name` or for all if it is NULL: 4 to 10 s for a brief one, and from 6 s to 1 s past
 * the end of a long one. Where the events have no duration, it is read from the response, if that
 * is clear. #DOSI_ERROR_DATA if there are no such events. */
DOSI_API dosi_status dosi_recording_suggest_response(const dosi_recording *recording,
                                                     const char *name, double *start, double *end);

/** A new recording without the changes slower than `low` or faster than `high`, **in Hz**; either
 * may be 0 for no such limit. Butterworth filters of the third order run forwards and backwards
 * over the phases and the logarithm of the light, so nothing is delayed. Each channel keeps its
 * mean level, and lost samples stay lost. #DOSI_ERROR_DATA if the frames are too far apart for a
 * limit.
 */
DOSI_API dosi_status dosi_recording_filter(const dosi_recording *recording, double low, double high,
                                           dosi_recording **filtered);

/** The `low` and `high` for dosi_recording_filter() that take out drift and the pulse, and keep a
 * response whose `duration`, with its lead, is given: 0.01 Hz, or less for long blocks, to 0.5 Hz.
 * A limit is 0 where the recording is too short or too slow for it, or is already so filtered. */
DOSI_API dosi_status dosi_recording_suggest_band(const dosi_recording *recording, double duration,
                                                 double *low, double *high);

/** What dosi_recording_screen() finds of a channel. Later releases may add reasons. */
enum dosi_channel_quality {
    DOSI_CHANNEL_SOUND = 0,     /**< It is kept. */
    DOSI_CHANNEL_SATURATED = 1, /**< It rests against the top of the instrument's range. */
    DOSI_CHANNEL_DARK = 2,      /**< It reads little more than the instrument does with no light. */
    DOSI_CHANNEL_NOISY = 3,     /**< It wavers too much within ten seconds. */
    DOSI_CHANNEL_DISTANT = 4,   /**< Its source and detector are too far apart. */
    DOSI_CHANNEL_LOST = 5       /**< It has hardly any samples. */
};

#define DOSI_HEAD_LONGEST 45.0   /**< The usual `longest` for a head. */
#define DOSI_HEAD_NOISIEST 0.075 /**< The usual `noisiest` for a head. */
#define DOSI_BODY_NOISIEST 0.25  /**< The usual `noisiest` for any other body. */

/** A word or two for a #dosi_channel_quality, such as "too distant". Never freed. */
DOSI_API const char *dosi_channel_quality_string(int32_t quality);

/** A new recording of the sound channels alone; `qualities` [channel_count] gets the
 * #dosi_channel_quality of each. `longest` limits the distance from source to detector, and
 * `noisiest` the deviation as a share of the light; either may be 0 for no limit. Screen before
 * filtering. It warns if most of those within `longest` are left out, and gives #DOSI_ERROR_DATA if
 * all are. */
DOSI_API dosi_status dosi_recording_screen(const dosi_recording *recording, double longest,
                                           double noisiest, int32_t *qualities, int64_t length,
                                           dosi_recording **screened);

DOSI_END_DECLS
#endif
