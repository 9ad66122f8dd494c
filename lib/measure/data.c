#include "measure/data.h"

#include "core/check.h"
#include "tissue/spectra.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static const char *const column_names[] = {"amplitude", "phase", "sigma", "frequencies"};

/* A scan with copies of the channels, and nothing else yet. Its pool is still to be checked. */
static dosi_data *with_channels(int64_t count, const int32_t *sources, const int32_t *detectors,
                                const double *wavelengths)
{
    dosi_data *data = dsi_object_alloc(sizeof *data);
    if (data) {
        data->count = count;
        data->sources = DSI_COPY(&data->pool, int32_t, sources, count);
        data->detectors = DSI_COPY(&data->pool, int32_t, detectors, count);
        data->wavelengths = DSI_COPY(&data->pool, double, wavelengths, count);
    }
    return data;
}

static dosi_status given_twice(dsi_key key, bool stated)
{
    char frequency[48] = "";
    if (stated)
        (void)snprintf(frequency, sizeof frequency, " and %g MHz", key.frequency);
    return DSI_FAIL(DOSI_ERROR_DATA,
                    "duplicate channel: source %d, detector %d at wavelength %.8g%s is given twice",
                    (int)key.first, (int)key.second, key.wavelength, frequency);
}

static dosi_status index_channels(dosi_data *data, const double *frequencies, int64_t repeat[2])
{
    if (frequencies) {
        DSI_TRY(dsi_frequencies_list(&data->pool, data->count, frequencies, &data->distinct));
        data->columns[DOSI_FREQUENCY] = DSI_COPY(&data->pool, double, frequencies, data->count);
    }
    data->columns[DOSI_AMPLITUDE] = DSI_NEW(&data->pool, double, data->count);
    DSI_TRY(dsi_pool_check(&data->pool));
    DSI_TRY(dsi_index_reserve(&data->pool, &data->index, data->count));
    for (int64_t i = 0; i < data->count; i++) {
        const dsi_key key = {data->sources[i], data->detectors[i], data->wavelengths[i],
                             frequencies ? frequencies[i] : 0};
        data->columns[DOSI_AMPLITUDE][i] = NAN;
        repeat[0] = dsi_index_add(&data->index, key);
        repeat[1] = i;
        if (repeat[0] >= 0)
            return given_twice(key, frequencies != NULL);
    }
    return DOSI_OK;
}

dosi_status dsi_data_create(int64_t count, const int32_t *sources, const int32_t *detectors,
                            const double *wavelengths, const double *frequencies, int64_t repeat[2],
                            dosi_data **data)
{
    DSI_TRY(dsi_check_range("the number of channels", count, 1, INT32_MAX));
    DSI_TRY(dsi_check_length("sources", sources, count, count));
    DSI_TRY(dsi_check_length("detectors", detectors, count, count));
    DSI_TRY(dsi_check_wavelengths(count, wavelengths));
    dosi_data *made = with_channels(count, sources, detectors, wavelengths);
    const dosi_status status = made ? index_channels(made, frequencies, repeat) : DOSI_ERROR_MEMORY;
    if (status == DOSI_OK)
        *data = made;
    else
        dosi_data_free(made);
    return status;
}

dosi_status dosi_data_create(int64_t count, const int32_t *sources, const int32_t *detectors,
                             const double *wavelengths, dosi_data **data)
{
    DSI_NEED_OUT(data);
    int64_t repeat[2];
    return dsi_data_create(count, sources, detectors, wavelengths, NULL, repeat, data);
}

dosi_status dosi_data_create_modulated(int64_t count, const int32_t *sources,
                                       const int32_t *detectors, const double *wavelengths,
                                       const double *frequencies, dosi_data **data)
{
    DSI_NEED_OUT(data);
    DSI_NEED(frequencies);
    int64_t repeat[2];
    return dsi_data_create(count, sources, detectors, wavelengths, frequencies, repeat, data);
}

dosi_status dsi_data_from_index(dsi_pool *scratch, const dsi_index *index, bool stated,
                                dosi_data **data)
{
    int32_t *sources = DSI_NEW(scratch, int32_t, index->count);
    int32_t *detectors = DSI_NEW(scratch, int32_t, index->count);
    double *wavelengths = DSI_NEW(scratch, double, index->count);
    double *frequencies = DSI_NEW(scratch, double, index->count);
    DSI_TRY(dsi_pool_check(scratch));
    for (int64_t c = 0; c < index->count; c++) {
        sources[c] = index->keys[c].first;
        detectors[c] = index->keys[c].second;
        wavelengths[c] = index->keys[c].wavelength;
        frequencies[c] = index->keys[c].frequency;
    }
    int64_t repeat[2];
    return dsi_data_create(index->count, sources, detectors, wavelengths,
                           stated ? frequencies : NULL, repeat, data);
}

dosi_status dsi_data_like(dsi_pool *scratch, const dosi_data *like, const dsi_index *index,
                          dosi_data **data)
{
    DSI_TRY(dsi_data_from_index(scratch, index, like->distinct.count > 0, data));
    (*data)->relative = like->relative;
    (*data)->deconvolved = like->deconvolved;
    return DOSI_OK;
}

dosi_status dosi_data_copy(const dosi_data *data, dosi_data **copy)
{
    DSI_NEED_OUT(copy);
    DSI_NEED(data);
    dosi_data *made = with_channels(data->count, data->sources, data->detectors, data->wavelengths);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->relative = data->relative;
    made->deconvolved = data->deconvolved;
    made->distinct = dsi_frequencies_copy(&made->pool, &data->distinct);
    made->index = dsi_index_copy(&made->pool, &data->index);
    for (int column = DOSI_AMPLITUDE; column <= DOSI_FREQUENCY; column++)
        if (data->columns[column])
            made->columns[column] =
                DSI_COPY(&made->pool, double, data->columns[column], data->count);
    const dosi_status status = dsi_pool_check(&made->pool);
    if (status == DOSI_OK)
        *copy = made;
    else
        dosi_data_free(made);
    return status;
}

void dosi_data_free(dosi_data *data)
{
    if (data)
        dsi_pool_free(&data->pool);
}

int64_t dosi_data_channel_count(const dosi_data *data)
{
    return data ? data->count : -1;
}

dosi_status dosi_data_get_channels(const dosi_data *data, int32_t *sources, int32_t *detectors,
                                   double *wavelengths, int64_t length)
{
    DSI_NEED(data);
    DSI_TRY(dsi_check_length("each array of channels", data, length, data->count));
    if (sources)
        memcpy(sources, data->sources, (size_t)length * sizeof *sources);
    if (detectors)
        memcpy(detectors, data->detectors, (size_t)length * sizeof *detectors);
    if (wavelengths)
        memcpy(wavelengths, data->wavelengths, (size_t)length * sizeof *wavelengths);
    return DOSI_OK;
}

int64_t dosi_data_find(const dosi_data *data, int32_t source, int32_t detector, double wavelength)
{
    dsi_key key = {source, detector, wavelength, 0};
    int64_t found = data ? dsi_index_find(&data->index, key) : -1;
    for (int64_t f = 0; data && found < 0 && f < data->distinct.count; f++) {
        key.frequency = data->distinct.values[f];
        found = dsi_index_find(&data->index, key);
    }
    return found;
}

int64_t dsi_data_lookup(const dosi_data *data, dsi_key key, int64_t stated)
{
    if (data->distinct.count > 0 && stated > 0)
        return dsi_index_find(&data->index, key);
    return data->distinct.count + stated > 1
               ? -1
               : dosi_data_find(data, key.first, key.second, key.wavelength);
}

dosi_status dsi_data_need_column(dosi_data *data, int32_t column)
{
    if (!data->columns[column])
        data->columns[column] = DSI_NEW(&data->pool, double, data->count);
    return dsi_pool_check(&data->pool);
}

dosi_status dosi_data_set_column(dosi_data *data, int32_t column, const double *values,
                                 int64_t length)
{
    DSI_NEED(data);
    DSI_TRY(dsi_check_range("column", column, DOSI_AMPLITUDE, DOSI_SIGMA));
    if (column != DOSI_AMPLITUDE && !values && length == 0) {
        dsi_pool_release(&data->pool, data->columns[column]);
        data->columns[column] = NULL;
        return DOSI_OK;
    }
    DSI_NEED(values);
    DSI_TRY(dsi_check_length(column_names[column], values, length, data->count));
    for (int64_t i = 0; i < length; i++)
        if (isinf(values[i]) || (column == DOSI_SIGMA && values[i] < 0))
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s[%" PRId64 "] cannot be %g",
                            column_names[column], i, values[i]);
    DSI_TRY(dsi_data_need_column(data, column));
    memmove(data->columns[column], values, (size_t)length * sizeof *values);
    return DOSI_OK;
}

dosi_status dosi_data_get_column(const dosi_data *data, int32_t column, double *values,
                                 int64_t length)
{
    DSI_NEED(data);
    DSI_TRY(dsi_check_range("column", column, DOSI_AMPLITUDE, DOSI_FREQUENCY));
    if (!data->columns[column])
        return DSI_FAIL(DOSI_ERROR_DATA, "the data have no %s", column_names[column]);
    return dsi_copy_out(column_names[column], values, length, data->columns[column], data->count,
                        sizeof *values);
}

int32_t dosi_data_has_column(const dosi_data *data, int32_t column)
{
    if (!data || column < DOSI_AMPLITUDE || column > DOSI_FREQUENCY)
        return -1;
    return data->columns[column] != NULL;
}
