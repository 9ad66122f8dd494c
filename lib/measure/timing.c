/* When the blood of the brain answers a stimulus. */
#include "core/dense.h"
#include "core/log.h"
#include "measure/response.h"

#include <math.h>

/* In seconds. Blood flow rises within 6 s, stays while the stimulus lasts, and is half gone 5 s
 * after its end. */
static const dsi_timing brief = {.lead = 3, .start = 4, .end = 10};
#define LATEST_START 6.0
#define HALF_FALL 5.0
#define LONGEST_BLOCK 60.0

#define CLEAR_RESPONSE 4.0 /* standard errors */
enum {
    FEWEST_BLOCKS = 4 /* to read a duration from */
};

typedef struct {
    dosi_data *data, *reference;
    dosi_recording *average;
} evidence;

/* How much of the early response, in the channels that clearly have one, a frame shows. */
static double likeness(const evidence *seen, int64_t frame)
{
    double along = 0, norm = 0;
    for (int64_t c = 0; c < seen->data->count; c++) {
        const double rest = seen->reference->columns[DOSI_AMPLITUDE][c];
        const double sigma = seen->data->columns[DOSI_SIGMA][c];
        const double early = (seen->data->columns[DOSI_AMPLITUDE][c] - rest) / sigma;
        const double now = (dsi_light(seen->average, frame, c) - rest) / sigma;
        if (fabs(early) > CLEAR_RESPONSE && isfinite(early * now)) {
            along += early * now;
            norm += early * early;
        }
    }
    return norm > 0 ? along / norm : 0;
}

/* Leaves 0 unless the response is clear, and is seen to end. */
static dosi_status read_duration(dsi_pool *pool, const dosi_recording *recording, const char *name,
                                 evidence *seen, double *duration)
{
    dsi_blocks blocks;
    DSI_TRY(dsi_find_trials(pool, recording, name, brief, &blocks));
    if (blocks.count < FEWEST_BLOCKS)
        return DOSI_OK;
    DSI_TRY(dsi_average_trials(pool, recording, &blocks, brief, &seen->data, &seen->reference));
    if (!seen->data->columns[DOSI_SIGMA])
        return DOSI_OK;
    DSI_TRY(dosi_recording_average(recording, name, brief.lead,
                                   fmin(blocks.period, LONGEST_BLOCK + HALF_FALL), &seen->average));
    const dsi_window late = dsi_window_between(seen->average, brief.end, INFINITY);
    for (int64_t f = late.first; f < late.first + late.count; f++)
        if (likeness(seen, f) < 0.5) {
            *duration = f > late.first ? round(seen->average->times[f] - HALF_FALL) : 0;
            break;
        }
    if (*duration > 0)
        dsi_log(DOSI_LOG_INFO, "the events have no duration; by the response they last about %g s",
                *duration);
    return DOSI_OK;
}

static dosi_status find_duration(dsi_pool *pool, const dosi_recording *recording, const char *name,
                                 double *duration)
{
    dsi_blocks blocks;
    DSI_TRY(dsi_find_blocks(pool, recording, name, brief.lead, &blocks));
    double *durations = DSI_NEW(pool, double, blocks.count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t b = 0; b < blocks.count; b++)
        durations[b] = blocks.trials[b].duration;
    *duration = dsi_median(durations, blocks.count);
    /* A trigger's pulse, or the time to the next event, says nothing of the stimulus. */
    if (*duration > fmax(1, 1.5 * recording->step) &&
        (blocks.period == 0 || *duration < blocks.period - brief.lead))
        return DOSI_OK;
    *duration = 0;
    evidence seen = {0};
    const dosi_status status = read_duration(pool, recording, name, &seen, duration);
    dosi_data_free(seen.data);
    dosi_data_free(seen.reference);
    dosi_recording_free(seen.average);
    return status;
}

dosi_status dosi_recording_suggest_response(const dosi_recording *recording, const char *name,
                                            double *start, double *end)
{
    DSI_NEED(recording);
    DSI_NEED(start);
    DSI_NEED(end);
    dsi_pool pool = {0};
    double duration = 0;
    const dosi_status status = find_duration(&pool, recording, name, &duration);
    dsi_pool_free(&pool);
    DSI_TRY(status);
    *end = fmax(brief.end, round(duration) + 1);
    *start = fmin(LATEST_START, brief.start + floor((*end - brief.end + 2) / 3));
    return DOSI_OK;
}
