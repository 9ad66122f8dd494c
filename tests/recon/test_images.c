/* Images of sound data. The benchmark measures their quality; these keep it from collapsing. */
#include "recon/trial.h"

static void expect_good(const phantom_scores *scores, int components, double dice, double amount)
{
    for (int k = 0; k < components; k++) {
        ck_assert_double_gt(scores->dice[k], dice);
        ck_assert_double_lt(scores->centroid_error[k], 0.04);
        ck_assert_double_eq_tol(scores->amount[k], 1, amount);
    }
}

LOOP_TEST(the_papers_disc_needs_no_settings, SANITISED ? 1 : 4)
{
    trial t = trial_create(
        (phantom_recipe){.noise = 0.01, .diffusion = _i == 1, .no_sigma = _i == 2}, 1 + _i);
    OK(dosi_recon_set_approximation(t.recon, _i == 3 ? DOSI_BORN : DOSI_RYTOV));
    const phantom_scores scores = trial_run(&t);
    expect_good(&scores, t.phantom.components, 0.75, _i == 1 ? 0.15 : 0.1);
    ck_assert_double_lt(scores.leak, 0.05);
    ck_assert_double_eq_tol(dosi_recon_misfit(t.recon), 1, 0.4);
    ck_assert_int_eq(dosi_recon_count_channels(t.recon, DOSI_CHANNEL_USED), 768);
    ck_assert_int_eq(dosi_recon_stop_reason(t.recon), DOSI_STOP_CONVERGED);
    trial_free(&t);
}

/* In this one, blobs that coincide seem cheaper than one, and their doubt would blur it away. */
TEST(one_inclusion_is_not_taken_for_several_in_one_place)
{
    trial t = trial_create((phantom_recipe){.noise = 0.01, .diffusion = true, .coarseness = 1}, 1);
    OK(dosi_recon_set_automatic(t.recon, 1));
    ck_assert_double_gt(trial_run(&t).dice[2], 0.8);
    trial_free(&t);
}

/* In these, one broad blob of both chromophores explains nearly all of the data. */
LOOP_TEST(components_far_apart_are_not_merged, SANITISED ? 1 : 3)
{
    const uint64_t seeds[] = {10, 64, 71};
    trial t = trial_create((phantom_recipe){.noise = 0.01, .diffusion = true, .coarseness = 1},
                           seeds[_i]);
    const phantom_scores scores = trial_run(&t);
    expect_good(&scores, 3, 0.75, 0.15);
    trial_free(&t);
}

TEST(four_features_are_not_taken_for_gains)
{
    trial t = trial_create(
        (phantom_recipe){.body = TISSUE_DISC, .shape = CROWD, .noise = 0.002, .coarseness = 1}, 1);
    const phantom_scores scores = trial_run(&t);
    expect_good(&scores, 2, 0.8, 0.15);
    ck_assert(!logged("misfits each pair"));
    trial_free(&t);
}

TEST(the_noise_is_estimated_where_there_is_no_sigma)
{
    trial t =
        trial_create((phantom_recipe){.body = TISSUE_DISC, .noise = 0.02, .no_sigma = true}, 2);
    trial_run(&t);
    ck_assert_double_eq_tol(dosi_recon_noise(t.recon), 0.02, 0.003);
    trial_free(&t);
}

TEST(data_without_any_noise_need_no_sigma)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC}, 3);
    const phantom_scores scores = trial_run(&t);
    expect_good(&scores, 2, 0.75, 0.15);
    trial_free(&t);
}

LOOP_TEST(no_change_gives_no_image_and_says_so, 3)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC}, 4);
    dosi_data_free(t.phantom.data);
    OK(dosi_data_copy(t.phantom.reference, &t.phantom.data));
    if (_i == 1)
        OK(dosi_data_add_relative_noise(t.phantom.data, 0.01, 5));
    OK(dosi_recon_set_solver(t.recon, _i == 2 ? DOSI_SOLVER_TIKHONOV : DOSI_SOLVER_GIST));
    const phantom_scores scores = trial_run(&t);
    ck_assert(scores.amount[0] == 0 && scores.amount[1] == 0);
    ck_assert(logged("no change of HbO") && logged("no change of HbR"));
    trial_free(&t);
}

LOOP_TEST(order_source_strength_and_iteration_limit_do_not_matter, SANITISED ? 1 : 2)
{
    trial t = trial_create((phantom_recipe){.noise = 0.01, .no_sigma = true}, 5);
    OK(dosi_recon_set_solver(t.recon, _i ? DOSI_SOLVER_TIKHONOV : DOSI_SOLVER_GIST));
    trial_run(&t);
    dosi_image *first = trial_take(&t);
    dosi_data *reversed = reversed_data(t.phantom.data, 0);
    dosi_data_free(t.phantom.data);
    t.phantom.data = reversed;
    OK(dosi_recon_set_max_iterations(t.recon, 20000));
    trial_run(&t);
    ck_assert_double_eq(image_distance(first, t.image, 1), 0);
    for (int64_t i = 0; i < reversed->count; i++) {
        reversed->columns[DOSI_AMPLITUDE][i] *= 1024;
        t.phantom.reference->columns[DOSI_AMPLITUDE][i] *= 1024;
    }
    OK(dosi_recon_set_reference(t.recon, t.phantom.reference));
    trial_run(&t);
    /* Rounding reorders channels of equal brightness, and so moves the estimate of the noise. */
    ck_assert_double_lt(image_distance(first, t.image, 1), 0.02);
    dosi_image_free(first);
    trial_free(&t);
}

LOOP_TEST(the_unit_of_amount_does_not_matter, SANITISED ? 1 : 2)
{
    trial t = trial_create((phantom_recipe){.noise = 0.01}, 6);
    OK(dosi_recon_set_solver(t.recon, _i ? DOSI_SOLVER_TIKHONOV : DOSI_SOLVER_GIST));
    trial_run(&t);
    dosi_image *first = trial_take(&t);
    dosi_recon_free(t.recon);
    dosi_spectra_free(t.phantom.spectra);
    const double wavelengths[] = {1, 1.5, 2};
    OK(dosi_spectra_create(&t.phantom.spectra));
    OK(dosi_spectra_add_table(t.phantom.spectra, "c1", 3, wavelengths, (double[]){0.2, 0.3, 0.4}));
    OK(dosi_spectra_add_table(t.phantom.spectra, "c2", 3, wavelengths,
                              (double[]){0, 0.05e-6, 0.2e-6}));
    t.recon = phantom_recon(&t.phantom);
    OK(dosi_recon_set_solver(t.recon, _i ? DOSI_SOLVER_TIKHONOV : DOSI_SOLVER_GIST));
    trial_run(&t);
    for (int64_t e = 0; e < first->mesh->element_count; e++)
        t.image->components[1].values[e] *= 1e-6;
    ck_assert_double_lt(image_distance(first, t.image, 1), 0.01);
    dosi_image_free(first);
    trial_free(&t);
}

LOOP_TEST(relinearising_recovers_a_strong_contrast, SANITISED ? 1 : 2)
{
    trial t = trial_create(
        (phantom_recipe){.body = TISSUE_DISC, .noise = 0.002, .contrast = 100, .frequency = 100},
        7);
    OK(dosi_recon_set_solver(t.recon, _i ? DOSI_SOLVER_TIKHONOV : DOSI_SOLVER_GIST));
    const phantom_scores linear = trial_run(&t);
    ck_assert_double_lt(linear.amount[0], 0.85);
    OK(dosi_recon_set_relinearize(t.recon, 4));
    const phantom_scores scores = trial_run(&t);
    expect_good(&scores, 2, _i ? 0.5 : 0.85, _i ? 0.25 : 0.1);
    ck_assert_int_ge(dosi_recon_steps(t.recon), 2);
    OK(dosi_recon_set_relinearize(t.recon, 100));
    trial_run(&t);
    ck_assert_int_lt(dosi_recon_steps(t.recon), 15);
    trial_free(&t);
}

TEST(a_loss_of_all_absorption_stays_physical)
{
    trial t = trial_create(
        (phantom_recipe){.body = TISSUE_DISC, .noise = 0.002, .contrast = -19, .radius = 0.3}, 8);
    OK(dosi_recon_set_nonnegative(t.recon, 0));
    OK(dosi_recon_set_relinearize(t.recon, 3));
    const phantom_scores scores = trial_run(&t);
    ck_assert_double_eq_tol(scores.amount[0], 1, 0.2);
    double spectrum[2];
    OK(dosi_spectra_evaluate(t.phantom.spectra, 1, (double[]){830}, spectrum, 2));
    for (int64_t e = 0; e < t.image->mesh->element_count; e++)
        ck_assert_double_gt(spectrum[0] * (20 + t.image->components[0].values[e]) +
                                spectrum[1] * (10 + t.image->components[1].values[e]),
                            0);
    trial_free(&t);
}

TEST(relinearising_keeps_to_bounds_that_exclude_zero)
{
    trial t =
        trial_create((phantom_recipe){.body = TISSUE_DISC, .noise = 0.002, .coarseness = 3}, 1);
    OK(dosi_recon_set_bounds(t.recon, NULL, 1, 2));
    OK(dosi_recon_set_boundary(t.recon, DOSI_BOUNDARY_FIT));
    trial_run(&t);
    for (int64_t e = 0; e < t.image->mesh->element_count; e++)
        ck_assert_double_eq_tol(t.image->components[0].values[e], 1.5, 0.5 + 1e-12);
    trial_free(&t);
}

TEST(a_thin_layer_through_the_inclusions_holds_their_amounts)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC, .noise = 0.01}, 1);
    const dosi_mesh *mesh = t.phantom.mesh;
    const double *centre = t.phantom.inclusions[0].centre;
    dsi_pool pool = {0};
    int32_t *labels = DSI_NEW(&pool, int32_t, mesh->element_count);
    for (int32_t e = 0; e < mesh->element_count; e++) {
        double point[3];
        dsi_mesh_centre(mesh, e, point);
        labels[e] = fabs(hypot(point[0], point[1]) - hypot(centre[0], centre[1])) < 1.2 ? e : -1;
    }
    dosi_basis *basis = NULL;
    OK(dosi_basis_create(mesh, labels, mesh->element_count, &basis));
    OK(dosi_recon_set_basis(t.recon, basis));
    ck_assert_double_eq_tol(trial_run(&t).amount[0], 1, 0.2);
    dosi_basis_free(basis);
    dsi_pool_free(&pool);
    trial_free(&t);
}

TEST(regions_give_their_own_means)
{
    trial t = trial_create((phantom_recipe){.noise = 0.01}, 9);
    trial_run(&t);
    dosi_image *truth = phantom_truth(&t.phantom, t.image);
    const int64_t count = truth->mesh->element_count;
    int32_t *labels = DSI_NEW(&truth->pool, int32_t, count);
    for (int64_t e = 0; e < count; e++)
        labels[e] = (truth->components[0].values[e] > 0) + 2 * (truth->components[1].values[e] > 0);
    dosi_basis *basis = NULL;
    OK(dosi_basis_create(t.phantom.mesh, labels, count, &basis));
    OK(dosi_recon_set_basis(t.recon, basis));
    trial_run(&t);
    ck_assert_double_lt(image_distance(truth, t.image, 1), 0.08);
    dosi_basis_free(basis);
    dosi_image_free(truth);
    trial_free(&t);
}

TEST(a_cylinder_is_imaged_where_its_probe_can_see)
{
    trial t = trial_create(
        (phantom_recipe){
            .body = TISSUE_CYLINDER, .noise = 0.005, .contrast = 20, .coarseness = 1.3},
        10);
    const phantom_scores scores = trial_run(&t);
    expect_good(&scores, 2, 0.6, 0.3);
    dosi_image *map = NULL;
    int32_t elements[2];
    OK(dosi_recon_get_sensitivity_map(t.recon, &map));
    OK(dosi_mesh_locate(t.phantom.mesh, 2, (double[]){35, 0, 15, 0, 0, 0.5}, elements, NULL));
    const double *seen = map->components[0].values;
    ck_assert_double_gt(seen[elements[0]], 0.5);
    ck_assert_double_lt(seen[elements[0]], 1);
    ck_assert(seen[elements[1]] > 0 && seen[elements[1]] < 0.2);
    dosi_image_free(map);
    trial_free(&t);
}
