#include "core/check.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

dosi_status dsi_check_length(const char *what, const void *array, int64_t length, int64_t expected)
{
    if (!array && expected != 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s is NULL", what);
    if (length != expected)
        return DSI_FAIL(DOSI_ERROR_SIZE, "%s has length %" PRId64 ", but must have %" PRId64, what,
                        length, expected);
    return DOSI_OK;
}

dosi_status dsi_check_values(const char *what, const double *values, int64_t length,
                             int64_t expected)
{
    DSI_TRY(dsi_check_length(what, values, length, expected));
    for (int64_t i = 0; i < length; i++)
        if (!isfinite(values[i]))
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s[%" PRId64 "] is %s", what, i,
                            isnan(values[i]) ? "NaN" : "infinite");
    return DOSI_OK;
}

dosi_status dsi_check_range(const char *what, int64_t value, int64_t lowest, int64_t highest)
{
    if (value < lowest || value > highest)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s is %" PRId64 ", outside %" PRId64 " to %" PRId64,
                        what, value, lowest, highest);
    return DOSI_OK;
}

dosi_status dsi_check_positive(const char *what, double value)
{
    if (!isfinite(value) || value <= 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s is %g, but must be finite and positive", what,
                        value);
    return DOSI_OK;
}

dosi_status dsi_check_nonnegative(const char *what, double value)
{
    if (!isfinite(value) || value < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s is %g, but must be finite and not negative", what,
                        value);
    return DOSI_OK;
}

dosi_status dsi_copy_out(const char *what, void *buffer, int64_t length, const void *items,
                         int64_t count, int64_t item_size)
{
    DSI_TRY(dsi_check_length(what, buffer, length, count));
    if (count > 0)
        memcpy(buffer, items, (size_t)(count * item_size));
    return DOSI_OK;
}
