/* The sparse lists of matrix.h. */
#include "core/matrix.h"

#include "core/threads.h"
#include "core/wide.h"

#include <string.h>

enum {
    NARROW = 8,   /* blocks under this width gain nothing from vectors */
    STRETCH = 32, /* values that registers hold */
    PRODUCTS_WORTH_A_THREAD = 400000
};

void dsi_sparse_begin(dsi_pool *pool, dsi_sparse *sparse)
{
    int64_t *starts = dsi_pool_grow(pool, sparse->starts, sparse->count + 2, sizeof *starts);
    if (!starts)
        return;
    starts[0] = 0;
    starts[sparse->count + 1] = starts[sparse->count];
    sparse->starts = starts;
    sparse->count++;
}

void dsi_sparse_reserve(dsi_pool *pool, dsi_sparse *sparse, int64_t count, int64_t entries)
{
    *sparse = (dsi_sparse){0, DSI_NEW(pool, int64_t, count + 1), DSI_NEW(pool, int32_t, entries),
                           DSI_NEW(pool, double, entries)};
}

void dsi_sparse_put(dsi_pool *pool, dsi_sparse *sparse, int64_t place, double value)
{
    if (pool->failed)
        return;
    const int64_t at = sparse->starts[sparse->count];
    sparse->places = dsi_pool_grow(pool, sparse->places, at + 1, sizeof *sparse->places);
    sparse->values = dsi_pool_grow(pool, sparse->values, at + 1, sizeof *sparse->values);
    if (pool->failed)
        return;
    sparse->places[at] = (int32_t)place;
    sparse->values[at] = value;
    sparse->starts[sparse->count]++;
}

dosi_status dsi_sparse_transpose(dsi_pool *pool, const dsi_sparse *sparse, int64_t count,
                                 const int64_t *chosen, int64_t length, dsi_sparse *turned)
{
    int64_t entries = 0;
    for (int64_t k = 0; k < count; k++) {
        const int64_t *range = sparse->starts + (chosen ? chosen[k] : k);
        entries += range[1] - range[0];
    }
    dsi_sparse_reserve(pool, turned, length + 1, entries);
    DSI_TRY(dsi_pool_check(pool));
    turned->count = length;
    for (int64_t k = 0; k < count; k++) {
        const int64_t *range = sparse->starts + (chosen ? chosen[k] : k);
        for (int64_t at = range[0]; at < range[1]; at++)
            turned->starts[sparse->places[at] + 2]++;
    }
    for (int64_t i = 0; i < length; i++)
        turned->starts[i + 2] += turned->starts[i + 1];
    for (int64_t k = 0; k < count; k++) {
        const int64_t *range = sparse->starts + (chosen ? chosen[k] : k);
        for (int64_t at = range[0]; at < range[1]; at++) {
            const int64_t to = turned->starts[sparse->places[at] + 1]++;
            turned->places[to] = (int32_t)k;
            turned->values[to] = sparse->values[at];
        }
    }
    return DOSI_OK;
}

/* Sums stay in registers, a stretch at a time. */
DSI_WIDEST static void gather_one(const dsi_sparse *s, int64_t i, int64_t width, const double *from,
                                  double *to)
{
    const int64_t whole = width / STRETCH * STRETCH;
    for (int64_t first = 0; first < whole; first += STRETCH) {
        double sums[STRETCH] = {0};
        for (int64_t at = s->starts[i]; at < s->starts[i + 1]; at++) {
            const double *row = from + s->places[at] * width + first, value = s->values[at];
#pragma GCC unroll 32
            for (int k = 0; k < STRETCH; k++)
                sums[k] += value * row[k];
        }
        memcpy(to + first, sums, sizeof sums);
    }
    if (whole == width)
        return;
    memset(to + whole, 0, (size_t)(width - whole) * sizeof *to);
    for (int64_t at = s->starts[i]; at < s->starts[i + 1]; at++) {
        const double *row = from + s->places[at] * width, value = s->values[at];
#pragma omp simd
        for (int64_t k = whole; k < width; k++)
            to[k] += value * row[k];
    }
}

static void gather_narrow(const dsi_sparse *s, int64_t i, int64_t width, const double *from,
                          double *to)
{
    for (int64_t k = 0; k < width; k++) {
        double sum = 0;
        for (int64_t at = s->starts[i]; at < s->starts[i + 1]; at++)
            sum += s->values[at] * from[s->places[at] * width + k];
        to[k] = sum;
    }
}

typedef struct {
    const dsi_sparse *sparse;
    int64_t width, shares;
    const double *from;
    double *to;
} gathering;

static dosi_status gather_share(void *context, int64_t share, int worker)
{
    (void)worker;
    const gathering *g = context;
    const int64_t count = g->sparse->count, end = (share + 1) * count / g->shares;
    for (int64_t i = share * count / g->shares; i < end; i++)
        (g->width < NARROW ? gather_narrow : gather_one)(g->sparse, i, g->width, g->from,
                                                         g->to + i * g->width);
    return DOSI_OK;
}

void dsi_sparse_gather(int threads, const dsi_sparse *sparse, int64_t width, const double *from,
                       double *to)
{
    gathering g = {sparse, width, 1, from, NULL};
    g.to = to;
    if (threads > 1 && sparse->count > 0 &&
        sparse->starts[sparse->count] * width > 2 * PRODUCTS_WORTH_A_THREAD) {
        const int64_t worth = sparse->starts[sparse->count] * width / PRODUCTS_WORTH_A_THREAD;
        g.shares = worth < threads ? worth : threads;
        dsi_parallel_for((int)g.shares, g.shares, gather_share, &g);
    } else {
        gather_share(&g, 0, 0);
    }
}

DSI_WIDEST static void scatter_stretch(const dsi_sparse *s, int64_t width, const double *from,
                                       double *to)
{
    for (int64_t i = 0; i < s->count; i++) {
        const double *restrict own = from + i * width;
        for (int64_t at = s->starts[i]; at < s->starts[i + 1]; at++) {
            double *row = to + s->places[at] * width;
            const double value = s->values[at];
#pragma omp simd
            for (int k = 0; k < STRETCH; k++)
                row[k] += value * own[k];
        }
    }
}

DSI_WIDE static void scatter_rest(const dsi_sparse *s, int64_t first, int64_t width,
                                  const double *from, double *to)
{
    for (int64_t i = 0; i < s->count; i++)
        for (int64_t at = s->starts[i]; at < s->starts[i + 1]; at++) {
            double *row = to + s->places[at] * width;
            const double value = s->values[at];
            for (int64_t k = first; k < width; k++)
                row[k] += value * from[i * width + k];
        }
}

void dsi_sparse_scatter(const dsi_sparse *sparse, int64_t width, const double *from, double *to)
{
    const int64_t whole = width / STRETCH * STRETCH;
    for (int64_t first = 0; first < whole; first += STRETCH)
        scatter_stretch(sparse, width, from + first, to + first);
    if (whole < width)
        scatter_rest(sparse, whole, width, from, to);
}
