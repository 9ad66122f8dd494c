/* The diagonals of W'W = S W1 W1 S - Y Y', where Y = S W1 W1 N inverse(L)', and of what an image
 * takes from it. No block of all rows is stored. */
#include "solve/filter_state.h"

#include "core/dense.h"
#include "core/threads.h"

#include <math.h>
#include <string.h>

enum {
    SHARES = 8,
    PADDING = 32, /* sparse lists are quickest on whole multiples of this width */
    CHUNK = 240,  /* rows */
    LEAST_SLICE = 48
};

/* What one thread needs. */
typedef struct {
    double *sums;    /* [pair_count] */
    double *crossed; /* [count] */
    double *product; /* [width] */
    int32_t *places; /* [count] */
} scratch;

typedef struct {
    const dsi_filter *filter;
    const dsi_sparse *columns;
    const dsi_precisions *precisions;
    int64_t width;
    double *inverse; /* [count][width] of L, by columns */
    double *pairs;   /* [pair_count][width] that times N'p */
    scratch *scratches;
} survey;

static double row_precision(const survey *s, const scratch *own, int64_t row)
{
    const dsi_filter *f = s->filter;
    const dsi_sparse one = {1, f->by_row.starts + row, f->by_row.places, f->by_row.values};
    const double share = f->twice[f->owners[row]] * f->along[row];
    dsi_sparse_gather(1, &one, s->width, s->inverse, own->product);
    dsi_axpy(-share, s->pairs + f->owners[row] * s->width, own->product, s->width);
    return f->scales[row] * f->scales[row] *
           (1 - share * f->along[row] - dsi_dot(own->product, own->product, s->width));
}

static double column_precision(const survey *s, const scratch *own, int64_t column)
{
    const dsi_filter *f = s->filter;
    const int64_t place = f->places[column];
    if (place >= 0) {
        /* For N's own columns, that is the diagonal of I - inverse(I + M'M). */
        const double *inverse = s->inverse + place * s->width;
        return (1 - dsi_dot(inverse, inverse, s->width)) / pow(f->deviations[place], 2);
    }
    memset(own->crossed, 0, (size_t)f->count * sizeof *own->crossed);
    const double square = dsi_filter_cross(f, s->columns, column, own->sums, own->crossed);
    int64_t starts[2] = {0, 0};
    for (int32_t k = 0; k < f->count; k++) {
        own->places[starts[1]] = k;
        own->crossed[starts[1]] = own->crossed[k];
        starts[1] += own->crossed[k] != 0;
    }
    dsi_sparse_gather(1, &(dsi_sparse){1, starts, own->places, own->crossed}, s->width, s->inverse,
                      own->product);
    return square - dsi_dot(own->product, own->product, s->width);
}

static dosi_status survey_share(void *context, int64_t share, int worker)
{
    const survey *s = context;
    const int64_t rows = s->filter->rows;
    for (int64_t row = share * rows / SHARES; row < (share + 1) * rows / SHARES; row++)
        s->precisions->of_rows[row] = row_precision(s, &s->scratches[worker], row);
    for (int64_t j = share; j < s->columns->count; j += SHARES)
        s->precisions->of_columns[j] = column_precision(s, &s->scratches[worker], j);
    return DOSI_OK;
}

static dosi_status find_precisions(dsi_pool *pool, survey *s)
{
    const dsi_filter *f = s->filter;
    const int64_t m = f->count;
    s->width = (m + PADDING - 1) / PADDING * PADDING;
    s->inverse = DSI_NEW2(pool, double, m, s->width);
    s->pairs = DSI_NEW2(pool, double, f->pair_count, s->width);
    s->scratches = DSI_NEW(pool, scratch, f->threads);
    for (int i = 0; s->scratches && i < f->threads; i++)
        s->scratches[i] = (scratch){DSI_NEW(pool, double, f->pair_count), DSI_NEW(pool, double, m),
                                    DSI_NEW(pool, double, s->width), DSI_NEW(pool, int32_t, m)};
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t k = 0; k < m; k++)
        memcpy(s->inverse + k * s->width + k, f->root + k * m + k,
               (size_t)(m - k) * sizeof *f->root);
    dsi_blas_enter();
    dsi_dense_invert(dsi_dense_part(dsi_dense_doubles(s->inverse, s->width, m), 0, 0, m, m));
    dsi_blas_leave();
    dsi_sparse_gather(f->threads, &f->by_pair, s->width, s->inverse, s->pairs);
    return dsi_parallel_for(f->threads, SHARES, survey_share, s);
}

dosi_status dsi_filter_precisions(const dsi_filter *filter, const dsi_sparse *columns,
                                  const dsi_precisions *precisions)
{
    dsi_pool pool = {0};
    const dosi_status status =
        find_precisions(&pool, &(survey){filter, columns, .precisions = precisions});
    dsi_pool_free(&pool);
    return status;
}

/* Each thread takes a slice of the directions. */
typedef struct {
    dsi_filtering filtering;
    int64_t count, slices, column_count;
    const double *directions;
    dsi_sparse by_row; /* the columns */
    double *squares;   /* [slices][rows + columns] */
} lowering;

static dosi_status square_slice(dsi_pool *pool, const lowering *l, int64_t slice)
{
    const int64_t rows = l->filtering.filter->rows, n = l->filtering.width;
    const int64_t first = slice * l->count / l->slices,
                  count = (slice + 1) * l->count / l->slices - first;
    const int64_t width = (count + PADDING - 1) / PADDING * PADDING;
    double *chunk = DSI_NEW2(pool, double, CHUNK, n),
           *product = DSI_NEW2(pool, double, CHUNK, width);
    double *sums = DSI_NEW2(pool, double, l->column_count, width);
    DSI_TRY(dsi_pool_check(pool));
    double *squares = l->squares + slice * (rows + l->column_count);
    for (int64_t row = 0; row < rows; row += CHUNK) {
        const int64_t held = rows - row < CHUNK ? rows - row : CHUNK;
        dsi_filtering_rows(&l->filtering, row, held, chunk);
        dsi_dense_multiply(
            dsi_dense_part(dsi_dense_doubles(product, width, held), 0, 0, count, held), 0, 1,
            dsi_dense_doubles(l->directions + first * n, n, count),
            dsi_dense_doubles(chunk, n, held), DSI_TURN_LEFT);
        for (int64_t i = 0; i < held; i++)
            squares[row + i] = dsi_dot(product + i * width, product + i * width, width);
        dsi_sparse_scatter(
            &(dsi_sparse){held, l->by_row.starts + row, l->by_row.places, l->by_row.values}, width,
            product, sums);
    }
    for (int64_t j = 0; j < l->column_count; j++)
        squares[rows + j] = dsi_dot(sums + j * width, sums + j * width, width);
    return DOSI_OK;
}

static dosi_status lower_slice(void *context, int64_t slice, int worker)
{
    (void)worker;
    dsi_pool pool = {0};
    const dosi_status status = square_slice(&pool, context, slice);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status lower(dsi_pool *pool, lowering *l, const dsi_sparse *columns,
                         const dsi_precisions *precisions)
{
    const dsi_filter *f = l->filtering.filter;
    const int64_t each = f->rows + columns->count;
    l->column_count = columns->count;
    l->slices = (int64_t)fmin(f->threads, ceil((double)l->count / LEAST_SLICE));
    l->squares = DSI_NEW2(pool, double, l->slices, each);
    DSI_TRY(dsi_sparse_transpose(pool, columns, columns->count, NULL, f->rows, &l->by_row));
    DSI_TRY(dsi_filtering_run(pool, &l->filtering));
    DSI_TRY(dsi_parallel_for(f->threads, l->slices, lower_slice, l));
    for (int64_t i = 0; i < l->slices; i++) {
        dsi_axpy(-1, l->squares + i * each, precisions->of_rows, f->rows);
        dsi_axpy(-1, l->squares + i * each + f->rows, precisions->of_columns, columns->count);
    }
    return DOSI_OK;
}

dosi_status dsi_precisions_lower(const dsi_precisions *precisions, const dsi_filter *filter,
                                 const dsi_sparse *columns, int64_t width, const double *block,
                                 int64_t count, const double *directions)
{
    dsi_pool pool = {0};
    lowering l = {{filter, true, width, .block = block}, count, .directions = directions};
    const dosi_status status = count > 0 ? lower(&pool, &l, columns, precisions) : DOSI_OK;
    dsi_pool_free(&pool);
    return status;
}
