/* Which wavelengths to solve, and how to mix them for the others.
 *
 * Spectra are rough, so the wavelength itself is a poor guide. But the logarithm of a field is a
 * smooth function of the tissues' coefficients. Each wavelength is therefore described by the
 * logarithms of many simple fields, in random blends of the model's own tissues. The next anchor is
 * the wavelength that the earlier ones describe worst, and the weights are those that mix the
 * simple fields best. Whether they serve the true fields is for the caller to check. */
#ifndef DSI_FORWARD_SPECTRUM_H
#define DSI_FORWARD_SPECTRUM_H

#include "forward/fields.h"

/* The Gram-Schmidt process on those descriptions, with pivoting. */
typedef struct {
    int64_t count;
    int64_t *order; /* [count] the wavelengths, as they become anchors */
    double *factor; /* [count][count], a row for each wavelength and a column for each anchor */
} dsi_spectrum;

/* The arrays go to `pool`. */
dosi_status dsi_spectrum_rank(dsi_pool *pool, const dsi_fields *fields, dsi_spectrum *spectrum);

/* Sets the `weights` [anchors] by which the first anchors give a wavelength. Their sum is 1. */
void dsi_spectrum_weigh(const dsi_spectrum *spectrum, int64_t anchors, int64_t wavelength,
                        double *weights);

#endif
