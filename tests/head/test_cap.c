/* Registering a cap, and fitting a head to one. */
#include "head/ball.h"
#include "head/cap.h"
#include "support/support.h"

#include <dosi/files.h>
#include <dosi/snirf.h>

#include <math.h>

static const double fiducials[5][3] = {
    {0, 90, 0}, {-90, 0, 0}, {90, 0, 0}, {0, -90, 0}, {0, 0, 90}};
static const char *const spellings[][5] = {{"Nz", "LPA", "RPA", "Iz", "Cz"},
                                           {"NASION", "left ear", "Right_Ear", "inion", "vertex"},
                                           {"nas", "Al", "Ar", "INI", "cz"}};

static const dsi_affine digitiser = {
    {{0.36, 0.48, -0.8, 140}, {-0.8, 0.6, 0, -60}, {0.48, 0.64, 0.6, 210}}};

static dosi_probe *cap_with(int count, int spelling)
{
    dosi_probe *probe = ball_cap(90);
    for (int i = 0; i < count; i++)
        OK(dosi_probe_set_landmark(probe, spellings[spelling][i], fiducials[i], 3));
    return probe;
}

static double farthest_apart(const dosi_probe *a, const dosi_probe *b)
{
    double farthest = 0;
    for (int64_t i = 0; i < dsi_probe_size(a); i++)
        farthest =
            fmax(farthest, dsi_optode_distance(dsi_probe_optode(a, i), dsi_probe_optode(b, i)));
    return farthest;
}

static void scale_cap(dosi_probe *probe, double x, double y, double z)
{
    dsi_cap_transform(probe, &(dsi_affine){{{x}, {0, y}, {0, 0, z}}});
}

LOOP_TEST(a_turned_and_smaller_cap_comes_back, 3)
{
    dosi_probe *target = cap_with(5, 0), *probe = cap_with(3 + _i, _i);
    scale_cap(probe, 0.8, 0.8, 0.8);
    dsi_cap_transform(probe, &digitiser);
    double residual;
    OK(dosi_probe_register(probe, target, &residual));
    ck_assert_double_lt(residual, 1e-9);
    ck_assert_double_lt(farthest_apart(probe, target), 1e-9);
    dosi_probe_free(probe);
    dosi_probe_free(target);
}

TEST(other_proportions_are_mostly_taken_up)
{
    dosi_probe *target = cap_with(5, 0), *probe = cap_with(5, 1);
    scale_cap(probe, 0.9, 1.1, 1);
    dsi_cap_transform(probe, &digitiser);
    double residual;
    OK(dosi_probe_register(probe, target, &residual));
    /* With no stretch, 8 mm would remain. */
    ck_assert_double_eq_tol(residual, 0.5, 0.3);
    ck_assert_double_lt(farthest_apart(probe, target), 0.5);
    dosi_probe_free(probe);
    dosi_probe_free(target);
}

/* Three landmarks and their mirror image fit perfectly, with the cap under the chin. */
LOOP_TEST(a_mirrored_frame_is_refused, 3)
{
    dosi_probe *target = cap_with(5, 0), *probe = cap_with(3 + _i, 0), *before, *placed;
    scale_cap(probe, 1, -1, 1);
    dsi_cap_transform(probe, &digitiser);
    OK(dosi_probe_copy(probe, &before));
    double residual;
    dosi_labels *labels;
    FAILS(dosi_probe_register(probe, target, &residual), DOSI_ERROR_GEOMETRY,
          "cap's landmarks is mirrored");
    FAILS(dosi_probe_register(target, probe, &residual), DOSI_ERROR_GEOMETRY,
          "head's landmarks is mirrored");
    FAILS(dosi_labels_create_fitted(probe, &labels, &placed), DOSI_ERROR_GEOMETRY, "mirrored");
    ck_assert_double_eq(farthest_apart(probe, before), 0);
    dosi_probe_free(before);
    dosi_probe_free(probe);
    dosi_probe_free(target);
}

TEST(landmarks_tell_which_way_the_head_faces)
{
    dosi_probe *probe = cap_with(3, 1), *bare = cap_with(2, 0);
    double right[3], front[3];
    dsi_cap_transform(probe, &digitiser);
    OK(dosi_probe_get_orientation(probe, right, front));
    for (int k = 0; k < 3; k++) {
        ck_assert_double_eq_tol(right[k], digitiser.rows[k][0], 1e-12);
        ck_assert_double_eq_tol(front[k], digitiser.rows[k][1], 1e-12);
    }
    FAILS(dosi_probe_get_orientation(bare, right, front), DOSI_ERROR_DATA, "ear");
    scale_cap(probe, -1, 1, 1);
    FAILS(dosi_probe_get_orientation(probe, right, front), DOSI_ERROR_GEOMETRY, "mirrored");
    dosi_probe_free(bare);
    dosi_probe_free(probe);
}

TEST(a_mirror_shows_without_the_nasion_too)
{
    dosi_probe *target = cap_with(5, 0), *probe = cap_with(0, 0);
    for (int i = 1; i < 5; i++)
        OK(dosi_probe_set_landmark(probe, spellings[0][i], fiducials[i], 3));
    scale_cap(probe, -1, 1, 1);
    double residual;
    FAILS(dosi_probe_register(probe, target, &residual), DOSI_ERROR_GEOMETRY, "mirrored");
    dosi_probe_free(probe);
    dosi_probe_free(target);
}

TEST(poor_landmarks_are_named)
{
    dosi_probe *target = cap_with(5, 0), *probe = cap_with(2, 1);
    double residual;
    FAILS(dosi_probe_register(probe, target, &residual), DOSI_ERROR_DATA,
          "has NASION, left ear, and");
    OK(dosi_probe_set_landmark(probe, "RPA", (const double[]){-45, 45, 1}, 3));
    FAILS(dosi_probe_register(probe, target, &residual), DOSI_ERROR_GEOMETRY, "on a line");
    OK(dosi_probe_set_landmark(probe, "RPA", fiducials[2], 3));
    OK(dosi_probe_set_landmark(probe, "Iz", fiducials[0], 3));
    FAILS(dosi_probe_register(probe, target, &residual), DOSI_ERROR_GEOMETRY, "misnamed");
    scale_cap(probe, 0.1, 0.1, 0.1);
    FAILS(dosi_probe_register(probe, target, &residual), DOSI_ERROR_GEOMETRY, "units");
    dosi_probe_free(probe);
    dosi_probe_free(target);
}

TEST(landmarks_are_read_as_people_save_them)
{
    dosi_probe *probe = cap_with(0, 0);
    OK(dosi_probe_read_landmarks(
        probe,
        scratch_file("a.csv", "# cap\r\nX (cm);Y (cm);Z (cm);Label\r\n\r\n0;9,5;0;\"Nz\"\r\n"
                              "# ears\r\n-8;0;0;left ear\r\n"),
        1000));
    ck_assert_str_eq(dosi_probe_landmark_name(probe, 1), "left ear");
    ck_assert_double_eq(dsi_cap_fiducial(probe, DSI_NASION)[1], 95);
    OK(dosi_probe_read_landmarks(probe, scratch_file("b.csv", "name,x,y,z\nRPA,8,0,0"), 10));
    ck_assert_double_eq(dsi_cap_fiducial(probe, DSI_RIGHT_EAR)[0], 80);
    FAILS(dosi_probe_read_landmarks(probe, scratch_file("c.csv", "name,x,y,z\nNz,0,0,0\nnz,1,1,1"),
                                    1),
          DOSI_ERROR_FORMAT, "line 3");
    FAILS(dosi_probe_read_landmarks(probe, scratch_file("d.csv", "x,y,z\n0,0,0"), 1),
          DOSI_ERROR_FORMAT, "name");
    dosi_probe_free(probe);
}

/* A long head, with and without landmarks. */
LOOP_TEST(a_fitted_head_passes_through_the_optodes, 2)
{
    dosi_probe *truth = cap_with(5 * _i, 0), *probe, *placed;
    scale_cap(truth, 0.85, 1.1, 1);
    OK(dosi_probe_copy(truth, &probe));
    dsi_cap_transform(probe, &digitiser);
    ck_assert_int_eq(dosi_probe_is_cap(probe), 1);
    dosi_labels *labels;
    dosi_mesh *mesh;
    OK(dosi_labels_create_fitted(probe, &labels, &placed));
    ck_assert_double_lt(farthest_apart(placed, _i ? truth : probe), 1e-9);
    ck_assert_int_eq(dosi_labels_space(labels), 2 * _i);
    OK(dosi_mesh_create_head(labels, 6, usual_tissues, placed, 5, &mesh, NULL));
    double mean, farthest;
    OK(dosi_probe_move_to_surface(placed, mesh, &mean, &farthest));
    ck_assert_double_lt(farthest, 1.5);
    int32_t tissues[6];
    OK(dosi_mesh_find_tissues(mesh, 6, tissues));
    ck_assert_mem_eq(tissues, usual_tissues, sizeof tissues);
    dosi_mesh_free(mesh);
    dosi_labels_free(labels);
    dosi_probe_free(placed);
    dosi_probe_free(probe);
    dosi_probe_free(truth);
}

TEST(neither_a_flat_probe_nor_a_finger_is_a_cap)
{
    dosi_probe *flat = ball_cap(2000), *small = ball_cap(90);
    scale_cap(small, 0.1, 0.1, 0.1);
    ck_assert_int_eq(dosi_probe_is_cap(flat), 0);
    ck_assert_int_eq(dosi_probe_is_cap(small), 0);
    dosi_probe_free(small);
    dosi_probe_free(flat);
}

/* The other fit was a plain affine one, made apart from this library, onto another mesh. */
TEST(a_real_cap_lands_where_another_fit_put_it)
{
    const char *path = outside_data("brain/tapping/raw.snirf");
    if (!path || !dosi_has_capability("snirf") || !dosi_has_capability("nifti") ||
        !dosi_has_capability("zlib"))
        return;
    dosi_recording *recording;
    dosi_probe *probe, *target;
    dosi_labels *labels;
    dosi_mesh *mesh;
    int32_t tissues[6];
    double residual, gaps, mean, farthest;
    OK(dosi_recording_read_snirf(path, &recording));
    OK(dosi_recording_get_probe(recording, &probe));
    OK(dosi_probe_read(outside_data("brain/tapping/optodes-on-mni152.csv"), 1, &target));
    OK(dosi_probe_read_landmarks(target, outside_data("brain/head/landmarks.csv"), 1));
    OK(dosi_labels_read_nifti(outside_data("brain/head/mni152-labels.nii.gz"), &labels));
    OK(dosi_labels_find_tissues(labels, 6, tissues));
    ck_assert_mem_eq(tissues, usual_tissues, sizeof tissues);
    OK(dosi_probe_register(probe, target, &residual));
    OK(dosi_mesh_create_head(labels, 6, tissues, probe, 4, &mesh, &gaps));
    OK(dosi_probe_move_to_surface(probe, mesh, &mean, &farthest));
    ck_assert_double_lt(farthest_apart(probe, target), 2);
    ck_assert_double_gt(gaps, 1e5);
    dosi_mesh_free(mesh);
    dosi_labels_free(labels);
    dosi_probe_free(target);
    dosi_probe_free(probe);
    dosi_recording_free(recording);
}
