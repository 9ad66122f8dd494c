/* Where optodes sit, which channels they make, and how they follow a moving mesh. */
#include "scene.h"

#include <math.h>

static void replace_probe(scene *world, const double *source, const double *detector, int32_t fixed,
                          double width)
{
    dosi_probe_free(world->probe);
    OK(dosi_probe_create(world->dimension, &world->probe));
    OK(dosi_probe_add_optodes(world->probe, DOSI_SOURCE, 1, source, (int32_t[]){7}, &fixed));
    OK(dosi_probe_add_optodes(world->probe, DOSI_DETECTOR, 1, detector, (int32_t[]){8}, &fixed));
    OK(dosi_probe_set_width(world->probe, width));
}

static scene box_scene(void)
{
    scene world = scene_create(0);
    dosi_mesh_free(world.mesh);
    OK(dosi_mesh_create_box(2, (double[]){0, 0}, (double[]){30, 20}, 1, &world.mesh));
    return world;
}

static const double *rows_with(scene *world, const double *source, const double *detector,
                               int32_t fixed, double width)
{
    replace_probe(world, source, detector, fixed, width);
    scene_rebuild(world);
    return scene_rows(world, DOSI_BORN);
}

TEST(a_point_source_lies_one_scattering_length_deep_at_each_wavelength)
{
    scene world = box_scene();
    const double *placed = rows_with(&world, (double[]){5.3, -1}, (double[]){20.6, 0.7}, 0, 0);
    for (int w = 0; w < SCENE_WAVELENGTHS; w++) {
        const double source[] = {5.3, 1 / (0.5 - 0.05 * w)};
        const double *fixed = rows_with(&world, source, (double[]){20.6, -0.01}, 1, 0);
        assert_close(placed + w, fixed + w, 1, 1e-12);
    }
    scene_free(&world);
}

TEST(a_patch_narrower_than_the_mesh_sits_on_its_nearest_node)
{
    scene world = box_scene();
    const double *on_nodes = rows_with(&world, (double[]){5, 0}, (double[]){20, 0}, 0, 0.1);
    for (int power = 2; power < 300; power *= 10)
        assert_close(
            rows_with(&world, (double[]){5.3, -1}, (double[]){19.8, 0.4}, 0, pow(10, -power)),
            on_nodes, SCENE_WAVELENGTHS, 1e-12);
    scene_free(&world);
}

LOOP_TEST(an_optode_far_from_the_mesh_is_named, 3)
{
    scene world = box_scene();
    dosi_forward *forward = NULL;
    replace_probe(&world, (double[]){5, 0}, (double[]){20, -9}, _i == 1, _i == 2);
    FAILS(dosi_forward_create(world.mesh, world.probe, world.background, NULL, &forward),
          DOSI_ERROR_GEOMETRY, "detector 8 at (20, -9");
    ck_assert_ptr_null(forward);
    capture_log();
    rows_with(&world, (double[]){5, -1}, (double[]){20, 0}, _i == 1, _i == 2);
    ck_assert(!logged("source"));
    rows_with(&world, (double[]){5, -3}, (double[]){20, 0}, _i == 1, _i == 2);
    ck_assert(logged("source 7 is 3 from"));
    scene_free(&world);
}

TEST(a_source_deeper_than_the_mesh_is_named)
{
    scene world = box_scene();
    rows_with(&world, (double[]){5, 0}, (double[]){20, 0}, 0, 0);
    OK(dosi_background_set_uniform(world.background, 780, DOSI_SCATTER_MUSP, 0.01, 0.02));
    OK(dosi_forward_set_background(world.forward, world.background));
    FAILS(dosi_forward_solve(world.forward), DOSI_ERROR_GEOMETRY, "source 7 belongs 1 / musp = 50");
    scene_free(&world);
}

TEST(links_choose_the_channels_and_the_wavelengths)
{
    scene world = scene_create(0);
    const double *all = scene_rows(&world, DOSI_BORN);
    OK(dosi_probe_set_links(world.probe, 4, (int32_t[]){94, 100, 94, 97},
                            (int32_t[]){97, 91, 100, 97}, (double[]){850, 850, 700, 633}));
    scene_rebuild(&world);
    double wavelengths[2];
    ck_assert_int_eq(dosi_forward_wavelength_count(world.forward), 2);
    OK(dosi_forward_get_wavelengths(world.forward, wavelengths, 2));
    assert_close(wavelengths, (double[]){700, 850}, 2, 0);
    const channel_list channels = scene_channels(&world);
    ck_assert_int_eq(channels.count, 3);
    const int32_t pairs[3][2] = {{94, 100}, {100, 91}, {94, 97}};
    for (int i = 0; i < 3; i++)
        ck_assert(channels.sources[i] == pairs[i][0] && channels.detectors[i] == pairs[i][1]);
    assert_close(scene_rows(&world, DOSI_BORN), (double[]){all[18], all[162 + 3], all[162 + 19]}, 3,
                 1e-12);

    dosi_forward *forward = NULL;
    OK(dosi_probe_set_links(world.probe, 1, (int32_t[]){97}, (int32_t[]){97}, (double[]){633}));
    FAILS(dosi_forward_create(world.mesh, world.probe, world.background, NULL, &forward),
          DOSI_ERROR_DATA, "633");
    scene_free(&world);
}

static void move_rigidly(double *points, int64_t count, int dimension)
{
    for (double *at = points; at < points + count * dimension; at += dimension) {
        const double x = at[0], last = at[dimension - 1];
        at[0] = 0.6 * x - 0.8 * last + 40;
        at[dimension - 1] = 0.8 * x + 0.6 * last - 15;
    }
}

LOOP_TEST(optodes_follow_a_rigid_motion_exactly, 8)
{
    scene world = scene_create(_i);
    const int d = world.dimension;
    const int64_t rows = dosi_forward_channel_count(world.forward) * world.parts;
    const double *before = scene_rows(&world, DOSI_BORN);
    move_rigidly(world.nodes, world.node_count, d);
    OK(dosi_forward_move_nodes(world.forward, world.nodes, world.node_count * d));
    assert_close(scene_rows(&world, DOSI_BORN), before, rows, 1e-11);

    dosi_probe *moved = NULL;
    double expected[27], positions[27];
    OK(dosi_forward_get_probe(world.forward, &moved));
    for (int32_t kind = 0; kind < 2; kind++) {
        OK(dosi_probe_get_positions(world.probe, kind, expected, 9 * d));
        OK(dosi_probe_get_positions(moved, kind, positions, 9 * d));
        move_rigidly(expected, 9, d);
        assert_close(positions, expected, 9 * d, 1e-13);
    }
    dosi_probe_free(moved);
    scene_free(&world);
}

LOOP_TEST(a_moved_model_is_the_model_of_its_mesh_and_probe, 2)
{
    scene world = scene_create(_i * SCENE_3D);
    const int64_t length = world.node_count * world.dimension;
    const int64_t rows = dosi_forward_channel_count(world.forward);
    const double *before = scene_rows(&world, DOSI_BORN);
    double *squeezed = scene_zeros(&world, length), *flat = scene_zeros(&world, length);
    for (int64_t i = 0; i < length; i++)
        squeezed[i] = world.nodes[i] * (i % world.dimension ? 1.15 : 0.8);
    OK(dosi_forward_move_nodes(world.forward, squeezed, length));
    ck_assert_int_eq(dosi_forward_move_nodes(world.forward, flat, length), DOSI_ERROR_GEOMETRY);
    const double *moved = scene_rows(&world, DOSI_BORN);
    dosi_mesh_free(world.mesh);
    dosi_probe_free(world.probe);
    OK(dosi_forward_get_mesh(world.forward, &world.mesh));
    OK(dosi_forward_get_probe(world.forward, &world.probe));

    OK(dosi_forward_move_nodes(world.forward, world.nodes, length));
    assert_close(scene_rows(&world, DOSI_BORN), before, rows, 0);
    scene_rebuild(&world);
    assert_close(scene_rows(&world, DOSI_BORN), moved, rows, 1e-12);
    scene_free(&world);
}
