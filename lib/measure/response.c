/* The average response to a stimulus. */
#include "core/check.h"
#include "core/handle.h"
#include "core/log.h"
#include "measure/window.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    dsi_window before, after;
    int64_t stimulus;
} trial;

typedef struct {
    const char *name; /* or NULL for all */
    double lead, start, end;
    int64_t event_count, count;
    trial *trials;
} request;

static dosi_status no_such_events(const dosi_recording *recording, const char *name)
{
    char names[DSI_MESSAGE_SIZE / 2] = "";
    for (int64_t s = 0; s < recording->stimulus_count; s++) {
        const size_t used = strlen(names);
        if (recording->stimuli[s].count > 0)
            (void)snprintf(names + used, sizeof names - used, "%s'%s'", used ? ", " : "",
                           recording->stimuli[s].name);
    }
    if (!name || !names[0])
        return DSI_FAIL(DOSI_ERROR_DATA, "the recording has no stimuli");
    return DSI_FAIL(DOSI_ERROR_DATA, "the recording has no stimulus '%s'; it has %s", name, names);
}

static dosi_status add_trial(dsi_pool *pool, const dosi_recording *recording, int64_t stimulus,
                             double onset, request *wanted)
{
    trial t = {dsi_window_between(recording, onset - wanted->lead, onset),
               dsi_window_between(recording, onset + wanted->start, onset + wanted->end), stimulus};
    /* The frame at the onset is not before it. */
    t.before.count -= dsi_window_between(recording, onset, onset).count;
    wanted->event_count++;
    if (t.before.count <= 0 || t.after.count == 0)
        return DOSI_OK;
    wanted->trials = dsi_pool_grow(pool, wanted->trials, wanted->count + 1, sizeof t);
    DSI_TRY(dsi_pool_check(pool));
    wanted->trials[wanted->count++] = t;
    return DOSI_OK;
}

static dosi_status find_trials(dsi_pool *pool, const dosi_recording *recording, request *wanted)
{
    for (int64_t s = 0; s < recording->stimulus_count; s++) {
        const dsi_stimulus *stimulus = &recording->stimuli[s];
        if (wanted->name && strcmp(wanted->name, stimulus->name) != 0)
            continue;
        for (int64_t e = 0; e < stimulus->count; e++)
            DSI_TRY(add_trial(pool, recording, s, stimulus->events[3 * e], wanted));
    }
    if (wanted->event_count == 0)
        return no_such_events(recording, wanted->name);
    if (wanted->count == 0)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "no event has frames both in the %g s before it and from %g to %g s after",
                        wanted->lead, wanted->start, wanted->end);
    if (wanted->count < wanted->event_count)
        dsi_log(DOSI_LOG_WARNING,
                "%" PRId64 " of %" PRId64 " events lack frames before or after, and are left out",
                wanted->event_count - wanted->count, wanted->event_count);
    return DOSI_OK;
}

/* Each trial counts once, however many samples it has. */
static void add_mean(dsi_sum *total, dsi_sum part)
{
    total->count++;
    total->amplitude += part.amplitude / part.count;
    total->cosine += part.cosine / part.count;
    total->sine += part.sine / part.count;
}

static void average_channel(const dosi_recording *recording, const request *wanted, int64_t channel,
                            dosi_data *data, dosi_data *reference)
{
    dsi_sum befores = {0}, afters = {0};
    double mean = 0, squares = 0, within = 0;
    int64_t stimulus = -1, alike = 0, freedom = 0;
    for (const trial *t = wanted->trials; t < wanted->trials + wanted->count; t++) {
        const dsi_sum before = dsi_window_sum(recording, t->before, channel);
        const dsi_sum after = dsi_window_sum(recording, t->after, channel);
        if (before.count == 0 || after.count == 0)
            continue;
        add_mean(&befores, before);
        add_mean(&afters, after);
        const double change = after.amplitude / after.count - before.amplitude / before.count;
        /* That two stimuli have different responses is not noise. */
        alike = t->stimulus == stimulus ? alike + 1 : 1;
        freedom += alike > 1;
        stimulus = t->stimulus;
        const double surprise = change - mean;
        mean = alike > 1 ? mean + surprise / alike : change;
        squares += surprise * (change - mean);
        within += fmax(0, dsi_window_variance(recording, t->before, channel, before.count) +
                              dsi_window_variance(recording, t->before, channel, after.count));
    }
    dsi_store_mean(afters, data, channel);
    dsi_store_mean(befores, reference, channel);
    /* A few trials may agree by chance, so the noise within them sets a floor. */
    const double n = afters.count;
    data->columns[DOSI_SIGMA][channel] = fmax(freedom > 0 ? squares / freedom : 0, within / n) / n;
}

dosi_status dosi_recording_get_response(const dosi_recording *recording, const char *name,
                                        double lead, double start, double end, dosi_data **data,
                                        dosi_data **reference)
{
    if (reference)
        *reference = NULL;
    DSI_NEED_OUT(data);
    DSI_NEED(reference);
    DSI_NEED(recording);
    DSI_TRY(dsi_check_positive("lead", lead));
    if (!(start <= end))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%g to %g s is not a window of time", start, end);
    dsi_pool pool = {0};
    request wanted = {.name = name, .lead = lead, .start = start, .end = end};
    dosi_status status = find_trials(&pool, recording, &wanted);
    if (status == DOSI_OK)
        status = dsi_recording_scan(recording, true, data);
    if (status == DOSI_OK)
        status = dsi_recording_scan(recording, false, reference);
    if (status == DOSI_OK) {
        for (int64_t c = 0; c < recording->channels->count; c++)
            average_channel(recording, &wanted, c, *data, *reference);
        dsi_settle_sigma(*data);
    }
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_data_free, data);
    DSI_DROP_ON_FAILURE(status, dosi_data_free, reference);
    return status;
}
