#include "recon/trial.h"

#include "recon/modes.h"

TEST(the_modes_of_a_disc_are_its_harmonics)
{
    dsi_pool pool = {0};
    dosi_mesh *mesh = NULL;
    dsi_modes modes;
    OK(dosi_mesh_create_disc(3, 0.12, &mesh));
    OK(dsi_modes_create(&pool, mesh, 4, &modes));
    for (int order = 1; order <= 4; order++) {
        /* Whatever the pair's phase, cos^2 + sin^2 is 1. */
        const double *first = modes.values + (2 * order - 2) * mesh->node_count,
                     *second = first + mesh->node_count;
        ck_assert_double_eq_tol(modes.orders[2 * order - 1], order, 0.02 * order);
        for (int64_t node = 0; node < mesh->node_count; node += 7) {
            const double radius = hypot(mesh->nodes[2 * node], mesh->nodes[2 * node + 1]) / 3;
            ck_assert_double_eq_tol(hypot(first[node], second[node]), sqrt(2) * pow(radius, order),
                                    0.02);
        }
    }
    dsi_pool_free(&pool);
    dosi_mesh_free(mesh);
}

TEST(displacements_neither_shift_nor_turn_the_surface)
{
    dsi_pool pool = {0};
    dosi_mesh *mesh = NULL;
    dsi_modes modes;
    OK(dosi_mesh_create_box(3, (double[]){1, 2, 3}, (double[]){9, 6, 6}, 1, &mesh));
    OK(dsi_modes_create(&pool, mesh, 2, &modes));
    double amounts[8 * 3], shift[3] = {0}, turn[3] = {0}, size = 0;
    double *moved = DSI_NEW2(&pool, double, mesh->node_count, 3);
    for (int i = 0; i < COUNT(amounts); i++)
        amounts[i] = sin(i * i);
    OK(dsi_modes_displace(&modes, amounts, moved));
    for (int64_t node = 0; node < mesh->node_count; node++) {
        const double *u = moved + 3 * node, *x = mesh->nodes + 3 * node;
        for (int i = 0; i < 3; i++) {
            shift[i] += modes.shares[node] * u[i];
            turn[i] += modes.shares[node] *
                       (x[(i + 1) % 3] * u[(i + 2) % 3] - x[(i + 2) % 3] * u[(i + 1) % 3]);
            size += modes.shares[node] * fabs(u[i]);
        }
    }
    ck_assert_double_gt(size, 0.1);
    for (int i = 0; i < 3; i++)
        ck_assert(fabs(shift[i]) < 1e-12 && fabs(turn[i]) < 1e-12);
    dsi_pool_free(&pool);
    dosi_mesh_free(mesh);
}

/* The ripples are finer than the modes. */
LOOP_TEST(fitting_the_outline_brings_back_diffusion, SANITISED ? 1 : 4)
{
    const phantom_recipe recipe = {
        .noise = 0.01,
        .diffusion = true,
        .late_spectra = true,
        .outline = (phantom_outline[]){TRUE_OUTLINE, ELLIPSE, BUMPS, RIPPLES}[_i],
        .deformation = (double[]){0, 0.2, 0.05, 0.01}[_i]};
    trial t = trial_create(recipe, 1);
    OK(dosi_recon_set_boundary(t.recon, DOSI_BOUNDARY_FIT));
    const phantom_scores scores = trial_run(&t);
    ck_assert_double_lt(scores.outline, 0.015);
    for (int k = 0; k < 3; k++) {
        ck_assert_double_gt(scores.dice[k], 0.75);
        ck_assert_double_lt(scores.centroid_error[k], 0.025);
    }
    /* The optodes have moved with the surface. */
    dosi_probe *probe = NULL;
    double positions[16][3] = {{0}}, flat[32];
    OK(dosi_recon_get_probe(t.recon, &probe));
    OK(dosi_probe_get_positions(probe, DOSI_SOURCE, flat, COUNT(flat)));
    for (int i = 0; i < 16; i++) {
        dsi_surface_point nearest;
        memcpy(positions[i], &flat[2 * i], 2 * sizeof flat[0]);
        dsi_mesh_nearest_surface(t.image->mesh, positions[i], &nearest);
        ck_assert_double_lt(nearest.distance, 0.002);
    }
    dosi_probe_free(probe);
    trial_free(&t);
}

LOOP_TEST(a_squeezed_cylinder_gets_its_outline_and_image_back, SANITISED ? 0 : 1)
{
    trial t = trial_create((phantom_recipe){.body = TISSUE_CYLINDER,
                                            .noise = 0.01,
                                            .contrast = 20,
                                            .outline = ELLIPSE,
                                            .deformation = 0.1,
                                            .coarseness = 1.3},
                           2);
    OK(dosi_recon_set_boundary(t.recon, DOSI_BOUNDARY_FIT));
    const phantom_scores scores = trial_run(&t);
    ck_assert_double_lt(scores.outline, 0.015);
    ck_assert_double_lt(fmax(scores.centroid_error[0], scores.centroid_error[1]), 0.06);
    ck_assert(!logged("misfits each pair"));
    trial_free(&t);
}

TEST(the_tensor_term_finds_chromophores_in_an_ellipse)
{
    trial t = trial_create(
        (phantom_recipe){
            .noise = 0.01, .late_spectra = true, .outline = ELLIPSE, .deformation = 0.1},
        2);
    const phantom_scores ignored = trial_run(&t);
    OK(dosi_recon_set_boundary(t.recon, DOSI_BOUNDARY_TENSOR));
    const phantom_scores scores = trial_run(&t);
    const double error = (scores.centroid_error[0] + scores.centroid_error[1]) / 2;
    ck_assert_double_lt(error, 0.25);
    ck_assert_double_lt(error, 0.3 * (ignored.centroid_error[0] + ignored.centroid_error[1]));
    ck_assert_int_eq(dosi_image_component_count(t.image), 2);
    trial_free(&t);
}
