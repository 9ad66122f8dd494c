/* Every block against finite differences of the forward model, and against a dense model. */
#include "../forward/oracle.h"
#include "linear.h"

#include "mesh/mesh.h"

#include <math.h>

/* Small enough that no point source crosses into another element, where the data have a kink. */
static const double STEP = 1e-5;

static double *stepped(scene *world, const double *from, double step, const double *direction,
                       int64_t count)
{
    double *values = scene_zeros(world, count);
    for (int64_t i = 0; i < count; i++)
        values[i] = from[i] + step * direction[i];
    return values;
}

/* `ends` are the rows at -STEP and at STEP. */
static void assert_slope(const linear *map, const double *change, double *const ends[2])
{
    for (int64_t i = 0; i < map->rows; i++)
        ends[1][i] = (ends[1][i] - ends[0][i]) / (2 * STEP);
    assert_close(change, ends[1], map->rows, 1e-6);
}

/* Alternates between Born and Rytov over every other property of a scene. */
static int32_t approximation_for(int number)
{
    return __builtin_parity((unsigned)number) ? DOSI_BORN : DOSI_RYTOV;
}

LOOP_TEST(each_component_agrees_with_finite_differences_round_an_image, SCENE_COUNT)
{
    scene world = scene_create(_i);
    const double *image = scene_random_image(&world);
    scene_set_image(&world, image);
    linear map = linearise(&world, NULL, approximation_for(_i));
    for (int k = 0; k < SCENE_COMPONENTS; k++) {
        double *direction = scene_random_image(&world), *ends[2];
        for (int64_t i = 0; i < map.unknowns; i++)
            direction[i] *= i / world.element_count == k;
        for (int end = 0; end < 2; end++) {
            scene_set_image(&world,
                            stepped(&world, image, end ? STEP : -STEP, direction, map.unknowns));
            ends[end] = scene_rows(&world, approximation_for(_i));
        }
        assert_slope(&map, linear_apply(&map, direction), ends);
    }
    linear_free(&map);
}

LOOP_TEST(the_shape_derivative_agrees_with_finite_differences_on_a_moved_mesh, SCENE_COUNT)
{
    scene world = scene_create(_i);
    const int64_t length = world.node_count * world.dimension;
    double *nodes = scene_noise(&world, length, 0.03), *ends[2];
    for (int64_t i = 0; i < length; i++)
        nodes[i] += world.nodes[i] * (i % world.dimension ? 0.9 : 1.1);
    scene_set_image(&world, scene_random_image(&world));
    OK(dosi_forward_move_nodes(world.forward, nodes, length));
    linear map = linearise(&world, NULL, approximation_for(_i));
    const double *direction = scene_noise(&world, length, 0.3);
    for (int end = 0; end < 2; end++) {
        OK(dosi_forward_move_nodes(
            world.forward, stepped(&world, nodes, end ? STEP : -STEP, direction, length), length));
        ends[end] = scene_rows(&world, approximation_for(_i));
    }
    double *change = scene_zeros(&world, map.rows);
    OK(dosi_sensitivity_apply_displacement(map.sensitivity, direction, length, change, map.rows));
    assert_slope(&map, change, ends);
    linear_free(&map);
}

LOOP_TEST(the_surface_term_agrees_with_finite_differences_of_alpha, SCENE_COUNT)
{
    scene world = scene_create(_i);
    linear map = linearise(&world, NULL, approximation_for(_i));
    const double alpha = dosi_background_alpha(world.background);
    const int64_t count = dosi_mesh_facet_count(world.mesh);
    double *psi = scene_zeros(&world, count), *change = scene_zeros(&world, map.rows), *ends[2];
    for (int64_t f = 0; f < count; f++)
        psi[f] = 1;
    for (int end = 0; end < 2; end++) {
        OK(dosi_background_set_alpha(world.background, alpha * (end ? 1 + STEP : 1 - STEP)));
        OK(dosi_forward_set_background(world.forward, world.background));
        ends[end] = scene_rows(&world, approximation_for(_i));
    }
    OK(dosi_sensitivity_apply_surface(map.sensitivity, psi, count, change, map.rows));
    assert_slope(&map, change, ends);
    linear_free(&map);
}

/* Optodes fixed in the mesh, with no absorption, see nothing of a move but its tensor and its
 * stretch of the surface. */
static void keep_diffusion_only(scene *world)
{
    for (int w = 0; w < SCENE_WAVELENGTHS; w++)
        for (int region = 0; region < 2; region++)
            OK(dosi_background_set_region(world->background, scene_wavelengths[w], region,
                                          DOSI_SCATTER_DIFFUSION, 0, 0.5 + 0.2 * w * region));
    const double positions[2][3] = {{-8, 3, 2}, {9, -1, 6}};
    dosi_probe_free(world->probe);
    OK(dosi_probe_create(world->dimension, &world->probe));
    for (int i = 0; i < 3; i++)
        OK(dosi_probe_add_optodes(world->probe, i > 0, 1, positions[i / 2], NULL, (int32_t[]){1}));
    scene_rebuild(world);
}

/* div v - grad v - grad v' on each element. */
static double *tensor_of(scene *world, const double *velocity)
{
    const int d = world->dimension;
    double *tensor = scene_zeros(world, world->element_count * d * d), gradients[4][3];
    for (int64_t e = 0; e < world->element_count; e++) {
        dsi_mesh_gradients(world->mesh, e, gradients);
        for (int c = 0; c <= d; c++)
            for (int i = 0; i < d; i++)
                for (int j = 0; j < d; j++) {
                    const double *v =
                        velocity + (int64_t)world->mesh->elements[e * (d + 1) + c] * d;
                    tensor[(e * d + i) * d + j] -= v[i] * gradients[c][j] + v[j] * gradients[c][i];
                    tensor[(e * d + i) * d + i] += v[j] * gradients[c][j];
                }
    }
    return tensor;
}

LOOP_TEST(tensor_and_surface_terms_agree_with_finite_differences_of_a_move, 2)
{
    scene world = scene_create(_i);
    keep_diffusion_only(&world);
    linear map = linearise(&world, NULL, DOSI_RYTOV);
    const int64_t d = world.dimension, length = world.node_count * d,
                  facets = world.mesh->facet_count;
    const double *velocity = scene_noise(&world, length, 0.3);
    double *psi = scene_zeros(&world, facets), *ends[2];
    for (int end = 0; end < 2; end++) {
        const double step = end ? STEP : -STEP;
        dosi_mesh *moved = NULL;
        OK(dosi_forward_move_nodes(world.forward,
                                   stepped(&world, world.nodes, step, velocity, length), length));
        ends[end] = scene_rows(&world, DOSI_RYTOV);
        OK(dosi_forward_get_mesh(world.forward, &moved));
        for (int64_t f = 0; f < facets; f++)
            psi[f] += log(dsi_mesh_facet_size(moved, f, NULL)) / (2 * step);
        dosi_mesh_free(moved);
    }
    double *inside = scene_zeros(&world, map.rows), *outside = scene_zeros(&world, map.rows);
    OK(dosi_sensitivity_apply_tensor(map.sensitivity, tensor_of(&world, velocity),
                                     world.element_count * d * d, inside, map.rows));
    OK(dosi_sensitivity_apply_surface(map.sensitivity, psi, facets, outside, map.rows));
    assert_slope(&map, stepped(&world, inside, 1, outside, map.rows), ends);
    linear_free(&map);
}

/* Sets a channel's rows [parts][SCENE_COMPONENTS][element_count] for a Rytov sensitivity. */
static void dense_rows(const scene *world, const oracle *model, double (*matrices)[2][4][4],
                       int32_t source, int32_t detector, double *rows)
{
    const int64_t count = world->element_count, corners = world->dimension + 1;
    const double complex *u = oracle_field(model, DOSI_SOURCE, source);
    const double complex *v = oracle_field(model, DOSI_DETECTOR, detector);
    const double complex factor = -1 / oracle_value(model, source, detector);
    for (int64_t e = 0; e < count; e++) {
        const int32_t *corner = model->elements + e * corners;
        double complex forms[2] = {0};
        for (int i = 0; i < corners; i++)
            for (int j = 0; j < corners; j++)
                for (int form = 0; form < 2; form++)
                    forms[form] += u[corner[i]] * v[corner[j]] * matrices[e][form][i][j];
        for (int k = 0; k < SCENE_COMPONENTS; k++) {
            const double complex change =
                factor * (k < 2 ? model->absorption[k] * forms[0] : model->diffusion[e] * forms[1]);
            rows[k * count + e] = creal(change);
            if (world->parts == 2)
                rows[(SCENE_COMPONENTS + k) * count + e] = -cimag(change);
        }
    }
}

static double *dense_matrix(const linear *map, const double *image)
{
    scene *world = map->world;
    const channel_list channels = scene_channels(world);
    double *matrix = scene_zeros(world, map->rows * map->unknowns);
    double(*matrices)[2][4][4] = (void *)scene_zeros(world, world->element_count * 32);
    for (int w = 0; w < SCENE_WAVELENGTHS; w++) {
        const oracle model = oracle_solve(world, scene_wavelengths[w], image);
        for (int64_t e = 0; w == 0 && e < world->element_count; e++)
            oracle_element(&model, e, matrices[e][0], matrices[e][1]);
        for (int64_t i = 0; i < channels.count; i++)
            if (channels.wavelengths[i] == scene_wavelengths[w])
                dense_rows(world, &model, matrices, channels.sources[i], channels.detectors[i],
                           matrix + i * world->parts * map->unknowns);
    }
    return matrix;
}

LOOP_TEST(products_and_rows_match_a_dense_model, 8)
{
    scene world = scene_create(_i % 4 + _i / 4 * SCENE_APART);
    const double *image = scene_random_image(&world);
    scene_set_image(&world, image);
    linear map = linearise(&world, NULL, DOSI_RYTOV);
    const double *matrix = dense_matrix(&map, image);
    const double *x = scene_random_image(&world), *y = scene_noise(&world, map.rows, 1);
    double *applied = scene_zeros(&world, map.rows), *back = scene_zeros(&world, map.unknowns);
    for (int64_t i = 0; i < map.rows; i++)
        for (int64_t j = 0; j < map.unknowns; j++) {
            applied[i] += matrix[i * map.unknowns + j] * x[j];
            back[j] += matrix[i * map.unknowns + j] * y[i];
        }
    assert_close(linear_apply(&map, x), applied, map.rows, 1e-11);
    const double *adjoint = linear_adjoint(&map, y);
    for (int64_t first = 0; first < map.unknowns; first += world.element_count)
        assert_close(adjoint + first, back + first, world.element_count, 1e-11);

    const int64_t ranges[][2] = {{0, map.rows}, {5, 2}, {map.rows / 2 + 1, 9}, {map.rows - 7, 7}};
    for (int r = 0; r < COUNT(ranges); r++) {
        const int64_t length = ranges[r][1] * map.unknowns;
        double *rows = scene_zeros(&world, length);
        OK(dosi_sensitivity_get_rows(map.sensitivity, ranges[r][0], ranges[r][1], rows, length));
        assert_close(rows, matrix + ranges[r][0] * map.unknowns, length, 1e-11);
    }
    linear_free(&map);
}
