/* The handle: bases, blocks, weights, columns, sharing and refusals. */
#include "linear.h"

#include "sensitivity/sensitivity.h"

#include <math.h>
#include <pthread.h>

static dosi_basis *make_basis(scene *world, int kind)
{
    dosi_basis *basis = NULL;
    int32_t *labels = DSI_NEW(&world->pool, int32_t, world->element_count);
    for (int32_t e = 0; e < world->element_count; e++)
        labels[e] = e % 2 || e > world->element_count / 2 ? -1 : e / 4;
    OK(kind == 0   ? dosi_basis_create_regions(world->mesh, &basis)
       : kind == 1 ? dosi_basis_create_grid(world->mesh, 3, &basis)
                   : dosi_basis_create(world->mesh, labels, world->element_count, &basis));
    return basis;
}

LOOP_TEST(a_group_acts_as_its_elements_together, 12)
{
    scene world = scene_create(_i);
    dosi_basis *basis = make_basis(&world, _i % 3);
    linear fine = linearise(&world, NULL, DOSI_BORN), coarse = linearise(&world, basis, DOSI_BORN);
    const int64_t groups = dosi_basis_group_count(basis), count = world.element_count;
    const double *x = scene_noise(&world, coarse.unknowns, 1);
    double *expanded = scene_zeros(&world, fine.unknowns);
    for (int64_t k = 0; k < SCENE_COMPONENTS; k++)
        OK(dosi_basis_expand(basis, x + k * groups, groups, expanded + k * count, count));
    assert_close(linear_apply(&coarse, x), linear_apply(&fine, expanded), fine.rows, 1e-12);
    dosi_basis_free(basis);
    dosi_sensitivity_free(coarse.sensitivity);
    linear_free(&fine);
}

LOOP_TEST(columns_are_the_images_of_unit_vectors, SCENE_COUNT)
{
    scene world = scene_create(_i);
    dosi_basis *basis = make_basis(&world, 1);
    linear map = linearise(&world, basis, DOSI_RYTOV);
    const int64_t groups = dosi_basis_group_count(basis), first = 11, count = 5;
    OK(dosi_sensitivity_set_threads(map.sensitivity, 1 + _i % 3));
    OK(dosi_sensitivity_set_row_weights(map.sensitivity, scene_noise(&world, map.rows, 1),
                                        map.rows));
    double *columns = scene_zeros(&world, SCENE_COMPONENTS * count * map.rows);
    OK(dsi_sensitivity_columns(map.sensitivity, first, count, columns));
    for (int64_t i = 0; i < SCENE_COMPONENTS * count; i++) {
        double *unit = scene_zeros(&world, map.unknowns);
        unit[i / count * groups + first + i % count] = 1;
        assert_close(columns + i * map.rows, linear_apply(&map, unit), map.rows, 1e-11);
    }
    dosi_basis_free(basis);
    linear_free(&map);
}

LOOP_TEST(either_block_works_alone, 2)
{
    scene world = scene_create(0);
    linear both = linearise(&world, NULL, DOSI_RYTOV), one = both;
    OK(dosi_sensitivity_create(world.forward, NULL,
                               _i ? DOSI_BLOCK_DIFFUSION : DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV,
                               &one.sensitivity));
    ck_assert_int_eq(dosi_sensitivity_component_count(one.sensitivity), _i ? 1 : 2);
    one.unknowns = (_i ? 1 : 2) * world.element_count;
    const int64_t first = _i ? 2 * world.element_count : 0;
    double *y = scene_zeros(&world, both.rows), *rows = scene_zeros(&world, 9 * one.unknowns);
    y[3] = 1;
    const double *expected = linear_adjoint(&both, y) + first;
    assert_close(linear_adjoint(&one, y), expected, one.unknowns, 1e-13);
    OK(dosi_sensitivity_get_rows(one.sensitivity, 3, 9, rows, 9 * one.unknowns));
    assert_close(rows, expected, one.unknowns, 1e-12);
    dosi_sensitivity_free(one.sensitivity);
    linear_free(&both);
}

TEST(weights_scale_every_kind_of_row_and_a_copy_keeps_its_own)
{
    scene world = scene_create(SCENE_MODULATED);
    linear map = linearise(&world, NULL, DOSI_RYTOV), copy = map;
    const int64_t length = 2 * world.node_count;
    const double *x = scene_noise(&world, map.unknowns, 1), *move = scene_noise(&world, length, 1);
    const double *weights = scene_noise(&world, map.rows, 1);
    double *applied = linear_apply(&map, x), *shape = scene_zeros(&world, map.rows);
    double *result = scene_zeros(&world, map.rows);
    OK(dosi_sensitivity_apply_displacement(map.sensitivity, move, length, shape, map.rows));
    OK(dosi_sensitivity_set_row_weights(map.sensitivity, weights, map.rows));
    OK(dsi_sensitivity_copy(map.sensitivity, &copy.sensitivity));
    OK(dosi_sensitivity_set_row_weights(map.sensitivity, NULL, 0));
    assert_close(linear_apply(&map, x), applied, map.rows, 0);
    dosi_sensitivity_free(map.sensitivity);
    dosi_forward_free(world.forward);
    world.forward = NULL;

    for (int64_t i = 0; i < map.rows; i++) {
        applied[i] *= weights[i];
        shape[i] *= weights[i];
    }
    assert_close(linear_apply(&copy, x), applied, map.rows, 1e-15);
    OK(dosi_sensitivity_apply_displacement(copy.sensitivity, move, length, result, map.rows));
    assert_close(result, shape, map.rows, 1e-15);
    OK(dosi_sensitivity_get_row_weights(copy.sensitivity, result, map.rows));
    assert_close(result, weights, map.rows, 0);
    linear_free(&copy);
}

typedef struct {
    const linear *map;
    const double *x;
    double *y;
    dosi_status status;
} caller;

static void *apply_often(void *context)
{
    caller *own = context;
    for (int i = 0; i < 200 && own->status == DOSI_OK; i++)
        own->status = dosi_sensitivity_apply(own->map->sensitivity, own->x, own->map->unknowns,
                                             own->y, own->map->rows);
    return NULL;
}

TEST(threads_may_share_a_handle)
{
    scene world = scene_create(SCENE_3D);
    linear map = linearise(&world, NULL, DOSI_RYTOV);
    caller callers[3];
    pthread_t threads[COUNT(callers)];
    for (int i = 0; i < COUNT(callers); i++) {
        callers[i] = (caller){&map, scene_noise(&world, map.unknowns, 1),
                              scene_zeros(&world, map.rows), DOSI_OK};
        ck_assert_int_eq(pthread_create(&threads[i], NULL, apply_often, &callers[i]), 0);
    }
    for (int i = 0; i < COUNT(callers); i++) {
        pthread_join(threads[i], NULL);
        ck_assert_int_eq(callers[i].status, DOSI_OK);
        assert_close(callers[i].y, linear_apply(&map, callers[i].x), map.rows, 0);
    }
    linear_free(&map);
}

TEST(a_sensitivity_needs_fields_and_a_matching_basis)
{
    scene world = scene_create(0), other = scene_create(SCENE_3D);
    dosi_basis *basis = make_basis(&other, 0);
    dosi_sensitivity *made = NULL;
    dosi_forward *bare = NULL;
    OK(dosi_forward_create(world.mesh, world.probe, world.background, NULL, &bare));
    FAILS(dosi_sensitivity_create(bare, NULL, 1, DOSI_BORN, &made), DOSI_ERROR_STATE, "solve");
    OK(dosi_forward_solve(bare));
    FAILS(dosi_sensitivity_create(bare, NULL, 1, DOSI_BORN, &made), DOSI_ERROR_ARGUMENT,
          "no chromophores");
    FAILS(dosi_sensitivity_create(bare, basis, 2, DOSI_BORN, &made), DOSI_ERROR_SIZE, "basis");
    FAILS(dosi_sensitivity_create(bare, NULL, 4, DOSI_BORN, &made), DOSI_ERROR_ARGUMENT, "blocks");
    FAILS(dosi_sensitivity_create(bare, NULL, 2, 2, &made), DOSI_ERROR_ARGUMENT, "approximation");
    FAILS(dosi_sensitivity_create(NULL, NULL, 2, DOSI_BORN, &made), DOSI_ERROR_ARGUMENT, "forward");
    ck_assert_ptr_null(made);
    dosi_forward_free(bare);
    dosi_basis_free(basis);
    scene_free(&world);
    scene_free(&other);
}

TEST(bad_arguments_are_named)
{
    scene world = scene_create(0);
    linear map = linearise(&world, NULL, DOSI_RYTOV);
    dosi_sensitivity *own = map.sensitivity;
    const int64_t m = map.rows, n = map.unknowns, facets = dosi_mesh_facet_count(world.mesh);
    double *x = scene_zeros(&world, 2 * n), *y = scene_zeros(&world, m);
    FAILS(dosi_sensitivity_apply(NULL, x, n, y, m), DOSI_ERROR_ARGUMENT, "sensitivity");
    FAILS(dosi_sensitivity_apply(own, x, n - 1, y, m), DOSI_ERROR_SIZE, "x has length");
    FAILS(dosi_sensitivity_apply(own, x, n, NULL, m), DOSI_ERROR_ARGUMENT, "y is NULL");
    FAILS(dosi_sensitivity_adjoint(own, y, m, x, n + 1), DOSI_ERROR_SIZE, "x has length");
    FAILS(dosi_sensitivity_get_rows(own, -1, 1, x, n), DOSI_ERROR_ARGUMENT, "first row");
    FAILS(dosi_sensitivity_get_rows(own, m - 1, 2, x, 2 * n), DOSI_ERROR_ARGUMENT,
          "number of rows");
    FAILS(dosi_sensitivity_get_rows(own, 0, 2, x, n), DOSI_ERROR_SIZE, "rows");
    FAILS(dosi_sensitivity_apply_tensor(own, x, n, y, m), DOSI_ERROR_SIZE, "tensor");
    FAILS(dosi_sensitivity_apply_surface(own, x, facets, y, m - 1), DOSI_ERROR_SIZE,
          "y has length");
    FAILS(dosi_sensitivity_set_row_weights(own, NULL, m), DOSI_ERROR_ARGUMENT, "weights");
    FAILS(dosi_sensitivity_set_threads(own, -2), DOSI_ERROR_ARGUMENT, "thread");
    x[4] = y[2] = NAN;
    FAILS(dosi_sensitivity_apply(own, x, n, y, m), DOSI_ERROR_ARGUMENT, "x[4] is NaN");
    FAILS(dosi_sensitivity_adjoint(own, y, m, x, n), DOSI_ERROR_ARGUMENT, "y[2] is NaN");
    FAILS(dosi_sensitivity_set_row_weights(own, y, m), DOSI_ERROR_ARGUMENT, "weights[2] is NaN");
    FAILS(dosi_sensitivity_apply_displacement(own, x, 2 * world.node_count, y, m),
          DOSI_ERROR_ARGUMENT, "displacement[4] is NaN");
    ck_assert_int_eq(dosi_sensitivity_threads(own), 1);
    ck_assert_int_eq(dosi_sensitivity_threads(NULL), -1);
    ck_assert_int_eq(dosi_sensitivity_row_count(NULL), -1);
    ck_assert_int_eq(dosi_sensitivity_component_count(NULL), -1);
    ck_assert_int_eq(dosi_sensitivity_group_count(NULL), -1);
    dosi_sensitivity_free(NULL);
    linear_free(&map);
}
