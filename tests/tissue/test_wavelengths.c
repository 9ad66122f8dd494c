/* Incoherence, the choice of wavelengths and the spectral fits. */
#include "support/support.h"

#include "core/random.h"

#include <dosi/derived.h>
#include <dosi/incoherence.h>

#include <math.h>

static dosi_spectra *tissue(int count)
{
    static const char *const names[] = {"HbO", "HbR", "water", "lipid"};
    dosi_spectra *spectra;
    OK(dosi_spectra_create(&spectra));
    for (int k = 0; k < count; k++)
        OK(dosi_spectra_add_builtin(spectra, names[k]));
    return spectra;
}

/* Two unit columns at an angle have the condition number cot(angle / 2). */
static double pair_condition(const double *matrix, int count, const int *rows)
{
    double aa = 0, ab = 0, bb = 0;
    for (int q = 0; q < count; q++) {
        const double a = matrix[2 * rows[q]], b = matrix[2 * rows[q] + 1];
        aa += a * a;
        ab += a * b;
        bb += b * b;
    }
    return 1 / tan(acos(ab / sqrt(aa * bb)) / 2);
}

TEST(the_condition_number_is_that_of_unit_columns)
{
    dosi_spectra *spectra = tissue(2);
    const double wavelengths[] = {690, 780, 830};
    double matrix[6], condition;
    int64_t rank;
    capture_log();
    OK(dosi_spectra_evaluate(spectra, 3, wavelengths, matrix, 6));
    OK(dosi_spectra_incoherence(spectra, 3, wavelengths, &rank, &condition));
    ck_assert_int_eq(rank, 2);
    ck_assert_double_eq_tol(condition, pair_condition(matrix, 3, (int[]){0, 1, 2}), 1e-10);
    ck_assert(!logged("separate"));
    OK(dosi_spectra_incoherence(spectra, 2, (double[]){830, 831}, NULL, NULL));
    ck_assert(logged("hardly separate HbO, HbR"));
    dosi_spectra_free(spectra);
}
END_TEST

TEST(the_warning_names_only_the_chromophores_that_mix)
{
    const double wavelengths[] = {1, 2, 3, 4};
    dosi_spectra *spectra = tissue(0);
    int64_t rank;
    double condition;
    OK(dosi_spectra_add_table(spectra, "ink", 4, wavelengths, (double[]){1, 2, 3, 0}));
    OK(dosi_spectra_add_table(spectra, "dye", 4, wavelengths, (double[]){5, 1, 0, 0}));
    OK(dosi_spectra_add_table(spectra, "soot", 4, wavelengths, (double[]){1e-9, 2e-9, 3e-9, 1}));
    capture_log();
    OK(dosi_spectra_incoherence(spectra, 3, wavelengths, &rank, &condition));
    ck_assert(rank == 2 && isinf(condition));
    ck_assert(logged("cannot separate ink, soot: the spectral matrix has rank 2 of 3"));
    OK(dosi_spectra_incoherence(spectra, 1, wavelengths + 3, &rank, NULL));
    ck_assert(rank == 1 && logged("ink, dye:"));
    dosi_spectra_free(spectra);
}
END_TEST

/* 21 candidates are searched in full, and 101 by exchange. */
LOOP_TEST(the_choice_is_as_good_as_an_exhaustive_search, 2)
{
    const int count = _i ? 101 : 21;
    dosi_spectra *spectra = tissue(2);
    double candidates[101], matrix[202], chosen[3], condition, best = INFINITY;
    for (int q = 0; q < count; q++)
        candidates[q] = 950 - 300.0 * q / (count - 1);
    OK(dosi_spectra_evaluate(spectra, count, candidates, matrix, 2 * count));
    for (int a = 0; a < count; a++)
        for (int b = 0; b < a; b++)
            for (int c = 0; c < b; c++)
                best = fmin(best, pair_condition(matrix, 3, (int[]){a, b, c}));
    OK(dosi_spectra_choose_wavelengths(spectra, count, candidates, chosen, 3));
    OK(dosi_spectra_incoherence(spectra, 3, chosen, NULL, &condition));
    ck_assert_double_eq_tol(condition, best, 1e-8);
    ck_assert(chosen[0] < chosen[1] && chosen[1] < chosen[2]);
    FAILS(dosi_spectra_choose_wavelengths(spectra, 2, candidates, chosen, 3), DOSI_ERROR_ARGUMENT,
          "to choose");
    dosi_spectra_free(spectra);
}
END_TEST

static const double bands[] = {660, 735, 785, 810, 850, 905, 930, 975};

/* The optimum has a gradient of 0 where an amount is positive, and none that points inwards. */
LOOP_TEST(fitted_amounts_meet_the_conditions_of_an_optimum, 20)
{
    const double typical[] = {20, 10, 0.5, 0.5};
    dosi_spectra *spectra = tissue(4);
    dsi_random random = {(uint64_t)_i};
    double matrix[8][4], truth[4], amounts[4], mua[8] = {0}, gradient[4] = {0};
    OK(dosi_spectra_evaluate(spectra, 8, bands, matrix[0], 32));
    for (int k = 0; k < 4; k++) {
        truth[k] = typical[k] * (_i ? 0.3 + dsi_random_normal(&random) : 1);
        for (int q = 0; q < 8; q++)
            mua[q] += matrix[q][k] * truth[k];
    }
    OK(dosi_spectra_fit_amounts(spectra, 8, bands, mua, amounts, 4));
    for (int q = 0; q < 8; q++) {
        double residual = -mua[q];
        for (int k = 0; k < 4; k++)
            residual += matrix[q][k] * amounts[k];
        for (int k = 0; k < 4; k++)
            gradient[k] += residual * matrix[q][k] * typical[k];
    }
    for (int k = 0; k < 4; k++) {
        ck_assert(amounts[k] >= 0 && gradient[k] > -1e-13);
        ck_assert(amounts[k] == 0 || gradient[k] < 1e-13);
        ck_assert(_i > 0 || fabs(amounts[k] / truth[k] - 1) < 1e-9);
    }
    dosi_spectra_free(spectra);
}
END_TEST

TEST(too_few_wavelengths_still_fit_with_a_warning)
{
    dosi_spectra *spectra = tissue(2);
    double amounts[2], matrix[2];
    capture_log();
    OK(dosi_spectra_fit_amounts(spectra, 1, bands, (double[]){0.01}, amounts, 2));
    OK(dosi_spectra_evaluate(spectra, 1, bands, matrix, 2));
    ck_assert_double_eq_tol(amounts[0] * matrix[0] + amounts[1] * matrix[1], 0.01, 1e-12);
    ck_assert(logged("cannot separate"));
    dosi_spectra_free(spectra);
}
END_TEST

TEST(the_power_law_is_recovered)
{
    double amplitude, power;
    OK(dosi_spectra_fit_power_law(1000, 3, (double[]){250, 500, 2000}, (double[]){48, 12, 0.75},
                                  &amplitude, &power));
    ck_assert_double_eq_tol(amplitude, 3, 1e-13);
    ck_assert_double_eq_tol(power, 2, 1e-13);
    FAILS(dosi_spectra_fit_power_law(1000, 1, bands, bands, &amplitude, &power),
          DOSI_ERROR_ARGUMENT, "two different");
    FAILS(dosi_spectra_fit_power_law(1000, 2, bands, (double[]){1, 0}, &amplitude, &power),
          DOSI_ERROR_ARGUMENT, "positive");
}
END_TEST
