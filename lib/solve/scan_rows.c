/* A scan as the rows of a sensitivity, for callers who solve for themselves. */
#include "bulk/coupling.h"
#include "core/check.h"
#include "sensitivity/state.h"

#include <inttypes.h>
#include <math.h>

/* What a scan has for one channel. */
typedef struct {
    double complex value; /* NaN if there is no amplitude */
    double sigma;         /* NaN if there is none */
    bool phased;
} reading;

typedef struct {
    dsi_pool pool;
    const dosi_sensitivity *sensitivity;
    const dsi_model *model;
    const dosi_data *scan, *reference;
    bool born;
    double *rows, *sigmas; /* before the weights; a sigma is infinite where a row is missing */
    dsi_channels lagged;   /* those that have a lag... */
    double *lags;          /* ...and their rows */
} conversion;

static reading read_channel(const conversion *c, const dosi_data *data, int64_t w, int64_t channel)
{
    const dsi_layout *layout = &c->model->layout;
    const int32_t *optodes = layout->channels[channel].optodes;
    const dosi_probe *probe = c->model->probe;
    const dsi_key key = {probe->optodes[DOSI_SOURCE][optodes[DOSI_SOURCE]].id,
                         probe->optodes[DOSI_DETECTOR][optodes[DOSI_DETECTOR]].id,
                         layout->wavelengths[w], c->model->frequencies[w]};
    /* A scan that states its frequencies must have the model's. */
    const int64_t place =
        dsi_data_lookup(data, key, probe->frequencies.count > 1 ? probe->frequencies.count : 1);
    if (place < 0)
        return (reading){NAN, NAN, false};
    const double *phases = data->columns[DOSI_PHASE], *sigmas = data->columns[DOSI_SIGMA];
    const double amplitude = data->columns[DOSI_AMPLITUDE][place];
    const bool phased = key.frequency > 0 && phases && isfinite(phases[place]);
    /* Only under Born may a scan's amplitude be zero or negative, as noise can make it. */
    const bool usable = amplitude > 0 || (data == c->scan && c->born);
    return (reading){!usable  ? NAN
                     : phased ? amplitude * cexp(-I * phases[place] * M_PI / 180)
                              : amplitude,
                     sigmas && sigmas[place] > 0 ? sigmas[place] : NAN, phased};
}

static void convert_channel(conversion *c, int64_t w, int64_t channel)
{
    const dsi_linearisation *shared = c->sensitivity->shared;
    const int64_t parts = c->model->parts, row = channel * parts;
    const double *datum = shared->fields->data + row;
    const double complex model = parts == 2 ? datum[0] + I * datum[1] : datum[0];
    const reading own = read_channel(c, c->scan, w, channel),
                  base = c->reference ? read_channel(c, c->reference, w, channel)
                                      : (reading){c->scan->relative ? 1 : model, NAN, true};
    /* What turns the scan into the model's units. */
    const double complex gain = c->reference || c->scan->relative ? model / base.value : 1,
                         change = c->born ? gain * own.value - model
                                          : conj(clog(own.value / base.value));
    const double spread = isnan(base.sigma) ? 0 : base.sigma * cabs(own.value / base.value),
                 sigma = hypot(own.sigma, spread) * cabs(c->born ? gain : 1 / own.value);
    const bool phased = parts == 2 && own.phased && base.phased,
               lit = parts == 2 ? cabs(model) > 0 : creal(model) > 0,
               present = isfinite(cabs(change)) &&
                         (c->born ? c->model->frequencies[w] == 0 || phased : lit);
    for (int64_t p = 0; p < parts; p++) {
        const bool known = present && (p == 0 || phased);
        c->rows[row + p] = !known ? 0 : p ? cimag(change) : creal(change);
        c->sigmas[row + p] = known ? sigma : INFINITY;
    }
    if (present && phased && !c->born) {
        const int32_t *optodes = c->model->layout.channels[channel].optodes;
        c->lags[2 * c->lagged.count + 1] = cimag(change);
        c->lagged.items[c->lagged.count++] = (dsi_reading){
            .band = (int32_t)w, .optodes = {optodes[0], optodes[1]}, .origin = channel};
    }
}

/* An instrument's own lags may be near half a turn, where a change would jump by a whole one.
 * What a wavelength's channels share is set aside first, or each source could take its own side. */
static dosi_status unwrap(conversion *c)
{
    if (c->lagged.count == 0)
        return DOSI_OK;
    const dsi_reading *items = c->lagged.items;
    double complex *common = DSI_NEW(&c->pool, double complex, c->lagged.band_count);
    DSI_TRY(dsi_pool_check(&c->pool));
    for (int64_t i = 0; i < c->lagged.count; i++)
        common[items[i].band] += cexp(I * c->lags[2 * i + 1]);
    for (int64_t i = 0; i < c->lagged.count; i++)
        c->lags[2 * i + 1] -= carg(common[items[i].band]);
    c->lagged.rows = 2 * c->lagged.count;
    DSI_TRY(dsi_coupling_unwrap(&c->lagged, c->lags));
    for (int64_t i = 0; i < c->lagged.count; i++)
        c->rows[2 * items[i].origin + 1] = c->lags[2 * i + 1] + carg(common[items[i].band]);
    return DOSI_OK;
}

static dosi_status check_scans(const conversion *c)
{
    const dosi_data *scan = c->scan, *reference = c->reference;
    if (reference && reference->relative != scan->relative)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "the %s holds light, but the %s only changes, such as optical densities",
                        scan->relative ? "reference" : "scan",
                        scan->relative ? "scan" : "reference");
    if (c->born && c->model->parts == 2 &&
        (!scan->columns[DOSI_PHASE] || (reference && !reference->columns[DOSI_PHASE])))
        return DSI_FAIL(DOSI_ERROR_DATA, "the %s has no phases, which Born needs at %g MHz",
                        scan->columns[DOSI_PHASE] ? "reference" : "scan",
                        c->model->probe->frequency);
    return DOSI_OK;
}

static dosi_status convert(conversion *c)
{
    const dsi_layout *layout = &c->model->layout;
    const int64_t count = c->sensitivity->shared->row_count;
    DSI_TRY(check_scans(c));
    c->rows = DSI_NEW(&c->pool, double, count);
    c->sigmas = DSI_NEW(&c->pool, double, count);
    c->lags = DSI_NEW(&c->pool, double, count);
    c->lagged = (dsi_channels){.items = DSI_NEW(&c->pool, dsi_reading, layout->channel_count),
                               .parts = 2,
                               .phases = true,
                               .band_count = layout->wavelength_count,
                               .probe = c->model->probe};
    DSI_TRY(dsi_pool_check(&c->pool));
    for (int64_t w = 0; w < layout->wavelength_count; w++)
        for (int64_t i = layout->channel_start[w]; i < layout->channel_start[w + 1]; i++)
            convert_channel(c, w, i);
    return unwrap(c);
}

static dosi_status hand_over(const conversion *c, double *rows, double *sigmas)
{
    const int64_t count = c->sensitivity->shared->row_count;
    const double *weights = c->sensitivity->weights;
    int64_t missing = 0, counted = 0;
    for (int64_t i = 0; i < count; i++) {
        missing += isinf(c->sigmas[i]) != 0;
        counted += isinf(c->sigmas[i]) && weights[i] != 0;
    }
    if (missing == count)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "none of the model's %" PRId64
                        " channels has a usable value in the scan%s: "
                        "do their frequencies, ids and wavelengths agree?",
                        c->model->layout.channel_count, c->reference ? " and the reference" : "");
    if (counted > 0 && !sigmas)
        dsi_log(DOSI_LOG_WARNING,
                "%" PRId64 " of the %" PRId64 " rows were not measured, and will pass for no "
                "change unless their weights are 0",
                counted, count);
    dsi_weigh_rows(c->sensitivity, c->rows, rows);
    for (int64_t i = 0; sigmas && i < count; i++)
        sigmas[i] = isinf(c->sigmas[i]) ? INFINITY : fabs(weights[i]) * c->sigmas[i];
    return DOSI_OK;
}

dosi_status dosi_sensitivity_scan_to_rows(const dosi_sensitivity *sensitivity,
                                          const dosi_data *scan, const dosi_data *reference,
                                          double *rows, double *sigmas, int64_t length)
{
    DSI_NEED(sensitivity);
    DSI_NEED(scan);
    DSI_TRY(dsi_check_length("rows", rows, length, sensitivity->shared->row_count));
    conversion c = {.sensitivity = sensitivity,
                    .model = sensitivity->shared->fields->model,
                    .scan = scan,
                    .reference = reference,
                    .born = sensitivity->shared->turn > 0};
    dosi_status status = convert(&c);
    if (status == DOSI_OK)
        status = hand_over(&c, rows, sigmas);
    dsi_pool_free(&c.pool);
    return status;
}
