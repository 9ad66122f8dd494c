/* What the other layers need of spectra beyond the public calls. */
#ifndef DSI_OPTICS_SPECTRA_H
#define DSI_OPTICS_SPECTRA_H

#include <dosi/spectra.h>

#include <math.h>
#include <stdbool.h>

/* Wavelengths from different files name the same light if they agree to single precision. */
static inline bool dsi_same_wavelength(double a, double b)
{
    return fabs(a - b) <= 2e-7 * fmax(a, b);
}

/* The index of a chromophore, or -1. */
int64_t dsi_spectra_find(const dosi_spectra *spectra, const char *name);

#endif
