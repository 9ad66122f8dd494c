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
