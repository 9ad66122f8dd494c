#include "support/support.h"

#include "measure/probe.h"

#include <dosi/slab.h>

#include <math.h>

TEST(ids_number_on_and_a_repeat_changes_nothing)
{
    const double points[6] = {1, 2, 3, 4, 5, 6};
    dosi_probe *probe, *copy;
    OK(dosi_probe_create(2, &probe));
    OK(dosi_probe_add_optodes(probe, DOSI_SOURCE, 2, points, (int32_t[]){40, -3},
                              (int32_t[]){0, 9}));
    FAILS(dosi_probe_add_optodes(probe, DOSI_SOURCE, 3, points, (int32_t[]){90, 91, 40}, NULL),
          DOSI_ERROR_ARGUMENT, "source 40 is given twice");
    OK(dosi_probe_add_optodes(probe, DOSI_SOURCE, 1, points + 4, NULL, NULL));
    OK(dosi_probe_copy(probe, &copy));
    dosi_probe_free(probe);
    int32_t ids[3], fixed[3];
    double positions[6];
    OK(dosi_probe_get_ids(copy, DOSI_SOURCE, ids, 3));
    OK(dosi_probe_get_fixed(copy, DOSI_SOURCE, fixed, 3));
    OK(dosi_probe_get_positions(copy, DOSI_SOURCE, positions, 6));
    ck_assert(ids[0] == 40 && ids[1] == -3 && ids[2] == 41);
    ck_assert(fixed[0] == 0 && fixed[1] == 1 && fixed[2] == 0);
    for (int i = 0; i < 6; i++)
        ck_assert_double_eq(positions[i], points[i]);
    ck_assert_int_eq(dsi_probe_find(copy, DOSI_SOURCE, 41), 2);
    ck_assert_int_eq(dsi_probe_find(copy, DOSI_SOURCE, 90), -1);
    ck_assert_int_eq(dsi_probe_find(copy, DOSI_DETECTOR, 40), -1);
    FAILS(dosi_probe_get_ids(copy, 2, ids, 3), DOSI_ERROR_ARGUMENT, "kind");
    dosi_probe_free(copy);
}
END_TEST

TEST(links_are_checked_and_chosen_by_distance)
{
    dosi_probe *probe;
    OK(dosi_probe_create_ring(1000, 1, &probe));
    ck_assert_int_eq(dsi_probe_find(probe, DOSI_DETECTOR, 777), 776);
    OK(dosi_probe_link_by_distance(probe, 0.001, 0.01));
    ck_assert_int_eq(dosi_probe_link_count(probe), 2000);
    const int32_t twice[] = {5, 5};
    FAILS(dosi_probe_set_links(probe, 2, twice, twice, NULL), DOSI_ERROR_ARGUMENT, "twice");
    FAILS(dosi_probe_set_links(probe, 2, twice, twice, (double[]){690, 0}), DOSI_ERROR_ARGUMENT,
          "twice");
    FAILS(dosi_probe_set_links(probe, 1, twice, (int32_t[]){1001}, NULL), DOSI_ERROR_ARGUMENT,
          "detector 1001");
    FAILS(dosi_probe_link_by_distance(probe, 3, INFINITY), DOSI_ERROR_ARGUMENT, "apart");
    ck_assert_int_eq(dosi_probe_link_count(probe), 2000);
    OK(dosi_probe_set_links(probe, 2, twice, (int32_t[]){7, 7}, (double[]){690, 830}));
    int32_t detectors[2];
    double wavelengths[2];
    OK(dosi_probe_get_links(probe, NULL, detectors, wavelengths, 2));
    ck_assert(detectors[1] == 7 && wavelengths[1] == 830);
    OK(dosi_probe_set_links(probe, 0, NULL, NULL, NULL));
    ck_assert_int_eq(dosi_probe_link_count(probe), 0);
    dosi_probe_free(probe);
}
END_TEST

/* A 3 x 3 grid of 30 mm as both sources and detectors, on a plane or a bowl. */
static dosi_probe *grid(double tilt, double bend)
{
    dosi_probe *probe;
    OK(dosi_probe_create(3, &probe));
    for (int row = -1; row <= 1; row++)
        for (int column = -1; column <= 1; column++) {
            const double u = 30 * column, v = 30 * row, w = bend * (u * u + v * v) + 7;
            const double point[] = {u * cos(tilt) - w * sin(tilt), v,
                                    u * sin(tilt) + w * cos(tilt)};
            for (int kind = 0; kind < 2; kind++)
                OK(dosi_probe_add_optodes(probe, kind, 1, point, NULL, NULL));
        }
    OK(dosi_probe_link_by_distance(probe, 1, 31));
    return probe;
}

TEST(only_a_probe_at_one_height_becomes_2d)
{
    dosi_probe *level = grid(0, 0), *tilted = grid(0.1, 0);
    OK(dosi_probe_set_dimension(level, 2));
    OK(dosi_probe_set_dimension(level, 3));
    ck_assert_double_eq(level->optodes[DOSI_DETECTOR][4].position[2], 0);
    FAILS(dosi_probe_set_dimension(tilted, 2), DOSI_ERROR_GEOMETRY, "not 2D");
    dosi_probe_free(level);
    dosi_probe_free(tilted);
}
END_TEST

LOOP_TEST(a_slab_lies_under_a_flat_probe_in_any_plane, 3)
{
    dosi_probe *probe = grid(_i * M_PI / 4, 0), *placed;
    dosi_mesh *mesh;
    double bounds[2][3];
    OK(dosi_mesh_create_slab(probe, _i ? 8 : 0, &mesh, &placed));
    OK(dosi_mesh_get_bounds(mesh, bounds[0], 6));
    ck_assert_int_le(dosi_mesh_node_count(mesh), 40000);
    ck_assert(bounds[0][2] == 0 && bounds[1][2] >= 25);
    ck_assert_int_eq(placed->link_count, probe->link_count);
    const dsi_optode *before = probe->optodes[DOSI_SOURCE], *after = placed->optodes[DOSI_SOURCE];
    for (int i = 0; i < 9; i++) {
        ck_assert_double_eq(after[i].position[2], 0);
        for (int axis = 0; axis < 2; axis++) {
            const double at = after[i].position[axis];
            ck_assert(at > bounds[0][axis] + 10 && at < bounds[1][axis] - 10);
            ck_assert(_i > 0 || at == before[i].position[axis]);
        }
        for (int j = 0; j < i; j++)
            ck_assert_double_eq_tol(dsi_optode_distance(&after[i], &after[j]),
                                    dsi_optode_distance(&before[i], &before[j]), 1e-9);
    }
    dosi_mesh_free(mesh);
    dosi_probe_free(placed);
    dosi_probe_free(probe);
}
END_TEST

TEST(no_slab_is_made_for_a_curved_probe_or_one_in_metres)
{
    dosi_probe *curved = grid(0.3, 0.006), *tiny, *placed;
    dosi_mesh *mesh;
    OK(dosi_probe_create_ring(8, 0.03, &tiny));
    FAILS(dosi_mesh_create_slab(curved, 0, &mesh, &placed), DOSI_ERROR_GEOMETRY, "not flat");
    ck_assert(!mesh && !placed);
    FAILS(dosi_mesh_create_slab(tiny, 0, &mesh, &placed), DOSI_ERROR_GEOMETRY, "unit of length");
    dosi_probe_free(curved);
    dosi_probe_free(tiny);
}
END_TEST

TEST(landmarks_keep_their_spelling_and_follow_copies)
{
    dosi_probe *probe, *copy;
    double position[3];
    OK(dosi_probe_create(3, &probe));
    OK(dosi_probe_set_landmark(probe, "Nz", (double[]){1, 2, 3}, 3));
    OK(dosi_probe_set_landmark(probe, "left ear", (double[]){4, 5, 6}, 3));
    OK(dosi_probe_set_landmark(probe, "Nz", (double[]){7, 8, 9}, 3));
    FAILS(dosi_probe_set_landmark(probe, "", (double[]){7, 8, 9}, 3), DOSI_ERROR_ARGUMENT, "empty");
    OK(dosi_probe_copy(probe, &copy));
    dosi_probe_free(probe);
    ck_assert_int_eq(dosi_probe_landmark_count(copy), 2);
    ck_assert_str_eq(dosi_probe_landmark_name(copy, 1), "left ear");
    ck_assert_ptr_null(dosi_probe_landmark_name(copy, 2));
    OK(dosi_probe_get_landmark(copy, 0, position, 3));
    ck_assert(position[0] == 7 && position[2] == 9);
    dosi_probe_free(copy);
}
END_TEST
