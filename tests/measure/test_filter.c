#include "measure/run.h"

static const double tones[] = {0.004, 0.01, 0.03, 0.1, 0.5, 1.1};

/* Of a third-order Butterworth filter run twice, by its definition on the warped axis. */
static double gain(double frequency, double low, double high, double step)
{
    const double warped = tan(M_PI * frequency * step);
    return 1 / (1 + pow(tan(M_PI * low * step) / warped, 6)) /
           (high > 0 ? 1 + pow(warped / tan(M_PI * high * step), 6) : 1);
}

LOOP_TEST(tones_pass_with_the_gain_of_butterworth_and_no_delay, 4)
{
    const double low = _i == 1 ? 0 : 0.01, high = _i == 2 ? 0 : 0.5, step = 0.1;
    const bool uneven = _i == 3;
    dosi_recording *run = steady_run(COUNT(tones), 15000, step), *filtered;
    for (int f = 0; f < 15000; f++) {
        run->times[f] += uneven && f % 7 == 3 ? 0.01 : 0;
        for (int c = 0; c < COUNT(tones); c++)
            *light_at(run, f, c) = 50 * exp(0.1 * cos(2 * M_PI * tones[c] * (run->times[f] - 750)));
    }
    OK(dosi_recording_filter(run, low, high, &filtered));
    for (int c = 0; c < COUNT(tones); c++)
        for (int f = 6000; f < 9000; f += 37)
            ck_assert_double_eq_tol(log(*light_at(filtered, f, c) / 50),
                                    gain(tones[c], low, high, step) *
                                        log(*light_at(run, f, c) / 50),
                                    uneven ? 1e-3 : 1e-5);
    dosi_recording_free(filtered);
    dosi_recording_free(run);
}
END_TEST

TEST(drift_goes_to_the_very_ends_and_lost_samples_stay_lost)
{
    dosi_recording *run = steady_run(2, 600, 1), *filtered;
    for (int f = 0; f < 600; f++) {
        *light_at(run, f, 0) = f % 50 == 7 ? 0 : 3 * exp(0.001 * (f - 299.5));
        *light_at(run, f, 1) = NAN;
    }
    add_events(run, 2, 10, 30, 5);
    OK(dosi_recording_filter(run, 0.01, 0.2, &filtered));
    for (int f = 0; f < 600; f++) {
        ck_assert_double_eq_tol(*light_at(filtered, f, 0), f % 50 == 7 ? 0 : 3, 1e-9);
        ck_assert_double_nan(*light_at(filtered, f, 1));
    }
    ck_assert_int_eq(dosi_recording_event_count(filtered, 0), 2);
    dosi_recording_free(filtered);
    FAILS(dosi_recording_filter(run, 0.01, 0.5, &filtered), DOSI_ERROR_DATA, "recording has 1");
    FAILS(dosi_recording_filter(run, 0.2, 0.1, &filtered), DOSI_ERROR_ARGUMENT, "not a band");
    dosi_recording_free(run);
}
END_TEST

TEST(a_pause_is_not_filtered_across)
{
    dosi_recording *run = steady_run(1, 600, 1), *filtered;
    for (int f = 300; f < 600; f++) {
        run->times[f] += 1e6;
        *light_at(run, f, 0) = 2;
    }
    OK(dosi_recording_filter(run, 0.01, 0.2, &filtered));
    ck_assert_double_eq_tol(*light_at(filtered, 299, 0), 1, 1e-9);
    ck_assert_double_eq_tol(*light_at(filtered, 300, 0), 2, 1e-9);
    dosi_recording_free(filtered);
    dosi_recording_free(run);
}
END_TEST

TEST(a_band_is_suggested_only_where_it_has_work_to_do)
{
    /* Step, length and response in s; the band already applied; the band expected. */
    static const double cases[][7] = {
        {0.2, 600, 19, 0, 0, 0.01, 0.5}, {0.2, 600, 19, 0.01, 0.5, 0, 0},
        {0.2, 600, 19, 0, 0.1, 0.01, 0}, {0.2, 600, 19, 0.02, 0, 0, 0.5},
        {1, 600, 19, 0, 0, 0.01, 0},     {0.2, 60, 19, 0, 0, 0, 0.5},
        {0.2, 900, 50, 0, 0, 0.005, 0.5}};
    dsi_random random = {8};
    for (int i = 0; i < COUNT(cases); i++) {
        const double *given = cases[i];
        dosi_recording *run = steady_run(9, (int)(given[1] / given[0]), given[0]), *filtered;
        for (int c = 0; c < 9; c++) {
            add_noise(run, c, 0.02, exp(-given[0] / 60), &random);
            add_noise(run, c, 0.002, 0, &random);
        }
        double low, high;
        OK(dosi_recording_filter(run, given[3], given[4], &filtered));
        OK(dosi_recording_suggest_band(filtered, given[2], &low, &high));
        ck_assert_msg(low == given[5] && high == given[6], "case %d: %g to %g", i, low, high);
        dosi_recording_free(filtered);
        dosi_recording_free(run);
    }
}
END_TEST
