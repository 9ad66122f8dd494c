/* The inside of spectra, and wavelengths. */
#ifndef DSI_TISSUE_SPECTRA_H
#define DSI_TISSUE_SPECTRA_H

#include "core/memory.h"

#include <dosi/spectra.h>

#include <math.h>

typedef struct {
    double wavelength, absorption;
} dsi_sample;

typedef struct {
    char *name, *unit;
    int64_t count;
    dsi_sample *samples; /* by rising wavelength */
} dsi_chromophore;

struct dosi_spectra {
    dsi_pool pool;
    int64_t count;
    dsi_chromophore *chromophores;
};

#define DSI_WAVELENGTH_TOLERANCE 2e-7

/* Wavelengths from different files name the same light if they agree to single precision. */
static inline bool dsi_same_wavelength(double a, double b)
{
    return fabs(a - b) <= DSI_WAVELENGTH_TOLERANCE * (a < b ? a : b);
}

/* There are `count` of them, each finite and positive. */
dosi_status dsi_check_wavelengths(int64_t count, const double *wavelengths);

/* Appends a chromophore whose samples are checked and in order. */
dosi_status dsi_spectra_append(dosi_spectra *spectra, const char *name, const char *unit,
                               int64_t count, const dsi_sample *samples);

/* A chromophore's absorption at a wavelength, or NaN outside its table. */
double dsi_chromophore_at(const dsi_chromophore *chromophore, double wavelength);

/* The spectral matrix [count][chromophores], in `pool`. */
dosi_status dsi_spectra_matrix(const dosi_spectra *spectra, int64_t count,
                               const double *wavelengths, dsi_pool *pool, double **matrix);

#endif
