#include "measure/join.h"

#include "measure/window.h"

typedef struct {
    dsi_index channels;
    double *ends; /* [channels] the last time that each has so far */
    int64_t frame_count;
    double *times;
} plan;

static bool repeats(const plan *p, const dosi_recording *part)
{
    for (int64_t c = 0; c < part->channels->count; c++) {
        const int32_t found = dsi_index_find(&p->channels, part->channels->index.keys[c]);
        if (found >= 0 && part->times[0] <= p->ends[found])
            return true;
    }
    return false;
}

static void add_part(plan *p, const dosi_recording *part)
{
    for (int64_t c = 0; c < part->channels->count; c++) {
        const dsi_key key = part->channels->index.keys[c];
        dsi_index_add(&p->channels, key);
        p->ends[dsi_index_find(&p->channels, key)] = part->times[part->frame_count - 1];
    }
    const double known = p->frame_count > 0 ? p->times[p->frame_count - 1] : -INFINITY;
    /* Channels that are sampled in turn end within a step of each other. */
    const double from = part->times[0] > known ? known : known + 0.99 * part->step;
    for (int64_t f = 0; f < part->frame_count; f++)
        if (part->times[f] > from)
            p->times[p->frame_count++] = part->times[f];
}

static double value_at(const dosi_recording *part, int column, bool is_signed, dsi_instant at,
                       int64_t channel)
{
    const int64_t count = part->channels->count;
    const double *here = part->series[column] + at.frame * count + channel;
    if (at.share == 0)
        return *here;
    return is_signed ? *here + at.share * (here[count] - *here)
                     : dsi_sample_at(part, column, at, channel);
}

static void fill(const dosi_recording *joined, int column, const dosi_recording *part,
                 bool is_signed)
{
    const dosi_data *all = joined->channels, *some = part->channels;
    const dsi_window span = dsi_window_between(joined, part->times[0] - part->step,
                                               part->times[part->frame_count - 1] + part->step);
    for (int64_t f = span.first; f < span.first + span.count; f++) {
        const dsi_instant at = dsi_instant_at(part, joined->times[f]);
        for (int64_t c = 0; at.frame >= 0 && c < some->count; c++) {
            const int64_t place = f * all->count + dsi_index_find(&all->index, some->index.keys[c]);
            joined->series[column][place] = value_at(part, column, is_signed, at, c);
        }
    }
}

static dosi_status make_plan(dsi_pool *pool, int64_t count, const dosi_recording **parts, plan *p)
{
    int64_t channels = 0, frames = 0;
    for (int64_t i = 0; i < count; i++) {
        channels += parts[i]->channels->count;
        frames += parts[i]->frame_count;
    }
    *p = (plan){.ends = DSI_NEW(pool, double, channels), .times = DSI_NEW(pool, double, frames)};
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_index_reserve(pool, &p->channels, channels));
    for (int64_t i = 0; i < count; i++)
        if (repeats(p, parts[i]))
            parts[i] = NULL;
        else
            add_part(p, parts[i]);
    return DOSI_OK;
}

dosi_status dsi_recording_join(dsi_pool *pool, int64_t count, const dosi_recording **parts,
                               bool is_signed, dosi_recording **joined)
{
    const dosi_recording *first = parts[0];
    plan p;
    dosi_data *channels;
    DSI_TRY(make_plan(pool, count, parts, &p));
    DSI_TRY(dsi_data_like(pool, first->channels, &p.channels, &channels));
    const dosi_status status = dsi_recording_start(first->probe, channels, p.frame_count, p.times,
                                                   first->series[DOSI_PHASE] != NULL, joined);
    dosi_data_free(channels);
    DSI_TRY(status);
    dsi_recording_clear(*joined);
    for (int column = 0; column < 2 && first->series[column]; column++)
        for (int64_t i = 0; i < count; i++)
            if (parts[i])
                fill(*joined, column, parts[i], is_signed);
    return DOSI_OK;
}
