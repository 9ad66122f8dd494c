#include "support/support.h"

#include "core/random.h"
#include "measure/recording.h"

#include <math.h>

enum {
    FRAMES = 6000
};

static double times[FRAMES], amplitudes[FRAMES][2], phases[FRAMES][2];

/* Two channels at ten frames a second, from the arrays above. */
static dosi_recording *record(int64_t frames, bool with_phase)
{
    dosi_probe *probe;
    dosi_data *channels;
    dosi_recording *recording;
    for (int f = 0; f < FRAMES; f++)
        times[f] = 0.1 * f;
    OK(dosi_probe_create_ring(2, 15, &probe));
    OK(dosi_data_create(2, (int32_t[]){1, 1}, (int32_t[]){2, 2}, (double[]){690, 830}, &channels));
    OK(dosi_recording_create(probe, channels, frames, times, amplitudes[0],
                             with_phase ? phases[0] : NULL, 2 * frames, &recording));
    dosi_data_free(channels);
    dosi_probe_free(probe);
    return recording;
}

TEST(a_window_skips_lost_samples_and_averages_phases_as_directions)
{
    const double some[4][2] = {{1, NAN}, {2, NAN}, {INFINITY, NAN}, {6, NAN}};
    const double turns[4][2] = {{358, 0}, {2, 0}, {90, 0}, {6, 0}};
    memcpy(amplitudes, some, sizeof some);
    memcpy(phases, turns, sizeof turns);
    dosi_recording *recording = record(4, true);
    dosi_data *mean, *frame;
    OK(dosi_recording_get_window(recording, 0, 0.3, &mean));
    ck_assert_double_eq(mean->columns[DOSI_AMPLITUDE][0], 3);
    ck_assert_double_eq_tol(mean->columns[DOSI_PHASE][0], 2, 1e-12);
    ck_assert_double_nan(mean->columns[DOSI_AMPLITUDE][1]);
    ck_assert_ptr_null(mean->columns[DOSI_SIGMA]);
    OK(dosi_recording_get_frame(recording, 0, &frame));
    ck_assert_double_eq(frame->columns[DOSI_PHASE][0], 358);
    dosi_data_free(mean);
    dosi_data_free(frame);
    FAILS(dosi_recording_get_frame(recording, 4, &frame), DOSI_ERROR_ARGUMENT, "frame is 4");
    FAILS(dosi_recording_get_window(recording, 5, 6, &mean), DOSI_ERROR_DATA, "from 0 to 0.3 s");
    FAILS(dosi_recording_set_baseline(recording, NAN, 1), DOSI_ERROR_ARGUMENT, "window");
    dosi_recording_free(recording);
}
END_TEST

TEST(sigma_comes_from_the_baseline_and_allows_for_slow_noise)
{
    /* White noise, and noise of the same size that keeps 0.8 of itself from frame to frame. The
     * variance of a long mean of that is (1 + 0.8) / (1 - 0.8) = 9 times as large. */
    dsi_random random = {5};
    double slow = 0;
    for (int f = 0; f < FRAMES; f++) {
        slow = 0.8 * slow + 0.6 * dsi_random_normal(&random);
        amplitudes[f][0] = (f > 5500 ? 900 : 100) + dsi_random_normal(&random);
        amplitudes[f][1] = 100 + slow;
    }
    dosi_recording *recording = record(FRAMES, false);
    dosi_data *frame, *window, *baseline;
    OK(dosi_recording_set_baseline(recording, -INFINITY, 550));
    OK(dosi_recording_get_frame(recording, 5700, &frame));
    OK(dosi_recording_get_window(recording, 560, 569.9, &window));
    OK(dosi_recording_get_baseline(recording, &baseline));
    ck_assert_double_eq_tol(frame->columns[DOSI_SIGMA][0], 1, 0.05);
    ck_assert_double_eq_tol(frame->columns[DOSI_SIGMA][1], 1, 0.08);
    ck_assert_double_eq_tol(window->columns[DOSI_SIGMA][0], 0.1, 0.02);
    ck_assert_double_eq_tol(window->columns[DOSI_SIGMA][1], 0.3, 0.06);
    ck_assert_double_eq_tol(baseline->columns[DOSI_AMPLITUDE][0], 100, 0.05);
    ck_assert_double_lt(baseline->columns[DOSI_SIGMA][0], 0.03);
    dosi_data_free(frame);
    dosi_data_free(window);
    dosi_data_free(baseline);
    dosi_recording_free(recording);
}
END_TEST

TEST(a_stuck_channel_is_not_trusted_above_the_rest)
{
    for (int f = 0; f < 10; f++) {
        amplitudes[f][0] = 10 + f % 2;
        amplitudes[f][1] = 0.1;
    }
    dosi_recording *recording = record(10, false);
    dosi_data *frame;
    OK(dosi_recording_get_frame(recording, 0, &frame));
    ck_assert_double_eq_tol(frame->columns[DOSI_SIGMA][0], sqrt(2.5 / 9), 1e-12);
    ck_assert_double_eq_tol(frame->columns[DOSI_SIGMA][1], sqrt(2.5 / 9) / 100, 1e-12);
    dosi_data_free(frame);
    dosi_recording_free(recording);
}
END_TEST

TEST(a_response_is_measured_from_just_before_each_event)
{
    /* Steps of 1, 2 and 6 that are never undone. */
    for (int f = 0; f < 400; f++)
        amplitudes[f][0] = amplitudes[f][1] = 10 + (f >= 100) + 2 * (f >= 200) + 6 * (f >= 300);
    dosi_recording *recording = record(400, false);
    dosi_data *data, *reference;
    FAILS(dosi_recording_get_response(recording, NULL, 2, 1, 3, &data, &reference), DOSI_ERROR_DATA,
          "no stimuli");
    OK(dosi_recording_add_stimulus(recording, "tap", 2, (double[]){10, 5, 1, 0, 5, 1}));
    OK(dosi_recording_add_stimulus(recording, "tone", 1, (double[]){30, 5, 1}));
    OK(dosi_recording_add_stimulus(recording, "tap", 1, (double[]){20, 5, 1}));
    ck_assert_int_eq(dosi_recording_stimulus_count(recording), 2);
    ck_assert_int_eq(dosi_recording_event_count(recording, 0), 3);
    capture_log();
    OK(dosi_recording_get_response(recording, "tap", 2, 1, 3, &data, &reference));
    ck_assert(logged("1 of 3 events"));
    ck_assert_double_eq(reference->columns[DOSI_AMPLITUDE][0], 10.5);
    ck_assert_double_eq(data->columns[DOSI_AMPLITUDE][0], 12);
    ck_assert_double_eq_tol(data->columns[DOSI_SIGMA][0], 0.5, 1e-12);
    dosi_data_free(data);
    dosi_data_free(reference);
    OK(dosi_recording_get_response(recording, NULL, 2, 1, 3, &data, &reference));
    ck_assert_double_eq_tol(
        data->columns[DOSI_AMPLITUDE][1] - reference->columns[DOSI_AMPLITUDE][1], 3, 1e-12);
    ck_assert_double_eq_tol(data->columns[DOSI_SIGMA][1], sqrt(0.5 / 3), 1e-12);
    dosi_data_free(data);
    dosi_data_free(reference);
    FAILS(dosi_recording_get_response(recording, "x", 2, 1, 3, &data, &reference), DOSI_ERROR_DATA,
          "'tap', 'tone'");
    FAILS(dosi_recording_get_response(recording, "tone", 2, 50, 60, &data, &reference),
          DOSI_ERROR_DATA, "no event");
    dosi_recording_free(recording);
}
END_TEST

TEST(unknown_optodes_and_falling_times_are_refused)
{
    dosi_probe *probe;
    dosi_data *channels;
    dosi_recording *recording;
    const double values[] = {2, 1};
    OK(dosi_probe_create_ring(2, 15, &probe));
    OK(dosi_data_create(1, (int32_t[]){1}, (int32_t[]){3}, values, &channels));
    FAILS(dosi_recording_create(probe, channels, 1, values, values, NULL, 1, &recording),
          DOSI_ERROR_DATA, "detector 3");
    FAILS(dosi_recording_create(probe, channels, 2, values, values, NULL, 2, &recording),
          DOSI_ERROR_ARGUMENT, "backwards");
    FAILS(dosi_recording_create(probe, channels, 1, values, values, NULL, 2, &recording),
          DOSI_ERROR_SIZE, "amplitudes");
    ck_assert_ptr_null(recording);
    dosi_data_free(channels);
    dosi_probe_free(probe);
}
END_TEST
