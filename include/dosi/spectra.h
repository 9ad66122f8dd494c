/** @file
 * The absorption spectra of chromophores.
 *
 * A name, here and in an image, is up to 255 bytes of printable UTF-8 with no space at either end.
 * Names that differ only in the case of ASCII letters are the same. The columns of the files take
 * "element", "x", "y", "z", "size" and "wavelength". Wavelengths that agree to single precision
 * are the same, here and everywhere.
 */
#ifndef DOSI_SPECTRA_H
#define DOSI_SPECTRA_H

#include <dosi/core.h>

DOSI_BEGIN_DECLS

/** Up to 1024 named chromophores, in the order in which they were added. */
typedef struct dosi_spectra dosi_spectra;

/** New spectra with no chromophores yet. */
DOSI_API dosi_status dosi_spectra_create(dosi_spectra **spectra);

/** An independent copy. */
DOSI_API dosi_status dosi_spectra_copy(const dosi_spectra *spectra, dosi_spectra **copy);

/** Frees spectra. */
DOSI_API void dosi_spectra_free(dosi_spectra *spectra);

/** Appends a chromophore with `absorption` [count] per unit amount, in 1/mm, at `wavelengths`
 * [count] in any order. It is interpolated linearly and never extrapolated; one sample serves its
 * own wavelength. #DOSI_ERROR_ARGUMENT if a wavelength repeats, or the name is in use or is
 * "diffusion". */
DOSI_API dosi_status dosi_spectra_add_table(dosi_spectra *spectra, const char *name, int64_t count,
                                            const double *wavelengths, const double *absorption);

/** Appends "HbO" or "HbR" (in uM), or "water" or "lipid" (as a volume fraction), from 600 to
 * 1000 nm. The figures are those of Prahl, of Segelstein and of van Veen et al. */
DOSI_API dosi_status dosi_spectra_add_builtin(dosi_spectra *spectra, const char *name);

/** The number of chromophores. */
DOSI_API int64_t dosi_spectra_chromophore_count(const dosi_spectra *spectra);

/** The name of a chromophore. */
DOSI_API const char *dosi_spectra_name(const dosi_spectra *spectra, int64_t chromophore);

/** The index of a chromophore, or -1. */
DOSI_API int64_t dosi_spectra_find(const dosi_spectra *spectra, const char *name);

/** Sets the unit of amount, such as "uM". It changes no value. A reconstruction expects changes of
 * about 0.1 where it is "fraction"; any other is a label only. */
DOSI_API dosi_status dosi_spectra_set_unit(dosi_spectra *spectra, int64_t chromophore,
                                           const char *unit);

/** The unit of amount, or "" if it is not known. */
DOSI_API const char *dosi_spectra_unit(const dosi_spectra *spectra, int64_t chromophore);

/** The spectral matrix `absorption` [count][chromophores] at `wavelengths` [count].
 * #DOSI_ERROR_ARGUMENT names a wavelength that lies outside a spectrum. */
DOSI_API dosi_status dosi_spectra_evaluate(const dosi_spectra *spectra, int64_t count,
                                           const double *wavelengths, double *absorption,
                                           int64_t length);

/** `values` [count] = amplitude (wavelength / reference)^-power, the usual law for scattering. */
DOSI_API dosi_status dosi_spectra_power_law(double amplitude, double reference, double power,
                                            int64_t count, const double *wavelengths,
                                            double *values);

DOSI_END_DECLS
#endif
