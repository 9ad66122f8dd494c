/* A tile's entries in 16 bits. A single frame is bound by reading them from memory. */
#ifndef DSI_SENSITIVITY_PACKED_H
#define DSI_SENSITIVITY_PACKED_H

#include "sensitivity/tiles.h"

typedef struct {
    int64_t first_component, component_count;
    int64_t group_count, row_count;
    int64_t stride; /* the groups, and zeros up to a whole vector */
    int32_t *rows;
    float *steps;   /* [row_count] what one unit of each row's values stands for */
    int32_t *words; /* [pairs of rows][stride] the first row's value in the low half */
} dsi_packed;

/* Packs the `count` groups at some `places` in a tile, whose entries there are rounded to match.
 * Failures show in the pool. */
dsi_packed dsi_pack(dsi_pool *pool, const dsi_tile *tile, int64_t count, const int32_t *places);

/* These work on the values without their steps. `values` has room for [row_count + 1][stride]. */
void dsi_packed_widen(const dsi_packed *packed, float *values);

/* Multiplies two vectors y [2][row_count] by the values, to give x [2][stride]; and the reverse. */
void dsi_packed_adjoint(const dsi_packed *packed, const float *y, float *x);
void dsi_packed_apply(const dsi_packed *packed, const float *x, float *y);

#endif
