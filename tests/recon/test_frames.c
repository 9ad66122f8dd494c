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

LOOP_TEST(frames_after_a_relinearised_run_start_from_the_background, 2)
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
    ck_assert_double_lt(image_distance(linear, image, 1), 0.05);
    dosi_image_free(image);
    OK(dosi_recon_run_frame(t.recon, t.phantom.reference, &image));
    ck_assert_double_eq_tol(image_distance(linear, image, 1), 1, 1e-9);
    dosi_image_free(image);
    dosi_image_free(linear);
    trial_free(&t);
}
