/* A band-pass with no delay: Butterworth filters of the third order, run forwards and backwards. */
#include "core/check.h"
#include "core/handle.h"
#include "measure/window.h"

#include <math.h>

#define LONGEST_GAP 20.0 /* in steps; the stretches either side of a longer one are apart */
#define SETTLING 3.0     /* periods of the lowest corner that a filter needs */

/* y = (b0 + b1 / z + b2 / z^2) / (1 + a1 / z + a2 / z^2) x */
typedef struct {
    double b0, b1, b2, a1, a2;
} section;

typedef struct {
    const dosi_recording *recording;
    double low, high;
    int section_count;
    section sections[4];
    dsi_window stretch; /* the frames in hand, which are filtered on an even grid */
    int64_t size, margin;
    double step;
    double *values; /* [frames] one channel of the stretch */
    double *line;   /* [margin + size + margin] */
} filter;

/* By the bilinear transform of (s + 1)(s^2 + s + 1). */
static void add_corner(filter *f, double frequency, bool passes_high)
{
    const double k = tan(M_PI * frequency * f->step), sign = passes_high ? -1 : 1;
    const double first = (passes_high ? 1 : k) / (1 + k);
    const double scale = 1 / (1 + k + k * k), second = (passes_high ? 1 : k * k) * scale;
    f->sections[f->section_count++] = (section){first, sign * first, 0, (k - 1) / (k + 1), 0};
    f->sections[f->section_count++] = (section){second, 2 * sign * second, second,
                                                2 * (k * k - 1) * scale, (1 - k + k * k) * scale};
}

/* Starts as if the first value had always been there. */
static void run_section(section s, double *x, int64_t count, int64_t stride)
{
    const double settled = x[0] * (s.b0 + s.b1 + s.b2) / (1 + s.a1 + s.a2);
    double next = settled - s.b0 * x[0], last = s.b2 * x[0] - s.a2 * settled;
    for (int64_t i = 0; i < count; i++) {
        const double in = x[i * stride], out = s.b0 * in + next;
        next = s.b1 * in - s.a1 * out + last;
        last = s.b2 * in - s.a2 * out;
        x[i * stride] = out;
    }
}

/* Draws straight lines between the samples that are not lost. False if all are. */
static bool spread_on_grid(const filter *f, double *grid)
{
    const double *times = f->recording->times + f->stretch.first, *values = f->values;
    int64_t left = -1, right = 0;
    for (int64_t i = 0; i < f->size; i++) {
        const double time = times[0] + (double)i * f->step;
        for (; right < f->stretch.count && (isnan(values[right]) || times[right] <= time); right++)
            left = isnan(values[right]) ? left : right;
        if (left < 0 && right == f->stretch.count)
            return false;
        if (left < 0 || right == f->stretch.count)
            grid[i] = values[left < 0 ? right : left];
        else
            grid[i] = values[left] + (values[right] - values[left]) * (time - times[left]) /
                                         (times[right] - times[left]);
    }
    return true;
}

/* The mean stays. Mirroring the ends would fold a drift into a kink, so that is taken out first. */
static void filter_grid(const filter *f, double *grid)
{
    const double size = (double)f->size, middle = (size - 1) / 2;
    double mean = 0, slope = 0;
    for (int64_t i = 0; i < f->size; i++) {
        mean += grid[i] / size;
        slope += grid[i] * ((double)i - middle) * 12 / (size * (size * size - 1));
    }
    for (int64_t i = 0; i < f->size; i++)
        grid[i] -= mean + slope * ((double)i - middle);
    for (int64_t i = 1; i <= f->margin; i++) {
        grid[-i] = grid[i];
        grid[f->size - 1 + i] = grid[f->size - 1 - i];
    }
    const int64_t count = f->size + 2 * f->margin;
    for (int s = 0; s < f->section_count; s++)
        run_section(f->sections[s], f->line, count, 1);
    for (int s = 0; s < f->section_count; s++)
        run_section(f->sections[s], f->line + count - 1, count, -1);
    for (int64_t i = 0; i < f->size; i++)
        grid[i] += mean + (f->low > 0 ? 0 : slope * ((double)i - middle));
}

/* Light is filtered as its logarithm, in which absorption is linear, and a phase unwrapped. */
static void filter_channel(const filter *f, int column, int64_t channel, double *series)
{
    const dosi_recording *recording = f->recording;
    const int64_t width = recording->channels->count, first = f->stretch.first;
    const double *times = recording->times + first;
    double *grid = f->line + f->margin, turn = NAN;
    for (int64_t i = 0; i < f->stretch.count; i++) {
        const double value = recording->series[column][(first + i) * width + channel];
        turn = isnan(turn) ? value : turn;
        f->values[i] = column == DOSI_PHASE ? turn + remainder(value - turn, 360)
                                            : log(dsi_light(recording, first + i, channel));
    }
    if (!spread_on_grid(f, grid))
        return;
    filter_grid(f, grid);
    for (int64_t i = 0; i < f->stretch.count; i++) {
        const double place = (times[i] - times[0]) / f->step;
        const int64_t left = (int64_t)fmin(place, (double)(f->size - 2));
        const double value = grid[left] + (grid[left + 1] - grid[left]) * (place - (double)left);
        if (!isnan(f->values[i]))
            series[(first + i) * width + channel] = column == DOSI_PHASE ? value : exp(value);
    }
}

static dosi_status filter_stretch(filter *f, dosi_recording *filtered)
{
    const double *times = f->recording->times + f->stretch.first;
    const double span = times[f->stretch.count - 1] - times[0];
    f->size = (int64_t)round(span / f->recording->step) + 1;
    if (f->size < 2)
        return DOSI_OK;
    f->step = span / (double)(f->size - 1);
    f->section_count = 0;
    if (f->low > 0 && f->low * f->step < 0.5)
        add_corner(f, f->low, true);
    if (f->high > 0 && f->high * f->step < 0.5)
        add_corner(f, f->high, false);
    const double settling = SETTLING / ((f->low > 0 ? f->low : f->high) * f->step);
    f->margin = (int64_t)fmin(ceil(settling), (double)(f->size - 1));
    dsi_pool pool = {0};
    f->values = DSI_NEW(&pool, double, f->stretch.count);
    f->line = DSI_NEW(&pool, double, f->size + 2 * f->margin);
    const dosi_status status = dsi_pool_check(&pool);
    for (int column = 0; status == DOSI_OK && column < 2 && filtered->series[column]; column++)
        for (int64_t c = 0; c < filtered->channels->count; c++)
            filter_channel(f, column, c, filtered->series[column]);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status filter_all(filter *f, dosi_recording **filtered)
{
    const dosi_recording *recording = f->recording;
    DSI_TRY(dsi_recording_select(recording, NULL, filtered));
    const double *times = recording->times;
    for (int64_t end = 1; end <= recording->frame_count && (f->low > 0 || f->high > 0); end++) {
        if (end < recording->frame_count &&
            times[end] - times[end - 1] <= LONGEST_GAP * recording->step)
            continue;
        f->stretch.count = end - f->stretch.first;
        DSI_TRY(filter_stretch(f, *filtered));
        f->stretch.first = end;
    }
    dsi_recording_use_baseline(*filtered, recording->baseline);
    return DOSI_OK;
}

static dosi_status check_band(const dosi_recording *recording, double low, double high)
{
    DSI_TRY(dsi_check_nonnegative("low", low));
    DSI_TRY(dsi_check_nonnegative("high", high));
    if (high > 0 && low >= high)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%g to %g Hz is not a band", low, high);
    const double corner = fmax(low, high);
    if (corner > 0 && recording->step == 0)
        return DSI_FAIL(DOSI_ERROR_DATA, "a recording of one instant cannot be filtered");
    if (corner * recording->step >= 0.5 - 1e-9)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "a filter at %g Hz needs more than %g frames a second, but the recording "
                        "has %.4g",
                        corner, 2 * corner, 1 / recording->step);
    const double slowest = low > 0 ? low : high;
    /* The poles would be 1 to rounding. */
    if (slowest > 0 && slowest * recording->step < 1e-7)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%g Hz is too slow a corner for %.4g frames a second",
                        slowest, 1 / recording->step);
    return DOSI_OK;
}

dosi_status dosi_recording_filter(const dosi_recording *recording, double low, double high,
                                  dosi_recording **filtered)
{
    DSI_NEED_OUT(filtered);
    DSI_NEED(recording);
    DSI_TRY(check_band(recording, low, high));
    const dosi_status status =
        filter_all(&(filter){.recording = recording, .low = low, .high = high}, filtered);
    DSI_DROP_ON_FAILURE(status, dosi_recording_free, filtered);
    return status;
}
