#include "recon/trial.h"

/* A frame whose change from the reference, in log amplitude, is `share` of the phantom's. */
static dosi_data *make_frame(const phantom *p, double share)
{
    dosi_data *frame = NULL;
    OK(dosi_data_copy(p->data, &frame));
    for (int64_t i = 0; i < frame->count; i++) {
        const double baseline = p->reference->columns[DOSI_AMPLITUDE][i];
        frame->columns[DOSI_AMPLITUDE][i] =
            baseline * pow(frame->columns[DOSI_AMPLITUDE][i] / baseline, share);
    }
    return frame;
}

/* The second run has gains, so that the Gram matrix is that of a filtered operator. */
LOOP_TEST(tikhonov_frames_are_linear_in_the_change, 2)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC,
                                            .noise = 0.01,
                                            .shape = MIXED,
                                            .gains = 0.05 * _i,
                                            .coarseness = 2},
                           1);
    dosi_data *frame = make_frame(&t.phantom, -0.25);
    dosi_image *image = NULL;
    FAILS(dosi_recon_run_frame(t.recon, frame, &image), DOSI_ERROR_STATE, "dosi_recon_run");
    OK(dosi_recon_set_solver(t.recon, DOSI_SOLVER_TIKHONOV));
    trial_run(&t);
    const double weight = dosi_recon_weight_used(t.recon, "HbO");
    OK(dosi_recon_run_frame(t.recon, frame, &image));
    ck_assert_double_lt(image_distance(image, t.image, -0.25), 0.01);
    ck_assert_double_eq(dosi_recon_weight_used(t.recon, "HbO"), weight);
    ck_assert_int_eq(dosi_recon_iterations(t.recon), 0);
    dosi_image_free(image);
    dosi_data_free(frame);
    trial_free(&t);
}

TEST(a_frame_may_lack_channels_and_come_in_any_order)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC, .noise = 0.002}, 2);
    trial_run(&t);
    dosi_data *whole = make_frame(&t.phantom, 0.5), *frame = reversed_data(whole, 3),
              *few = reversed_data(whole, 700);
    frame->columns[DOSI_AMPLITUDE][8] = NAN;
    dosi_image *image = NULL;
    FAILS(dosi_recon_run_frame(t.recon, few, &image), DOSI_ERROR_DATA, "only 68 of the 768");
    ck_assert_int_eq(dosi_recon_count_channels(t.recon, DOSI_CHANNEL_USED), 768);
    OK(dosi_recon_run_frame(t.recon, frame, &image));
    ck_assert_double_lt(image_distance(image, t.image, 0.5), 0.2);
    ck_assert_int_eq(dosi_recon_count_channels(t.recon, DOSI_CHANNEL_LEFT_OUT), 1);
    dosi_image_free(image);
    dosi_data_free(whole);
    dosi_data_free(frame);
    dosi_data_free(few);
    trial_free(&t);
}

LOOP_TEST(frames_after_a_relinearised_run_start_from_the_background, SANITISED ? 1 : 2)
{
    trial t = trial_create(
        (phantom_recipe){
            .body = TISSUE_DISC, .noise = 0.002, .contrast = 60, .shape = MIXED, .coarseness = 2},
        3);
    OK(dosi_recon_set_solver(t.recon, _i ? DOSI_SOLVER_TIKHONOV : DOSI_SOLVER_GIST));
    trial_run(&t);
    dosi_image *linear = trial_take(&t), *image = NULL;
    OK(dosi_recon_set_relinearize(t.recon, 3));
    trial_run(&t);
    ck_assert_double_gt(image_distance(linear, t.image, 1), 0.1);
    OK(dosi_recon_run_frame(t.recon, t.phantom.data, &image));
    dosi_image *truth = phantom_truth(&t.phantom, image);
    ck_assert_double_gt(image_distance(t.image, image, 1), 0.1);
    ck_assert_double_lt(image_distance(truth, image, 1), image_distance(truth, linear, 1) + 0.05);
    dosi_image_free(truth);
    dosi_image_free(image);
    OK(dosi_recon_run_frame(t.recon, t.phantom.reference, &image));
    ck_assert_double_eq_tol(image_distance(linear, image, 1), 1, 1e-9);
    dosi_image_free(image);
    dosi_image_free(linear);
    trial_free(&t);
}

static trial start_tikhonov(double gains, double contrast)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC,
                                            .noise = 0.005,
                                            .contrast = contrast,
                                            .shape = MIXED,
                                            .gains = gains,
                                            .coarseness = 2},
                           4);
    OK(dosi_recon_set_solver(t.recon, DOSI_SOLVER_TIKHONOV));
    return t;
}

static void lose_source(dosi_data *data, int32_t source)
{
    for (int64_t i = 0; i < data->count; i++)
        if (data->sources[i] == source)
            data->columns[DOSI_AMPLITUDE][i] = NAN;
}

/* Bounds that are never met make a frame solve the problem of the other channels afresh. */
LOOP_TEST(a_lost_source_is_left_out_exactly, 2)
{
    trial t = start_tikhonov(0.03 * _i, 10);
    dosi_data *frame = make_frame(&t.phantom, 1);
    lose_source(frame, 5);
    dosi_image *direct = NULL, *afresh = NULL, *without = NULL;
    trial_run(&t);
    const double weight = dosi_recon_weight_used(t.recon, "HbO");
    OK(dosi_recon_run_frame(t.recon, frame, &direct));
    ck_assert_int_eq(dosi_recon_count_channels(t.recon, DOSI_CHANNEL_LEFT_OUT), 48);
    const double misfit = dosi_recon_misfit(t.recon);
    OK(dosi_recon_set_bounds(t.recon, NULL, -1e6, 1e6));
    trial_run(&t);
    OK(dosi_recon_run_frame(t.recon, frame, &afresh));
    ck_assert_int_gt(dosi_recon_iterations(t.recon), 0);
    ck_assert_double_lt(image_distance(afresh, direct, 1), 0.01);
    ck_assert_double_eq_tol(dosi_recon_misfit(t.recon), misfit, 0.005);
    /* A run also finds its noise and depth weighting from the channels that it has. */
    OK(dosi_recon_set_weight(t.recon, NULL, weight));
    OK(dosi_recon_run(t.recon, frame, &without));
    ck_assert_double_lt(image_distance(without, direct, 1), 0.1);
    dosi_image_free(direct);
    dosi_image_free(afresh);
    dosi_image_free(without);
    dosi_data_free(frame);
    trial_free(&t);
}

static int32_t count_call(const char *stage, double fraction, void *user)
{
    (void)stage;
    (void)fraction;
    ++*(int *)user;
    return 0;
}

TEST(a_relinearised_run_hands_on_its_weight_but_not_its_callback)
{
    trial t = start_tikhonov(0, 60);
    int calls[2] = {0};
    OK(dosi_recon_set_relinearize(t.recon, 2));
    OK(dosi_recon_set_progress(t.recon, count_call, &calls[0]));
    trial_run(&t);
    const double weight = dosi_recon_weight_used(t.recon, "HbO");
    ck_assert_int_gt(calls[0], 0);
    calls[0] = 0;
    OK(dosi_recon_set_progress(t.recon, count_call, &calls[1]));
    dosi_data *frame = make_frame(&t.phantom, 0.01);
    for (int lacking = 0; lacking < 2; lacking++) {
        dosi_image *image = NULL;
        OK(dosi_recon_run_frame(t.recon, frame, &image));
        ck_assert_double_eq_tol(dosi_recon_weight_used(t.recon, "HbO"), weight, 1e-12 * weight);
        dosi_image_free(image);
        lose_source(frame, 2);
    }
    ck_assert_int_eq(calls[0], 0);
    ck_assert_int_gt(calls[1], 0);
    dosi_data_free(frame);
    trial_free(&t);
}

enum {
    FRAMES = 45
};

/* Frame 5 is too strong to be physical, 7 and 9 lack a source, and 11 and 43 are lost. */
static dosi_recording *make_recording(const phantom *p)
{
    const int64_t channels = p->data->count;
    dsi_pool pool = {0};
    double *amplitudes = DSI_NEW2(&pool, double, FRAMES, channels), times[FRAMES];
    for (int f = 0; f < FRAMES; f++) {
        dosi_data *frame = make_frame(p, f == 5 ? -40 : cos(f));
        if (f == 7 || f == 9)
            lose_source(frame, 3);
        for (int64_t i = 0; i < channels; i++)
            amplitudes[f * channels + i] =
                f == 11 || f == 43 ? NAN : frame->columns[DOSI_AMPLITUDE][i];
        times[f] = f;
        dosi_data_free(frame);
    }
    dosi_recording *recording = NULL;
    OK(dosi_recording_create(p->probe, p->data, FRAMES, times, amplitudes, NULL, FRAMES * channels,
                             &recording));
    dsi_pool_free(&pool);
    return recording;
}

static void check_frame(const trial *t, const dosi_recording *recording, int64_t frame,
                        const double *values)
{
    const int64_t elements = t->phantom.mesh->element_count;
    dosi_data *data = NULL;
    dosi_image *alone = NULL;
    OK(dosi_recording_get_frame(recording, frame, &data));
    const bool lost = dosi_recon_run_frame(t->recon, data, &alone) != DOSI_OK;
    ck_assert(lost == (frame == 11 || frame == 43));
    ck_assert(lost == (isnan(values[0]) && isnan(values[2 * elements - 1])));
    for (int64_t k = 0; !lost && k < 2; k++)
        OK(dosi_image_set_values(t->image, dosi_image_name(alone, k), values + k * elements,
                                 elements));
    ck_assert_double_lt(lost ? 0 : image_distance(alone, t->image, 1), 1e-3);
    dosi_image_free(alone);
    dosi_data_free(data);
}

/* The second run has bounds, so that its frames are taken one by one. */
LOOP_TEST(a_block_of_frames_is_the_frames_alone, 2)
{
    trial t = start_tikhonov(0.02, 10);
    dosi_recording *recording = make_recording(&t.phantom);
    const int64_t size = 2 * t.phantom.mesh->element_count, count = _i ? 6 : FRAMES / 2;
    dsi_pool pool = {0};
    double *values = DSI_NEW2(&pool, double, count, size);
    FAILS(dosi_recon_run_frames(t.recon, recording, 1, 2, count, values, count * size),
          DOSI_ERROR_STATE, "dosi_recon_run");
    if (_i)
        OK(dosi_recon_set_bounds(t.recon, NULL, -1e6, 1e6));
    trial_run(&t);
    FAILS(dosi_recon_run_frames(t.recon, recording, 1, 2, 23, values, 23 * size),
          DOSI_ERROR_ARGUMENT, "number of frames");
    OK(dosi_recon_run_frames(t.recon, recording, 1, 2, count, values, count * size));
    const double misfit = dosi_recon_misfit(t.recon);
    for (int64_t i = 0; i < count; i++)
        check_frame(&t, recording, 1 + 2 * i, values + i * size);
    ck_assert_double_eq(dosi_recon_misfit(t.recon), misfit);
    dsi_pool_free(&pool);
    dosi_recording_free(recording);
    trial_free(&t);
}
