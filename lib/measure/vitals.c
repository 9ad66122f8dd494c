#include "measure/vitals.h"

#include "core/dense.h"

#include <math.h>

#define STRETCH 10.0   /* seconds: too short for drift or a response to pass for noise */
#define TOP_SHARE 0.05 /* of the samples */
enum {
    FEWEST_SAMPLES = 8,
    RANKED = 251,
    FEWEST_LEVELS = 8 /* or a pile at the top may only be a coarse converter's */
};

/* The median over stretches, so that a few movements do not condemn a channel. */
static double usual_deviation(const double *light, int64_t count, int64_t length, double *scratch)
{
    const int64_t stretches = count > length ? count / length : 1;
    for (int64_t s = 0; s < stretches; s++) {
        const int64_t first = s * count / stretches, size = (s + 1) * count / stretches - first;
        double sum = 0, squares = 0;
        for (int64_t i = first; i < first + size; i++) {
            sum += light[i] - light[first];
            squares += (light[i] - light[first]) * (light[i] - light[first]);
        }
        const double mean = sum / (double)size;
        scratch[s] =
            sqrt(fmax(0, squares - sum * mean) / (double)(size - 1)) / (light[first] + mean);
    }
    return dsi_median(scratch, stretches);
}

static void look_at_top(const double *light, int64_t count, dsi_vitals *v)
{
    double least = INFINITY, most = 0, second = 0;
    for (int64_t i = 0; i < count; i++) {
        least = fmin(least, light[i]);
        most = fmax(most, light[i]);
    }
    int64_t piled = 0;
    for (int64_t i = 0; i < count; i++) {
        piled += light[i] == most;
        second = light[i] < most ? fmax(second, light[i]) : second;
    }
    v->constant = least == most;
    v->clipped = piled > 2 && (double)piled > TOP_SHARE * (double)count &&
                 most - least > FEWEST_LEVELS * (most - second);
}

/* Quantiles need no more than some samples from all along the recording. */
static void find_levels(const double *light, int64_t count, dsi_vitals *v)
{
    dsi_keyed some[RANKED];
    const int32_t size = count < RANKED ? (int32_t)count : RANKED;
    for (int32_t i = 0; i < size; i++)
        some[i] = (dsi_keyed){light[i * count / size], i};
    dsi_sort_keyed(some, size);
    v->level = some[size / 2].key;
    v->top = some[(int)((1 - TOP_SHARE) * (size - 1))].key;
}

static int64_t count_live_frames(const dosi_recording *recording, bool *live)
{
    int64_t count = 0;
    for (int64_t f = 0; f < recording->frame_count; f++) {
        for (int64_t c = 0; c < recording->channels->count && !live[f]; c++)
            live[f] = !isnan(dsi_light(recording, f, c));
        count += live[f];
    }
    return count;
}

static double distance_of(const dosi_recording *recording, int64_t channel)
{
    const dosi_probe *probe = recording->probe;
    const int32_t source =
                      dsi_probe_find(probe, DOSI_SOURCE, recording->channels->sources[channel]),
                  detector =
                      dsi_probe_find(probe, DOSI_DETECTOR, recording->channels->detectors[channel]);
    return dsi_optode_distance(&probe->optodes[DOSI_SOURCE][source],
                               &probe->optodes[DOSI_DETECTOR][detector]);
}

dosi_status dsi_take_vitals(dsi_pool *pool, const dosi_recording *recording, dsi_vitals **vitals)
{
    const int64_t frames = recording->frame_count, channels = recording->channels->count;
    *vitals = DSI_NEW(pool, dsi_vitals, channels);
    bool *live = DSI_NEW(pool, bool, frames);
    double *light = DSI_NEW2(pool, double, 2, frames);
    DSI_TRY(dsi_pool_check(pool));
    const double total = fmax(1, (double)count_live_frames(recording, live));
    const int64_t length =
        (int64_t)fmax(FEWEST_SAMPLES, fmin(STRETCH / recording->step, (double)frames));
    for (int64_t c = 0; c < channels; c++) {
        int64_t count = 0, unlit = 0;
        for (int64_t f = 0; f < frames; f++) {
            light[count] = recording->series[DOSI_AMPLITUDE][f * channels + c];
            unlit += live[f] && light[count] <= 0;
            count += light[count] > 0;
        }
        dsi_vitals *v = &(*vitals)[c];
        *v = (dsi_vitals){.distance = distance_of(recording, c),
                          .present = (double)count / total,
                          .unlit = (double)unlit / total,
                          .noise = NAN};
        if (count < FEWEST_SAMPLES)
            continue;
        v->noise = usual_deviation(light, count, length, light + frames);
        look_at_top(light, count, v);
        find_levels(light, count, v);
    }
    return DOSI_OK;
}
