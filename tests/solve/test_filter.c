/* The errors' covariance and evidence, against dense algebra. */
#include "support/support.h"

#include "core/dense.h"
#include "core/random.h"
#include "solve/errors.h"

#include <math.h>

enum {
    ROWS = 24,
    PAIRS = 8,
    COLUMNS = PAIRS + 70, /* more than one block */
    RANK = 5
};

typedef struct {
    dsi_pool pool;
    dsi_sparse columns;
    double diagonal[ROWS], variances[COLUMNS], dense[COLUMNS][ROWS];
    double inverse[ROWS][ROWS], log_determinant;
} sample;

static void make_sample(sample *s, bool pairs)
{
    dsi_random random = {5};
    double covariance[ROWS][ROWS] = {{0}};
    for (int j = 0; j < COLUMNS; j++) {
        s->variances[j] = j % 7 == 3 || (j < PAIRS && !pairs) ? 0 : exp(dsi_random_normal(&random));
        dsi_sparse_begin(&s->pool, &s->columns);
        for (int row = 0; row < ROWS; row++) {
            if (j < PAIRS ? row % PAIRS != j : dsi_random_uniform(&random) < 0.7)
                continue;
            s->dense[j][row] = dsi_random_normal(&random);
            dsi_sparse_put(&s->pool, &s->columns, row, s->dense[j][row]);
        }
        for (int row = 0; row < ROWS; row++)
            dsi_axpy(s->variances[j] * s->dense[j][row], s->dense[j], covariance[row], ROWS);
    }
    for (int row = 0; row < ROWS; row++) {
        covariance[row][row] += s->diagonal[row] = exp(dsi_random_normal(&random));
        s->inverse[row][row] = 1;
    }
    OK(dsi_cholesky_factor(ROWS, covariance[0]));
    dsi_cholesky_solve(ROWS, covariance[0], ROWS, s->inverse[0]);
    for (int row = 0; row < ROWS; row++)
        s->log_determinant += 2 * log(covariance[row][row]);
}

LOOP_TEST(the_filter_is_a_root_of_the_inverse_covariance, 2)
{
    sample s = {0};
    make_sample(&s, _i);
    dsi_filter *filter = NULL;
    OK(dsi_filter_create(&(dsi_covariance){ROWS, s.diagonal, &s.columns, s.variances, PAIRS, 1},
                         &filter));
    ck_assert_double_eq_tol(dsi_filter_log_determinant(filter), s.log_determinant, 1e-9);
    double block[ROWS * ROWS], of_rows[ROWS], of_columns[COLUMNS];
    for (int i = 0; i < ROWS * ROWS; i++)
        block[i] = i % (ROWS + 1) == 0;
    OK(dsi_filter_apply(filter, false, ROWS, block));
    OK(dsi_filter_apply(filter, true, ROWS, block));
    for (int i = 0; i < ROWS * ROWS; i++)
        ck_assert_double_eq_tol(block[i], s.inverse[i / ROWS][i % ROWS], 1e-10);
    OK(dsi_filter_precisions(filter, &s.columns, &(dsi_precisions){of_rows, of_columns}));
    for (int row = 0; row < ROWS; row++)
        ck_assert_double_eq_tol(of_rows[row], s.inverse[row][row], 1e-10);
    for (int j = 0; j < COLUMNS; j++) {
        double expected = 0;
        for (int row = 0; row < ROWS; row++)
            expected += s.dense[j][row] * dsi_dot(s.inverse[row], s.dense[j], ROWS);
        ck_assert_double_eq_tol(of_columns[j], expected, 1e-9);
    }
    dsi_filter_free(filter);
    dsi_pool_free(&s.pool);
}

TEST(an_observation_is_the_generalised_least_squares_fit)
{
    sample s = {0};
    make_sample(&s, true);
    dsi_random random = {6};
    double span[ROWS][RANK], rows[ROWS], normal[RANK][RANK] = {{0}}, right[RANK] = {0}, square = 0;
    for (int row = 0; row < ROWS; row++) {
        rows[row] = dsi_random_normal(&random);
        for (int i = 0; i < RANK; i++)
            span[row][i] = dsi_random_normal(&random);
    }
    for (int a = 0; a < ROWS; a++) {
        for (int b = 0; b < ROWS; b++) {
            square += rows[a] * s.inverse[a][b] * rows[b];
            dsi_axpy(s.inverse[a][b] * rows[b], span[a], right, RANK);
            for (int i = 0; i < RANK; i++)
                dsi_axpy(s.inverse[a][b] * span[b][i], span[a], normal[i], RANK);
        }
    }
    dsi_error_term noise = {.kind = DSI_NOISE, .shape = s.diagonal};
    const dsi_error_model model = {.rows = ROWS,
                                   .term_count = 1,
                                   .terms = &noise,
                                   .columns = s.columns,
                                   .disjoint = PAIRS,
                                   .threads = 1};
    const dsi_errors errors = {
        .terms = (double[]){1}, .columns = s.variances, .wild = (double[ROWS]){0}};
    dsi_observation seen = {0};
    OK(dsi_observe(&model, &errors, RANK, span[0], rows, &seen));
    ck_assert_double_eq_tol(seen.unexplained, square - dsi_dot(right, seen.mean, RANK), 1e-8);
    for (int i = 0; i < RANK; i++) {
        ck_assert_double_eq_tol(dsi_dot(normal[i], seen.mean, RANK), right[i], 1e-8);
        for (int j = 0; j < RANK; j++)
            ck_assert_double_eq_tol(dsi_dot(normal[i], seen.covariance + j * RANK, RANK), i == j,
                                    1e-8);
    }
    dsi_observation_free(&seen);
    dsi_pool_free(&s.pool);
}
