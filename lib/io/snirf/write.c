/* Writing a recording as a SNIRF file. */
#include "io/snirf/snirf.h"

#include "core/log.h"
#include "io/number.h"
#include "measure/recording.h"

#include <dosi/snirf.h>

#include <stdlib.h>

#define NIRS "/nirs"
#define PROBE NIRS "/probe"
#define DATA NIRS "/data1"

typedef struct {
    dsi_store *store;
    dsi_pool pool;
    const dosi_recording *recording;
    const dsi_histograms *histograms; /* if not NULL, they stand for its one frame */
    dsi_index ids[2], wavelengths;    /* their numbers are the file's indices, less one */
} job;

static void put_text(dsi_store *store, const char *path, const char *text)
{
    dsi_store_put_texts(store, path, DSI_NO_AXIS, DSI_NO_AXIS, &text);
}

static void put_tags(dsi_store *store)
{
    static const char *const tags[][2] = {{"SubjectID", "unknown"},
                                          {"MeasurementDate", "unknown"},
                                          {"MeasurementTime", "unknown"},
                                          {"LengthUnit", "mm"},
                                          {"TimeUnit", "s"},
                                          {"FrequencyUnit", "MHz"}};
    put_text(store, "/formatVersion", "1.1");
    for (size_t i = 0; i < sizeof tags / sizeof *tags; i++)
        put_text(store, DSI_IN(NIRS "/metaDataTags", tags[i][0]), tags[i][1]);
}

static int compare_ids(const void *left, const void *right)
{
    const dsi_optode *a = left, *b = right;
    return (a->id > b->id) - (a->id < b->id);
}

static dosi_status put_optodes(job *j, int32_t kind)
{
    const dosi_probe *probe = j->recording->probe;
    const int64_t count = probe->counts[kind];
    const int dimension = probe->dimension;
    dsi_optode *optodes = DSI_COPY(&j->pool, dsi_optode, probe->optodes[kind], count);
    double *positions = DSI_NEW2(&j->pool, double, count, dimension);
    const char **labels = DSI_NEW(&j->pool, const char *, count);
    char *letters = DSI_NEW2(&j->pool, char, count, DSI_NUMBER_SIZE + 1);
    DSI_TRY(dsi_pool_check(&j->pool));
    DSI_TRY(dsi_index_reserve(&j->pool, &j->ids[kind], count));
    qsort(optodes, (size_t)count, sizeof *optodes, compare_ids);
    for (int64_t i = 0; i < count; i++) {
        char *label = letters + i * (DSI_NUMBER_SIZE + 1);
        label[0] = kind == DOSI_SOURCE ? 'S' : 'D';
        dsi_format_integer(optodes[i].id, label + 1);
        labels[i] = label;
        dsi_index_add(&j->ids[kind], (dsi_key){.first = optodes[i].id});
        for (int axis = 0; axis < dimension; axis++)
            positions[i * dimension + axis] = optodes[i].position[axis];
    }
    if (optodes[0].id != 1 || optodes[count - 1].id != count)
        dsi_log(DOSI_LOG_WARNING, "SNIRF numbers %ss from 1 without gaps, so their ids change",
                dsi_optode_word(kind));
    static const char *const paths[2][3] = {
        {PROBE "/sourceLabels", PROBE "/sourcePos2D", PROBE "/sourcePos3D"},
        {PROBE "/detectorLabels", PROBE "/detectorPos2D", PROBE "/detectorPos3D"}};
    /* The standard gives a source a row of labels: one, or one for each wavelength. */
    dsi_store_put_texts(j->store, paths[kind][0], count, kind == DOSI_SOURCE ? 1 : DSI_NO_AXIS,
                        labels);
    dsi_store_put(j->store, paths[kind][dimension - 1], count, dimension, positions);
    return DOSI_OK;
}

static dosi_status put_landmarks(job *j)
{
    const dosi_probe *probe = j->recording->probe;
    const int64_t count = probe->landmark_count;
    if (count == 0)
        return DOSI_OK;
    double *rows = DSI_NEW2(&j->pool, double, count, 4); /* the last is the label's number */
    const char **labels = DSI_NEW(&j->pool, const char *, count);
    DSI_TRY(dsi_pool_check(&j->pool));
    for (int64_t i = 0; i < count; i++) {
        labels[i] = probe->landmarks[i].name;
        for (int k = 0; k < 4; k++)
            rows[4 * i + k] = k < 3 ? probe->landmarks[i].position[k] : (double)(i + 1);
    }
    dsi_store_put_texts(j->store, PROBE "/landmarkLabels", count, DSI_NO_AXIS, labels);
    dsi_store_put(j->store, PROBE "/landmarkPos3D", count, 4, rows);
    return DOSI_OK;
}

static dosi_status put_wavelengths(job *j)
{
    const dosi_data *channels = j->recording->channels;
    double *distinct = DSI_NEW(&j->pool, double, channels->count);
    DSI_TRY(dsi_pool_check(&j->pool));
    DSI_TRY(dsi_index_reserve(&j->pool, &j->wavelengths, channels->count));
    for (int64_t c = 0; c < channels->count; c++)
        if (dsi_index_add(&j->wavelengths, (dsi_key){.wavelength = channels->wavelengths[c]}) < 0)
            distinct[j->wavelengths.count - 1] = channels->wavelengths[c];
    dsi_store_put(j->store, PROBE "/wavelengths", j->wavelengths.count, DSI_NO_AXIS, distinct);
    return DOSI_OK;
}

static void put_entry(const job *j, int64_t column, int64_t channel, int32_t type, int64_t index)
{
    const dosi_data *channels = j->recording->channels;
    const char *group = DSI_NTH(DATA, "measurementList", column + 1);
    const dsi_key source = {.first = channels->sources[channel]};
    const dsi_key detector = {.first = channels->detectors[channel]};
    const dsi_key wavelength = {.wavelength = channels->wavelengths[channel]};
    dsi_store_put_integer(j->store, DSI_IN(group, "sourceIndex"),
                          dsi_index_find(&j->ids[DOSI_SOURCE], source) + 1);
    dsi_store_put_integer(j->store, DSI_IN(group, "detectorIndex"),
                          dsi_index_find(&j->ids[DOSI_DETECTOR], detector) + 1);
    dsi_store_put_integer(j->store, DSI_IN(group, "wavelengthIndex"),
                          dsi_index_find(&j->wavelengths, wavelength) + 1);
    dsi_store_put_integer(j->store, DSI_IN(group, "dataType"), type);
    dsi_store_put_integer(j->store, DSI_IN(group, "dataTypeIndex"), (int32_t)index + 1);
    if (type == DSI_SNIRF_PROCESSED)
        put_text(j->store, DSI_IN(group, "dataTypeLabel"), "dOD");
    if (type == DSI_SNIRF_PHASE)
        put_text(j->store, DSI_IN(group, "dataUnit"), "deg");
}

static dosi_status put_gates(job *j)
{
    const dsi_histograms *h = j->histograms;
    const int64_t count = h->bin_count, width = h->channels->count * count;
    dsi_bins bins;
    DSI_TRY(dsi_bins_prepare(&j->pool, count, h->times, NULL, (dsi_frequencies){0}, &bins));
    double *delays = DSI_NEW(&j->pool, double, count);
    DSI_TRY(dsi_pool_check(&j->pool));
    for (int64_t k = 0; k < count; k++) {
        delays[k] = 1e-9 * (h->times[k] - bins.spans[k] / 2);
        bins.spans[k] *= 1e-9;
    }
    dsi_store_put(j->store, PROBE "/timeDelays", count, DSI_NO_AXIS, delays);
    dsi_store_put(j->store, PROBE "/timeDelayWidths", count, DSI_NO_AXIS, bins.spans);
    dsi_store_put(j->store, DATA "/dataTimeSeries", 1, width, h->counts);
    dsi_store_put(j->store, DATA "/time", 1, DSI_NO_AXIS, j->recording->times);
    for (int64_t column = 0; column < width; column++)
        put_entry(j, column, column / count, DSI_SNIRF_GATE, column % count);
    return DOSI_OK;
}

/* A list of one frequency reads back as the probe's, so one that the channels state is listed
 * twice. */
static void put_frequencies(const job *j)
{
    const dsi_frequencies *stated = &j->recording->channels->distinct;
    const double own = j->recording->probe->frequency;
    dsi_store_put(j->store, PROBE "/frequencies",
                  stated->count > 1 ? stated->count : stated->count + 1, DSI_NO_AXIS,
                  stated->count > 1 ? stated->values : (double[]){own, own});
}

/* With phases, each channel is two neighbouring columns. Relative light is written as the
 * optical density that it is, so that no reader takes it for a level. */
static dosi_status put_series(job *j)
{
    const dosi_recording *r = j->recording;
    const bool modulated = r->series[DOSI_PHASE] != NULL;
    const double *stated = r->channels->columns[DOSI_FREQUENCY];
    const bool as_density = r->channels->relative && !modulated && !stated;
    const int64_t width = (1 + modulated) * r->channels->count;
    double *values = modulated || as_density ? DSI_NEW2(&j->pool, double, r->frame_count, width)
                                             : r->series[DOSI_AMPLITUDE];
    DSI_TRY(dsi_pool_check(&j->pool));
    for (int64_t i = 0; modulated && i < r->frame_count * width; i++)
        values[i] = r->series[i % 2][i / 2];
    for (int64_t i = 0; as_density && i < r->frame_count * width; i++)
        values[i] = -log(dsi_light(r, i / width, i % width));
    dsi_store_put(j->store, DATA "/dataTimeSeries", r->frame_count, width, values);
    dsi_store_put(j->store, DATA "/time", r->frame_count, DSI_NO_AXIS, r->times);
    const int32_t type = modulated || stated ? DSI_SNIRF_AC
                         : as_density        ? DSI_SNIRF_PROCESSED
                                             : DSI_SNIRF_CW;
    for (int64_t column = 0; column < width; column++) {
        const int64_t c = column / (1 + modulated);
        put_entry(j, column, c, modulated && column % 2 ? DSI_SNIRF_PHASE : type,
                  stated ? dsi_frequencies_find(&r->channels->distinct, stated[c]) : 0);
    }
    if (type == DSI_SNIRF_AC)
        put_frequencies(j);
    return DOSI_OK;
}

static dosi_status fill(dsi_store *store, void *context)
{
    job *j = context;
    j->store = store;
    put_tags(store);
    DSI_TRY(put_optodes(j, DOSI_SOURCE));
    DSI_TRY(put_optodes(j, DOSI_DETECTOR));
    DSI_TRY(put_landmarks(j));
    DSI_TRY(put_wavelengths(j));
    for (int64_t s = 0; s < j->recording->stimulus_count; s++) {
        const dsi_stimulus *stimulus = &j->recording->stimuli[s];
        const char *group = DSI_NTH(NIRS, "stim", s + 1);
        put_text(store, DSI_IN(group, "name"), stimulus->name);
        dsi_store_put(store, DSI_IN(group, "data"), stimulus->count, 3, stimulus->events);
    }
    return j->histograms ? put_gates(j) : put_series(j);
}

dosi_status dsi_write_gated_snirf(const dsi_histograms *histograms, const dosi_probe *probe,
                                  const char *path)
{
    dosi_recording *frame = NULL;
    dosi_probe *optodes = NULL;
    DSI_TRY(dosi_probe_copy(probe, &optodes));
    dosi_status status = dosi_probe_set_frequency(optodes, 0);
    if (status == DOSI_OK)
        status = dsi_recording_start(optodes, histograms->channels, 1, &(double){0}, false, &frame);
    dosi_probe_free(optodes);
    job j = {.recording = frame, .histograms = histograms};
    if (status == DOSI_OK)
        status = dsi_store_write(path, fill, &j);
    dsi_pool_free(&j.pool);
    dosi_recording_free(frame);
    return status;
}

dosi_status dosi_recording_write_snirf(const dosi_recording *recording, const char *path)
{
    DSI_NEED(recording);
    DSI_NEED(path);
    if (recording->series[DOSI_PHASE] && recording->probe->frequency == 0 &&
        recording->channels->distinct.count == 0)
        return DSI_FAIL(DOSI_ERROR_STATE,
                        "the recording has phases, but its probe has no modulation frequency");
    job j = {.recording = recording};
    const dosi_status status = dsi_store_write(path, fill, &j);
    dsi_pool_free(&j.pool);
    return status;
}
