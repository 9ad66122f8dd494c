#include "support/square.h"

#include <dosi/background.h>

#include <math.h>

TEST(reflection_gives_the_published_values_of_a)
{
    static const struct {
        int32_t reflection;
        double index, a;
    } known[] = {{DOSI_REFLECTION_FRESNEL, 1.37, 2.7586}, {DOSI_REFLECTION_FRESNEL, 1.4, 2.9485},
                 {DOSI_REFLECTION_FRESNEL, 1, 1},         {DOSI_REFLECTION_KEIJZER, 1.37, 2.57006},
                 {DOSI_REFLECTION_KEIJZER, 1, 1},         {DOSI_REFLECTION_GROENHUIS, 1.4, 3.2507}};
    dosi_background *background;
    OK(dosi_background_create(&background));
    for (int i = 0; i < COUNT(known); i++) {
        OK(dosi_background_set_reflection(background, known[i].reflection));
        OK(dosi_background_set_refractive_index(background, known[i].index));
        ck_assert_double_eq_tol(0.5 / dosi_background_alpha(background), known[i].a, 6e-5);
    }
    OK(dosi_background_set_alpha(background, 0.3));
    ck_assert_double_eq(dosi_background_alpha(background), 0.3);
    OK(dosi_background_set_alpha(background, 0));
    ck_assert_double_eq_tol(dosi_background_alpha(background), 0.5 / 3.2507, 1e-5);
    FAILS(dosi_background_set_refractive_index(background, NAN), DOSI_ERROR_ARGUMENT, "index");
    dosi_background_free(background);
}
END_TEST

TEST(regions_override_the_uniform_values_and_elements_override_both)
{
    dosi_mesh *mesh = small_square();
    dosi_background *background, *copy;
    double mua[3], d[3], wavelengths[3];
    OK(dosi_background_create(&background));
    OK(dosi_background_set_region(background, 830, 2, DOSI_SCATTER_DIFFUSION, 0, 0.25));
    FAILS(dosi_background_evaluate(background, mesh, 830, 0, mua, d, 3), DOSI_ERROR_ARGUMENT,
          "region 1");
    OK(dosi_background_set_uniform(background, 830, DOSI_SCATTER_MUSP, 0.5, 1.5));
    OK(dosi_background_set_uniform(background, 690, DOSI_SCATTER_MUSP, 9, 9));
    OK(dosi_background_set_elements(background, 690, DOSI_SCATTER_MUSP, 3, (double[]){1, 2, 3},
                                    (double[]){4, 5, 6}));
    OK(dosi_background_set_elements(background, 750, DOSI_SCATTER_MUSP, 1, (double[]){1},
                                    (double[]){1}));
    FAILS(dosi_background_set_uniform(background, 900, 0, -1, 1), DOSI_ERROR_ARGUMENT, "mua");
    FAILS(dosi_background_set_uniform(background, 900, 0, 0, 0), DOSI_ERROR_ARGUMENT, "musp");
    OK(dosi_background_copy(background, &copy));
    dosi_background_free(background);

    OK(dosi_background_get_wavelengths(copy, wavelengths, 3));
    ck_assert(wavelengths[0] == 690 && wavelengths[1] == 750 && wavelengths[2] == 830);
    OK(dosi_background_evaluate(copy, mesh, 830, DOSI_SCATTER_DIFFUSION, mua, d, 3));
    ck_assert(mua[0] == 0.5 && mua[2] == 0 && d[0] == 1.0 / 6 && d[2] == 0.25);
    OK(dosi_background_evaluate(copy, mesh, 830, DOSI_SCATTER_MUSP, NULL, d, 3));
    ck_assert_double_eq_tol(d[1], 4.0 / 3, 1e-15);
    OK(dosi_background_evaluate(copy, mesh, 690, DOSI_SCATTER_MUSP, mua, d, 3));
    ck_assert(mua[2] == 3 && d[0] == 4);
    FAILS(dosi_background_evaluate(copy, mesh, 750, 0, mua, d, 3), DOSI_ERROR_SIZE, "mesh has 3");
    FAILS(dosi_background_evaluate(copy, mesh, 700, 0, mua, d, 3), DOSI_ERROR_ARGUMENT,
          "wavelength 700");
    dosi_background_free(copy);
    dosi_mesh_free(mesh);
}
END_TEST

TEST(tissue_mixes_its_chromophores)
{
    dosi_mesh *mesh = small_square();
    dosi_spectra *spectra;
    dosi_background *background;
    const double wavelengths[] = {500, 1000};
    double mua[3], musp[3];
    OK(dosi_spectra_create(&spectra));
    OK(dosi_spectra_add_table(spectra, "a", 2, wavelengths, (double[]){1, 2}));
    OK(dosi_spectra_add_table(spectra, "b", 2, wavelengths, (double[]){3, 4}));
    OK(dosi_background_create_tissue(spectra, (double[]){10, 100}, 2, 1.5, 2, 2, wavelengths,
                                     &background));
    OK(dosi_background_evaluate(background, mesh, 500, DOSI_SCATTER_MUSP, mua, musp, 3));
    ck_assert(mua[1] == 310 && musp[1] == 6);
    dosi_background_free(background);
    dosi_spectra_free(spectra);
    dosi_mesh_free(mesh);
}
END_TEST
