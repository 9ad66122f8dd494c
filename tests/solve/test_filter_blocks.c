/* The filter on blocks of several slices and chunks, against the filter on single vectors. */
#include "support/support.h"

#include "core/dense.h"
#include "core/random.h"
#include "solve/filter.h"

#include <math.h>

enum {
    ROWS = 610,
    PAIRS = 50, /* which leave some rows out */
    SPARSE = 30,
    COLUMNS = PAIRS + SPARSE + 12, /* the last are dense */
    WIDTH = 150,
    DIRECTIONS = 101
};

typedef struct {
    dsi_pool pool;
    dsi_sparse columns;
    dsi_filter *filter;
    double *block; /* [ROWS][WIDTH] */
} sample;

static double *noise(dsi_pool *pool, int count, int seed)
{
    dsi_random random = {(uint64_t)seed};
    double *values = DSI_NEW(pool, double, count);
    for (int i = 0; i < count; i++)
        values[i] = dsi_random_normal(&random);
    return values;
}

/* Row 7 is absent. */
static sample make_sample(int threads)
{
    sample s = {0};
    dsi_random random = {1};
    double diagonal[ROWS], variances[COLUMNS];
    for (int j = 0; j < COLUMNS; j++) {
        variances[j] = j % 9 == 4 ? 0 : exp(dsi_random_normal(&random));
        dsi_sparse_begin(&s.pool, &s.columns);
        for (int row = 0; row < ROWS; row++)
            if (j < PAIRS ? row % (PAIRS + 3) == j
                          : j >= PAIRS + SPARSE || dsi_random_uniform(&random) < 0.1)
                dsi_sparse_put(&s.pool, &s.columns, row, dsi_random_normal(&random));
    }
    for (int row = 0; row < ROWS; row++)
        diagonal[row] = row == 7 ? INFINITY : exp(dsi_random_normal(&random));
    s.block = noise(&s.pool, ROWS * WIDTH, 2);
    OK(dsi_filter_create(&(dsi_covariance){ROWS, diagonal, &s.columns, variances, PAIRS, threads},
                         &s.filter));
    return s;
}

static void free_sample(sample *s)
{
    dsi_filter_free(s->filter);
    dsi_pool_free(&s->pool);
}

LOOP_TEST(a_block_is_filtered_as_its_vectors_are, 2)
{
    sample s = make_sample(3);
    double *product = DSI_NEW2(&s.pool, double, ROWS, WIDTH), vector[ROWS], error = 0;
    OK(dsi_filter_multiply(s.filter, _i, WIDTH, s.block, product));
    for (int i = 0; i < WIDTH; i++) {
        for (int row = 0; row < ROWS; row++)
            vector[row] = s.block[row * WIDTH + i];
        OK(dsi_filter_apply(s.filter, _i, 1, vector));
        for (int row = 0; row < ROWS; row++)
            error += fabs(vector[row] - product[row * WIDTH + i]);
    }
    ck_assert_double_lt(error, 1e-8);
    free_sample(&s);
}

LOOP_TEST(precisions_are_those_of_explicit_products, 2)
{
    sample s = make_sample(1 + 2 * _i);
    const double *directions = noise(&s.pool, DIRECTIONS * WIDTH, 3);
    double found[ROWS + COLUMNS], expected[ROWS + COLUMNS] = {0}, y[ROWS + COLUMNS];
    const dsi_precisions precisions = {found, found + ROWS};
    OK(dsi_filter_precisions(s.filter, &s.columns, &precisions));
    OK(dsi_precisions_lower(&precisions, s.filter, &s.columns, WIDTH, s.block, DIRECTIONS,
                            directions));
    /* The unit vectors give W'W, and the directions what is taken from it. */
    for (int i = 0; i < ROWS + DIRECTIONS; i++) {
        for (int row = 0; row < ROWS; row++)
            y[row] = i < ROWS
                         ? row == i
                         : dsi_dot(s.block + row * WIDTH, directions + (i - ROWS) * WIDTH, WIDTH);
        OK(dsi_filter_apply(s.filter, true, 1, y));
        dsi_sparse_gather(1, &s.columns, 1, y, y + ROWS);
        for (int k = 0; k < ROWS + COLUMNS; k++)
            expected[k] += (i < ROWS ? 1 : -1) * y[k] * y[k];
    }
    for (int k = 0; k < ROWS + COLUMNS; k++)
        ck_assert_double_eq_tol(found[k], expected[k], 1e-9 * (1 + fabs(expected[k])));
    free_sample(&s);
}
