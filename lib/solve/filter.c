/* With S the diagonal's inverse root, and P and N the disjoint and the other columns times S and
 * their deviations, W = W2 W1 S. Here W1 = (I + P P')^(-1/2), and with M = W1 N and L L' = I + M'M,
 * W2 = I - M inverse(L + I)' inverse(L) M'. */
#include "solve/filter.h"

#include "core/dense.h"

#include <math.h>
#include <string.h>

enum {
    BLOCK = 64
};

struct dsi_filter {
    dsi_pool pool;
    dsi_refs refs;
    int64_t rows;
    int threads;
    double log_determinant;
    double *scales;    /* S */
    dsi_sparse pairs;  /* scaled so that W1 = I - pairs' pairs */
    dsi_sparse others; /* N' */
    double *whitener;  /* inverse(L) */
    double *core;      /* of W2 */
};

static void scale_rows(const dsi_filter *f, int64_t width, double *block)
{
    for (int64_t row = 0; row < f->rows; row++)
        for (int64_t i = 0; i < width; i++)
            block[row * width + i] *= f->scales[row];
}

/* W1. `sum` holds `width` values. */
static void remove_pairs(const dsi_filter *f, int64_t width, double *block, double *sum)
{
    for (int64_t p = 0; p < f->pairs.count; p++) {
        const dsi_sparse one = {1, f->pairs.starts + p, f->pairs.places, f->pairs.values};
        memset(sum, 0, (size_t)width * sizeof *sum);
        for (int64_t at = one.starts[0]; at < one.starts[1]; at++)
            dsi_axpy(-one.values[at], block + one.places[at] * width, sum, width);
        dsi_sparse_scatter(&one, width, sum, block);
    }
}

/* block = W1 W1 N amounts, for `amounts` [count][width], which are spoiled. */
static void spread(const dsi_filter *f, int64_t width, double *amounts, double *block)
{
    memset(block, 0, (size_t)(f->rows * width) * sizeof *block);
    dsi_sparse_scatter(&f->others, width, amounts, block);
    for (int twice = 0; twice < 2; twice++)
        remove_pairs(f, width, block, amounts);
}

static void copy_column(dsi_filter *f, const dsi_covariance *c, int64_t j)
{
    const dsi_sparse *from = c->columns;
    double square = 0, factor = sqrt(c->variances[j]);
    for (int64_t at = from->starts[j]; at < from->starts[j + 1]; at++)
        square += pow(factor * f->scales[from->places[at]] * from->values[at], 2);
    if (!(square > 1e-6))
        return;
    dsi_sparse *to = j < c->disjoint ? &f->pairs : &f->others;
    if (j < c->disjoint) {
        f->log_determinant += log1p(square);
        factor *= sqrt((1 - 1 / sqrt(1 + square)) / square);
    }
    dsi_sparse_begin(&f->pool, to);
    for (int64_t at = from->starts[j]; at < from->starts[j + 1]; at++)
        dsi_sparse_put(&f->pool, to, from->places[at],
                       factor * f->scales[from->places[at]] * from->values[at]);
}

static dosi_status form_normal(dsi_pool *pool, dsi_filter *f)
{
    const int64_t m = f->others.count;
    double *amounts = DSI_NEW2(pool, double, m, BLOCK),
           *block = DSI_NEW2(pool, double, f->rows, BLOCK);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t first = 0; first < m; first += BLOCK) {
        for (int64_t i = 0; i < m * BLOCK; i++)
            amounts[i] = i / BLOCK == first + i % BLOCK;
        spread(f, BLOCK, amounts, block);
        dsi_sparse_gather(f->threads, &f->others, BLOCK, block, amounts);
        for (int64_t i = 0; i < m; i++)
            for (int64_t j = first; j < m && j < first + BLOCK; j++)
                f->whitener[i * m + j] = amounts[i * BLOCK + j - first];
    }
    /* Gains of sources and detectors can cancel, and rounding must not make that negative. */
    for (int64_t i = 0; i < m; i++)
        f->whitener[i * m + i] = 1 + f->whitener[i * m + i] * (1 + 1e-13);
    return DOSI_OK;
}

static dosi_status build(dsi_pool *pool, const dsi_covariance *c, dsi_filter *f)
{
    f->scales = DSI_NEW(&f->pool, double, c->rows);
    DSI_TRY(dsi_pool_check(&f->pool));
    for (int64_t row = 0; row < c->rows; row++) {
        f->scales[row] = 1 / sqrt(c->diagonal[row]);
        f->log_determinant += f->scales[row] > 0 ? log(c->diagonal[row]) : 0;
    }
    for (int64_t j = 0; j < c->columns->count; j++)
        copy_column(f, c, j);
    const int m = (int)f->others.count;
    f->whitener = DSI_NEW2(&f->pool, double, m, m);
    f->core = DSI_NEW2(&f->pool, double, m, m);
    DSI_TRY(dsi_pool_check(&f->pool));
    DSI_TRY(form_normal(pool, f));
    double log_determinant = 0;
    DSI_TRY(dsi_make_whitener(m, f->whitener, &log_determinant));
    f->log_determinant += log_determinant;
    /* With V = inverse(L), the core is V' inverse(I + V)' V. */
    double *turned = DSI_COPY(pool, double, f->whitener, (int64_t)m *m);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < m; i++)
        turned[i * m + i] += 1;
    dsi_invert_lower(m, turned);
    dsi_whiten(f->threads, m, f->whitener, true, m, turned);
    dsi_multiply(f->threads, DSI_TURN_LEFT, m, m, m, turned, f->whitener, f->core);
    return DOSI_OK;
}

dosi_status dsi_filter_create(const dsi_covariance *covariance, dsi_filter **filter)
{
    dsi_filter *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->rows = covariance->rows;
    made->threads = covariance->threads;
    dsi_pool pool = {0};
    const dosi_status status = build(&pool, covariance, made);
    dsi_pool_free(&pool);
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

/* W2 W1 = W1 (I - N core N' W1 W1), so one block serves. */
dosi_status dsi_filter_apply(const dsi_filter *filter, bool turned, int64_t width, double *block)
{
    const int64_t m = filter->others.count, size = filter->rows * width;
    dsi_pool pool = {0};
    double *sums = DSI_NEW2(&pool, double, 2 * m + 1, width);
    double *copy = DSI_NEW(&pool, double, m > 0 && filter->pairs.count > 0 ? size : 0);
    const dosi_status status = dsi_pool_check(&pool);
    if (status != DOSI_OK) {
        dsi_pool_free(&pool);
        return status;
    }
    double *amounts = sums + (m + 1) * width;
    if (turned)
        remove_pairs(filter, width, block, sums);
    else
        scale_rows(filter, width, block);
    if (m > 0) {
        double *seen = block;
        if (filter->pairs.count > 0 && !turned) {
            seen = memcpy(copy, block, (size_t)size * sizeof *block);
            for (int twice = 0; twice < 2; twice++)
                remove_pairs(filter, width, seen, sums);
        }
        dsi_sparse_gather(filter->threads, &filter->others, width, seen, sums);
        dsi_multiply(filter->threads, turned ? DSI_TURN_LEFT : 0, m, width, m, filter->core, sums,
                     amounts);
        for (int64_t i = 0; i < m * width; i++)
            amounts[i] = -amounts[i];
        if (filter->pairs.count > 0 && turned) {
            spread(filter, width, amounts, copy);
            dsi_axpy(1, copy, block, size);
        } else {
            dsi_sparse_scatter(&filter->others, width, amounts, block);
        }
    }
    if (turned)
        scale_rows(filter, width, block);
    else
        remove_pairs(filter, width, block, sums);
    dsi_pool_free(&pool);
    return DOSI_OK;
}

dosi_status dsi_precisions_lower(const dsi_precisions *precisions, const dsi_sparse *columns,
                                 int64_t rows, int64_t width, const double *block)
{
    dsi_pool pool = {0};
    double *sums = DSI_NEW2(&pool, double, columns->count, width);
    DSI_TRY(dsi_pool_check(&pool));
    dsi_sparse_gather(1, columns, width, block, sums);
    for (int64_t row = 0; row < rows; row++)
        precisions->of_rows[row] -= dsi_dot(block + row * width, block + row * width, width);
    for (int64_t j = 0; j < columns->count; j++)
        precisions->of_columns[j] -= dsi_dot(sums + j * width, sums + j * width, width);
    dsi_pool_free(&pool);
    return DOSI_OK;
}

/* Those of S W1 W1 S = S (I - sum q q') S, where q is a pair's column times `lengths`. */
static dosi_status set_precisions(dsi_pool *pool, const dsi_filter *f, const dsi_sparse *columns,
                                  const dsi_precisions *precisions)
{
    int64_t *owners = DSI_NEW(pool, int64_t, f->rows);
    double *q = DSI_NEW(pool, double, f->rows), *sums = DSI_NEW(pool, double, f->pairs.count + 1);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t p = 0; p < f->pairs.count; p++) {
        const int64_t first = f->pairs.starts[p], count = f->pairs.starts[p + 1] - first;
        const double *values = f->pairs.values + first;
        const double factor = sqrt(2 - dsi_dot(values, values, count));
        for (int64_t i = 0; i < count; i++) {
            owners[f->pairs.places[first + i]] = p;
            q[f->pairs.places[first + i]] = factor * values[i];
        }
    }
    for (int64_t row = 0; row < f->rows; row++)
        precisions->of_rows[row] = f->scales[row] * f->scales[row] * (1 - q[row] * q[row]);
    for (int64_t j = 0; j < columns->count; j++) {
        double square = 0;
        for (int64_t at = columns->starts[j]; at < columns->starts[j + 1]; at++) {
            const int64_t row = columns->places[at];
            const double value = f->scales[row] * columns->values[at];
            square += value * value;
            sums[owners[row]] += q[row] * value;
        }
        for (int64_t at = columns->starts[j]; at < columns->starts[j + 1]; at++) {
            double *sum = &sums[owners[columns->places[at]]];
            square -= *sum * *sum;
            *sum = 0;
        }
        precisions->of_columns[j] = square;
    }
    return DOSI_OK;
}

static dosi_status find_precisions(dsi_pool *pool, const dsi_filter *f, const dsi_sparse *columns,
                                   const dsi_precisions *precisions)
{
    const int64_t m = f->others.count;
    double *amounts = DSI_NEW2(pool, double, m, BLOCK),
           *block = DSI_NEW2(pool, double, f->rows, BLOCK);
    DSI_TRY(set_precisions(pool, f, columns, precisions));
    for (int64_t first = 0; first < m; first += BLOCK) {
        for (int64_t i = 0; i < m * BLOCK; i++)
            amounts[i] =
                first + i % BLOCK < m ? f->whitener[(first + i % BLOCK) * m + i / BLOCK] : 0;
        spread(f, BLOCK, amounts, block);
        scale_rows(f, BLOCK, block);
        DSI_TRY(dsi_precisions_lower(precisions, columns, f->rows, BLOCK, block));
    }
    return DOSI_OK;
}

dosi_status dsi_filter_precisions(const dsi_filter *filter, const dsi_sparse *columns,
                                  const dsi_precisions *precisions)
{
    dsi_pool pool = {0};
    const dosi_status status = find_precisions(&pool, filter, columns, precisions);
    dsi_pool_free(&pool);
    return status;
}
