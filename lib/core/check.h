/* Checks of arguments. `what` names the argument in the message. */
#ifndef DSI_CORE_CHECK_H
#define DSI_CORE_CHECK_H

#include "core/status.h"

/* The array is not NULL (unless empty) and `length` is `expected`. */
dosi_status dsi_check_length(const char *what, const void *array, int64_t length, int64_t expected);

/* The same, and every value is finite. */
dosi_status dsi_check_values(const char *what, const double *values, int64_t length,
                             int64_t expected);

/* lowest <= value <= highest. */
dosi_status dsi_check_range(const char *what, int64_t value, int64_t lowest, int64_t highest);

/* Finite and above zero; finite and not below zero. */
dosi_status dsi_check_positive(const char *what, double value);
dosi_status dsi_check_nonnegative(const char *what, double value);

/* Copies `count` items to a caller's buffer of `length` items, after checking it. */
dosi_status dsi_copy_out(const char *what, void *buffer, int64_t length, const void *items,
                         int64_t count, int64_t item_size);

#endif
