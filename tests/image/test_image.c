#include "support/square.h"

#include <dosi/derived.h>
#include <dosi/score.h>

#include <math.h>

static dosi_image *image_of(const char *name, double a, double b, double c)
{
    dosi_mesh *mesh = small_square();
    dosi_image *image;
    OK(dosi_image_create(mesh, &image));
    dosi_mesh_free(mesh);
    OK(dosi_image_set_values(image, name, (double[]){a, b, c}, 3));
    return image;
}

static void check_values(const dosi_image *image, const char *name, double a, double b, double c)
{
    double values[3];
    OK(dosi_image_get_values(image, name, values, 3));
    ck_assert_msg(fabs(values[0] - a) + fabs(values[1] - b) + fabs(values[2] - c) < 1e-12,
                  "%s is %g, %g, %g", name, values[0], values[1], values[2]);
}

TEST(components_are_found_in_any_case_and_balls_add_up)
{
    dosi_image *image = image_of("HbO", 1, 2, 3), *copy;
    OK(dosi_image_add_ball(image, "hbo", (double[]){4, 3}, 2, 2, 10));
    OK(dosi_image_add_ball(image, "Diffusion", (double[]){0, 2}, 2, 1, 0.5));
    OK(dosi_image_set_unit(image, "HbO", "uM"));
    FAILS(dosi_image_set_values(image, "a", (double[]){1, NAN, 1}, 3), DOSI_ERROR_ARGUMENT, "NaN");
    FAILS(dosi_image_set_unit(image, "a", "uM"), DOSI_ERROR_ARGUMENT, "no component named 'a'");
    OK(dosi_image_copy(image, &copy));
    dosi_image_free(image);
    check_values(copy, "HbO", 1, 12, 13);
    check_values(copy, DOSI_DIFFUSION, 0.5, 0, 0);
    ck_assert_int_eq(dosi_image_component_count(copy), 2);
    ck_assert_str_eq(dosi_image_name(copy, 1), DOSI_DIFFUSION);
    ck_assert_str_eq(dosi_image_unit(copy, "HbO"), "uM");
    dosi_image_free(copy);
}
END_TEST

TEST(a_node_has_the_mean_of_its_elements_by_size)
{
    const double nodes[] = {0, 0, 1, 0, 0, 2, -3, 0, 9, 9}, expected[] = {7, 4, 7, 8, 0};
    double values[5];
    dosi_mesh *mesh;
    dosi_image *image;
    OK(dosi_mesh_create(2, 5, nodes, 2, (int32_t[]){0, 1, 2, 0, 2, 3}, NULL, &mesh));
    OK(dosi_image_create(mesh, &image));
    OK(dosi_image_set_values(image, "HbO", (double[]){4, 8}, 2));
    OK(dosi_image_get_node_values(image, "HbO", values, 5));
    for (int i = 0; i < 5; i++)
        ck_assert_double_eq_tol(values[i], expected[i], 1e-14);
    dosi_image_free(image);
    dosi_mesh_free(mesh);
}
END_TEST

TEST(scores_agree_with_a_case_worked_by_hand)
{
    dosi_image *image = image_of("c", 4, 3, 1), *truth = image_of("c", 0, 2, 2);
    dosi_image *blank = image_of("c", 0, -1, 0);
    double dice, amount, centroid[2];
    OK(dosi_score_dice(image, truth, "c", &dice));
    ck_assert_double_eq_tol(dice, 2.0 * 18 / (24 + 30), 1e-14);
    OK(dosi_score_amount(image, truth, "c", &amount));
    ck_assert_double_eq_tol(amount, 90.0 / 60, 1e-14);
    OK(dosi_score_centroid(image, "c", centroid, 2));
    ck_assert_double_eq_tol(centroid[0], (16.0 + 144) / 78, 1e-14);
    ck_assert_double_eq_tol(centroid[1], (48.0 + 216) / 78, 1e-14);
    OK(dosi_score_dice(blank, truth, "c", &dice));
    ck_assert_double_eq(dice, 0);
    OK(dosi_score_centroid(blank, "c", centroid, 2));
    ck_assert_double_nan(centroid[0]);
    FAILS(dosi_score_dice(image, NULL, "c", &dice), DOSI_ERROR_ARGUMENT, "truth");
    dosi_image_free(image);
    dosi_image_free(truth);
    dosi_image_free(blank);
}
END_TEST

TEST(haemoglobin_maps_add_the_baseline)
{
    dosi_image *image = image_of("HbO", 20, -40, -40), *maps;
    FAILS(dosi_image_derive_haemoglobin(image, 30, 10, &maps), DOSI_ERROR_ARGUMENT, "HbR");
    OK(dosi_image_set_values(image, "deoxyHb", (double[]){40, 0, -10}, 3));
    OK(dosi_image_derive_haemoglobin(image, 30, 10, &maps));
    check_values(maps, "HbT", 100, 0, -10);
    check_values(maps, "StO2", 0.5, 0, 0.75);
    dosi_image_free(maps);
    OK(dosi_image_derive_haemoglobin(image, 0, 0, &maps));
    check_values(maps, "HbT", 60, -40, -50);
    ck_assert_int_eq(dosi_image_component_count(maps), 1);
    dosi_image_free(maps);
    dosi_image_free(image);
}
END_TEST

TEST(coefficient_maps_apply_each_change)
{
    dosi_image *image = image_of("dye", 1, 0, -1), *maps;
    dosi_spectra *spectra;
    dosi_background *background;
    OK(dosi_image_set_values(image, DOSI_DIFFUSION, (double[]){0, 1, -0.5}, 3));
    OK(dosi_spectra_create(&spectra));
    OK(dosi_background_create(&background));
    OK(dosi_background_set_uniform(background, 700, DOSI_SCATTER_MUSP, 0.5, 1.5));
    FAILS(dosi_image_derive_coefficients(image, background, spectra, 700, &maps),
          DOSI_ERROR_ARGUMENT, "'dye'");
    OK(dosi_spectra_add_builtin(spectra, "water"));
    OK(dosi_spectra_add_table(spectra, "dye", 1, (double[]){700}, (double[]){0.1}));
    OK(dosi_image_derive_coefficients(image, background, spectra, 700, &maps));
    check_values(maps, "mua", 0.6, 0.5, 0.4);
    check_values(maps, "musp", 1.5, 0.5, 3.5);
    dosi_image_free(maps);
    OK(dosi_image_set_unit(image, "dye", "mM"));
    OK(dosi_spectra_set_unit(spectra, 1, "uM"));
    FAILS(dosi_image_derive_coefficients(image, background, spectra, 700, &maps),
          DOSI_ERROR_ARGUMENT, "in mM");
    dosi_background_free(background);
    dosi_spectra_free(spectra);
    dosi_image_free(image);
}
END_TEST
