/* Recordings for the tests of what is done to one. */
#ifndef TESTS_MEASURE_RUN_H
#define TESTS_MEASURE_RUN_H

#include "core/random.h"
#include "measure/recording.h"
#include "support/support.h"

/* Light of 1 from one source, at 850 nm, at `count` detectors that lie 30 mm from it. The caller
 * fills in the samples. */
dosi_recording *steady_run(int count, int frames, double step);

static inline double *light_at(dosi_recording *run, int64_t frame, int64_t channel)
{
    return &run->series[DOSI_AMPLITUDE][frame * run->channels->count + channel];
}

/* Multiplies a channel by 1 + noise of that `deviation`, which keeps `memory` of itself from one
 * frame to the next. */
void add_noise(dosi_recording *run, int channel, double deviation, double memory,
               dsi_random *random);

/* Adds `count` events of the stimulus "tap", every `period` from `first` on. */
void add_events(dosi_recording *run, int count, double first, double period, double duration);

#endif
