/** @file
 * One scan: a value for each channel, that is each source, detector and wavelength.
 *
 * Its modulation frequency is the probe's. Or the scan states one for each channel, and may then
 * have a source, detector and wavelength at several. Those are told apart to the nearest kHz.
 */
#ifndef DOSI_DATA_H
#define DOSI_DATA_H

#include <dosi/core.h>

DOSI_BEGIN_DECLS

/** A scan. Its channels never change, and keep the order in which they were given. */
typedef struct dosi_data dosi_data;

/** The columns of a scan. */
enum dosi_data_column {
    DOSI_AMPLITUDE = 0, /**< Fluence, in any unit; NaN where nothing was measured. */
    DOSI_PHASE = 1,     /**< Lag in degrees. Optional. */
    DOSI_SIGMA = 2,     /**< The amplitude's standard deviation. Optional. */
    DOSI_FREQUENCY = 3  /**< In MHz. Optional, and fixed when the scan is made. Since 1.1. */
};

/** A new scan of at least one channel, by the ids in `sources` [count] and `detectors` [count] and
 * by `wavelengths` [count], in any order. Its amplitudes are NaN. #DOSI_ERROR_DATA if a channel
 * repeats. */
DOSI_API dosi_status dosi_data_create(int64_t count, const int32_t *sources,
                                      const int32_t *detectors, const double *wavelengths,
                                      dosi_data **data);

/** The same, with the #DOSI_FREQUENCY of each channel in `frequencies` [count]. Up to 1024 may
 * differ. Phases at the frequency 0 are never used. Since 1.1. */
DOSI_API dosi_status dosi_data_create_modulated(int64_t count, const int32_t *sources,
                                                const int32_t *detectors, const double *wavelengths,
                                                const double *frequencies, dosi_data **data);

/** An independent copy. */
DOSI_API dosi_status dosi_data_copy(const dosi_data *data, dosi_data **copy);

/** Frees a scan. */
DOSI_API void dosi_data_free(dosi_data *data);

/** The number of channels. */
DOSI_API int64_t dosi_data_channel_count(const dosi_data *data);

/** The ids and the wavelength of each channel. Any array may be NULL. */
DOSI_API dosi_status dosi_data_get_channels(const dosi_data *data, int32_t *sources,
                                            int32_t *detectors, double *wavelengths,
                                            int64_t length);

/** The index of a channel, or -1; of several frequencies, that of the lowest. It takes constant
 * time. */
DOSI_API int64_t dosi_data_find(const dosi_data *data, int32_t source, int32_t detector,
                                double wavelength);

/** Sets a #dosi_data_column to a value for each channel. Values may be NaN but not infinite, and no
 * sigma is negative. NULL with length 0 removes an optional column. */
DOSI_API dosi_status dosi_data_set_column(dosi_data *data, int32_t column, const double *values,
                                          int64_t length);

/** The values of a #dosi_data_column. #DOSI_ERROR_DATA if the scan does not have it. */
DOSI_API dosi_status dosi_data_get_column(const dosi_data *data, int32_t column, double *values,
                                          int64_t length);

/** 1 if the scan has a #dosi_data_column, otherwise 0. */
DOSI_API int32_t dosi_data_has_column(const dosi_data *data, int32_t column);

/** Adds the paper's noise: Gaussian, with a deviation sigma of `level` times the largest |data -
 * reference| among the amplitudes of that wavelength. Phases get sigma / amplitude radians. It sets
 * the sigma column, and the same seed gives the same noise. #DOSI_ERROR_DATA if the reference lacks
 * a channel. */
DOSI_API dosi_status dosi_data_add_paper_noise(dosi_data *data, const dosi_data *reference,
                                               double level, uint64_t seed);

/** Adds Gaussian noise of `level` times each amplitude, and of `level` radians in phase. It sets
 * the sigma column, and the same seed gives the same noise. */
DOSI_API dosi_status dosi_data_add_relative_noise(dosi_data *data, double level, uint64_t seed);

DOSI_END_DECLS
#endif
