#include "plot/scale.h"

#include <math.h>

/* From the most negative value, through zero, to the most positive. Each half darkens steadily,
 * so that a map also reads in grey and to colour-blind eyes. */
enum {
    HALF_RAMP = 6
};
static const dsi_colour ramp[2 * HALF_RAMP + 1] = {0x10204f, 0x1b4285, 0x2868ac, 0x4592c3, 0x7db9d6,
                                                   0xbcdbe6, 0xf7f5ef, 0xfbd9a0, 0xf8ab62, 0xec7545,
                                                   0xcd4146, 0x94214e, 0x4e1240};
static const dsi_colour no_value = 0xffb8b8b8;

/* Values of the lesser sign below this share of the greater do not make a map signed. */
static const double negligible = 0.05;

void dsi_range_include(dsi_range *range, const double *values, int64_t count, int64_t stride)
{
    for (int64_t i = 0; i < count; i++) {
        const double value = values[i * stride];
        if (isfinite(value) && value < range->lower)
            range->lower = value;
        if (isfinite(value) && value > range->upper)
            range->upper = value;
    }
}

dsi_range dsi_scale_choose(dsi_range values)
{
    const double above = fmax(values.upper, 0), below = fmax(-values.lower, 0);
    const double peak = fmax(above, below), spread = values.upper - values.lower;
    if (fmin(above, below) > negligible * peak)
        return (dsi_range){-peak, peak};
    if (values.lower > 0.5 * peak && spread > 1e-6 * peak)
        return values;
    return (dsi_range){-below, above};
}

double dsi_scale_largest(dsi_range scale)
{
    const double largest = fmax(scale.upper, -scale.lower);
    return largest > 0 ? largest : 1;
}

/* From -1 to 1 along the ramp. */
static double shade(dsi_range scale, double value)
{
    if (scale.lower == scale.upper)
        return 0;
    value = fmin(fmax(value, scale.lower), scale.upper);
    if (scale.lower > 0)
        return (value - scale.lower) / (scale.upper - scale.lower);
    if (scale.upper < 0)
        return (value - scale.upper) / (scale.upper - scale.lower);
    return value / fmax(scale.upper, -scale.lower);
}

dsi_colour dsi_scale_colour(dsi_range scale, double value)
{
    if (isnan(value))
        return no_value;
    const double place = (shade(scale, value) + 1) * HALF_RAMP;
    const int stop = (int)fmin(place, 2 * HALF_RAMP - 1);
    dsi_colour colour = 0xff000000;
    for (int shift = 0; shift < 24; shift += 8) {
        const double from = ramp[stop] >> shift & 255, to = ramp[stop + 1] >> shift & 255;
        colour |= (dsi_colour)lround(from + (place - stop) * (to - from)) << shift;
    }
    return colour;
}

/* The least of 1, 2 and 5 times a power of ten that is at least `gap`. */
static double round_step(double gap)
{
    const double power = pow(10, floor(log10(gap))), ratio = gap / power;
    return power * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
}

static void write_label(char *label, size_t size, double value, double step, double largest)
{
    const char *sign = value < 0 ? "\u2212" : "";
    const int last_digit = (int)floor(log10(step) + 1e-9);
    if (value == 0)
        snprintf(label, size, "0");
    else if (largest >= 1e5 || largest < 1e-3)
        snprintf(label, size, "%s%.*g", sign, (int)floor(log10(largest)) - last_digit + 1,
                 fabs(value));
    else
        snprintf(label, size, "%s%.*f", sign, last_digit < 0 ? -last_digit : 0, fabs(value));
}

void dsi_ticks_choose(dsi_range range, double gap, dsi_ticks *ticks)
{
    const double step = isnormal(gap) ? round_step(gap) : 1;
    const double largest = fmax(fabs(range.lower), fabs(range.upper));
    const double first = ceil(range.lower / step - 1e-9);
    for (ticks->count = 0; ticks->count < DSI_MAX_TICKS; ticks->count++) {
        const double value = (first + ticks->count) * step;
        if (!isfinite(value) || value > range.upper + 1e-9 * step)
            break;
        ticks->values[ticks->count] = value;
        write_label(ticks->labels[ticks->count], sizeof ticks->labels[0], value, step, largest);
    }
}
