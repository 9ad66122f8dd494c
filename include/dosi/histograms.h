/** @file
 * The time domain: histograms of the photons' times of flight, and their moments. Since 1.1.
 *
 * They become scans at several frequencies, which are fitted and imaged as any other. Times here
 * are **in ns**. `channels` is a scan that lists each source, detector and wavelength once; its
 * values are not used. dosi_data_read() and dosi_recording_read() convert files in the same way.
 */
#ifndef DOSI_HISTOGRAMS_H
#define DOSI_HISTOGRAMS_H

#include <dosi/forward.h>

DOSI_BEGIN_DECLS

/** A new scan from `counts` [channels][bin_count], with `length` values, in bins centred on the
 * rising `times` [bin_count], which may have any origin. It has each channel at each of
 * `frequencies` [frequency_count]; with a count of 0, when that may be NULL, at 0, 100, 200 and 400
 * MHz.
 *
 * The level before the pulse is subtracted, and the tail is continued past the last bin. Whole
 * numbers are taken for photons, whose noise gives the sigma. A channel is NaN if a count is, if it
 * has no light, or at a frequency too high for its bins. Curves that are cut short give a warning.
 */
DOSI_API dosi_status dosi_data_from_histograms(const dosi_data *channels, int64_t bin_count,
                                               const double *times, const double *counts,
                                               int64_t length, int64_t frequency_count,
                                               const double *frequencies, dosi_data **data);

/** A new scan from each channel's `totals`, `means` of time, and `variances` about those, each with
 * `length` values, which may be NaN. It is at 0 and 100 MHz; if `variances` is NULL, at 10 MHz. */
DOSI_API dosi_status dosi_data_from_moments(const dosi_data *channels, const double *totals,
                                            const double *means, const double *variances,
                                            int64_t length, dosi_data **data);

/** Takes the instrument's response out of a scan. The `response` is a scan at the same frequencies,
 * with the source shining straight on the detector and the same origin of time; its brightness does
 * not matter. It has every channel, or one for each wavelength, or one for all.
 * #DOSI_ERROR_DATA if it lacks one, and #DOSI_ERROR_STATE if this was done before. */
DOSI_API dosi_status dosi_data_deconvolve(dosi_data *data, const dosi_data *response);

/** The fluence rate of each channel at `times` [count] after an instant pulse of unit energy, in
 * 1/(mm^2 ns), or 1/(mm ns) in 2D: `curves` [channel_count][count], with `length` values. It needs
 * no solve, and leaves the fields alone. #DOSI_ERROR_STATE if the probe has several frequencies.
 *
 * The first photons need elements of a higher `order`, up to 6, than any frequency does. With 0 it
 * rises until the curves settle or some 300,000 unknowns are reached, and a warning tells if they
 * are still in doubt. */
DOSI_API dosi_status dosi_forward_get_curves(const dosi_forward *forward, int32_t order,
                                             int64_t count, const double *times, double *curves,
                                             int64_t length);

/** A new scan of the model's channels, with no values. It needs no solve. */
DOSI_API dosi_status dosi_forward_get_channels(const dosi_forward *forward, dosi_data **channels);

/** Writes histograms, given as to dosi_data_from_histograms(): as gated SNIRF with the optodes of
 * `probe`, or as CSV if that is NULL. Counts may be NaN. */
DOSI_API dosi_status dosi_histograms_write(const dosi_data *channels, const dosi_probe *probe,
                                           int64_t bin_count, const double *times,
                                           const double *counts, int64_t length, const char *path);

DOSI_END_DECLS
#endif
