/* A copy of some channels of a recording. */
#include "measure/recording.h"

static dosi_status select_channels(dsi_pool *pool, const dosi_data *all, const bool *keep,
                                   dosi_data **some)
{
    dsi_index index = {0};
    DSI_TRY(dsi_index_reserve(pool, &index, all->count));
    for (int64_t c = 0; c < all->count; c++)
        if (!keep || keep[c])
            dsi_index_add(&index, all->index.keys[c]);
    return dsi_data_like(pool, all, &index, some);
}

static dosi_status copy_stimuli(const dosi_recording *from, dosi_recording *to)
{
    for (const dsi_stimulus *s = from->stimuli; s && s < from->stimuli + from->stimulus_count; s++)
        DSI_TRY(dosi_recording_add_stimulus(to, s->name, s->count, s->events));
    return DOSI_OK;
}

dosi_status dsi_recording_select(const dosi_recording *recording, const bool *keep,
                                 dosi_recording **selected)
{
    dsi_pool pool = {0};
    dosi_data *channels = NULL;
    dosi_status status = select_channels(&pool, recording->channels, keep, &channels);
    if (status == DOSI_OK)
        status =
            dsi_recording_start(recording->probe, channels, recording->frame_count,
                                recording->times, recording->series[DOSI_PHASE] != NULL, selected);
    dosi_data_free(channels);
    dsi_pool_free(&pool);
    DSI_TRY(status);
    for (int column = 0; column < 2 && recording->series[column]; column++) {
        const double *from = recording->series[column];
        double *to = (*selected)->series[column];
        for (int64_t f = 0; f < recording->frame_count; f++)
            for (int64_t c = 0; c < recording->channels->count; c++, from++)
                if (!keep || keep[c])
                    *to++ = *from;
    }
    for (int64_t c = 0, kept = 0; c < recording->channels->count; c++)
        if (!keep || keep[c])
            (*selected)->shot_noise[kept++] = recording->shot_noise[c];
    return copy_stimuli(recording, *selected);
}
