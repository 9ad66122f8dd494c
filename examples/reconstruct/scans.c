#include "../common/scan.h"
#include "clean.h"
#include "reconstruct.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Blood flow in the brain peaks some 4 to 10 s after a brief stimulus, and then settles. */
static const double lead_seconds = 3, settling_seconds = 12;

static struct {
    const char *data, *reference, *irf, *stimulus;
    interval baseline, window, response, frames;
    int32_t frame, step, group;
    number_list factors;
    cleaning clean;
} given = {.response = {.start = 4, .end = 10}, .clean = {.longest = -1, .noisiest = -1}};

static void read_frames(const option *self, const char *text)
{
    interval *frames = self->target;
    if (strcmp(text, "all") == 0)
        *frames = (interval){true, 1, INFINITY};
    else
        read_interval(self, text);
    if (frames->start < 1 || frames->start != floor(frames->start) ||
        frames->end != floor(frames->end))
        option_refuse(self, text, "'all', or two frames counted from 1");
}

const option scan_options[] = {
    {"data", "FILE", read_input, &given.data, "the scan: CSV, NIRFAST .paa, SNIRF or Homer .nirs"},
    {"reference", "FILE", read_input, &given.reference, "a scan of the background alone"},
    {"irf", "FILE", read_input, &given.irf, "the instrument's response, as histograms or moments"},
    {0}};

const option recording_options[] = {
    {"data-group", "N", read_ordinal, &given.group, "read only this data group of the file"},
    {"pathlength-factor", "X[,X]", read_list, &given.factors,
     "with which its HbO and HbR were computed (6)"},
    {"baseline", "FROM,TO", read_interval, &given.baseline, "the time at rest, as the reference"},
    {"frame", "N", read_ordinal, &given.frame, "image one frame, counted from 1"},
    {"window", "FROM,TO", read_interval, &given.window, "or the mean over a time"},
    {"stimulus", "NAME", read_text, &given.stimulus, "or the mean response to it, or to 'all'"},
    {"response", "FROM,TO", read_interval, &given.response,
     "when that is, after each onset (4,10; on a head, to suit its duration)"},
    {"frames", "FIRST,LAST", read_frames, &given.frames,
     "also a time series of these, or of 'all'"},
    {"step", "N", read_ordinal, &given.step, "taking every Nth frame (1)"},
    {"band", "LOW,HIGH", read_band, &given.clean.band,
     "a band-pass in Hz, or 'off' (0.01,0.5 for a head's response)"},
    {"longest", "MM", read_nonnegative, &given.clean.longest,
     "leave out longer channels; 0 for none (45 on a head)"},
    {"noisiest", "SHARE", read_nonnegative, &given.clean.noisiest,
     "and noisier ones (0.075 on a head, else 0.25)"},
    {"keep-channels", NULL, read_flag, &given.clean.keep_channels,
     "or leave out none, even if saturated or dark"},
    {0}};

static bool is_response(void)
{
    return given.stimulus || given.response.given;
}

/* NULL for all. */
static const char *stimulus_name(void)
{
    return given.stimulus && strcmp(given.stimulus, "all") != 0 ? given.stimulus : NULL;
}

static int choice_count(void)
{
    return (given.frame > 0) + given.window.given + is_response();
}

static dosi_recording *read_recording(const char *path, int32_t group)
{
    dosi_recording *recording;
    check(dosi_recording_read(path, group, model_length_unit(), given.factors.count,
                              given.factors.values, &recording));
    return recording;
}

dosi_data *scans_read_one(const char *path, const char *mesh)
{
    dosi_data *scan;
    if (!dosi_file_is_recording(path)) {
        check(dosi_data_read_for_model(path, mesh, &scan));
        return scan;
    }
    dosi_recording *recording = read_recording(path, 0);
    check(dosi_recording_get_baseline(recording, &scan));
    dosi_recording_free(recording);
    return scan;
}

static int64_t event_count(const dosi_recording *recording)
{
    int64_t count = 0;
    for (int64_t i = 0; i < dosi_recording_stimulus_count(recording); i++)
        count += dosi_recording_event_count(recording, i);
    return count;
}

/* With nothing asked for: the response to the stimuli, or else the change since the start. */
static void choose_defaults(const scans *measured)
{
    const int64_t count = dosi_recording_frame_count(measured->recording);
    const double *times = measured->times, end = times[count - 1];
    if (count == 1) {
        given.frame = 1;
    } else if (given.reference) {
        given.window = (interval){true, times[0], end};
    } else if (event_count(measured->recording) > 0) {
        given.stimulus = "all";
    } else {
        if (!given.baseline.given)
            given.baseline = (interval){true, times[0], times[(count - 1) / 5]};
        if (given.baseline.end >= end)
            fail_usage("nothing follows the --baseline: give a --window or a --frame");
        given.window = (interval){true, nextafter(given.baseline.end, end), end};
    }
}

static void take_baseline(scans *measured)
{
    if (given.baseline.given) {
        check(dosi_recording_set_baseline(measured->recording, given.baseline.start,
                                          given.baseline.end));
        say("reference", "the mean from %g to %g s", given.baseline.start, given.baseline.end);
    } else {
        say("reference", "the mean of the whole recording");
    }
    check(dosi_recording_get_baseline(measured->recording, &measured->reference));
}

/* They may differ, and one may mark the rest. */
static void list_stimuli(const dosi_recording *recording)
{
    char names[256] = "";
    int64_t count = 0;
    for (int64_t s = 0; s < dosi_recording_stimulus_count(recording); s++) {
        const size_t used = strlen(names);
        const int64_t events = dosi_recording_event_count(recording, s);
        if (events > 0)
            snprintf(names + used, sizeof names - used, "%s'%s' (%" PRId64 ")", count++ ? ", " : "",
                     dosi_recording_stimulus_name(recording, s), events);
    }
    if (count > 1)
        say("stimuli", "%s are averaged together; --stimulus chooses one", names);
}

static void take_response(scans *measured)
{
    const char *name = stimulus_name();
    dosi_data *before;
    check(dosi_recording_get_response(measured->recording, name, lead_seconds, given.response.start,
                                      given.response.end, &measured->data, &before));
    if (!name)
        list_stimuli(measured->recording);
    say("data", "the mean from %g to %g s after each onset of %s%s", given.response.start,
        given.response.end, name ? "stimulus " : "any stimulus", name ? name : "");
    measured->response_start = given.response.start;
    measured->response_end = given.response.end;
    check(dosi_recording_average(measured->recording, name, lead_seconds,
                                 fmax(given.response.end, 0) + settling_seconds,
                                 &measured->response));
    if (measured->reference) {
        dosi_data_free(before);
        return;
    }
    say("reference", "the mean of the %g s before each onset", lead_seconds);
    measured->reference = before;
}

static void take_scans(scans *measured)
{
    const bool is_lone = dosi_recording_frame_count(measured->recording) == 1;
    if (given.baseline.given || !(given.reference || is_response() || is_lone))
        take_baseline(measured);
    if (is_response()) {
        take_response(measured);
    } else if (given.frame) {
        measured->data = scan_of_frame(measured->recording, given.frame);
        say("data", "frame %d, at %g s", (int)given.frame, measured->times[given.frame - 1]);
    } else {
        check(dosi_recording_get_window(measured->recording, given.window.start, given.window.end,
                                        &measured->data));
        say("data", "the mean from %g to %g s", given.window.start, given.window.end);
    }
}

/* Gives whether the recording is of a head. */
static bool screen(scans *measured)
{
    check(dosi_recording_get_probe(measured->recording, &measured->probe));
    const bool is_head = model_is_head(measured->probe);
    clean_channels(&measured->recording, &given.clean, is_head);
    dosi_probe_free(measured->probe);
    check(dosi_recording_get_probe(measured->recording, &measured->probe));
    return is_head;
}

static void filter(scans *measured, bool is_head)
{
    const bool is_brain_response = is_head && is_response();
    if (is_brain_response && !given.response.given)
        check(dosi_recording_suggest_response(measured->recording, stimulus_name(),
                                              &given.response.start, &given.response.end));
    clean_band(&measured->recording, &given.clean,
               is_brain_response ? lead_seconds + fmax(given.response.end, 0) : 0);
}

static void load_recording(scans *measured)
{
    measured->recording = read_recording(given.data, given.group);
    const bool is_head = screen(measured);
    const int64_t count = dosi_recording_frame_count(measured->recording);
    measured->times = allocate(count, sizeof(double));
    check(dosi_recording_get_times(measured->recording, measured->times, count));
    if (given.frames.given) {
        const double last = isinf(given.frames.end) ? (double)count : given.frames.end;
        if (last > (double)count)
            fail("there is no frame %.0f: the recording has %" PRId64, last, count);
        measured->first_frame = (int64_t)given.frames.start;
        measured->last_frame = (int64_t)last;
        measured->frame_step = given.step ? given.step : 1;
    }
    if (choice_count() == 0)
        choose_defaults(measured);
    filter(measured, is_head);
    take_scans(measured);
}

static scans deconvolved(scans measured)
{
    if (!given.irf)
        return measured;
    scan_deconvolve(measured.data, given.irf);
    if (measured.reference)
        scan_deconvolve(measured.reference, given.irf);
    /* Its frames would still have the response in them. */
    dosi_recording_free(measured.response);
    measured.response = NULL;
    return measured;
}

scans scans_load(void)
{
    if (!given.data)
        fail_usage("--data is needed");
    if (choice_count() > 1)
        fail_usage("give only one of --frame, --window and --stimulus");
    if (given.reference && given.baseline.given)
        fail_usage("give --reference or --baseline, not both");
    const bool has_limits = given.clean.longest >= 0 || given.clean.noisiest >= 0;
    if (given.clean.keep_channels && has_limits)
        fail_usage("give --keep-channels or limits on the channels, not both");
    if (given.irf && given.frames.given)
        fail_usage("--irf is not for --frames, whose baseline cancels the response");
    if (given.step && !given.frames.given)
        fail_usage("--step is for --frames");
    scans measured = {0};
    if (given.reference)
        measured.reference = scans_read_one(given.reference, model_path());
    if (dosi_file_is_recording(given.data)) {
        load_recording(&measured);
        return deconvolved(measured);
    }
    check(dosi_data_read_for_model(given.data, model_path(), &measured.data));
    if (choice_count() > 0 || given.baseline.given || given.frames.given)
        fail_usage(
            "%s holds one scan: times, frames and stimuli are for SNIRF and .nirs recordings",
            given.data);
    if (has_limits || given.clean.band.start + given.clean.band.end > 0 || given.group > 1)
        fail_usage(
            "%s holds one scan: --band, --longest, --noisiest and --data-group are for recordings",
            given.data);
    return deconvolved(measured);
}

void scans_free(scans *measured)
{
    free(measured->times);
    dosi_probe_free(measured->probe);
    dosi_recording_free(measured->response);
    dosi_recording_free(measured->recording);
    dosi_data_free(measured->reference);
    dosi_data_free(measured->data);
}
