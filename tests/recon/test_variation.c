/* The solver of least total variation. */
#include "recon/trial.h"

#include "mesh/basis.h"

static trial variation_trial(phantom_recipe recipe)
{
    recipe.body = TISSUE_DISC;
    recipe.coarseness = 2;
    trial t = trial_create(recipe, 1);
    OK(dosi_recon_set_nonnegative(t.recon, 0));
    OK(dosi_recon_set_solver(t.recon, DOSI_SOLVER_TOTAL_VARIATION));
    return t;
}

/* The steps of HbO between neighbouring elements, summed. */
static double variation_of(const dosi_image *image)
{
    dosi_basis *elements = NULL;
    OK(dosi_basis_create_elements(image->mesh, &elements));
    const double *values = image->components[0].values;
    double sum = 0;
    for (int64_t e = 0; e < elements->group_count; e++)
        for (int64_t at = elements->neighbour_start[e]; at < elements->neighbour_start[e + 1]; at++)
            sum += fabs(values[e] - values[elements->neighbours[at]]);
    dosi_basis_free(elements);
    return sum;
}

TEST(inclusions_keep_their_places_and_amounts_on_a_flat_ground)
{
    trial t = variation_trial((phantom_recipe){.noise = 0.005, .gains = 0.02});
    OK(dosi_recon_set_automatic(t.recon, 1));
    const phantom_scores scores = trial_run(&t);
    ck_assert_int_eq(dosi_recon_stop_reason(t.recon), DOSI_STOP_CONVERGED);
    for (int k = 0; k < 2; k++) {
        ck_assert_double_gt(scores.dice[k], 0.7);
        ck_assert_double_lt(scores.centroid_error[k], 0.04);
        ck_assert_double_eq_tol(scores.amount[k], 1, 0.15);
    }
    const int64_t count = t.image->mesh->element_count;
    const double *values = t.image->components[0].values;
    double peak = 0;
    for (int64_t e = 0; e < count; e++)
        peak = fmax(peak, values[e]);
    int64_t flat = 0;
    for (int64_t e = 0; e < count; e++)
        flat += fabs(values[e]) < 0.05 * peak;
    ck_assert_int_gt(flat, 3 * count / 4);
    trial_free(&t);
}

TEST(a_higher_weight_trades_misfit_for_less_variation)
{
    trial t = variation_trial((phantom_recipe){.noise = 0.01, .shape = CRESCENT});
    trial_run(&t);
    const double variation = variation_of(t.image), misfit = dosi_recon_misfit(t.recon),
                 weight = 30 * dosi_recon_weight_used(t.recon, "HbO");
    OK(dosi_recon_set_weight(t.recon, NULL, weight));
    trial_run(&t);
    ck_assert_double_eq(dosi_recon_weight_used(t.recon, "HbO"), weight);
    ck_assert_double_lt(variation_of(t.image), 0.8 * variation);
    ck_assert_double_gt(dosi_recon_misfit(t.recon), misfit);
    trial_free(&t);
}

TEST(an_upper_bound_spreads_the_amount_and_frames_follow)
{
    trial t = variation_trial((phantom_recipe){.noise = 0.005});
    OK(dosi_recon_set_bounds(t.recon, "HbO", 0, 5));
    ck_assert_double_eq_tol(trial_run(&t).amount[0], 1, 0.25);
    double highest = 0;
    for (int64_t e = 0; e < t.image->mesh->element_count; e++)
        highest = fmax(highest, t.image->components[0].values[e]);
    ck_assert_double_eq_tol(highest, 5, 1e-9);
    dosi_image *frame = NULL;
    OK(dosi_recon_run_frame(t.recon, t.phantom.data, &frame));
    ck_assert_double_lt(image_distance(t.image, frame, 1), 0.1);
    dosi_image_free(frame);
    OK(dosi_recon_run_frame(t.recon, t.phantom.reference, &frame));
    ck_assert_double_eq_tol(image_distance(t.image, frame, 1), 1, 1e-12);
    dosi_image_free(frame);
    trial_free(&t);
}
