/* What the solvers use in place of the exact products, against those. */
#include "linear.h"

#include "core/dense.h"
#include "sensitivity/rows.h"
#include "sensitivity/state.h"

#include <math.h>

enum {
    MODULATED = 1,
    SHARED = 2, /* each optode is source and detector */
    SPECTRAL = 4
};

/* A long strip under a row of optodes with near pairs, whose deep part has no unknowns. */
static linear create_strip(scene *world, int kind)
{
    const int optodes = kind & SPECTRAL ? 18 : 40, count = kind & SPECTRAL ? 40 : 2;
    *world = (scene){.dimension = 2, .parts = kind & MODULATED ? 2 : 1, .random = {1}};
    OK(dosi_mesh_create_box(2, (double[]){0, 0}, (double[]){480, 21}, 1.5, &world->mesh));
    OK(dosi_probe_create(2, &world->probe));
    for (int i = 0; i < 2 * optodes; i++) {
        const double along = 8 + 460.0 * (kind & SHARED ? i / 2 * 2 : i) / (2 * optodes);
        OK(dosi_probe_add_optodes(world->probe, i % 2, 1, (double[]){along, 0}, NULL, NULL));
    }
    OK(dosi_probe_set_width(world->probe, 2));
    OK(dosi_probe_link_by_distance(world->probe, 1, 40));
    OK(dosi_probe_set_frequency(world->probe, kind & MODULATED ? 100 : 0));
    OK(dosi_spectra_create(&world->spectra));
    OK(dosi_spectra_add_builtin(world->spectra, "HbO"));
    OK(dosi_spectra_add_builtin(world->spectra, "HbR"));
    double *wavelengths = scene_zeros(world, count);
    for (int w = 0; w < count; w++)
        wavelengths[w] = 690 + 240.0 * w / count;
    OK(dosi_background_create_tissue(world->spectra, (double[]){40, 20}, 2, 1, 1.2, count,
                                     wavelengths, &world->background));
    OK(dosi_forward_create(world->mesh, world->probe, world->background, world->spectra,
                           &world->forward));
    dsi_forward_allow_shortcuts(world->forward);
    OK(dosi_forward_solve(world->forward));
    int32_t *labels = DSI_NEW(&world->pool, int32_t, world->mesh->element_count);
    for (int64_t e = 0; e < world->mesh->element_count; e++) {
        double centre[3];
        dsi_mesh_centre(world->mesh, e, centre);
        labels[e] = centre[1] > (kind & SHARED ? 18 : 12)
                        ? -1
                        : (int32_t)(centre[0] / 6) * 10 + (int32_t)(centre[1] / 6);
    }
    dosi_basis *basis = NULL;
    OK(dosi_basis_create(world->mesh, labels, world->mesh->element_count, &basis));
    const linear map = linearise(world, basis, DOSI_RYTOV);
    dosi_basis_free(basis);
    return map;
}

static void check_products(const linear *map, double tolerance)
{
    scene *world = map->world;
    const int64_t groups = map->unknowns / SCENE_COMPONENTS;
    double *x = scene_noise(world, map->unknowns, 1), *y = scene_noise(world, map->rows, 1);
    for (int64_t i = 2 * groups; i < map->unknowns; i++)
        x[i] *= 0.02;
    double *rows = scene_zeros(world, map->rows), *back = scene_zeros(world, map->unknowns);
    const double *exact_rows = linear_apply(map, x), *exact_back = linear_adjoint(map, y);
    for (int rank = 0; dsi_kernels(rank); rank++) {
        dsi_plan *plan = NULL;
        map->sensitivity->kernels = dsi_kernels(rank);
        OK(dosi_sensitivity_set_threads(map->sensitivity, 1 + rank));
        OK(dsi_plan_create(map->sensitivity, 0, NULL, true, &plan));
        dsi_plan_apply(plan, x, rows);
        dsi_plan_adjoint(plan, y, back);
        dsi_plan_free(plan);
        assert_close(rows, exact_rows, map->rows, tolerance);
        for (int64_t i = 0; i < map->unknowns; i += groups)
            assert_close(back + i, exact_back + i, groups, tolerance);
        ck_assert_double_eq_tol(dsi_dot(rows, y, map->rows), dsi_dot(back, x, map->unknowns),
                                1e-5 * dsi_norm(rows, map->rows));
    }
}

static void check_columns(const linear *map, double tolerance)
{
    const int64_t count = 9, size = count * map->rows;
    double *exact = scene_zeros(map->world, SCENE_COMPONENTS * size);
    double *columns = scene_zeros(map->world, SCENE_COMPONENTS * size);
    OK(dsi_sensitivity_columns(map->sensitivity, 50, count, exact));
    OK(dsi_sensitivity_columns_on(map->sensitivity, dsi_sensitivity_basis(map->sensitivity), 50,
                                  count, columns));
    for (int64_t k = 0; k < SCENE_COMPONENTS; k++)
        assert_close(columns + k * size, exact + k * size, size, tolerance);
}

/* Far from all optodes the reach leaves nothing, hence the share of the largest. */
static void check_norms(const linear *map, double tolerance)
{
    const int64_t groups = map->unknowns / SCENE_COMPONENTS;
    OK(dosi_sensitivity_set_row_weights(map->sensitivity, scene_noise(map->world, map->rows, 1),
                                        map->rows));
    double *norms = scene_zeros(map->world, map->unknowns);
    double *columns = scene_zeros(map->world, SCENE_COMPONENTS * map->rows);
    bool done = false;
    OK(dsi_sensitivity_norms(map->sensitivity, norms, &done));
    ck_assert(done);
    for (int64_t g = 0; g < groups; g += 7) {
        OK(dsi_sensitivity_columns(map->sensitivity, g, 1, columns));
        for (int64_t k = 0; k < SCENE_COMPONENTS; k++) {
            const double exact = dsi_norm(columns + k * map->rows, map->rows);
            const double largest = dsi_largest_magnitude(norms + k * groups, groups);
            ck_assert_double_eq_tol(norms[k * groups + g], exact,
                                    tolerance * (exact + 0.01 * largest));
        }
    }
}

/* The strip's absorption is that of its haemoglobin, so scaling that scales it. */
LOOP_TEST(factors_on_the_background_act_as_images_of_it_do, 3)
{
    scene world;
    linear part = create_strip(&world, (int[]){0, MODULATED | SHARED, SPECTRAL}[_i]);
    const linear map = linearise(&world, NULL, DOSI_RYTOV);
    const int64_t groups = map.unknowns / SCENE_COMPONENTS;
    const double *weights = scene_noise(&world, map.rows, 1);
    OK(dosi_sensitivity_set_row_weights(map.sensitivity, weights, map.rows));
    OK(dosi_sensitivity_set_row_weights(part.sensitivity, weights, map.rows));
    double *columns = scene_zeros(&world, 2 * map.rows), *x = scene_zeros(&world, map.unknowns);
    OK(dsi_sensitivity_by_bulk(part.sensitivity, columns));
    for (int k = 0; k < 2; k++) {
        for (int64_t i = 0; i < map.unknowns; i++)
            x[i] = (double[2][SCENE_COMPONENTS]){{40, 20, 0}, {0, 0, 1}}[k][i / groups];
        assert_close(columns + k * map.rows, linear_apply(&map, x), map.rows,
                     _i == 2 ? 3e-3 : 1e-9);
    }
    dosi_sensitivity_free(map.sensitivity);
    linear_free(&part);
}

LOOP_TEST(local_and_anchored_products_match_the_exact_ones, 6)
{
    scene world;
    linear map = create_strip(&world, _i);
    const dsi_reach *reach = NULL;
    OK(dsi_sensitivity_reach(map.sensitivity, &reach));
    ck_assert_double_lt(reach->share, 0.5);
    ck_assert_int_le(map.sensitivity->shared->fields->mix.count, _i & SPECTRAL ? 16 : 2);
    check_products(&map, _i & SPECTRAL ? 3e-3 : 3e-5);
    check_columns(&map, _i & SPECTRAL ? 3e-3 : 3e-5);
    check_norms(&map, _i & SPECTRAL ? 0.1 : 3e-4);
    linear_free(&map);
}

/* S S A' y on the groups that are shown, or on all. */
static double *project(const linear *map, const double *scales, const bool *shown, const double *y)
{
    double *x = linear_adjoint(map, y);
    for (int64_t i = 0; i < map->unknowns; i++)
        x[i] *= !shown || shown[i % (map->unknowns / SCENE_COMPONENTS)] ? scales[i] * scales[i] : 0;
    return x;
}

static void check_images(const linear *map, const dsi_rows *kept, const double *scales,
                         const bool *shown, int64_t count)
{
    scene *world = map->world;
    const int64_t groups = map->unknowns / SCENE_COMPONENTS;
    const dsi_slots slots = dsi_rows_slots(kept);
    const dsi_images images = {count, DSI_NEW(&world->pool, float, count * 3 * slots.count),
                               scene_zeros(world, count * SCENE_COMPONENTS),
                               count == 1 ? scene_zeros(world, map->rows) : NULL};
    const double *y = scene_noise(world, count * map->rows, 1);
    double *x = scene_zeros(world, groups);
    dsi_plan *plan = NULL;
    OK(dsi_plan_create(map->sensitivity, 0, NULL, true, &plan));
    OK(dsi_rows_project(kept, plan, y, &images));
    dsi_plan_free(plan);
    const double *exact = project(map, scales, shown, y + (count - 1) * map->rows);
    for (int64_t k = 0; k < SCENE_COMPONENTS; k++) {
        const int64_t image = (count - 1) * SCENE_COMPONENTS + k;
        for (int64_t g = 0; g < groups; g++)
            x[g] = images.x[image * slots.count + slots.of_group[g]];
        assert_close(x, exact + k * groups, groups, 3e-4);
        assert_close(images.peaks + image, &(double){dsi_largest_magnitude(x, groups)}, 1, 1e-6);
    }
    if (images.fitted)
        assert_close(images.fitted, linear_apply(map, exact), map->rows, 3e-4);
}

static void check_tiles(const linear *map)
{
    scene *world = map->world;
    const int64_t rows = map->rows, groups = map->unknowns / SCENE_COMPONENTS;
    OK(dosi_sensitivity_set_row_weights(map->sensitivity, scene_noise(world, rows, 1), rows));
    double *scales = scene_noise(world, map->unknowns, 1), *gram = scene_zeros(world, rows * rows);
    const double *sizes = linear_adjoint(map, scene_noise(world, rows, 1));
    for (int64_t i = 0; i < map->unknowns; i++)
        scales[i] /= dsi_norm(sizes + i / groups * groups, groups);
    bool *shown = DSI_NEW(&world->pool, bool, groups), done = false;
    for (int64_t g = 0; g < groups; g++)
        shown[g] = g % 5 != 1;
    dsi_rows *kept = NULL;
    OK(dsi_rows_create(map->sensitivity, scales, shown, &kept));
    check_images(map, kept, scales, shown, 2); /* with no tiles, by a plan */
    const dsi_gram_request request = {scales, scene_zeros(world, rows), &(dsi_progress){0}, kept};
    OK(dsi_sensitivity_gram(map->sensitivity, &request, gram, &done));
    ck_assert(done);
    const double *y = scene_noise(world, rows, 1);
    double *product = scene_zeros(world, rows);
    for (int64_t i = 0; i < rows; i++)
        for (int64_t j = 0; j < rows; j++)
            product[i] += (i < j ? gram[i * rows + j] : gram[j * rows + i]) * y[j];
    assert_close(product, linear_apply(map, project(map, scales, NULL, y)), rows, 3e-4);
    check_images(map, kept, scales, shown, 1);
    check_images(map, kept, scales, shown, 3);
    dsi_rows_free(kept);
}

LOOP_TEST(tiles_give_the_gram_matrix_and_the_frames, SCENE_COUNT + 4)
{
    scene world;
    if (_i < SCENE_COUNT)
        world = scene_create(_i);
    linear map = _i < SCENE_COUNT ? linearise(&world, NULL, _i % 3 ? DOSI_RYTOV : DOSI_BORN)
                                  : create_strip(&world, _i - SCENE_COUNT);
    check_tiles(&map);
    linear_free(&map);
}
