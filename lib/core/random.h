/* A seeded generator (SplitMix64), so that results repeat and the host's rand() is left alone. */
#ifndef DSI_CORE_RANDOM_H
#define DSI_CORE_RANDOM_H

#include <stdint.h>

typedef struct {
    uint64_t state; /* any seed will do */
} dsi_random;

uint64_t dsi_random_bits(dsi_random *random);
double dsi_random_uniform(dsi_random *random); /* in (0, 1) */
double dsi_random_normal(dsi_random *random);

#endif
