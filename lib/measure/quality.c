/* Leaving out the channels of a recording that cannot be trusted. No file states the range of its
 * instrument, so the ceiling and the floor are read from the channels themselves. */
#include "core/check.h"
#include "core/dense.h"
#include "core/handle.h"
#include "core/log.h"
#include "measure/vitals.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* Shares of the frames. */
#define LEAST_PRESENT 0.25
#define MOST_UNLIT 0.2

#define AT_CEILING 0.999  /* of the ceiling */
#define NO_NOISE 1e-7     /* as in a simulation, stored in single precision */
#define BEYOND_LIGHT 10.0 /* mm past the longest link, where only the floor is measured */
enum {
    FEWEST_AT_FLOOR = 8,
    RUNNERS_UP = 5, /* the brightest channels below the ceiling */
    REASON_COUNT = DOSI_CHANNEL_LOST + 1
};

typedef struct {
    int64_t count;
    const dsi_vitals *vitals;
    bool relative;
    double longest, noisiest;
    double *scratch;     /* [count] */
    dsi_keyed *order;    /* [count] */
    double level, noise; /* of the usual channel within reach */
    double ceiling;      /* the most light that any channel has */
    bool has_noise;      /* otherwise a channel that stands still is no fault */
    bool saturates;      /* the ceiling is the instrument's */
    double floor;        /* what the instrument reads in the dark, or 0 */
} survey;

static bool is_measured(const dsi_vitals *v)
{
    return !isnan(v->noise);
}

static bool is_at_ceiling(const survey *s, const dsi_vitals *v)
{
    return !s->relative && v->top >= AT_CEILING * s->ceiling;
}

static void find_usual(survey *s)
{
    for (int64_t c = 0; c < s->count; c++)
        s->ceiling = fmax(s->ceiling, s->vitals[c].top);
    int64_t count = 0, moving = 0, still = 0;
    for (const dsi_vitals *v = s->vitals; v < s->vitals + s->count; v++)
        if (is_measured(v) && v->distance <= s->longest)
            s->scratch[count++] = v->level;
    s->level = count > 0 ? dsi_median(s->scratch, count) : 0;
    for (const dsi_vitals *v = s->vitals; v < s->vitals + s->count; v++) {
        if (!is_measured(v) || v->distance > s->longest || v->constant || is_at_ceiling(s, v))
            continue;
        s->scratch[moving++] = v->noise;
        still += v->clipped;
    }
    s->noise = moving > 0 ? dsi_median(s->scratch, moving) : 0;
    s->has_noise = s->noise > NO_NOISE && 2 * still < moving;
}

/* More light never wavers less, in the instrument's own units, unless it meets a limit. */
static void find_saturation(survey *s)
{
    int64_t count = 0;
    for (int32_t c = 0; c < s->count; c++)
        if (is_measured(&s->vitals[c]) && !is_at_ceiling(s, &s->vitals[c]))
            s->order[count++] = (dsi_keyed){-s->vitals[c].level, c};
    dsi_sort_keyed(s->order, count);
    count = count < RUNNERS_UP ? count : RUNNERS_UP;
    for (int64_t i = 0; i < count; i++)
        s->scratch[i] = -s->order[i].key * s->vitals[s->order[i].index].noise;
    const double wavering = count > 0 ? dsi_median(s->scratch, count) : 0;
    for (const dsi_vitals *v = s->vitals; v < s->vitals + s->count; v++)
        s->saturates |= is_at_ceiling(s, v) && (v->clipped || v->level * v->noise < wavering / 10);
}

static void find_floor(survey *s)
{
    int64_t count = 0;
    for (const dsi_vitals *v = s->vitals; v < s->vitals + s->count; v++)
        if (is_measured(v) && v->distance > s->longest + BEYOND_LIGHT)
            s->scratch[count++] = v->level;
    const double floor = count >= FEWEST_AT_FLOOR ? dsi_median(s->scratch, count) : 0;
    /* An instrument that sets each channel's gain has no one floor. */
    s->floor = floor < s->level / 10 ? floor : 0;
}

static bool is_saturated(const survey *s, const dsi_vitals *v)
{
    if (!s->has_noise)
        return false;
    /* Optical density has lost its level, but living tissue is never so still. */
    if (s->relative)
        return v->clipped || (!v->constant && v->noise < s->noise / 100);
    return v->clipped || (v->constant && v->level >= s->level) ||
           (s->saturates && is_at_ceiling(s, v));
}

static int32_t judge(const survey *s, const dsi_vitals *v)
{
    if (v->distance > s->longest)
        return DOSI_CHANNEL_DISTANT;
    if (v->unlit > MOST_UNLIT)
        return DOSI_CHANNEL_DARK;
    if (v->present < LEAST_PRESENT)
        return DOSI_CHANNEL_LOST;
    if (!is_measured(v))
        return DOSI_CHANNEL_SOUND;
    if (is_saturated(s, v))
        return DOSI_CHANNEL_SATURATED;
    if (s->has_noise && v->constant)
        return s->relative ? DOSI_CHANNEL_LOST : DOSI_CHANNEL_DARK;
    /* Below twice the floor, most of the reading is not light. */
    if (v->level < 2 * s->floor)
        return DOSI_CHANNEL_DARK;
    if (v->noise > s->noisiest)
        return v->level < s->level / 30 ? DOSI_CHANNEL_DARK : DOSI_CHANNEL_NOISY;
    return DOSI_CHANNEL_SOUND;
}

const char *dosi_channel_quality_string(int32_t quality)
{
    static const char *const words[REASON_COUNT] = {"sound", "saturated",   "dark",
                                                    "noisy", "too distant", "lost"};
    return quality >= 0 && quality < REASON_COUNT ? words[quality] : NULL;
}

static dosi_status report(const survey *s, const int32_t *qualities)
{
    int64_t counts[REASON_COUNT] = {0};
    for (int64_t c = 0; c < s->count; c++)
        counts[qualities[c]]++;
    char reasons[256] = "";
    for (int32_t q = DOSI_CHANNEL_SOUND + 1; q < REASON_COUNT; q++) {
        const size_t used = strlen(reasons);
        if (counts[q] > 0)
            (void)snprintf(reasons + used, sizeof reasons - used, "%s%" PRId64 " %s",
                           used ? ", " : "", counts[q], dosi_channel_quality_string(q));
    }
    const int64_t left_out = s->count - counts[DOSI_CHANNEL_SOUND];
    if (left_out == s->count)
        return DSI_FAIL(DOSI_ERROR_DATA, "no channel of the recording is sound: %s", reasons);
    /* A cap that records all its pairs has mostly distant ones, which is no fault. */
    const int64_t distant = counts[DOSI_CHANNEL_DISTANT];
    if (2 * (left_out - distant) > s->count - distant)
        dsi_log(DOSI_LOG_WARNING,
                "most channels within reach are left out, %" PRId64 " of %" PRId64 "; in all, %s",
                left_out - distant, s->count - distant, reasons);
    return DOSI_OK;
}

/* Chromophores cannot be told apart without it. */
static dosi_status report_lost_wavelengths(dsi_pool *pool, const dosi_data *all,
                                           const dosi_data *kept)
{
    dsi_index seen = {0};
    DSI_TRY(dsi_index_reserve(pool, &seen, all->count));
    for (int64_t c = 0; c < kept->count; c++)
        dsi_index_add(&seen, (dsi_key){.wavelength = kept->wavelengths[c]});
    for (int64_t c = 0; c < all->count; c++)
        if (dsi_index_add(&seen, (dsi_key){.wavelength = all->wavelengths[c]}) < 0)
            dsi_log(DOSI_LOG_WARNING, "no channel at %g nm is sound", all->wavelengths[c]);
    return DOSI_OK;
}

static dosi_status screen(dsi_pool *pool, const dosi_recording *recording, survey *s,
                          int32_t *qualities, dosi_recording **screened)
{
    dsi_vitals *vitals;
    s->scratch = DSI_NEW(pool, double, s->count);
    s->order = DSI_NEW(pool, dsi_keyed, s->count);
    bool *sound = DSI_NEW(pool, bool, s->count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_take_vitals(pool, recording, &vitals));
    s->vitals = vitals;
    find_usual(s);
    find_saturation(s);
    find_floor(s);
    for (int64_t c = 0; c < s->count; c++) {
        qualities[c] = judge(s, &vitals[c]);
        sound[c] = qualities[c] == DOSI_CHANNEL_SOUND;
    }
    DSI_TRY(report(s, qualities));
    DSI_TRY(dsi_recording_select(recording, sound, screened));
    dsi_recording_use_baseline(*screened, recording->baseline);
    return report_lost_wavelengths(pool, recording->channels, (*screened)->channels);
}

dosi_status dosi_recording_screen(const dosi_recording *recording, double longest, double noisiest,
                                  int32_t *qualities, int64_t length, dosi_recording **screened)
{
    DSI_NEED_OUT(screened);
    DSI_NEED(recording);
    DSI_TRY(dsi_check_nonnegative("longest", longest));
    DSI_TRY(dsi_check_nonnegative("noisiest", noisiest));
    DSI_TRY(dsi_check_length("qualities", qualities, length, recording->channels->count));
    dsi_pool pool = {0};
    survey s = {.count = length,
                .relative = recording->channels->relative,
                .longest = longest > 0 ? longest : INFINITY,
                .noisiest = noisiest > 0 ? noisiest : INFINITY};
    const dosi_status status = screen(&pool, recording, &s, qualities, screened);
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_recording_free, screened);
    return status;
}
