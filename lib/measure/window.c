#include "measure/window.h"

#include "core/check.h"
#include "core/handle.h"

#include <math.h>

enum {
    FEWEST_SAMPLES = 4, /* to judge noise from */
    FEWEST_RUNS = 6     /* end to end in a window, to judge the noise of a run's mean from */
};

/* How many frames come before `time`, or at it too. */
static int64_t frames_before(const dosi_recording *recording, double time, bool inclusive)
{
    int64_t low = 0, high = recording->frame_count;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (inclusive ? recording->times[middle] <= time : recording->times[middle] < time)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

dsi_window dsi_window_between(const dosi_recording *recording, double start, double end)
{
    /* Times made from a step are rounded, and 3 x 0.1 should lie within 0 to 0.3. */
    const double slack = 1e-9;
    const int64_t first = frames_before(recording, start - slack, false);
    const int64_t after = frames_before(recording, end + slack, true);
    return (dsi_window){first, after > first ? after - first : 0};
}

static double sample(const dosi_recording *recording, int column, int64_t frame, int64_t channel)
{
    return recording->series[column][frame * recording->channels->count + channel];
}

dsi_instant dsi_instant_at(const dosi_recording *recording, double time)
{
    const double *times = recording->times, step = recording->step;
    const int64_t next = frames_before(recording, time, true);
    const double since = next > 0 ? time - times[next - 1] : INFINITY;
    const double until = next < recording->frame_count ? times[next] - time : INFINITY;
    const double nearest = fmin(since, until);
    /* No line is drawn across a pause, nor beyond the ends. */
    if (nearest > 1e-6 * step && since + until < 3.5 * step)
        return (dsi_instant){next - 1, since / (since + until)};
    return (dsi_instant){nearest > 0.501 * step ? -1 : next - (since < until), 0};
}

double dsi_sample_at(const dosi_recording *recording, int column, dsi_instant at, int64_t channel)
{
    if (at.frame < 0 || !recording->series[column])
        return NAN;
    const int64_t next = at.frame + (at.share > 0);
    if (column == DOSI_AMPLITUDE)
        return (1 - at.share) * dsi_light(recording, at.frame, channel) +
               at.share * dsi_light(recording, next, channel);
    const double phase = sample(recording, column, at.frame, channel);
    return phase + at.share * remainder(sample(recording, column, next, channel) - phase, 360);
}

double dsi_mean_phase(double cosine, double sine)
{
    const double phase = atan2(sine, cosine) * 180 / M_PI;
    /* A lag is positive, but noise may put a small one just below 0. */
    return sine != 0 || cosine != 0 ? phase + (phase < -90 ? 360 : 0) : NAN;
}

dsi_sum dsi_window_sum(const dosi_recording *recording, dsi_window window, int64_t channel)
{
    dsi_sum sum = {0};
    for (int64_t f = window.first; f < window.first + window.count; f++) {
        const double amplitude = dsi_light(recording, f, channel);
        if (isnan(amplitude))
            continue;
        sum.count++;
        sum.amplitude += amplitude;
        const double phase =
            recording->series[DOSI_PHASE] ? sample(recording, DOSI_PHASE, f, channel) : NAN;
        if (!isnan(phase)) {
            sum.cosine += cos(phase * M_PI / 180);
            sum.sine += sin(phase * M_PI / 180);
        }
    }
    return sum;
}

void dsi_store_mean(dsi_sum sum, dosi_data *data, int64_t channel)
{
    data->columns[DOSI_AMPLITUDE][channel] = sum.count > 0 ? sum.amplitude / sum.count : NAN;
    if (data->columns[DOSI_PHASE])
        data->columns[DOSI_PHASE][channel] = dsi_mean_phase(sum.cosine, sum.sine);
}

/* The variance of the means of all runs of `run` samples in a window; `count` gets their number. */
static double run_variance(const dosi_recording *recording, dsi_window window, int64_t channel,
                           int64_t run, int64_t *count)
{
    double origin = NAN, moving = 0, sum = 0, squares = 0;
    int64_t seen = 0, oldest = window.first;
    for (int64_t f = window.first; f < window.first + window.count; f++) {
        const double value = dsi_light(recording, f, channel);
        if (isnan(value))
            continue;
        origin = seen++ == 0 ? value : origin;
        moving += value - origin;
        if (seen < run)
            continue;
        sum += moving;
        squares += moving * moving;
        while (isnan(dsi_light(recording, oldest, channel)))
            oldest++;
        moving -= dsi_light(recording, oldest++, channel) - origin;
    }
    *count = seen - run + 1;
    return (squares - sum * sum / *count) / ((double)(*count - 1) * run * run);
}

double dsi_window_variance(const dosi_recording *recording, dsi_window quiet, int64_t channel,
                           int64_t length)
{
    int64_t count;
    const double single = run_variance(recording, quiet, channel, 1, &count);
    if (count < FEWEST_SAMPLES || length < 1)
        return recording->shot_noise[channel] > 0 && length > 0
                   ? pow(recording->shot_noise[channel], 2) / (double)length
                   : NAN;
    /* Pulse, breath and drift make neighbouring frames alike, so that a mean improves far less than
     * by the square root of its length. Runs of that length show by how much. */
    const int64_t run = length < count / FEWEST_RUNS ? length : count / FEWEST_RUNS;
    const double slow = run > 1 ? run * run_variance(recording, quiet, channel, run, &count) : 0;
    return fmax(single, slow) / length;
}

dosi_status dsi_recording_scan(const dosi_recording *recording, bool with_sigma, dosi_data **data)
{
    DSI_TRY(dosi_data_copy(recording->channels, data));
    if (recording->series[DOSI_PHASE])
        DSI_TRY(dsi_data_need_column(*data, DOSI_PHASE));
    return with_sigma ? dsi_data_need_column(*data, DOSI_SIGMA) : DOSI_OK;
}

void dsi_settle_sigma(dosi_data *data)
{
    double *sigmas = data->columns[DOSI_SIGMA], worst = 0;
    const double *amplitudes = data->columns[DOSI_AMPLITUDE];
    for (int64_t c = 0; c < data->count; c++) {
        /* Anything smaller is the rounding of our sums. */
        const double least = 1e-13 * fabs(amplitudes[c]);
        sigmas[c] = isfinite(sigmas[c]) && sigmas[c] > least * least ? sqrt(sigmas[c]) : 0;
        if (least > 0)
            worst = fmax(worst, sigmas[c] / fabs(amplitudes[c]));
    }
    for (int64_t c = 0; c < data->count; c++)
        if (sigmas[c] == 0)
            sigmas[c] = worst * fabs(amplitudes[c]);
    if (worst == 0)
        dosi_data_set_column(data, DOSI_SIGMA, NULL, 0);
}

static dosi_status find_window(const dosi_recording *recording, double start, double end,
                               dsi_window *window)
{
    if (!(start <= end))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%g to %g s is not a window of time", start, end);
    *window = dsi_window_between(recording, start, end);
    if (window->count > 0)
        return DOSI_OK;
    return DSI_FAIL(DOSI_ERROR_DATA,
                    "no frame lies from %g to %g s: the recording runs from %g to %g s", start, end,
                    recording->times[0], recording->times[recording->frame_count - 1]);
}

void dsi_recording_use_baseline(dosi_recording *recording, dsi_window window)
{
    recording->baseline = window;
    for (int64_t c = 0; c < recording->channels->count; c++)
        recording->frame_variances[c] = dsi_window_variance(recording, window, c, 1);
}

dosi_status dosi_recording_set_baseline(dosi_recording *recording, double start, double end)
{
    DSI_NEED(recording);
    dsi_window window;
    DSI_TRY(find_window(recording, start, end, &window));
    dsi_recording_use_baseline(recording, window);
    return DOSI_OK;
}

static dosi_status average(const dosi_recording *recording, dsi_window window, dosi_data **data)
{
    const dosi_status status = dsi_recording_scan(recording, true, data);
    DSI_DROP_ON_FAILURE(status, dosi_data_free, data);
    DSI_TRY(status);
    double **columns = (*data)->columns;
    for (int64_t c = 0; c < (*data)->count; c++) {
        if (window.count == 1) {
            for (int column = 0; column < 2 && recording->series[column]; column++)
                columns[column][c] = sample(recording, column, window.first, c);
            columns[DOSI_SIGMA][c] = recording->frame_variances[c];
        } else {
            const dsi_sum sum = dsi_window_sum(recording, window, c);
            dsi_store_mean(sum, *data, c);
            columns[DOSI_SIGMA][c] =
                dsi_window_variance(recording, recording->baseline, c, sum.count);
        }
    }
    dsi_settle_sigma(*data);
    return DOSI_OK;
}

dosi_status dosi_recording_get_baseline(const dosi_recording *recording, dosi_data **data)
{
    DSI_NEED_OUT(data);
    DSI_NEED(recording);
    return average(recording, recording->baseline, data);
}

dosi_status dosi_recording_get_frame(const dosi_recording *recording, int64_t frame,
                                     dosi_data **data)
{
    DSI_NEED_OUT(data);
    DSI_NEED(recording);
    DSI_TRY(dsi_check_range("frame", frame, 0, recording->frame_count - 1));
    return average(recording, (dsi_window){frame, 1}, data);
}

dosi_status dosi_recording_get_window(const dosi_recording *recording, double start, double end,
                                      dosi_data **data)
{
    DSI_NEED_OUT(data);
    DSI_NEED(recording);
    dsi_window window;
    DSI_TRY(find_window(recording, start, end, &window));
    return average(recording, window, data);
}
