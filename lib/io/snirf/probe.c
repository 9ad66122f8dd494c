/* The units, the optodes and the landmarks of a SNIRF file. */
#include "io/snirf/snirf.h"

#include "core/handle.h"
#include "core/log.h"
#include "measure/probe.h"
#include "tissue/names.h"

#include <math.h>

dosi_status dsi_snirf_unit(dsi_snirf *in, const char *tag, dsi_quantity quantity, const char *usual,
                           double *factor)
{
    char text[DSI_STORE_TEXT_SIZE];
    DSI_TRY(dsi_store_get_text(in->store, DSI_IN(DSI_IN(in->nirs, "metaDataTags"), tag), 0, text));
    const bool stated = !dsi_name_in(text, "|-|unknown|none|n/a");
    /* Seconds are the standard's own default. */
    if (!stated && quantity != DSI_TIME)
        dsi_log(DOSI_LOG_WARNING, "%s has no %s, so %s is assumed", in->file, tag, usual);
    dsi_unit unit;
    if (!dsi_parse_unit(dsi_span_of(stated ? text : usual), quantity, &unit))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is '%s', not %s", tag, DSI_SHOW(dsi_span_of(text)),
                        dsi_unit_examples(quantity));
    *factor = unit.factor;
    return DOSI_OK;
}

/* MATLAB's order of axes has led some writers to store optodes as columns. */
static bool is_transposed(const dsi_array *positions, int dimension)
{
    return positions->rows == dimension &&
           (positions->columns > 3 || positions->columns < dimension);
}

static double coordinate(const dsi_array *positions, int dimension, int64_t optode, int axis)
{
    if (is_transposed(positions, dimension))
        return positions->values[axis * positions->columns + optode];
    return axis < positions->columns ? positions->values[optode * positions->columns + axis] : 0;
}

/* Writers with no positions to give fill the array with zeros or NaN. */
static bool are_usable(const dsi_array positions[2])
{
    for (int kind = 0; kind < 2 && positions[0].count > 0 && positions[1].count > 0; kind++)
        for (int64_t i = 0; i < positions[kind].count; i++)
            if (fabs(positions[kind].values[i]) > 0)
                return true;
    return false;
}

static dosi_status get_positions(dsi_snirf *in, const char *sources, const char *detectors,
                                 dsi_array positions[2])
{
    const char *group = DSI_IN(in->nirs, "probe");
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(group, sources), &positions[DOSI_SOURCE]));
    return dsi_store_get(in->store, &in->pool, DSI_IN(group, detectors), &positions[DOSI_DETECTOR]);
}

/* An optode with no position is left out: only a channel that uses it is at fault. */
static dosi_status add_optodes(dosi_probe *probe, int32_t kind, const dsi_array *positions,
                               double unit)
{
    const bool transposed = is_transposed(positions, probe->dimension);
    if (!transposed && (positions->columns < 2 || positions->columns > 4))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "the %s positions have %d coordinates",
                        dsi_optode_word(kind), (int)positions->columns);
    for (int64_t i = 0; i < (transposed ? positions->columns : positions->rows); i++) {
        const int32_t id = (int32_t)i + 1;
        double point[3] = {0};
        for (int axis = 0; axis < probe->dimension; axis++)
            point[axis] = unit * coordinate(positions, probe->dimension, i, axis);
        if (!isnan(point[0] + point[1] + point[2]))
            DSI_TRY(dosi_probe_add_optodes(probe, kind, 1, point, &id, NULL));
    }
    return DOSI_OK;
}

/* Points with no label, such as those of a head's shape, are not landmarks. */
static dosi_status add_landmarks(dsi_snirf *in, double unit, dosi_probe *probe)
{
    const char *labels = DSI_IN(in->nirs, "probe/landmarkLabels");
    const int64_t label_count = dsi_store_text_count(in->store, labels);
    dsi_array points;
    DSI_TRY(dsi_store_get(in->store, &in->pool, DSI_IN(in->nirs, "probe/landmarkPos3D"), &points));
    const bool transposed = points.rows != label_count && points.columns == label_count &&
                            (points.rows == 3 || points.rows == 4);
    const int64_t count = transposed ? points.columns : points.rows;
    const int64_t width = transposed ? points.rows : points.columns;
    const int64_t step = transposed ? count : 1;
    for (int64_t i = 0; width >= 3 && i < count; i++) {
        const double *row = points.values + (transposed ? i : i * width);
        const double point[3] = {unit * row[0], unit * row[step], unit * row[2 * step]};
        const double label = width > 3 ? row[3 * step] : (double)(i + 1);
        char name[DSI_STORE_TEXT_SIZE] = "";
        if (label >= 1 && label <= (double)label_count)
            DSI_TRY(dsi_store_get_text(in->store, labels, (int64_t)label - 1, name));
        if (name[0] && isfinite(point[0] + point[1] + point[2]))
            DSI_TRY(dosi_probe_set_landmark(probe, name, point, 3));
    }
    return DOSI_OK;
}

/* Most images need no landmarks, so faulty ones do not cost the recording. */
static dosi_status read_landmarks(dsi_snirf *in, double unit, dosi_probe *probe)
{
    const dosi_status status = add_landmarks(in, unit, probe);
    if (status == DOSI_OK || status == DOSI_ERROR_MEMORY)
        return status;
    dsi_log(DOSI_LOG_WARNING, "%s: not all landmarks are read: %s", in->file, dosi_last_error());
    return DOSI_OK;
}

static dosi_status read_probe(dsi_snirf *in, dosi_probe **probe)
{
    dsi_array positions[2];
    int dimension = 3;
    DSI_TRY(get_positions(in, "sourcePos3D", "detectorPos3D", positions));
    if (!are_usable(positions)) /* from drafts of the standard */
        DSI_TRY(get_positions(in, "sourcePos", "detectorPos", positions));
    if (!are_usable(positions)) {
        dimension = 2;
        DSI_TRY(get_positions(in, "sourcePos2D", "detectorPos2D", positions));
    }
    if (!are_usable(positions))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "the probe has no positions of sources and detectors");
    DSI_TRY(dsi_snirf_unit(in, "LengthUnit", DSI_LENGTH, "mm", &in->length_unit));
    const double unit = in->length_unit;
    DSI_TRY(dosi_probe_create(dimension, probe));
    for (int kind = 0; kind < 2; kind++)
        DSI_TRY(add_optodes(*probe, kind, &positions[kind], unit));
    return dimension == 3 ? read_landmarks(in, unit, *probe) : DOSI_OK;
}

dosi_status dsi_snirf_read_probe(dsi_snirf *in)
{
    const dosi_status status = read_probe(in, &in->probe);
    DSI_DROP_ON_FAILURE(status, dosi_probe_free, &in->probe);
    return status;
}
