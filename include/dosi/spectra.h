/** @file
 * The absorption spectra of chromophores.
 */
#ifndef DOSI_SPECTRA_H
#define DOSI_SPECTRA_H

#include <dosi/core.h>

DOSI_BEGIN_DECLS

/** Named chromophores, in the order in which they were added. */
typedef struct dosi_spectra dosi_spectra;

DOSI_API dosi_status dosi_spectra_create(dosi_spectra **spectra);
DOSI_API dosi_status dosi_spectra_copy(const dosi_spectra *spectra, dosi_spectra **copy);
DOSI_API void dosi_spectra_free(dosi_spectra *spectra);
/** Absorption per unit amount, in 1/mm; interpolated, never extrapolated. The name "diffusion" is
 * taken. */
DOSI_API dosi_status dosi_spectra_add_table(dosi_spectra *spectra, const char *name, int64_t count,
                                            const double *wavelengths, const double *absorption);
/** "HbO" or "HbR" (uM), "water" or "lipid" (volume fraction). */
DOSI_API dosi_status dosi_spectra_add_builtin(dosi_spectra *spectra, const char *name);
DOSI_API int64_t dosi_spectra_count(const dosi_spectra *spectra);
DOSI_API const char *dosi_spectra_name(const dosi_spectra *spectra, int64_t chromophore);
/** The unit of amount, or "" if it is not known. */
DOSI_API const char *dosi_spectra_unit(const dosi_spectra *spectra, int64_t chromophore);
/** Sets the unit of amount, a label such as "uM". */
DOSI_API dosi_status dosi_spectra_set_unit(dosi_spectra *spectra, int64_t chromophore,
                                           const char *unit);
/** The spectral matrix, [count][chromophores]. */
DOSI_API dosi_status dosi_spectra_evaluate(const dosi_spectra *spectra, int64_t count,
                                           const double *wavelengths, double *absorption,
                                           int64_t length);
/** `values` [count] = amplitude (wavelength / reference)^-power, the usual law for scattering. */
DOSI_API dosi_status dosi_spectra_power_law(double amplitude, double reference, double power,
                                            int64_t count, const double *wavelengths,
                                            double *values);

DOSI_END_DECLS
#endif
