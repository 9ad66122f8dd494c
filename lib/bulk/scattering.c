#include "bulk/scattering.h"

#include <math.h>

/* As in dosi_background_create_tissue(). */
static const double AMPLITUDE_WAVELENGTH = 1000;
/* Soft tissue in the near infrared: its musp in 1/mm, the deviation of the logarithm of that, its
 * power, and the deviation of that. */
static const double USUAL_MUSP = 1, LEVEL_SPREAD = 0.3, USUAL_POWER = 1, POWER_SPREAD = 0.4;

double dsi_power_law_place(double wavelength)
{
    return log(wavelength / AMPLITUDE_WAVELENGTH);
}

dsi_power_law dsi_power_law_fit(int64_t count, const double *wavelengths, const double *mua,
                                const double *diffusion, int64_t stride)
{
    dsi_power_law law = {0};
    const double share = 1 / (double)count;
    double xx = 0, xy = 0;
    for (int64_t q = 0; q < count; q++) {
        const double sum = 1 / (3 * diffusion[q * stride]),
                     musp = fmax(sum - mua[q * stride], sum / 100),
                     x = count > 1 ? dsi_power_law_place(wavelengths[q]) : 0;
        law.albedo += share * musp / sum;
        law.centre += share * x;
        law.level += share * log(musp);
        xx += x * x;
        xy += x * log(musp);
    }
    law.span = count > 1 ? xx - law.centre * law.centre / share : INFINITY;
    law.power = (law.centre * law.level / share - xy) / law.span;
    return law;
}

/* An error of a logarithm is larger upwards, and an error bar must reach that way too. */
double dsi_guessed_level_deviation(const dsi_power_law *law)
{
    return expm1(hypot(LEVEL_SPREAD, law->level - log(USUAL_MUSP)));
}

double dsi_guessed_power_deviation(const dsi_power_law *law)
{
    return hypot(POWER_SPREAD, law->power - USUAL_POWER);
}
