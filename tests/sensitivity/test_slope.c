/* The slope of diffusion over the wavelengths, in the forward model and in every kind of product.
 */
#include "linear.h"

#include "core/dense.h"
#include "sensitivity/rows.h"

#include <math.h>

static const double STEP = 1e-5;

/* [HbO, HbR, diffusion, slope][element_count] */
static double *random_image(scene *world)
{
    const int64_t count = world->element_count;
    double *image = scene_noise(world, 4 * count, 0.5);
    memcpy(image, scene_random_image(world), (size_t)(3 * count) * sizeof *image);
    return image;
}

static dosi_status set_image(scene *world, const double *values)
{
    const int64_t count = world->element_count;
    dosi_image *image = NULL;
    OK(dosi_image_create(world->mesh, &image));
    OK(dosi_image_set_values(image, DOSI_DIFFUSION_SLOPE, values + 3 * count, count));
    for (int k = 0; k < SCENE_COMPONENTS; k++)
        OK(dosi_image_set_values(image, scene_components[k], values + k * count, count));
    const dosi_status status = dosi_forward_set_image(world->forward, image);
    dosi_image_free(image);
    return status;
}

static linear linearise_all(scene *world, const double *image, int32_t approximation)
{
    linear map = {.world = world, .unknowns = 4 * world->element_count};
    OK(set_image(world, image));
    OK(dosi_forward_solve(world->forward));
    OK(dosi_sensitivity_create(world->forward, NULL,
                               DOSI_BLOCK_CHROMOPHORES | DOSI_BLOCK_DIFFUSION |
                                   DOSI_BLOCK_DIFFUSION_SLOPE,
                               approximation, &map.sensitivity));
    map.rows = dosi_sensitivity_row_count(map.sensitivity);
    return map;
}

LOOP_TEST(a_slope_gives_the_data_of_a_background_that_has_it, 4)
{
    scene world = scene_create(_i);
    const int64_t count = world.element_count;
    double *image = random_image(&world), *mua = scene_zeros(&world, count),
           *diffusion = scene_zeros(&world, count);
    memset(image, 0, (size_t)(2 * count) * sizeof *image);
    OK(set_image(&world, image));
    const double *rows = scene_rows(&world, DOSI_RYTOV);
    for (const double *w = scene_wavelengths; w < scene_wavelengths + SCENE_WAVELENGTHS; w++) {
        OK(dosi_background_evaluate(world.background, world.mesh, *w, DOSI_SCATTER_DIFFUSION, mua,
                                    diffusion, count));
        for (int64_t e = 0; e < count; e++)
            diffusion[e] *=
                1 + image[2 * count + e] + image[3 * count + e] * log(*w / sqrt(700 * 850));
        OK(dosi_background_set_elements(world.background, *w, DOSI_SCATTER_DIFFUSION, count, mua,
                                        diffusion));
    }
    scene_rebuild(&world);
    assert_close(rows, scene_rows(&world, DOSI_RYTOV),
                 dosi_forward_channel_count(world.forward) * world.parts, 1e-11);
    scene_free(&world);
}

LOOP_TEST(the_slope_agrees_with_finite_differences_round_an_image, SCENE_COUNT)
{
    scene world = scene_create(_i);
    const int32_t approximation = _i % 3 ? DOSI_RYTOV : DOSI_BORN;
    double *image = random_image(&world), *direction = random_image(&world), *ends[2];
    linear map = linearise_all(&world, image, approximation);
    memset(direction, 0, (size_t)(3 * world.element_count) * sizeof *direction);
    for (int end = 0; end < 2; end++) {
        dsi_axpy(end ? 2 * STEP : -STEP, direction, image, map.unknowns);
        OK(set_image(&world, image));
        ends[end] = scene_rows(&world, approximation);
    }
    for (int64_t i = 0; i < map.rows; i++)
        ends[1][i] = (ends[1][i] - ends[0][i]) / (2 * STEP);
    assert_close(linear_apply(&map, direction), ends[1], map.rows, 1e-6);
    linear_free(&map);
}

LOOP_TEST(the_adjoint_the_entries_and_the_gram_matrix_have_the_slope_too, 4)
{
    scene world = scene_create(5 * _i);
    linear map = linearise_all(&world, random_image(&world), DOSI_RYTOV);
    const int64_t rows = map.rows, count = world.element_count;
    double *matrix = scene_zeros(&world, rows * map.unknowns), *x = random_image(&world),
           *y = scene_noise(&world, rows, 1), *product = scene_zeros(&world, rows),
           *back = scene_zeros(&world, map.unknowns), *scales = scene_zeros(&world, map.unknowns),
           *gram = scene_zeros(&world, rows * rows), *dense = scene_zeros(&world, rows * rows);
    OK(dosi_sensitivity_get_rows(map.sensitivity, 0, rows, matrix, rows * map.unknowns));
    for (int64_t i = 0; i < rows; i++) {
        product[i] = dsi_dot(matrix + i * map.unknowns, x, map.unknowns);
        dsi_axpy(y[i], matrix + i * map.unknowns, back, map.unknowns);
    }
    assert_close(linear_apply(&map, x), product, rows, 1e-11);
    assert_close(linear_adjoint(&map, y) + 3 * count, back + 3 * count, count, 1e-11);
    bool done = false;
    for (int64_t e = 0; e < count; e++)
        scales[3 * count + e] = 1;
    const dsi_gram_request request = {scales, scene_zeros(&world, rows), &(dsi_progress){0}, NULL};
    OK(dsi_sensitivity_gram(map.sensitivity, &request, gram, &done));
    ck_assert(done);
    for (int64_t i = 0; i < rows; i++)
        for (int64_t j = 0; j < rows; j++)
            dense[i * rows + j] = j < i ? gram[i * rows + j]
                                        : dsi_dot(matrix + i * map.unknowns + 3 * count,
                                                  matrix + j * map.unknowns + 3 * count, count);
    assert_close(gram, dense, rows * rows, 3e-4);
    linear_free(&map);
}

TEST(a_tensor_scales_the_part_of_d_that_a_slope_adds)
{
    scene world = scene_create(SCENE_MODULATED);
    const int64_t count = world.element_count;
    double *image = random_image(&world), *tensor = scene_zeros(&world, 4 * count);
    linear map = linearise_all(&world, image, DOSI_RYTOV);
    memset(image, 0, (size_t)(2 * count) * sizeof *image);
    for (int64_t e = 0; e < count; e++) {
        image[2 * count + e] += 1;
        tensor[4 * e] = tensor[4 * e + 3] = 1;
    }
    double *rows = scene_zeros(&world, map.rows);
    OK(dosi_sensitivity_apply_tensor(map.sensitivity, tensor, 4 * count, rows, map.rows));
    assert_close(rows, linear_apply(&map, image), map.rows, 1e-11);
    linear_free(&map);
}

TEST(a_slope_needs_diffusion_and_must_leave_d_positive)
{
    scene world = scene_create(0);
    dosi_sensitivity *sensitivity = NULL;
    FAILS(dosi_sensitivity_create(world.forward, NULL, DOSI_BLOCK_DIFFUSION_SLOPE, DOSI_RYTOV,
                                  &sensitivity),
          DOSI_ERROR_ARGUMENT, "but not diffusion");
    double *image = scene_zeros(&world, 4 * world.element_count);
    image[3 * world.element_count + 2] = -6;
    OK(set_image(&world, image));
    image[2 * world.element_count + 2] = -0.5;
    FAILS(set_image(&world, image), DOSI_ERROR_ARGUMENT,
          "index 2, which leaves D not positive at the last");
    scene_free(&world);
}
