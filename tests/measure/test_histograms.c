/* Histograms and moments as scans, against a gamma distribution, whose transform is known. */
#include "support/support.h"

#include "core/random.h"
#include "measure/data.h"

#include <dosi/histograms.h>

#include <complex.h>
#include <math.h>

enum {
    BINS = 400,
    DRAWS = 200
};

static const double WIDTH = 0.025, SCALE = 0.25; /* ns */

typedef struct {
    double times[BINS], counts[BINS];
} histogram;

/* Of shape 4, starting `delay` after the first bin, whose time is `origin`. */
static histogram gamma_curve(double origin, double delay, double photons, double floor)
{
    histogram h;
    for (int k = 0; k < BINS; k++) {
        const double x = fmax(k * WIDTH - delay, 0) / SCALE;
        h.times[k] = origin + k * WIDTH;
        h.counts[k] = floor + photons * WIDTH / SCALE * x * x * x * exp(-x) / 6;
    }
    return h;
}

static double complex gamma_transform(double frequency, double start)
{
    const double omega = 2e-3 * M_PI * frequency;
    return cexp(-I * omega * start) / cpow(1 + I * omega * SCALE, 4);
}

static dosi_data *channels_of(int count)
{
    dosi_data *channels = NULL;
    OK(dosi_data_create(count, (int32_t[]){1, 1}, (int32_t[]){1, 2}, (double[]){800, 800},
                        &channels));
    return channels;
}

static dosi_data *transform(const histogram *h, int bins)
{
    dosi_data *channels = channels_of(1), *data = NULL;
    OK(dosi_data_from_histograms(channels, bins, h->times, h->counts, bins, 0, NULL, &data));
    dosi_data_free(channels);
    return data;
}

static double complex value_at(const dosi_data *data, int64_t channel)
{
    return data->columns[DOSI_AMPLITUDE][channel] *
           cexp(-I * data->columns[DOSI_PHASE][channel] * M_PI / 180);
}

static void expect_gamma(dosi_data *data, double start, double tolerance)
{
    for (int64_t f = 0; f < data->count; f++)
        ck_assert_double_lt(cabs(value_at(data, f) / 1e6 /
                                     gamma_transform(data->columns[DOSI_FREQUENCY][f], start) -
                                 1),
                            tolerance);
    dosi_data_free(data);
}

TEST(any_origin_and_any_floor_leave_the_transform)
{
    capture_log();
    histogram h = gamma_curve(-37.2, 1.5, 1e6, 300.5);
    dosi_data *data = transform(&h, BINS);
    ck_assert_int_eq(data->count, 4);
    ck_assert_int_eq(dosi_data_has_column(data, DOSI_SIGMA), 0);
    expect_gamma(data, -35.7, 5e-4);
    h = gamma_curve(0, 0, 1e6, 300.5); /* only the tail shows this floor */
    expect_gamma(transform(&h, BINS), 0, 5e-4);
    ck_assert(!logged("cut short"));
}

TEST(a_tail_past_the_last_bin_is_continued_and_a_long_one_is_reported)
{
    capture_log();
    const histogram h = gamma_curve(0, 0.5, 1e6, 0);
    expect_gamma(transform(&h, 112), 0.5, 0.008); /* 1.9 % of the light is missing */
    ck_assert(!logged("cut short"));
    dosi_data_free(transform(&h, 66));
    ck_assert(logged("1 of 1 histograms are cut short"));
}

LOOP_TEST(sigma_is_the_scatter_of_counted_photons, 2)
{
    dsi_random random = {7};
    double sums[4][2] = {{0}};
    for (int draw = 0; draw < DRAWS; draw++) {
        histogram h = gamma_curve(0, 1.5, 1e6, _i ? 2000 : 30);
        for (int k = 0; k < BINS; k++)
            h.counts[k] = round(h.counts[k] + sqrt(h.counts[k]) * dsi_random_normal(&random));
        dosi_data *data = transform(&h, BINS);
        for (int f = 0; f < 4; f++) {
            const double error = data->columns[DOSI_AMPLITUDE][f] -
                                 1e6 * cabs(gamma_transform(data->columns[DOSI_FREQUENCY][f], 0));
            sums[f][0] += error * error / DRAWS;
            sums[f][1] += data->columns[DOSI_SIGMA][f] / DRAWS;
        }
        dosi_data_free(data);
    }
    for (int f = 0; f < 4; f++)
        ck_assert_double_eq_tol(sqrt(sums[f][0]) / sums[f][1], 1, 0.25);
}

TEST(deconvolving_takes_out_the_blur_and_the_origin)
{
    const histogram clean = gamma_curve(0, 0, 1e6, 0);
    histogram response, blurred = {0};
    double total = 0;
    for (int k = 0; k < BINS; k++) {
        response.times[k] = blurred.times[k] = 12.3 + k * WIDTH;
        total += response.counts[k] = 77.7 * exp(-pow((k - 60) / 6.0, 2));
    }
    for (int k = 0; k < BINS; k++)
        for (int j = 0; j <= k; j++)
            blurred.counts[k] += clean.counts[k - j] * response.counts[j] / total;
    dosi_data *data = transform(&blurred, BINS), *by = transform(&response, BINS),
              *plain = channels_of(2);
    FAILS(dosi_data_deconvolve(data, plain), DOSI_ERROR_DATA, "has none");
    OK(dosi_data_set_column(plain, DOSI_PHASE, (double[]){0, 0}, 2));
    FAILS(dosi_data_deconvolve(data, plain), DOSI_ERROR_DATA, "lacks source 1, detector 1");
    OK(dosi_data_deconvolve(data, by));
    FAILS(dosi_data_deconvolve(data, by), DOSI_ERROR_STATE, "already");
    expect_gamma(data, 0, 2e-3);
    dosi_data_free(plain);
    dosi_data_free(by);
}

TEST(moments_stand_for_their_curve)
{
    dosi_data *channels = channels_of(1), *data = NULL;
    const double total = 1e6, mean = 4 * SCALE + 0.3, variance = 4 * SCALE * SCALE;
    OK(dosi_data_from_moments(channels, &total, &mean, &variance, 1, &data));
    ck_assert_int_eq(data->count, 2);
    ck_assert_double_eq_tol(data->columns[DOSI_SIGMA][0], 1000, 1e-9);
    expect_gamma(data, 0.3, 4e-3);
    OK(dosi_data_from_moments(channels, &total, &mean, NULL, 1, &data));
    expect_gamma(data, 0.3, 1e-3);
    FAILS(dosi_data_from_moments(channels, &total, &(double){1300}, NULL, 1, &data),
          DOSI_ERROR_ARGUMENT, "another unit");
    FAILS(dosi_data_from_moments(channels, &total, &mean, &(double){2.5e-19}, 1, &data),
          DOSI_ERROR_ARGUMENT, "another unit");
    dosi_data_free(channels);
}

TEST(what_cannot_be_transformed_is_refused_or_lost)
{
    dosi_data *channels = channels_of(2), *data = NULL;
    const double counts[2][4] = {{0, 9, 2, 0}, {0, 9, NAN, 0}};
    FAILS(dosi_data_from_histograms(channels, 4, (double[]){0, 1, 1, 2}, counts[0], 8, 0, NULL,
                                    &data),
          DOSI_ERROR_ARGUMENT, "must rise");
    FAILS(dosi_data_from_histograms(channels, 4, (double[]){0, 1e3, 2e3, 3e3}, counts[0], 8, 0,
                                    NULL, &data),
          DOSI_ERROR_ARGUMENT, "another unit");
    OK(dosi_data_from_histograms(channels, 4, (double[]){0, 1, 2, 3}, counts[0], 8, 0, NULL,
                                 &data));
    for (int i = 0; i < 8; i++)
        ck_assert_int_eq(isnan(data->columns[DOSI_AMPLITUDE][i]) != 0, i > 2);
    dosi_data_free(data);
    dosi_data_free(channels);
}

TEST(a_channel_may_repeat_only_at_another_frequency)
{
    const int32_t ones[] = {1, 1};
    const double wavelengths[] = {800, 800};
    dosi_data *data = NULL;
    FAILS(dosi_data_create_modulated(2, ones, ones, wavelengths, (double[]){70.1, 70.1f}, &data),
          DOSI_ERROR_DATA, "and 70.1 MHz is given twice");
    FAILS(dosi_data_create_modulated(2, ones, ones, wavelengths, (double[]){0, -1}, &data),
          DOSI_ERROR_ARGUMENT, "is -1");
    OK(dosi_data_create_modulated(2, ones, ones, wavelengths, (double[]){90, 70}, &data));
    ck_assert_int_eq(dosi_data_find(data, 1, 1, 800), 1);
    FAILS(dosi_data_set_column(data, DOSI_FREQUENCY, wavelengths, 2), DOSI_ERROR_ARGUMENT,
          "column");
    dosi_data_free(data);
}
