/* The fields at every wavelength, from those at the anchors.
 *
 * It is their logarithms that mix well, but a field may pass through zero near its source, or be
 * complex. So each is split into an envelope, the root of its energy round a vertex, whose
 * logarithm is mixed, and a rest of at most 1, which is mixed as it is. */
#include "forward/storage.h"

#include "core/denormal.h"
#include "core/threads.h"
#include "core/wide.h"

#include <float.h>
#include <math.h>

enum {
    TASK_VERTICES = 512,
    CHUNK = 8 /* vertices mixed at once */
};

/* Where light has faded out of single precision, the logarithms are not smooth. A mixture may pass
 * the brightest anchor by no more than this power of two. */
static const float MOST_OVERSHOOT = 3;

typedef struct {
    const dsi_fields *fields;
    float *weights; /* [wavelength_count][anchors], negated */
    float *gains;   /* [wavelength_count][stride] */
    float *values;  /* the result */
} interpolation;

/* Rows of `length` values: the logarithms of a chunk, and then its rests. */
typedef struct {
    int64_t length;
    float *anchors, *mixed, *ceiling;
} chunk;

static void split(const dsi_fields *fields, const float *anchor, int64_t vertex, float *logs,
                  float *rests)
{
    const dsi_graph *graph = &fields->model->graph;
    const int64_t stride = fields->rounded.stride, parts = fields->model->parts;
    const float *own = anchor + vertex * stride;
    for (int64_t c = 0; c < stride; c++)
        logs[c] = own[c] * own[c] + FLT_MIN;
    for (int64_t i = graph->neighbour_start[vertex]; i < graph->neighbour_start[vertex + 1]; i++) {
        const float *other = anchor + graph->neighbours[i] * stride;
#pragma omp simd
        for (int64_t c = 0; c < stride; c++)
            logs[c] += other[c] * other[c];
    }
    for (int64_t c = 0; c < fields->model->layout.column_count * parts; c += parts) {
        const float envelope = sqrtf(parts == 1 ? logs[c] : logs[c] + logs[c + 1]);
        logs[c + parts - 1] = logs[c] = log2f(envelope);
        for (int64_t p = c; p < c + parts; p++)
            rests[p] = own[p] / envelope;
    }
}

/* To 3e-6, for a power within the range of a float. Unlike exp2f it can be vectorised. */
static inline float power_of_two(float power)
{
    const int32_t biased = (int32_t)(power + 127.5f);
    const float x = (power - (float)(biased - 127)) * (float)M_LN2;
    const union {
        int32_t bits;
        float value;
    } whole = {(biased > 0 ? biased : 0) << 23};
    return whole.value *
           (1 + x * (1 + x * (0.5f + x * (1 / 6.0f + x * (1 / 24.0f + x * (1 / 120.0f))))));
}

DSI_WIDE static void join(int64_t count, const float *logs, const float *rests,
                          const float *ceiling, const float *gains, float *values)
{
#pragma omp simd
    for (int64_t c = 0; c < count; c++)
        values[c] =
            power_of_two(gains[c] + (logs[c] < ceiling[c] ? logs[c] : ceiling[c])) * rests[c];
}

static void mix_chunk(const interpolation *work, const chunk *room, int64_t first, int64_t count)
{
    const dsi_fields *fields = work->fields;
    const int anchors = (int)fields->mix.count,
              wavelengths = (int)fields->model->layout.wavelength_count;
    const int64_t stride = fields->rounded.stride, length = room->length, half = length / 2;
    for (int64_t a = 0; a < anchors; a++) {
        float *logs = room->anchors + a * length;
        for (int64_t v = 0; v < count; v++)
            split(fields, fields->mix.values[a], first + v, logs + v * stride,
                  logs + half + v * stride);
        for (int64_t i = 0; i < half; i++)
            if (a == 0 || logs[i] + MOST_OVERSHOOT > room->ceiling[i])
                room->ceiling[i] = logs[i] + MOST_OVERSHOOT;
    }
    const dsi_numbers real = {true, 1};
    dsi_dense_multiply((dsi_dense){real, (char *)room->mixed, (int)length, wavelengths, length}, 0,
                       -1, (dsi_dense){real, (char *)room->anchors, (int)length, anchors, length},
                       (dsi_dense){real, (char *)work->weights, anchors, wavelengths, anchors}, 0);
    for (int64_t w = 0; w < wavelengths; w++)
        for (int64_t v = 0; v < count; v++) {
            const float *logs = room->mixed + w * length + v * stride;
            join(stride, logs, logs + half, room->ceiling + v * stride, work->gains + w * stride,
                 work->values + (w * fields->model->graph.vertex_count + first + v) * stride);
        }
}

static dosi_status mix_vertices(void *context, int64_t task, int worker)
{
    (void)worker;
    const interpolation *work = context;
    const dsi_fields *fields = work->fields;
    const int64_t length = 2 * CHUNK * fields->rounded.stride;
    dsi_pool pool = {0};
    const chunk room = {length, DSI_NEW2(&pool, float, fields->mix.count, length),
                        DSI_NEW2(&pool, float, fields->model->layout.wavelength_count, length),
                        DSI_NEW(&pool, float, length / 2)};
    const dosi_status status = dsi_pool_check(&pool);
    const int64_t end =
        (int64_t)fmin((task + 1) * TASK_VERTICES, fields->model->graph.vertex_count);
    const unsigned state = dsi_denormals_flush(true);
    for (int64_t v = task * TASK_VERTICES; status == DOSI_OK && v < end; v += CHUNK)
        mix_chunk(work, &room, v, end - v < CHUNK ? end - v : CHUNK);
    dsi_denormals_restore(state);
    dsi_pool_free(&pool);
    return status;
}

static void round_weights(const interpolation *work)
{
    const dsi_mix *mix = &work->fields->mix;
    const dsi_layout *layout = &work->fields->model->layout;
    const int64_t parts = work->fields->model->parts, stride = work->fields->rounded.stride;
    for (int64_t w = 0; w < layout->wavelength_count; w++) {
        for (int64_t i = w * mix->count; i < (w + 1) * mix->count; i++)
            work->weights[i] = (float)-mix->weights[i];
        for (int64_t c = 0; c < layout->column_count * parts; c++)
            work->gains[w * stride + c] =
                (float)(mix->gains[w * layout->column_count + c / parts] / M_LN2);
    }
}

dosi_status dsi_fields_interpolate(const dsi_fields *fields, int threads, float *values)
{
    const dsi_layout *layout = &fields->model->layout;
    const int64_t count = layout->wavelength_count * fields->mix.count,
                  stride = fields->rounded.stride;
    dsi_pool pool = {0};
    interpolation work = {fields, DSI_NEW(&pool, float, count),
                          DSI_NEW2(&pool, float, layout->wavelength_count, stride), NULL};
    work.values = values;
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK) {
        round_weights(&work);
        status = dsi_parallel_for(
            threads, (fields->model->graph.vertex_count + TASK_VERTICES - 1) / TASK_VERTICES,
            mix_vertices, &work);
    }
    dsi_pool_free(&pool);
    return status;
}
