#include "measure/histogram.h"

#include "core/check.h"
#include "core/log.h"

#include <inttypes.h>

/* Tissue has dimmed the highest by a half or so, and a mesh of 2 mm can still model it. */
const dsi_frequencies DSI_HISTOGRAM_FREQUENCIES = {4, (double[]){0, 100, 200, 400}};

enum {
    FEWEST_QUIET = 3 /* bins that can tell the floor */
};

static const double SHORTEST_FLIGHT = 0.01; /* ns */
static const double FEWEST_SAMPLES = 4;     /* in a period */
/* A curve is cut short if it starts at this share of its peak, or lacks this share of its light. */
static const double CUT = 0.1;

/* One curve. Its light is in the bins from `first` up to `end`. */
typedef struct {
    const dsi_bins *bins;
    const double *counts;
    int64_t peak, first, end;
    double floor, scatter,
        floor_bins;            /* the rate in the dark, its variance in a bin, and from how many */
    double tail, doubt, decay; /* the light after the end, its deviation, and its rate of fall */
} curve;

dosi_status dsi_check_flight_times(int64_t count, const double *times)
{
    DSI_TRY(dsi_check_range("the number of bins", count, 2, INT32_MAX));
    DSI_TRY(dsi_check_values("times", times, count, count));
    for (int64_t k = 1; k < count; k++)
        if (times[k] <= times[k - 1])
            return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                            "the bins' times must rise, but %g ns follows %g ns", times[k],
                            times[k - 1]);
    const double span = times[count - 1] - times[0];
    if (span < SHORTEST_FLIGHT || span > DSI_LONGEST_FLIGHT)
        return DSI_FAIL(
            DOSI_ERROR_ARGUMENT,
            "the bins span %g ns, but must span %g to %g: are the times in another unit?", span,
            SHORTEST_FLIGHT, DSI_LONGEST_FLIGHT);
    return DOSI_OK;
}

dosi_status dsi_bins_prepare(dsi_pool *pool, int64_t count, const double *times,
                             const double *widths, dsi_frequencies frequencies, dsi_bins *bins)
{
    DSI_TRY(dsi_check_flight_times(count, times));
    double *spans = DSI_NEW(pool, double, count);
    *bins =
        (dsi_bins){count, times,       widths ? widths : spans,
                   spans, frequencies, DSI_NEW2(pool, double complex, frequencies.count, count)};
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t k = 0; k < count; k++) {
        const int64_t before = k - (k > 0), after = k + (k + 1 < count);
        spans[k] = (times[after] - times[before]) / (double)(after - before);
        DSI_TRY(dsi_check_positive("the width of a bin", bins->widths[k]));
        for (int64_t f = 0; f < frequencies.count; f++) {
            /* A bin's width dims each frequency, as any blur does. */
            const double omega = 2e-3 * M_PI * frequencies.values[f],
                         half = fmin(omega * bins->widths[k] / 2, 1);
            bins->waves[f * count + k] = cexp(-I * omega * times[k]) * spans[k] / bins->widths[k] *
                                         (half > 0 ? half / sin(half) : 1);
        }
    }
    return DOSI_OK;
}

static double rate(const curve *c, int64_t bin)
{
    return c->counts[bin] / c->bins->widths[bin] - c->floor;
}

static double mean_rate(const curve *c, int64_t first, int64_t count)
{
    double sum = 0;
    for (int64_t k = first; k < first + count; k++)
        sum += rate(c, k);
    return sum / (double)count;
}

static void measure_floor(curve *c, int64_t first, int64_t count)
{
    c->floor = mean_rate(c, first, count);
    c->floor_bins = (double)count;
    for (int64_t k = first; k < first + count; k++)
        c->scatter += pow(rate(c, k), 2) / (double)(count - 1);
}

/* The last bin before the peak that is no higher than this share of the way up to it. */
static int64_t foot(const curve *c, double share)
{
    double lowest = INFINITY;
    for (int64_t k = 0; k <= c->peak; k++)
        lowest = fmin(lowest, rate(c, k));
    int64_t k = c->peak;
    while (k > 0 && rate(c, k) > lowest + share * (rate(c, c->peak) - lowest))
        k--;
    return k;
}

/* Dark counts and room light show just before the pulse, or else where a long tail has levelled. */
static void find_floor(curve *c)
{
    const int64_t count = c->bins->count, low = foot(c, 0.1), tenth = count / 10;
    const int64_t quiet = low - 3 * (foot(c, 0.5) - low) / 2 - 1;
    if (quiet >= FEWEST_QUIET) {
        const int64_t used = quiet < FEWEST_QUIET + tenth ? quiet : FEWEST_QUIET + tenth;
        measure_floor(c, quiet - used, used);
        c->first = quiet;
    } else if (tenth >= FEWEST_QUIET && c->peak < count / 2 &&
               mean_rate(c, count - tenth, tenth) > 0.8 * mean_rate(c, count - 2 * tenth, tenth)) {
        measure_floor(c, count - tenth, tenth);
    }
}

/* The bins end where the light sinks into the floor's noise. From there it falls as it did before.
 */
static void find_tail(curve *c)
{
    const dsi_bins *bins = c->bins;
    const int64_t run = c->peak - foot(c, 0.1) + 1;
    const double noise =
        c->floor_bins > 0 ? sqrt(c->scatter * (1 / (double)run + 1 / c->floor_bins)) : 0;
    for (c->end = c->peak + 1; c->end + run <= bins->count; c->end += run)
        if (mean_rate(c, c->end, run) <= 2 * noise)
            break;
    c->end = c->end + run <= bins->count ? c->end : bins->count;
    const int64_t length = (c->end - c->peak + 3) / 6, late = c->end - length,
                  early = late - length;
    if (length == 0)
        return;
    const double before = mean_rate(c, early, length), last = mean_rate(c, late, length);
    if (!(last > 0 && last < 0.95 * before))
        return;
    const double duration = bins->times[c->end - 1] - bins->times[late - 1];
    c->decay = log(before / last) / duration;
    c->tail = last * duration / (before / last - 1);
    c->doubt = 2 * c->tail * sqrt((last + fabs(c->floor)) / duration) / last;
}

static dsi_harmonic harmonic_of(const curve *c, int64_t f)
{
    const dsi_bins *bins = c->bins;
    const double complex *waves = bins->waves + f * bins->count;
    const double frequency = 1e-3 * bins->frequencies.values[f], omega = 2 * M_PI * frequency;
    if (FEWEST_SAMPLES * frequency * fmax(bins->spans[c->peak], bins->widths[c->peak]) > 1)
        return (dsi_harmonic){NAN, NAN};
    double complex value = 0, of_floor = 0;
    for (int64_t k = c->first; k < c->end; k++) {
        value += waves[k] * c->counts[k];
        of_floor += waves[k] * bins->widths[k];
    }
    value -= c->floor * of_floor;
    if (c->tail > 0)
        value += c->tail * c->decay / (c->decay + I * omega) *
                 cexp(-I * omega * (bins->times[c->end - 1] + bins->spans[c->end - 1] / 2));
    const double complex along = conj(value) / cabs(value);
    double variance =
        c->floor_bins > 0 ? pow(creal(of_floor * along), 2) * c->scatter / c->floor_bins : 0;
    variance += c->doubt * c->doubt;
    for (int64_t k = c->first; k < c->end; k++)
        variance += pow(creal(waves[k] * along), 2) * fabs(c->counts[k]);
    return (dsi_harmonic){value, sqrt(variance)};
}

bool dsi_bins_transform(const dsi_bins *bins, const double *counts, dsi_harmonic *harmonics)
{
    curve c = {.bins = bins, .counts = counts};
    double light = 0;
    for (int64_t k = 0; k < bins->count; k++) {
        c.peak = rate(&c, k) > rate(&c, c.peak) ? k : c.peak;
        light += 0 * counts[k]; /* NaN if any is lost */
    }
    find_floor(&c);
    find_tail(&c);
    for (int64_t k = c.first; k < c.end; k++)
        light += rate(&c, k) * bins->spans[k];
    const bool lit = light > 0 && isfinite(light);
    for (int64_t f = 0; f < bins->frequencies.count; f++)
        harmonics[f] = lit ? harmonic_of(&c, f) : (dsi_harmonic){NAN, NAN};
    const double high = CUT * rate(&c, c.peak);
    return lit && ((c.first == 0 && rate(&c, 0) > high) ||
                   (c.tail > 0 ? c.tail > CUT * light
                               : c.end == bins->count && rate(&c, c.end - 1) > high / 5));
}

void dsi_report_cut_curves(int64_t cut, int64_t count)
{
    if (cut > 0)
        dsi_log(DOSI_LOG_WARNING,
                "%" PRId64 " of %" PRId64 " histograms are cut short, as much light comes before "
                "the first bin or after the last: what is fitted to them is biased",
                cut, count);
}
