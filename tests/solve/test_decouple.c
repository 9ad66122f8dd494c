#include "support/support.h"

#include "core/dense.h"

#include <dosi/dosi.h>

#include <math.h>
#include <stdlib.h>

enum {
    PAIRS = 8 * 8
};

/* The paper's two chromophores and diffusion, with D = 0.2 wavelength^power. */
static dosi_sensitivity *make_sensitivity(double power, int count)
{
    const double wavelengths[] = {1, 1.5, 2};
    dosi_mesh *mesh = NULL;
    dosi_probe *probe = NULL;
    dosi_background *background = NULL;
    dosi_spectra *spectra = NULL;
    dosi_forward *forward = NULL;
    dosi_sensitivity *sensitivity = NULL;
    OK(dosi_mesh_create_disc(1, 0.15, &mesh));
    OK(dosi_probe_create_ring(8, 1, &probe));
    OK(dosi_probe_set_width(probe, 0.1));
    OK(dosi_background_create(&background));
    for (int q = 0; q < count; q++)
        OK(dosi_background_set_uniform(background, wavelengths[q], DOSI_SCATTER_DIFFUSION, 0,
                                       0.2 * pow(wavelengths[q], power)));
    OK(dosi_spectra_create(&spectra));
    OK(dosi_spectra_add_table(spectra, "a", 3, wavelengths, (double[]){0.2, 0.3, 0.4}));
    OK(dosi_spectra_add_table(spectra, "b", 3, wavelengths, (double[]){0, 0.05, 0.2}));
    OK(dosi_forward_create(mesh, probe, background, spectra, &forward));
    OK(dosi_forward_solve(forward));
    OK(dosi_sensitivity_create(forward, NULL, DOSI_BLOCK_CHROMOPHORES | DOSI_BLOCK_DIFFUSION,
                               DOSI_BORN, &sensitivity));
    dosi_forward_free(forward);
    dosi_spectra_free(spectra);
    dosi_background_free(background);
    dosi_probe_free(probe);
    dosi_mesh_free(mesh);
    return sensitivity;
}

/* The decoupled rows of a whole image are those of its one component, and a solver on the decoupled
 * operator explains them. */
LOOP_TEST(each_component_comes_apart_from_the_others, 3)
{
    dosi_sensitivity *sensitivity = make_sensitivity(0, 3);
    const int64_t groups = dosi_sensitivity_group_count(sensitivity);
    double *x = calloc(3 * (size_t)groups, sizeof *x), rows[3 * PAIRS], alone[PAIRS], mixed[PAIRS];
    dosi_operator *op = NULL;
    OK(dosi_operator_create_decoupled(sensitivity, _i, &op));
    for (int pass = 0; pass < 2; pass++) {
        for (int64_t i = 0; i < 3 * groups; i++)
            x[i] = pass == 1 || i / groups == _i ? 1 + sin((double)i) : 0;
        OK(dosi_sensitivity_apply(sensitivity, x, 3 * groups, rows, COUNT(rows)));
        OK(dosi_operator_decouple_rows(op, rows, COUNT(rows), pass ? mixed : alone, PAIRS));
    }
    const double size = dsi_norm(alone, PAIRS);
    dsi_axpy(-1, mixed, alone, PAIRS);
    ck_assert_double_lt(dsi_norm(alone, PAIRS), 1e-10 * size);

    OK(dosi_operator_apply(op, x + _i * groups, groups, alone, PAIRS));
    OK(dosi_operator_adjoint(op, alone, PAIRS, x + (_i + 1) % 3 * groups, groups));
    ck_assert_double_eq_tol(dsi_dot(x + _i * groups, x + (_i + 1) % 3 * groups, groups),
                            size * size, 1e-9 * size * size);
    dsi_axpy(-1, mixed, alone, PAIRS);
    ck_assert_double_lt(dsi_norm(alone, PAIRS), 1e-9 * size);

    dosi_tikhonov *tikhonov = NULL;
    OK(dosi_tikhonov_create(op, NULL, &tikhonov));
    OK(dosi_tikhonov_solve(tikhonov, mixed, PAIRS, x, groups));
    ck_assert_double_lt(dosi_tikhonov_residual(tikhonov), 0.01 * size);
    dosi_tikhonov_free(tikhonov);
    dosi_operator_free(op);
    dosi_sensitivity_free(sensitivity);
    free(x);
}

TEST(decoupling_is_refused_with_the_reason)
{
    dosi_operator *op = NULL;
    dosi_sensitivity *dependent = make_sensitivity(1.5, 3), *few = make_sensitivity(0, 2);
    FAILS(dosi_operator_create_decoupled(dependent, 0, &op), DOSI_ERROR_UNSUPPORTED,
          "depend on the wavelength");
    FAILS(dosi_operator_create_decoupled(few, 0, &op), DOSI_ERROR_UNSUPPORTED, "rank 2");
    ck_assert_ptr_null(op);
    dosi_sensitivity_free(dependent);
    dosi_sensitivity_free(few);
}
