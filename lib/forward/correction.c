#include "forward/correction.h"

#include "core/denormal.h"
#include "core/threads.h"
#include "core/wide.h"

#include <math.h>
#include <string.h>

enum {
    SHARES = 8,  /* of the vertices, summed in order so that threads change nothing */
    CHUNK = 256, /* vertices whose residuals are held at once */
    LANES = 16   /* parts summed at once; rows of single fields are padded to this */
};

typedef struct {
    const dsi_equation *equation;
    const int32_t *places;
    const double *entries;
    const dsi_load *loads;
    dsi_dense fields;           /* an optode a row, and a vertex a column */
    int64_t inner, first_outer; /* the count of the one kind, and the first row of the other */
    int64_t width;              /* parts of the inner optodes, padded */
    float *tables;              /* [SHARES][outer][inner][parts] the corrections, as stored */
    int64_t table_size;
} correction;

dosi_status dsi_correction_prepare(dsi_pool *pool, const dsi_equation *equation, int32_t **places)
{
    const dsi_graph *graph = &equation->fields->model->graph;
    *places = DSI_NEW(pool, int32_t, 2 * graph->edge_count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t k = 0; k < graph->edge_count; k++)
        for (int end = 0; end < 2; end++) {
            int64_t at = graph->neighbour_start[graph->ends[k][end]];
            while (graph->neighbours[at] != graph->ends[k][!end])
                at++;
            (*places)[at] = equation->shape->places[k];
        }
    return DOSI_OK;
}

/* Sets `product` [width] to a row of the real matrix `entries` times the inner fields. */
DSI_WIDE static void multiply_row(const correction *work, const double *entries, int64_t vertex,
                                  double *product)
{
    const dsi_graph *graph = &work->equation->fields->model->graph;
    const int64_t stride = work->fields.stride * work->fields.kind.parts;
    const double diagonal = entries[work->equation->shape->places[graph->edge_count + vertex]];
    for (int64_t first = 0; first < work->width; first += LANES) {
        const float *fields = (const float *)work->fields.values + first;
        double sums[LANES];
        for (int c = 0; c < LANES; c++)
            sums[c] = diagonal * fields[vertex * stride + c];
        for (int64_t i = graph->neighbour_start[vertex]; i < graph->neighbour_start[vertex + 1];
             i++) {
            const double entry = entries[work->places[i]];
            const float *other = fields + graph->neighbours[i] * stride;
#pragma GCC unroll 16
            for (int c = 0; c < LANES; c++)
                sums[c] += entry * other[c];
        }
        memcpy(product + first, sums, sizeof sums);
    }
}

/* Sets `rows` [count][width] to A u - q. They need one more, as scratch. */
static void find_excess(const correction *work, int64_t first, int64_t count, double *rows)
{
    const double *imaginary =
        work->equation->mass ? work->entries + work->equation->entry_count : NULL;
    double *turned = rows + count * work->width;
    for (int64_t v = 0; v < count; v++) {
        double *row = rows + v * work->width;
        multiply_row(work, work->entries, first + v, row);
        if (imaginary)
            multiply_row(work, imaginary, first + v, turned);
        for (int64_t c = 0; imaginary && c < work->width; c += 2) {
            row[c] -= turned[c + 1];
            row[c + 1] += turned[c];
        }
    }
    for (int64_t c = 0; c < work->inner; c++)
        for (int64_t i = 0; i < work->loads[c].count; i++) {
            const int64_t v = work->loads[c].vertices[i] - first;
            if (v >= 0 && v < count)
                rows[v * work->width + c * work->fields.kind.parts] -=
                    work->equation->fields->rounded.scale * work->loads[c].values[i];
        }
}

static dosi_status sum_share(void *context, int64_t share, int worker)
{
    (void)worker;
    const correction *work = context;
    const dsi_numbers kind = work->fields.kind;
    dsi_pool pool = {0};
    double *rows = DSI_NEW2(&pool, double, CHUNK + 1, work->width);
    float *rounded = DSI_NEW2(&pool, float, CHUNK, work->width);
    const dosi_status status = dsi_pool_check(&pool);
    const int64_t vertices = work->fields.columns, end = (share + 1) * vertices / SHARES;
    const int outer = (int)(work->fields.rows - work->first_outer), inner = (int)work->inner;
    const dsi_dense table = {kind, (char *)(work->tables + share * work->table_size), inner, outer,
                             inner};
    const unsigned state = dsi_denormals_flush(true);
    for (int64_t v = share * vertices / SHARES; status == DOSI_OK && v < end; v += CHUNK) {
        const int count = end - v < CHUNK ? (int)(end - v) : CHUNK;
        find_excess(work, v, count, rows);
#pragma omp simd
        for (int64_t i = 0; i < count * work->width; i++)
            rounded[i] = (float)rows[i];
        dsi_dense_multiply(
            table, 1, -1,
            (dsi_dense){kind, (char *)rounded, inner, count, work->width / kind.parts},
            dsi_dense_part(work->fields, work->first_outer, v, outer, count), DSI_TURN_RIGHT);
    }
    dsi_denormals_restore(state);
    dsi_pool_free(&pool);
    return status;
}

static double apply(const correction *work, double *pairs)
{
    const dsi_fields *fields = work->equation->fields;
    const dsi_layout *layout = &fields->model->layout;
    const int parts = fields->model->parts;
    double largest = 0;
    for (int64_t k = 0; k < layout->pair_count; k++) {
        const int32_t *columns = layout->pairs[k];
        const int64_t outer = columns[!layout->inner_kind] - work->first_outer;
        const float *sums =
            work->tables + (outer * work->inner + columns[layout->inner_kind]) * parts;
        double change[2] = {0}, value[2] = {0};
        for (int p = 0; p < parts; p++) {
            for (int share = 0; share < SHARES; share++)
                change[p] += sums[share * work->table_size + p];
            change[p] /= fields->rounded.scale * fields->rounded.scale;
            value[p] = pairs[k * parts + p] += change[p];
        }
        const double relative = hypot(change[0], change[1]) / hypot(value[0], value[1]);
        largest = isnan(relative) ? INFINITY : fmax(largest, relative);
    }
    return largest;
}

dosi_status dsi_correct(const dsi_equation *equation, const int32_t *places, const double *entries,
                        int64_t anchor, int threads, double *largest)
{
    const dsi_fields *fields = equation->fields;
    const dsi_layout *layout = &fields->model->layout;
    const int parts = fields->model->parts;
    correction work = {equation,
                       places,
                       entries,
                       dsi_loads_at(&fields->loads, fields->mix.wavelengths[anchor]),
                       dsi_fields_block(fields, anchor),
                       layout->inner_count,
                       .first_outer = layout->inner_count,
                       .width = (layout->inner_count * parts + LANES - 1) / LANES * LANES};
    for (int64_t k = 0; k < layout->pair_count; k++)
        if (layout->pairs[k][!layout->inner_kind] < work.first_outer)
            work.first_outer = 0;
    work.table_size = (layout->column_count - work.first_outer) * work.inner * parts;
    dsi_pool pool = {0};
    work.tables = DSI_NEW2(&pool, float, SHARES, work.table_size);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = dsi_parallel_for(threads, SHARES, sum_share, &work);
    if (status == DOSI_OK)
        *largest = apply(&work, dsi_fields_pairs(fields, anchor));
    dsi_pool_free(&pool);
    return status;
}
