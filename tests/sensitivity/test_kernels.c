/* Every kernel, precision and kind of plan against the portable kernel in double precision. */
#include "linear.h"

#include "core/dense.h"
#include "sensitivity/state.h"

#include <float.h>
#include <math.h>

/* Checks a plan on `count` unknowns (all if `chosen` is NULL) against the public products. */
static void check_plan(const linear *map, const dosi_sensitivity *tested, int64_t count,
                       const int64_t *chosen, bool single)
{
    scene *world = map->world;
    const double tolerance = single ? 2e-5 : 1e-12;
    const double *x = scene_noise(world, count, 1), *y = scene_noise(world, map->rows, 1);
    double *whole = scene_zeros(world, map->unknowns), *expected = scene_zeros(world, count);
    const double *back = linear_adjoint(map, y);
    for (int64_t i = 0; i < count; i++) {
        whole[chosen ? chosen[i] : i] = x[i];
        expected[i] = back[chosen ? chosen[i] : i];
    }
    double *applied = scene_noise(world, map->rows, 1), *adjoint = scene_noise(world, count, 1);
    dsi_plan *plan = NULL;
    OK(dsi_plan_create(tested, count, chosen, single, &plan));
    for (int repeat = 0; repeat < 2; repeat++) {
        dsi_plan_apply(plan, x, applied);
        dsi_plan_adjoint(plan, y, adjoint);
    }
    dsi_plan_free(plan);
    assert_close(applied, linear_apply(map, whole), map->rows, tolerance);
    assert_close(adjoint, expected, count, tolerance);
}

static void check_kernels(const linear *map)
{
    dosi_sensitivity *tested = NULL;
    OK(dsi_sensitivity_copy(map->sensitivity, &tested));
    map->sensitivity->kernels = &dsi_kernels_portable;
    for (int rank = 0; dsi_kernels(rank); rank++) {
        tested->kernels = dsi_kernels(rank);
        check_plan(map, tested, map->unknowns, NULL, false);
        check_plan(map, tested, map->unknowns, NULL, true);
    }
    ck_assert_ptr_eq(tested->kernels, &dsi_kernels_portable);
    dosi_sensitivity_free(tested);
}

LOOP_TEST(every_kernel_matches_the_portable_one, SCENE_COUNT)
{
    scene world = scene_create(_i);
    linear map = linearise(&world, NULL, DOSI_RYTOV);
    OK(dosi_sensitivity_set_row_weights(map.sensitivity, scene_noise(&world, map.rows, 1),
                                        map.rows));
    check_kernels(&map);
    linear_free(&map);
}

static void check_adjoint_identity(const linear *map)
{
    const double *x = scene_noise(map->world, map->unknowns, 1);
    const double *y = scene_noise(map->world, map->rows, 1), *applied = linear_apply(map, x);
    ck_assert_double_eq_tol(dsi_dot(applied, y, map->rows),
                            dsi_dot(x, linear_adjoint(map, y), map->unknowns),
                            1e-13 * dsi_norm(applied, map->rows) * dsi_norm(y, map->rows));
}

LOOP_TEST(the_adjoint_is_the_transpose, 2 * SCENE_COUNT)
{
    scene world = scene_create(_i / 2);
    linear map = linearise(&world, NULL, _i % 2);
    OK(dosi_sensitivity_set_row_weights(map.sensitivity, scene_noise(&world, map.rows, 1),
                                        map.rows));
    check_adjoint_identity(&map);
    linear_free(&map);
}

/* With shared optodes, a channel takes its product from both sides of the diagonal. */
LOOP_TEST(one_way_links_between_shared_optodes_give_rows_of_the_whole, 2)
{
    scene world = scene_create(_i * SCENE_MODULATED);
    linear all = linearise(&world, NULL, DOSI_RYTOV);
    const double *x = scene_noise(&world, all.unknowns, 1), *whole = linear_apply(&all, x);
    dosi_sensitivity_free(all.sensitivity);
    OK(dosi_probe_set_links(world.probe, 3, (int32_t[]){100, 97, 76}, (int32_t[]){76, 97, 91},
                            (double[]){700, 700, 850}));
    scene_rebuild(&world);
    linear few = linearise(&world, NULL, DOSI_RYTOV);
    const double *some = linear_apply(&few, x);
    const int64_t channels[] = {8, 10, 2 * 81 + 8 * 9 + 3};
    for (int64_t i = 0; i < COUNT(channels); i++)
        assert_close(some + i * world.parts, whole + channels[i] * world.parts, world.parts, 1e-11);
    check_kernels(&few);
    check_adjoint_identity(&few);
    linear_free(&few);
}

/* A row of optodes along a long, absorbing strip. */
static scene strip_scene(double length, int sources, int detectors)
{
    scene world = scene_create(0);
    dosi_mesh_free(world.mesh);
    dosi_probe_free(world.probe);
    OK(dosi_mesh_create_box(2, (double[]){0, 0}, (double[]){length, 12}, 1, &world.mesh));
    OK(dosi_probe_create(2, &world.probe));
    for (int i = 0; i < sources + detectors; i++) {
        const bool detects = i >= sources;
        const double share = detects ? (i - sources + 0.7) / detectors : (i + 0.2) / sources;
        OK(dosi_probe_add_optodes(world.probe, detects, 1, (double[]){length * share, 0}, NULL,
                                  NULL));
    }
    scene_rebuild(&world);
    return world;
}

/* From one column up to several passes over the pattern, with every remainder of a register tile.
 */
LOOP_TEST(kernels_take_any_number_of_optodes, 12)
{
    scene world = strip_scene(20, 1 + _i, 1 + 7 * _i);
    if (_i % 2) {
        OK(dosi_probe_set_frequency(world.probe, 100));
        scene_rebuild(&world);
    }
    linear map = linearise(&world, NULL, DOSI_RYTOV);
    check_kernels(&map);
    check_adjoint_identity(&map);
    linear_free(&map);
}

LOOP_TEST(single_precision_copes_with_channels_over_many_decades, 2)
{
    scene world = strip_scene(_i ? 700 : 300, 5, 6);
    const double *rows = scene_rows(&world, DOSI_RYTOV);
    ck_assert_double_lt(rows[5] - rows[0], log(_i ? 1e-40 : 1e-16));
    linear map = linearise(&world, NULL, DOSI_RYTOV);
    check_kernels(&map);
    const dsi_field_array *array = NULL;
    OK(dsi_fields_round(map.sensitivity->shared->fields, 1, &array));
    ck_assert(array->single == !_i);
    volatile double smallest = DBL_MIN;
    ck_assert_msg(smallest / 2 > 0, "denormals are still flushed");
    linear_free(&map);
}

LOOP_TEST(single_precision_does_not_depend_on_the_scale_of_its_input, 2)
{
    scene world = scene_create(0);
    linear map = linearise(&world, NULL, DOSI_BORN);
    double *weights = scene_noise(&world, map.rows, _i ? 1e100 : 1e-100);
    OK(dosi_sensitivity_set_row_weights(map.sensitivity, weights, map.rows));
    check_plan(&map, map.sensitivity, map.unknowns, NULL, true);
    const double *x = scene_noise(&world, map.unknowns, _i ? 1e-100 : 1e100);
    dsi_plan *plan = NULL;
    OK(dsi_plan_create(map.sensitivity, 0, NULL, true, &plan));
    dsi_plan_apply(plan, x, weights);
    assert_close(weights, linear_apply(&map, x), map.rows, 2e-5);
    dsi_plan_apply(plan, scene_zeros(&world, map.unknowns), weights);
    ck_assert(dsi_norm(weights, map.rows) == 0);
    dsi_plan_free(plan);
    linear_free(&map);
}

LOOP_TEST(restricted_plans_match_the_whole_matrix, SCENE_COUNT)
{
    scene world = scene_create(_i);
    dosi_basis *cells = NULL;
    if (_i % 3)
        OK(dosi_basis_create_grid(world.mesh, 3 * (_i % 3), &cells));
    linear map = linearise(&world, cells, DOSI_RYTOV);
    dosi_basis_free(cells);
    OK(dosi_sensitivity_set_row_weights(map.sensitivity, scene_noise(&world, map.rows, 1),
                                        map.rows));
    const int64_t groups = map.unknowns / SCENE_COMPONENTS;
    const int64_t ranges[][3] = {{groups + 3, groups + 4, 1}, /* first, end, step */
                                 {2 * groups - groups / 4, 2 * groups + groups / 3, 1},
                                 {0, map.unknowns, 7},
                                 {groups, map.unknowns - 1, 1}};
    int64_t *chosen = DSI_NEW(&world.pool, int64_t, map.unknowns);
    for (int r = 0; r < COUNT(ranges); r++) {
        int64_t count = 0;
        for (int64_t i = ranges[r][0]; i < ranges[r][1]; i += ranges[r][2])
            chosen[count++] = i;
        check_plan(&map, map.sensitivity, count, chosen, r % 2 == _i / 8);
    }
    dsi_plan *empty = NULL;
    double *y = scene_noise(&world, map.rows, 1), none = 0;
    OK(dsi_plan_create(map.sensitivity, 0, chosen, true, &empty));
    dsi_plan_adjoint(empty, y, &none);
    dsi_plan_apply(empty, &none, y);
    ck_assert(dsi_norm(y, map.rows) == 0);
    dsi_plan_free(empty);
    linear_free(&map);
}

TEST(threads_change_only_the_rounding_and_repeat_exactly)
{
    scene world = strip_scene(1000, 20, 20);
    OK(dosi_probe_link_by_distance(world.probe, 0, 80));
    scene_rebuild(&world);
    linear map = linearise(&world, NULL, DOSI_RYTOV);
    const double *x = scene_noise(&world, map.unknowns, 1), *y = scene_noise(&world, map.rows, 1);
    const double *applied = linear_apply(&map, x), *adjoint = linear_adjoint(&map, y);
    OK(dosi_sensitivity_set_threads(map.sensitivity, 2));
    assert_close(linear_apply(&map, x), applied, map.rows, 1e-13);
    assert_close(linear_adjoint(&map, y), adjoint, map.unknowns, 1e-13);
    assert_close(linear_apply(&map, x), linear_apply(&map, x), map.rows, 0);
    check_adjoint_identity(&map);
    linear_free(&map);
}
