/* Homer's .nirs: the light `d` at times `t`, the marks of stimuli `s`, and the probe `SD`. */
#include "io/recording.h"

#include "core/check.h"
#include "core/log.h"
#include "io/number.h"
#include "io/units.h"
#include "measure/recording.h"
#include "measure/spacing.h"

#include <inttypes.h>
#include <string.h>

enum {
    LIST_WIDTH = 4 /* source, detector, a column that is not used, wavelength */
};

typedef struct {
    dsi_pool *pool;
    const char *file;
    const dsi_mat_value *root;
    const dsi_mat_value *layout, *places; /* SD; and SD3D if it has positions, or else SD again */
    dosi_probe *probe;
    dosi_data *channels;
} job;

static int64_t size_of(const dsi_mat_value *value)
{
    return value && value->kind == DSI_MAT_NUMBERS ? value->rows * value->columns : 0;
}

/* NULL unless there are some. */
static const dsi_mat_value *numbers(const dsi_mat_value *parent, const char *name)
{
    const dsi_mat_value *found = dsi_mat_find(parent, name);
    return size_of(found) > 0 ? found : NULL;
}

static const dsi_mat_value *in_layout(const job *j, const char *name)
{
    const dsi_mat_value *found = numbers(j->layout, name);
    return found ? found : numbers(j->places, name);
}

static dosi_status missing(const char *name)
{
    return DSI_FAIL(DOSI_ERROR_FORMAT,
                    "it is a MATLAB file, but not a .nirs recording: %s is missing or empty", name);
}

static bool is_index(double value, int64_t count)
{
    return value >= 1 && value <= (double)count && value == floor(value);
}

static dosi_status read_channels(job *j)
{
    const dsi_mat_value *wavelengths = in_layout(j, "Lambda"), *list = in_layout(j, "MeasList");
    list = list ? list : numbers(j->root, "ml");
    if (!wavelengths || !list)
        return missing(list ? "SD.Lambda" : "SD.MeasList");
    if (list->columns < LIST_WIDTH)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "SD.MeasList has %" PRId64 " columns, not 4",
                        list->columns);
    dsi_index index = {0};
    DSI_TRY(dsi_index_reserve(j->pool, &index, list->rows));
    for (int64_t i = 0; i < list->rows; i++) {
        const double *row = list->values + i * list->columns;
        if (!is_index(row[0], INT32_MAX) || !is_index(row[1], INT32_MAX) ||
            !is_index(row[3], size_of(wavelengths)))
            return DSI_FAIL(DOSI_ERROR_FORMAT,
                            "row %" PRId64 " of SD.MeasList has an index out of range: source %g, "
                            "detector %g, wavelength %g",
                            i + 1, row[0], row[1], row[3]);
        const dsi_key key = {(int32_t)row[0], (int32_t)row[1],
                             wavelengths->values[(int64_t)row[3] - 1], 0};
        DSI_TRY(dsi_check_positive("a wavelength", key.wavelength));
        const int32_t earlier = dsi_index_add(&index, key);
        if (earlier >= 0)
            return DSI_FAIL(DOSI_ERROR_DATA, "duplicate rows %d and %" PRId64 " of SD.MeasList",
                            (int)earlier + 1, i + 1);
    }
    return dsi_data_from_index(j->pool, &index, false, &j->channels);
}

static dosi_status add_optodes(const job *j, int32_t kind)
{
    const char *name = kind == DOSI_SOURCE ? "SD.SrcPos" : "SD.DetPos";
    const dsi_mat_value *points = numbers(j->places, name + strlen("SD."));
    if (j->places == j->layout && numbers(j->layout, "SrcPos3D") && numbers(j->layout, "DetPos3D"))
        points = numbers(j->layout, kind == DOSI_SOURCE ? "SrcPos3D" : "DetPos3D");
    if (!points)
        return missing(name);
    if (points->columns < 2 || points->columns > 3)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has %" PRId64 " coordinates", name, points->columns);
    for (int32_t id = 1; id <= points->rows; id++) {
        const double *row = points->values + (id - 1) * points->columns;
        const double point[3] = {row[0], row[1], points->columns > 2 ? row[2] : 0};
        if (!isnan(point[0] + point[1] + point[2]))
            DSI_TRY(dosi_probe_add_optodes(j->probe, kind, 1, point, &id, NULL));
    }
    return DOSI_OK;
}

static const char *label_at(const dsi_mat_value *labels, int64_t index)
{
    const bool held = labels && labels->kind == DSI_MAT_LIST && index < labels->count;
    const char *text = held ? labels->members[index].text : "";
    return text[0] && dsi_check_label("a label", text) == DOSI_OK ? text : NULL;
}

/* SD3D has five in a fixed order. Homer3 and AtlasViewer keep positions with their labels. */
static dosi_status add_landmarks(const job *j)
{
    static const char *const five[] = {"Nz", "Iz", "RPA", "LPA", "Cz"};
    const dsi_mat_value *set = dsi_mat_find(j->places, "Landmarks3D");
    set = numbers(set, "pos") ? set : dsi_mat_find(j->places, "Landmarks");
    const dsi_mat_value *labels = dsi_mat_find(set, "labels");
    const dsi_mat_value *points = size_of(set) == 15 ? set : numbers(set, "pos");
    for (int64_t i = 0; points && points->columns == 3 && i < points->rows; i++) {
        const char *name = points == set ? five[i] : label_at(labels, i);
        const double *point = points->values + 3 * i;
        if (name && isfinite(point[0] + point[1] + point[2]) && i < DSI_MAX_LANDMARKS)
            DSI_TRY(dosi_probe_set_landmark(j->probe, name, point, 3));
    }
    return DOSI_OK;
}

/* Older files state no unit, and are in cm as often as in mm. */
static dosi_status apply_unit(const job *j, dosi_probe *probe, double hint)
{
    const dsi_mat_value *stated = dsi_mat_find(j->places, "SpatialUnit");
    dsi_unit unit = {.factor = 1};
    if (stated && stated->text[0]) {
        if (!dsi_parse_unit(dsi_span_of(stated->text), DSI_LENGTH, &unit))
            return DSI_FAIL(DOSI_ERROR_FORMAT, "SD.SpatialUnit is '%s', not %s",
                            DSI_SHOW(dsi_span_of(stated->text)), dsi_unit_examples(DSI_LENGTH));
    } else if (hint == 0) {
        const dsi_spacing links = dsi_probe_spacing(probe);
        const bool in_cm = !dsi_is_plausible(links, 1) && dsi_is_plausible(links, 10);
        unit.factor = in_cm ? 10 : 1;
        dsi_log(DOSI_LOG_WARNING, "%s has no SD.SpatialUnit; by their size, positions are in %s",
                j->file, in_cm ? "cm" : "mm");
    }
    dsi_probe_scale(probe, unit.factor);
    dsi_settle_length_unit(j->file, probe, unit.factor, hint);
    return DOSI_OK;
}

static dosi_status read_light(const job *j, dosi_recording **recording)
{
    const dsi_mat_value *light = numbers(j->root, "d"), *times = numbers(j->root, "t");
    if (!light || !times)
        return missing(light ? "t" : "d");
    const int64_t frames = size_of(times), count = j->channels->count;
    const bool upright = light->rows == frames && light->columns == count;
    if (!upright && (light->rows != count || light->columns != frames))
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "d is %" PRId64 " by %" PRId64 ", but there are %" PRId64
                        " times and %" PRId64 " rows in SD.MeasList",
                        light->rows, light->columns, frames, count);
    DSI_TRY(dsi_recording_start(j->probe, j->channels, frames, times->values, false, recording));
    for (int64_t i = 0; i < frames * count; i++)
        (*recording)->series[DOSI_AMPLITUDE][i] =
            light->values[upright ? i : i % count * frames + i / count];
    return DOSI_OK;
}

static void drop_inactive(const job *j, const dosi_recording *recording)
{
    const dsi_mat_value *active = in_layout(j, "MeasListAct");
    const int64_t count = recording->channels->count;
    int64_t dropped = 0;
    for (int64_t c = 0; size_of(active) == count && c < count; c++) {
        dropped += active->values[c] == 0;
        for (int64_t f = 0; active->values[c] == 0 && f < recording->frame_count; f++)
            recording->series[DOSI_AMPLITUDE][f * count + c] = NAN;
    }
    if (dropped > 0)
        dsi_log(DOSI_LOG_WARNING,
                "%s: SD.MeasListAct switches off %" PRId64 " of %" PRId64
                " channels, which count as lost",
                j->file, dropped, count);
}

/* A run of marks is one event of that length. A negative mark is one that Homer rejected. */
static dosi_status read_stimulus(const double *marks, int64_t stride, const char *name,
                                 dosi_recording *recording)
{
    DSI_TRY(dosi_recording_add_stimulus(recording, name, 0, NULL));
    for (int64_t f = 0, end; f < recording->frame_count; f = end + 1) {
        for (end = f; end < recording->frame_count && marks[end * stride] > 0; end++)
            continue;
        if (end == f)
            continue;
        const double onset = recording->times[f];
        const double duration =
            end > f + 1 ? recording->times[end - 1] + recording->step - onset : 0;
        DSI_TRY(dosi_recording_add_stimulus(recording, name, 1,
                                            (const double[]){onset, duration, marks[f * stride]}));
    }
    return DOSI_OK;
}

static dosi_status read_stimuli(const job *j, dosi_recording *recording)
{
    const dsi_mat_value *marks = numbers(j->root, "s");
    if (!marks)
        return DOSI_OK;
    const int64_t frames = recording->frame_count;
    const bool upright = marks->rows == frames;
    if (!upright && marks->columns != frames)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "s has %" PRId64 " rows for %" PRId64 " times",
                        marks->rows, frames);
    const int64_t count = size_of(marks) / frames;
    for (int64_t s = 0; s < count; s++) {
        char number[DSI_NUMBER_SIZE];
        dsi_format_integer(s + 1, number);
        const char *name = label_at(dsi_mat_find(j->root, "CondNames"), s);
        DSI_TRY(read_stimulus(marks->values + (upright ? s : s * frames), upright ? count : 1,
                              name ? name : number, recording));
    }
    return DOSI_OK;
}

static dosi_status read_recording(job *j, double length_unit, dosi_recording **recording)
{
    DSI_TRY(read_channels(j));
    DSI_TRY(dosi_probe_create(3, &j->probe));
    DSI_TRY(add_optodes(j, DOSI_SOURCE));
    DSI_TRY(add_optodes(j, DOSI_DETECTOR));
    DSI_TRY(add_landmarks(j));
    DSI_TRY(read_light(j, recording));
    DSI_TRY(apply_unit(j, (*recording)->probe, length_unit));
    drop_inactive(j, *recording);
    DSI_TRY(dsi_recording_finish(*recording));
    dsi_recording_notice_ratios(*recording);
    return read_stimuli(j, *recording);
}

dosi_status dsi_parse_nirs(dsi_pool *pool, const char *file, const dsi_mat_value *variables,
                           double length_unit, dosi_recording **recording)
{
    const dsi_mat_value *layout = dsi_mat_find(variables, "SD");
    const dsi_mat_value *digitised = dsi_mat_find(variables, "SD3D");
    job j = {.pool = pool,
             .file = file,
             .root = variables,
             .layout = layout,
             .places = numbers(digitised, "SrcPos") ? digitised : layout};
    const dosi_status status = read_recording(&j, length_unit, recording);
    dosi_probe_free(j.probe);
    dosi_data_free(j.channels);
    return status;
}
