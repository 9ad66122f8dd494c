/* What a single-precision factor has cost each channel, and its repair.
 *
 * If a source's field u leaves the residual r = q - A u, a channel is short by r times its
 * detector's field. That is exact, so with both fields nearly right, only the square of their error
 * remains. */
#ifndef DSI_FORWARD_CORRECTION_H
#define DSI_FORWARD_CORRECTION_H

#include "forward/equation.h"

/* The entry of each of the graph's neighbours, in an array of `pool`. */
dosi_status dsi_correction_prepare(dsi_pool *pool, const dsi_equation *equation, int32_t **places);

/* Corrects the values of an anchor's pairs, which came from the fields of the inner optodes, and
 * gives the largest relative change. `entries` are those of its wavelength. */
dosi_status dsi_correct(const dsi_equation *equation, const int32_t *places, const double *entries,
                        int64_t anchor, int threads, double *largest);

#endif
