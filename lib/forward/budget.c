#include "forward/budget.h"

#include "core/system.h"

#include <math.h>

static const double NOT_WORTH_ASKING = 32e6; /* bytes */
static const double MOST_SHARE = 0.8; /* of the spare memory, that further factors may fill */

/* From this size on, threads lose little by sharing one factor. */
static const double LARGE_FACTOR = 128e6;

static double factor_bytes(const dsi_equation *equation, dsi_numbers kind, bool shared)
{
    const dsi_supernodes *shape = equation->shape;
    const dsi_dense block = dsi_fields_block(equation->fields, -1);
    double numbers = (double)(shared ? shape->panel_start : shape->value_start)[shape->count] +
                     (double)shape->most_rows * block.rows;
    if (!shared) /* CHOLMOD's workspace, and its copy of the rows */
        numbers += (double)shape->largest_update + (double)shape->row_start[shape->count];
    if (block.kind.single && !kind.single)
        numbers += (double)block.stride * block.columns;
    return numbers * dsi_number_size(kind) + (double)equation->entry_count * sizeof(double);
}

static dosi_status check_fit(const char *what, double bytes, dsi_memory memory)
{
    if (bytes <= memory.utmost)
        return DOSI_OK;
    return DSI_FAIL(DOSI_ERROR_MEMORY,
                    "out of memory: %s need %.0f MB, but at most %.0f MB can be had; use a coarser "
                    "mesh, or fewer optodes or wavelengths",
                    what, 1e-6 * bytes, 1e-6 * fmax(0, memory.utmost));
}

dosi_status dsi_budget_fields(double bytes)
{
    return bytes < NOT_WORTH_ASKING ? DOSI_OK : check_fit("the fields", bytes, dsi_system_memory());
}

dosi_status dsi_budget_factors(const dsi_equation *equation, dsi_numbers kind, bool shared,
                               int64_t anchors, int threads, int *factors)
{
    const dsi_dense block = dsi_fields_block(equation->fields, -1);
    const double fields =
        (double)anchors * block.stride * block.columns * dsi_number_size(block.kind);
    const double factor = factor_bytes(equation, kind, shared);
    *factors = shared && factor > LARGE_FACTOR ? 1 : (int)fmin(threads, anchors);
    if (fields + *factors * factor < NOT_WORTH_ASKING)
        return DOSI_OK;
    const dsi_memory memory = dsi_system_memory();
    DSI_TRY(check_fit("the fields and their factor", fields + factor, memory));
    const int wanted = *factors;
    *factors = (int)fmax(1, fmin(wanted, (MOST_SHARE * memory.spare - fields) / factor));
    if (fields + factor > memory.spare)
        dsi_log(DOSI_LOG_WARNING,
                "the fields and their factor need %.0f MB, but only %.0f MB are free; the system "
                "may swap, or end the program",
                1e-6 * (fields + factor), 1e-6 * fmax(0, memory.spare));
    else if (*factors < wanted)
        dsi_log(DOSI_LOG_INFO, "%.0f MB are free, so factors of %.0f MB are held %d at a time",
                1e-6 * memory.spare, 1e-6 * factor, *factors);
    return DOSI_OK;
}
