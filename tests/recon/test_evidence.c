/* What a reconstruction says of its own image: the test, error bars, features and residuals. */
#include "recon/trial.h"

static trial tissue_trial(double noise, uint64_t seed)
{
    trial t =
        trial_create((phantom_recipe){.body = TISSUE_DISC, .noise = noise, .coarseness = 2}, seed);
    OK(dosi_recon_set_nonnegative(t.recon, 0));
    OK(dosi_recon_set_automatic(t.recon, 1));
    return t;
}

TEST(features_and_integrals_lie_within_their_errors)
{
    trial t = tissue_trial(0.01, 1);
    trial_run(&t);
    ck_assert_int_eq(dosi_recon_found_change(t.recon), 1);
    ck_assert_int_ge(dosi_recon_steps(t.recon), 1);
    ck_assert_int_eq(dosi_recon_feature_count(t.recon), 2);
    for (int feature = 0; feature < 2; feature++) {
        double place[2], radius, amounts[2], doubts[2];
        OK(dosi_recon_get_feature(t.recon, feature, DOSI_FEATURE_AMOUNTS, amounts, doubts, 2));
        const int k = amounts[1] > amounts[0];
        const phantom_inclusion *truth = &t.phantom.inclusions[k];
        const double amount = truth->height * M_PI * truth->radius * truth->radius;
        ck_assert_double_eq_tol(amounts[k], amount, 4 * doubts[k]);
        ck_assert_double_lt(doubts[k], 0.2 * amount);
        OK(dosi_recon_get_feature(t.recon, feature, DOSI_FEATURE_PLACE, place, doubts, 2));
        ck_assert_double_lt(hypot(place[0] - truth->centre[0], place[1] - truth->centre[1]), 1);
        OK(dosi_recon_get_feature(t.recon, feature, DOSI_FEATURE_RADIUS, &radius, doubts, 1));
        ck_assert_double_eq_tol(radius, truth->radius, 2);
    }
    const int64_t count = t.phantom.mesh->element_count;
    double *ones = DSI_NEW(&t.image->pool, double, count), integral, deviation, own;
    for (int64_t e = 0; e < count; e++)
        ones[e] = 1;
    OK(dosi_recon_get_integral(t.recon, "HbO", ones, count, &integral, &deviation));
    OK(dosi_score_integral(t.image, "HbO", &own));
    ck_assert_double_eq_tol(integral, own, 1e-9 * own);
    ck_assert_double_eq_tol(integral, 10 * M_PI * pow(t.phantom.inclusions[0].radius, 2),
                            4 * deviation);
    ck_assert_double_lt(deviation, 0.2 * integral);
    FAILS(dosi_recon_get_feature(t.recon, 2, DOSI_FEATURE_RADIUS, &own, &deviation, 1),
          DOSI_ERROR_ARGUMENT, "feature");
    trial_free(&t);
}

LOOP_TEST(deviations_are_of_the_size_of_the_errors, SANITISED ? 1 : 2)
{
    trial t = trial_create(
        (phantom_recipe){.body = TISSUE_DISC, .shape = CRESCENT, .noise = 0.01, .coarseness = 2},
        2);
    OK(dosi_recon_set_solver(t.recon, _i ? DOSI_SOLVER_TIKHONOV : DOSI_SOLVER_GIST));
    OK(dosi_recon_set_automatic(t.recon, 1));
    trial_run(&t);
    dosi_image *deviations = NULL, *truth = phantom_truth(&t.phantom, t.image);
    OK(dosi_recon_get_uncertainty(t.recon, &deviations));
    double held = 0, errors = 0, variances = 0;
    const int64_t count = truth->mesh->element_count;
    for (int64_t e = 0; e < count; e++) {
        const double error = t.image->components[0].values[e] - truth->components[0].values[e];
        const double deviation = deviations->components[0].values[e];
        held += fabs(error) <= 1.645 * deviation;
        errors += error * error;
        variances += deviation * deviation;
    }
    ck_assert_double_gt(held / count, 0.85);
    ck_assert_double_eq_tol(log2(variances / errors) / 2, 0, 1);
    dosi_image_free(deviations);
    dosi_image_free(truth);
    trial_free(&t);
}

/* With few channels no element's height is sure, but the change round it is. */
TEST(a_feature_is_significant_where_its_height_is_in_doubt)
{
    trial t = tissue_trial(0.01, 1);
    const dosi_data *data = t.phantom.data;
    for (int64_t i = 0; i < data->count; i++)
        if (data->sources[i] % 4 || data->detectors[i] % 4)
            data->columns[DOSI_AMPLITUDE][i] = NAN;
    trial_run(&t);
    dosi_image *scores = NULL, *deviations = NULL;
    OK(dosi_recon_get_significance(t.recon, &scores));
    OK(dosi_recon_get_uncertainty(t.recon, &deviations));
    const double *values = t.image->components[0].values, *own = scores->components[0].values;
    int64_t peak = 0;
    for (int64_t e = 0; e < t.image->mesh->element_count; e++) {
        peak = values[e] > values[peak] ? e : peak;
        ck_assert(values[e] == 0 ? own[e] == 0 : values[e] * own[e] >= 0);
    }
    ck_assert_double_gt(own[peak], 2);
    ck_assert_double_gt(deviations->components[0].values[peak], values[peak] / 2);
    dosi_image_free(scores);
    dosi_image_free(deviations);
    trial_free(&t);
}

TEST(the_prediction_and_the_residuals_give_the_scan_back)
{
    trial t = tissue_trial(0.01, 3);
    dosi_data *data = t.phantom.data, *predicted = NULL;
    data->columns[DOSI_AMPLITUDE][7] = NAN;
    trial_run(&t);
    double residuals[768], square = 0;
    OK(dosi_recon_get_prediction(t.recon, &predicted));
    OK(dosi_recon_get_residuals(t.recon, DOSI_AMPLITUDE, residuals, COUNT(residuals)));
    ck_assert(isnan(residuals[7]) && predicted->count == 767);
    for (int i = 8; i < COUNT(residuals); i++) {
        const int64_t at =
            dosi_data_find(predicted, data->sources[i], data->detectors[i], data->wavelengths[i]);
        const double amplitude = data->columns[DOSI_AMPLITUDE][i];
        ck_assert_double_eq_tol(log(amplitude / predicted->columns[DOSI_AMPLITUDE][at]),
                                residuals[i] * data->columns[DOSI_SIGMA][i] / amplitude, 1e-9);
        square += residuals[i] * residuals[i] / 760;
    }
    ck_assert_double_eq_tol(square, 1, 0.2);
    dosi_data_free(predicted);
    trial_free(&t);
}

LOOP_TEST(a_bad_fibre_is_no_feature, 2)
{
    trial t = tissue_trial(0, 4);
    dosi_data_free(t.phantom.data);
    OK(dosi_data_copy(t.phantom.reference, &t.phantom.data));
    dosi_data *data = t.phantom.data;
    OK(dosi_data_add_relative_noise(data, 0.014, 5));
    OK(dosi_data_set_column(data, DOSI_SIGMA, NULL, 0));
    for (int64_t i = 0; i < data->count; i++)
        data->columns[DOSI_AMPLITUDE][i] *=
            pow(0.9, (data->sources[i] == 5) + (data->detectors[i] == 5));
    OK(dosi_recon_set_solver(t.recon, _i ? DOSI_SOLVER_TIKHONOV : DOSI_SOLVER_GIST));
    const phantom_scores scores = trial_run(&t);
    ck_assert_int_eq(dosi_recon_found_change(t.recon), 0);
    ck_assert_int_eq(dosi_recon_feature_count(t.recon), 0);
    ck_assert(_i ? logged("within the noise") : scores.amount[0] == 0 && scores.amount[1] == 0);
    ck_assert(logged("source 5 alone") && logged("detector 5 alone"));
    trial_free(&t);
}

TEST(rounding_the_scan_to_five_digits_moves_no_amount)
{
    trial t = tissue_trial(0.005, 6);
    const phantom_scores exact = trial_run(&t);
    double *amplitudes = t.phantom.data->columns[DOSI_AMPLITUDE];
    for (int64_t i = 0; i < t.phantom.data->count; i++) {
        const double unit = pow(10, floor(log10(amplitudes[i])) - 4);
        amplitudes[i] = round(amplitudes[i] / unit) * unit;
    }
    const phantom_scores rounded = trial_run(&t);
    for (int k = 0; k < 2; k++)
        ck_assert_double_eq_tol(rounded.amount[k], exact.amount[k], 0.02);
    trial_free(&t);
}

TEST(tikhonov_keeps_the_integral_when_gains_are_estimated)
{
    trial t = trial_create(
        (phantom_recipe){.body = TISSUE_DISC, .noise = 0.005, .gains = 0.02, .coarseness = 2}, 7);
    OK(dosi_recon_set_nonnegative(t.recon, 0));
    OK(dosi_recon_set_solver(t.recon, DOSI_SOLVER_TIKHONOV));
    ck_assert_double_eq_tol(trial_run(&t).amount[0], 1, 0.25);
    trial_free(&t);
}

TEST(exchanged_scans_and_logarithms_are_named)
{
    trial t =
        trial_create((phantom_recipe){.body = TISSUE_DISC, .noise = 0.002, .coarseness = 3}, 8);
    dosi_data *scan = t.phantom.data;
    OK(dosi_recon_set_reference(t.recon, scan));
    OK(dosi_recon_run(t.recon, t.phantom.reference, &t.image));
    ck_assert(logged("exchanged"));
    for (int64_t i = 0; i < scan->count; i++)
        scan->columns[DOSI_AMPLITUDE][i] = log(scan->columns[DOSI_AMPLITUDE][i]);
    dosi_image *none = NULL;
    FAILS(dosi_recon_run(t.recon, scan, &none), DOSI_ERROR_DATA, "logarithms");
    trial_free(&t);
}
