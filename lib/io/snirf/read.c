/* Reading a SNIRF file into a recording. */
#include "io/snirf/snirf.h"

#include "core/handle.h"
#include "core/log.h"
#include "io/parse.h"
#include "measure/recording.h"
#include "tissue/names.h"

#include <dosi/snirf.h>

#include <inttypes.h>
#include <math.h>

typedef struct {
    dsi_snirf in;
    dosi_probe *probe;
    dsi_snirf_columns columns;
    dsi_array series, offsets;
    int64_t frame_count;
    bool transposed; /* the series has a row for each column of the list */
    double time_unit;
    dosi_recording *recording;
} job;

/* The first of the groups `stem`, `stem`1, `stem`2 and so on. */
static dosi_status find_first(dsi_snirf *in, const char *parent, const char *stem,
                              char path[DSI_STORE_TEXT_SIZE])
{
    int64_t count, *numbers;
    DSI_TRY(dsi_store_list(in->store, &in->pool, parent[0] ? parent : "/", stem, &count, &numbers));
    const bool bare = dsi_store_has(in->store, DSI_IN(parent, stem));
    if (!bare && count == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "it has no data: the SNIRF group %s/%s is missing",
                        parent, stem);
    dsi_store_join(path, parent, stem, bare ? -1 : numbers[0]);
    if (count + bare > 1)
        dsi_log(DOSI_LOG_WARNING, "%s has %" PRId64 " %s groups; only %s is read", in->file,
                count + bare, stem, path);
    return DOSI_OK;
}

static dosi_status read_series(job *j)
{
    dsi_snirf *in = &j->in;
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
    dsi_snirf *in = &j->in;
    dsi_array given;
    DSI_TRY(dsi_snirf_unit(in, "TimeUnit", DSI_TIME, "s", &j->time_unit));
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->data, "time"), &given));
    const bool stepped = given.count != j->frame_count;
    if (stepped && given.count != 2)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "there are %" PRId64 " times for %" PRId64 " frames",
                        given.count, j->frame_count);
    *times = DSI_NEW(&in->pool, double, j->frame_count);
    DSI_TRY(dsi_pool_check(&in->pool));
    for (int64_t f = 0; f < j->frame_count; f++)
        (*times)[f] =
            j->time_unit * (stepped ? given.values[0] + f * given.values[1] : given.values[f]);
    return DOSI_OK;
}

static dosi_status read_frequency(job *j)
{
    dsi_snirf *in = &j->in;
    dsi_array frequencies;
    double unit;
    DSI_TRY(
        dsi_store_get(in->store, &in->pool, DSI_IN(in->nirs, "probe/frequencies"), &frequencies));
    const int64_t index = j->columns.frequency_index > 0 ? j->columns.frequency_index - 1 : 0;
    const double given = index < frequencies.count ? frequencies.values[index] : 0;
    if (!(given > 0)) {
        dsi_log(DOSI_LOG_WARNING, "%s has phases, but no modulation frequency", in->file);
        return DOSI_OK;
    }
    DSI_TRY(dsi_snirf_unit(in, "FrequencyUnit", DSI_FREQUENCY, given > 1e5 ? "Hz" : "MHz", &unit));
    if (given * unit < 1)
        dsi_log(DOSI_LOG_WARNING, "%s has a modulation of only %g MHz: is its FrequencyUnit right?",
                in->file, given * unit);
    return dosi_probe_set_frequency(j->probe, given * unit);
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
            j->in.file, radians ? "radians" : "degrees");
    for (int64_t i = 0; i < j->columns.count; i++)
        if (routes[i].to_degrees == 0)
            routes[i].to_degrees = radians ? 180 / M_PI : 1;
}

static void fill_series(const job *j)
{
    double *const *series = j->recording->series;
    const int64_t channels = j->recording->channels->count;
    for (int column = 0; column < 2 && series[column]; column++)
        for (int64_t i = 0; i < j->frame_count * channels; i++)
            series[column][i] = NAN;
    for (int64_t f = 0; f < j->frame_count; f++)
        for (int64_t i = 0; i < j->columns.count; i++) {
            const dsi_snirf_route *route = &j->columns.routes[i];
            if (route->channel < 0 || !series[route->column])
                continue;
            const double value = sample(j, f, i);
            series[route->column][f * channels + route->channel] = route->column == DOSI_PHASE
                                                                       ? value * route->to_degrees
                                                                   : route->is_density ? exp(-value)
                                                                                       : value;
        }
}

/* Onsets are in seconds by the standard, but some writers use the TimeUnit. */
static double onset_unit(const job *j, const double *events, int64_t count)
{
    const double end = j->recording->times[j->frame_count - 1];
    double latest = 0;
    for (int64_t e = 0; e < count; e++)
        latest = fmax(latest, events[3 * e]);
    if (j->time_unit == 1 || latest <= end || latest * j->time_unit > end)
        return 1;
    dsi_log(DOSI_LOG_WARNING,
            "%s: a stimulus fits the recording only if it is in the TimeUnit, and is read so",
            j->in.file);
    return j->time_unit;
}

static dosi_status read_stimulus(job *j, int64_t number)
{
    dsi_snirf *in = &j->in;
    const char *group = DSI_NTH(in->nirs, "stim", number);
    char name[DSI_STORE_TEXT_SIZE];
    dsi_array given;
    DSI_TRY(dsi_store_get_text(in->store, DSI_IN(group, "name"), 0, name));
    if (!name[0] || dsi_check_label("name", name) != DOSI_OK)
        dsi_format_integer(number > 0 ? number : 1, name);
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(group, "data"), &given));
    /* One event may be stored as a column. */
    const int64_t rows = given.columns == 1 && given.rows == 3 ? 1 : given.rows;
    double *events = DSI_NEW2(&in->pool, double, rows, 3);
    DSI_TRY(dsi_pool_check(&in->pool));
    int64_t count = 0;
    for (int64_t row = 0; row < rows; row++) {
        const int64_t width = given.count / rows;
        const double *event = given.values + row * width;
        for (int k = 0; k < 3; k++)
            events[3 * count + k] = k < width && isfinite(event[k]) ? event[k] : k == 2;
        count += isfinite(event[0]) != 0;
    }
    const double unit = onset_unit(j, events, count);
    for (int64_t i = 0; i < 3 * count; i++)
        events[i] *= i % 3 < 2 ? unit : 1;
    return dosi_recording_add_stimulus(j->recording, name, count, events);
}

static dosi_status read_stimuli(job *j)
{
    dsi_snirf *in = &j->in;
    int64_t count, *numbers;
    DSI_TRY(dsi_store_list(in->store, &in->pool, in->nirs, "stim", &count, &numbers));
    if (dsi_store_has(in->store, DSI_IN(in->nirs, "stim")))
        DSI_TRY(read_stimulus(j, -1));
    for (int64_t s = 0; s < count; s++)
        DSI_TRY(read_stimulus(j, numbers[s]));
    return DOSI_OK;
}

static dosi_status read_recording(job *j)
{
    double *times;
    DSI_TRY(find_first(&j->in, "", "nirs", j->in.nirs));
    DSI_TRY(find_first(&j->in, j->in.nirs, "data", j->in.data));
    DSI_TRY(read_series(j));
    DSI_TRY(read_times(j, &times));
    DSI_TRY(dsi_snirf_read_probe(&j->in, &j->probe));
    if (j->columns.has_phase)
        DSI_TRY(read_frequency(j));
    DSI_TRY(dsi_recording_start(j->probe, j->columns.channels, j->frame_count, times,
                                j->columns.has_phase, &j->recording));
    guess_phase_unit(j);
    fill_series(j);
    DSI_TRY(dsi_recording_finish(j->recording));
    return read_stimuli(j);
}

static dosi_status visit(dsi_store *store, void *context)
{
    job *j = context;
    j->in.store = store;
    return dsi_blame_line(j->in.file, 0, read_recording(j));
}

dosi_status dosi_recording_read_snirf(const char *path, dosi_recording **recording)
{
    DSI_NEED_OUT(recording);
    DSI_NEED(path);
    job j = {.in.file = path};
    const dosi_status status = dsi_store_read(path, visit, &j);
    dosi_probe_free(j.probe);
    dosi_data_free(j.columns.channels);
    dsi_pool_free(&j.in.pool);
    *recording = j.recording;
    DSI_DROP_ON_FAILURE(status, dosi_recording_free, recording);
    return status;
}
