/** @file
 * Quantities that follow from an image or from bulk coefficients.
 */
#ifndef DOSI_DERIVED_H
#define DOSI_DERIVED_H

#include <dosi/background.h>
#include <dosi/image.h>

DOSI_BEGIN_DECLS

/** A new image of the total haemoglobin "HbT" and the oxygen saturation "StO2", from 0 to 1. They
 * are those of the baseline amounts `oxy` and `deoxy`, in the image's unit, plus the changes in
 * `image`. In the saturation a negative amount counts as 0, and where no haemoglobin is left it is
 * the baseline's. With both baseline amounts 0 there is only "HbT", the change. The components are
 * found as HbO, HbO2, O2Hb or oxyHb, and as HbR, Hb, HHb or deoxyHb; #DOSI_ERROR_ARGUMENT if one is
 * absent. */
DOSI_API dosi_status dosi_image_derive_haemoglobin(const dosi_image *image, double oxy,
                                                   double deoxy, dosi_image **maps);

/** A new image of "mua" and "musp", in 1/mm, at one of the background's wavelengths, with the
 * changes of `image` applied. Chromophores that the image lacks are unchanged, and musp changes
 * only with its "diffusion". #DOSI_ERROR_ARGUMENT if a component is not among the `spectra`, or
 * leaves D not positive. */
DOSI_API dosi_status dosi_image_derive_coefficients(const dosi_image *image,
                                                    const dosi_background *background,
                                                    const dosi_spectra *spectra, double wavelength,
                                                    dosi_image **maps);

/** The `amounts` [chromophores], none negative, whose absorption is nearest in least squares to
 * `mua` [count] at `wavelengths` [count]. Where the wavelengths cannot separate the chromophores it
 * is one of many such, and a warning says so. */
DOSI_API dosi_status dosi_spectra_fit_amounts(const dosi_spectra *spectra, int64_t count,
                                              const double *wavelengths, const double *mua,
                                              double *amounts, int64_t length);

/** The inverse of dosi_spectra_power_law(): the `amplitude` at the wavelength `reference` and the
 * `power` that fit positive `values` [count] best in logarithms. It needs two different
 * wavelengths. */
DOSI_API dosi_status dosi_spectra_fit_power_law(double reference, int64_t count,
                                                const double *wavelengths, const double *values,
                                                double *amplitude, double *power);

DOSI_END_DECLS
#endif
