#include "bulk/calibration.h"

#include "bulk/coupling.h"
#include "bulk/refine.h"
#include "core/dense.h"
#include "core/handle.h"

#include <inttypes.h>
#include <math.h>

/* A change within a body leaves some channels nearly alone. Nine in ten do not all move the same
 * way by this much, in log amplitude or in radians. */
static const double FOREIGN[] = {0.3, 0.1};

static double complex value_of(const dsi_channels *channels, int64_t channel, const dosi_data *data)
{
    return dsi_channels_value(channels, data, dsi_channels_find(channels, channel, data));
}

/* What is left of log `rows` without the optodes' coupling, as a robust deviation. Spoils them. */
static dosi_status misfit_of(const dsi_channels *channels, double *rows, double *misfit)
{
    DSI_TRY(dsi_coupling_unwrap(channels, rows));
    DSI_TRY(dsi_coupling_remove_robustly(channels, rows, NULL));
    int64_t count = 0;
    for (int64_t row = 0; row < channels->rows; row++)
        if (dsi_channels_has_row(channels, row))
            rows[count++] = rows[row];
    *misfit = dsi_robust_deviation(rows, count);
    return DOSI_OK;
}

static dosi_status divide_by_model(dsi_pool *pool, const dsi_channels *channels,
                                   const dsi_bulk_settings *settings, dosi_data *scan,
                                   double *misfit)
{
    double complex *model = DSI_NEW(pool, double complex, channels->count);
    double *rows = DSI_NEW(pool, double, channels->rows), **columns = scan->columns;
    bool *used = DSI_NEW(pool, bool, scan->count);
    DSI_TRY(dsi_pool_check(pool));
    double share = 0;
    DSI_TRY(dsi_bulk_predict(settings, channels, model));
    dsi_halvings halvings;
    DSI_TRY(dsi_refine_measure(pool, settings, channels, model, 1, &halvings));
    DSI_TRY(dsi_refine_scan(&halvings, channels, model, 0, scan, &share));
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t place = channels->items[i].origin;
        if (model[i] == 0)
            continue;
        used[place] = true;
        dsi_channels_put_log(channels, i, dsi_channels_value(channels, scan, place) / model[i],
                             rows);
        columns[DOSI_AMPLITUDE][place] /= cabs(model[i]);
        if (columns[DOSI_SIGMA])
            columns[DOSI_SIGMA][place] /= cabs(model[i]);
        if (channels->phases)
            columns[DOSI_PHASE][place] = rows[2 * i + 1] * 180 / M_PI;
    }
    for (int64_t place = 0; place < scan->count; place++)
        columns[DOSI_AMPLITUDE][place] = used[place] ? columns[DOSI_AMPLITUDE][place] : NAN;
    if (!channels->phases)
        DSI_TRY(dosi_data_set_column(scan, DOSI_PHASE, NULL, 0));
    return misfit_of(channels, rows, misfit);
}

dosi_status dsi_calibration_create(const dsi_bulk_settings *settings, const dosi_data *scan,
                                   dosi_data **calibration, double *misfit)
{
    if (scan->relative)
        return DSI_FAIL(DOSI_ERROR_DATA, "changes, such as optical densities, cannot calibrate");
    dsi_pool pool = {0};
    dsi_channels channels = {0};
    dosi_status status =
        dsi_channels_select(&pool, settings->probe, settings->start, scan, NULL, true, &channels);
    if (status == DOSI_OK)
        status = dosi_data_copy(scan, calibration);
    if (status == DOSI_OK)
        status = divide_by_model(&pool, &channels, settings, *calibration, misfit);
    DSI_DROP_ON_FAILURE(status, dosi_data_free, calibration);
    dosi_probe_free(channels.probe);
    dsi_pool_free(&pool);
    return status;
}

/* Gives false if the calibration has no value for that channel. */
static bool calibrate_channel(const dosi_data *calibration, dosi_data *data, int64_t i)
{
    double *const *by = calibration->columns, **columns = data->columns;
    const int64_t place = dsi_data_match(calibration, data, i);
    if (place < 0 || !(by[DOSI_AMPLITUDE][place] > 0)) {
        columns[DOSI_AMPLITUDE][i] = NAN;
        return false;
    }
    columns[DOSI_AMPLITUDE][i] /= by[DOSI_AMPLITUDE][place];
    if (columns[DOSI_PHASE] && by[DOSI_PHASE])
        columns[DOSI_PHASE][i] -= by[DOSI_PHASE][place];
    const double noise = by[DOSI_SIGMA] ? by[DOSI_SIGMA][place] * columns[DOSI_AMPLITUDE][i] : 0;
    if (columns[DOSI_SIGMA])
        columns[DOSI_SIGMA][i] =
            hypot(columns[DOSI_SIGMA][i], isfinite(noise) ? noise : 0) / by[DOSI_AMPLITUDE][place];
    return true;
}

dosi_status dsi_calibration_apply(const dosi_data *calibration, const dosi_data *data,
                                  dosi_data **calibrated)
{
    if (data->relative)
        return DSI_FAIL(DOSI_ERROR_DATA, "changes, such as optical densities, take no calibration");
    DSI_TRY(dosi_data_copy(data, calibrated));
    int64_t lacking = 0;
    for (int64_t i = 0; i < data->count; i++)
        lacking += !calibrate_channel(calibration, *calibrated, i);
    if (lacking == data->count)
        return DSI_FAIL(DOSI_ERROR_DATA, "the calibration has none of the scan's channels: their "
                                         "ids, wavelengths and frequencies must be the same");
    if (lacking > 0)
        dsi_log(DOSI_LOG_WARNING, "%" PRId64 " channels have no calibration, and were left out",
                lacking);
    /* Lags that nothing has calibrated must not pass for the tissue's. */
    return calibration->columns[DOSI_PHASE]
               ? DOSI_OK
               : dosi_data_set_column(*calibrated, DOSI_PHASE, NULL, 0);
}

dosi_status dsi_check_same_body(const dsi_channels *channels, const dosi_data *data,
                                const dosi_data *reference)
{
    const int64_t count = channels->count;
    dsi_pool pool = {0};
    double *changes = DSI_NEW2(&pool, double, 2, count);
    DSI_TRY(dsi_pool_check(&pool));
    int64_t beyond[2][2] = {{0}}; /* by part and by sign */
    for (int64_t i = 0; i < count; i++) {
        const double complex ratio = value_of(channels, i, data) / value_of(channels, i, reference);
        changes[i] = ratio != 0 ? log(cabs(ratio)) : 0;
        changes[count + i] = channels->phases ? -carg(ratio) : 0;
        for (int part = 0; part < 2; part++) {
            const double change = changes[part * count + i];
            beyond[part][change > 0] += fabs(change) > FOREIGN[part];
        }
    }
    bool foreign = false;
    for (int i = 0; i < 4; i++)
        foreign = foreign || 10 * beyond[i / 2][i % 2] >= 9 * count;
    if (foreign)
        dsi_log(DOSI_LOG_WARNING,
                "nearly every channel differs from the reference the same way, typically by a "
                "factor of %.2g and %.0f degrees. Unless the instrument changed, the reference is "
                "not of this body, and the image is false: give a phantom's scan as the "
                "calibration, with its own mesh and optodes",
                exp(dsi_median(changes, count)), dsi_median(changes + count, count) * 180 / M_PI);
    dsi_pool_free(&pool);
    return DOSI_OK;
}

static dosi_status compare_in_order(const dsi_channels *channels, const dosi_data *scan,
                                    const double complex *model, bool reversed, double *rows,
                                    double *misfit)
{
    for (int64_t i = 0; i < channels->count; i++) {
        const dsi_reading *item = &channels->items[i];
        const int64_t mirror = dsi_channels_at(
            channels, i, (int32_t)channels->wavelength_count - 1 - item->wavelength);
        const double complex own = model[reversed && mirror >= 0 ? mirror : i],
                             value = value_of(channels, i, scan);
        dsi_channels_put_log(channels, i, own * value != 0 ? value / own : 1, rows);
    }
    return misfit_of(channels, rows, misfit);
}

dosi_status dsi_check_wavelength_order(const dsi_channels *channels, const dosi_data *scan,
                                       const double complex *model)
{
    if (channels->wavelength_count < 2 || scan->relative ||
        channels->rows < 2 * dsi_coupling_count(channels))
        return DOSI_OK;
    dsi_pool pool = {0};
    double *rows = DSI_NEW(&pool, double, channels->rows), misfits[2] = {0};
    dosi_status status = dsi_pool_check(&pool);
    for (int reversed = 0; status == DOSI_OK && reversed < 2; reversed++)
        status = compare_in_order(channels, scan, model, reversed, rows, &misfits[reversed]);
    if (status == DOSI_OK && misfits[1] < misfits[0] / 2)
        dsi_log(DOSI_LOG_WARNING,
                "the scan misfits the given background by %.2g %%, but only by %.2g %% with its "
                "wavelengths in reverse order: check their labels, or chromophores change places",
                100 * misfits[0], 100 * misfits[1]);
    dsi_pool_free(&pool);
    return status;
}
