/* The pairs of columns of the fields that the channels need, and where their products go. */
#ifndef DSI_SENSITIVITY_PAIRING_H
#define DSI_SENSITIVITY_PAIRING_H

#include "forward/fields.h"

/* A panel is one cache line of the inner columns. Each is paired only with the outer columns that
 * share a channel with it, so that a sparse probe costs by its channels. The products of one
 * wavelength form a block [partner_count][lanes]. Real and imaginary parts count as columns. */
typedef struct {
    const dsi_model *model;
    int64_t lanes, panel_count, partner_count;
    int64_t *partner_start; /* [panel_count + 1] into partners */
    int32_t *partners;
    int sides;      /* 2 with a half pattern, where a product adds to that of the reverse pair */
    int64_t *cells; /* [channel_count][sides] in the block; of the product of the real parts */
} dsi_pairing;

/* For values of `item_size` bytes. The arrays go to `pool`. */
dosi_status dsi_pairing_build(dsi_pool *pool, const dsi_model *model, size_t item_size,
                              dsi_pairing *pairing);

/* Sets the channels of one wavelength in `values` [channel_count][parts] to scale times the block.
 */
void dsi_pairing_read(const dsi_pairing *pairing, int64_t wavelength, const double *block,
                      double scale, double *values);

/* The transpose, which sets the whole block. */
void dsi_pairing_write(const dsi_pairing *pairing, int64_t wavelength, const double *values,
                       double scale, double *block);

#endif
