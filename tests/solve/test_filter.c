#include "support/support.h"

#include "core/dense.h"
#include "core/random.h"
#include "solve/filter.h"

enum {
    ROWS = 7,
    COLUMNS = 3
};

/* W'W r, and the residual left by the estimate, are both inverse(I + N N') r. */
TEST(the_filter_whitens_as_the_dense_covariance_does)
{
    dsi_random random = {5};
    dsi_filter *filter = NULL;
    double covariance[ROWS][ROWS] = {{0}}, column[ROWS], work[2 * (COLUMNS + 3)];
    OK(dsi_filter_create(ROWS, &filter));
    const int32_t owners[ROWS] = {0, 1, 0, 2, 1, 0, 2};
    const double entries[ROWS] = {3, -1, 0.5, 40, 2, 0, 7};
    OK(dsi_filter_set_disjoint(filter, 3, owners, entries));
    for (int i = 0; i < ROWS; i++)
        for (int j = 0; j < ROWS; j++)
            covariance[i][j] = owners[i] == owners[j] ? entries[i] * entries[j] : 0;
    for (int c = 0; c < COLUMNS; c++) {
        const double scale = 0.1 + 20 * c;
        for (int i = 0; i < ROWS; i++)
            column[i] = i == c ? 0 : dsi_random_normal(&random);
        OK(dsi_filter_add(filter, scale, column));
        for (int i = 0; i < ROWS; i++)
            dsi_axpy(scale * scale * column[i], column, covariance[i], ROWS);
    }
    OK(dsi_filter_finish(filter));
    double expected[ROWS], twice[ROWS], left[ROWS];
    for (int i = 0; i < ROWS; i++) {
        covariance[i][i] += 1;
        expected[i] = twice[i] = left[i] = dsi_random_normal(&random);
    }
    OK(dsi_cholesky_factor(ROWS, &covariance[0][0]));
    dsi_cholesky_solve(ROWS, &covariance[0][0], 1, expected);
    dsi_filter_apply(filter, twice, work);
    dsi_filter_transpose(filter, twice, work);
    dsi_filter_estimate(filter, left, work);
    for (int i = 0; i < ROWS; i++) {
        ck_assert_double_eq_tol(twice[i], expected[i], 1e-10);
        ck_assert_double_eq_tol(left[i], expected[i], 1e-10);
    }
    /* The estimate of a nuisance is its column times that. */
    ck_assert_double_eq_tol(work[COLUMNS + 2], 40 * expected[3] + 7 * expected[6], 1e-9);
    dsi_filter_free(filter);
}
