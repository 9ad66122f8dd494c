#include "recon/departure.h"

#include "bulk/gains.h"
#include "core/dense.h"

#include <math.h>

/* The channel of the same source and band whose detector is nearest; `channel` if it has none. */
static int64_t neighbour_of(const dsi_channels *channels, int64_t channel)
{
    const dsi_optode *detectors = channels->probe->optodes[DOSI_DETECTOR];
    const dsi_reading *own = &channels->items[channel];
    int64_t nearest = channel;
    double least = INFINITY;
    for (int step = -1; step <= 1; step += 2) {
        for (int64_t i = channel + step; i >= 0 && i < channels->count; i += step) {
            const dsi_reading *other = &channels->items[i];
            if (other->band != own->band ||
                other->optodes[DOSI_SOURCE] != own->optodes[DOSI_SOURCE])
                break;
            const double distance = dsi_optode_distance(&detectors[own->optodes[DOSI_DETECTOR]],
                                                        &detectors[other->optodes[DOSI_DETECTOR]]);
            nearest = distance < least ? i : nearest;
            least = fmin(least, distance);
        }
    }
    return nearest;
}

static dosi_status find_misfit(const dsi_scan *scan, double *misfit)
{
    const dsi_channels *channels = &scan->channels;
    const unsigned gains = DSI_COUPLING | scan->fit.own;
    for (int64_t i = 0; i < channels->count; i++)
        dsi_channels_put_log(channels, i,
                             scan->baseline[i] == 0 || scan->reference[i] == 0 ? 1
                             : scan->referenced ? scan->reference[i] / scan->baseline[i]
                                                : dsi_scan_ratio(scan, i, scan->rows),
                             misfit);
    DSI_TRY(dsi_gains_unwrap(channels, gains, misfit));
    return dsi_gains_remove_robustly(channels, gains, misfit, NULL);
}

dosi_status dsi_departure_measure(dsi_pool *pool, const dsi_scan *scan, double *departure)
{
    const dsi_channels *channels = &scan->channels;
    double *misfit = DSI_NEW(pool, double, channels->rows),
           *sums = DSI_NEW(pool, double, channels->count),
           *differences = DSI_NEW(pool, double, channels->count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(find_misfit(scan, misfit));
    int64_t count = 0;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t j = neighbour_of(channels, i);
        const double own = misfit[i * channels->parts], other = misfit[j * channels->parts];
        sums[count] = (own + other) / 2;
        differences[count] = (own - other) / 2;
        count += j != i;
    }
    /* That is their covariance, which wild channels cannot sway. */
    *departure = sqrt(fmax(pow(dsi_robust_deviation(sums, count), 2) -
                               pow(dsi_robust_deviation(differences, count), 2),
                           0));
    return DOSI_OK;
}
