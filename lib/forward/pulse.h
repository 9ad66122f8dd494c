/* The light that follows an instant pulse, at one order of the elements. */
#ifndef DSI_FORWARD_PULSE_H
#define DSI_FORWARD_PULSE_H

#include "forward/bernstein.h"

typedef struct {
    const dsi_fields *fields; /* set up, not solved */
    int64_t count;
    const double *times; /* [count] in ns */
    int threads;
    dsi_progress progress;
} dsi_pulse;

/* Sets `curves` [channels][count], and whether all of them have `settled`. */
dosi_status dsi_pulse_follow(const dsi_pulse *pulse, int order, double *curves, bool *settled);

#endif
