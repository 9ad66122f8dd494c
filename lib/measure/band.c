/* Which band-pass a recording of the brain needs, judged by its pace, length and spectrum. */
#include "core/check.h"
#include "core/dense.h"
#include "core/log.h"
#include "measure/window.h"

#include <math.h>

/* In Hz: drift lies below the first, and the pulse above the second. */
#define USUAL_LOW 0.01
#define USUAL_HIGH 0.5

enum {
    CHANNELS = 33,  /* that are looked at */
    FREQUENCIES = 9 /* in a band */
};

typedef struct {
    double from, to;
} band;

/* One channel's log light, less its mean, under a Hann window; a lost sample repeats the last. */
static void taper(const dosi_recording *recording, int64_t channel, double *values)
{
    const int64_t count = recording->frame_count;
    const dsi_sum sum = dsi_window_sum(recording, (dsi_window){0, count}, channel);
    double held = 0, mean = 0;
    for (int64_t f = 0; f < count; f++) {
        const double light = dsi_light(recording, f, channel);
        values[f] = held = isnan(light) ? held : log(light * (double)sum.count / sum.amplitude);
        mean += held / (double)count;
    }
    for (int64_t f = 0; f < count; f++)
        values[f] = (values[f] - mean) * (1 - cos(2 * M_PI * ((double)f + 0.5) / (double)count));
}

/* The median density in a band, so that the lines of a regular stimulus do not count. */
static double density(const dosi_recording *recording, const double *values, band in)
{
    double powers[FREQUENCIES];
    for (int k = 0; k < FREQUENCIES; k++) {
        const double frequency = in.from + (in.to - in.from) * k / (FREQUENCIES - 1);
        const double angle = 2 * M_PI * frequency * recording->step, c = cos(angle), s = sin(angle);
        double real = 0, imaginary = 0;
        for (int64_t f = 0; f < recording->frame_count; f++) {
            const double turned = real * c - imaginary * s + values[f];
            imaginary = real * s + imaginary * c;
            real = turned;
        }
        powers[k] = real * real + imaginary * imaginary;
    }
    return dsi_median(powers, FREQUENCIES);
}

/* The density `outside` over that `inside`, in the typical channel. `values` [frames] is scratch.
 */
static double leakage(const dosi_recording *recording, band outside, band inside, double *values)
{
    const int64_t total = recording->channels->count, count = total < CHANNELS ? total : CHANNELS;
    double ratios[CHANNELS];
    int64_t known = 0;
    for (int64_t i = 0; i < count; i++) {
        taper(recording, i * total / count, values);
        ratios[known] = density(recording, values, outside) / density(recording, values, inside);
        known += isfinite(ratios[known]) != 0;
    }
    return known > 0 ? dsi_median(ratios, known) : 0;
}

/* Why a corner is not needed, or NULL. */

static const char *against_low(const dosi_recording *recording, double low, double *scratch)
{
    const double span = recording->times[recording->frame_count - 1] - recording->times[0];
    if (low * span < 1.5)
        return "the recording is too short";
    if (low * recording->step > 0.1)
        return "the frames are too far apart";
    /* Drift makes the slowest changes of unfiltered light much the largest. */
    if (leakage(recording, (band){0.2 * low, 0.6 * low}, (band){low, 3 * low}, scratch) < 0.25)
        return "little is slower, as in filtered data";
    return NULL;
}

static const char *against_high(const dosi_recording *recording, double high, double *scratch)
{
    if (recording->step == 0 || 1.5 * high * recording->step > 0.5)
        return "the frames are too far apart";
    const band above = {1.5 * high, fmin(2.5 * high, 0.5 / recording->step)};
    if (leakage(recording, above, (band){0.3 * high, 0.7 * high}, scratch) < 1e-2 ||
        leakage(recording, above, (band){0.04 * high, 0.2 * high}, scratch) < 1e-6)
        return "little is faster, as in filtered data";
    return NULL;
}

static double unless(const char *reason, const char *filter, double corner)
{
    if (reason)
        dsi_log(DOSI_LOG_INFO, "no %s at %g Hz: %s", filter, corner, reason);
    return reason ? 0 : corner;
}

dosi_status dosi_recording_suggest_band(const dosi_recording *recording, double duration,
                                        double *low, double *high)
{
    DSI_NEED(recording);
    DSI_NEED(low);
    DSI_NEED(high);
    DSI_TRY(dsi_check_positive("duration", duration));
    dsi_pool pool = {0};
    double *scratch = DSI_NEW(&pool, double, recording->frame_count);
    const dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK) {
        /* Blocks with as long a rest between them keep 98 % of their first harmonic. */
        const double corner = fmin(USUAL_LOW, floor(2500 / duration) / 1e4);
        *low = unless(against_low(recording, corner, scratch), "high-pass", corner);
        *high = unless(against_high(recording, USUAL_HIGH, scratch), "low-pass", USUAL_HIGH);
    }
    dsi_pool_free(&pool);
    return status;
}
