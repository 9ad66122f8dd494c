/* The reduced operator, against the sensitivity's own rows. */
#include "support/support.h"

#include "solve/atoms.h"
#include "support/phantom.h"

/* The share of the square of `rows` that lies outside a space of low rank. */
static double missed(dsi_system *system, const double *rows, bool focused)
{
    dsi_pool pool = {0};
    double *visibility = DSI_NEW(&pool, double, system->unknowns), units[2], inside = 0;
    OK(dsi_system_visibility(system, NULL, visibility, units));
    const dsi_domain domain = {
        .groups = system->basis, .components = 2, .visibility = visibility, .radius = 8};
    dsi_space *space = NULL;
    OK(dsi_space_create(system, &domain, units, 60, focused ? rows : NULL, &(dsi_progress){0},
                        &space));
    for (int j = 0; j < space->reduced.rank; j++) {
        double along = 0;
        for (int64_t i = 0; i < system->rows; i++)
            along += rows[i] * space->reduced.span[i * space->reduced.rank + j];
        inside += along * along;
    }
    dsi_space_free(space);
    dsi_pool_free(&pool);
    return 1 - inside / dsi_dot(rows, rows, system->rows);
}

TEST(too_few_directions_hold_the_change_that_they_are_focused_on)
{
    phantom p = phantom_create(&(phantom_recipe){.body = TISSUE_DISC, .coarseness = 2}, 1);
    dosi_forward *forward = NULL;
    dosi_sensitivity *sensitivity = NULL;
    dosi_operator *op = NULL;
    dsi_system *system = NULL;
    OK(dosi_forward_create(p.mesh, p.probe, p.background, p.spectra, &forward));
    OK(dosi_forward_solve(forward));
    OK(dosi_sensitivity_create(forward, NULL, DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV, &sensitivity));
    OK(dosi_operator_create_sensitivity(sensitivity, &op));
    OK(dsi_system_create(op, NULL, &system));
    double *x = DSI_NEW(&system->pool, double, system->unknowns), rows[768];
    for (int64_t g = 0; g < system->groups; g++)
        x[g] = hypot(system->basis->centres[2 * g] - 30, system->basis->centres[2 * g + 1]) < 6;
    OK(dosi_operator_apply(op, x, system->unknowns, rows, COUNT(rows)));
    ck_assert_double_lt(missed(system, rows, true), missed(system, rows, false) / 5);
    dsi_system_free(system);
    dosi_operator_free(op);
    dosi_sensitivity_free(sensitivity);
    dosi_forward_free(forward);
    phantom_free(&p);
}
