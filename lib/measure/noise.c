/* Simulated noise. */
#include "measure/data.h"

#include "core/check.h"
#include "core/random.h"

#include <math.h>

/* The phase's deviation is sigma / amplitude radians, as everywhere. */
static void add_noise(dosi_data *data, uint64_t seed)
{
    dsi_random random = {seed};
    double *amplitudes = data->columns[DOSI_AMPLITUDE], *phases = data->columns[DOSI_PHASE];
    const double *frequencies = data->columns[DOSI_FREQUENCY];
    for (int64_t i = 0; i < data->count; i++) {
        const double sigma = data->columns[DOSI_SIGMA][i], clean = amplitudes[i];
        amplitudes[i] += sigma * dsi_random_normal(&random);
        if (phases && clean != 0 && (!frequencies || frequencies[i] > 0))
            phases[i] += sigma / fabs(clean) * dsi_random_normal(&random) * 180 / M_PI;
    }
}

static dsi_key band_of(const dosi_data *data, int64_t channel)
{
    return (dsi_key){.wavelength = data->wavelengths[channel],
                     .frequency = data->index.keys[channel].frequency};
}

/* Gives each channel the largest change from the reference at its wavelength and frequency. */
static dosi_status largest_changes(const dosi_data *data, const dosi_data *reference,
                                   dsi_pool *scratch, double **changes)
{
    dsi_index bands = {0};
    double *largest = DSI_NEW(scratch, double, data->count);
    *changes = DSI_NEW(scratch, double, data->count);
    DSI_TRY(dsi_pool_check(scratch));
    for (int64_t i = 0; i < data->count; i++) {
        const dsi_key key = band_of(data, i);
        const int64_t j = dsi_data_match(reference, data, i);
        if (j < 0)
            return DSI_FAIL(DOSI_ERROR_DATA,
                            "the reference lacks source %d, detector %d at wavelength %.8g",
                            (int)data->sources[i], (int)data->detectors[i], key.wavelength);
        DSI_TRY(dsi_index_reserve(scratch, &bands, bands.count + 1));
        dsi_index_add(&bands, key);
        double *band = &largest[dsi_index_find(&bands, key)];
        *band = fmax(
            *band, fabs(data->columns[DOSI_AMPLITUDE][i] - reference->columns[DOSI_AMPLITUDE][j]));
    }
    for (int64_t i = 0; i < data->count; i++)
        (*changes)[i] = largest[dsi_index_find(&bands, band_of(data, i))];
    return DOSI_OK;
}

static dosi_status add_scaled_noise(dosi_data *data, const double *scales, double level,
                                    uint64_t seed)
{
    DSI_TRY(dsi_check_nonnegative("level", level));
    DSI_TRY(dsi_data_need_column(data, DOSI_SIGMA));
    for (int64_t i = 0; i < data->count; i++)
        data->columns[DOSI_SIGMA][i] = level * fabs(scales[i]);
    add_noise(data, seed);
    return DOSI_OK;
}

dosi_status dosi_data_add_paper_noise(dosi_data *data, const dosi_data *reference, double level,
                                      uint64_t seed)
{
    DSI_NEED(data);
    DSI_NEED(reference);
    dsi_pool scratch = {0};
    double *changes;
    dosi_status status = largest_changes(data, reference, &scratch, &changes);
    if (status == DOSI_OK)
        status = add_scaled_noise(data, changes, level, seed);
    dsi_pool_free(&scratch);
    return status;
}

dosi_status dosi_data_add_relative_noise(dosi_data *data, double level, uint64_t seed)
{
    DSI_NEED(data);
    return add_scaled_noise(data, data->columns[DOSI_AMPLITUDE], level, seed);
}
