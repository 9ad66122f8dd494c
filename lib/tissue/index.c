#include "tissue/index.h"

#include "core/random.h"
#include "tissue/spectra.h"

#include <string.h>

/* Wavelengths hash by their leading bits. Rounding keeps round numbers off the edges of a band. */
static uint64_t band_of(double wavelength)
{
    uint64_t bits;
    memcpy(&bits, &wavelength, sizeof bits);
    return (bits + (UINT64_C(1) << 35)) >> 36;
}

static int64_t first_slot(const dsi_index *index, dsi_key key, uint64_t band)
{
    const uint64_t pair = (uint64_t)(uint32_t)key.first << 32 | (uint32_t)key.second;
    const uint64_t kilohertz =
        key.frequency > 0 && key.frequency < 1e9 ? (uint64_t)dsi_kilohertz(key.frequency) : 0;
    dsi_random mixer = {pair + (band + (kilohertz << 28)) * 0xd6e8feb86659fd93U};
    return (int64_t)(dsi_random_bits(&mixer) & (uint64_t)(index->slot_count - 1));
}

static int64_t next_slot(const dsi_index *index, int64_t slot)
{
    return (slot + 1) & (index->slot_count - 1);
}

/* The slot that holds `content`, on the path of this key. */
static int32_t *slot_with(const dsi_index *index, dsi_key key, int64_t content)
{
    int64_t slot = first_slot(index, key, band_of(key.wavelength));
    while (index->slots[slot] != content)
        slot = next_slot(index, slot);
    return &index->slots[slot];
}

dosi_status dsi_index_reserve(dsi_pool *pool, dsi_index *index, int64_t total)
{
    if (total >= INT32_MAX)
        return DSI_FAIL(DOSI_ERROR_MEMORY, "%g items are too many to index", (double)total);
    dsi_key *keys = dsi_pool_grow(pool, index->keys, total, sizeof *keys);
    DSI_TRY(dsi_pool_check(pool));
    index->keys = keys;
    if (2 * total <= index->slot_count)
        return DOSI_OK;
    int64_t slot_count = 16;
    while (slot_count < 2 * total)
        slot_count *= 2;
    int32_t *slots = DSI_NEW(pool, int32_t, slot_count);
    DSI_TRY(dsi_pool_check(pool));
    dsi_pool_release(pool, index->slots);
    index->slots = slots;
    index->slot_count = slot_count;
    for (int32_t i = 0; i < index->count; i++)
        *slot_with(index, keys[i], 0) = i + 1;
    return DOSI_OK;
}

static int32_t find_in_band(const dsi_index *index, dsi_key key, uint64_t band)
{
    for (int64_t s = first_slot(index, key, band); index->slots[s]; s = next_slot(index, s)) {
        const dsi_key *held = &index->keys[index->slots[s] - 1];
        if (held->first == key.first && held->second == key.second &&
            dsi_same_wavelength(held->wavelength, key.wavelength) &&
            dsi_kilohertz(held->frequency) == dsi_kilohertz(key.frequency))
            return index->slots[s] - 1;
    }
    return -1;
}

int32_t dsi_index_find(const dsi_index *index, dsi_key key)
{
    if (index->count == 0)
        return -1;
    const uint64_t below = band_of(key.wavelength * (1 - 2 * DSI_WAVELENGTH_TOLERANCE));
    const uint64_t above = band_of(key.wavelength * (1 + 2 * DSI_WAVELENGTH_TOLERANCE));
    const int32_t found = find_in_band(index, key, below);
    return found >= 0 || above == below ? found : find_in_band(index, key, above);
}

int32_t dsi_index_add(dsi_index *index, dsi_key key)
{
    const int32_t earlier = dsi_index_find(index, key);
    if (earlier < 0) {
        index->keys[index->count++] = key;
        *slot_with(index, key, 0) = (int32_t)index->count;
    }
    return earlier;
}

void dsi_index_truncate(dsi_index *index, int64_t count)
{
    /* No earlier key's path crosses the slot of the latest. */
    for (; index->count > count; index->count--)
        *slot_with(index, index->keys[index->count - 1], index->count) = 0;
}

dsi_index dsi_index_copy(dsi_pool *pool, const dsi_index *index)
{
    return (dsi_index){.count = index->count,
                       .slot_count = index->slot_count,
                       .keys = DSI_COPY(pool, dsi_key, index->keys, index->count),
                       .slots = DSI_COPY(pool, int32_t, index->slots, index->slot_count)};
}

void dsi_index_release(dsi_pool *pool, dsi_index *index)
{
    dsi_pool_release(pool, index->keys);
    dsi_pool_release(pool, index->slots);
    *index = (dsi_index){0};
}
