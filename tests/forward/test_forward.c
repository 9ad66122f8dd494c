/* The handle: its state, threads, progress and refusals. */
#include "scene.h"

#include "forward/fields.h"

#include <math.h>
#include <omp.h>

TEST(shared_optodes_are_solved_once)
{
    const int numbers[] = {0, SCENE_POINTS, SCENE_APART}, columns[] = {9, 15, 41};
    for (int i = 0; i < COUNT(numbers); i++) {
        scene world = scene_create(numbers[i]);
        const dsi_fields *fields = NULL;
        OK(dsi_forward_fields(world.forward, &fields));
        ck_assert_int_eq(fields->model->layout.column_count, columns[i]);
        scene_free(&world);
    }
}

TEST(no_light_crosses_between_separate_pieces)
{
    const double nodes[] = {0, 0, 4, 0, 0, 4, 9, 0, 13, 0, 9, 4};
    scene world = scene_create(0);
    dosi_mesh_free(world.mesh);
    dosi_probe_free(world.probe);
    OK(dosi_mesh_create(2, 6, nodes, 2, (int32_t[]){0, 1, 2, 3, 4, 5}, NULL, &world.mesh));
    OK(dosi_probe_create(2, &world.probe));
    OK(dosi_probe_add_optodes(world.probe, DOSI_SOURCE, 1, (double[]){1, 0}, NULL, NULL));
    OK(dosi_probe_add_optodes(world.probe, DOSI_DETECTOR, 2, (double[]){0, 1, 9, 1}, NULL, NULL));
    scene_rebuild(&world);
    const double *rows = scene_rows(&world, DOSI_BORN);
    ck_assert(rows[0] > 0 && rows[1] == 0);
    scene_free(&world);
}

LOOP_TEST(threads_change_nothing, 4)
{
    scene world = scene_create(_i);
    const double *serial = scene_rows(&world, DOSI_BORN);
    const int levels = omp_get_max_active_levels();
    OK(dosi_forward_set_threads(world.forward, 3));
    ck_assert_int_eq(dosi_forward_threads(world.forward), 3);
    OK(dosi_forward_set_background(world.forward, world.background));
    assert_close(scene_rows(&world, DOSI_BORN), serial,
                 dosi_forward_channel_count(world.forward) * world.parts, 0);
    ck_assert_int_eq(omp_get_max_active_levels(), levels);
    scene_free(&world);
}

static int32_t count_down(const char *stage, double fraction, void *user)
{
    ck_assert_str_eq(stage, "fields");
    ck_assert(fraction >= 0 && fraction <= 1);
    return --*(int *)user == 0;
}

TEST(a_cancelled_solve_can_be_repeated)
{
    scene world = scene_create(0);
    const double *before = scene_rows(&world, DOSI_BORN);
    int calls_left = 2;
    dosi_data *data = NULL;
    OK(dosi_forward_set_progress(world.forward, count_down, &calls_left));
    OK(dosi_forward_solve(world.forward));
    ck_assert_int_eq(calls_left, 2);
    OK(dosi_forward_set_background(world.forward, world.background));
    FAILS(dosi_forward_solve(world.forward), DOSI_ERROR_CANCELLED, "fields");
    FAILS(dosi_forward_get_data(world.forward, &data), DOSI_ERROR_STATE, "dosi_forward_solve");
    assert_close(scene_rows(&world, DOSI_BORN), before, dosi_forward_channel_count(world.forward),
                 0);
    scene_free(&world);
}

LOOP_TEST(an_unphysical_image_is_refused_and_the_handle_survives, 4)
{
    scene world = scene_create(_i);
    const int64_t rows = dosi_forward_channel_count(world.forward) * world.parts;
    const double *before = scene_rows(&world, DOSI_RYTOV);
    double *values = scene_zeros(&world, SCENE_COMPONENTS * world.element_count);
    for (int64_t e = 0; e < world.element_count; e++)
        values[e] = -60; /* mua is a little below zero at 850 nm */
    scene_set_image(&world, values);
    ck_assert_double_gt(scene_rows(&world, DOSI_RYTOV)[0], before[0]);
    for (int64_t e = 0; e < world.element_count; e++)
        values[e] = -600;
    scene_set_image(&world, values);
    FAILS(dosi_forward_solve(world.forward), DOSI_ERROR_NUMERIC, "is not positive definite");

    dosi_image *image = NULL;
    OK(dosi_image_create(world.mesh, &image));
    OK(dosi_image_set_values(image, DOSI_DIFFUSION, values, world.element_count));
    FAILS(dosi_forward_set_image(world.forward, image), DOSI_ERROR_ARGUMENT, "above -1");
    dosi_image_free(image);
    OK(dosi_forward_set_image(world.forward, NULL));
    assert_close(scene_rows(&world, DOSI_RYTOV), before, rows, 0);
    scene_free(&world);
}

TEST(inputs_that_do_not_match_are_named)
{
    scene world = scene_create(0), other = scene_create(SCENE_3D);
    dosi_forward *forward = NULL;
    dosi_image *image = NULL;
    dosi_background *empty = NULL;
    dosi_probe *bare = NULL;
    OK(dosi_background_create(&empty));
    OK(dosi_probe_create(2, &bare));
    FAILS(dosi_forward_create(other.mesh, world.probe, world.background, NULL, &forward),
          DOSI_ERROR_SIZE, "dimensions");
    FAILS(dosi_forward_create(world.mesh, world.probe, empty, NULL, &forward), DOSI_ERROR_ARGUMENT,
          "no wavelengths");
    FAILS(dosi_forward_create(world.mesh, bare, world.background, NULL, &forward),
          DOSI_ERROR_ARGUMENT, "no sources");
    ck_assert_int_ne(dosi_forward_set_background(world.forward, empty), DOSI_OK);
    OK(dosi_background_set_uniform(empty, 1300, DOSI_SCATTER_MUSP, 0.01, 1));
    ck_assert_int_ne(dosi_forward_create(world.mesh, world.probe, empty, world.spectra, &forward),
                     DOSI_OK);
    ck_assert_ptr_nonnull(strstr(dosi_last_error(), "1300"));

    OK(dosi_image_create(other.mesh, &image));
    FAILS(dosi_forward_set_image(world.forward, image), DOSI_ERROR_SIZE, "elements");
    OK(dosi_image_add_ball(image, "melanin", (double[]){0, 0, 0}, 3, 5, 1));
    FAILS(dosi_forward_set_image(other.forward, image), DOSI_ERROR_ARGUMENT, "melanin");
    dosi_image_free(image);
    dosi_background_free(empty);
    dosi_probe_free(bare);
    scene_free(&world);
    scene_free(&other);
}

TEST(bad_arguments_are_named)
{
    scene world = scene_create(0);
    dosi_forward *forward = world.forward, *none = NULL;
    const int64_t n = world.node_count;
    double *values = scene_zeros(&world, 2 * n);
    FAILS(dosi_forward_create(NULL, world.probe, world.background, NULL, &none),
          DOSI_ERROR_ARGUMENT, "mesh");
    FAILS(dosi_forward_solve(NULL), DOSI_ERROR_ARGUMENT, "forward");
    FAILS(dosi_forward_set_threads(forward, -1), DOSI_ERROR_ARGUMENT, "thread");
    FAILS(dosi_forward_get_data(forward, NULL), DOSI_ERROR_ARGUMENT, "data");
    FAILS(dosi_forward_get_wavelengths(forward, values, 2), DOSI_ERROR_SIZE, "wavelengths");
    FAILS(dosi_forward_get_field(forward, 2, 100, 700, values, n), DOSI_ERROR_ARGUMENT, "kind");
    FAILS(dosi_forward_get_field(forward, DOSI_SOURCE, 5, 700, values, n), DOSI_ERROR_ARGUMENT,
          "no source 5");
    FAILS(dosi_forward_get_field(forward, DOSI_SOURCE, 100, NAN, values, n), DOSI_ERROR_ARGUMENT,
          "no wavelength");
    FAILS(dosi_forward_get_field(forward, DOSI_SOURCE, 100, 700, values, 2 * n), DOSI_ERROR_SIZE,
          "field");
    FAILS(dosi_forward_move_nodes(forward, values, n), DOSI_ERROR_SIZE, "length");
    world.nodes[5] = NAN;
    FAILS(dosi_forward_move_nodes(forward, world.nodes, 2 * n), DOSI_ERROR_ARGUMENT, "NaN");
    ck_assert_int_eq(dosi_forward_channel_count(NULL), -1);
    ck_assert_int_eq(dosi_forward_wavelength_count(NULL), -1);
    ck_assert_int_eq(dosi_forward_threads(NULL), -1);
    dosi_forward_free(NULL);
    scene_free(&world);
}
