/* The time domain in a SNIRF file: gates and moments, which become frequencies frame by frame. */
#include "io/snirf/snirf.h"

#include "core/dense.h"
#include "core/log.h"
#include "tissue/names.h"

#include <inttypes.h>

/* Times of flight are in the file's TimeUnit, but some writers leave that to the frames. `size` is
 * a time of about the curves' length, as it is written. */
static double flight_unit(const dsi_snirf *in, double size, const char *what)
{
    if (!(size * in->time_unit * 1e9 > DSI_LONGEST_FLIGHT))
        return in->time_unit * 1e9;
    const bool nanoseconds = size < DSI_LONGEST_FLIGHT / 10;
    dsi_log(DOSI_LOG_WARNING,
            "%s: its %s are too long for its TimeUnit; by their size they are in %s", in->file,
            what, nanoseconds ? "ns" : "ps");
    return nanoseconds ? 1 : 1e-3;
}

static dosi_status need_index(const dsi_snirf_route *route, int64_t column, const dsi_array *list,
                              const char *name)
{
    if (route->index >= 1 && route->index <= list->count)
        return DOSI_OK;
    return DSI_FAIL(DOSI_ERROR_FORMAT,
                    "the dataTypeIndex of column %" PRId64 " is %d, but probe/%s has %" PRId64
                    " values",
                    column + 1, (int)route->index, name, list->count);
}

/* Lists the gates that any column has, by their centres, and numbers them so in `slots`. A delay is
 * when its gate opens. */
static dosi_status order_gates(dsi_snirf *in, const dsi_array *delays, int32_t *slots,
                               dsi_snirf_flight *flight)
{
    dsi_array given;
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->nirs, "probe/timeDelayWidths"), &given));
    if (given.count > 1 && given.count != delays->count)
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "it has %" PRId64 " timeDelays, but %" PRId64 " timeDelayWidths",
                        delays->count, given.count);
    dsi_keyed *gates = DSI_NEW(&in->pool, dsi_keyed, delays->count);
    double *times = DSI_NEW(&in->pool, double, delays->count),
           *widths = DSI_NEW(&in->pool, double, delays->count);
    DSI_TRY(dsi_pool_check(&in->pool));
    int64_t count = 0;
    for (int32_t k = 0; k < delays->count; k++) {
        const double centre =
            delays->values[k] + (given.count ? given.values[k % given.count] / 2 : 0);
        if (slots[k] && !isfinite(centre))
            return DSI_FAIL(DOSI_ERROR_FORMAT, "the time of gate %d is not a number", (int)k + 1);
        if (slots[k])
            gates[count++] = (dsi_keyed){centre, k};
    }
    dsi_sort_keyed(gates, count);
    const double unit = flight_unit(in, gates[count - 1].key - gates[0].key, "timeDelays");
    for (int32_t k = 0; k < count; k++) {
        slots[gates[k].index] = k;
        times[k] = unit * gates[k].key;
        widths[k] = given.count ? unit * given.values[gates[k].index % given.count] : 0;
    }
    flight->slot_count = count;
    return dsi_bins_prepare(&in->pool, count, times, given.count ? widths : NULL,
                            DSI_HISTOGRAM_FREQUENCIES, &flight->bins);
}

static dosi_status route_gates(dsi_snirf *in, dsi_snirf_columns *columns, dsi_snirf_flight *flight)
{
    dsi_array delays;
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->nirs, "probe/timeDelays"), &delays));
    int32_t *slots = DSI_NEW(&in->pool, int32_t, delays.count);
    DSI_TRY(dsi_pool_check(&in->pool));
    for (int64_t i = 0; i < columns->count; i++)
        if (columns->routes[i].channel >= 0) {
            DSI_TRY(need_index(&columns->routes[i], i, &delays, "timeDelays"));
            slots[columns->routes[i].index - 1] = 1;
        }
    DSI_TRY(order_gates(in, &delays, slots, flight));
    for (dsi_snirf_route *route = columns->routes; route < columns->routes + columns->count;
         route++)
        if (route->channel >= 0) {
            route->index = slots[route->index - 1];
            route->factor = 1;
        }
    return DOSI_OK;
}

/* A moment has its own dataUnit, or else that which suits the usual channel. */
static dosi_status scale_moment(dsi_snirf *in, dsi_snirf_columns *columns, int order,
                                const double *largest)
{
    double *sizes = DSI_NEW(&in->pool, double, columns->count);
    DSI_TRY(dsi_pool_check(&in->pool));
    int64_t count = 0;
    for (int64_t i = 0; i < columns->count; i++) {
        dsi_snirf_route *route = &columns->routes[i];
        dsi_unit unit;
        if (route->channel < 0 || route->index != order)
            continue;
        if (order == 0 || !dsi_name_in(route->unit, "|-|unknown")) {
            if (order > 0 && !dsi_parse_unit(dsi_span_of(route->unit),
                                             order == 1 ? DSI_FLIGHT : DSI_FLIGHT_SQUARED, &unit))
                return DSI_FAIL(DOSI_ERROR_FORMAT, "a moment of order %d is in '%s', not %s", order,
                                DSI_SHOW(dsi_span_of(route->unit)),
                                dsi_unit_examples(order == 1 ? DSI_FLIGHT : DSI_FLIGHT_SQUARED));
            route->factor = order == 0 ? 1 : unit.factor;
        } else if (isfinite(largest[i])) {
            sizes[count++] = pow(fabs(largest[i]), 1.0 / order) * order * order;
        }
    }
    const double unit = count > 0 ? flight_unit(in, dsi_median(sizes, count),
                                                order == 1 ? "mean times" : "variances")
                                  : 1;
    for (dsi_snirf_route *route = columns->routes; route < columns->routes + columns->count;
         route++)
        if (route->index == order && route->factor == 0)
            route->factor = pow(unit, order);
    return DOSI_OK;
}

static dosi_status route_moments(dsi_snirf *in, dsi_snirf_columns *columns, const double *largest,
                                 dsi_snirf_flight *flight)
{
    dsi_array orders;
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->nirs, "probe/momentOrders"), &orders));
    bool has[3] = {false};
    for (int64_t i = 0; i < columns->count; i++) {
        dsi_snirf_route *route = &columns->routes[i];
        if (route->channel < 0)
            continue;
        DSI_TRY(need_index(route, i, &orders, "momentOrders"));
        const double order = orders.values[route->index - 1];
        route->channel = order == 0 || order == 1 || order == 2 ? route->channel : -1;
        route->index = route->channel < 0 ? 0 : (int32_t)order;
        has[route->index] = has[route->index] || route->channel >= 0;
    }
    if (!has[0])
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "its moments lack that of order 0, the total light");
    flight->slot_count = 3;
    flight->order = !has[1] ? 0 : has[2] ? 2 : 1;
    for (int order = 0; order <= flight->order; order++)
        DSI_TRY(scale_moment(in, columns, order, largest));
    return DOSI_OK;
}

/* Slots that no column fills stay NaN. */
static dosi_status claim_slots(dsi_snirf *in, const dsi_snirf_columns *columns,
                               dsi_snirf_flight *flight)
{
    const int64_t count = columns->channels->count * flight->slot_count;
    if (count > 4 * columns->count)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "its channels do not have the same gates");
    flight->values = DSI_NEW(&in->pool, double, count);
    DSI_TRY(dsi_pool_check(&in->pool));
    for (int64_t i = 0; i < count; i++)
        flight->values[i] = NAN;
    for (int64_t i = 0; i < columns->count; i++) {
        const dsi_snirf_route *route = &columns->routes[i];
        if (route->channel < 0)
            continue;
        double *slot = &flight->values[route->channel * flight->slot_count + route->index];
        if (*slot > 0)
            return DSI_FAIL(DOSI_ERROR_DATA,
                            "duplicate columns %.0f and %" PRId64
                            ": both are the same gate or moment of one channel",
                            *slot, i + 1);
        *slot = (double)(i + 1);
    }
    return DOSI_OK;
}

dosi_status dsi_snirf_prepare_flight(dsi_snirf *in, dsi_snirf_columns *columns,
                                     const double *largest, dsi_snirf_flight *flight)
{
    const bool gated = columns->content.family == DSI_SNIRF_GATED;
    DSI_TRY(gated ? route_gates(in, columns, flight) : route_moments(in, columns, largest, flight));
    DSI_TRY(claim_slots(in, columns, flight));
    const dsi_frequencies frequencies =
        gated ? DSI_HISTOGRAM_FREQUENCIES : dsi_moment_frequencies(flight->order);
    flight->harmonics = DSI_NEW(&in->pool, dsi_harmonic, frequencies.count);
    DSI_TRY(dsi_pool_check(&in->pool));
    flight->photons = true;
    return dsi_sweeps_create(&columns->channels->index, frequencies, true, &flight->scan);
}

void dsi_snirf_transform(const dsi_snirf_columns *columns, const double *samples,
                         dsi_snirf_flight *flight)
{
    for (int64_t i = 0; i < columns->count; i++) {
        const dsi_snirf_route *route = &columns->routes[i];
        if (route->channel >= 0)
            flight->values[route->channel * flight->slot_count + route->index] =
                route->factor * samples[i];
    }
    const bool gated = flight->bins.count > 0;
    for (int64_t c = 0; c < columns->channels->count; c++) {
        const double *values = flight->values + c * flight->slot_count;
        flight->photons =
            flight->photons && dsi_are_photons(values, gated ? flight->slot_count : 1);
        if (gated)
            flight->cut += dsi_bins_transform(&flight->bins, values, flight->harmonics);
        /* A dark channel's moments can be anything, and are lost samples. */
        else if (dsi_moments_transform(flight->order, values, flight->harmonics) != DOSI_OK)
            flight->harmonics[0] = flight->harmonics[flight->scan->distinct.count - 1] =
                (dsi_harmonic){NAN, NAN};
        dsi_sweeps_put(flight->scan, c, flight->harmonics);
    }
}
