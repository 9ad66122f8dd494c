#include "support/support.h"

#include "core/random.h"
#include "measure/data.h"

#include <math.h>

enum {
    CHANNELS = 8000
};

/* Wavelengths 1 and 2 take turns. Every amplitude is `level`, and every phase 30. */
static dosi_data *flat_scan(double level)
{
    static int32_t sources[CHANNELS], detectors[CHANNELS];
    static double wavelengths[CHANNELS], amplitudes[CHANNELS], phases[CHANNELS];
    for (int i = 0; i < CHANNELS; i++) {
        sources[i] = i / 100;
        detectors[i] = i % 100 / 2;
        wavelengths[i] = 1 + i % 2;
        amplitudes[i] = level;
        phases[i] = 30;
    }
    dosi_data *data;
    OK(dosi_data_create(CHANNELS, sources, detectors, wavelengths, &data));
    OK(dosi_data_set_column(data, DOSI_AMPLITUDE, amplitudes, CHANNELS));
    OK(dosi_data_set_column(data, DOSI_PHASE, phases, CHANNELS));
    return data;
}

TEST(channels_are_found_at_wavelengths_rounded_to_single_precision)
{
    static int32_t ids[CHANNELS];
    static double wavelengths[CHANNELS];
    dsi_random random = {1};
    for (int i = 0; i < CHANNELS; i++)
        wavelengths[i] = 600 + 0.1 * (i + dsi_random_uniform(&random) / 2);
    dosi_data *data, *copy;
    OK(dosi_data_create(CHANNELS, ids, ids, wavelengths, &data));
    OK(dosi_data_copy(data, &copy));
    dosi_data_free(data);
    int found = 0;
    for (int i = 0; i < CHANNELS; i++)
        found += dosi_data_find(copy, 0, 0, (float)wavelengths[i]) == i &&
                 dosi_data_find(copy, 0, 0, wavelengths[i] * (1 + 1.5e-7)) == i &&
                 dosi_data_find(copy, 0, 0, wavelengths[i] + 0.001) == -1;
    ck_assert_int_eq(found, CHANNELS);
    ck_assert_int_eq(dosi_data_find(copy, 0, 1, wavelengths[0]), -1);
    ck_assert_int_eq(dosi_data_find(copy, 0, 0, NAN), -1);
    ck_assert_int_eq(dosi_data_find(copy, 0, 0, INFINITY), -1);
    dosi_data_free(copy);
}
END_TEST

TEST(a_repeated_channel_and_bad_columns_are_refused)
{
    const int32_t ids[] = {3, 3};
    dosi_data *data;
    double values[2];
    FAILS(dosi_data_create(2, ids, ids, (double[]){690.3, 690.3F}, &data), DOSI_ERROR_DATA,
          "source 3, detector 3");
    OK(dosi_data_create(2, ids, ids, (double[]){1, 2}, &data));
    OK(dosi_data_get_column(data, DOSI_AMPLITUDE, values, 2));
    ck_assert_double_nan(values[1]);
    FAILS(dosi_data_get_column(data, DOSI_PHASE, values, 2), DOSI_ERROR_DATA, "no phase");
    FAILS(dosi_data_set_column(data, DOSI_SIGMA, (double[]){1, -1}, 2), DOSI_ERROR_ARGUMENT,
          "sigma[1]");
    FAILS(dosi_data_set_column(data, DOSI_AMPLITUDE, NULL, 0), DOSI_ERROR_ARGUMENT, "NULL");
    OK(dosi_data_set_column(data, DOSI_SIGMA, values, 2));
    ck_assert_int_eq(dosi_data_has_column(data, DOSI_SIGMA), 1);
    OK(dosi_data_set_column(data, DOSI_SIGMA, NULL, 0));
    ck_assert_int_eq(dosi_data_has_column(data, DOSI_SIGMA), 0);
    dosi_data_free(data);
}
END_TEST

/* The root mean square distance from `centre` of every second value. */
static double spread(const double *values, double centre)
{
    double sum = 0;
    for (int i = 0; i < CHANNELS; i += 2)
        sum += pow(values[i] - centre, 2);
    return sqrt(2 * sum / CHANNELS);
}

TEST(the_papers_noise_follows_the_largest_change_of_each_wavelength)
{
    dosi_data *data = flat_scan(50), *again = flat_scan(50), *reference = flat_scan(50), *few;
    reference->columns[DOSI_AMPLITUDE][10] = 52;
    reference->columns[DOSI_AMPLITUDE][11] = 45;
    reference->columns[DOSI_AMPLITUDE][12] = NAN;
    OK(dosi_data_add_paper_noise(data, reference, 0.1, 7));
    OK(dosi_data_add_paper_noise(again, reference, 0.1, 7));
    const double *amplitudes = data->columns[DOSI_AMPLITUDE], *sigmas = data->columns[DOSI_SIGMA];
    ck_assert(sigmas[100] == 0.2 && sigmas[101] == 0.5);
    ck_assert_double_eq_tol(spread(amplitudes, 50), 0.2, 0.01);
    ck_assert_double_eq_tol(spread(amplitudes + 1, 50), 0.5, 0.025);
    ck_assert_mem_eq(amplitudes, again->columns[DOSI_AMPLITUDE], CHANNELS * sizeof(double));
    OK(dosi_data_create(1, data->sources, data->detectors, data->wavelengths, &few));
    FAILS(dosi_data_add_paper_noise(data, few, 0.1, 7), DOSI_ERROR_DATA, "reference lacks");
    dosi_data_free(few);
    dosi_data_free(data);
    dosi_data_free(again);
    dosi_data_free(reference);
}
END_TEST

TEST(relative_noise_is_in_radians_on_the_phase)
{
    dosi_data *data = flat_scan(50);
    OK(dosi_data_add_relative_noise(data, 0.02, 3));
    ck_assert_double_eq(data->columns[DOSI_SIGMA][5], 1);
    ck_assert_double_eq_tol(spread(data->columns[DOSI_AMPLITUDE], 50), 1, 0.05);
    ck_assert_double_eq_tol(spread(data->columns[DOSI_PHASE], 30), 1.146, 0.05);
    FAILS(dosi_data_add_relative_noise(data, NAN, 3), DOSI_ERROR_ARGUMENT, "level");
    dosi_data_free(data);
}
END_TEST
