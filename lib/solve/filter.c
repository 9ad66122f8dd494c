/* Making a filter. */
#include "solve/filter_state.h"

#include "core/dense.h"
#include "core/threads.h"

#include <math.h>
#include <string.h>

enum {
    LEAST_RUN = 8,
    ROWS_WORTH_A_THREAD = 500,
    SHARES = 8
};

/* to += scale times one vector of a list. Dense columns come last, and make a run at its end. */
static inline void add_vector(double scale, const dsi_sparse *list, int64_t i, double *to)
{
    const int64_t last = list->starts[i + 1] - 1;
    int64_t at = list->starts[i];
    for (;
         at <= last && (last - at < LEAST_RUN || list->places[last] - list->places[at] > last - at);
         at++)
        to[list->places[at]] += scale * list->values[at];
    if (at <= last)
        dsi_axpy(scale, list->values + at, to + list->places[at], last + 1 - at);
}

double dsi_filter_cross(const dsi_filter *filter, const dsi_sparse *columns, int64_t column,
                        double *sums, double *crossed)
{
    double square = 0;
    for (int64_t at = columns->starts[column]; at < columns->starts[column + 1]; at++) {
        const int64_t row = columns->places[at];
        const double value = filter->scales[row] * columns->values[at];
        square += value * value;
        sums[filter->owners[row]] += filter->along[row] * value;
        add_vector(value, &filter->by_row, row, crossed);
    }
    for (int64_t at = columns->starts[column]; at < columns->starts[column + 1]; at++) {
        const int64_t pair = filter->owners[columns->places[at]];
        if (sums[pair] == 0)
            continue;
        square -= filter->twice[pair] * sums[pair] * sums[pair];
        add_vector(-filter->twice[pair] * sums[pair], &filter->by_pair, pair, crossed);
        sums[pair] = 0;
    }
    return square;
}

typedef struct {
    dsi_pool pool;
    const dsi_covariance *covariance;
    dsi_filter *filter;
    int64_t *pairs, *others; /* their numbers among the columns */
    double *sums;            /* [threads][pair_count] */
} builder;

/* A column that the noise drowns is left out. */
static void sort_column(builder *b, int64_t j)
{
    dsi_filter *f = b->filter;
    const dsi_sparse *from = b->covariance->columns;
    const double variance = b->covariance->variances[j];
    double square = 0;
    for (int64_t at = from->starts[j]; variance > 0 && at < from->starts[j + 1]; at++)
        square += variance * pow(f->scales[from->places[at]] * from->values[at], 2);
    f->places[j] = -1;
    if (!(square > 1e-6))
        return;
    if (j >= b->covariance->disjoint) {
        f->places[j] = (int32_t)f->count;
        f->deviations[f->count] = sqrt(variance);
        b->others[f->count++] = j;
        return;
    }
    const double length = 1 - 1 / sqrt(1 + square), factor = sqrt(variance * length / square);
    for (int64_t at = from->starts[j]; at < from->starts[j + 1]; at++) {
        f->owners[from->places[at]] = (int32_t)f->pair_count;
        f->along[from->places[at]] = factor * f->scales[from->places[at]] * from->values[at];
    }
    f->log_determinant += log1p(square);
    f->twice[f->pair_count] = 2 - length;
    b->pairs[f->pair_count++] = j;
}

static dosi_status list_by_row(builder *b)
{
    dsi_filter *f = b->filter;
    dsi_sparse *list = &f->by_row;
    DSI_TRY(
        dsi_sparse_transpose(&f->pool, b->covariance->columns, f->count, b->others, f->rows, list));
    for (int64_t row = 0; row < f->rows; row++)
        for (int64_t at = list->starts[row]; at < list->starts[row + 1]; at++)
            list->values[at] *= f->scales[row] * f->deviations[list->places[at]];
    return DOSI_OK;
}

static dosi_status list_by_pair(builder *b)
{
    dsi_filter *f = b->filter;
    const dsi_sparse *from = b->covariance->columns;
    double *sum = DSI_NEW(&b->pool, double, f->count);
    DSI_TRY(dsi_pool_check(&b->pool));
    dsi_sparse_begin(&f->pool, &f->by_pair);
    for (int64_t pair = 1; pair < f->pair_count; pair++) {
        for (int64_t at = from->starts[b->pairs[pair]]; at < from->starts[b->pairs[pair] + 1]; at++)
            add_vector(f->along[from->places[at]], &f->by_row, from->places[at], sum);
        dsi_sparse_begin(&f->pool, &f->by_pair);
        for (int64_t k = 0; k < f->count; k++)
            if (sum[k] != 0) {
                dsi_sparse_put(&f->pool, &f->by_pair, k, sum[k]);
                sum[k] = 0;
            }
    }
    return dsi_pool_check(&f->pool);
}

/* Some columns of I + M'M. */
static dosi_status form_normal(void *context, int64_t share, int worker)
{
    const builder *b = context;
    const dsi_filter *f = b->filter;
    for (int64_t k = share; k < f->count; k += SHARES) {
        double *column = f->root + k * f->count;
        dsi_filter_cross(f, b->covariance->columns, b->others[k], b->sums + worker * f->pair_count,
                         column);
        for (int64_t i = k; i < f->count; i++)
            column[i] *= f->deviations[k];
        /* Gains of sources and detectors can cancel, and rounding must not make that negative. */
        column[k] = 1 + column[k] * (1 + 1e-13);
    }
    return DOSI_OK;
}

static dosi_status build(builder *b)
{
    const dsi_covariance *c = b->covariance;
    dsi_filter *f = b->filter;
    f->scales = DSI_NEW(&f->pool, double, c->rows);
    f->owners = DSI_NEW(&f->pool, int32_t, c->rows);
    f->along = DSI_NEW(&f->pool, double, c->rows);
    f->twice = DSI_NEW(&f->pool, double, c->disjoint + 1);
    f->places = DSI_NEW(&f->pool, int32_t, c->columns->count);
    f->deviations = DSI_NEW(&f->pool, double, c->columns->count);
    DSI_TRY(dsi_pool_check(&f->pool));
    b->pairs = DSI_NEW(&b->pool, int64_t, c->disjoint + 1);
    b->others = DSI_NEW(&b->pool, int64_t, c->columns->count);
    b->sums = DSI_NEW2(&b->pool, double, f->threads, c->disjoint + 1);
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int64_t row = 0; row < c->rows; row++) {
        f->scales[row] = 1 / sqrt(c->diagonal[row]);
        f->log_determinant += f->scales[row] > 0 ? log(c->diagonal[row]) : 0;
    }
    f->pair_count = 1;
    for (int64_t j = 0; j < c->columns->count; j++)
        sort_column(b, j);
    DSI_TRY(list_by_row(b));
    DSI_TRY(list_by_pair(b));
    const int64_t m = f->count;
    f->root = DSI_NEW2(&f->pool, double, m, m);
    f->raised = DSI_NEW2(&f->pool, double, m, m);
    DSI_TRY(dsi_pool_check(&f->pool));
    DSI_TRY(dsi_parallel_for(f->threads, SHARES, form_normal, b));
    DSI_TRY(dsi_cholesky_factor((int)m, f->root));
    memcpy(f->raised, f->root, (size_t)(m * m) * sizeof *f->root);
    for (int64_t i = 0; i < m; i++) {
        f->log_determinant += 2 * log(f->root[i * m + i]);
        f->raised[i * m + i] += 1;
    }
    return DOSI_OK;
}

dosi_status dsi_filter_create(const dsi_covariance *covariance, dsi_filter **filter)
{
    dsi_filter *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->rows = covariance->rows;
    made->threads =
        covariance->rows < ROWS_WORTH_A_THREAD || covariance->threads < 1 ? 1 : covariance->threads;
    builder b = {.covariance = covariance, .filter = made};
    const dosi_status status = build(&b);
    dsi_pool_free(&b.pool);
    if (status == DOSI_OK)
        *filter = made;
    else
        dsi_filter_free(made);
    return status;
}

dsi_filter *dsi_filter_retain(const dsi_filter *filter)
{
    return dsi_retain(filter, &filter->refs);
}

void dsi_filter_free(dsi_filter *filter)
{
    if (filter && dsi_release(&filter->refs))
        dsi_pool_free(&filter->pool);
}

double dsi_filter_log_determinant(const dsi_filter *filter)
{
    return filter->log_determinant;
}
