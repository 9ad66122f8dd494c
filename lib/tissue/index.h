/* A hash index of channels, links or optodes, which numbers its keys in the order they came. */
#ifndef DSI_TISSUE_INDEX_H
#define DSI_TISSUE_INDEX_H

#include "core/memory.h"

#include <math.h>

/* Parts that a key does not need are 0. Wavelengths match as in dsi_same_wavelength. */
typedef struct {
    int32_t first, second;
    double wavelength, frequency;
} dsi_key;

/* Frequencies match if this does, so that their unit and precision in a file do not matter. */
static inline double dsi_kilohertz(double frequency)
{
    return floor(1000 * frequency + 0.5);
}

/* Zeroed, it is empty. */
typedef struct {
    int64_t count, slot_count;
    dsi_key *keys;  /* [count] */
    int32_t *slots; /* [slot_count] one more than a key's number, or 0 */
} dsi_index;

/* Makes room in `pool` for `total` keys. */
dosi_status dsi_index_reserve(dsi_pool *pool, dsi_index *index, int64_t total);

/* The number of a key, or -1. */
int32_t dsi_index_find(const dsi_index *index, dsi_key key);

/* Adds a key for which there is room and gives -1; or gives the number of an equal one. */
int32_t dsi_index_add(dsi_index *index, dsi_key key);

/* Forgets the keys from number `count` on. */
void dsi_index_truncate(dsi_index *index, int64_t count);

/* A copy in `pool`, which the caller checks. */
dsi_index dsi_index_copy(dsi_pool *pool, const dsi_index *index);

void dsi_index_release(dsi_pool *pool, dsi_index *index);

#endif
