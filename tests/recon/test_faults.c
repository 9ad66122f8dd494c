/* What instruments and their files do wrong. */
#include "recon/trial.h"

LOOP_TEST(gains_are_found_with_the_image, SANITISED ? 1 : 3)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC,
                                            .noise = 0.002,
                                            .contrast = 20,
                                            .gains = 0.2,
                                            .frequency = _i ? 100 : 0},
                           1);
    OK(dosi_recon_set_approximation(t.recon, _i == 2 ? DOSI_BORN : DOSI_RYTOV));
    const phantom_scores scores = trial_run(&t);
    ck_assert(logged("coupling"));
    ck_assert_double_lt(fmax(scores.centroid_error[0], scores.centroid_error[1]),
                        (_i == 2 ? 6.0 : 2.0) / 40);
    trial_free(&t);
}

LOOP_TEST(a_drift_of_all_channels_is_no_image, SANITISED ? 1 : 3)
{
    const double drifts[] = {0, -0.03, 0.7};
    trial t = trial_create(
        (phantom_recipe){.body = TISSUE_DISC, .shape = MIXED, .noise = 0.01, .drift = drifts[_i]},
        2);
    const phantom_scores scores = trial_run(&t);
    ck_assert(logged("drift") == (_i > 0));
    ck_assert_double_gt(scores.dice[0], 0.75);
    ck_assert_double_eq_tol(scores.amount[0], 1, 0.15);
    double gains[16];
    OK(dosi_recon_get_coupling(t.recon, DOSI_SOURCE, 780, gains, NULL, 16));
    ck_assert_double_eq_tol(log(gains[5]), drifts[_i], 0.005);
    trial_free(&t);
}

LOOP_TEST(one_bad_fibre_is_named_by_its_gain_and_phase, 2)
{
    trial t =
        trial_create((phantom_recipe){.body = TISSUE_DISC, .noise = 0.002, .frequency = 100}, 2);
    OK(dosi_recon_set_coupling(t.recon, _i ? DOSI_ON : DOSI_AUTO));
    dosi_data *data = t.phantom.data;
    for (int64_t i = 0; i < data->count; i++) {
        data->columns[DOSI_AMPLITUDE][i] *= data->sources[i] == 3 ? 0.5 : 1;
        data->columns[DOSI_PHASE][i] =
            remainder(data->columns[DOSI_PHASE][i] + (data->sources[i] == 3 ? 179 : 0), 360);
    }
    const phantom_scores scores = trial_run(&t);
    ck_assert_double_gt(fmin(scores.dice[0], scores.dice[1]), 0.75);
    double gains[16], phases[16];
    OK(dosi_recon_get_coupling(t.recon, DOSI_SOURCE, 780, gains, phases, 16));
    ck_assert_double_eq_tol(gains[2] / gains[9], 0.5, 0.02);
    ck_assert_double_eq_tol(remainder(phases[2] - phases[9] - 179, 360), 0, 1);
    trial_free(&t);
}

LOOP_TEST(wild_channels_are_the_ones_reported, 2)
{
    const phantom_recipe recipe = {
        .body = _i ? TISSUE_DISC : PAPER_DISC, .noise = _i ? 0.002 : 0.01, .contrast = 20};
    trial t = trial_create(recipe, 3);
    dosi_data *data = t.phantom.data;
    for (int64_t i = 5; i < data->count; i += 47)
        data->columns[DOSI_AMPLITUDE][i] *= (double[]){10, 0.1, 1e-6, 1.5}[i % 4];
    const phantom_scores scores = trial_run(&t);
    ck_assert_double_lt(fmax(scores.centroid_error[0], scores.centroid_error[1]), 0.04);
    int32_t states[768];
    OK(dosi_recon_get_channel_states(t.recon, states, COUNT(states)));
    for (int i = 0; i < COUNT(states); i++)
        ck_assert_msg(states[i] == (i % 47 == 5 ? DOSI_CHANNEL_OUTLIER : DOSI_CHANNEL_USED),
                      "channel %d has the state %d", i, states[i]);
    ck_assert(logged("17 of 768 channels"));
    trial_free(&t);
}

TEST(unusable_channels_are_left_out_and_counted)
{
    trial t = trial_create((phantom_recipe){.noise = 0.01}, 4);
    double *amplitudes = t.phantom.data->columns[DOSI_AMPLITUDE];
    amplitudes[1] = NAN;
    amplitudes[2] = 0;
    amplitudes[3] = -1;
    t.phantom.reference->columns[DOSI_AMPLITUDE][4] = NAN;
    OK(dosi_recon_set_reference(t.recon, t.phantom.reference));
    ck_assert_double_gt(trial_run(&t).dice[0], 0.75);
    ck_assert_int_eq(dosi_recon_count_channels(t.recon, DOSI_CHANNEL_LEFT_OUT), 4);
    OK(dosi_recon_set_approximation(t.recon, DOSI_BORN));
    trial_run(&t);
    ck_assert_int_eq(dosi_recon_count_channels(t.recon, DOSI_CHANNEL_LEFT_OUT), 2);
    trial_free(&t);
}

static dosi_status run_one_channel(trial *t, int32_t source, int32_t detector, double wavelength,
                                   double amplitude)
{
    dosi_data *data = NULL;
    OK(dosi_data_create(1, &source, &detector, &wavelength, &data));
    OK(dosi_data_set_column(data, DOSI_AMPLITUDE, &amplitude, 1));
    const dosi_status status = dosi_recon_run(t->recon, data, &t->image);
    dosi_data_free(data);
    return status;
}

TEST(data_that_do_not_fit_the_model_are_named)
{
    trial t = trial_create((phantom_recipe){.noise = 0.01, .coarseness = 4}, 5);
    FAILS(run_one_channel(&t, 17, 1, 1, 1), DOSI_ERROR_DATA, "source 17");
    FAILS(run_one_channel(&t, 1, 99, 1, 1), DOSI_ERROR_DATA, "detector 99");
    FAILS(run_one_channel(&t, 1, 1, 1.25, 1), DOSI_ERROR_DATA, "wavelength 1.25");
    FAILS(run_one_channel(&t, 1, 1, 1, NAN), DOSI_ERROR_DATA, "none of the 1 channels");
    dosi_data *lacking = reversed_data(t.phantom.reference, 1);
    OK(dosi_recon_set_reference(t.recon, lacking));
    FAILS(run_one_channel(&t, 1, 1, 1, 1), DOSI_ERROR_DATA,
          "reference lacks the channel of source 1 and detector 1");
    FAILS(dosi_recon_set_weight(t.recon, "c3", 1), DOSI_ERROR_ARGUMENT, "'c3'");
    OK(run_one_channel(&t, 1, 9, 2, 0.1));
    ck_assert(logged("cannot separate"));
    dosi_data_free(lacking);
    trial_free(&t);
}

TEST(a_wrong_surface_earns_a_warning)
{
    trial t = trial_create(
        (phantom_recipe){
            .body = TISSUE_DISC, .noise = 0.002, .outline = ELLIPSE, .deformation = 0.1},
        6);
    trial_run(&t);
    ck_assert(logged("misfits"));
    trial_free(&t);
}
