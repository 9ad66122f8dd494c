#include "bulk/gains.h"

#include "bulk/coupling.h"

#include <math.h>
#include <string.h>

enum {
    MAX_ROUNDS = 40,
    ROBUST_ROUNDS = 3
};

/* The weighted sums for a straight line through one part of a sweep, against frequency. */
typedef struct {
    double weight, x, y, xx, xy;
} sums;

typedef struct {
    double level, slope;
} line;

static void add_point(sums *s, double weight, double x, double y)
{
    *s = (sums){s->weight + weight, s->x + weight * x, s->y + weight * y, s->xx + weight * x * x,
                s->xy + weight * x * y};
}

static line fit_line(const sums *s, bool level, bool slope)
{
    if (s->weight == 0)
        return (line){0, 0};
    const double span = s->xx - s->x * s->x / s->weight;
    if (!level)
        return (line){0, slope && s->xx > 0 ? s->xy / s->xx : 0};
    const double rise = slope && span > 1e-9 * s->xx ? (s->xy - s->x * s->y / s->weight) / span : 0;
    return (line){(s->y - rise * s->x) / s->weight, rise};
}

/* Each lag goes to within half a turn of the line through those at the lower frequencies. */
static void follow_lags(const dsi_channels *channels, sums *sweeps, double *rows)
{
    for (int64_t i = 0; i < channels->count; i++) {
        sums *s = &sweeps[channels->items[i].sweep];
        const double frequency = dsi_channels_frequency(channels, i);
        const line so_far = fit_line(s, s->weight > 1, true);
        const double expected = so_far.level + so_far.slope * frequency;
        rows[2 * i + 1] = expected + remainder(rows[2 * i + 1] - expected, 2 * M_PI);
        if (frequency > 0)
            add_point(s, 1, frequency, rows[2 * i + 1]);
    }
    /* A long delay has whole turns at the lowest frequency already. */
    for (int64_t i = 0; i < channels->count; i++) {
        const line whole = fit_line(&sweeps[channels->items[i].sweep], true, true);
        rows[2 * i + 1] -= 2 * M_PI * round(whole.level / (2 * M_PI));
    }
}

dosi_status dsi_gains_unwrap(const dsi_channels *channels, unsigned gains, double *rows)
{
    if (!channels->phases || ((gains & DSI_COUPLING) && !(gains & DSI_OWN_DELAYS)))
        return dsi_coupling_unwrap(channels, rows);
    dsi_pool pool = {0};
    sums *sweeps = DSI_NEW(&pool, sums, channels->sweep_count);
    DSI_TRY(dsi_pool_check(&pool));
    follow_lags(channels, sweeps, rows);
    dsi_pool_free(&pool);
    return DOSI_OK;
}

/* Returns the share of the rows' weighted square sum that this removed. */
static double remove_own(const dsi_channels *channels, unsigned gains, const double *weights,
                         sums *sweeps, double *rows)
{
    const int parts = channels->parts;
    double removed = 0, whole = 1e-300;
    for (int part = 0; part < (gains & DSI_OWN_DELAYS ? parts : 1); part++) {
        memset(sweeps, 0, (size_t)channels->sweep_count * sizeof *sweeps);
        for (int64_t i = 0, row = part; i < channels->count; i++, row += parts)
            add_point(&sweeps[channels->items[i].sweep], weights[row] * weights[row],
                      dsi_channels_frequency(channels, i), rows[row]);
        for (int64_t i = 0, row = part; i < channels->count; i++, row += parts) {
            const line own = fit_line(&sweeps[channels->items[i].sweep],
                                      gains & (part ? DSI_OWN_PHASES : DSI_OWN_GAINS), part);
            const double value = own.level + own.slope * dsi_channels_frequency(channels, i);
            whole += pow(weights[row] * rows[row], 2);
            removed += pow(weights[row] * value, 2);
            rows[row] -= value;
        }
    }
    return removed / whole;
}

dosi_status dsi_gains_remove(const dsi_channels *channels, unsigned gains, const double *weights,
                             double *rows)
{
    if (gains == DSI_COUPLING)
        return dsi_coupling_remove(channels, weights, rows, NULL);
    dsi_pool pool = {0};
    sums *sweeps = DSI_NEW(&pool, sums, channels->sweep_count);
    dosi_status status = dsi_pool_check(&pool);
    for (int round = 0; status == DOSI_OK && round < MAX_ROUNDS; round++) {
        const double removed = remove_own(channels, gains, weights, sweeps, rows);
        if (!(gains & DSI_COUPLING) || (round > 0 && removed < 1e-6))
            break;
        status = dsi_coupling_remove(channels, weights, rows, NULL);
    }
    dsi_pool_free(&pool);
    return status;
}

dosi_status dsi_gains_remove_robustly(const dsi_channels *channels, unsigned gains, double *rows,
                                      double *constants)
{
    if (gains == DSI_COUPLING)
        return dsi_coupling_remove_robustly(channels, rows, constants);
    dsi_pool pool = {0};
    double *weights = DSI_NEW(&pool, double, channels->rows);
    dosi_status status = dsi_pool_check(&pool);
    for (int round = 0; round < ROBUST_ROUNDS && status == DOSI_OK; round++) {
        for (int64_t row = 0; row < channels->rows; row++)
            weights[row] = dsi_channels_has_row(channels, row) /
                           (round == 0 ? 1 : sqrt(fabs(rows[row]) + 0.01));
        status = dsi_gains_remove(channels, gains, weights, rows);
    }
    dsi_pool_free(&pool);
    return status;
}
