#include "support/support.h"

#include <dosi/spectra.h>

#include <math.h>

TEST(tables_in_any_order_are_interpolated_and_never_extrapolated)
{
    dosi_spectra *spectra, *copy;
    OK(dosi_spectra_create(&spectra));
    OK(dosi_spectra_add_table(spectra, "dye", 3, (double[]){4, 1, 2}, (double[]){0, 10, 20}));
    OK(dosi_spectra_set_unit(spectra, 0, "g/l"));
    OK(dosi_spectra_copy(spectra, &copy));
    dosi_spectra_free(spectra);
    const double expected[] = {10, 15, 20, 5, 0};
    double values[5];
    OK(dosi_spectra_evaluate(copy, 5, (double[]){1, 1.5, 2, 3.5, 4}, values, 5));
    for (int i = 0; i < 5; i++)
        ck_assert_double_eq(values[i], expected[i]);
    ck_assert_str_eq(dosi_spectra_unit(copy, 0), "g/l");
    FAILS(dosi_spectra_evaluate(copy, 1, (double[]){4.01}, values, 1), DOSI_ERROR_ARGUMENT,
          "4.01 is outside the spectrum of dye");
    FAILS(dosi_spectra_evaluate(copy, 1, (double[]){0.9}, values, 1), DOSI_ERROR_ARGUMENT, "0.9");
    FAILS(dosi_spectra_evaluate(copy, 1, (double[]){2}, values, 2), DOSI_ERROR_SIZE, "length 2");
    dosi_spectra_free(copy);
}
END_TEST

TEST(one_sample_serves_its_wavelength_in_single_precision_too)
{
    dosi_spectra *spectra;
    double value;
    OK(dosi_spectra_create(&spectra));
    OK(dosi_spectra_add_table(spectra, "dye", 1, (double[]){690.3}, (double[]){7}));
    OK(dosi_spectra_evaluate(spectra, 1, (double[]){690.3F}, &value, 1));
    ck_assert_double_eq(value, 7);
    FAILS(dosi_spectra_evaluate(spectra, 1, (double[]){690.31}, &value, 1), DOSI_ERROR_ARGUMENT,
          "outside");
    dosi_spectra_free(spectra);
}
END_TEST

TEST(bad_names_and_tables_are_refused)
{
    static const char *const bad[][2] = {
        {"", "empty"},         {"a ", "space"},      {"Diffusion", "taken"}, {"X", "taken"},
        {"a\nb", "printable"}, {"caf\xE9", "UTF-8"}, {"hbo", "already"}};
    const double one[] = {1, 1};
    dosi_spectra *spectra;
    OK(dosi_spectra_create(&spectra));
    OK(dosi_spectra_add_builtin(spectra, "HBO"));
    for (int i = 0; i < COUNT(bad); i++)
        FAILS(dosi_spectra_add_table(spectra, bad[i][0], 1, one, one), DOSI_ERROR_ARGUMENT,
              bad[i][1]);
    FAILS(dosi_spectra_add_table(spectra, "a", 2, one, one), DOSI_ERROR_ARGUMENT, "twice");
    FAILS(dosi_spectra_add_table(spectra, "a", 1, one, (double[]){NAN}), DOSI_ERROR_ARGUMENT,
          "NaN");
    FAILS(dosi_spectra_add_builtin(spectra, "melanin"), DOSI_ERROR_ARGUMENT, "melanin");
    OK(dosi_spectra_add_table(spectra, "caf\xC3\xA9", 1, one, one));
    ck_assert_int_eq(dosi_spectra_chromophore_count(spectra), 2);
    ck_assert_str_eq(dosi_spectra_name(spectra, 0), "HbO");
    ck_assert_ptr_null(dosi_spectra_name(spectra, 2));
    dosi_spectra_free(spectra);
}
END_TEST

TEST(haemoglobin_has_its_isosbestic_point_near_800_nm)
{
    dosi_spectra *spectra;
    double values[2][2];
    OK(dosi_spectra_create(&spectra));
    OK(dosi_spectra_add_builtin(spectra, "HbO"));
    OK(dosi_spectra_add_builtin(spectra, "HbR"));
    OK(dosi_spectra_evaluate(spectra, 2, (double[]){790, 800}, values[0], 4));
    ck_assert(values[0][0] < values[0][1] && values[1][0] > values[1][1]);
    /* 816 per cm and mole a litre, in decadic logarithms. */
    ck_assert_double_eq_tol(values[1][0], 816 * log(10) * 1e-7, 1e-8);
    dosi_spectra_free(spectra);
}
END_TEST

TEST(the_power_law_falls_with_wavelength)
{
    double values[2];
    OK(dosi_spectra_power_law(3, 500, 2, 2, (double[]){500, 1000}, values));
    ck_assert_double_eq(values[0], 3);
    ck_assert_double_eq(values[1], 0.75);
    FAILS(dosi_spectra_power_law(3, 500, NAN, 1, values, values), DOSI_ERROR_ARGUMENT, "power");
}
END_TEST
