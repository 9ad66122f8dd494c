/* The settings of a reconstruction and of a bulk fit have their documented defaults. */
#include "recon/trial.h"

/* The getter gives the default, and then `kept` for the value `given`. */
#define SETTING(handle, name, usual, given, kept)                                                  \
    do {                                                                                           \
        ck_assert_double_eq(dosi_##handle##_##name(handle), usual);                                \
        OK(dosi_##handle##_set_##name(handle, given));                                             \
        ck_assert_double_eq(dosi_##handle##_##name(handle), kept);                                 \
    } while (0)

TEST(a_reconstruction_keeps_what_is_set)
{
    phantom p = phantom_create(&(phantom_recipe){.body = TISSUE_DISC, .coarseness = 4}, 1);
    dosi_recon *recon = NULL;
    OK(dosi_recon_create(p.mesh, p.probe, p.background, p.spectra, &recon));
    SETTING(recon, solver, DOSI_SOLVER_GIST, DOSI_SOLVER_TIKHONOV, DOSI_SOLVER_TIKHONOV);
    SETTING(recon, approximation, DOSI_RYTOV, DOSI_BORN, DOSI_BORN);
    SETTING(recon, coupling, DOSI_AUTO, DOSI_OFF, DOSI_OFF);
    SETTING(recon, fit_background, DOSI_AUTO, DOSI_ON, DOSI_ON);
    SETTING(recon, nonnegative, 0, 7, 1);
    SETTING(recon, diffusion, 0, -1, 1);
    SETTING(recon, automatic, 0, 2, 1);
    SETTING(recon, absolute, 0, 2, 1);
    SETTING(recon, robust, 1, 0, 0);
    SETTING(recon, feature_radius, 0, 2.5, 2.5);
    SETTING(recon, max_iterations, 0, 30, 30);
    ck_assert_double_eq(dosi_recon_weight(recon, "HbO"), 0);
    OK(dosi_recon_set_weight(recon, NULL, 2));
    OK(dosi_recon_set_weight(recon, "HbR", 5));
    ck_assert(dosi_recon_weight(recon, "HbO") == 2 && dosi_recon_weight(recon, "HbR") == 5);
    ck_assert_double_eq(dosi_recon_weight(recon, DOSI_DIFFUSION), 2);
    ck_assert_double_nan(dosi_recon_weight(recon, "water"));
    dosi_recon_free(recon);
    phantom_free(&p);
}

TEST(a_bulk_fit_keeps_what_is_set)
{
    phantom p = phantom_create(&(phantom_recipe){.body = TISSUE_DISC, .coarseness = 4}, 1);
    dosi_bulk *bulk = NULL;
    OK(dosi_bulk_create(p.mesh, p.probe, p.background, &bulk));
    SETTING(bulk, by_region, 0, 3, 1);
    SETTING(bulk, threads, 0, 3, 3);
    dosi_bulk_free(bulk);
    phantom_free(&p);
}
