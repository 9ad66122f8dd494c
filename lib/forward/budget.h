/* The memory that a solve will take, weighed beforehand against what there is: most systems grant
 * any request, and kill the process when it comes to use the pages. */
#ifndef DSI_FORWARD_BUDGET_H
#define DSI_FORWARD_BUDGET_H

#include "forward/equation.h"

/* Chooses how many factors of this `kind` to hold at once, from 1 to `threads`, beside the fields
 * of `anchors` wavelengths. If threads can be `shared` by one, a large one is held alone.
 * DOSI_ERROR_MEMORY, with the sizes, if even one cannot fit. */
dosi_status dsi_budget_factors(const dsi_equation *equation, dsi_numbers kind, bool shared,
                               int64_t anchors, int threads, int *factors);

/* The same refusal for fields of so many bytes alone. */
dosi_status dsi_budget_fields(double bytes);

#endif
