/* Scans from histograms and from moments, and without the instrument's response. */
#include "measure/histogram.h"

#include "core/check.h"
#include "core/handle.h"
#include "tissue/spectra.h"

#include <dosi/histograms.h>

/* In ns^2. Beyond these, a variance is in some other unit. */
static const double LEAST_VARIANCE = 1e-8, MOST_VARIANCE = 100;

dsi_frequencies dsi_moment_frequencies(int order)
{
    /* So low that the moments which are not given hardly show. */
    static double values[] = {10, 0, 100};
    return (dsi_frequencies){order == 2 ? 2 : 1, values + (order != 1)};
}

dosi_status dsi_moments_transform(int order, const double moments[3], dsi_harmonic *harmonics)
{
    const double total = moments[0] > 0 && isfinite(moments[0]) ? moments[0] : NAN,
                 mean = order > 0 && total > 0 ? moments[1] : 0,
                 variance = order > 1 && total > 0 ? moments[2] : 0;
    if (fabs(mean) > DSI_LONGEST_FLIGHT)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "a mean time is %g ns: is it in another unit?", mean);
    if (variance < 0 || variance > MOST_VARIANCE || (variance > 0 && variance < LEAST_VARIANCE))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                        "a variance of time is %g ns^2: is it in another unit?", variance);
    /* The higher moments are those of light from a half space. They depend on the time since the
     * pulse, which is the mean if that is plausible. */
    const double flight = fmax(fmin(mean, 5 * sqrt(variance)), sqrt(variance)),
                 depth = variance > 0 ? flight * flight / variance : 1;
    const dsi_frequencies frequencies = dsi_moment_frequencies(order);
    for (int64_t f = 0; f < frequencies.count; f++) {
        const double omega = 2e-3 * M_PI * frequencies.values[f];
        const double complex z = csqrt(depth * depth + 2 * I * omega * flight * (1 + depth));
        const double complex share =
            omega == 0 ? 1
            : isnan(variance)
                ? NAN
                : (1 + z) / (1 + depth) * cexp(depth - z - I * omega * (mean - flight));
        harmonics[f] = (dsi_harmonic){total * share, sqrt(total) * cabs(share)};
    }
    return DOSI_OK;
}

bool dsi_are_photons(const double *counts, int64_t count)
{
    for (int64_t i = 0; i < count; i++)
        if (counts[i] > floor(counts[i]))
            return false;
    return true;
}

dosi_status dsi_sweeps_create(const dsi_index *sweeps, dsi_frequencies frequencies, bool photons,
                              dosi_data **data)
{
    dsi_pool pool = {0};
    const dsi_index list = {.count = sweeps->count * frequencies.count,
                            .keys = DSI_NEW2(&pool, dsi_key, sweeps->count, frequencies.count)};
    DSI_TRY(dsi_pool_check(&pool));
    for (int64_t i = 0; i < list.count; i++) {
        list.keys[i] = sweeps->keys[i / frequencies.count];
        list.keys[i].frequency = frequencies.values[i % frequencies.count];
    }
    const dosi_status status = dsi_data_from_index(&pool, &list, true, data);
    dsi_pool_free(&pool);
    DSI_TRY(status);
    DSI_TRY(dsi_data_need_column(*data, DOSI_PHASE));
    return photons ? dsi_data_need_column(*data, DOSI_SIGMA) : DOSI_OK;
}

static void put(dosi_data *data, int64_t channel, dsi_harmonic harmonic)
{
    const bool known = isfinite(cabs(harmonic.value));
    data->columns[DOSI_AMPLITUDE][channel] = known ? cabs(harmonic.value) : NAN;
    /* As the forward model gives them: from -10 up to 350 degrees. */
    if (data->columns[DOSI_PHASE])
        data->columns[DOSI_PHASE][channel] =
            known ? remainder(-carg(harmonic.value) * 180 / M_PI - 170, 360) + 170 : NAN;
    if (data->columns[DOSI_SIGMA])
        data->columns[DOSI_SIGMA][channel] =
            known && isfinite(harmonic.sigma) ? harmonic.sigma : NAN;
}

void dsi_sweeps_put(dosi_data *data, int64_t sweep, const dsi_harmonic *harmonics)
{
    for (int64_t f = 0; f < data->distinct.count; f++)
        put(data, sweep * data->distinct.count + f, harmonics[f]);
}

static dosi_status transform_all(dsi_pool *pool, const dosi_data *channels, const dsi_bins *bins,
                                 const double *counts, dosi_data **data)
{
    dsi_harmonic *harmonics = DSI_NEW(pool, dsi_harmonic, bins->frequencies.count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_sweeps_create(&channels->index, bins->frequencies,
                              dsi_are_photons(counts, channels->count * bins->count), data));
    int64_t cut = 0;
    for (int64_t c = 0; c < channels->count; c++) {
        cut += dsi_bins_transform(bins, counts + c * bins->count, harmonics);
        dsi_sweeps_put(*data, c, harmonics);
    }
    dsi_report_cut_curves(cut, channels->count);
    return DOSI_OK;
}

dosi_status dosi_data_from_histograms(const dosi_data *channels, int64_t bin_count,
                                      const double *times, const double *counts, int64_t length,
                                      int64_t frequency_count, const double *frequencies,
                                      dosi_data **data)
{
    DSI_NEED_OUT(data);
    DSI_NEED(channels);
    DSI_TRY(dsi_check_flight_times(bin_count, times));
    DSI_TRY(dsi_check_length("counts", counts, length, channels->count * bin_count));
    DSI_TRY(dsi_check_range("the number of frequencies", frequency_count, 0, DSI_MAX_FREQUENCIES));
    dsi_pool pool = {0};
    dsi_frequencies list = DSI_HISTOGRAM_FREQUENCIES;
    dsi_bins bins;
    dosi_status status = frequency_count > 0
                             ? dsi_frequencies_list(&pool, frequency_count, frequencies, &list)
                             : DOSI_OK;
    if (status == DOSI_OK)
        status = dsi_bins_prepare(&pool, bin_count, times, NULL, list, &bins);
    if (status == DOSI_OK)
        status = transform_all(&pool, channels, &bins, counts, data);
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_data_free, data);
    return status;
}

dosi_status dosi_data_from_moments(const dosi_data *channels, const double *totals,
                                   const double *means, const double *variances, int64_t length,
                                   dosi_data **data)
{
    DSI_NEED_OUT(data);
    DSI_NEED(channels);
    DSI_TRY(dsi_check_length("totals", totals, length, channels->count));
    DSI_TRY(dsi_check_length("means", means, length, channels->count));
    const int order = variances ? 2 : 1;
    dosi_status status = dsi_sweeps_create(&channels->index, dsi_moment_frequencies(order),
                                           dsi_are_photons(totals, length), data);
    for (int64_t c = 0; status == DOSI_OK && c < length; c++) {
        dsi_harmonic harmonics[2] = {{0}};
        status = dsi_moments_transform(
            order, (double[]){totals[c], means[c], variances ? variances[c] : 0}, harmonics);
        if (status == DOSI_OK)
            dsi_sweeps_put(*data, c, harmonics);
    }
    DSI_DROP_ON_FAILURE(status, dosi_data_free, data);
    return status;
}

/* The place in the response of a channel of the scan: its own, or that of the only pair that the
 * response has at its wavelength, or at all. */
static int64_t find_response(const dosi_data *response, const dosi_data *data, int64_t channel)
{
    const int64_t own = dsi_data_match(response, data, channel);
    dsi_key key = data->index.keys[channel];
    for (int any = 0; own < 0 && any < 2; any++) {
        int64_t found = -1, others = 0;
        for (int64_t i = 0; i < response->count && others == 0; i++)
            if (any || dsi_same_wavelength(response->wavelengths[i], key.wavelength)) {
                const int64_t sweep =
                    dosi_data_find(response, response->sources[i], response->detectors[i],
                                   response->wavelengths[i]);
                others += found >= 0 && sweep != found;
                found = sweep;
            }
        if (found >= 0 && others == 0) {
            key = (dsi_key){response->sources[found], response->detectors[found],
                            response->wavelengths[found], key.frequency};
            return dsi_data_lookup(response, key, data->distinct.count);
        }
    }
    return own;
}

static dsi_harmonic harmonic_at(const dosi_data *data, int64_t place)
{
    double *const *columns = data->columns;
    const bool steady = columns[DOSI_FREQUENCY] && columns[DOSI_FREQUENCY][place] == 0;
    const double lag = columns[DOSI_PHASE] && !steady ? columns[DOSI_PHASE][place] : 0,
                 amplitude = columns[DOSI_AMPLITUDE][place];
    return (dsi_harmonic){(amplitude > 0 ? amplitude : NAN) * cexp(-I * lag * M_PI / 180),
                          columns[DOSI_SIGMA] ? columns[DOSI_SIGMA][place] : 0};
}

static void divide(dosi_data *data, int64_t channel, const dosi_data *response, int64_t place)
{
    const dsi_key key = response->index.keys[place];
    const int64_t lowest = dosi_data_find(response, key.first, key.second, key.wavelength);
    const dsi_harmonic own = harmonic_at(data, channel), by = harmonic_at(response, place);
    const double level = response->columns[DOSI_AMPLITUDE][lowest], share = cabs(by.value) / level,
                 doubt =
                     place != lowest && by.sigma > 0 ? by.sigma * cabs(own.value / by.value) : 0;
    put(data, channel,
        (dsi_harmonic){own.value / by.value * level, hypot(own.sigma, doubt) / share});
}

dosi_status dosi_data_deconvolve(dosi_data *data, const dosi_data *response)
{
    DSI_NEED(data);
    DSI_NEED(response);
    if (data->deconvolved)
        return DSI_FAIL(DOSI_ERROR_STATE, "the instrument's response is out of this scan already");
    if (data->relative || (data->columns[DOSI_PHASE] && !response->columns[DOSI_PHASE]))
        return DSI_FAIL(DOSI_ERROR_DATA, "%s",
                        data->relative
                            ? "changes, such as optical densities, have no instrument response"
                            : "the scan has phases, but the instrument's response has none");
    for (int64_t i = 0; i < data->count; i++)
        if (find_response(response, data, i) < 0)
            return DSI_FAIL(DOSI_ERROR_DATA,
                            "the instrument's response lacks source %d, detector %d at wavelength "
                            "%g and %g MHz",
                            (int)data->sources[i], (int)data->detectors[i], data->wavelengths[i],
                            data->index.keys[i].frequency);
    for (int64_t i = 0; i < data->count; i++)
        divide(data, i, response, find_response(response, data, i));
    data->deconvolved = true;
    return DOSI_OK;
}
