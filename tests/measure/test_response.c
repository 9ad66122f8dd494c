#include "measure/run.h"

/* Dims every channel by `depth` from 2 s after each onset to 4 s after each end. */
static void add_response(dosi_recording *run, double first, double period, double duration,
                         double depth)
{
    for (int64_t f = 0; f < run->frame_count; f++) {
        const double since = fmod(run->times[f] - first, period);
        for (int64_t c = 0; c < run->channels->count && since >= 2 && since < duration + 4; c++)
            *light_at(run, f, c) *= 1 - depth;
    }
}

/* Of the first channel, from 4 to 10 s. */
static double change_of(const dosi_recording *run, double *sigma)
{
    dosi_data *data, *reference;
    OK(dosi_recording_get_response(run, NULL, 3, 4, 10, &data, &reference));
    const double change = data->columns[DOSI_AMPLITUDE][0] - reference->columns[DOSI_AMPLITUDE][0];
    *sigma = data->columns[DOSI_SIGMA] ? data->columns[DOSI_SIGMA][0] : 0;
    dosi_data_free(data);
    dosi_data_free(reference);
    return change;
}

/* The variance of the mean over 6 to 16 s less that over -3 to -1 s, at a frame a second. */
static double exact_variance(double memory)
{
    double variance = 0;
    for (int a = -3; a <= 16; a++)
        for (int b = -3; b <= 16; b++) {
            const double first = a < 0 ? -1.0 / 3 : a >= 6 ? 1.0 / 11 : 0;
            const double second = b < 0 ? -1.0 / 3 : b >= 6 ? 1.0 / 11 : 0;
            variance += first * second * pow(memory, fabs((double)(a - b)));
        }
    return variance;
}

LOOP_TEST(sigma_is_the_true_standard_error_of_coloured_noise, 3)
{
    enum {
        CHANNELS = 400
    };
    /* The plain deviation of six blocks is typically off by a factor of exp(0.35). */
    const int blocks = (int[]){6, 20, 1}[_i];
    const double most_error = (double[]){0.16, 0.12, 0.16}[_i];
    dsi_random random = {3};
    dosi_recording *run = steady_run(CHANNELS, blocks == 1 ? 300 : 20 + 40 * blocks, 1);
    for (int c = 0; c < CHANNELS; c++)
        add_noise(run, c, 0.001 * (1 + c % 7), 0.3 * (c % 4), &random);
    add_events(run, blocks, 20, 40, 15);
    add_response(run, 20, blocks == 1 ? 1000 : 40, 15, 0.02);
    dosi_data *data, *reference;
    OK(dosi_recording_get_response(run, NULL, 3, 6, 16, &data, &reference));
    double bias = 0, error = 0;
    for (int c = 0; c < CHANNELS; c++) {
        const double exact = 0.001 * (1 + c % 7) * sqrt(exact_variance(0.3 * (c % 4)) / blocks);
        const double ratio = data->columns[DOSI_SIGMA][c] / exact;
        bias += ratio * ratio / CHANNELS;
        error += log(ratio) * log(ratio) / CHANNELS;
    }
    ck_assert_double_eq_tol(sqrt(bias), 1, 0.06);
    ck_assert_double_lt(sqrt(error), most_error);
    dosi_data_free(data);
    dosi_data_free(reference);
    dosi_recording_free(run);
}
END_TEST

static dosi_recording *unmarked_blocks(void)
{
    dsi_random random = {4};
    dosi_recording *run = steady_run(4, 400, 0.5);
    for (int c = 0; c < 4; c++)
        add_noise(run, c, 0.001, 0, &random);
    add_response(run, 20, 30, 10, 0.02);
    return run;
}

LOOP_TEST(a_block_counts_once_however_it_is_marked, 5)
{
    dosi_recording *plain = unmarked_blocks(), *run = unmarked_blocks();
    add_events(plain, 6, 20, 30, 10);
    for (int b = 0; b < 6; b++) {
        const double onset = 170 - 30 * b;
        if (_i < 2) {
            add_events(run, 1, onset, 0, 10);
            OK(dosi_recording_add_stimulus(run, _i ? "task" : "tap", 1, (double[]){onset, 10, 1}));
        } else {
            add_events(run, _i == 2 ? 10 : 20, onset, _i == 2 ? 1 : 0.5, _i == 3 ? 0.5 : 0);
        }
        for (int rest = 0; _i == 4 && rest < 40; rest++)
            OK(dosi_recording_add_stimulus(run, "tap", 1,
                                           (double[]){onset + 10 + 0.5 * rest, 0, 0}));
    }
    double sigmas[2], start, end;
    capture_log();
    const double expected = change_of(plain, &sigmas[0]);
    ck_assert(!logged("events"));
    ck_assert_double_eq_tol(expected, -0.02, 0.001);
    ck_assert_double_eq(change_of(run, &sigmas[1]), expected);
    ck_assert_double_eq(sigmas[0], sigmas[1]);
    ck_assert(logged(_i < 2 ? "6 events repeat" : "marks make 6"));
    OK(dosi_recording_suggest_response(run, NULL, &start, &end));
    ck_assert(start == 5 && end == 11);
    dosi_recording_free(plain);
    dosi_recording_free(run);
}
END_TEST

TEST(events_that_overlap_or_miss_the_frames_are_explained)
{
    dosi_recording *run = unmarked_blocks(), *slow = steady_run(1, 400, 500);
    dosi_data *data, *reference;
    double sigma;
    add_events(run, 30, 20, 5, 1);
    add_events(slow, 6, 20, 30, 10);
    capture_log();
    change_of(run, &sigma);
    ck_assert(logged("they come every 5 s"));
    FAILS(dosi_recording_get_response(slow, NULL, 3, 4, 10, &data, &reference), DOSI_ERROR_DATA,
          "0 to 199500 s in steps of 500 s, and the onsets from 20 to 170 s: is the TimeUnit");
    dosi_recording_free(run);
    dosi_recording_free(slow);
}
END_TEST

TEST(samples_that_are_not_positive_are_lost)
{
    double results[3][2];
    for (int kind = 0; kind < 3; kind++) {
        dosi_recording *run = unmarked_blocks();
        add_events(run, 6, 20, 30, 10);
        for (int f = 37; f < 400; f += 13)
            *light_at(run, f, 0) = (double[]){NAN, 0, -1}[kind];
        capture_log();
        OK(dsi_recording_finish(run));
        ck_assert(logged("28 of 1600 samples are zero or negative") == (kind > 0));
        results[kind][0] = change_of(run, &results[kind][1]);
        ck_assert_mem_eq(results[kind], results[0], sizeof results[0]);
        dosi_recording_free(run);
    }
    ck_assert_double_eq_tol(results[0][0], -0.02, 0.001);
}
END_TEST

TEST(the_window_suits_the_stated_duration_or_else_the_response)
{
    /* Stated and true duration, depth; start and end. */
    static const double cases[][5] = {{2, 2, 0.02, 4, 10},  {15, 15, 0, 6, 16},  {30, 30, 0, 6, 31},
                                      {0, 20, 0.02, 6, 20}, {0, 3, 0.02, 4, 10}, {0, 20, 0, 4, 10},
                                      {50, 20, 0.02, 6, 20}};
    dsi_random random = {6};
    for (int i = 0; i < COUNT(cases); i++) {
        dosi_recording *run = steady_run(8, 420, 1);
        for (int c = 0; c < 8; c++)
            add_noise(run, c, 0.002, 0.5, &random);
        add_events(run, 8, 10, 50, cases[i][0]);
        add_response(run, 10, 50, cases[i][1], cases[i][2]);
        double start, end;
        OK(dosi_recording_suggest_response(run, "tap", &start, &end));
        ck_assert_msg(start == cases[i][3] && end == cases[i][4], "case %d: %g to %g", i, start,
                      end);
        dosi_recording_free(run);
    }
}
END_TEST

TEST(the_average_follows_the_response_between_frames_and_past_a_short_block)
{
    /* The light rises by 0.01 a second, and the run ends 5.5 s after the second onset. */
    dosi_recording *run = steady_run(1, 37, 1), *average;
    for (int f = 0; f < 37; f++)
        *light_at(run, f, 0) = 1 + 0.01 * f;
    add_events(run, 2, 10.5, 20, 5);
    OK(dosi_recording_average(run, "tap", 3, 12, &average));
    ck_assert_int_eq(average->frame_count, 16);
    for (int f = 0; f < 16; f++) {
        ck_assert_double_eq(average->times[f], f - 3);
        if (f != 9) /* half a step past the last frame, for which that frame stands */
            ck_assert_double_eq_tol(*light_at(average, f, 0), 1.205 + 0.01 * (f - 3), 1e-12);
    }
    ck_assert(average->baseline.first == 0 && average->baseline.count == 3);
    dosi_recording_free(average);
    FAILS(dosi_recording_average(run, "clap", 3, 12, &average), DOSI_ERROR_DATA, "'tap'");
    dosi_recording_free(run);
}
END_TEST

TEST(a_frame_of_the_average_has_its_standard_error)
{
    dosi_recording *run = unmarked_blocks(), *average;
    dosi_data *frame;
    add_events(run, 6, 20, 30, 10);
    run->channels->relative = true;
    OK(dosi_recording_average(run, NULL, 3, 25, &average));
    OK(dosi_recording_get_frame(average, 20, &frame));
    ck_assert(frame->relative);
    ck_assert_double_eq_tol(frame->columns[DOSI_AMPLITUDE][0], 0.98, 0.0015);
    ck_assert_double_eq_tol(frame->columns[DOSI_SIGMA][0], 0.001 * sqrt((1 + 1.0 / 6) / 6), 8e-5);
    dosi_data_free(frame);
    dosi_recording_free(average);
    dosi_recording_free(run);
}
END_TEST
