/* One data group of a SNIRF file. */
#include "io/snirf/snirf.h"

#include "core/handle.h"
#include "core/log.h"

#include <inttypes.h>
#include <string.h>

typedef struct {
    dsi_snirf *in;
    dsi_snirf_columns columns;
    dsi_array series, offsets;
    int64_t frame_count;
    dsi_snirf_flight flight;
    bool transposed; /* the series has a row for each column of the list */
} job;

static dosi_status read_series(job *j)
{
    dsi_snirf *in = j->in;
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->data, "dataTimeSeries"), &j->series));
    if (j->series.count == 0)
        return DSI_FAIL(DOSI_ERROR_DATA, "it has no data: dataTimeSeries is missing or empty");
    DSI_TRY(dsi_snirf_read_columns(in, &j->columns));
    const int64_t listed = j->columns.count;
    j->transposed = j->series.columns != listed;
    j->frame_count = j->series.count / listed;
    if (j->transposed && j->series.rows != listed)
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "dataTimeSeries has %" PRId64
                        " columns, but the measurement list has %" PRId64,
                        j->series.columns, listed);
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->data, "dataOffset"), &j->offsets));
    if (j->offsets.count != 0 && j->offsets.count != listed)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "dataOffset does not have a value for each column");
    return DOSI_OK;
}

static dosi_status read_times(job *j, double **times)
{
    dsi_snirf *in = j->in;
    dsi_array given;
    DSI_TRY(dsi_snirf_unit(in, "TimeUnit", DSI_TIME, "s", &in->time_unit));
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->data, "time"), &given));
    const bool stepped = given.count != j->frame_count;
    if (stepped && given.count != 2)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "there are %" PRId64 " times for %" PRId64 " frames",
                        given.count, j->frame_count);
    *times = DSI_NEW(&in->pool, double, j->frame_count);
    DSI_TRY(dsi_pool_check(&in->pool));
    for (int64_t f = 0; f < j->frame_count; f++)
        (*times)[f] =
            in->time_unit * (stepped ? given.values[0] + f * given.values[1] : given.values[f]);
    return DOSI_OK;
}

static double sample(const job *j, int64_t frame, int64_t column)
{
    const int64_t at =
        j->transposed ? column * j->frame_count + frame : frame * j->columns.count + column;
    return j->series.values[at] + (j->offsets.count > 0 ? j->offsets.values[column] : 0);
}

/* Gives a unit to the phases that state none: radians, unless one is more than a turn in those. */
static void guess_phase_unit(const job *j)
{
    dsi_snirf_route *routes = j->columns.routes;
    double largest = -1;
    for (int64_t i = 0; i < j->columns.count; i++)
        for (int64_t f = 0;
             routes[i].column == DOSI_PHASE && routes[i].to_degrees == 0 && f < j->frame_count; f++)
            largest = fmax(largest, fabs(sample(j, f, i)));
    if (largest < 0)
        return;
    const bool radians = largest < 2.2 * M_PI;
    dsi_log(DOSI_LOG_WARNING, "%s gives no dataUnit for its phases; by their size they are in %s",
            j->in->file, radians ? "radians" : "degrees");
    for (int64_t i = 0; i < j->columns.count; i++)
        if (routes[i].to_degrees == 0)
            routes[i].to_degrees = radians ? 180 / M_PI : 1;
}

static double convert(const dsi_snirf_route *route, double value)
{
    if (route->column == DOSI_PHASE)
        return value * route->to_degrees;
    /* Recorders write 0 for a frame that they missed, whatever the unit. */
    if (route->to_logarithm > 0 && value == 0)
        return 0;
    return route->to_logarithm != 0 ? exp(route->to_logarithm * value) : value;
}

static void fill_series(const job *j, dosi_recording *recording)
{
    double *const *series = recording->series;
    const int64_t channels = recording->channels->count;
    dsi_recording_clear(recording);
    for (int64_t f = 0; f < j->frame_count; f++)
        for (int64_t i = 0; i < j->columns.count; i++) {
            const dsi_snirf_route *route = &j->columns.routes[i];
            if (route->channel >= 0 && series[route->column])
                series[route->column][f * channels + route->channel] =
                    convert(route, sample(j, f, i));
        }
}

static dosi_status fill_flight(job *j, const double *times, dosi_recording **recording)
{
    const int64_t count = j->columns.count;
    double *samples = DSI_NEW(&j->in->pool, double, count);
    DSI_TRY(dsi_pool_check(&j->in->pool));
    for (int64_t f = 0; f < j->frame_count; f++)
        for (int64_t i = 0; i < count; i++)
            samples[i] = f == 0 ? fabs(sample(j, f, i)) : fmax(samples[i], fabs(sample(j, f, i)));
    DSI_TRY(dsi_snirf_prepare_flight(j->in, &j->columns, samples, &j->flight));
    const dosi_data *scan = j->flight.scan;
    DSI_TRY(dsi_recording_start(j->in->probe, scan, j->frame_count, times, true, recording));
    for (int64_t f = 0; f < j->frame_count; f++) {
        for (int64_t i = 0; i < count; i++)
            samples[i] = sample(j, f, i);
        dsi_snirf_transform(&j->columns, samples, &j->flight);
        for (int column = DOSI_AMPLITUDE; column <= DOSI_PHASE; column++)
            memcpy((*recording)->series[column] + f * scan->count, scan->columns[column],
                   (size_t)scan->count * sizeof(double));
    }
    dsi_report_cut_curves(j->flight.cut, j->frame_count * j->columns.channels->count);
    for (int64_t c = 0; j->flight.photons && c < scan->count; c++)
        (*recording)->shot_noise[c] = scan->columns[DOSI_SIGMA][c];
    return DOSI_OK;
}

static dosi_status read_part(job *j, dsi_snirf_part *part)
{
    dsi_snirf *in = j->in;
    double *times;
    DSI_TRY(read_series(j));
    DSI_TRY(read_times(j, &times));
    if (!in->probe)
        DSI_TRY(dsi_snirf_read_probe(in));
    part->content = j->columns.content;
    if (dsi_snirf_is_timed(part->content.family))
        return fill_flight(j, times, &part->recording);
    DSI_TRY(dsi_recording_start(in->probe, j->columns.channels, j->frame_count, times,
                                j->columns.has_phase, &part->recording));
    if (j->columns.has_phase && j->columns.channels->distinct.count == 0) {
        DSI_TRY(dosi_probe_set_frequency(part->recording->probe, j->columns.frequency));
        if (j->columns.frequency == 0)
            dsi_log(DOSI_LOG_WARNING, "%s has phases, but no modulation frequency", in->file);
    }
    guess_phase_unit(j);
    fill_series(j, part->recording);
    return DOSI_OK;
}

dosi_status dsi_snirf_read_part(dsi_snirf *in, dsi_snirf_part *part)
{
    job j = {.in = in};
    const dosi_status status = read_part(&j, part);
    dosi_data_free(j.flight.scan);
    dosi_data_free(j.columns.channels);
    dsi_pool_release(&in->pool, j.series.values);
    DSI_DROP_ON_FAILURE(status, dosi_recording_free, &part->recording);
    return status;
}
