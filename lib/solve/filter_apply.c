/* The filter on blocks. Threads take a slice of the width each. */
#include "solve/filter_state.h"

#include "core/threads.h"
#include "core/wide.h"

#include <string.h>

enum {
    SLICE = 64, /* which registers hold; a narrower one is padded, unless it is a lone vector */
    LINE = 8,   /* values in a cache line */
    ROWS_AHEAD = 8
};

#define SPECIALISED static inline __attribute__((always_inline))
#ifdef __clang__
#define EACH _Pragma("omp simd")
#else
#define EACH _Pragma("GCC unroll 64")
#endif

typedef struct {
    const dsi_filter *filter;
    bool turned;
    int64_t first, size, width; /* of the slice in the block, and of that */
    const double *block;
    double *amounts, *sums; /* [count] and [pair_count], by the padded size */
} slice;

SPECIALISED void add_scaled(int lanes, double scale, const double *restrict from,
                            double *restrict to)
{
    EACH for (int i = 0; i < lanes; i++) to[i] += scale * from[i];
}

/* The same where `to` is in memory. GCC would not make vectors of that loop once it is unrolled. */
SPECIALISED void store_scaled(int lanes, double scale, const double *restrict from,
                              double *restrict to)
{
#pragma omp simd
    for (int i = 0; i < lanes; i++)
        to[i] += scale * from[i];
}

/* amounts += scale times a vector of the list times `values`. */
SPECIALISED void spread(int lanes, const slice *s, const dsi_sparse *list, int64_t i, double scale,
                        const double *values)
{
    for (int64_t at = list->starts[i]; at < list->starts[i + 1]; at++)
        store_scaled(lanes, scale * list->values[at], values,
                     s->amounts + (int64_t)list->places[at] * lanes);
}

/* values -= scale times a vector of the list times the amounts. */
SPECIALISED void take(int lanes, const slice *s, const dsi_sparse *list, int64_t i, double scale,
                      double *values)
{
    for (int64_t at = list->starts[i]; at < list->starts[i + 1]; at++)
        add_scaled(lanes, -scale * list->values[at], s->amounts + (int64_t)list->places[at] * lanes,
                   values);
}

/* A row of the slice, padded in `room` if need be. The processor would not foresee the next. */
SPECIALISED const double *fetch_row(int lanes, const slice *s, int64_t row, double *room)
{
    const double *values = s->block + row * s->width + s->first;
    for (int i = 0; lanes > 1 && row + ROWS_AHEAD < s->filter->rows && i <= lanes; i += LINE)
        __builtin_prefetch(values + ROWS_AHEAD * s->width + i);
    return s->size == lanes ? values : memcpy(room, values, (size_t)s->size * sizeof *room);
}

/* W = W1 (I - N core N' W1 W1) S, where the core lies between M and M' in W2. */
SPECIALISED void first_pass(int lanes, const slice *s)
{
    const dsi_filter *f = s->filter;
    double room[SLICE] = {0};
    memset(s->amounts, 0, (size_t)((f->count + f->pair_count) * lanes) * sizeof *s->amounts);
    for (int64_t row = 0; row < f->rows; row++) {
        const double *values = fetch_row(lanes, s, row, room),
                     scale = s->turned ? 1 : f->scales[row];
        store_scaled(lanes, scale * f->along[row], values,
                     s->sums + (int64_t)f->owners[row] * lanes);
        spread(lanes, s, &f->by_row, row, scale, values);
    }
    for (int64_t p = 0; p < f->pair_count; p++)
        spread(lanes, s, &f->by_pair, p, s->turned ? -1 : -f->twice[p], s->sums + p * lanes);
    const dsi_dense amounts =
        dsi_dense_part(dsi_dense_doubles(s->amounts, lanes, f->count), 0, 0, s->size, f->count);
    for (int k = 0; f->count > 0 && k < 2; k++)
        dsi_dense_divide(
            amounts, dsi_dense_doubles(k == s->turned ? f->root : f->raised, f->count, f->count),
            k == 0);
    for (int64_t p = 0; p < f->pair_count; p++) {
        double sums[SLICE];
        memcpy(sums, s->sums + p * lanes, (size_t)lanes * sizeof *sums);
        take(lanes, s, &f->by_pair, p, s->turned ? f->twice[p] : 1, sums);
        memcpy(s->sums + p * lanes, sums, (size_t)lanes * sizeof *sums);
    }
}

SPECIALISED void second_pass(int lanes, const slice *s, int64_t first, int64_t count, double *to)
{
    const dsi_filter *f = s->filter;
    double room[SLICE] = {0};
    for (int64_t row = first; row < first + count; row++, to += s->width) {
        const double *values = fetch_row(lanes, s, row, room),
                     *sums = s->sums + (int64_t)f->owners[row] * lanes;
        const double scale = f->scales[row], after = s->turned ? scale : 1,
                     along = after * f->along[row];
        double result[SLICE];
        EACH for (int i = 0; i < lanes; i++) result[i] = scale * values[i] - along * sums[i];
        take(lanes, s, &f->by_row, row, after, result);
        if (s->size == lanes)
            memcpy(to + s->first, result, (size_t)lanes * sizeof *to);
        else
            memcpy(to + s->first, result, (size_t)s->size * sizeof *to);
    }
}

DSI_WIDEST static void sum_rows(const slice *s)
{
    if (s->width == 1)
        first_pass(1, s);
    else
        first_pass(SLICE, s);
}

DSI_WIDEST static void give_rows(const slice *s, int64_t first, int64_t count, double *rows)
{
    if (s->width == 1)
        second_pass(1, s, first, count, rows);
    else
        second_pass(SLICE, s, first, count, rows);
}

static int64_t room_size(const dsi_filtering *work)
{
    return (work->filter->count + work->filter->pair_count) * (work->width == 1 ? 1 : SLICE);
}

static slice slice_at(const dsi_filtering *work, int64_t index, int64_t room)
{
    const int64_t first = index * SLICE, rest = work->width - first;
    double *amounts = work->rooms + room * room_size(work);
    return (slice){work->filter, work->turned,
                   first,        rest < SLICE ? rest : SLICE,
                   work->width,  work->block,
                   amounts,      amounts + work->filter->count * (work->width == 1 ? 1 : SLICE)};
}

static dosi_status run_slice(void *context, int64_t index, int worker)
{
    const dsi_filtering *work = context;
    const slice s = slice_at(work, index, work->product ? worker : index);
    sum_rows(&s);
    if (work->product)
        give_rows(&s, 0, work->filter->rows, work->product);
    return DOSI_OK;
}

dosi_status dsi_filtering_run(dsi_pool *pool, dsi_filtering *work)
{
    const int64_t slices = (work->width + SLICE - 1) / SLICE;
    const int threads = slices > 1 ? work->filter->threads : 1;
    work->rooms = DSI_NEW2(pool, double, work->product ? threads : slices, room_size(work));
    DSI_TRY(dsi_pool_check(pool));
    return dsi_parallel_for(threads, slices, run_slice, work);
}

void dsi_filtering_rows(const dsi_filtering *work, int64_t first, int64_t count, double *rows)
{
    for (int64_t index = 0; index * SLICE < work->width; index++) {
        const slice s = slice_at(work, index, index);
        give_rows(&s, first, count, rows);
    }
}

dosi_status dsi_filter_multiply(const dsi_filter *filter, bool turned, int64_t width,
                                const double *block, double *product)
{
    dsi_pool pool = {0};
    dsi_filtering work = {filter, turned, width, .block = block};
    work.product = product;
    const dosi_status status = dsi_filtering_run(&pool, &work);
    dsi_pool_free(&pool);
    return status;
}

dosi_status dsi_filter_apply(const dsi_filter *filter, bool turned, int64_t width, double *block)
{
    return dsi_filter_multiply(filter, turned, width, block, block);
}
