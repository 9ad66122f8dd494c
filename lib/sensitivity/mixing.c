#include "sensitivity/mixing.h"

#include "core/matrix.h"

#include <math.h>
#include <string.h>

dosi_status dsi_mixing_init(dsi_pool *pool, const dsi_fields *fields, int64_t term_count,
                            const dsi_term *terms, dsi_mixing *mixing)
{
    const dsi_layout *layout = &fields->model->layout;
    const int64_t anchors = fields->mix.count, parts = fields->model->parts;
    const int64_t passes = term_count * anchors, width = layout->pair_count * parts;
    *mixing = (dsi_mixing){fields,
                           passes,
                           width,
                           DSI_NEW2(pool, double, passes, width),
                           DSI_NEW2(pool, double, layout->wavelength_count, passes),
                           DSI_NEW2(pool, double, anchors, width),
                           DSI_NEW2(pool, double, layout->wavelength_count, width)};
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t w = 0; w < layout->wavelength_count; w++)
        for (int64_t pass = 0; pass < passes; pass++)
            mixing->weights[w * passes + pass] = terms[pass / anchors].weights[w] *
                                                 fields->mix.weights[w * anchors + pass % anchors];
    for (int64_t i = 0; i < anchors * width; i += parts) {
        const double *datum = fields->mix.pairs + i;
        const double size = parts == 1 ? fabs(datum[0]) : hypot(datum[0], datum[1]);
        for (int64_t p = 0; size > 0 && p < parts; p++)
            mixing->inverses[i + p] = (p ? -datum[p] : datum[p]) / size / size;
    }
    return DOSI_OK;
}

/* product = factor times value, with the factor's conjugate if `sign` is -1. */
static inline void multiply(int parts, const double *factor, double sign, const double *value,
                            double *product)
{
    if (parts == 1) {
        product[0] = factor[0] * value[0];
        return;
    }
    const double real = value[0], imaginary = value[1];
    product[0] = factor[0] * real - sign * factor[1] * imaginary;
    product[1] = factor[0] * imaginary + sign * factor[1] * real;
}

static void divide_by_data(const dsi_mixing *mixing, double sign)
{
    const int parts = mixing->fields->model->parts;
    const int64_t size = mixing->fields->mix.count * mixing->width;
    for (int64_t first = 0; first < mixing->passes * mixing->width; first += size)
        for (int64_t i = 0; i < size; i += parts)
            multiply(parts, mixing->inverses + i, sign, mixing->changes + first + i,
                     mixing->changes + first + i);
}

void dsi_mixing_apply(const dsi_mixing *mixing, double *channels)
{
    const dsi_layout *layout = &mixing->fields->model->layout;
    const int parts = mixing->fields->model->parts;
    divide_by_data(mixing, 1);
    dsi_multiply(1, 0, layout->wavelength_count, mixing->width, mixing->passes, mixing->weights,
                 mixing->changes, mixing->mixed);
    for (int64_t w = 0; w < layout->wavelength_count; w++)
        for (int64_t i = layout->channel_start[w]; i < layout->channel_start[w + 1]; i++)
            multiply(parts, mixing->fields->data + i * parts, 1,
                     mixing->mixed + w * mixing->width + layout->channel_pairs[i] * parts,
                     channels + i * parts);
}

void dsi_mixing_adjoint(const dsi_mixing *mixing, const double *channels)
{
    const dsi_layout *layout = &mixing->fields->model->layout;
    const int parts = mixing->fields->model->parts;
    memset(mixing->mixed, 0, (size_t)(layout->wavelength_count * mixing->width) * sizeof(double));
    for (int64_t w = 0; w < layout->wavelength_count; w++)
        for (int64_t i = layout->channel_start[w]; i < layout->channel_start[w + 1]; i++) {
            double value[2] = {0};
            multiply(parts, mixing->fields->data + i * parts, -1, channels + i * parts, value);
            for (int p = 0; p < parts; p++)
                mixing->mixed[w * mixing->width + layout->channel_pairs[i] * parts + p] += value[p];
        }
    dsi_multiply(1, DSI_TURN_LEFT, mixing->passes, mixing->width, layout->wavelength_count,
                 mixing->weights, mixing->mixed, mixing->changes);
    divide_by_data(mixing, -1);
}
