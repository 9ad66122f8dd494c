/* The closed form for a pulse in a slab with Robin's boundary: a Gaussian along the slab, times a
 * sum of cosines across it. Depth is the last coordinate, and the source lies at 1 / musp. */
#ifndef TESTS_SUPPORT_SLAB_H
#define TESTS_SUPPORT_SLAB_H

#include "support/support.h"

#include <dosi/dosi.h>

#include <math.h>

#define SLAB_ALPHA 0.17
#define SLAB_WAVELENGTH 800.0

typedef struct {
    int dimension;
    double thickness, mua, musp;
} slab;

/* Sets `curve` [count] at `times`, so far along the slab and so deep. */
static inline void slab_curve(slab s, double along, double depth, int count, const double *times,
                              double *curve)
{
    const double diffusion = 1 / (3 * (s.mua + s.musp)), speed = 299.792458 / 1.4,
                 b = SLAB_ALPHA / diffusion;
    memset(curve, 0, (size_t)count * sizeof *curve);
    for (int m = 0; m < 6 * s.thickness; m++) {
        double k = (m + 0.5) * M_PI / s.thickness;
        for (int i = 0; i < 60; i++)
            k = (m * M_PI + 2 * atan(b / k)) / s.thickness;
        const double shift = atan(b / k), weight = cos(k / s.musp - shift) *
                                                   cos(k * depth - shift) /
                                                   (s.thickness / 2 + b / (k * k + b * b));
        for (int t = 0; t < count && k * k * diffusion * speed * times[t] < 50; t++)
            curve[t] += times[t] > 0 ? weight * exp(-k * k * diffusion * speed * times[t]) : 0;
    }
    for (int t = 0; t < count; t++) {
        const double square = 4 * diffusion * speed * times[t];
        curve[t] = times[t] < 0.005 ? 0
                                    : fmax(curve[t], 0) * speed *
                                          exp(-s.mua * speed * times[t] - along * along / square) /
                                          pow(M_PI * square, (s.dimension - 1) / 2.0);
    }
}

static inline dosi_background *slab_background(double mua, double musp)
{
    dosi_background *background = NULL;
    OK(dosi_background_create(&background));
    OK(dosi_background_set_uniform(background, SLAB_WAVELENGTH, DOSI_SCATTER_MUSP, mua, musp));
    OK(dosi_background_set_refractive_index(background, 1.4));
    OK(dosi_background_set_alpha(background, SLAB_ALPHA));
    return background;
}

#endif
