/* The light that follows an instant pulse, at one order of the elements. */
#ifndef DSI_FORWARD_PULSE_H
#define DSI_FORWARD_PULSE_H

#include "forward/bernstein.h"

typedef struct {
    const dsi_fields *fields; /* set up, not solved */
    int64_t count;
    const double *times; /* [count] in ns */
    /* If not NULL, in place of the times: the curves are then the real and the imaginary part at
     * each of these [count / 2], in MHz. */
    const double *frequencies;
    int threads;
    dsi_progress progress;
} dsi_pulse;

/* Sets `curves` [channels][count], and whether all of them have `settled`. */
dosi_status dsi_pulse_follow(const dsi_pulse *pulse, int order, double *curves, bool *settled);

/* Sets `values` [channels][frequencies][2] with elements of the second order, whose error at these
 * frequencies is slight. The model has no modulation of its own. `found` is false if it is too
 * large. */
dosi_status dsi_forward_predict_exactly(const dosi_forward *forward,
                                        const dsi_frequencies *frequencies, double *values,
                                        bool *found);

#endif
