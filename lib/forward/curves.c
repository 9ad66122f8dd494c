/* Time curves. The first photons to arrive are a field that falls by e in about a millimetre, which
 * linear elements would need to be a tenth of. So the order of the elements rises instead. */
#include "core/check.h"
#include "core/threads.h"
#include "forward/pulse.h"

#include <dosi/histograms.h>

#include <math.h>
#include <string.h>

/* The most unknowns that an order may have unless it is asked for, and the same for the second
 * order or in 2D. */
static const double MOST_UNKNOWNS = 3e5, UTMOST_UNKNOWNS = 8e5;
/* Curves are compared where they exceed this share of their peak. */
static const double BRIGHT = 0.01;
/* An order errs by about a tenth of what it differs from the last. The first change ends the
 * search, and one beyond the second is worth a warning. */
static const double CONVERGED = 0.05, DOUBTFUL = 0.2;

static double largest_change(const dsi_pulse *pulse, const double *before, const double *after)
{
    double largest = 0;
    for (int64_t i = 0; i < pulse->fields->model->layout.channel_count; i++) {
        const double *a = before + i * pulse->count, *b = after + i * pulse->count;
        double peak = 0;
        for (int64_t t = 0; t < pulse->count; t++)
            peak = fmax(peak, b[t]);
        for (int64_t t = 0; t < pulse->count; t++)
            if (fabs(b[t]) > BRIGHT * peak)
                largest = fmax(largest, fabs(a[t] / b[t] - 1));
    }
    return largest;
}

static dosi_status raise_order(dsi_pool *pool, const dsi_pulse *pulse, double *curves,
                               int64_t length, bool *settled)
{
    const dsi_model *model = pulse->fields->model;
    double *before = DSI_NEW(pool, double, length), change = INFINITY;
    DSI_TRY(dsi_pool_check(pool));
    int order = 0;
    do {
        memcpy(before, curves, (size_t)length * sizeof *curves);
        DSI_TRY(dsi_pulse_follow(pulse, ++order, curves, settled));
        change = order > 1 ? largest_change(pulse, before, curves) : INFINITY;
    } while (change > CONVERGED && order < DSI_HIGHEST_ORDER &&
             dsi_bernstein_estimate(model, order + 1) <=
                 (order == 1 || model->mesh->dimension == 2 ? UTMOST_UNKNOWNS : MOST_UNKNOWNS));
    dsi_log(DOSI_LOG_INFO, "the time curves have elements of order %d", order);
    if (change > DOUBTFUL)
        dsi_log(DOSI_LOG_WARNING,
                "the early rise of the time curves may be off by more than 2 %%: %s",
                order < DSI_HIGHEST_ORDER
                    ? "ask for a higher order of the elements, or give a smaller mesh"
                    : "give a finer mesh near the optodes");
    return DOSI_OK;
}

static dosi_status simulate(const dsi_pulse *pulse, int32_t order, double *curves, int64_t length)
{
    if (pulse->fields->model->probe->frequencies.count > 1)
        return DSI_FAIL(DOSI_ERROR_STATE, "time curves need a probe without several frequencies");
    dsi_pool pool = {0};
    bool settled = true;
    double *found = DSI_NEW(&pool, double, length);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = order > 0 ? dsi_pulse_follow(pulse, order, found, &settled)
                           : raise_order(&pool, pulse, found, length, &settled);
    /* What is left before the light arrives is error of either sign. */
    for (int64_t i = 0; status == DOSI_OK && i < length; i++)
        curves[i] = fmax(found[i], 0);
    dsi_pool_free(&pool);
    if (status == DOSI_OK && !settled)
        dsi_log(DOSI_LOG_WARNING,
                "some time curves did not settle: they may be too faint, or the times too early");
    return status;
}

dosi_status dosi_forward_get_curves(const dosi_forward *forward, int32_t order, int64_t count,
                                    const double *times, double *curves, int64_t length)
{
    DSI_NEED(forward);
    DSI_TRY(dsi_check_range("order", order, 0, DSI_HIGHEST_ORDER));
    DSI_TRY(dsi_check_range("the number of times", count, 1, INT32_MAX));
    DSI_TRY(dsi_check_values("times", times, count, count));
    DSI_TRY(
        dsi_check_length("curves", curves, length, dosi_forward_channel_count(forward) * count));
    DSI_TRY(dsi_blas_reserve());
    dsi_pulse pulse = {.count = count,
                       .times = times,
                       .threads = dsi_threads_resolve(dosi_forward_threads(forward))};
    dsi_fields *fields = NULL;
    DSI_TRY(dsi_forward_set_up(forward, &fields, &pulse.progress));
    pulse.fields = fields;
    const dosi_status status = simulate(&pulse, order, curves, length);
    dsi_fields_free(fields);
    return status;
}

dosi_status dsi_forward_predict_exactly(const dosi_forward *forward,
                                        const dsi_frequencies *frequencies, double *values,
                                        bool *found)
{
    dsi_pulse pulse = {.count = 2 * frequencies->count,
                       .frequencies = frequencies->values,
                       .threads = dsi_threads_resolve(dosi_forward_threads(forward))};
    dsi_fields *fields = NULL;
    DSI_TRY(dsi_blas_reserve());
    DSI_TRY(dsi_forward_set_up(forward, &fields, &pulse.progress));
    pulse.fields = fields;
    *found = dsi_bernstein_estimate(fields->model, 2) <= MOST_UNKNOWNS;
    const dosi_status status = *found ? dsi_pulse_follow(&pulse, 2, values, found) : DOSI_OK;
    dsi_fields_free(fields);
    return status;
}
