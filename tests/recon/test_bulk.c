#include "recon/trial.h"

#include "core/random.h"

#include <stdlib.h>

static void expect_medium(const dosi_background *found, const dosi_background *real,
                          const dosi_mesh *mesh, double tolerance)
{
    const int64_t count = mesh->element_count;
    double *values = calloc(4 * (size_t)count, sizeof *values);
    const double wavelengths[] = {690, 780, 830};
    for (int q = 0; q < COUNT(wavelengths); q++) {
        OK(dosi_background_evaluate(found, mesh, wavelengths[q], DOSI_SCATTER_MUSP, values,
                                    values + count, count));
        OK(dosi_background_evaluate(real, mesh, wavelengths[q], DOSI_SCATTER_MUSP,
                                    values + 2 * count, values + 3 * count, count));
        double worst = 0;
        for (int64_t i = 0; i < 2 * count; i++)
            worst = fmax(worst, fabs(values[i] / values[2 * count + i] - 1));
        ck_assert_double_lt(worst, tolerance);
    }
    free(values);
}

static dosi_background *wrong_background(const phantom *p, double absorption, double scattering)
{
    dosi_background *background = NULL;
    OK(dosi_background_create_tissue(p->spectra, (double[]){20 * absorption, 10 * absorption}, 2,
                                     0.78 * scattering, 1.1, 3, (double[]){690, 780, 830},
                                     &background));
    return background;
}

/* Gains of any size and phases all round the circle, on a finer mesh than the fit's. */
LOOP_TEST(an_uncalibrated_scan_gives_mua_and_musp_within_3_percent, 4)
{
    const phantom_recipe recipe = {.body = TISSUE_DISC,
                                   .noise = 0.01,
                                   .contrast = 1e-9,
                                   .frequency = 100,
                                   .gains = 3,
                                   .wild = 0.01};
    phantom p = phantom_create(&recipe, 1 + _i);
    dosi_background *start = wrong_background(&p, _i & 1 ? 2 : 0.5, _i & 2 ? 2 : 0.5),
                    *fitted = NULL;
    dosi_bulk *bulk = NULL;
    OK(dosi_bulk_create(p.mesh, p.probe, start, &bulk));
    OK(dosi_bulk_fit(bulk, p.data, &fitted));
    expect_medium(fitted, p.background, p.mesh, 0.03);
    ck_assert_double_eq_tol(dosi_bulk_misfit(bulk), 0.01, 0.003);
    dosi_bulk_free(bulk);
    dosi_background_free(fitted);
    dosi_background_free(start);
    phantom_free(&p);
}

TEST(regions_are_fitted_apart)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC, .frequency = 100}, 1);
    const dosi_mesh *plain = t.phantom.mesh;
    int32_t *regions = calloc((size_t)plain->element_count, sizeof *regions);
    for (int64_t e = 0; e < plain->element_count; e++) {
        double centre[3];
        dsi_mesh_centre(plain, e, centre);
        regions[e] = hypot(centre[0], centre[1]) < 28 ? 7 : 3;
    }
    dosi_mesh *mesh = NULL;
    dosi_forward *forward = NULL;
    dosi_data *data = NULL;
    dosi_bulk *bulk = NULL;
    dosi_background *real = wrong_background(&t.phantom, 1, 1), *fitted = NULL;
    OK(dosi_mesh_create(2, plain->node_count, plain->nodes, plain->element_count, plain->elements,
                        regions, &mesh));
    OK(dosi_background_set_region(real, 780, 7, DOSI_SCATTER_MUSP, 0.012, 1.5));
    OK(dosi_forward_create(mesh, t.phantom.probe, real, NULL, &forward));
    OK(dosi_forward_solve(forward));
    OK(dosi_forward_get_data(forward, &data));
    OK(dosi_bulk_create(mesh, t.phantom.probe, t.phantom.background, &bulk));
    OK(dosi_bulk_set_by_region(bulk, 1));
    OK(dosi_bulk_fit(bulk, data, &fitted));
    expect_medium(fitted, real, mesh, 0.01);
    dosi_bulk_free(bulk);
    dosi_background_free(fitted);
    dosi_background_free(real);
    dosi_data_free(data);
    dosi_forward_free(forward);
    dosi_mesh_free(mesh);
    free(regions);
    trial_free(&t);
}

TEST(an_image_needs_neither_reference_nor_calibration)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC,
                                            .noise = 0.005,
                                            .contrast = 20,
                                            .frequency = 100,
                                            .gains = 1,
                                            .coarseness = 1},
                           2);
    dosi_background_free(t.phantom.background);
    t.phantom.background = wrong_background(&t.phantom, 2, 0.7);
    dosi_recon_free(t.recon);
    t.recon = phantom_recon(&t.phantom);
    OK(dosi_recon_set_reference(t.recon, NULL));
    const phantom_scores scores = trial_run(&t);
    ck_assert_int_eq(dosi_recon_background_fitted(t.recon), 1);
    ck_assert_double_lt(fmax(scores.centroid_error[0], scores.centroid_error[1]), 3.0 / 40);
    trial_free(&t);
}

TEST(a_reference_of_amplitudes_alone_corrects_a_wrong_absorption)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC, .noise = 0.01}, 3);
    dosi_background *guess = NULL;
    OK(dosi_background_create_tissue(t.phantom.spectra, (double[]){8, 4}, 2, 0.78, 1.1, 3,
                                     (double[]){690, 780, 830}, &guess));
    dosi_recon_free(t.recon);
    dosi_background_free(t.phantom.background);
    t.phantom.background = guess;
    t.recon = phantom_recon(&t.phantom);
    const phantom_scores scores = trial_run(&t);
    ck_assert_int_eq(dosi_recon_background_fitted(t.recon), 1);
    ck_assert_double_gt(fmin(scores.dice[0], scores.dice[1]), 0.75);
    trial_free(&t);
}

TEST(calibrated_data_are_compared_with_the_model_as_given)
{
    trial t = trial_create(
        (phantom_recipe){.body = TISSUE_DISC, .noise = 0.002, .contrast = 20, .coarseness = 1}, 3);
    OK(dosi_recon_set_reference(t.recon, NULL));
    const phantom_scores scores = trial_run(&t);
    ck_assert_int_eq(dosi_recon_background_fitted(t.recon), 0);
    ck_assert_double_gt(fmin(scores.dice[0], scores.dice[1]), 0.7);
    trial_free(&t);
}
