/* The average response to a stimulus, as a scan. */
#include "measure/response.h"

#include "core/check.h"
#include "core/handle.h"
#include "measure/scatter.h"

#include <math.h>

/* Each trial counts once, however many samples it has. */
static void add_mean(dsi_sum *total, dsi_sum part)
{
    total->count++;
    total->amplitude += part.amplitude / part.count;
    total->cosine += part.cosine / part.count;
    total->sine += part.sine / part.count;
}

static void average_channel(const dosi_recording *recording, const dsi_blocks *blocks,
                            int64_t channel, dosi_data *data, dosi_data *reference)
{
    dsi_sum befores = {0}, afters = {0};
    for (const dsi_trial *t = blocks->trials; t < blocks->trials + blocks->count; t++) {
        const dsi_sum before = dsi_window_sum(recording, t->before, channel);
        const dsi_sum after = dsi_window_sum(recording, t->after, channel);
        if (before.count == 0 || after.count == 0)
            continue;
        add_mean(&befores, before);
        add_mean(&afters, after);
    }
    dsi_store_mean(afters, data, channel);
    dsi_store_mean(befores, reference, channel);
}

dosi_status dsi_average_trials(dsi_pool *pool, const dosi_recording *recording,
                               const dsi_blocks *blocks, dsi_timing timing, dosi_data **data,
                               dosi_data **reference)
{
    DSI_TRY(dsi_recording_scan(recording, true, data));
    DSI_TRY(dsi_recording_scan(recording, false, reference));
    for (int64_t c = 0; c < recording->channels->count; c++)
        average_channel(recording, blocks, c, *data, *reference);
    DSI_TRY(dsi_response_variances(pool, recording, blocks, timing, (*data)->columns[DOSI_SIGMA]));
    dsi_settle_sigma(*data);
    return DOSI_OK;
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
    const dsi_timing timing = {lead, start, end};
    dsi_blocks blocks;
    dosi_status status = dsi_find_trials(&pool, recording, name, timing, &blocks);
    if (status == DOSI_OK) {
        dsi_report_trials(&blocks, timing);
        status = dsi_average_trials(&pool, recording, &blocks, timing, data, reference);
    }
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_data_free, data);
    DSI_DROP_ON_FAILURE(status, dosi_data_free, reference);
    return status;
}
