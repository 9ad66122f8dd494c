#include "measure/blocks.h"

#include "core/dense.h"
#include "core/log.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SAME_ONSET 1e-3 /* seconds */
#define RUN_GAP 0.7     /* of the lead: a mark that is closer has no rest before it */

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

static int by_onset(const void *left, const void *right)
{
    const dsi_trial *a = left, *b = right;
    if (a->onset != b->onset)
        return a->onset > b->onset ? 1 : -1;
    return (a->stimulus > b->stimulus) - (a->stimulus < b->stimulus);
}

static int by_stimulus(const void *left, const void *right)
{
    const dsi_trial *a = left, *b = right;
    return a->stimulus == b->stimulus ? by_onset(a, b) : a->stimulus > b->stimulus ? 1 : -1;
}

/* Appends the blocks of stimulus `s`, whose events are listed by onset in `order`. Marks up to
 * `run_gap` apart are one block. */
static void add_blocks(const dsi_stimulus *stimulus, int64_t s, const dsi_keyed *order,
                       double run_gap, dsi_blocks *blocks)
{
    double previous = -INFINITY;
    bool has_strength = false;
    for (int64_t e = 0; e < stimulus->count; e++)
        has_strength |= stimulus->events[3 * e + 2] != 0;
    for (int64_t e = 0; e < stimulus->count; e++) {
        const double *event = stimulus->events + 3 * (int64_t)order[e].index, onset = event[0];
        const double since = onset - order[e - (e > 0)].key;
        const double until = order[e + (e + 1 < stimulus->count)].key - onset;
        /* A trace with a value at every sample is 0 between its blocks. */
        if (has_strength && event[2] == 0 &&
            ((since > 0 && since <= run_gap) || (until > 0 && until <= run_gap)))
            continue;
        const double gap = onset - previous;
        previous = onset;
        if (gap < SAME_ONSET) {
            blocks->repeats++;
        } else if (gap <= run_gap) {
            dsi_trial *run = &blocks->trials[blocks->count - 1];
            run->duration = onset + fmax(event[1], gap) - run->onset;
            blocks->joined++;
        } else {
            blocks->trials[blocks->count++] =
                (dsi_trial){.onset = onset, .duration = event[1], .stimulus = s};
        }
    }
}

/* Keeps one of the blocks that several stimuli list. `gaps` [count] is scratch. */
static void settle_blocks(dsi_blocks *blocks, double *gaps)
{
    dsi_trial *trials = blocks->trials;
    qsort(trials, (size_t)blocks->count, sizeof *trials, by_onset);
    int64_t kept = 1;
    for (int64_t b = 1; b < blocks->count; b++) {
        gaps[kept - 1] = trials[b].onset - trials[kept - 1].onset;
        if (gaps[kept - 1] >= SAME_ONSET)
            trials[kept++] = trials[b];
    }
    blocks->repeats += blocks->count - kept;
    blocks->count = kept;
    blocks->period = kept > 1 ? dsi_median(gaps, kept - 1) : 0;
    blocks->first = trials[0].onset;
    blocks->last = trials[kept - 1].onset;
    qsort(trials, (size_t)kept, sizeof *trials, by_stimulus);
}

dosi_status dsi_find_blocks(dsi_pool *pool, const dosi_recording *recording, const char *name,
                            double lead, dsi_blocks *blocks)
{
    const double run_gap = fmax(RUN_GAP * lead, fmin(1.5 * recording->step, lead));
    int64_t total = 0;
    for (int64_t s = 0; s < recording->stimulus_count; s++)
        total += recording->stimuli[s].count;
    *blocks = (dsi_blocks){.trials = DSI_NEW(pool, dsi_trial, total)};
    dsi_keyed *order = DSI_NEW(pool, dsi_keyed, total);
    double *gaps = DSI_NEW(pool, double, total);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t s = 0; s < recording->stimulus_count; s++) {
        const dsi_stimulus *stimulus = &recording->stimuli[s];
        if (name && strcmp(name, stimulus->name) != 0)
            continue;
        for (int32_t e = 0; e < stimulus->count; e++)
            order[e] = (dsi_keyed){stimulus->events[3 * (int64_t)e], e};
        dsi_sort_keyed(order, stimulus->count);
        add_blocks(stimulus, s, order, run_gap, blocks);
    }
    if (blocks->count == 0)
        return no_such_events(recording, name);
    settle_blocks(blocks, gaps);
    return DOSI_OK;
}

bool dsi_place_trial(const dosi_recording *recording, dsi_timing timing, double shift,
                     dsi_trial *trial)
{
    const double onset = trial->onset + shift;
    trial->before = dsi_window_between(recording, onset - timing.lead, onset);
    trial->after = dsi_window_between(recording, onset + timing.start, onset + timing.end);
    /* The frame at the onset is not before it. */
    trial->before.count -= dsi_window_between(recording, onset, onset).count;
    return trial->before.count > 0 && trial->after.count > 0;
}

static dosi_status no_frames(const dosi_recording *recording, dsi_timing timing,
                             const dsi_blocks *blocks)
{
    const double first = recording->times[0], last = recording->times[recording->frame_count - 1];
    const char *hint = recording->step >= 10  ? ": is the TimeUnit right, or are the times in ms?"
                       : blocks->first > last ? ": are the onsets in ms, or on another clock?"
                       : blocks->last < first ? ": are the onsets on another clock?"
                                              : "";
    return DSI_FAIL(DOSI_ERROR_DATA,
                    "no event has frames both in the %g s before it and from %g to %g s after. The "
                    "times run from %g to %g s in steps of %g s, and the onsets from %g to %g s%s",
                    timing.lead, timing.start, timing.end, first, last, recording->step,
                    blocks->first, blocks->last, hint);
}

dosi_status dsi_find_trials(dsi_pool *pool, const dosi_recording *recording, const char *name,
                            dsi_timing timing, dsi_blocks *blocks)
{
    DSI_TRY(dsi_find_blocks(pool, recording, name, timing.lead, blocks));
    int64_t kept = 0;
    for (int64_t b = 0; b < blocks->count; b++)
        if (dsi_place_trial(recording, timing, 0, &blocks->trials[b]))
            blocks->trials[kept++] = blocks->trials[b];
    blocks->frameless = blocks->count - kept;
    blocks->count = kept;
    return kept > 0 ? DOSI_OK : no_frames(recording, timing, blocks);
}

void dsi_report_trials(const dsi_blocks *blocks, dsi_timing timing)
{
    const int64_t total = blocks->count + blocks->frameless;
    if (blocks->repeats > 0)
        dsi_log(DOSI_LOG_WARNING,
                "%" PRId64 " events repeat the onset of another, and each onset counts once",
                blocks->repeats);
    if (blocks->joined > 0)
        dsi_log(DOSI_LOG_WARNING,
                "the events overlap or come in runs of marks, so each run is taken as one event: "
                "%" PRId64 " marks make %" PRId64,
                blocks->joined + total, total);
    if (blocks->frameless > 0)
        dsi_log(DOSI_LOG_WARNING,
                "%" PRId64 " of %" PRId64 " events lack frames before or after, and are left out",
                blocks->frameless, total);
    if (blocks->period > 0 && blocks->period < timing.end + timing.lead / 2)
        dsi_log(DOSI_LOG_WARNING,
                "the events overlap: they come every %.3g s, so the reference before each lies in "
                "the response to an earlier one, and the change is underestimated",
                blocks->period);
}
