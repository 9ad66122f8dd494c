/* The forward model against closed forms, another program, and a dense model. */
#include "oracle.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const double ALPHA = 0.17, INDEX = 1.4;

/* A scene of one wavelength, for the caller to give a mesh and optodes. */
static scene uniform_scene(int dimension, double mua, double diffusion, double frequency)
{
    scene world = {.dimension = dimension, .parts = frequency > 0 ? 2 : 1};
    OK(dosi_background_create(&world.background));
    OK(dosi_background_set_uniform(world.background, 800, DOSI_SCATTER_DIFFUSION, mua, diffusion));
    OK(dosi_background_set_alpha(world.background, ALPHA));
    OK(dosi_probe_create(dimension, &world.probe));
    OK(dosi_probe_set_frequency(world.probe, frequency));
    return world;
}

static double complex wave_number_squared(double mua, double diffusion, double frequency)
{
    return (mua + 2 * M_PI * frequency * INDEX / 299792.458 * I) / diffusion;
}

/* The largest relative error of a channel, with the scene freed. */
static double worst_error(scene *world, const double complex *expected)
{
    scene_rebuild(world);
    const double *rows = scene_rows(world, DOSI_BORN);
    double worst = 0;
    for (int64_t i = 0; i < dosi_forward_channel_count(world->forward); i++) {
        const double complex value =
            world->parts == 1 ? rows[i] : rows[2 * i] + rows[2 * i + 1] * I;
        ck_assert(isfinite(cabs(value / expected[i])));
        worst = fmax(worst, cabs(value / expected[i] - 1));
    }
    scene_free(world);
    return worst;
}

/* z I_n'(z) / I_n(z), from the continued fraction for I_(n+1) / I_n. */
static double complex bessel_slope(int order, double complex z_squared)
{
    double complex ratio = 0;
    for (int n = order + 200; n > order; n--)
        ratio = z_squared / (2 * n + ratio);
    return order + ratio;
}

static double disc_error(double spacing, double mua, double frequency)
{
    const double radius = 20, width = 2.5, diffusion = 0.4;
    scene world = uniform_scene(2, mua, diffusion, frequency);
    OK(dosi_mesh_create_disc(radius, spacing, &world.mesh));
    OK(dosi_probe_set_width(world.probe, width));
    OK(dosi_probe_add_optodes(world.probe, DOSI_SOURCE, 1, (double[]){radius, 0}, NULL, NULL));
    const double complex z_squared =
        radius * radius * wave_number_squared(mua, diffusion, frequency);
    const double sharpness = radius * radius / (width * width);
    double complex expected[6] = {0};
    for (int i = 0; i < COUNT(expected); i++) {
        const double angle = i * M_PI / 5, position[2] = {radius * cos(angle), radius * sin(angle)};
        OK(dosi_probe_add_optodes(world.probe, DOSI_DETECTOR, 1, position, NULL, NULL));
        double harmonic = 1; /* of the patch: I_n(sharpness) / I_0(sharpness) */
        for (int n = 0; n < 100; n++) {
            expected[i] += (n ? 2 : 1) * harmonic * harmonic * cos(n * angle) /
                           (2 * M_PI * (diffusion * bessel_slope(n, z_squared) + ALPHA * radius));
            harmonic *= (creal(bessel_slope(n, sharpness * sharpness)) - n) / sharpness;
        }
    }
    return worst_error(&world, expected);
}

LOOP_TEST(the_disc_converges_to_its_bessel_series_at_second_order, 4)
{
    const double mua = _i == 0 ? 0 : 0.01, frequencies[] = {0, 0, 100, 1000};
    const double coarse = disc_error(0.8, mua, frequencies[_i]);
    const double fine = disc_error(0.4, mua, frequencies[_i]);
    ck_assert_double_lt(fine, 0.01);
    ck_assert_double_eq_tol(log2(coarse / fine), 2, 0.25);
}

/* The root in (m pi, (m + 1) pi) of the eigenvalue problem on (0, 1) with u' = biot u inwards. */
static double robin_root(int m, double biot)
{
    double root = (m + 0.5) * M_PI;
    for (int step = 0; step < 100; step++)
        root = m * M_PI + 2 * atan(biot / root);
    return root;
}

/* Green's function of the unit cube from face z = 0 to face z = 1: eigenfunctions across, and the
 * exact solution along z, so that the series converges exponentially. */
static double complex cube_green(const double *a, const double *b, double biot,
                                 double complex k_squared)
{
    double roots[12], modes[2][12];
    for (int m = 0; m < COUNT(roots); m++) {
        const double root = roots[m] = robin_root(m, biot), shift = atan(biot / root);
        for (int k = 0; k < 2; k++)
            modes[k][m] = cos(root * a[k] - shift) * cos(root * b[k] - shift) /
                          (0.5 + biot / (root * root + biot * biot));
    }
    double complex sum = 0;
    for (int m = 0; m < COUNT(roots); m++)
        for (int n = 0; n < COUNT(roots); n++) {
            const double complex q = csqrt(k_squared + roots[m] * roots[m] + roots[n] * roots[n]);
            sum += modes[0][m] * modes[1][n] * q /
                   ((q * q + biot * biot) * csinh(q) + 2 * biot * q * ccosh(q));
        }
    return sum;
}

static double cube_error(int cells, double frequency)
{
    const double side = 12, mua = 0.01, diffusion = 0.5;
    const double points[3][3] = {{0.5, 0.25, 0}, {0.5, 0.5, 1}, {0.25, 0.75, 1}};
    scene world = uniform_scene(3, mua, diffusion, frequency);
    OK(dosi_mesh_create_box(3, (double[]){0, 0, 0}, (double[]){side, side, side}, side / cells,
                            &world.mesh));
    double complex expected[2];
    for (int i = 0; i < 3; i++) {
        const double at[3] = {side * points[i][0], side * points[i][1], side * points[i][2]};
        OK(dosi_probe_add_optodes(world.probe, i > 0, 1, at, NULL, (int32_t[]){1}));
        if (i > 0)
            expected[i - 1] =
                cube_green(points[0], points[i], ALPHA * side / diffusion,
                           side * side * wave_number_squared(mua, diffusion, frequency)) /
                (diffusion * side);
    }
    return worst_error(&world, expected);
}

LOOP_TEST(the_cube_converges_to_its_series_at_second_order, 2)
{
    const double coarse = cube_error(8, 200 * _i), fine = cube_error(16, 200 * _i);
    ck_assert_double_lt(fine, 0.02);
    ck_assert_double_eq_tol(log2(coarse / fine), 2, 0.25);
}

/* The file has exitance, in the third and fourth columns. */
static void read_peer(const char *path, double alpha, double complex expected[4])
{
    char line[256];
    FILE *file = fopen(path, "r");
    ck_assert_ptr_nonnull(file);
    for (int i = -1; i < 4; i++) {
        ck_assert_ptr_nonnull(fgets(line, sizeof line, file));
        char *rest = strchr(strchr(line, ',') + 1, ',');
        const double real = strtod(rest + 1, &rest), imaginary = strtod(rest + 1, NULL);
        if (i >= 0)
            expected[i] = (real + imaginary * I) / alpha;
    }
    fclose(file);
}

/* Toast++ takes light to travel at 300 mm/ns; the last run makes up for that. */
LOOP_TEST(the_box_agrees_with_toast, 3)
{
    const char *path = outside_data(_i ? "peer-forward/toast_iso_box_homog_100MHz.csv"
                                       : "peer-forward/toast_iso_box_homog_0MHz.csv");
    if (!path)
        return;
    const double frequencies[] = {0, 100, 100 * 299.792458 / 300},
                 tolerances[] = {1e-9, 1e-3, 1e-9};
    const double detectors[] = {40, 30, 0, 45, 30, 0, 50, 30, 0, 55, 30, 0};
    scene world = uniform_scene(3, 0.01, 1 / 3.03, frequencies[_i]);
    OK(dosi_background_set_alpha(world.background, 0));
    OK(dosi_background_set_refractive_index(world.background, 1.37));
    OK(dosi_background_set_reflection(world.background, DOSI_REFLECTION_KEIJZER));
    OK(dosi_mesh_create_box(3, (double[]){0, 0, 0}, (double[]){60, 60, 30}, 2, &world.mesh));
    OK(dosi_probe_add_optodes(world.probe, DOSI_SOURCE, 1, (double[]){30, 30, 0}, NULL, NULL));
    OK(dosi_probe_add_optodes(world.probe, DOSI_DETECTOR, 4, detectors, NULL, NULL));
    double complex expected[4];
    read_peer(path, dosi_background_alpha(world.background), expected);
    ck_assert_double_lt(worst_error(&world, expected), tolerances[_i]);
}

static double error_against_oracle(scene *world, const double *image)
{
    const channel_list channels = scene_channels(world);
    double complex *expected = DSI_NEW(&world->pool, double complex, channels.count);
    for (int w = 0; w < SCENE_WAVELENGTHS; w++) {
        const oracle model = oracle_solve(world, scene_wavelengths[w], image);
        for (int64_t i = 0; i < channels.count; i++)
            if (channels.wavelengths[i] == scene_wavelengths[w])
                expected[i] = oracle_value(&model, channels.sources[i], channels.detectors[i]);
    }
    const double *rows = scene_rows(world, DOSI_BORN);
    double worst = 0;
    for (int64_t i = 0; i < channels.count * world->parts; i++) {
        const double complex value = expected[i / world->parts];
        const double part = i % world->parts ? cimag(value) : creal(value);
        ck_assert(isfinite(rows[i]));
        worst = fmax(worst, fabs(rows[i] - part) / cabs(value));
    }
    return worst;
}

LOOP_TEST(data_and_fields_match_a_dense_model, 8)
{
    scene world = scene_create(_i % 4 + _i / 4 * SCENE_APART);
    const double *image = scene_random_image(&world);
    scene_set_image(&world, image);
    ck_assert_double_lt(error_against_oracle(&world, image), 1e-11);

    const oracle model = oracle_solve(&world, 780, image);
    const int64_t length = world.node_count * world.parts;
    double *field = scene_zeros(&world, length), *expected = scene_zeros(&world, length);
    for (int32_t kind = 0; kind < 2; kind++) {
        OK(dosi_forward_get_field(world.forward, kind, 94, 780, field, length));
        for (int64_t i = 0; i < length; i++) {
            const double complex value = oracle_field(&model, kind, 94)[i / world.parts];
            expected[i] = i % world.parts ? cimag(value) : creal(value);
        }
        assert_close(field, expected, length, 1e-12);
    }
    scene_free(&world);
}

TEST(backgrounds_by_element_match_a_dense_model)
{
    scene world = scene_create(SCENE_MODULATED);
    const int64_t count = world.element_count;
    for (int w = 0; w < SCENE_WAVELENGTHS; w++) {
        double *mua = scene_noise(&world, count, 0.01), *musp = scene_noise(&world, count, 0.3);
        for (int64_t e = 0; e < count; e++) {
            mua[e] = fabs(mua[e]);
            musp[e] = exp(musp[e]);
        }
        OK(dosi_background_set_elements(world.background, scene_wavelengths[w], DOSI_SCATTER_MUSP,
                                        count, mua, musp));
    }
    OK(dosi_forward_set_background(world.forward, world.background));
    ck_assert_double_lt(error_against_oracle(&world, scene_zeros(&world, 3 * count)), 1e-11);
    scene_free(&world);
}

/* Along a strip the field decays by a fixed factor a cell, so amplitude and lag are linear in the
 * distance once the other modes have died; that holds only if faint values keep their digits. */
LOOP_TEST(faint_channels_keep_their_relative_accuracy, 2)
{
    scene world = uniform_scene(2, 0.03, 0.3, 800 * _i);
    OK(dosi_mesh_create_box(2, (double[]){0, 0}, (double[]){400, 8}, 1, &world.mesh));
    OK(dosi_probe_add_optodes(world.probe, DOSI_SOURCE, 1, (double[]){0, 4}, NULL, NULL));
    OK(dosi_probe_add_optodes(world.probe, DOSI_DETECTOR, 3, (double[]){100, 0, 200, 0, 300, 0},
                              NULL, NULL));
    scene_rebuild(&world);
    const double *rows = scene_rows(&world, DOSI_RYTOV);
    ck_assert_double_lt(rows[2L * world.parts], log(1e-40));
    for (int p = 0; p < world.parts; p++) {
        const double bend = rows[p] - 2 * rows[world.parts + p] + rows[2 * world.parts + p];
        ck_assert_double_eq_tol(p ? remainder(bend, 2 * M_PI) : bend, 0, 1e-9);
    }
    scene_free(&world);
}

LOOP_TEST(swapping_sources_and_detectors_changes_nothing, 4)
{
    scene world = scene_create(_i);
    const double ends[2][3] = {{-7, 3, 2}, {9, -1, 6}};
    const double *rows[2];
    for (int turn = 0; turn < 2; turn++) {
        dosi_probe_free(world.probe);
        OK(dosi_probe_create(world.dimension, &world.probe));
        OK(dosi_probe_set_frequency(world.probe, world.parts == 2 ? 200 : 0));
        for (int32_t kind = 0; kind < 2; kind++)
            OK(dosi_probe_add_optodes(world.probe, kind, 1, ends[kind ^ turn], NULL,
                                      (int32_t[]){1}));
        scene_rebuild(&world);
        rows[turn] = scene_rows(&world, DOSI_BORN);
    }
    assert_close(rows[0], rows[1], SCENE_WAVELENGTHS * world.parts, 1e-13);
    scene_free(&world);
}
