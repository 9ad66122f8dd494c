/* The boundary coefficient alpha = 1 / (2 A), from the refractive index of the tissue in air. */
#include "tissue/background.h"

#include "core/check.h"

#include <math.h>

#define LARGEST_INDEX 3.0 /* Groenhuis' fit breaks down not far above it */

/* A = (1 + R2) / (1 - R1), from the moments Rk of the Fresnel reflectance over the cosine of
 * incidence. Integrating over the cosine outside instead removes the kink at the critical angle. */
static double fresnel(double n)
{
    enum {
        PANELS = 256
    };
    const double critical = sqrt(1 - 1 / (n * n));
    double first = critical * critical, second = first * critical;
    for (int panel = 0; panel < PANELS; panel++)
        for (int side = -1; side <= 1; side += 2) {
            const double outside = (panel + 0.5 + side * 0.5 / sqrt(3)) / PANELS;
            const double inside = sqrt(1 - (1 - outside * outside) / (n * n));
            const double s = (n * inside - outside) / (n * inside + outside);
            const double p = (n * outside - inside) / (n * outside + inside);
            const double part = 0.5 * (s * s + p * p) * outside / (n * n * 2 * PANELS);
            first += 2 * part;
            second += 3 * inside * part;
        }
    return (1 + second) / (1 - first);
}

static double keijzer(double n)
{
    const double normal = pow((n - 1) / (n + 1), 2), critical = sqrt(1 - 1 / (n * n));
    return (2 / (1 - normal) - 1 + pow(critical, 3)) / (1 - critical * critical);
}

static double groenhuis(double n)
{
    const double diffuse = -1.440 / (n * n) + 0.710 / n + 0.668 + 0.0636 * n;
    return (1 + diffuse) / (1 - diffuse);
}

dosi_status dosi_background_set_refractive_index(dosi_background *background, double index)
{
    DSI_NEED(background);
    if (!(index >= 1 && index <= LARGEST_INDEX))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the refractive index is %g, outside 1 to %g", index,
                        LARGEST_INDEX);
    background->index = index;
    return DOSI_OK;
}

double dosi_background_refractive_index(const dosi_background *background)
{
    return background ? background->index : NAN;
}

dosi_status dosi_background_set_reflection(dosi_background *background, int32_t reflection)
{
    DSI_NEED(background);
    DSI_TRY(dsi_check_range("reflection", reflection, 0, DOSI_REFLECTION_GROENHUIS));
    background->reflection = reflection;
    return DOSI_OK;
}

int32_t dosi_background_reflection(const dosi_background *background)
{
    return background ? background->reflection : -1;
}

dosi_status dosi_background_set_alpha(dosi_background *background, double alpha)
{
    DSI_NEED(background);
    DSI_TRY(dsi_check_nonnegative("alpha", alpha));
    background->alpha = alpha;
    return DOSI_OK;
}

double dosi_background_alpha(const dosi_background *background)
{
    static double (*const formulas[])(double) = {[DOSI_REFLECTION_FRESNEL] = fresnel,
                                                 [DOSI_REFLECTION_KEIJZER] = keijzer,
                                                 [DOSI_REFLECTION_GROENHUIS] = groenhuis};
    if (!background)
        return NAN;
    if (background->alpha > 0)
        return background->alpha;
    return 1 / (2 * formulas[background->reflection](background->index));
}
