#include "scene.h"

#include <math.h>

const double scene_wavelengths[SCENE_WAVELENGTHS] = {700, 780, 850};
const char *const scene_components[SCENE_COMPONENTS] = {"HbO", "HbR", DOSI_DIFFUSION};

static const double RADIUS = 12, HEIGHT = 9;

double *scene_zeros(scene *world, int64_t count)
{
    double *values = DSI_NEW(&world->pool, double, count);
    ck_assert_ptr_nonnull(values);
    return values;
}

double *scene_noise(scene *world, int64_t count, double deviation)
{
    double *values = scene_zeros(world, count);
    for (int64_t i = 0; i < count; i++)
        values[i] = deviation * dsi_random_normal(&world->random);
    return values;
}

static void make_mesh(scene *world)
{
    const int d = world->dimension;
    dosi_mesh *regular = NULL;
    OK(d == 2 ? dosi_mesh_create_disc(RADIUS, 2, &regular)
              : dosi_mesh_create_cylinder(RADIUS, HEIGHT, 4, &regular));
    const int64_t used = dosi_mesh_node_count(regular), count = dosi_mesh_element_count(regular);
    world->node_count = used + 1;
    world->element_count = count;
    world->nodes = scene_zeros(world, world->node_count * d);
    int32_t *elements = DSI_NEW2(&world->pool, int32_t, count, d + 1);
    int32_t *regions = DSI_NEW(&world->pool, int32_t, count);
    OK(dosi_mesh_get_nodes(regular, world->nodes + d, used * d));
    OK(dosi_mesh_get_elements(regular, elements, count * (d + 1)));
    dosi_mesh_free(regular);
    for (int64_t i = 0; i < world->node_count * d; i++)
        world->nodes[i] += 0.3 * (dsi_random_uniform(&world->random) - 0.5);
    for (int64_t e = 0; e < count; e++) {
        int32_t *corner = elements + e * (d + 1);
        const int32_t first = corner[0];
        corner[0] = corner[e % 2];
        corner[e % 2] = first;
        for (int c = 0; c <= d; c++)
            corner[c]++;
        regions[e] = world->nodes[(int64_t)corner[0] * d] > 2;
    }
    OK(dosi_mesh_create(d, world->node_count, world->nodes, count, elements, regions,
                        &world->mesh));
}

static void add_ring(scene *world, int32_t kind, int count, double turn, bool points)
{
    for (int i = 0; i < count; i++) {
        const int32_t fixed = points && i % 3 == 0, id = 100 - 3 * i;
        const double angle = turn + 2 * M_PI * i / count, radius = RADIUS + (fixed ? -1.5 : 0.4);
        const double position[3] = {radius * cos(angle), radius * sin(angle), 3 + 3 * (i % 2)};
        OK(dosi_probe_add_optodes(world->probe, kind, 1, position, &id, &fixed));
    }
}

static void make_probe(scene *world, int number)
{
    const bool points = number & SCENE_POINTS, apart = number & SCENE_APART;
    OK(dosi_probe_create(world->dimension, &world->probe));
    add_ring(world, DOSI_SOURCE, apart ? 19 : 9, 0.1, points);
    add_ring(world, DOSI_DETECTOR, apart ? 22 : 9, apart ? 0.2 : 0.1, points);
    OK(dosi_probe_set_width(world->probe, points ? 0 : 1.5));
    OK(dosi_probe_set_frequency(world->probe, number & SCENE_MODULATED ? 300 : 0));
    if (apart)
        OK(dosi_probe_link_by_distance(world->probe, 4, 10));
}

void scene_rebuild(scene *world)
{
    dosi_forward_free(world->forward);
    OK(dosi_forward_create(world->mesh, world->probe, world->background, world->spectra,
                           &world->forward));
    OK(dosi_forward_set_threads(world->forward, 1));
    OK(dosi_forward_solve(world->forward));
}

scene scene_create(int number)
{
    scene world = {.random = {(uint64_t)number},
                   .dimension = number & SCENE_3D ? 3 : 2,
                   .parts = number & SCENE_MODULATED ? 2 : 1};
    make_mesh(&world);
    make_probe(&world, number);
    OK(dosi_background_create(&world.background));
    for (int w = 0; w < SCENE_WAVELENGTHS; w++) {
        OK(dosi_background_set_uniform(world.background, scene_wavelengths[w], DOSI_SCATTER_MUSP,
                                       0.004 + 0.002 * w, 0.5 - 0.05 * w));
        OK(dosi_background_set_region(world.background, scene_wavelengths[w], 1, DOSI_SCATTER_MUSP,
                                      0.012 - 0.003 * w * w, 0.4 + 0.1 * w * w));
    }
    OK(dosi_spectra_create(&world.spectra));
    OK(dosi_spectra_add_builtin(world.spectra, "HbO"));
    OK(dosi_spectra_add_builtin(world.spectra, "HbR"));
    scene_rebuild(&world);
    return world;
}

void scene_free(scene *world)
{
    dosi_mesh_free(world->mesh);
    dosi_probe_free(world->probe);
    dosi_background_free(world->background);
    dosi_spectra_free(world->spectra);
    dosi_forward_free(world->forward);
    dsi_pool_free(&world->pool);
}

double *scene_random_image(scene *world)
{
    double *values = scene_zeros(world, SCENE_COMPONENTS * world->element_count);
    for (int64_t i = 0; i < SCENE_COMPONENTS * world->element_count; i++)
        values[i] =
            (dsi_random_uniform(&world->random) - 0.3) * (i < 2 * world->element_count ? 20 : 0.5);
    return values;
}

channel_list scene_channels(scene *world)
{
    const int64_t count = dosi_forward_channel_count(world->forward);
    const channel_list list = {count, DSI_NEW(&world->pool, int32_t, count),
                               DSI_NEW(&world->pool, int32_t, count), scene_zeros(world, count)};
    dosi_data *data = NULL;
    OK(dosi_forward_get_data(world->forward, &data));
    OK(dosi_data_get_channels(data, list.sources, list.detectors, list.wavelengths, count));
    dosi_data_free(data);
    return list;
}

void scene_set_image(scene *world, const double *values)
{
    dosi_image *image = NULL;
    OK(dosi_image_create(world->mesh, &image));
    for (int k = SCENE_COMPONENTS - 1; k >= 0; k--)
        OK(dosi_image_set_values(image, scene_components[k], values + k * world->element_count,
                                 world->element_count));
    OK(dosi_forward_set_image(world->forward, image));
    dosi_image_free(image);
}

double *scene_rows(scene *world, int32_t approximation)
{
    dosi_data *data = NULL;
    OK(dosi_forward_solve(world->forward));
    OK(dosi_forward_get_data(world->forward, &data));
    const int64_t count = dosi_data_channel_count(data);
    double *amplitudes = scene_zeros(world, count), *lags = scene_zeros(world, count);
    double *rows = scene_zeros(world, count * world->parts);
    OK(dosi_data_get_column(data, DOSI_AMPLITUDE, amplitudes, count));
    if (world->parts == 2)
        OK(dosi_data_get_column(data, DOSI_PHASE, lags, count));
    dosi_data_free(data);
    for (int64_t i = 0; i < count; i++) {
        const double lag = lags[i] * M_PI / 180;
        const double rytov[2] = {log(fabs(amplitudes[i])), lag};
        const double born[2] = {amplitudes[i] * cos(lag), -amplitudes[i] * sin(lag)};
        memcpy(rows + i * world->parts, approximation == DOSI_RYTOV ? rytov : born,
               (size_t)world->parts * sizeof *rows);
    }
    return rows;
}

void assert_close(const double *values, const double *expected, int64_t count, double tolerance)
{
    double largest = 0, error = 0;
    for (int64_t i = 0; i < count; i++) {
        const double difference = fabs(values[i] - expected[i]);
        largest = fmax(largest, fabs(expected[i]));
        error = isnan(difference) ? INFINITY : fmax(error, difference);
    }
    ck_assert_msg(largest > 0 && error <= tolerance * largest, "an error of %g in values up to %g",
                  error, largest);
}
