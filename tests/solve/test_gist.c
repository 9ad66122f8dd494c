#include "support/support.h"

#include "core/dense.h"
#include "core/random.h"

#include <dosi/dosi.h>

#include <math.h>
#include <stdlib.h>

/* Three triangles in a strip, so that only the middle one has two neighbours. */
static dosi_basis *strip(void)
{
    const double nodes[] = {0, 0, 0, 1, 1, 0, 1, 1, 2, 0};
    const int32_t elements[] = {0, 1, 2, 1, 2, 3, 2, 3, 4};
    dosi_mesh *mesh = NULL;
    dosi_basis *basis = NULL;
    OK(dosi_mesh_create(2, 5, nodes, 3, elements, NULL, &mesh));
    OK(dosi_basis_create_elements(mesh, &basis));
    dosi_mesh_free(mesh);
    return basis;
}

static dosi_gist *matrix_solver(int64_t rows, int64_t components, int64_t groups,
                                const double *matrix, dosi_basis *basis)
{
    dosi_operator *op = NULL;
    dosi_gist *gist = NULL;
    OK(dosi_operator_create_matrix(rows, components, groups, matrix, &op));
    OK(dosi_gist_create(op, basis, &gist));
    dosi_operator_free(op);
    dosi_basis_free(basis);
    return gist;
}

/* D = diag(2, 1, 1), b = (4, 4, -2), s = 1 / |D|^2 = 1 / 4, beta = 1 / 2, gamma = 0.2.
 *   g = (2, 1, -0.5)               d = (4.5, 3.125, 0.75)
 *   s alpha = 0.05 x 4.5 / d = (0.05, 0.072, 0.3)          x = (1.95, 0.928, -0.2)
 *   g = (2, 1.696, -0.65)          d = (5.438208, 5.087666, 1.860708)
 *   s alpha = 0.05 x 5.438208 / d                          x = g less that */
TEST(algorithm_1_follows_a_case_worked_by_hand)
{
    const double matrix[] = {2, 0, 0, 0, 1, 0, 0, 0, 1}, b[] = {4, 4, -2};
    const double expected[2][3] = {
        {1.95, 0.928, -0.2}, {1.95, 1.696 - 0.2719104 / 5.087666, -0.65 + 0.2719104 / 1.860708}};
    dosi_gist *gist = matrix_solver(3, 1, 3, matrix, strip());
    OK(dosi_gist_set_mode(gist, DOSI_GIST_MODE_PAPER));
    OK(dosi_gist_set_weight(gist, 0, 0.2));
    double x[3];
    for (int steps = 1; steps <= 2; steps++) {
        OK(dosi_gist_set_max_iterations(gist, steps));
        OK(dosi_gist_set_step(gist, 0));
        OK(dosi_gist_solve(gist, b, 3, x, 3));
        ck_assert_double_eq_tol(x[1], expected[steps - 1][1], 1e-6);
        OK(dosi_gist_set_step(gist, 0.25));
        OK(dosi_gist_solve(gist, b, 3, x, 3));
        for (int i = 0; i < 3; i++)
            ck_assert_double_eq_tol(x[i], expected[steps - 1][i], 1e-14);
        ck_assert_int_eq(dosi_gist_stop_reason(gist), DOSI_STOP_ITERATIONS);
        ck_assert_int_eq(dosi_gist_iterations(gist), steps);
    }
    OK(dosi_gist_set_max_iterations(gist, 1));
    OK(dosi_gist_set_warm_start(gist, 1));
    memcpy(x, expected[0], sizeof x);
    OK(dosi_gist_solve(gist, b, 3, x, 3));
    ck_assert_double_eq_tol(x[2], expected[1][2], 1e-14);
    OK(dosi_gist_set_warm_start(gist, 0));
    OK(dosi_gist_set_bounds(gist, -1, 0, 1.5));
    OK(dosi_gist_solve(gist, b, 3, x, 3));
    ck_assert(x[0] == 1.5 && x[2] == 0);
    dosi_gist_free(gist);
}

TEST(algorithm_1_thresholds_each_component_by_its_own_weight)
{
    const double identity[] = {1, 0, 0, 1}, b[] = {1, 10};
    dosi_gist *gist = matrix_solver(2, 2, 1, identity, NULL);
    OK(dosi_gist_set_mode(gist, DOSI_GIST_MODE_PAPER));
    OK(dosi_gist_set_weight(gist, 0, 0.25));
    OK(dosi_gist_set_weight(gist, 1, 2));
    double x[2];
    OK(dosi_gist_solve(gist, b, 2, x, 2));
    ck_assert_double_eq_tol(x[0], 0.75, 1e-12);
    ck_assert_double_eq_tol(x[1], 8, 1e-12);
    ck_assert_int_eq(dosi_gist_stop_reason(gist), DOSI_STOP_CONVERGED);
    ck_assert_double_eq_tol(dosi_gist_residual(gist), hypot(0.25, 2), 1e-12);
    dosi_gist_free(gist);
}

TEST(without_a_basis_a_sparse_vector_is_recovered)
{
    enum {
        ROWS = 60,
        COLUMNS = 150
    };
    static double matrix[ROWS][COLUMNS];
    double truth[COLUMNS] = {[7] = 1, [70] = -2, [149] = 1.5}, b[ROWS], x[COLUMNS];
    dsi_random random = {11};
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < COLUMNS; j++)
            matrix[i][j] = dsi_random_normal(&random);
        b[i] = dsi_dot(matrix[i], truth, COLUMNS) + 0.05 * dsi_random_normal(&random);
    }
    dosi_gist *gist = matrix_solver(ROWS, 1, COLUMNS, &matrix[0][0], NULL);
    OK(dosi_gist_solve(gist, b, ROWS, x, COLUMNS));
    for (int j = 0; j < COLUMNS; j++)
        ck_assert_double_eq_tol(x[j], truth[j], truth[j] == 0 ? 1e-12 : 0.03);
    dosi_gist_free(gist);
}

/* The caller's own operator: a Gaussian blur of the unit square, sampled on a grid. */
enum {
    SIDE = 12,
    SAMPLES = SIDE * SIDE,
    CELLS = 2 * 24 * 24
};

typedef struct {
    dosi_gist *gist;
    double matrix[SAMPLES][CELLS], centres[CELLS][2], truth[CELLS], b[SAMPLES], x[CELLS];
    int32_t code;
} blur;

static int32_t blur_apply(const double *x, int64_t columns, double *y, int64_t rows, void *user)
{
    const blur *s = user;
    for (int64_t i = 0; i < rows; i++)
        y[i] = dsi_dot(s->matrix[i], x, columns);
    return s->code;
}

static int32_t blur_adjoint(const double *y, int64_t rows, double *x, int64_t columns, void *user)
{
    const blur *s = user;
    memset(x, 0, (size_t)columns * sizeof *x);
    for (int64_t i = 0; i < rows; i++)
        dsi_axpy(y[i], s->matrix[i], x, columns);
    return 0;
}

/* A disc of height 2 and this radius, with unit noise. */
static blur *blur_create(double radius)
{
    blur *s = calloc(1, sizeof *s);
    dosi_mesh *mesh = NULL;
    dosi_basis *basis = NULL;
    dosi_operator *op = NULL;
    OK(dosi_mesh_create_box(2, (double[]){0, 0}, (double[]){1, 1}, 1.0 / 24, &mesh));
    OK(dosi_mesh_get_centres(mesh, &s->centres[0][0], 2 * CELLS));
    for (int j = 0; j < CELLS; j++)
        s->truth[j] = hypot(s->centres[j][0] - 0.4, s->centres[j][1] - 0.55) < radius ? 2 : 0;
    dsi_random random = {3};
    for (int i = 0; i < SAMPLES; i++) {
        const int row = i / SIDE, column = i % SIDE;
        for (int j = 0; j < CELLS; j++)
            s->matrix[i][j] = exp(-pow(hypot(s->centres[j][0] - (column + 0.5) / SIDE,
                                             s->centres[j][1] - (row + 0.5) / SIDE) /
                                           0.2,
                                       2));
        s->b[i] = dsi_dot(s->matrix[i], s->truth, CELLS) + dsi_random_normal(&random);
    }
    OK(dosi_basis_create_elements(mesh, &basis));
    OK(dosi_operator_create(SAMPLES, 1, CELLS, blur_apply, blur_adjoint, s, &op));
    OK(dosi_gist_create(op, basis, &s->gist));
    dosi_operator_free(op);
    dosi_basis_free(basis);
    dosi_mesh_free(mesh);
    return s;
}

static dosi_status blur_solve(blur *s)
{
    return dosi_gist_solve(s->gist, s->b, SAMPLES, s->x, CELLS);
}

static void blur_free(blur *s)
{
    dosi_gist_free(s->gist);
    free(s);
}

static double sum(const double *values)
{
    double total = 0;
    for (int j = 0; j < CELLS; j++)
        total += values[j];
    return total;
}

TEST(the_data_overrule_the_feature_radius)
{
    blur *s = blur_create(0.22);
    OK(blur_solve(s));
    int wrong = 0;
    for (int j = 0; j < CELLS; j++)
        wrong += (s->x[j] > 1) != (s->truth[j] > 1);
    ck_assert_int_lt(wrong, 0.1 * sum(s->truth) / 2);
    ck_assert_double_eq_tol(sum(s->x) / sum(s->truth), 1, 0.02);
    ck_assert_double_eq_tol(dosi_gist_residual(s->gist) / SIDE, 1, 0.2);
    ck_assert_int_eq(dosi_gist_stop_reason(s->gist), DOSI_STOP_CONVERGED);
    blur_free(s);
}

TEST(noise_alone_gives_nothing)
{
    blur *s = blur_create(0);
    OK(blur_solve(s));
    ck_assert_double_eq(dsi_norm(s->x, CELLS), 0);
    ck_assert_double_eq_tol(dosi_gist_weight_used(s->gist, 0), 3, 0.5);
    blur_free(s);
}

TEST(a_weight_above_the_signal_gives_nothing)
{
    blur *s = blur_create(0.1);
    OK(dosi_gist_set_weight(s->gist, 0, 1.1 * dsi_norm(s->b, SAMPLES)));
    OK(blur_solve(s));
    ck_assert_double_eq(dsi_norm(s->x, CELLS), 0);
    blur_free(s);
}

TEST(an_upper_bound_spreads_the_amount)
{
    blur *s = blur_create(0.1);
    OK(dosi_gist_set_bounds(s->gist, 0, 0, 1));
    OK(blur_solve(s));
    for (int j = 0; j < CELLS; j++)
        ck_assert(s->x[j] >= 0 && s->x[j] <= 1);
    ck_assert_double_eq_tol(sum(s->x) / sum(s->truth), 1, 0.15);
    blur_free(s);
}

TEST(bounds_that_exclude_zero_hold_everywhere)
{
    blur *s = blur_create(0.15);
    for (int i = 0; i < SAMPLES; i++)
        s->b[i] += 0.5 * sum(s->matrix[i]);
    OK(dosi_gist_set_bounds(s->gist, 0, 0.5, INFINITY));
    OK(blur_solve(s));
    for (int j = 0; j < CELLS; j++)
        ck_assert_double_ge(s->x[j], 0.5);
    ck_assert_double_eq_tol((sum(s->x) - 0.5 * CELLS) / sum(s->truth), 1, 0.03);
    blur_free(s);
}

TEST(a_warm_start_reaches_the_same_image_sooner)
{
    blur *s = blur_create(0.2);
    OK(blur_solve(s));
    const int64_t cold = dosi_gist_iterations(s->gist);
    double first[CELLS];
    memcpy(first, s->x, sizeof first);
    OK(dosi_gist_set_warm_start(s->gist, 1));
    OK(blur_solve(s));
    ck_assert_int_lt(dosi_gist_iterations(s->gist), cold);
    dsi_axpy(-1, s->x, first, CELLS);
    ck_assert_double_lt(dsi_norm(first, CELLS), 0.02 * dsi_norm(s->x, CELLS));
    blur_free(s);
}

static int32_t cancel(const char *stage, double fraction, void *user)
{
    (void)fraction;
    return strcmp(stage, user) == 0;
}

TEST(a_failed_or_cancelled_solve_leaves_x_and_the_solver_alone)
{
    blur *s = blur_create(0.2);
    char stage[] = "thresholding";
    s->x[0] = 42;
    OK(dosi_gist_set_progress(s->gist, cancel, stage));
    FAILS(blur_solve(s), DOSI_ERROR_CANCELLED, stage);
    ck_assert_int_eq(dosi_gist_stop_reason(s->gist), DOSI_STOP_CANCELLED);
    OK(dosi_gist_set_progress(s->gist, NULL, NULL));
    s->code = 7;
    FAILS(blur_solve(s), DOSI_ERROR_CALLBACK, "returned 7");
    s->code = 0;
    FAILS(dosi_gist_solve(s->gist, s->b, SAMPLES - 1, s->x, CELLS), DOSI_ERROR_SIZE, "143");
    FAILS(dosi_gist_set_bounds(s->gist, 0, 2, 1), DOSI_ERROR_ARGUMENT, "bounds 2 and 1");
    ck_assert_double_eq(s->x[0], 42);
    OK(blur_solve(s));
    ck_assert_double_eq_tol(sum(s->x) / sum(s->truth), 1, 0.02);
    blur_free(s);
}
