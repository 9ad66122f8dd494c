/** @file
 * One scan: a value for each channel, that is each source, detector and wavelength.
 */
#ifndef DOSI_DATA_H
#define DOSI_DATA_H

#include <dosi/core.h>

DOSI_BEGIN_DECLS

typedef struct dosi_data dosi_data;

/** The columns of a scan. */
enum dosi_data_column {
    DOSI_AMPLITUDE = 0, /**< Fluence, in any unit; NaN where nothing was measured. */
    DOSI_PHASE = 1,     /**< Lag in degrees. Optional. */
    DOSI_SIGMA = 2      /**< The amplitude's standard deviation. Optional. */
};

/** Channels by source id, detector id and wavelength, in any order, with amplitudes NaN.
 * #DOSI_ERROR_DATA if one repeats. */
DOSI_API dosi_status dosi_data_create(int64_t count, const int32_t *sources,
                                      const int32_t *detectors, const double *wavelengths,
                                      dosi_data **data);
DOSI_API dosi_status dosi_data_copy(const dosi_data *data, dosi_data **copy);
DOSI_API void dosi_data_free(dosi_data *data);
DOSI_API int64_t dosi_data_channel_count(const dosi_data *data);
/** Any array may be NULL. */
DOSI_API dosi_status dosi_data_get_channels(const dosi_data *data, int32_t *sources,
                                            int32_t *detectors, double *wavelengths,
                                            int64_t length);
/** The index of a channel, or -1. */
DOSI_API int64_t dosi_data_find(const dosi_data *data, int32_t source, int32_t detector,
                                double wavelength);
/** NULL with length 0 removes an optional column. */
DOSI_API dosi_status dosi_data_set_column(dosi_data *data, int32_t column, const double *values,
                                          int64_t length);
DOSI_API dosi_status dosi_data_get_column(const dosi_data *data, int32_t column, double *values,
                                          int64_t length);
DOSI_API int32_t dosi_data_has_column(const dosi_data *data, int32_t column);
/** The paper's noise: Gaussian, with a deviation of `level` times the largest |data - reference| of
 * the wavelength. Sets sigma. */
DOSI_API dosi_status dosi_data_add_paper_noise(dosi_data *data, const dosi_data *reference,
                                               double level, uint64_t seed);
/** Gaussian noise of `level` times each amplitude, and of `level` radians in phase. Sets sigma. */
DOSI_API dosi_status dosi_data_add_relative_noise(dosi_data *data, double level, uint64_t seed);

DOSI_END_DECLS
#endif
