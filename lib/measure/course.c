/* The average response to a stimulus, as a recording whose times run from the onset. */
#include "core/check.h"
#include "core/handle.h"
#include "measure/blocks.h"

#include <math.h>

#define MOST_FRAMES_PER_FRAME 4.0 /* of the average to the recording, whose times may be uneven */

typedef struct {
    const dosi_recording *recording;
    dsi_blocks blocks;
    dosi_recording *average;
    dsi_instant *instants; /* [average's frames][blocks] */
    double *rests;         /* [blocks] one channel's mean before each */
} job;

/* Each block is measured from its own rest, so that one which ends early leaves no step. Gives the
 * variance of the mean. */
static double average_frame(const job *j, int64_t frame, int64_t channel, double rest)
{
    const dsi_instant *instants = j->instants + frame * j->blocks.count;
    double count = 0, sum = 0, squares = 0, cosine = 0, sine = 0;
    for (int64_t b = 0; b < j->blocks.count; b++) {
        const double light = dsi_sample_at(j->recording, DOSI_AMPLITUDE, instants[b], channel);
        const double change = light - j->rests[b];
        if (isnan(change))
            continue;
        count++;
        sum += change;
        squares += change * change;
        const double phase = dsi_sample_at(j->recording, DOSI_PHASE, instants[b], channel);
        cosine += isnan(phase) ? 0 : cos(phase * M_PI / 180);
        sine += isnan(phase) ? 0 : sin(phase * M_PI / 180);
    }
    const int64_t at = frame * j->average->channels->count + channel;
    j->average->series[DOSI_AMPLITUDE][at] = count > 0 ? rest + sum / count : NAN;
    if (j->average->series[DOSI_PHASE])
        j->average->series[DOSI_PHASE][at] = dsi_mean_phase(cosine, sine);
    return count > 1 ? (squares - sum * sum / count) / (count * (count - 1)) : NAN;
}

/* Gives the usual variance of a frame after the onset. */
static double average_channel(const job *j, int64_t channel)
{
    double rest = 0, rests = 0, variance = 0, variances = 0;
    for (int64_t b = 0; b < j->blocks.count; b++) {
        const dsi_sum sum = dsi_window_sum(j->recording, j->blocks.trials[b].before, channel);
        j->rests[b] = sum.count > 0 ? sum.amplitude / sum.count : NAN;
        rest += sum.count > 0 ? j->rests[b] : 0;
        rests += sum.count > 0;
    }
    for (int64_t f = 0; f < j->average->frame_count; f++) {
        const double found = average_frame(j, f, channel, rest / rests);
        if (j->average->times[f] >= 0 && !isnan(found)) {
            variance += found;
            variances++;
        }
    }
    return variance / variances;
}

/* Frames at the recording's pace, one at the onset, as far either way as some block reaches. */
static dosi_status start_average(dsi_pool *pool, job *j, dsi_timing timing)
{
    const dosi_recording *recording = j->recording;
    double lead = 0, end = 0;
    for (const dsi_trial *t = j->blocks.trials; t < j->blocks.trials + j->blocks.count; t++) {
        lead = fmax(lead, t->onset - recording->times[0]);
        end = fmax(end, recording->times[recording->frame_count - 1] - t->onset);
    }
    lead = fmin(lead, timing.lead);
    end = fmin(end, timing.end);
    const double step =
        fmax(recording->step, (lead + end) / (MOST_FRAMES_PER_FRAME * recording->frame_count));
    const int64_t before = (int64_t)(lead / step + 1e-6);
    const int64_t count = before + (int64_t)(end / step + 1e-6) + 1;
    double *times = DSI_NEW(pool, double, count);
    j->instants = DSI_NEW2(pool, dsi_instant, count, j->blocks.count);
    j->rests = DSI_NEW(pool, double, j->blocks.count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t f = 0; f < count; f++) {
        times[f] = (double)(f - before) * step;
        for (int64_t b = 0; b < j->blocks.count; b++)
            j->instants[f * j->blocks.count + b] =
                dsi_instant_at(recording, j->blocks.trials[b].onset + times[f]);
    }
    return dsi_recording_start(recording->probe, recording->channels, count, times,
                               recording->series[DOSI_PHASE] != NULL, &j->average);
}

static dosi_status make_average(dsi_pool *pool, job *j, const char *name, dsi_timing timing)
{
    DSI_TRY(dsi_find_trials(pool, j->recording, name, timing, &j->blocks));
    DSI_TRY(start_average(pool, j, timing));
    dosi_recording *average = j->average;
    average->baseline = dsi_window_between(average, -INFINITY, -average->step / 2);
    average->baseline.count += average->baseline.count == 0;
    for (int64_t c = 0; c < average->channels->count; c++) {
        const double between = average_channel(j, c);
        average->frame_variances[c] =
            isnan(between) ? dsi_window_variance(average, average->baseline, c, 1) : between;
    }
    return DOSI_OK;
}

dosi_status dosi_recording_average(const dosi_recording *recording, const char *name, double lead,
                                   double end, dosi_recording **average)
{
    DSI_NEED_OUT(average);
    DSI_NEED(recording);
    DSI_TRY(dsi_check_positive("lead", lead));
    DSI_TRY(dsi_check_positive("end", end));
    dsi_pool pool = {0};
    job j = {.recording = recording};
    const dosi_status status = make_average(&pool, &j, name, (dsi_timing){lead, 0, end});
    dsi_pool_free(&pool);
    *average = j.average;
    DSI_DROP_ON_FAILURE(status, dosi_recording_free, average);
    return status;
}
