/* V spans a random sketch of the columns. The columns are streamed twice, and never all stored. */
#include "solve/reduce.h"

#include "core/dense.h"
#include "core/random.h"
#include "core/threads.h"

#include <string.h>

enum {
    BLOCK_VALUES = 1 << 20,
    BUCKETS = 3 /* of the sketch, to which each column is added */
};

/* Directions that are weaker than the strongest by this factor hold no measurable signal. */
static const double WEAKEST = 2e-3;

/* A column's likeness to the focus, in deviations, up to which it is taken as chance; and the most
 * that it then weighs, so that the rest of the body is not lost. */
static const double CHANCE = 2, MOST_WEIGHT = 20;

typedef struct {
    dsi_pool pool;
    dsi_system *system;
    const dsi_cells *cells;
    const dsi_progress *progress;
    dsi_reduced *reduced;
    int threads, width;  /* of the sketch */
    double *sketch;      /* [width][rows] */
    double *block;       /* [components][count][rows] the columns of `count` cells from `first` */
    const double *focus; /* [rows], or NULL */
    double *weights;     /* [components][count] of those in the sketch */
    int64_t first, count;
    float *span, *rounded, *product; /* for the second pass */
} reduction;

/* The place and the sign with which a column enters the sketch. */
static double bucket_of(const reduction *r, int64_t cell, int64_t k, int bucket, int64_t *place)
{
    const int64_t column = cell * r->system->components + k;
    if (r->width == r->cells->count * r->system->components) {
        *place = column;
        return bucket == 0 ? 1 / r->reduced->units[k] : 0;
    }
    dsi_random random = {(uint64_t)(column * BUCKETS + bucket)};
    *place =
        bucket == 0 ? column % r->width : (int64_t)(dsi_random_bits(&random) % (uint64_t)r->width);
    return (dsi_random_bits(&random) & 1 ? 1 : -1) / r->reduced->units[k];
}

/* A column counts for more, the more alike it is to the focus than noise would be. */
static dosi_status weigh_columns(void *context, int64_t share, int worker)
{
    (void)worker;
    const reduction *r = context;
    const int64_t rows = r->system->rows, all = r->system->components * r->count;
    const double noise = r->focus ? dsi_norm(r->focus, rows) / sqrt((double)rows) : 0;
    for (int64_t c = all * share / r->threads; c < all * (share + 1) / r->threads; c++) {
        const double *column = r->block + c * rows;
        const double likeness =
            noise > 0 ? dsi_dot(column, r->focus, rows) / (noise * dsi_norm(column, rows) + 1e-300)
                      : 0;
        r->weights[c] = dsi_clamp(pow(likeness / CHANCE, 2), 1, MOST_WEIGHT);
    }
    return DOSI_OK;
}

static dosi_status add_to_sketch(void *context, int64_t share, int worker)
{
    (void)worker;
    const reduction *r = context;
    const int64_t rows = r->system->rows, from = rows * share / r->threads;
    for (int64_t c = 0; c < r->system->components * r->count; c++) {
        for (int bucket = 0; bucket < BUCKETS; bucket++) {
            int64_t place;
            const double factor =
                bucket_of(r, r->first + c % r->count, c / r->count, bucket, &place);
            dsi_axpy(factor * r->weights[c], r->block + c * rows + from,
                     r->sketch + place * rows + from, rows * (share + 1) / r->threads - from);
        }
    }
    return DOSI_OK;
}

/* Single precision halves the time, and its rounding is far below WEAKEST. */
static dosi_status project(void *context, int64_t share, int worker)
{
    (void)worker;
    const reduction *r = context;
    const int64_t rows = r->system->rows, rank = r->reduced->rank,
                  all = r->system->components * r->count;
    const int64_t from = all * share / r->threads, to = all * (share + 1) / r->threads;
    for (int64_t c = from; c < to; c++) {
        const double factor = 1 / r->reduced->units[c / r->count];
        for (int64_t i = c * rows; i < (c + 1) * rows; i++)
            r->rounded[i] = (float)(factor * r->block[i]);
    }
    dsi_dense_multiply(dsi_dense_floats(r->product + from * rank, rank, to - from), 0, 1,
                       dsi_dense_floats(r->span, rank, rows),
                       dsi_dense_floats(r->rounded + from * rows, rows, to - from), 0);
    for (int64_t c = from; c < to; c++) {
        const int64_t column = (r->first + c % r->count) * r->system->components + c / r->count;
        for (int64_t i = 0; i < rank; i++)
            r->reduced->columns[column * rank + i] = r->product[c * rank + i];
    }
    return DOSI_OK;
}

static int64_t block_cells(const reduction *r)
{
    return 64 + BLOCK_VALUES / (r->system->rows * r->system->components);
}

static dosi_status stream(reduction *r, dsi_task_fn task, double done)
{
    const int64_t cells = r->cells->count;
    for (r->first = 0; r->first < cells; r->first += r->count) {
        DSI_TRY(dsi_progress_report(r->progress, "sensitivities", done + 0.5 * r->first / cells));
        r->count = cells - r->first < block_cells(r) ? cells - r->first : block_cells(r);
        DSI_TRY(dsi_sensitivity_columns_on(r->system->op->sensitivity, r->cells->basis, r->first,
                                           r->count, r->block));
        if (task == add_to_sketch)
            DSI_TRY(dsi_parallel_for(r->threads, r->threads, weigh_columns, r));
        DSI_TRY(dsi_parallel_for(r->threads, r->threads, task, r));
    }
    return DOSI_OK;
}

/* The Cholesky factor of the sketch's Gram matrix, with pivoting, orthonormalises the vectors that
 * matter. */
static dosi_status orthonormalise(reduction *r)
{
    const int64_t rows = r->system->rows, n = r->width;
    double *gram = DSI_NEW2(&r->pool, double, n, n), *lower = DSI_NEW2(&r->pool, double, n, n);
    int32_t *order = DSI_NEW(&r->pool, int32_t, n);
    DSI_TRY(dsi_pool_check(&r->pool));
    dsi_multiply(r->threads, DSI_TURN_RIGHT, n, n, rows, r->sketch, r->sketch, gram);
    double largest = 0;
    for (int64_t i = 0; i < n; i++)
        largest = fmax(largest, gram[i * n + i]);
    if (!isfinite(largest))
        return DSI_FAIL(DOSI_ERROR_NUMERIC, "the operator's columns are not finite");
    /* A small problem is cheap, and keeps all that rounding leaves. */
    const double weakest = n == rows && n <= 128 ? 1e-6 : WEAKEST;
    DSI_TRY(dsi_low_rank(r->width, gram, weakest * weakest * largest, order, &r->reduced->rank));
    const int rank = r->reduced->rank;
    for (int64_t i = 0; i < rank; i++) {
        for (int64_t j = 0; j <= i; j++)
            lower[i * rank + j] = gram[j * n + order[i]];
        for (int64_t row = 0; row < rows; row++)
            r->reduced->span[row * rank + i] = r->sketch[order[i] * rows + row];
    }
    dsi_invert_lower(rank, lower);
    dsi_whiten(r->threads, rank, lower, false, rows, r->reduced->span);
    dsi_pool_release(&r->pool, r->sketch);
    return DOSI_OK;
}

static dosi_status reduce_by_columns(reduction *r)
{
    const int64_t rows = r->system->rows, columns = block_cells(r) * r->system->components;
    r->block = DSI_NEW2(&r->pool, double, columns, rows);
    r->weights = DSI_NEW(&r->pool, double, columns);
    DSI_TRY(dsi_pool_check(&r->pool));
    DSI_TRY(stream(r, add_to_sketch, 0));
    DSI_TRY(orthonormalise(r));
    r->span = DSI_NEW2(&r->pool, float, rows, r->reduced->rank);
    r->rounded = DSI_NEW2(&r->pool, float, columns, rows);
    r->product = DSI_NEW2(&r->pool, float, columns, r->reduced->rank);
    DSI_TRY(dsi_pool_check(&r->pool));
    for (int64_t i = 0; i < rows * r->reduced->rank; i++)
        r->span[i] = (float)r->reduced->span[i];
    return r->reduced->rank > 0 ? stream(r, project, 0.5) : DOSI_OK;
}

/* For an operator that has no columns to give. */
static dosi_status reduce_by_products(reduction *r)
{
    dsi_system *system = r->system;
    const int64_t rows = system->rows, components = system->components;
    double *x = DSI_NEW(&r->pool, double, system->unknowns), *y = DSI_NEW(&r->pool, double, rows);
    DSI_TRY(dsi_pool_check(&r->pool));
    for (int64_t j = 0; j < r->width; j++) {
        DSI_TRY(dsi_progress_report(r->progress, "sensitivities", 0.5 * j / r->width));
        for (int64_t i = 0; i < system->unknowns; i++) {
            const int32_t cell = r->cells->of_group[i % system->groups];
            x[i] = 0;
            for (int bucket = 0; cell >= 0 && bucket < BUCKETS; bucket++) {
                int64_t place;
                const double factor = bucket_of(r, cell, i / system->groups, bucket, &place);
                x[i] += place == j ? factor : 0;
            }
        }
        DSI_TRY(dsi_view_apply(&system->all, x, r->sketch + j * rows));
    }
    DSI_TRY(orthonormalise(r));
    const int64_t rank = r->reduced->rank;
    for (int64_t j = 0; j < rank; j++) {
        for (int64_t row = 0; row < rows; row++)
            y[row] = r->reduced->span[row * rank + j];
        DSI_TRY(dsi_view_adjoint(&system->all, y, x));
        for (int64_t i = 0; i < system->unknowns; i++) {
            const int64_t cell = r->cells->of_group[i % system->groups], k = i / system->groups;
            if (cell >= 0)
                r->reduced->columns[(cell * components + k) * rank + j] +=
                    x[i] / r->reduced->units[k];
        }
    }
    return DOSI_OK;
}

dosi_status dsi_reduce(dsi_pool *pool, dsi_system *system, const dsi_cells *cells,
                       const double *units, int rank, const double *focus,
                       const dsi_progress *progress, dsi_reduced *reduced)
{
    const dosi_operator *op = system->op;
    const int64_t columns = cells->count * system->components;
    reduction r = {
        .system = system, .cells = cells, .focus = focus, .progress = progress, .reduced = reduced};
    r.threads = dsi_operator_threads(op);
    r.width = (int)fmin(fmin(rank, (double)system->rows), (double)columns);
    *reduced = (dsi_reduced){.rows = system->rows,
                             .components = system->components,
                             .span = DSI_NEW2(pool, double, system->rows, r.width),
                             .columns = DSI_NEW2(pool, double, columns, r.width),
                             .units = DSI_COPY(pool, double, units, system->components)};
    DSI_TRY(dsi_pool_check(pool));
    r.sketch = DSI_NEW2(&r.pool, double, r.width, system->rows);
    dosi_status status = dsi_pool_check(&r.pool);
    if (status == DOSI_OK)
        status = op->sensitivity && !op->mix ? reduce_by_columns(&r) : reduce_by_products(&r);
    dsi_pool_free(&r.pool);
    return status;
}
