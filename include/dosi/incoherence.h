/** @file
 * How well a set of wavelengths tells chromophores apart.
 *
 * Both calls work on the spectral matrix with each chromophore's column scaled to unit length, so
 * that units of amount do not matter.
 */
#ifndef DOSI_INCOHERENCE_H
#define DOSI_INCOHERENCE_H

#include <dosi/spectra.h>

DOSI_BEGIN_DECLS

/** The `rank` and the `condition` number of the spectral matrix at `wavelengths` [count]. Either
 * output may be NULL. Singular values under a millionth of the largest count as 0, and the
 * condition number is then infinite. If it is above 100, a warning names the chromophores that
 * these wavelengths cannot separate. */
DOSI_API dosi_status dosi_spectra_incoherence(const dosi_spectra *spectra, int64_t count,
                                              const double *wavelengths, int64_t *rank,
                                              double *condition);

/** Picks from `candidates` [count] the `length` wavelengths with the highest rank and then the
 * smallest condition number, and gives them in `chosen` in rising order. Every subset is tried if
 * there are at most 100,000; otherwise wavelengths are exchanged from many starts until no exchange
 * helps, which may miss the very best. The result is repeatable. */
DOSI_API dosi_status dosi_spectra_choose_wavelengths(const dosi_spectra *spectra, int64_t count,
                                                     const double *candidates, double *chosen,
                                                     int64_t length);

DOSI_END_DECLS
#endif
