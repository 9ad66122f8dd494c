/* The noise of a recording is far from white, so only the scatter between blocks tells the error
 * of their mean. But six blocks give that variance to no better than 60 %, and a fit would lean on
 * the channels that agreed by chance. The same contrast at other times of the cycle has the same
 * noise, and the response cancels from its scatter too; so the variance is drawn towards that. */
#include "measure/scatter.h"

#include <math.h>

enum {
    SHIFTS = 12,        /* of the contrast, round the cycle; the first is 0 */
    PRIOR_FREEDOM = 20, /* what the shifted contrasts count for, in blocks */
    MOST_SHAMS = 200,
    FEWEST_SHAMS = 6
};

#define AFTERMATH 10.0 /* seconds that blood flow takes to settle */

typedef struct {
    const dosi_recording *recording;
    const dsi_blocks *blocks;
    dsi_trial *shifted; /* [SHIFTS][blocks] */
    int64_t sham_count;
    dsi_trial *shams; /* contrasts at rest, for events that are not repeated */
    double *sums;     /* [frames + 1] of one channel's samples before each frame */
    int64_t *counts;  /* [frames + 1] of those samples */
} contrasts;

typedef struct {
    int64_t count, freedom;
    double squares;
} scatter;

typedef struct {
    scatter own;
    double usual;  /* the variance of one contrast, anywhere in the cycle */
    double within; /* the same, were the noise as white as it is before each onset */
} evidence;

static void load_channel(const contrasts *all, int64_t channel)
{
    double origin = NAN;
    for (int64_t f = 0; f < all->recording->frame_count; f++) {
        const double light = dsi_light(all->recording, f, channel);
        origin = isnan(origin) ? light : origin;
        all->sums[f + 1] = all->sums[f] + (isnan(light) ? 0 : light - origin);
        all->counts[f + 1] = all->counts[f] + !isnan(light);
    }
}

static int64_t count_in(const contrasts *all, dsi_window window)
{
    return window.count > 0 ? all->counts[window.first + window.count] - all->counts[window.first]
                            : 0;
}

static double mean_in(const contrasts *all, dsi_window window)
{
    const int64_t count = count_in(all, window);
    return count > 0 ? (all->sums[window.first + window.count] - all->sums[window.first]) / count
                     : NAN;
}

/* About the mean of each stimulus: that two have different responses is not noise. */
static scatter scatter_of(const contrasts *all, const dsi_trial *trials, int64_t count)
{
    scatter found = {0};
    double mean = 0;
    int64_t stimulus = -1, alike = 0;
    for (const dsi_trial *t = trials; t < trials + count; t++) {
        const double change = mean_in(all, t->after) - mean_in(all, t->before);
        if (isnan(change))
            continue;
        alike = t->stimulus == stimulus ? alike + 1 : 1;
        stimulus = t->stimulus;
        const double surprise = change - mean;
        mean = alike > 1 ? mean + surprise / alike : change;
        found.squares += surprise * (change - mean);
        found.freedom += alike > 1;
        found.count++;
    }
    return found;
}

static double variance_within(const contrasts *all, int64_t channel)
{
    double sum = 0;
    int64_t count = 0;
    for (int64_t b = 0; b < all->blocks->count; b++) {
        const dsi_trial *t = &all->blocks->trials[b];
        const double variance =
            dsi_window_variance(all->recording, t->before, channel, count_in(all, t->before)) +
            dsi_window_variance(all->recording, t->before, channel, count_in(all, t->after));
        sum += fmax(0, variance);
        count += !isnan(variance);
    }
    return count > 0 ? sum / count : 0;
}

static evidence weigh_channel(const contrasts *all, int64_t channel)
{
    const int64_t count = all->blocks->count;
    load_channel(all, channel);
    const scatter own = scatter_of(all, all->shifted, count);
    scatter pooled = own;
    for (int64_t shift = 1; own.freedom > 0 && shift < SHIFTS; shift++) {
        const scatter other = scatter_of(all, all->shifted + shift * count, count);
        pooled.squares += other.squares;
        pooled.freedom += other.freedom;
    }
    if (own.freedom == 0 && all->sham_count >= FEWEST_SHAMS)
        pooled = scatter_of(all, all->shams, all->sham_count);
    return (evidence){own, pooled.freedom > 0 ? pooled.squares / pooled.freedom : 0,
                      variance_within(all, channel)};
}

static bool is_at_rest(const dsi_blocks *blocks, dsi_timing timing, double onset)
{
    for (const dsi_trial *t = blocks->trials; t < blocks->trials + blocks->count; t++)
        if (onset + timing.end > t->onset &&
            onset - timing.lead < t->onset + fmax(t->duration, timing.end) + AFTERMATH)
            return false;
    return true;
}

static void place_contrasts(contrasts *all, dsi_timing timing)
{
    const dosi_recording *recording = all->recording;
    const dsi_blocks *blocks = all->blocks;
    const double last = recording->times[recording->frame_count - 1];
    const double span = timing.lead + fmin(fabs(timing.end), last - recording->times[0]);
    const double cycle = fmax(span, fmin(blocks->period, 3 * span));
    for (int64_t i = 0; i < SHIFTS * blocks->count; i++) {
        const int64_t shift = i / blocks->count;
        all->shifted[i] = blocks->trials[i % blocks->count];
        dsi_place_trial(recording, timing, remainder(cycle * shift / SHIFTS, cycle),
                        &all->shifted[i]);
    }
    const double first = recording->times[0] + timing.lead, room = last - timing.end - first;
    const double stride = fmax(timing.lead, room / MOST_SHAMS);
    for (int i = 0; i < MOST_SHAMS && i * stride <= room; i++) {
        dsi_trial sham = {.onset = first + i * stride};
        if (is_at_rest(blocks, timing, sham.onset) && dsi_place_trial(recording, timing, 0, &sham))
            all->shams[all->sham_count++] = sham;
    }
}

/* How much more the blocks scatter in the windows that count than elsewhere, over all channels. */
static double common_ratio(const evidence *found, int64_t count)
{
    double sum = 0, freedom = 0;
    for (int64_t c = 0; c < count; c++)
        if (found[c].usual > 0) {
            sum += found[c].own.squares / found[c].usual;
            freedom += (double)found[c].own.freedom;
        }
    return freedom > 0 ? sum / freedom : 1;
}

dosi_status dsi_response_variances(dsi_pool *pool, const dosi_recording *recording,
                                   const dsi_blocks *blocks, dsi_timing timing, double *variances)
{
    const int64_t count = recording->channels->count;
    contrasts all = {.recording = recording,
                     .blocks = blocks,
                     .shifted = DSI_NEW2(pool, dsi_trial, SHIFTS, blocks->count),
                     .shams = DSI_NEW(pool, dsi_trial, MOST_SHAMS),
                     .sums = DSI_NEW(pool, double, recording->frame_count + 1),
                     .counts = DSI_NEW(pool, int64_t, recording->frame_count + 1)};
    evidence *found = DSI_NEW(pool, evidence, count);
    DSI_TRY(dsi_pool_check(pool));
    place_contrasts(&all, timing);
    for (int64_t c = 0; c < count; c++)
        found[c] = weigh_channel(&all, c);
    const double ratio = common_ratio(found, count);
    for (int64_t c = 0; c < count; c++) {
        const evidence *e = &found[c];
        const double between = (e->own.squares + PRIOR_FREEDOM * ratio * e->usual) /
                               (double)(e->own.freedom + PRIOR_FREEDOM);
        /* All of a few channels may agree by chance, so the noise within the blocks is a floor. */
        const double least = between > 0 ? e->within / 2 : e->within;
        variances[c] = e->own.count > 0 ? fmax(between, least) / (double)e->own.count : NAN;
    }
    return DOSI_OK;
}
