/* The reduced operator, against the sensitivity's own rows, and the sums over its atoms. */
#include "support/support.h"

#include "solve/field.h"
#include "support/phantom.h"

#include <string.h>

enum {
    ROWS = 768
};

/* A disc, and the rows of a change near its rim. */
typedef struct {
    phantom phantom;
    dosi_forward *forward;
    dosi_sensitivity *sensitivity;
    dosi_operator *op;
    dsi_system *system;
    double rows[ROWS];
} scene;

static void scene_open(scene *s)
{
    *s = (scene){phantom_create(&(phantom_recipe){.body = TISSUE_DISC, .coarseness = 2}, 1),
                 .op = NULL};
    const phantom *p = &s->phantom;
    OK(dosi_forward_create(p->mesh, p->probe, p->background, p->spectra, &s->forward));
    OK(dosi_forward_solve(s->forward));
    OK(dosi_sensitivity_create(s->forward, NULL, DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV,
                               &s->sensitivity));
    OK(dosi_operator_create_sensitivity(s->sensitivity, &s->op));
    OK(dsi_system_create(s->op, NULL, &s->system));
    const double *centres = s->system->basis->centres;
    double *x = DSI_NEW(&s->system->pool, double, s->system->unknowns);
    for (int64_t g = 0; g < s->system->groups; g++)
        x[g] = hypot(centres[2 * g] - 30, centres[2 * g + 1]) < 6;
    OK(dosi_operator_apply(s->op, x, s->system->unknowns, s->rows, ROWS));
}

static void scene_close(scene *s)
{
    dsi_system_free(s->system);
    dosi_operator_free(s->op);
    dosi_sensitivity_free(s->sensitivity);
    dosi_forward_free(s->forward);
    phantom_free(&s->phantom);
}

static dsi_space *space_of(const scene *s, bool focused)
{
    dsi_system *system = s->system;
    double *visibility = DSI_NEW(&system->pool, double, system->unknowns), units[2];
    OK(dsi_system_visibility(system, NULL, visibility, units));
    const dsi_domain domain = {
        .groups = system->basis, .components = 2, .visibility = visibility, .radius = 8};
    dsi_space *space = NULL;
    OK(dsi_space_create(system, &domain, units, 60, focused ? s->rows : NULL, &(dsi_progress){0},
                        &space));
    return space;
}

/* The share of the square of the rows that lies outside a space of low rank. */
static double missed(const scene *s, bool focused)
{
    dsi_space *space = space_of(s, focused);
    double inside = 0;
    for (int j = 0; j < space->reduced.rank; j++) {
        double along = 0;
        for (int64_t i = 0; i < ROWS; i++)
            along += s->rows[i] * space->reduced.span[i * space->reduced.rank + j];
        inside += along * along;
    }
    dsi_space_free(space);
    return 1 - inside / dsi_dot(s->rows, s->rows, ROWS);
}

TEST(too_few_directions_hold_the_change_that_they_are_focused_on)
{
    scene s;
    scene_open(&s);
    ck_assert_double_lt(missed(&s, true), missed(&s, false) / 5);
    scene_close(&s);
}

/* The evidence of a smooth field, then its freedom and its four variances after one revision. */
static void learn_once(const dsi_space *space, const dsi_atoms *atoms, const dsi_observation *seen,
                       double results[6])
{
    dsi_field field = {0};
    OK(dsi_field_init(&field, space, (double[]){INFINITY, INFINITY}));
    OK(dsi_field_add(&field, (dsi_image_term){.atoms = atoms, .kind = DSI_POOLED, .main = true},
                     (double[]){3e-9, -1e-9, -1e-9, 2e-9}));
    OK(dsi_field_condition(&field, seen));
    results[0] = field.evidence;
    OK(dsi_field_revise(&field, 0.5, false));
    results[1] = field.terms[0].freedom;
    memcpy(results + 2, field.terms[0].variances, 4 * sizeof *results);
    dsi_pool_free(&field.pool);
}

TEST(the_moments_of_atoms_stand_for_all_of_them)
{
    scene s;
    scene_open(&s);
    dsi_space *space = space_of(&s, false);
    dsi_atoms one_by_one = space->sets[0];
    ck_assert_ptr_nonnull(one_by_one.moments);
    one_by_one.moments = NULL;
    double wild[ROWS] = {0}, quick[6], plain[6];
    dsi_observation seen = {0};
    OK(dsi_observe(&(dsi_error_model){.rows = ROWS, .threads = 1},
                   &(dsi_errors){.wild = wild, .floor = 1e-8}, space->reduced.rank,
                   space->reduced.span, s.rows, &seen));
    learn_once(space, &space->sets[0], &seen, quick);
    learn_once(space, &one_by_one, &seen, plain);
    ck_assert_double_gt(plain[1], 5);
    for (int i = 0; i < 6; i++)
        ck_assert_double_eq_tol(quick[i] / plain[i], 1, 1e-8);
    dsi_observation_free(&seen);
    dsi_space_free(space);
    scene_close(&s);
}
