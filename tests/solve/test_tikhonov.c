#include "support/support.h"

#include "core/dense.h"
#include "core/random.h"

#include <dosi/dosi.h>

#include <math.h>

enum {
    ROWS = 50,
    COLUMNS = 80
};

static double matrix[ROWS][COLUMNS], truth[COLUMNS], b[ROWS];

/* A blur in one dimension, with no depth weighting, so that the textbook formulas apply. */
static dosi_tikhonov *prepare(double noise)
{
    dsi_random random = {9};
    for (int j = 0; j < COLUMNS; j++)
        truth[j] = exp(-pow((j - 30) / 8.0, 2));
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < COLUMNS; j++)
            matrix[i][j] = exp(-pow(((double)i / ROWS - (double)j / COLUMNS) / 0.08, 2));
        b[i] = dsi_dot(matrix[i], truth, COLUMNS) + noise * dsi_random_normal(&random);
    }
    dosi_operator *op = NULL;
    dosi_tikhonov *tikhonov = NULL;
    OK(dosi_operator_create_matrix(ROWS, 1, COLUMNS, &matrix[0][0], &op));
    OK(dosi_tikhonov_create(op, NULL, &tikhonov));
    OK(dosi_tikhonov_set_depth_power(tikhonov, 0));
    OK(dosi_tikhonov_set_tolerance(tikhonov, 1e-9));
    dosi_operator_free(op);
    return tikhonov;
}

/* Solves the normal equations, and returns the multiple of the identity that they have. */
static double solve_densely(double weight, double *x)
{
    static double normal[COLUMNS][COLUMNS], vectors[COLUMNS][COLUMNS];
    double values[COLUMNS];
    memset(normal, 0, sizeof normal);
    memset(x, 0, COLUMNS * sizeof *x);
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < COLUMNS; j++)
            dsi_axpy(matrix[i][j], matrix[i], normal[j], COLUMNS);
        dsi_axpy(b[i], matrix[i], x, COLUMNS);
    }
    memcpy(vectors, normal, sizeof vectors);
    OK(dsi_symmetric_eigen(COLUMNS, &vectors[0][0], values));
    for (int j = 0; j < COLUMNS; j++)
        normal[j][j] += weight * values[COLUMNS - 1];
    OK(dsi_cholesky_factor(COLUMNS, &normal[0][0]));
    dsi_cholesky_solve(COLUMNS, &normal[0][0], 1, x);
    return weight * values[COLUMNS - 1];
}

static double distance(const double *x, const double *y)
{
    double sum = 0;
    for (int j = 0; j < COLUMNS; j++)
        sum += (x[j] - y[j]) * (x[j] - y[j]);
    return sqrt(sum);
}

TEST(solves_and_frames_match_the_normal_equations)
{
    dosi_tikhonov *tikhonov = prepare(0.1);
    double x[COLUMNS], expected[COLUMNS];
    FAILS(dosi_tikhonov_solve_frame(tikhonov, b, ROWS, x, COLUMNS), DOSI_ERROR_STATE,
          "dosi_tikhonov_solve");
    OK(dosi_tikhonov_set_weight(tikhonov, -1, 1e-3));
    OK(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS));
    solve_densely(1e-3, expected);
    ck_assert_double_lt(distance(x, expected), 1e-7);
    for (int i = 0; i < ROWS; i++)
        b[i] = sin(i / 5.0);
    OK(dosi_tikhonov_solve_frame(tikhonov, b, ROWS, x, COLUMNS));
    solve_densely(1e-3, expected);
    ck_assert_double_lt(distance(x, expected), 1e-7);
    dosi_tikhonov_free(tikhonov);
}

LOOP_TEST(the_automatic_weight_is_nearly_the_best, 3)
{
    dosi_tikhonov *tikhonov = prepare(0.03 * pow(4, _i));
    double x[COLUMNS], other[COLUMNS], best = INFINITY;
    OK(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS));
    for (int i = 0; i < 30; i++) {
        solve_densely(pow(2, -i), other);
        best = fmin(best, distance(other, truth));
    }
    ck_assert_double_lt(distance(x, truth), 2.5 * best);
    solve_densely(dosi_tikhonov_weight_used(tikhonov, 0), other);
    ck_assert_double_lt(distance(x, other), 1e-6);
    dosi_tikhonov_free(tikhonov);
}

TEST(a_bounded_solution_meets_the_optimality_conditions)
{
    dosi_tikhonov *tikhonov = prepare(0.3);
    double x[COLUMNS], gradient[COLUMNS];
    const double shift = solve_densely(1e-3, x);
    OK(dosi_tikhonov_set_weight(tikhonov, 0, 1e-3));
    OK(dosi_tikhonov_set_bounds(tikhonov, 0, 0, 0.8));
    OK(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS));
    for (int j = 0; j < COLUMNS; j++)
        gradient[j] = shift * x[j];
    for (int i = 0; i < ROWS; i++)
        dsi_axpy(dsi_dot(matrix[i], x, COLUMNS) - b[i], matrix[i], gradient, COLUMNS);
    int low = 0, high = 0;
    for (int j = 0; j < COLUMNS; j++) {
        low += x[j] == 0;
        high += x[j] == 0.8;
        ck_assert(x[j] >= 0 && x[j] <= 0.8);
        ck_assert(x[j] == 0 || gradient[j] < 1e-6);
        ck_assert(x[j] == 0.8 || gradient[j] > -1e-6);
    }
    ck_assert(low > 0 && high > 0);
    dosi_tikhonov_free(tikhonov);
}

static double covariance[COLUMNS][COLUMNS], mean[COLUMNS];

static void give_covariance(dosi_tikhonov *tikhonov)
{
    dosi_operator *op = NULL;
    OK(dosi_operator_create_matrix(COLUMNS, 1, COLUMNS, &covariance[0][0], &op));
    OK(dosi_tikhonov_set_prior(tikhonov, op, mean, COLUMNS));
    dosi_operator_free(op);
}

/* A process of this variance whose steps are independent, round a ramp of this height. */
static void give_prior(dosi_tikhonov *tikhonov, double variance, double height)
{
    for (int i = 0; i < COLUMNS; i++) {
        mean[i] = height * i / COLUMNS;
        for (int j = 0; j < COLUMNS; j++)
            covariance[i][j] = variance * pow(0.9, fabs((double)i - j));
    }
    give_covariance(tikhonov);
}

/* That covariance has a tridiagonal inverse, so the cost's gradient is known in closed form. The
 * unknowns of each half are first multiplied by the root of its weight. */
static void assert_stationary(const double *x, double variance, const double weights[2])
{
    double gradient[COLUMNS], z[COLUMNS];
    for (int j = 0; j < COLUMNS; j++)
        z[j] = sqrt(weights[2 * j / COLUMNS]) * (x[j] - mean[j]);
    for (int j = 0; j < COLUMNS; j++) {
        const bool first = j == 0, last = j == COLUMNS - 1;
        gradient[j] = sqrt(weights[2 * j / COLUMNS]) / (0.19 * variance) *
                      ((first || last ? 1 : 1.81) * z[j] - (first ? 0 : 0.9 * z[j - 1]) -
                       (last ? 0 : 0.9 * z[j + 1]));
    }
    const double pull = dsi_norm(gradient, COLUMNS);
    for (int i = 0; i < ROWS; i++)
        dsi_axpy(dsi_dot(matrix[i], x, COLUMNS) - b[i], matrix[i], gradient, COLUMNS);
    ck_assert_double_le(dsi_norm(gradient, COLUMNS), 1e-5 * pull);
}

TEST(with_a_prior_solves_and_frames_minimise_the_stated_cost)
{
    dosi_tikhonov_free(prepare(0.1));
    dosi_operator *op = NULL;
    dosi_tikhonov *tikhonov = NULL;
    const double weights[] = {0.5, 3};
    double x[COLUMNS], residual[ROWS];
    OK(dosi_operator_create_matrix(ROWS, 2, COLUMNS / 2, &matrix[0][0], &op));
    OK(dosi_tikhonov_create(op, NULL, &tikhonov));
    OK(dosi_tikhonov_set_tolerance(tikhonov, 1e-9));
    for (int k = 0; k < 2; k++)
        OK(dosi_tikhonov_set_weight(tikhonov, k, weights[k]));
    OK(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS));
    give_prior(tikhonov, 2, 0.5);
    FAILS(dosi_tikhonov_solve_frame(tikhonov, b, ROWS, x, COLUMNS), DOSI_ERROR_STATE, "solve");
    OK(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS));
    assert_stationary(x, 2, weights);
    for (int i = 0; i < ROWS; i++)
        b[i] = sin(i / 5.0);
    OK(dosi_tikhonov_solve_frame(tikhonov, b, ROWS, x, COLUMNS));
    assert_stationary(x, 2, weights);
    for (int i = 0; i < ROWS; i++)
        residual[i] = dsi_dot(matrix[i], x, COLUMNS) - b[i];
    ck_assert_double_eq_tol(dosi_tikhonov_residual(tikhonov), dsi_norm(residual, ROWS), 1e-9);
    dosi_operator_free(op);
    dosi_tikhonov_free(tikhonov);
}

/* The truth is drawn from the prior, so the best weight is the noise's variance over its. */
LOOP_TEST(the_automatic_weight_finds_the_size_of_a_covariance, 3)
{
    dosi_tikhonov *tikhonov = prepare(0);
    const double variance = pow(1e4, _i - 1), noise = 0.5;
    double x[COLUMNS], best[COLUMNS], errors[2] = {0}, logs = 0;
    dsi_random random = {5};
    give_prior(tikhonov, variance, 2);
    for (int draw = 0; draw < 20; draw++) {
        double z = dsi_random_normal(&random);
        for (int j = 0; j < COLUMNS; j++) {
            z = 0.9 * z + sqrt(0.19) * dsi_random_normal(&random);
            truth[j] = mean[j] + z;
        }
        for (int i = 0; i < ROWS; i++)
            b[i] = dsi_dot(matrix[i], truth, COLUMNS) + noise * dsi_random_normal(&random);
        OK(dosi_tikhonov_set_weight(tikhonov, 0, noise * noise * variance));
        OK(dosi_tikhonov_solve(tikhonov, b, ROWS, best, COLUMNS));
        OK(dosi_tikhonov_set_weight(tikhonov, 0, 0));
        OK(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS));
        const double used = dosi_tikhonov_weight_used(tikhonov, 0);
        assert_stationary(x, variance, (double[]){used, used});
        logs += log(used / (noise * noise * variance)) / 20;
        errors[0] += distance(best, truth);
        errors[1] += distance(x, truth);
    }
    ck_assert_double_lt(fabs(logs), log(3));
    ck_assert_double_lt(errors[1], 1.1 * errors[0]);
    dosi_tikhonov_free(tikhonov);
}

TEST(rows_that_the_mean_explains_give_the_mean_and_a_weight_for_frames)
{
    dosi_tikhonov *tikhonov = prepare(0.1);
    double x[COLUMNS], explained[ROWS];
    give_prior(tikhonov, 1e8, 1);
    for (int i = 0; i < ROWS; i++)
        explained[i] = dsi_dot(matrix[i], mean, COLUMNS);
    OK(dosi_tikhonov_solve(tikhonov, explained, ROWS, x, COLUMNS));
    ck_assert_double_lt(distance(x, mean), 1e-12);
    OK(dosi_tikhonov_solve_frame(tikhonov, b, ROWS, x, COLUMNS));
    ck_assert_double_lt(distance(x, truth), 0.3 * dsi_norm(truth, COLUMNS));
    dosi_tikhonov_free(tikhonov);
}

TEST(a_mean_alone_is_the_centre_of_the_usual_penalty_within_bounds)
{
    dosi_tikhonov *tikhonov = prepare(0.3);
    double x[COLUMNS], gradient[COLUMNS], plain[COLUMNS];
    const double shift = solve_densely(1e-2, plain);
    for (int j = 0; j < COLUMNS; j++)
        mean[j] = j % 2;
    OK(dosi_tikhonov_set_weight(tikhonov, 0, 1e-2));
    OK(dosi_tikhonov_set_prior(tikhonov, NULL, mean, COLUMNS));
    OK(dosi_tikhonov_set_bounds(tikhonov, 0, -0.2, INFINITY));
    OK(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS));
    for (int j = 0; j < COLUMNS; j++)
        gradient[j] = shift * (x[j] - mean[j]);
    for (int i = 0; i < ROWS; i++)
        dsi_axpy(dsi_dot(matrix[i], x, COLUMNS) - b[i], matrix[i], gradient, COLUMNS);
    int held = 0;
    for (int j = 0; j < COLUMNS; j++) {
        held += x[j] == -0.2;
        ck_assert(x[j] == -0.2 ? gradient[j] > 0 : x[j] > -0.2 && fabs(gradient[j]) < 1e-6);
    }
    ck_assert_int_gt(held, 0);
    OK(dosi_tikhonov_set_prior(tikhonov, NULL, NULL, 0));
    OK(dosi_tikhonov_set_bounds(tikhonov, 0, -INFINITY, INFINITY));
    OK(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS));
    ck_assert_double_lt(distance(x, plain), 1e-7);
    dosi_tikhonov_free(tikhonov);
}

TEST(what_is_no_covariance_is_refused)
{
    dosi_tikhonov *tikhonov = prepare(0.1);
    dosi_operator *op = NULL;
    double x[COLUMNS];
    OK(dosi_operator_create_matrix(ROWS, 1, COLUMNS, &matrix[0][0], &op));
    FAILS(dosi_tikhonov_set_prior(tikhonov, op, NULL, 0), DOSI_ERROR_SIZE, "50 by 80");
    give_prior(tikhonov, -1, 0);
    FAILS(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS), DOSI_ERROR_NUMERIC, "not positive");
    for (int i = 0; i < COLUMNS * COLUMNS; i++)
        covariance[i / COLUMNS][i % COLUMNS] *= i / COLUMNS < i % COLUMNS ? 0 : -1;
    give_covariance(tikhonov);
    FAILS(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS), DOSI_ERROR_ARGUMENT, "symmetric");
    give_prior(tikhonov, 1, 0);
    OK(dosi_tikhonov_set_bounds(tikhonov, 0, 0, INFINITY));
    FAILS(dosi_tikhonov_solve(tikhonov, b, ROWS, x, COLUMNS), DOSI_ERROR_UNSUPPORTED, "bounds");
    dosi_operator_free(op);
    dosi_tikhonov_free(tikhonov);
}
