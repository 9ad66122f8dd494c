#include "forward/mixture.h"

#include "forward/storage.h"

#include <complex.h>
#include <math.h>

dosi_status dsi_mixture_init(dsi_pool *pool, dsi_fields *fields, const dsi_spectrum *spectrum,
                             dsi_mixture *mixture)
{
    *mixture = (dsi_mixture){fields, spectrum, 0, DSI_NEW(pool, double complex *, spectrum->count),
                             DSI_NEW(pool, double, spectrum->count)};
    return dsi_pool_check(pool);
}

static double complex pair_value(const dsi_fields *fields, int64_t anchor, int64_t pair)
{
    const double *value = dsi_fields_pairs(fields, anchor) + pair * fields->model->parts;
    return fields->model->parts == 1 ? value[0] : value[0] + value[1] * I;
}

/* clog is exact near 1, and for that a hundred times slower. A change of sign in continuous wave
 * becomes a half turn, which no mixture foretells. */
static double complex log_ratio(double complex a, double complex b)
{
    const double complex ratio = a / b;
    return log(cabs(ratio)) + carg(ratio) * I;
}

/* A pair's value from the field of its detector at an anchor, and its source as at `wavelength`. */
static double complex seen_backwards(const dsi_fields *fields, int64_t anchor, int64_t pair,
                                     int64_t wavelength)
{
    const int32_t *columns = fields->model->layout.pairs[pair];
    const dsi_load *source = &dsi_loads_at(&fields->loads, wavelength)[columns[DOSI_SOURCE]];
    const dsi_dense block = dsi_fields_block(fields, anchor);
    return dsi_load_product(source, block, columns[DOSI_DETECTOR], 0) +
           dsi_load_product(source, block, columns[DOSI_DETECTOR], 1) * I;
}

/* A point source lies deeper where scattering is weaker, and the data bend sharply where it passes
 * into another element. So the source is moved, at each anchor, to where it lies at `wavelength`.
 * This gives what that adds to the logarithm. */
static double complex sinking(const dsi_mixture *mixture, const double *weights, int64_t pair,
                              int64_t wavelength)
{
    const dsi_fields *fields = mixture->fields;
    double complex sum = 0;
    for (int64_t a = 0; fields->loads.by_wavelength && a < mixture->count; a++)
        sum += weights[a] * log_ratio(seen_backwards(fields, a, pair, wavelength),
                                      seen_backwards(fields, a, pair, fields->mix.wavelengths[a]));
    return sum;
}

static double complex mix_logs(const dsi_mixture *mixture, const double *weights, int64_t pair)
{
    double complex sum = 0;
    for (int64_t a = 1; a < mixture->count; a++)
        sum += weights[a] * mixture->logs[a][pair];
    return sum;
}

dosi_status dsi_mixture_add(dsi_pool *pool, dsi_mixture *mixture, double *error)
{
    const dsi_fields *fields = mixture->fields;
    const int64_t anchor = mixture->count, wavelength = fields->mix.wavelengths[anchor];
    const int64_t pairs = fields->model->layout.pair_count;
    double complex *logs = mixture->logs[anchor] = DSI_NEW(pool, double complex, pairs);
    DSI_TRY(dsi_pool_check(pool));
    dsi_spectrum_weigh(mixture->spectrum, anchor, wavelength, mixture->weights);
    *error = anchor == 0 ? INFINITY : 0;
    for (int64_t k = 0; k < pairs; k++) {
        logs[k] = log_ratio(pair_value(fields, anchor, k), pair_value(fields, 0, k));
        const double miss = cabs(mix_logs(mixture, mixture->weights, k) +
                                 sinking(mixture, mixture->weights, k, wavelength) - logs[k]);
        *error = isnan(miss) ? INFINITY : fmax(*error, miss);
    }
    mixture->count++;
    return DOSI_OK;
}

static void mix_wavelength(const dsi_mixture *mixture, int64_t wavelength)
{
    dsi_fields *fields = mixture->fields;
    const dsi_layout *layout = &fields->model->layout;
    const int parts = fields->model->parts;
    double *weights = fields->mix.weights + wavelength * mixture->count;
    double *gains = fields->mix.gains + wavelength * layout->column_count;
    dsi_spectrum_weigh(mixture->spectrum, mixture->count, wavelength, weights);
    /* The channels of a source follow each other. */
    for (int64_t i = layout->channel_start[wavelength], seen = 0, last = -1;
         i < layout->channel_start[wavelength + 1]; i++) {
        const int64_t k = layout->channel_pairs[i], source = layout->pairs[k][DOSI_SOURCE];
        const double complex sunk = sinking(mixture, weights, k, wavelength);
        const double complex value =
            pair_value(fields, 0, k) * cexp(mix_logs(mixture, weights, k) + sunk);
        fields->data[i * parts + parts - 1] = cimag(value);
        fields->data[i * parts] = creal(value);
        seen = source == last ? seen + 1 : 1;
        last = source;
        gains[source] += (creal(sunk) - gains[source]) / seen;
    }
}

dosi_status dsi_mixture_finish(const dsi_mixture *mixture)
{
    dsi_fields *fields = mixture->fields;
    const dsi_layout *layout = &fields->model->layout;
    fields->mix.weights = DSI_NEW2(&fields->pool, double, layout->wavelength_count, mixture->count);
    fields->mix.gains =
        DSI_NEW2(&fields->pool, double, layout->wavelength_count, layout->column_count);
    DSI_TRY(dsi_pool_check(&fields->pool));
    for (int64_t w = 0; w < layout->wavelength_count; w++)
        mix_wavelength(mixture, w);
    return DOSI_OK;
}
