/* The solvers' settings: their defaults, and that each does what its header says. */
#include "support/support.h"

#include "core/dense.h"
#include "core/random.h"

#include <dosi/dosi.h>

#include <math.h>

enum {
    SIDE = 10,
    ROWS = SIDE * SIDE,
    CELLS = 2 * 16 * 16
};

static double matrix[ROWS][CELLS], b[ROWS], x[CELLS];

typedef struct {
    dosi_operator *op;
    dosi_basis *basis;
} blur;

/* A disc of height 2 in the unit square, blurred with this `gain`, and noise of 1. */
static blur blur_create(double radius, double gain)
{
    blur made;
    dosi_mesh *mesh = NULL;
    double centres[CELLS][2];
    dsi_random random = {3};
    OK(dosi_mesh_create_box(2, (double[]){0, 0}, (double[]){1, 1}, 1.0 / 16, &mesh));
    OK(dosi_mesh_get_centres(mesh, &centres[0][0], 2 * CELLS));
    for (int i = 0; i < ROWS; i++) {
        const int row = i / SIDE, column = i % SIDE;
        b[i] = dsi_random_normal(&random);
        for (int j = 0; j < CELLS; j++) {
            const double distance =
                hypot(centres[j][0] - (column + 0.5) / SIDE, centres[j][1] - (row + 0.5) / SIDE);
            matrix[i][j] = gain * exp(-pow(distance / 0.2, 2));
            b[i] +=
                hypot(centres[j][0] - 0.4, centres[j][1] - 0.55) < radius ? 2 * matrix[i][j] : 0;
        }
    }
    OK(dosi_basis_create_elements(mesh, &made.basis));
    OK(dosi_operator_create_matrix(ROWS, 1, CELLS, &matrix[0][0], &made.op));
    dosi_mesh_free(mesh);
    return made;
}

static void blur_free(blur *problem)
{
    dosi_operator_free(problem->op);
    dosi_basis_free(problem->basis);
}

static dosi_gist *gist_for(double radius, double gain, bool with_basis)
{
    blur problem = blur_create(radius, gain);
    dosi_gist *gist = NULL;
    OK(dosi_gist_create(problem.op, with_basis ? problem.basis : NULL, &gist));
    blur_free(&problem);
    return gist;
}

static dosi_tikhonov *tikhonov_for(double radius)
{
    blur problem = blur_create(radius, 1);
    dosi_tikhonov *tikhonov = NULL;
    OK(dosi_tikhonov_create(problem.op, problem.basis, &tikhonov));
    blur_free(&problem);
    return tikhonov;
}

static double gist_norm(dosi_gist *gist)
{
    OK(dosi_gist_solve(gist, b, ROWS, x, CELLS));
    return dsi_norm(x, CELLS);
}

static double tikhonov_choice(dosi_tikhonov *tikhonov)
{
    OK(dosi_tikhonov_solve(tikhonov, b, ROWS, x, CELLS));
    return dosi_tikhonov_weight_used(tikhonov, 0);
}

/* The getter gives the default, then what was set, and still that after a bad value. */
#define SETTING(solver, name, usual, other)                                                        \
    do {                                                                                           \
        ck_assert_double_eq(dosi_##solver##_##name(solver), usual);                                \
        OK(dosi_##solver##_set_##name(solver, other));                                             \
        ck_assert_int_eq(dosi_##solver##_set_##name(solver, -1), DOSI_ERROR_ARGUMENT);             \
        ck_assert_double_eq(dosi_##solver##_##name(solver), other);                                \
    } while (0)

TEST(gist_has_its_documented_defaults_and_keeps_what_is_set)
{
    dosi_operator *op = NULL;
    dosi_gist *gist = NULL;
    double lower, upper;
    OK(dosi_operator_create_matrix(1, 2, 1, (double[]){1, 2}, &op));
    OK(dosi_gist_create(op, NULL, &gist));
    SETTING(gist, mode, DOSI_GIST_MODE_GUIDED, DOSI_GIST_MODE_PAPER);
    SETTING(gist, beta, 0.5, 0.25);
    SETTING(gist, noise, 0, 2);
    SETTING(gist, model_error, 0.005, 0);
    SETTING(gist, feature_radius, 0, 3);
    SETTING(gist, step, 0, 0.125);
    SETTING(gist, max_iterations, 2000, 7);
    SETTING(gist, tolerance, 1e-4, 0.5);
    ck_assert_int_eq(dosi_gist_warm_start(gist), 0);
    OK(dosi_gist_set_warm_start(gist, 5));
    ck_assert_int_eq(dosi_gist_warm_start(gist), 1);
    OK(dosi_gist_set_weight(gist, 1, 4));
    OK(dosi_gist_set_bounds(gist, 1, -1, 6));
    ck_assert(dosi_gist_weight(gist, 0) == 0 && dosi_gist_weight(gist, 1) == 4);
    OK(dosi_gist_get_bounds(gist, 0, &lower, &upper));
    ck_assert(lower == -INFINITY && upper == INFINITY);
    OK(dosi_gist_get_bounds(gist, 1, &lower, &upper));
    ck_assert(lower == -1 && upper == 6);
    dosi_gist_free(gist);
    dosi_operator_free(op);
}

TEST(tikhonov_has_its_documented_defaults_and_keeps_what_is_set)
{
    dosi_operator *op = NULL;
    dosi_tikhonov *tikhonov = NULL;
    double lower, upper;
    OK(dosi_operator_create_matrix(1, 2, 1, (double[]){1, 2}, &op));
    OK(dosi_tikhonov_create(op, NULL, &tikhonov));
    SETTING(tikhonov, depth_power, 1, 2);
    SETTING(tikhonov, noise, 0, 3);
    SETTING(tikhonov, model_error, 0.005, 0);
    SETTING(tikhonov, max_iterations, 2000, 7);
    SETTING(tikhonov, tolerance, 0.01, 0.5);
    OK(dosi_tikhonov_set_weight(tikhonov, 1, 4));
    OK(dosi_tikhonov_set_bounds(tikhonov, 1, -1, 6));
    ck_assert(dosi_tikhonov_weight(tikhonov, 0) == 0 && dosi_tikhonov_weight(tikhonov, 1) == 4);
    OK(dosi_tikhonov_get_bounds(tikhonov, 0, &lower, &upper));
    ck_assert(lower == -INFINITY && upper == INFINITY);
    OK(dosi_tikhonov_get_bounds(tikhonov, 1, &lower, &upper));
    ck_assert(lower == -1 && upper == 6);
    ck_assert_int_eq(dosi_tikhonov_stop_reason(tikhonov), DOSI_STOP_NONE);
    dosi_tikhonov_free(tikhonov);
    dosi_operator_free(op);
}

/* One step of Algorithm 1 on the identity thresholds by gamma times the largest energy over the
 * unknown's own. Of two triangles with 2 and 1, those are 4 + beta and 1 + 4 beta. */
LOOP_TEST(beta_is_the_share_of_a_neighbour_in_the_energy, 3)
{
    const double beta = 0.4 * _i;
    dosi_mesh *mesh = NULL;
    dosi_basis *basis = NULL;
    dosi_operator *op = NULL;
    dosi_gist *gist = NULL;
    OK(dosi_mesh_create_box(2, (double[]){0, 0}, (double[]){1, 1}, 1, &mesh));
    OK(dosi_basis_create_elements(mesh, &basis));
    OK(dosi_operator_create_matrix(2, 1, 2, (double[]){1, 0, 0, 1}, &op));
    OK(dosi_gist_create(op, basis, &gist));
    OK(dosi_gist_set_mode(gist, DOSI_GIST_MODE_PAPER));
    OK(dosi_gist_set_weight(gist, 0, 0.1));
    OK(dosi_gist_set_beta(gist, beta));
    OK(dosi_gist_solve(gist, (double[]){2, 1}, 2, x, 2));
    ck_assert_double_eq_tol(x[0], 1.9, 1e-9);
    ck_assert_double_eq_tol(x[1], 1 - 0.1 * (4 + beta) / (1 + 4 * beta), 1e-9);
    dosi_gist_free(gist);
    dosi_operator_free(op);
    dosi_basis_free(basis);
    dosi_mesh_free(mesh);
}

LOOP_TEST(gist_keeps_nothing_below_a_given_noise_or_error_of_the_operator, 2)
{
    dosi_gist *gist = gist_for(0.1, 1, _i);
    ck_assert_double_gt(gist_norm(gist), 0);
    const double misfit = dosi_gist_residual(gist);
    OK(dosi_gist_set_noise(gist, 100));
    ck_assert_double_eq(gist_norm(gist), 0);
    ck_assert_double_eq_tol(dosi_gist_weight_used(gist, 0), 300, 3);
    OK(dosi_gist_set_noise(gist, 0));
    OK(dosi_gist_set_model_error(gist, 1));
    gist_norm(gist);
    ck_assert_double_gt(dosi_gist_residual(gist), 1.5 * misfit);
    dosi_gist_free(gist);
}

TEST(the_feature_radius_sizes_what_the_data_cannot)
{
    dosi_gist *gist = gist_for(0.05, 1, true);
    double areas[2] = {0};
    for (int i = 0; i < 2; i++) {
        OK(dosi_gist_set_feature_radius(gist, i ? 0.15 : 0.05));
        const double norm = gist_norm(gist);
        for (int j = 0; j < CELLS; j++)
            areas[i] += fabs(x[j]) / norm;
    }
    ck_assert_double_gt(areas[1], 1.2 * areas[0]);
    dosi_gist_free(gist);
}

TEST(another_operator_keeps_the_settings_and_the_warm_start)
{
    dosi_gist *gist = gist_for(0.2, 1, true);
    OK(dosi_gist_set_bounds(gist, 0, 0, 1.5));
    OK(dosi_gist_set_warm_start(gist, 1));
    memset(x, 0, sizeof x);
    gist_norm(gist);
    blur next = blur_create(0.2, 3);
    dosi_gist *fresh = NULL;
    double warm[CELLS];
    OK(dosi_gist_set_operator(gist, next.op, next.basis));
    gist_norm(gist);
    memcpy(warm, x, sizeof x);
    OK(dosi_gist_create(next.op, next.basis, &fresh));
    OK(dosi_gist_set_bounds(fresh, 0, 0, 1.5));
    const double norm = gist_norm(fresh);
    double peak = 0;
    for (int j = 0; j < CELLS; j++)
        peak = fmax(peak, warm[j]);
    ck_assert_double_eq(peak, 1.5);
    ck_assert_int_lt(dosi_gist_iterations(gist), dosi_gist_iterations(fresh));
    dsi_axpy(-1, x, warm, CELLS);
    ck_assert_double_lt(dsi_norm(warm, CELLS), 0.1 * norm);
    dosi_operator *other = NULL;
    OK(dosi_operator_create_matrix(ROWS, 2, CELLS / 2, &matrix[0][0], &other));
    FAILS(dosi_gist_set_operator(gist, other, NULL), DOSI_ERROR_SIZE, "2 x 256");
    dosi_operator_free(other);
    dosi_gist_free(fresh);
    dosi_gist_free(gist);
    blur_free(&next);
}

/* The steps that fit compact features follow neither setting, and so are not counted. */
static int32_t count_iterates(const char *stage, double fraction, void *user)
{
    (void)fraction;
    *(int *)user += strstr(stage, "learning") || strstr(stage, "thresholding");
    return 0;
}

LOOP_TEST(gist_stops_at_its_tolerance_or_says_that_it_met_its_limit, 3)
{
    dosi_gist *gist = gist_for(0.2, 1, _i > 0);
    OK(dosi_gist_set_mode(gist, _i == 1 ? DOSI_GIST_MODE_PAPER : DOSI_GIST_MODE_GUIDED));
    OK(dosi_gist_set_max_iterations(gist, 100));
    int tight = 0, loose = 0;
    OK(dosi_gist_set_progress(gist, count_iterates, &tight));
    gist_norm(gist);
    OK(dosi_gist_set_progress(gist, count_iterates, &loose));
    OK(dosi_gist_set_tolerance(gist, 0.1));
    ck_assert_double_gt(gist_norm(gist), 0);
    ck_assert_int_lt(loose, tight);
    ck_assert_int_eq(dosi_gist_stop_reason(gist), DOSI_STOP_CONVERGED);
    OK(dosi_gist_set_tolerance(gist, 0));
    OK(dosi_gist_set_max_iterations(gist, 2));
    gist_norm(gist);
    ck_assert_int_eq(dosi_gist_stop_reason(gist), DOSI_STOP_ITERATIONS);
    dosi_gist_free(gist);
}

TEST(tikhonov_raises_its_weight_for_a_given_noise_or_error_of_the_operator)
{
    dosi_tikhonov *tikhonov = tikhonov_for(0.2);
    OK(dosi_tikhonov_set_noise(tikhonov, 1));
    const double usual = tikhonov_choice(tikhonov);
    ck_assert_double_eq_tol(dosi_tikhonov_residual(tikhonov), SIDE, 0.25 * SIDE);
    OK(dosi_tikhonov_set_noise(tikhonov, 5));
    ck_assert_double_gt(tikhonov_choice(tikhonov), 10 * usual);
    ck_assert_double_gt(dosi_tikhonov_residual(tikhonov), 0.8 * 5 * SIDE);
    OK(dosi_tikhonov_set_noise(tikhonov, 0));
    OK(dosi_tikhonov_set_model_error(tikhonov, 0.2));
    ck_assert_double_ge(tikhonov_choice(tikhonov), 0.2 * 0.2);
    dosi_tikhonov_free(tikhonov);
}

static int32_t cancel_in_time(const char *stage, double fraction, void *user)
{
    ck_assert(stage[0] && fraction >= 0 && fraction <= 1);
    return --*(int *)user == 0;
}

TEST(tikhonov_says_why_it_stopped)
{
    dosi_tikhonov *tikhonov = tikhonov_for(0.2);
    int calls = 3;
    tikhonov_choice(tikhonov);
    ck_assert_int_eq(dosi_tikhonov_stop_reason(tikhonov), DOSI_STOP_CONVERGED);
    ck_assert_int_gt(dosi_tikhonov_iterations(tikhonov), 4);
    OK(dosi_tikhonov_set_max_iterations(tikhonov, 4));
    tikhonov_choice(tikhonov);
    ck_assert_int_eq(dosi_tikhonov_stop_reason(tikhonov), DOSI_STOP_ITERATIONS);
    ck_assert_int_eq(dosi_tikhonov_iterations(tikhonov), 4);
    x[0] = 77;
    OK(dosi_tikhonov_set_progress(tikhonov, cancel_in_time, &calls));
    ck_assert_int_eq(dosi_tikhonov_solve(tikhonov, b, ROWS, x, CELLS), DOSI_ERROR_CANCELLED);
    ck_assert(dosi_tikhonov_stop_reason(tikhonov) == DOSI_STOP_CANCELLED && x[0] == 77);
    OK(dosi_tikhonov_set_progress(tikhonov, NULL, NULL));
    tikhonov_choice(tikhonov);
    ck_assert_int_eq(calls, 0);
    dosi_tikhonov_free(tikhonov);
}
