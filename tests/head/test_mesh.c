/* The mesh of a head, against the measures and the light of a ball. */
#include "head/ball.h"
#include "head/labels.h"
#include "mesh/mesh.h"
#include "support/support.h"

#include <dosi/forward.h>
#include <dosi/voxels.h>

#include <math.h>

static const double PI = 3.14159265358979324;

static dosi_mesh *mesh_of(dosi_labels *labels, double spacing, double *gaps)
{
    dosi_probe *probe = ball_cap(BALL_RADIUS);
    dosi_mesh *mesh;
    OK(dosi_mesh_create_head(labels, 6, usual_tissues, probe, spacing, &mesh, gaps));
    dosi_probe_free(probe);
    dosi_labels_free(labels);
    return mesh;
}

static double layer_volume(int label)
{
    return 4 * PI / 3 *
           (pow(ball_radii[label - 1], 3) - (label < 5 ? pow(ball_radii[label], 3) : 0));
}

static double region_volume(const dosi_mesh *mesh, int32_t label)
{
    double sum = 0;
    for (int64_t e = 0; e < mesh->element_count; e++)
        sum += mesh->regions[e] == label ? mesh->sizes[e] : 0;
    return sum;
}

/* A face that two elements fail to share would count as skin, deep within the ball. */
static void assert_skin_is_a_sphere(const dosi_mesh *mesh, double tolerance)
{
    double worst = 0, area = 0;
    for (int64_t i = 0; i < 3 * mesh->facet_count; i++) {
        const double *node = mesh->nodes + 3 * (int64_t)mesh->facets[i];
        worst = fmax(worst, fabs(sqrt(dsi_dot3(node, node)) - BALL_RADIUS));
        area += dsi_mesh_facet_size(mesh, i / 3, NULL) / 3;
    }
    ck_assert_double_lt(worst, tolerance);
    /* The faces of the voxels have half as much again. */
    ck_assert_double_eq_tol(area / (4 * PI * BALL_RADIUS * BALL_RADIUS), 1, 0.015);
}

static void assert_no_slivers(const dosi_mesh *mesh)
{
    double extreme = 0;
    for (int64_t e = 0; e < mesh->element_count; e++) {
        double g[4][3];
        dsi_mesh_gradients(mesh, e, g);
        for (int i = 0; i < 4; i++)
            for (int j = 0; j < i; j++)
                extreme = fmax(extreme, fabs(dsi_dot3(g[i], g[j])) /
                                            sqrt(dsi_dot3(g[i], g[i]) * dsi_dot3(g[j], g[j])));
    }
    ck_assert_double_lt(extreme, cos(12 * PI / 180));
}

static const double grids[][9] = {{2, 0, 0, 0, 2, 0, 0, 0, 2},
                                  {0, -1.5, 0, 0, 0, 3, 1, 0, 0},
                                  {1.2, -1.6, 0, 1.6, 1.2, 0, 0, 0, -2}};

LOOP_TEST(any_grid_gives_the_same_ball, COUNT(grids))
{
    double gaps;
    dosi_mesh *mesh = mesh_of(ball_create(usual_tissues + 1, grids[_i]), 3, &gaps);
    assert_skin_is_a_sphere(mesh, _i == 1 ? 1.5 : 1); /* half of the longest voxel */
    assert_no_slivers(mesh);
    ck_assert_double_eq(gaps, 0);
    for (int label = 1; label <= 5; label++)
        ck_assert_double_eq_tol(region_volume(mesh, label) / layer_volume(label), 1,
                                label == 3 ? 0.25 : 0.1);
    int32_t ends[2];
    OK(dosi_mesh_locate(mesh, 2, (const double[]){0.1, 0.2, 33, 0.1, 0.2, -20}, ends, NULL));
    ck_assert_double_gt(mesh->sizes[ends[1]], 30 * mesh->sizes[ends[0]]);
    dosi_mesh_free(mesh);
}

/* The gap is empty or scalp, and a channel through the skull opens it to the air. */
LOOP_TEST(the_gap_under_the_skull_becomes_csf, 2)
{
    dosi_labels *ball = ball_labelled((const int32_t[]){1, 2, _i, 4, 5});
    const int64_t n = ball->counts[0];
    for (int64_t z = 0; z < 8; z++)
        ball->values[(z * n + n / 2) * n + n / 2] = 0;
    ball->values[0] = ball->values[1] = 1; /* and a speck lies in the air */
    double gaps;
    dosi_mesh *mesh = mesh_of(ball, 4, &gaps);
    ck_assert_double_eq_tol(gaps / layer_volume(3), 1, 0.03);
    ck_assert_double_eq_tol(region_volume(mesh, 3) / layer_volume(3), 1, 0.3);
    ck_assert_double_eq_tol(region_volume(mesh, 1) / layer_volume(1), 1, 0.1);
    assert_skin_is_a_sphere(mesh, 2);
    dosi_mesh_free(mesh);
}

/* The fluence on a uniform ball, at an angle from a source 1 / musp below its surface: a series of
 * Legendre polynomials and modified spherical Bessel functions, which enter only as ratios. */
static double ball_fluence(double mua, double musp, double alpha, double cosine)
{
    enum {
        TERMS = 900
    };
    const double diffusion = 1 / (3 * (mua + musp)), k = sqrt(mua / diffusion);
    const double x[2] = {k * BALL_RADIUS, k * (BALL_RADIUS - 1 / musp)};
    double ratios[2][TERMS + 1] = {{0}}; /* of order n + 1 to order n */
    for (int i = 0; i < 2; i++)
        for (int n = TERMS - 1; n >= 0; n--)
            ratios[i][n] = 1 / ((2 * n + 3) / x[i] + ratios[i][n + 1]);
    double inner = sinh(x[1]) / x[1] / (sinh(x[0]) / x[0]), legendre = 1, previous = 0, sum = 0;
    for (int n = 0; n < TERMS; n++) {
        sum += (2 * n + 1) * legendre * inner / (diffusion * k * (n / x[0] + ratios[0][n]) + alpha);
        inner *= ratios[1][n] / ratios[0][n];
        const double next = ((2 * n + 1) * cosine * legendre - n * previous) / (n + 1);
        previous = legendre;
        legendre = next;
    }
    return sum / (4 * PI * BALL_RADIUS * BALL_RADIUS);
}

static dosi_background *uniform_scalp(void)
{
    dosi_background *background;
    OK(dosi_background_create(&background));
    OK(dosi_background_set_uniform(background, 800, DOSI_SCATTER_MUSP, 0.018, 0.7));
    return background;
}

/* The root mean square, and the worst, of the logarithm of the amplitude over the exact one. */
static double light_error(const dosi_mesh *mesh, double *worst)
{
    dosi_probe *probe = ball_cap(BALL_RADIUS);
    dosi_background *background = uniform_scalp();
    dosi_forward *forward;
    dosi_data *data;
    double amplitudes[16], detectors[16][3], squares = 0;
    OK(dosi_forward_create(mesh, probe, background, NULL, &forward));
    OK(dosi_forward_solve(forward));
    OK(dosi_forward_get_data(forward, &data));
    OK(dosi_data_get_column(data, DOSI_AMPLITUDE, amplitudes, 16));
    OK(dosi_probe_get_positions(probe, DOSI_DETECTOR, (double *)detectors, 48));
    *worst = 0;
    for (int i = 0; i < 16; i++) {
        const double exact = ball_fluence(0.018, 0.7, dosi_background_alpha(background),
                                          detectors[i][2] / BALL_RADIUS);
        const double error = amplitudes[i] > 0 ? fabs(log(amplitudes[i] / exact)) : INFINITY;
        squares += error * error / 16;
        *worst = fmax(*worst, error);
    }
    dosi_data_free(data);
    dosi_forward_free(forward);
    dosi_background_free(background);
    dosi_probe_free(probe);
    return sqrt(squares);
}

TEST(light_converges_to_the_closed_form)
{
    static const double axes[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
    double errors[2], worst[2];
    for (int i = 0; i < 2; i++) {
        dosi_mesh *mesh = mesh_of(ball_create(usual_tissues + 1, axes), i ? 2.8 : 5.6, NULL);
        errors[i] = light_error(mesh, &worst[i]);
        dosi_mesh_free(mesh);
    }
    /* Some 8 % of that is from the voxels, whose top layer stands 0.3 mm proud of the ball. */
    ck_assert_double_lt(worst[1], 0.2);
    ck_assert_double_lt(errors[1], errors[0] / 2.5);
}

LOOP_TEST(patches_are_suggested_where_points_fail, 2)
{
    dosi_mesh *mesh = mesh_of(ball_labelled(usual_tissues + 1), _i ? 6 : 3, NULL);
    dosi_probe *probe = ball_cap(BALL_RADIUS);
    dosi_background *background = uniform_scalp();
    double width, worst;
    OK(dosi_probe_suggest_width(probe, mesh, background, &width));
    light_error(mesh, &worst);
    ck_assert_int_eq(worst > 0.4, _i);
    ck_assert_int_eq(width > 0, _i);
    ck_assert_double_lt(width, 3);
    dosi_background_free(background);
    dosi_probe_free(probe);
    dosi_mesh_free(mesh);
}

TEST(what_cannot_be_meshed_is_named)
{
    dosi_probe *probe = ball_cap(BALL_RADIUS);
    dosi_labels *ball = ball_labelled((const int32_t[]){1, 2, 0, 4, 9});
    dosi_mesh *mesh;
    const int32_t tissues[10] = {0, 1, 2, 0, 4, [9] = 5};
    FAILS(dosi_mesh_create_head(ball, 6, usual_tissues, probe, 0, &mesh, NULL), DOSI_ERROR_DATA,
          "label 9");
    FAILS(dosi_mesh_create_head(ball, 10, tissues, probe, 0, &mesh, NULL), DOSI_ERROR_DATA,
          "named for CSF");
    for (int k = 0; k < 3; k++)
        ball->to_space.rows[k][k] = 0.002;
    FAILS(dosi_mesh_create_head(ball, 10, tissues, probe, 0, &mesh, NULL), DOSI_ERROR_GEOMETRY,
          "unit of length");
    dosi_labels_free(ball);
    dosi_probe_free(probe);
}

TEST(typical_values_follow_the_tissue_and_the_wavelength)
{
    dosi_mesh *mesh;
    dosi_background *background;
    const int32_t tissues[] = {0, DOSI_TISSUE_SKULL, DOSI_TISSUE_CSF};
    OK(dosi_mesh_create_voxels(2, (const int64_t[]){2, 1}, (const double[]){0, 0},
                               (const double[]){1, 1}, (const int32_t[]){1, 2}, 2, &mesh));
    OK(dosi_background_create_head(3, tissues, 3, (const double[]){650, 725, 900}, &background));
    const double expected[3][3] = {{650, 0.0101, 1}, {725, 0.0113, 0.965}, {900, 0.0136, 0.86}};
    for (int i = 0; i < 3; i++) {
        double mua[4], musp[4];
        OK(dosi_background_evaluate(background, mesh, expected[i][0], DOSI_SCATTER_MUSP, mua, musp,
                                    4));
        ck_assert_double_eq_tol(mua[0], expected[i][1], 1e-12);
        ck_assert_double_eq_tol(musp[0], expected[i][2], 1e-12);
        ck_assert_double_eq_tol(musp[3], 0.3, 1e-12);
    }
    dosi_background_free(background);
    FAILS(dosi_background_create_head(3, tissues, 1, (const double[]){530}, &background),
          DOSI_ERROR_ARGUMENT, "530 nm");
    dosi_mesh_free(mesh);
}
