/* With S the diagonal's inverse root, and P and N the disjoint and the other columns times S and
 * their deviations, W = W2 W1 S. Here W1 = (I + P P')^(-1/2), and with M = W1 N and L L' = I + M'M,
 * W2 = I - M inverse(L + I)' inverse(L) M'. Wide blocks go through in strips that stay in cache. */
#include "solve/filter.h"

#include "core/dense.h"
#include "core/threads.h"
#include "core/wide.h"

#include <math.h>
#include <string.h>

enum {
    STRIP = 32,
    ROWS_WORTH_A_THREAD = 500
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
    double *root;      /* L, by columns */
    double *raised;    /* L + I */
};

/* What one thread needs for a strip. */
typedef struct {
    int64_t first, width;
    double *rows, *copy; /* [rows][width] */
    double *amounts;     /* [others][width] */
    double *sums;        /* [columns][width] */
} strip;

typedef struct job job;
struct job {
    const dsi_filter *filter;
    void (*work)(const job *j, const strip *s);
    int64_t width; /* of all strips together */
    strip *strips; /* [threads] */
    double *block;
    const double *given;
    const dsi_sparse *columns;
    double *squares; /* [strips][rows + columns] */
};

static dosi_status run_strip(void *context, int64_t index, int worker)
{
    const job *j = context;
    strip s = j->strips[worker];
    s.first = index * STRIP;
    s.width = j->width - s.first < STRIP ? j->width - s.first : STRIP;
    j->work(j, &s);
    return DOSI_OK;
}

static dosi_status run_strips(job *j)
{
    const int64_t rows = j->filter->rows;
    const int64_t count = (j->width + STRIP - 1) / STRIP, width = count > 1 ? STRIP : j->width;
    const int threads =
        rows < ROWS_WORTH_A_THREAD ? 1 : (int)fmin(j->filter->threads, (double)count);
    dsi_pool pool = {0};
    j->strips = DSI_NEW(&pool, strip, threads);
    for (int i = 0; j->strips && i < threads; i++)
        j->strips[i] =
            (strip){.rows = DSI_NEW2(&pool, double, rows, width),
                    .copy = DSI_NEW2(&pool, double, j->columns ? 0 : rows, width),
                    .amounts = DSI_NEW2(&pool, double, j->filter->others.count, width),
                    .sums = DSI_NEW2(&pool, double, j->columns ? j->columns->count : 0, width)};
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = dsi_parallel_for(threads, count, run_strip, j);
    dsi_pool_free(&pool);
    return status;
}

/* Copies `width` values of each row, times its scale if there are any. The steps are those from row
 * to row. */
DSI_WIDE static void move_rows(int64_t rows, int64_t width, const double *scales,
                               const double *from, int64_t from_step, double *to, int64_t to_step)
{
    for (int64_t row = 0; row < rows; row++, from += from_step, to += to_step) {
        const double scale = scales ? scales[row] : 1;
#pragma omp simd
        for (int64_t i = 0; i < width; i++)
            to[i] = scale * from[i];
    }
}

static inline __attribute__((always_inline)) void remove_each(const dsi_sparse *pairs, bool twice,
                                                              int64_t width, double *block)
{
    for (int64_t p = 0; p < pairs->count; p++) {
        double sum[STRIP], square = 0;
        for (int64_t i = 0; i < width; i++)
            sum[i] = 0;
        for (int64_t at = pairs->starts[p]; at < pairs->starts[p + 1]; at++) {
            const double *row = block + pairs->places[at] * width, value = pairs->values[at];
            square += value * value;
#pragma omp simd
            for (int64_t i = 0; i < width; i++)
                sum[i] += value * row[i];
        }
        for (int64_t at = pairs->starts[p]; at < pairs->starts[p + 1]; at++) {
            double *row = block + pairs->places[at] * width;
            const double value = pairs->values[at] * (twice ? 2 - square : 1);
#pragma omp simd
            for (int64_t i = 0; i < width; i++)
                row[i] -= value * sum[i];
        }
    }
}

/* W1, or its square. */
DSI_WIDEST static void remove_pairs(const dsi_filter *f, bool twice, int64_t width, double *block)
{
    if (width == STRIP)
        remove_each(&f->pairs, twice, STRIP, block);
    else if (width == 1)
        remove_each(&f->pairs, twice, 1, block);
    else
        remove_each(&f->pairs, twice, width, block);
}

/* Multiplies the amounts by the inverse of a triangle, or if `turned` of its transpose. */
static void divide(const dsi_filter *f, const double *triangle, bool turned, const strip *s)
{
    const int64_t m = f->others.count;
    if (m > 0)
        dsi_dense_divide(dsi_dense_doubles(s->amounts, s->width, m),
                         dsi_dense_doubles(triangle, m, m), !turned);
}

static void negate(double *values, int64_t count)
{
    for (int64_t i = 0; i < count; i++)
        values[i] = -values[i];
}

/* block = W1 W1 N amounts */
static void spread(const dsi_filter *f, const strip *s, double *block)
{
    memset(block, 0, (size_t)(f->rows * s->width) * sizeof *block);
    dsi_sparse_scatter(&f->others, s->width, s->amounts, block);
    remove_pairs(f, true, s->width, block);
}

/* The strip's columns of the identity. */
static void set_units(const dsi_filter *f, const strip *s)
{
    memset(s->amounts, 0, (size_t)(f->others.count * s->width) * sizeof *s->amounts);
    for (int64_t i = 0; i < s->width; i++)
        s->amounts[(s->first + i) * s->width + i] = 1;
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

/* The strip's columns of M'M, from the diagonal down. */
static void form_normal(const job *j, const strip *s)
{
    const dsi_filter *f = j->filter;
    const int64_t m = f->others.count, rest = m - s->first;
    dsi_sparse part = {s->width, f->others.starts + s->first, f->others.places, f->others.values};
    memset(s->rows, 0, (size_t)(f->rows * s->width) * sizeof *s->rows);
    for (int64_t i = 0; i < s->width; i++)
        for (int64_t at = part.starts[i]; at < part.starts[i + 1]; at++)
            s->rows[part.places[at] * s->width + i] += part.values[at];
    remove_pairs(f, true, s->width, s->rows);
    part.count = rest;
    dsi_sparse_gather(1, &part, s->width, s->rows, s->amounts);
    for (int64_t i = 0; i < s->width; i++)
        for (int64_t k = 0; k < rest; k++)
            j->block[(s->first + i) * m + s->first + k] = s->amounts[k * s->width + i];
}

static dosi_status build(const dsi_covariance *c, dsi_filter *f)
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
    f->root = DSI_NEW2(&f->pool, double, m, m);
    f->raised = DSI_NEW2(&f->pool, double, m, m);
    DSI_TRY(dsi_pool_check(&f->pool));
    DSI_TRY(run_strips(&(job){f, form_normal, m, .block = f->root}));
    /* Gains of sources and detectors can cancel, and rounding must not make that negative. */
    for (int64_t i = 0; i < m; i++)
        f->root[i * m + i] = 1 + f->root[i * m + i] * (1 + 1e-13);
    DSI_TRY(dsi_cholesky_factor(m, f->root));
    memcpy(f->raised, f->root, (size_t)m * m * sizeof *f->root);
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
    made->threads = covariance->threads;
    const dosi_status status = build(covariance, made);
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

/* W2 W1 = W1 (I - N core N' W1 W1), where the core is between M and M' in W2. */
static void whiten_strip(const job *j, const strip *s)
{
    const dsi_filter *f = j->filter;
    move_rows(f->rows, s->width, f->scales, j->block + s->first, j->width, s->rows, s->width);
    const double *seen = s->rows;
    if (f->pairs.count > 0) {
        seen = memcpy(s->copy, s->rows, (size_t)(f->rows * s->width) * sizeof *s->rows);
        remove_pairs(f, true, s->width, s->copy);
    }
    dsi_sparse_gather(1, &f->others, s->width, seen, s->amounts);
    divide(f, f->root, false, s);
    divide(f, f->raised, true, s);
    negate(s->amounts, f->others.count * s->width);
    dsi_sparse_scatter(&f->others, s->width, s->amounts, s->rows);
    remove_pairs(f, false, s->width, s->rows);
    move_rows(f->rows, s->width, NULL, s->rows, s->width, j->block + s->first, j->width);
}

static void whiten_strip_turned(const job *j, const strip *s)
{
    const dsi_filter *f = j->filter;
    move_rows(f->rows, s->width, NULL, j->block + s->first, j->width, s->rows, s->width);
    remove_pairs(f, false, s->width, s->rows);
    dsi_sparse_gather(1, &f->others, s->width, s->rows, s->amounts);
    divide(f, f->raised, false, s);
    divide(f, f->root, true, s);
    spread(f, s, s->copy);
    dsi_axpy(-1, s->copy, s->rows, f->rows * s->width);
    move_rows(f->rows, s->width, f->scales, s->rows, s->width, j->block + s->first, j->width);
}

dosi_status dsi_filter_apply(const dsi_filter *filter, bool turned, int64_t width, double *block)
{
    job j = {filter, turned ? whiten_strip_turned : whiten_strip, .width = width};
    j.block = block;
    return run_strips(&j);
}

DSI_WIDEST static void sum_squares(int64_t count, int64_t width, const double *block,
                                   double *squares)
{
    for (int64_t row = 0; row < count; row++, block += width) {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int64_t i = 0; i < width; i++)
            sum += block[i] * block[i];
        squares[row] = sum;
    }
}

/* The strip is of a given block, or else of S W1 W1 N inverse(L)'. */
static void square_strip(const job *j, const strip *s)
{
    const dsi_filter *f = j->filter;
    if (j->given) {
        move_rows(f->rows, s->width, NULL, j->given + s->first, j->width, s->rows, s->width);
    } else {
        set_units(f, s);
        divide(f, f->root, true, s);
        spread(f, s, s->rows);
        move_rows(f->rows, s->width, f->scales, s->rows, s->width, s->rows, s->width);
    }
    double *squares = j->squares + s->first / STRIP * (f->rows + j->columns->count);
    dsi_sparse_gather(1, j->columns, s->width, s->rows, s->sums);
    sum_squares(f->rows, s->width, s->rows, squares);
    sum_squares(j->columns->count, s->width, s->sums, squares + f->rows);
}

static dosi_status lower(job j, const dsi_precisions *precisions)
{
    const int64_t rows = j.filter->rows, each = rows + j.columns->count;
    dsi_pool pool = {0};
    j.squares = DSI_NEW2(&pool, double, j.width / STRIP + 1, each);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = run_strips(&j);
    for (int64_t i = 0; status == DOSI_OK && i * STRIP < j.width; i++) {
        dsi_axpy(-1, j.squares + i * each, precisions->of_rows, rows);
        dsi_axpy(-1, j.squares + i * each + rows, precisions->of_columns, each - rows);
    }
    dsi_pool_free(&pool);
    return status;
}

dosi_status dsi_precisions_lower(const dsi_precisions *precisions, const dsi_filter *filter,
                                 const dsi_sparse *columns, int64_t width, const double *block)
{
    return lower((job){filter, square_strip, width, .given = block, .columns = columns},
                 precisions);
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

dosi_status dsi_filter_precisions(const dsi_filter *filter, const dsi_sparse *columns,
                                  const dsi_precisions *precisions)
{
    dsi_pool pool = {0};
    const dosi_status status = set_precisions(&pool, filter, columns, precisions);
    dsi_pool_free(&pool);
    DSI_TRY(status);
    return lower((job){filter, square_strip, filter->others.count, .columns = columns}, precisions);
}
