#include "measure/frequencies.h"

#include "core/check.h"
#include "tissue/index.h"

#include <string.h>

/* The first that is not lower, or the count. */
static int64_t place_of(const dsi_frequencies *list, double frequency)
{
    int64_t low = 0, high = list->count;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (dsi_kilohertz(list->values[middle]) < dsi_kilohertz(frequency))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int32_t dsi_frequencies_find(const dsi_frequencies *list, double frequency)
{
    const int64_t at = place_of(list, frequency);
    return at < list->count && dsi_kilohertz(list->values[at]) == dsi_kilohertz(frequency)
               ? (int32_t)at
               : -1;
}

dosi_status dsi_frequencies_list(dsi_pool *pool, int64_t count, const double *values,
                                 dsi_frequencies *list)
{
    DSI_TRY(dsi_check_length("frequencies", values, count, count));
    const int64_t room = count < DSI_MAX_FREQUENCIES ? count : DSI_MAX_FREQUENCIES;
    *list = (dsi_frequencies){.values = DSI_NEW(pool, double, room)};
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < count; i++) {
        if (!(values[i] >= 0 && values[i] <= DSI_HIGHEST_FREQUENCY))
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "a frequency is %g, but must be from 0 to %g MHz",
                            values[i], DSI_HIGHEST_FREQUENCY);
        if (dsi_frequencies_find(list, values[i]) >= 0)
            continue;
        if (list->count == room)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "there are more than %d frequencies",
                            DSI_MAX_FREQUENCIES);
        const int64_t at = place_of(list, values[i]);
        memmove(list->values + at + 1, list->values + at,
                (size_t)(list->count++ - at) * sizeof *values);
        list->values[at] = values[i];
    }
    return DOSI_OK;
}

dsi_frequencies dsi_frequencies_copy(dsi_pool *pool, const dsi_frequencies *list)
{
    return (dsi_frequencies){list->count, DSI_COPY(pool, double, list->values, list->count)};
}
