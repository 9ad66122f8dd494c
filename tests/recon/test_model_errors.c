/* Errors of the model that look like features: of the optodes' places, the mesh and the background.
 */
#include "recon/trial.h"

#include "core/random.h"
#include "mesh/mesh.h"

LOOP_TEST(optodes_that_are_astray_give_no_features, SANITISED ? 1 : 4)
{
    const bool referenced = _i % 2 == 0, empty = _i >= 2;
    trial t = trial_create(
        (phantom_recipe){.body = TISSUE_DISC, .noise = 0.005, .astray = 0.3, .empty = empty}, 2);
    if (!referenced)
        OK(dosi_recon_set_reference(t.recon, NULL));
    const phantom_scores scores = trial_run(&t);
    ck_assert(logged(referenced ? "moved between the scans" : "lie off their given places"));
    ck_assert_int_eq(dosi_recon_feature_count(t.recon), empty ? 0 : 2);
    for (int k = 0; !empty && k < 2; k++) {
        ck_assert_double_lt(scores.centroid_error[k], 2.5 / 40);
        ck_assert_double_eq_tol(scores.amount[k], 1, 0.3);
    }
    trial_free(&t);
}

TEST(optodes_that_have_stayed_are_not_doubted)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC, .noise = 0.005, .gains = 0.03}, 2);
    trial_run(&t);
    ck_assert(!logged("the optodes seem"));
    trial_free(&t);
}

/* The scan of a uniform disc with point optodes, on a mesh with edges of this length. */
static dosi_data *uniform_scan(const phantom *p, double spacing, dosi_mesh **mesh)
{
    dosi_forward *forward = NULL;
    dosi_data *data = NULL;
    OK(dosi_mesh_create_disc(p->radius, spacing, mesh));
    OK(dosi_forward_create(*mesh, p->probe, p->background, p->spectra, &forward));
    OK(dosi_forward_solve(forward));
    OK(dosi_forward_get_data(forward, &data));
    OK(dosi_data_add_relative_noise(data, 0.005, 1));
    dosi_forward_free(forward);
    return data;
}

/* The second scan is from the very mesh that it is reconstructed on, and so lacks its error. */
LOOP_TEST(a_coarse_mesh_gives_no_features_without_a_reference, SANITISED ? 1 : 2)
{
    phantom p = phantom_create(&(phantom_recipe){.body = TISSUE_DISC, .coarseness = 3}, 1);
    OK(dosi_probe_set_width(p.probe, 0));
    dosi_mesh *fine = NULL, *coarse = NULL;
    dosi_data *data = uniform_scan(&p, _i ? 3 : 0.6, &fine);
    dosi_recon *recon = NULL;
    dosi_image *image = NULL;
    OK(dosi_mesh_create_disc(p.radius, 3, &coarse));
    OK(dosi_recon_create(coarse, p.probe, p.background, p.spectra, &recon));
    OK(dosi_recon_run(recon, data, &image));
    ck_assert_int_eq(dosi_recon_found_change(recon), 0);
    dosi_image_free(image);
    dosi_recon_free(recon);
    dosi_data_free(data);
    dosi_mesh_free(coarse);
    dosi_mesh_free(fine);
    phantom_free(&p);
}

/* Gives the body a background that the reconstruction is not told of, under both scans. */
static void rescan_unevenly(phantom *p, double height)
{
    dosi_image *image = NULL;
    dosi_forward *forward = NULL;
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create_disc(p->radius, 1.5, &mesh));
    OK(dosi_image_create(mesh, &image));
    dosi_image *truth = phantom_truth(p, image);
    OK(dosi_forward_create(mesh, p->probe, p->background, p->spectra, &forward));
    for (int filled = 1; filled >= 0; filled--) {
        for (int64_t e = 0; e < 2 * mesh->element_count; e++) {
            double at[3], *value = &truth->components[e % 2].values[e / 2];
            dsi_mesh_centre(mesh, e / 2, at);
            *value = filled * *value + height / (1 + e % 2) * sin(at[0] / 11 + 1) * cos(at[1] / 8);
        }
        dosi_data **scan = filled ? &p->data : &p->reference;
        dosi_data_free(*scan);
        OK(dosi_forward_set_image(forward, truth));
        OK(dosi_forward_solve(forward));
        OK(dosi_forward_get_data(forward, scan));
    }
    OK(dosi_data_add_relative_noise(p->data, 0.003, 1));
    dosi_forward_free(forward);
    dosi_image_free(truth);
    dosi_image_free(image);
    dosi_mesh_free(mesh);
}

TEST(an_uneven_background_is_named_and_gives_no_spikes)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC, .shape = MIXED, .radius = 0.3}, 1);
    rescan_unevenly(&t.phantom, 12);
    OK(dosi_recon_set_reference(t.recon, t.phantom.reference));
    OK(dosi_recon_set_automatic(t.recon, 1));
    trial_run(&t);
    ck_assert(logged("the reference departs from the model"));
    dosi_image *truth = phantom_truth(&t.phantom, t.image);
    ck_assert_double_lt(image_distance(truth, t.image, 1), 0.5);
    dosi_image_free(truth);
    trial_free(&t);
}

TEST(attenuators_are_no_departure_from_the_model)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_DISC, .noise = 0.003}, 2);
    dsi_random random = {1};
    for (int64_t i = 0; i < t.phantom.data->count; i++) {
        const double gain = exp(0.2 * dsi_random_normal(&random));
        t.phantom.data->columns[DOSI_AMPLITUDE][i] *= gain;
        t.phantom.data->columns[DOSI_SIGMA][i] *= gain;
        t.phantom.reference->columns[DOSI_AMPLITUDE][i] *= gain;
    }
    OK(dosi_recon_set_reference(t.recon, t.phantom.reference));
    const phantom_scores scores = trial_run(&t);
    ck_assert(!logged("departs"));
    ck_assert_double_gt(fmin(scores.dice[0], scores.dice[1]), 0.8);
    trial_free(&t);
}
