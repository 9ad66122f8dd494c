#include "core/random.h"

#include <math.h>

uint64_t dsi_random_bits(dsi_random *random)
{
    uint64_t z = random->state += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31);
}

double dsi_random_uniform(dsi_random *random)
{
    return ((double)(dsi_random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

double dsi_random_normal(dsi_random *random)
{
    const double radius = sqrt(-2 * log(dsi_random_uniform(random)));
    return radius * cos(2 * M_PI * dsi_random_uniform(random));
}
