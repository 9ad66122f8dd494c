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
    int64_t *pair_cells; /* [pair_count][sides] likewise */

    /* Only in a part of a pairing, which has fewer partners, no cells, and may have empty panels.
     */
    int32_t *places; /* [partner_count] in the whole */
    int64_t first_panel, line_count;
    int32_t *lines; /* the cache lines of a row of the fields that hold the partners */
} dsi_pairing;

enum {
    DSI_EVERY_PAIR = -1 /* in place of a wavelength: the values are [pair_count][parts] */
};

static inline int64_t dsi_bit_words(int64_t count)
{
    return (count + 63) / 64;
}

static inline bool dsi_bit(const uint64_t *bits, int64_t index)
{
    return bits[index >> 6] >> (index & 63) & 1;
}

static inline void dsi_bit_set(uint64_t *bits, int64_t index)
{
    bits[index >> 6] |= (uint64_t)1 << (index & 63);
}

/* For values of `item_size` bytes. The arrays go to `pool`. */
dosi_status dsi_pairing_build(dsi_pool *pool, const dsi_model *model, size_t item_size,
                              dsi_pairing *pairing);

/* Room for `count` parts of a pairing. Failures show in the pool. */
dsi_pairing *dsi_pairing_reserve(dsi_pool *pool, const dsi_pairing *whole, int64_t count);

/* Makes `part` of the partners whose bits are set. */
void dsi_pairing_select(const dsi_pairing *whole, const uint64_t *bits, dsi_pairing *part);

/* Sets the channels of one wavelength in `values` [channel_count][parts] to scale times the block.
 */
void dsi_pairing_read(const dsi_pairing *pairing, int64_t wavelength, const double *block,
                      double scale, double *values);

/* The transpose, which sets the whole block. */
void dsi_pairing_write(const dsi_pairing *pairing, int64_t wavelength, const double *values,
                       double scale, double *block);

#endif
