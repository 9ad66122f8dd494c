/* What a reconstruction is given in place of the exact fields, against those. */
#include "scene.h"

#include "forward/fields.h"

#include <complex.h>
#include <math.h>

enum {
    MODULATED = 1,
    POINTS = 2
};

/* Reflectance on a box, large in 3D, with an inclusion. It leaves `forward` unset. */
static scene create_box(int dimension, int kind, int wavelength_count)
{
    scene world = {.dimension = dimension, .parts = kind & MODULATED ? 2 : 1, .random = {1}};
    OK(dosi_mesh_create_box(dimension, (double[]){0, 0, 0}, (double[]){42, 42, 42},
                            dimension == 3 ? 2 : 1.5, &world.mesh));
    world.element_count = dosi_mesh_element_count(world.mesh);
    OK(dosi_probe_create(dimension, &world.probe));
    for (int i = 0; i < 6; i++)
        OK(dosi_probe_add_optodes(world.probe, i % 2, 1, (double[]){4.3 + 6.5 * i, 0, 15.2 + 2 * i},
                                  NULL, NULL));
    OK(dosi_probe_set_width(world.probe, kind & POINTS ? 0 : 2));
    OK(dosi_probe_set_frequency(world.probe, kind & MODULATED ? 100 : 0));
    OK(dosi_spectra_create(&world.spectra));
    OK(dosi_spectra_add_builtin(world.spectra, "HbO"));
    OK(dosi_spectra_add_builtin(world.spectra, "HbR"));
    double *wavelengths = scene_zeros(&world, wavelength_count);
    for (int w = 0; w < wavelength_count; w++)
        wavelengths[w] = 660 + 260.0 * w / wavelength_count;
    /* A point source sinks from 1.1 to 1.8 mm, and so into another element. */
    OK(dosi_background_create_tissue(world.spectra, (double[]){30, 15}, 2, 0.5, 1.4,
                                     wavelength_count, wavelengths, &world.background));
    return world;
}

static dosi_forward *create_model(const scene *world, bool shortcuts, int32_t threads)
{
    dosi_forward *forward;
    dosi_image *image;
    OK(dosi_forward_create(world->mesh, world->probe, world->background, world->spectra, &forward));
    OK(dosi_image_create(world->mesh, &image));
    OK(dosi_image_add_ball(image, "HbO", (double[]){20, 9, 20}, world->dimension, 6, 30));
    OK(dosi_forward_set_image(forward, image));
    dosi_image_free(image);
    OK(dosi_forward_set_threads(forward, threads));
    if (shortcuts)
        dsi_forward_allow_shortcuts(forward);
    return forward;
}

static const dsi_fields *fields_of(dosi_forward *forward)
{
    const dsi_fields *fields = NULL;
    OK(dosi_forward_solve(forward));
    OK(dsi_forward_fields(forward, &fields));
    return fields;
}

static double complex value_at(const double *value, int parts)
{
    return parts == 1 ? value[0] : value[0] + value[1] * I;
}

static double worst_channel(const dsi_fields *fields, const dsi_fields *exact)
{
    const int parts = exact->model->parts;
    double worst = 0;
    for (int64_t i = 0; i < exact->model->layout.channel_count * parts; i += parts) {
        const double error =
            cabs(value_at(fields->data + i, parts) / value_at(exact->data + i, parts) - 1);
        worst = error <= worst ? worst : error;
    }
    return worst;
}

static double *response(scene *world, const dosi_forward *forward, const double *change)
{
    dosi_sensitivity *sensitivity;
    OK(dosi_sensitivity_create(forward, NULL, DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV, &sensitivity));
    const int64_t count = dosi_sensitivity_row_count(sensitivity);
    double *rows = scene_zeros(world, count);
    OK(dosi_sensitivity_apply(sensitivity, change, 2 * world->element_count, rows, count));
    dosi_sensitivity_free(sensitivity);
    return rows;
}

/* Solves with and without shortcuts, and compares the data and the sensitivities. */
static const dsi_fields *compare(scene *world, double data_error, double row_error)
{
    dosi_forward *exact = create_model(world, false, 2);
    world->forward = create_model(world, true, 1);
    const dsi_fields *fields = fields_of(world->forward);
    ck_assert(!fields_of(exact)->only_single);
    ck_assert_double_le(worst_channel(fields, fields_of(exact)), data_error);
    const double *change = scene_noise(world, 2 * world->element_count, 1);
    assert_close(response(world, world->forward, change), response(world, exact, change),
                 fields->model->layout.channel_count * world->parts, row_error);
    dosi_forward_free(exact);
    return fields;
}

static void assert_same_on_threads(const scene *world, bool shortcuts, const dsi_fields *fields)
{
    dosi_forward *threaded = create_model(world, shortcuts, 3);
    const size_t count = (size_t)(fields->model->layout.channel_count * world->parts);
    ck_assert_int_eq(memcmp(fields_of(threaded)->data, fields->data, count * sizeof(double)), 0);
    dosi_forward_free(threaded);
}

LOOP_TEST(a_large_model_is_solved_in_single_precision, 2)
{
    scene world = create_box(3, _i ? MODULATED | POINTS : 0, 1);
    const dsi_fields *fields = compare(&world, 1e-8, 1e-4);
    ck_assert(fields->only_single && !fields->mix.weights);
    assert_same_on_threads(&world, true, fields);
    scene_free(&world);
}

LOOP_TEST(threads_that_share_a_wavelength_change_nothing, 2)
{
    scene world = create_box(3, _i, 1);
    for (int i = 0; i < 70; i++)
        OK(dosi_probe_add_optodes(world.probe, DOSI_DETECTOR, 1, (double[]){0, 3 + 0.5 * i, 20},
                                  NULL, NULL));
    world.forward = create_model(&world, false, 1);
    assert_same_on_threads(&world, false, fields_of(world.forward));
    scene_free(&world);
}

TEST(a_small_model_stays_exact)
{
    scene world = create_box(2, 0, 3);
    ck_assert(!compare(&world, 0, 1e-12)->only_single);
    scene_free(&world);
}

/* So little light is lost that single precision cannot tell how much. */
TEST(a_factor_that_fails_its_check_is_redone_in_double_precision)
{
    scene world = create_box(3, 0, 1);
    OK(dosi_background_set_uniform(world.background, 660, DOSI_SCATTER_DIFFUSION, 0, 1e6));
    ck_assert(compare(&world, 1e-9, 1e-5)->only_single);
    scene_free(&world);
}

TEST(channels_too_faint_for_single_precision_stay_exact)
{
    scene world = create_box(2, 0, 20);
    OK(dosi_background_set_uniform(world.background, 660, DOSI_SCATTER_DIFFUSION, 0.7, 0.3));
    dosi_mesh_free(world.mesh);
    OK(dosi_mesh_create_box(2, (double[]){0, 0}, (double[]){70, 10}, 0.5, &world.mesh));
    world.element_count = dosi_mesh_element_count(world.mesh);
    OK(dosi_probe_add_optodes(world.probe, DOSI_DETECTOR, 1, (double[]){68, 0}, NULL, NULL));
    ck_assert(!compare(&world, 0, 1e-12)->only_single);
    scene_free(&world);
}

TEST(an_indefinite_equation_is_refused_all_the_same)
{
    scene world = create_box(3, MODULATED, 1);
    dosi_image *image;
    world.forward = create_model(&world, true, 2);
    OK(dosi_image_create(world.mesh, &image));
    OK(dosi_image_add_ball(image, "HbR", (double[]){20, 20, 20}, 3, 15, -500));
    OK(dosi_forward_set_image(world.forward, image));
    FAILS(dosi_forward_solve(world.forward), DOSI_ERROR_NUMERIC, "not positive definite");
    dosi_image_free(image);
    scene_free(&world);
}

LOOP_TEST(many_wavelengths_are_interpolated, 4)
{
    scene world = create_box(2, _i, 80);
    const dsi_fields *fields = compare(&world, 1e-3, _i & POINTS ? 1e-2 : 1e-3);
    ck_assert_int_le(fields->mix.count, 20);
    assert_same_on_threads(&world, true, fields);
    scene_free(&world);
}

TEST(wavelengths_that_nothing_foretells_are_all_solved)
{
    scene world = create_box(2, 0, 20);
    double *mua = scene_zeros(&world, world.element_count),
           *musp = scene_zeros(&world, world.element_count);
    for (int w = 0; w < 20; w++) {
        for (int64_t e = 0; e < world.element_count; e++) {
            mua[e] = 0.02 * dsi_random_uniform(&world.random);
            musp[e] = 0.5 + dsi_random_uniform(&world.random);
        }
        OK(dosi_background_set_elements(world.background, 660 + 13 * w, DOSI_SCATTER_MUSP,
                                        world.element_count, mua, musp));
    }
    ck_assert_int_eq(compare(&world, 1e-9, 1e-4)->mix.count, 20);
    scene_free(&world);
}

/* A channel's sensitivity to absorption at a vertex, over its datum. */
static double row_at_anchor(const dsi_fields *fields, int64_t anchor, int64_t channel,
                            int64_t vertex)
{
    dsi_field_array array;
    dsi_fields *shared = dsi_retain(fields, &fields->refs);
    OK(dsi_fields_anchor(shared, 1, anchor, &array));
    dsi_fields_free(shared);
    const float *values = (const float *)array.values + vertex * array.stride;
    const dsi_layout *layout = &fields->model->layout;
    return values[dsi_channel_column(layout, channel, DOSI_SOURCE)] / array.scale *
           values[dsi_channel_column(layout, channel, DOSI_DETECTOR)] / array.scale /
           *dsi_fields_pair(fields, anchor, channel);
}

TEST(rows_mix_as_the_logarithms_of_the_data_do)
{
    scene world = create_box(2, 0, 50);
    dosi_forward *exact = create_model(&world, false, 1);
    world.forward = create_model(&world, true, 1);
    const dsi_fields *fields = fields_of(world.forward);
    const int64_t count = fields->model->graph.vertex_count;
    for (int64_t w = 0; w < 50; w += 7) {
        const int64_t channel = fields->model->layout.channel_start[w] + 2;
        double *mixed = scene_zeros(&world, count), *expected = scene_zeros(&world, count);
        for (int64_t v = 0; v < count; v += 5) {
            expected[v] = row_at_anchor(fields_of(exact), w, channel, v);
            for (int64_t a = 0; a < fields->mix.count; a++)
                mixed[v] += fields->mix.weights[w * fields->mix.count + a] *
                            row_at_anchor(fields, a, channel, v);
        }
        assert_close(mixed, expected, count, 1e-3);
    }
    dosi_forward_free(exact);
    scene_free(&world);
}
