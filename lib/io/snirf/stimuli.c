/* The stim groups of a SNIRF file. */
#include "io/snirf/snirf.h"

#include "core/log.h"
#include "io/number.h"

#include <string.h>

enum {
    ONSET,
    DURATION,
    STRENGTH,
    EVENT_SIZE
};

/* One way to read an array as events. */
typedef struct {
    const double *values;
    int64_t count, width;
    int64_t event_stride, field_stride;
} table;

static double field(const table *t, int64_t event, int which)
{
    const double value =
        which < t->width ? t->values[event * t->event_stride + which * t->field_stride] : NAN;
    return isfinite(value) || which == ONSET ? value : which == STRENGTH;
}

/* Each event starts after the last; if `apart`, after its end. */
static bool is_in_order(const table *t, bool apart)
{
    for (int64_t e = 1; e < t->count; e++) {
        const double gap = field(t, e, ONSET) - field(t, e - 1, ONSET);
        if (!(gap > 0) || (apart && gap < field(t, e - 1, DURATION) - 1e-6))
            return false;
    }
    return true;
}

static bool is_even(const table *t)
{
    for (int64_t e = 1; e < t->count; e++)
        if (field(t, e, STRENGTH) != field(t, 0, STRENGTH))
            return false;
    return true;
}

/* The standard has a row for each event and allows further columns, so the shape alone cannot tell
 * whether a writer followed MATLAB's order of axes. The values can. */
static bool is_transposed(const table *rows, const table *columns)
{
    if (rows->count == 1)
        return rows->width > EVENT_SIZE && is_in_order(columns, false);
    if (rows->width == 1)
        return rows->count == EVENT_SIZE &&
               !(is_in_order(rows, false) && field(rows, 2, ONSET) > 1);
    if (is_in_order(rows, true))
        return false;
    if (rows->width == EVENT_SIZE)
        return rows->count == EVENT_SIZE && is_in_order(columns, true) && is_even(columns) &&
               !is_even(rows);
    if (rows->width == 2)
        return rows->count == EVENT_SIZE && is_in_order(columns, true) && is_even(columns);
    return !is_in_order(rows, false) && rows->count <= 2 * EVENT_SIZE &&
           (is_in_order(columns, false) || (rows->count == EVENT_SIZE && is_even(columns)));
}

static table orient(dsi_snirf *in, const char *group, const dsi_array *given)
{
    const table rows = {given->values, given->rows, given->columns, given->columns, 1};
    const table columns = {given->values, given->columns, given->rows, 1, given->columns};
    const int64_t labels = dsi_store_text_count(in->store, DSI_IN(group, "dataLabels"));
    if (given->count == 0)
        return rows;
    if (given->rows != given->columns && (labels == given->rows || labels == given->columns) &&
        labels >= EVENT_SIZE)
        return labels == given->columns ? rows : columns;
    if (!is_transposed(&rows, &columns))
        return rows;
    dsi_log(DOSI_LOG_INFO, "%s: %s has a column for each event, and is read so", in->file, group);
    return columns;
}

/* Onsets are in seconds by the standard, but some writers use the TimeUnit. */
static double onset_unit(const dsi_snirf *in, const dosi_recording *recording, const double *events,
                         int64_t count)
{
    const double end = recording->times[recording->frame_count - 1];
    double latest = 0;
    for (int64_t e = 0; e < count; e++)
        latest = fmax(latest, events[EVENT_SIZE * e]);
    if (in->time_unit == 1 || latest <= end || latest * in->time_unit > end)
        return 1;
    dsi_log(DOSI_LOG_WARNING,
            "%s: a stimulus fits the recording only if it is in the TimeUnit, and is read so",
            in->file);
    return in->time_unit;
}

static bool is_held(const dosi_recording *recording, const char *name, int64_t count,
                    const double *events)
{
    for (int64_t s = 0; s < recording->stimulus_count && count > 0; s++) {
        const dsi_stimulus *held = &recording->stimuli[s];
        if (strcmp(held->name, name) == 0 && held->count == count)
            return memcmp(held->events, events, (size_t)count * EVENT_SIZE * sizeof *events) == 0;
    }
    return false;
}

static dosi_status read_stimulus(dsi_snirf *in, const dsi_member *group, dosi_recording *recording)
{
    char name[DSI_STORE_TEXT_SIZE];
    dsi_array given;
    DSI_TRY(dsi_store_get_text(in->store, DSI_IN(group->path, "name"), 0, name));
    if (!name[0] || dsi_check_label("name", name) != DOSI_OK)
        dsi_format_integer(group->number > 0 ? group->number : 1, name);
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(group->path, "data"), &given));
    const table t = orient(in, group->path, &given);
    double *events = DSI_NEW2(&in->pool, double, t.count, EVENT_SIZE);
    DSI_TRY(dsi_pool_check(&in->pool));
    int64_t count = 0;
    for (int64_t e = 0; e < t.count; e++) {
        for (int k = 0; k < EVENT_SIZE; k++)
            events[EVENT_SIZE * count + k] = field(&t, e, k);
        count += isfinite(field(&t, e, ONSET)) != 0;
    }
    const double unit = onset_unit(in, recording, events, count);
    for (int64_t i = 0; i < EVENT_SIZE * count; i++)
        events[i] *= i % EVENT_SIZE == STRENGTH ? 1 : unit;
    if (!is_held(recording, name, count, events))
        return dosi_recording_add_stimulus(recording, name, count, events);
    dsi_log(DOSI_LOG_WARNING, "%s: %s repeats the events of stimulus '%s', which count once",
            in->file, group->path, name);
    return DOSI_OK;
}

dosi_status dsi_snirf_read_stimuli(dsi_snirf *in, const dsi_snirf_part *part)
{
    /* The onsets in such a file are those of the run that was averaged. */
    if (part->content.averaged && part->recording->times[0] < 0) {
        dsi_log(DOSI_LOG_INFO, "%s is an averaged response, so its one event is at 0 s", in->file);
        return dosi_recording_add_stimulus(part->recording, "response", 1,
                                           (const double[]){0, 0, 1});
    }
    int64_t count;
    dsi_member *groups;
    DSI_TRY(dsi_store_list(in->store, &in->pool, in->nirs, "stim", &count, &groups));
    for (int64_t s = 0; s < count; s++)
        DSI_TRY(read_stimulus(in, &groups[s], part->recording));
    return DOSI_OK;
}
