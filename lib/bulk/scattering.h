/* The power law of scattering on one element: musp = amplitude (wavelength / 1000 nm)^-power. */
#ifndef DSI_BULK_SCATTERING_H
#define DSI_BULK_SCATTERING_H

#include <stdint.h>

/* A straight line through log musp against log wavelength, and how far it can be trusted. */
typedef struct {
    double level;  /* the mean of log musp */
    double power;  /* 0 if there is one wavelength */
    double centre; /* the mean of log (wavelength / 1000 nm); 0 if there is one wavelength */
    double span;   /* the sum of its squares about that; infinite if there is one wavelength */
    double albedo; /* the mean of musp / (mua + musp) */
} dsi_power_law;

/* `mua` and `diffusion` have a value for each wavelength, `stride` apart. */
dsi_power_law dsi_power_law_fit(int64_t count, const double *wavelengths, const double *mua,
                                const double *diffusion, int64_t stride);

/* The logarithm of a wavelength over that of the amplitude. */
double dsi_power_law_place(double wavelength);

/* The deviations of a law's level and power if it is only a guess: those between tissues, and more
 * as it is unlike any. */
double dsi_guessed_level_deviation(const dsi_power_law *law);
double dsi_guessed_power_deviation(const dsi_power_law *law);

#endif
