#include "support/support.h"

#include "core/dense.h"
#include "core/memory.h"
#include "core/random.h"
#include "core/threads.h"

#include <math.h>

TEST(sizes_that_overflow_are_out_of_memory)
{
    dsi_pool pool = {0};
    ck_assert_ptr_null(DSI_NEW2(&pool, double, INT64_MAX / 2, 4));
    ck_assert_ptr_null(DSI_NEW(&pool, double, -1));
    FAILS(dsi_pool_check(&pool), DOSI_ERROR_MEMORY, "out of memory");
    OK(dsi_pool_check(&pool));
}

TEST(arrays_are_aligned_and_keep_their_content_as_they_grow)
{
    dsi_pool pool = {0};
    int *items = NULL;
    for (int i = 0; i < 1000; i++) {
        items = dsi_pool_grow(&pool, items, i + 1, sizeof *items);
        ck_assert_uint_eq((uintptr_t)items % 64, 0);
        items[i] = i;
    }
    for (int i = 0; i < 1000; i++)
        ck_assert_int_eq(items[i], i);
    dsi_pool_free(&pool);
}

TEST(an_array_stays_where_it_is_once_its_pool_has_failed)
{
    dsi_pool pool = {0};
    int *items = DSI_NEW(&pool, int, 1);
    items[0] = 7;
    ck_assert_ptr_null(DSI_NEW(&pool, double, -1));
    ck_assert_ptr_null(dsi_pool_grow(&pool, items, 100, sizeof *items));
    ck_assert_int_eq(items[0], 7);
    dsi_pool_free(&pool);
}

static dosi_status fail_at_seven(void *context, int64_t index, int worker)
{
    (void)context;
    (void)worker;
    return index == 7 ? DSI_FAIL(DOSI_ERROR_NUMERIC, "task seven") : DOSI_OK;
}

TEST(a_workers_message_reaches_the_caller)
{
    FAILS(dsi_parallel_for(3, 20, fail_at_seven, NULL), DOSI_ERROR_NUMERIC, "task seven");
}

TEST(normal_numbers_have_unit_variance)
{
    dsi_random random = {1};
    const int count = 100000;
    double sum = 0, squares = 0;
    for (int i = 0; i < count; i++) {
        const double value = dsi_random_normal(&random);
        sum += value;
        squares += value * value;
    }
    ck_assert_double_eq_tol(sum / count, 0, 0.01);
    ck_assert_double_eq_tol(squares / count, 1, 0.02);
}

TEST(dense_solvers_match_a_worked_case)
{
    double matrix[] = {2, 1, 1, 2}, values[2];
    OK(dsi_symmetric_eigen(2, matrix, values));
    ck_assert_double_eq_tol(values[0], 1, 1e-14);
    ck_assert_double_eq_tol(values[1], 3, 1e-14);
    ck_assert_double_eq_tol(matrix[2] * matrix[3], 0.5, 1e-14);

    double definite[] = {2, 1, NAN, 2}, side[] = {4, 5}, indefinite[] = {1, 2, 2, 1};
    OK(dsi_cholesky_factor(2, definite));
    dsi_cholesky_solve(2, definite, 1, side);
    ck_assert_double_eq_tol(side[0], 1, 1e-14);
    ck_assert_double_eq_tol(side[1], 2, 1e-14);
    FAILS(dsi_cholesky_factor(2, indefinite), DOSI_ERROR_NUMERIC, "not positive definite");
}
