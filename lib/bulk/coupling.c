#include "bulk/coupling.h"

#include "core/dense.h"

#include <math.h>
#include <string.h>

enum {
    MAX_SWEEPS = 200,
    ROBUST_ROUNDS = 6,
    UNWRAP_SWEEPS = 20
};

int64_t dsi_coupling_count(const dsi_channels *channels)
{
    return dsi_coupling_index(channels, channels->band_count, DOSI_SOURCE, 0, 0);
}

int64_t dsi_coupling_index(const dsi_channels *channels, int64_t band, int kind, int64_t optode,
                           int part)
{
    const int64_t *counts = channels->probe->counts;
    const int64_t first =
        band * (counts[0] + counts[1]) + (kind == DOSI_SOURCE ? 0 : counts[DOSI_SOURCE]);
    return (first + optode) * channels->parts + part;
}

int64_t dsi_coupling_of_row(const dsi_channels *channels, int64_t row, int kind)
{
    const dsi_reading *channel = &channels->items[row / channels->parts];
    return dsi_coupling_index(channels, channel->band, kind, channel->optodes[kind],
                              (int)(row % channels->parts));
}

/* Subtracts each optode's weighted mean. Returns the weighted square sum that this removed. */
static double sweep(const dsi_channels *channels, int kind, const double *weights, double *sums,
                    double *rows)
{
    const int64_t count = dsi_coupling_count(channels);
    double *totals = sums + count, removed = 0;
    memset(sums, 0, 2 * (size_t)count * sizeof *sums);
    for (int64_t row = 0; row < channels->rows; row++) {
        const int64_t at = dsi_coupling_of_row(channels, row, kind);
        sums[at] += weights[row] * weights[row] * rows[row];
        totals[at] += weights[row] * weights[row];
    }
    for (int64_t at = 0; at < count; at++) {
        sums[at] = totals[at] > 0 ? sums[at] / totals[at] : 0;
        removed += totals[at] * sums[at] * sums[at];
    }
    for (int64_t row = 0; row < channels->rows; row++)
        rows[row] -= sums[dsi_coupling_of_row(channels, row, kind)];
    return removed;
}

dosi_status dsi_coupling_remove(const dsi_channels *channels, const double *weights, double *rows,
                                double *constants)
{
    dsi_pool pool = {0};
    double *sums = DSI_NEW2(&pool, double, 2, dsi_coupling_count(channels));
    DSI_TRY(dsi_pool_check(&pool));
    for (int i = 0; i < MAX_SWEEPS; i++) {
        double removed = 0, left = 0;
        for (int kind = 0; kind < 2; kind++) {
            removed += sweep(channels, kind, weights, sums, rows);
            if (constants)
                dsi_axpy(1, sums, constants, dsi_coupling_count(channels));
        }
        for (int64_t row = 0; row < channels->rows; row++)
            left += weights[row] * weights[row] * rows[row] * rows[row];
        if (removed <= 1e-8 * left)
            break;
    }
    dsi_pool_free(&pool);
    return DOSI_OK;
}

dosi_status dsi_coupling_remove_robustly(const dsi_channels *channels, double *rows,
                                         double *constants)
{
    dsi_pool pool = {0};
    double *weights = DSI_NEW(&pool, double, channels->rows);
    dosi_status status = dsi_pool_check(&pool);
    for (int round = 0; round < ROBUST_ROUNDS && status == DOSI_OK; round++) {
        for (int64_t row = 0; row < channels->rows; row++)
            weights[row] = round == 0 ? 1 : 1 / sqrt(fabs(rows[row]) + 0.01);
        status = dsi_coupling_remove(channels, weights, rows, constants);
    }
    dsi_pool_free(&pool);
    return status;
}

/* Sets the angles of one kind of optode to circular means, given those of the other. */
static void align(const dsi_channels *channels, int kind, const double *rows, double complex *sums,
                  double *angles)
{
    memset(sums, 0, (size_t)dsi_coupling_count(channels) * sizeof *sums);
    for (int64_t row = 1; row < channels->rows; row += 2)
        sums[dsi_coupling_of_row(channels, row, kind)] +=
            cexp(I * (rows[row] - angles[dsi_coupling_of_row(channels, row, 1 - kind)]));
    for (int64_t row = 1; row < channels->rows; row += 2) {
        const int64_t at = dsi_coupling_of_row(channels, row, kind);
        angles[at] += remainder(carg(sums[at]) - angles[at], 2 * M_PI);
    }
}

dosi_status dsi_coupling_unwrap(const dsi_channels *channels, double *rows)
{
    if (!channels->phases)
        return DOSI_OK;
    dsi_pool pool = {0};
    double complex *sums = DSI_NEW(&pool, double complex, dsi_coupling_count(channels));
    double *angles = DSI_NEW(&pool, double, dsi_coupling_count(channels));
    const dosi_status status = dsi_pool_check(&pool);
    for (int i = 0; status == DOSI_OK && i < UNWRAP_SWEEPS; i++)
        align(channels, i % 2, rows, sums, angles);
    for (int64_t row = 1; status == DOSI_OK && row < channels->rows; row += 2) {
        const double expected = angles[dsi_coupling_of_row(channels, row, DOSI_SOURCE)] +
                                angles[dsi_coupling_of_row(channels, row, DOSI_DETECTOR)];
        rows[row] += 2 * M_PI * round((expected - rows[row]) / (2 * M_PI));
    }
    dsi_pool_free(&pool);
    return status;
}
