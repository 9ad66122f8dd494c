#include "measure/probe.h"

#include "core/check.h"

#include <math.h>

static bool is_kind(int32_t kind)
{
    return kind == DOSI_SOURCE || kind == DOSI_DETECTOR;
}

static dosi_status check_kind(int32_t kind)
{
    return dsi_check_range("the optode kind", kind, DOSI_SOURCE, DOSI_DETECTOR);
}

const char *dsi_optode_word(int32_t kind)
{
    return kind == DOSI_SOURCE ? "source" : "detector";
}

double dsi_optode_distance(const dsi_optode *a, const dsi_optode *b)
{
    const double *p = a->position, *q = b->position;
    return hypot(hypot(p[0] - q[0], p[1] - q[1]), p[2] - q[2]);
}

int32_t dsi_probe_find(const dosi_probe *probe, int32_t kind, int32_t id)
{
    return dsi_index_find(&probe->ids[kind], (dsi_key){.first = id});
}

dosi_status dosi_probe_create(int32_t dimension, dosi_probe **probe)
{
    DSI_NEED_OUT(probe);
    DSI_TRY(dsi_check_range("dimension", dimension, 2, 3));
    *probe = dsi_object_alloc(sizeof **probe);
    if (!*probe)
        return DOSI_ERROR_MEMORY;
    (*probe)->dimension = dimension;
    return DOSI_OK;
}

dosi_status dosi_probe_create_ring(int64_t count, double radius, dosi_probe **probe)
{
    DSI_NEED_OUT(probe);
    DSI_TRY(dsi_check_range("count", count, 1, INT32_MAX));
    DSI_TRY(dsi_check_positive("radius", radius));
    dosi_probe *ring;
    dosi_status status = dosi_probe_create(2, &ring);
    for (int64_t i = 0; i < count && status == DOSI_OK; i++) {
        const double angle = 2 * M_PI * i / count;
        const double position[2] = {radius * cos(angle), radius * sin(angle)};
        for (int kind = 0; kind < 2 && status == DOSI_OK; kind++)
            status = dosi_probe_add_optodes(ring, kind, 1, position, NULL, NULL);
    }
    if (status == DOSI_OK)
        *probe = ring;
    else
        dosi_probe_free(ring);
    return status;
}

dosi_status dosi_probe_copy(const dosi_probe *probe, dosi_probe **copy)
{
    DSI_NEED_OUT(copy);
    DSI_NEED(probe);
    dosi_probe *made;
    DSI_TRY(dosi_probe_create(probe->dimension, &made));
    dsi_pool pool = made->pool;
    *made = *probe;
    for (int kind = 0; kind < 2; kind++) {
        made->optodes[kind] =
            DSI_COPY(&pool, dsi_optode, probe->optodes[kind], probe->counts[kind]);
        made->ids[kind] = dsi_index_copy(&pool, &probe->ids[kind]);
    }
    made->links = DSI_COPY(&pool, dsi_link, probe->links, probe->link_count);
    made->landmarks = DSI_COPY(&pool, dsi_landmark, probe->landmarks, probe->landmark_count);
    made->frequencies = dsi_frequencies_copy(&pool, &probe->frequencies);
    made->measured = dsi_index_copy(&pool, &probe->measured);
    made->pool = pool;
    const dosi_status status = dsi_pool_check(&made->pool);
    if (status == DOSI_OK)
        *copy = made;
    else
        dosi_probe_free(made);
    return status;
}

void dosi_probe_free(dosi_probe *probe)
{
    if (probe)
        dsi_pool_free(&probe->pool);
}

/* Gives the new optodes their ids, all or none. */
static dosi_status number_optodes(dosi_probe *probe, int32_t kind, int64_t count,
                                  const int32_t *ids)
{
    const int64_t before = probe->counts[kind];
    int32_t largest = probe->largest_ids[kind];
    if (!ids && largest + count > INT32_MAX)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "no ids are left after %d", (int)largest);
    for (int64_t i = 0; i < count; i++) {
        const int32_t id = ids ? ids[i] : largest + 1;
        if (dsi_index_add(&probe->ids[kind], (dsi_key){.first = id}) >= 0) {
            dsi_index_truncate(&probe->ids[kind], before);
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s %d is given twice", dsi_optode_word(kind),
                            (int)id);
        }
        probe->optodes[kind][before + i] = (dsi_optode){.id = id};
        largest = id > largest ? id : largest;
    }
    probe->largest_ids[kind] = largest;
    return DOSI_OK;
}

static void place(dsi_optode *optodes, int64_t count, int dimension, const double *positions)
{
    for (int64_t i = 0; i < count; i++)
        for (int axis = 0; axis < dimension; axis++)
            optodes[i].position[axis] = positions[i * dimension + axis];
}

dosi_status dosi_probe_add_optodes(dosi_probe *probe, int32_t kind, int64_t count,
                                   const double *positions, const int32_t *ids,
                                   const int32_t *fixed)
{
    DSI_NEED(probe);
    DSI_TRY(check_kind(kind));
    DSI_TRY(dsi_check_range("count", count, 0, INT32_MAX));
    const int64_t before = probe->counts[kind], length = count * probe->dimension;
    DSI_TRY(dsi_check_values("positions", positions, length, length));
    DSI_TRY(dsi_index_reserve(&probe->pool, &probe->ids[kind], before + count));
    dsi_optode *all =
        dsi_pool_grow(&probe->pool, probe->optodes[kind], before + count, sizeof *all);
    DSI_TRY(dsi_pool_check(&probe->pool));
    probe->optodes[kind] = all;
    DSI_TRY(number_optodes(probe, kind, count, ids));
    place(all + before, count, probe->dimension, positions);
    for (int64_t i = 0; fixed && i < count; i++)
        all[before + i].fixed = fixed[i] != 0;
    probe->counts[kind] += count;
    return DOSI_OK;
}

dosi_status dosi_probe_set_width(dosi_probe *probe, double width)
{
    DSI_NEED(probe);
    DSI_TRY(dsi_check_nonnegative("width", width));
    probe->width = width;
    return DOSI_OK;
}

double dosi_probe_width(const dosi_probe *probe)
{
    return probe ? probe->width : NAN;
}

dosi_status dosi_probe_set_frequency(dosi_probe *probe, double frequency)
{
    DSI_NEED(probe);
    DSI_TRY(dsi_check_nonnegative("frequency", frequency));
    probe->frequency = frequency;
    dsi_pool_release(&probe->pool, probe->frequencies.values);
    probe->frequencies = (dsi_frequencies){0};
    dsi_index_release(&probe->pool, &probe->measured);
    return DOSI_OK;
}

dosi_status dosi_probe_set_frequencies(dosi_probe *probe, int64_t count, const double *frequencies)
{
    DSI_NEED(probe);
    DSI_TRY(dsi_check_range("the number of frequencies", count, 1, DSI_MAX_FREQUENCIES));
    dsi_frequencies list = {0};
    dosi_status status = dsi_frequencies_list(&probe->pool, count, frequencies, &list);
    if (status == DOSI_OK)
        status = dosi_probe_set_frequency(probe, list.values[list.count - 1]);
    if (status == DOSI_OK)
        probe->frequencies = list;
    else
        dsi_pool_release(&probe->pool, list.values);
    return status;
}

double dosi_probe_frequency(const dosi_probe *probe)
{
    return probe ? probe->frequency : NAN;
}

int32_t dosi_probe_dimension(const dosi_probe *probe)
{
    return probe ? probe->dimension : -1;
}

int64_t dosi_probe_optode_count(const dosi_probe *probe, int32_t kind)
{
    return probe && is_kind(kind) ? probe->counts[kind] : -1;
}

dosi_status dosi_probe_get_positions(const dosi_probe *probe, int32_t kind, double *positions,
                                     int64_t length)
{
    DSI_NEED(probe);
    DSI_TRY(check_kind(kind));
    const int dimension = probe->dimension;
    DSI_TRY(dsi_check_length("positions", positions, length, probe->counts[kind] * dimension));
    for (int64_t i = 0; i < length; i++)
        positions[i] = probe->optodes[kind][i / dimension].position[i % dimension];
    return DOSI_OK;
}

dosi_status dosi_probe_set_positions(dosi_probe *probe, int32_t kind, const double *positions,
                                     int64_t length)
{
    DSI_NEED(probe);
    DSI_TRY(check_kind(kind));
    const int64_t count = probe->counts[kind];
    DSI_TRY(dsi_check_values("positions", positions, length, count * probe->dimension));
    place(probe->optodes[kind], count, probe->dimension, positions);
    return DOSI_OK;
}

dosi_status dosi_probe_get_ids(const dosi_probe *probe, int32_t kind, int32_t *ids, int64_t length)
{
    DSI_NEED(probe);
    DSI_TRY(check_kind(kind));
    DSI_TRY(dsi_check_length("ids", ids, length, probe->counts[kind]));
    for (int64_t i = 0; i < length; i++)
        ids[i] = probe->optodes[kind][i].id;
    return DOSI_OK;
}

dosi_status dosi_probe_get_fixed(const dosi_probe *probe, int32_t kind, int32_t *fixed,
                                 int64_t length)
{
    DSI_NEED(probe);
    DSI_TRY(check_kind(kind));
    DSI_TRY(dsi_check_length("fixed", fixed, length, probe->counts[kind]));
    for (int64_t i = 0; i < length; i++)
        fixed[i] = probe->optodes[kind][i].fixed;
    return DOSI_OK;
}

dosi_status dosi_probe_set_dimension(dosi_probe *probe, int32_t dimension)
{
    DSI_NEED(probe);
    DSI_TRY(dsi_check_range("dimension", dimension, 2, 3));
    double lowest = INFINITY, highest = -INFINITY;
    for (int kind = 0; kind < 2; kind++)
        for (int64_t i = 0; i < probe->counts[kind]; i++) {
            lowest = fmin(lowest, probe->optodes[kind][i].position[2]);
            highest = fmax(highest, probe->optodes[kind][i].position[2]);
        }
    if (dimension == 2 && highest - lowest > 1e-6)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY, "the optodes are not 2D: their z runs from %g to %g",
                        lowest, highest);
    for (int kind = 0; dimension == 2 && kind < 2; kind++)
        for (int64_t i = 0; i < probe->counts[kind]; i++)
            probe->optodes[kind][i].position[2] = 0;
    probe->dimension = dimension;
    return DOSI_OK;
}
