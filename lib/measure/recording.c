#include "measure/recording.h"

#include "core/check.h"
#include "core/dense.h"
#include "core/handle.h"
#include "core/log.h"
#include "measure/window.h"
#include "tissue/names.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum {
    MAX_STIMULI = 10000,
    FEWEST_RATIOS = 4
};

static dosi_status check_times(int64_t count, const double *times)
{
    DSI_TRY(dsi_check_range("the number of frames", count, 1, INT32_MAX));
    DSI_TRY(dsi_check_values("times", times, count, count));
    for (int64_t f = 1; f < count; f++)
        if (times[f] < times[f - 1])
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "time runs backwards, from %g s to %g s",
                            times[f - 1], times[f]);
    return DOSI_OK;
}

/* The mean of the gaps near their median: times that were rounded give the true pace. */
static dosi_status find_step(dosi_recording *r)
{
    double *gaps = DSI_NEW(&r->pool, double, r->frame_count);
    DSI_TRY(dsi_pool_check(&r->pool));
    int64_t count = 0, usual = 0;
    for (int64_t f = 1; f < r->frame_count; f++)
        if (r->times[f] > r->times[f - 1])
            gaps[count++] = r->times[f] - r->times[f - 1];
    const double median = count > 0 ? dsi_median(gaps, count) : 0;
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        if (fabs(gaps[i] - median) < median / 2) {
            sum += gaps[i];
            usual++;
        }
    r->step = usual > 0 ? sum / (double)usual : median;
    dsi_pool_release(&r->pool, gaps);
    return DOSI_OK;
}

dosi_status dsi_recording_start(const dosi_probe *probe, const dosi_data *channels,
                                int64_t frame_count, const double *times, bool has_phase,
                                dosi_recording **recording)
{
    DSI_TRY(check_times(frame_count, times));
    dosi_recording *r = *recording = dsi_object_alloc(sizeof *r);
    if (!r)
        return DOSI_ERROR_MEMORY;
    const dosi_data *c = channels;
    dsi_pool scratch = {0};
    const dosi_status listed = dsi_data_like(&scratch, c, &c->index, &r->channels);
    dsi_pool_free(&scratch);
    DSI_TRY(listed);
    DSI_TRY(dosi_probe_copy(probe, &r->probe));
    const dosi_status linked = dsi_probe_link_channels(r->probe, c);
    DSI_TRY(linked == DOSI_ERROR_ARGUMENT ? DOSI_ERROR_DATA : linked);
    r->frame_count = frame_count;
    r->times = DSI_COPY(&r->pool, double, times, frame_count);
    for (int column = 0; column <= has_phase; column++)
        r->series[column] = DSI_NEW2(&r->pool, double, frame_count, c->count);
    r->shot_noise = DSI_NEW(&r->pool, double, c->count);
    r->frame_variances = DSI_NEW(&r->pool, double, c->count);
    DSI_TRY(dsi_pool_check(&r->pool));
    return find_step(r);
}

void dsi_recording_clear(dosi_recording *recording)
{
    for (int column = 0; column < 2 && recording->series[column]; column++)
        for (int64_t i = 0; i < recording->frame_count * recording->channels->count; i++)
            recording->series[column][i] = NAN;
}

void dsi_recording_notice_ratios(dosi_recording *recording)
{
    int64_t lit = 0, near_one = 0;
    for (int64_t c = 0; !recording->channels->relative && c < recording->channels->count; c++) {
        const dsi_sum sum = dsi_window_sum(recording, (dsi_window){0, recording->frame_count}, c);
        lit += sum.count > 0;
        near_one += fabs(sum.amplitude - (double)sum.count) < 0.1 * (double)sum.count;
    }
    if (lit < FEWEST_RATIOS || 10 * near_one < 9 * lit)
        return;
    recording->channels->relative = true;
    dsi_log(DOSI_LOG_INFO, "the light is about 1 in every channel, so it is taken as relative");
}

static void report_unlit(const dosi_recording *recording)
{
    const int64_t length = recording->frame_count * recording->channels->count;
    int64_t zeros = 0, negatives = 0;
    for (int64_t i = 0; i < length; i++) {
        zeros += recording->series[DOSI_AMPLITUDE][i] == 0;
        negatives += recording->series[DOSI_AMPLITUDE][i] < 0;
    }
    if (zeros + negatives > 0 && recording->frame_count > 1)
        dsi_log(DOSI_LOG_WARNING,
                "%" PRId64 " of %" PRId64 " samples are zero or negative, and count as lost%s",
                zeros + negatives, length,
                3 * negatives > length
                    ? ": are they logarithms, optical density or haemoglobin, not light?"
                    : "");
}

dosi_status dsi_recording_finish(dosi_recording *recording)
{
    /* An instrument's overflow is a lost sample like any other. */
    const int64_t length = recording->frame_count * recording->channels->count;
    for (int column = 0; column < 2 && recording->series[column]; column++)
        for (int64_t i = 0; i < length; i++)
            if (isinf(recording->series[column][i]))
                recording->series[column][i] = NAN;
    report_unlit(recording);
    return dosi_recording_set_baseline(recording, -INFINITY, INFINITY);
}

dosi_status dosi_recording_create(const dosi_probe *probe, const dosi_data *channels,
                                  int64_t frame_count, const double *times,
                                  const double *amplitudes, const double *phases, int64_t length,
                                  dosi_recording **recording)
{
    DSI_NEED_OUT(recording);
    DSI_NEED(probe);
    DSI_NEED(channels);
    DSI_TRY(dsi_check_range("the number of frames", frame_count, 1, INT32_MAX));
    DSI_TRY(dsi_check_length("amplitudes", amplitudes, length, frame_count * channels->count));
    dosi_status status =
        dsi_recording_start(probe, channels, frame_count, times, phases != NULL, recording);
    if (status == DOSI_OK) {
        memcpy((*recording)->series[DOSI_AMPLITUDE], amplitudes, (size_t)length * sizeof(double));
        if (phases)
            memcpy((*recording)->series[DOSI_PHASE], phases, (size_t)length * sizeof(double));
        status = dsi_recording_finish(*recording);
    }
    DSI_DROP_ON_FAILURE(status, dosi_recording_free, recording);
    return status;
}

void dosi_recording_free(dosi_recording *recording)
{
    if (!recording)
        return;
    dosi_probe_free(recording->probe);
    dosi_data_free(recording->channels);
    dsi_pool_free(&recording->pool);
}

dosi_status dosi_recording_get_probe(const dosi_recording *recording, dosi_probe **probe)
{
    DSI_NEED_OUT(probe);
    DSI_NEED(recording);
    return dosi_probe_copy(recording->probe, probe);
}

int64_t dosi_recording_channel_count(const dosi_recording *recording)
{
    return recording ? recording->channels->count : -1;
}

int64_t dosi_recording_frame_count(const dosi_recording *recording)
{
    return recording ? recording->frame_count : -1;
}

dosi_status dosi_recording_get_times(const dosi_recording *recording, double *times, int64_t length)
{
    DSI_NEED(recording);
    return dsi_copy_out("times", times, length, recording->times, recording->frame_count,
                        sizeof *times);
}

dosi_status dosi_recording_add_stimulus(dosi_recording *recording, const char *name, int64_t count,
                                        const double *events)
{
    DSI_NEED(recording);
    DSI_TRY(dsi_check_label("the name of a stimulus", name));
    DSI_TRY(dsi_check_range("count", count, 0, INT32_MAX));
    DSI_TRY(dsi_check_values("events", events, 3 * count, 3 * count));
    int64_t s = 0;
    while (s < recording->stimulus_count && strcmp(recording->stimuli[s].name, name) != 0)
        s++;
    DSI_TRY(dsi_check_range("the number of stimuli", s + 1, 1, MAX_STIMULI));
    dsi_pool *pool = &recording->pool;
    dsi_stimulus *all = dsi_pool_grow(pool, recording->stimuli, s + 1, sizeof *all);
    DSI_TRY(dsi_pool_check(pool));
    recording->stimuli = all;
    if (s == recording->stimulus_count)
        all[s] = (dsi_stimulus){.name = dsi_pool_string(pool, name)};
    double *grown = dsi_pool_grow(pool, all[s].events, all[s].count + count, 3 * sizeof *grown);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < 3 * count; i++)
        grown[3 * all[s].count + i] = events[i];
    all[s].events = grown;
    all[s].count += count;
    recording->stimulus_count += s == recording->stimulus_count;
    return DOSI_OK;
}

int64_t dosi_recording_stimulus_count(const dosi_recording *recording)
{
    return recording ? recording->stimulus_count : -1;
}

static bool holds(const dosi_recording *recording, int64_t stimulus)
{
    return recording && stimulus >= 0 && stimulus < recording->stimulus_count;
}

const char *dosi_recording_stimulus_name(const dosi_recording *recording, int64_t stimulus)
{
    return holds(recording, stimulus) ? recording->stimuli[stimulus].name : NULL;
}

int64_t dosi_recording_event_count(const dosi_recording *recording, int64_t stimulus)
{
    return holds(recording, stimulus) ? recording->stimuli[stimulus].count : -1;
}

dosi_status dosi_recording_get_events(const dosi_recording *recording, int64_t stimulus,
                                      double *events, int64_t length)
{
    DSI_NEED(recording);
    DSI_TRY(dsi_check_range("stimulus", stimulus, 0, recording->stimulus_count - 1));
    const dsi_stimulus *s = &recording->stimuli[stimulus];
    return dsi_copy_out("events", events, length, s->events, 3 * s->count, sizeof *events);
}
