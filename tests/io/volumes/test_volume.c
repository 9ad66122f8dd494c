/* What is written is read back by nifticlib. */
#include "image/ball.h"

#include "image/image.h"

#ifdef DSI_HAVE_NIFTI
#include <nifti/nifti2_io.h>

static const int32_t brain[] = {GREY, WHITE};

static nifti_image *written(const dosi_volume *volume, bool compressed)
{
    const char *path =
        scratch_path(compressed && dosi_has_capability("zlib") ? "packed.nii.gz" : "plain.nii");
    OK(dosi_volume_write_nifti(volume, "HbO", path));
    nifti_image *file = nifti_image_read(path, 1);
    ck_assert_ptr_nonnull(file);
    ck_assert_int_eq(file->datatype, DT_FLOAT32);
    return file;
}

LOOP_TEST(a_volume_has_the_grid_of_the_anatomy, 2)
{
    dosi_mesh *mesh = ball_mesh();
    dosi_labels *anatomy = ball_anatomy();
    dosi_image *image = ball_spot(mesh, (double[]){0, 0, 0}, 0);
    for (int64_t e = 0; e < mesh->element_count; e++)
        image->components->values[e] = (double)e + 1;
    dosi_volume *volume;
    OK(dosi_volume_create(mesh, 2, brain, anatomy, 0, &volume));
    OK(dosi_volume_add_frame(volume, image, 0));
    nifti_image *file = written(volume, _i);
    ck_assert(file->ndim == 3 && file->nx == 40 && file->ny == 54 && file->nz == 36);
    ck_assert_str_eq(file->descrip, "HbO (uM)");
    for (int i = 0; i < 12; i++) {
        ck_assert_double_eq_tol(file->sto_xyz.m[i / 4][i % 4], ball_affine[i], 1e-5);
        ck_assert_double_eq_tol(file->qto_xyz.m[i / 4][i % 4], ball_affine[i], 1e-4);
    }
    int64_t filled = 0, wrong = 0;
    for (int64_t v = 0; v < file->nvox; v++) {
        double point[3], weights[4];
        int32_t element;
        ball_voxel(v, point);
        OK(dosi_mesh_locate(mesh, 1, point, &element, weights));
        const bool on_face =
            fmin(fmin(weights[0], weights[1]), fmin(weights[2], weights[3])) < 1e-6;
        const float value = ((const float *)file->data)[v];
        if (element < 0 || !on_face)
            wrong +=
                value != (element < 0 || mesh->regions[element] == SCALP ? 0 : (float)element + 1);
        filled += value != 0;
    }
    ck_assert_int_eq(wrong, 0);
    ck_assert_double_eq_tol(6.0 * (double)filled / (4 * M_PI * 9000), 1, 0.02);
    nifti_image_free(file);
    dosi_volume_free(volume);
    dosi_image_free(image);
    dosi_labels_free(anatomy);
    dosi_mesh_free(mesh);
}
END_TEST

/* The integral and the centroid of a frame. */
static double find_moments(const nifti_image *file, int64_t frame, double centroid[3])
{
    const float *value = (const float *)file->data + frame * file->nx * file->ny * file->nz;
    double sum = 0, moments[3] = {0};
    for (int k = 0; k < file->nz; k++)
        for (int j = 0; j < file->ny; j++)
            for (int i = 0; i < file->nx; i++, value++) {
                sum += *value;
                for (int axis = 0; axis < 3; axis++) {
                    const double *row = file->sto_xyz.m[axis];
                    moments[axis] += *value * (row[0] * i + row[1] * j + row[2] * k + row[3]);
                }
            }
    for (int axis = 0; axis < 3; axis++)
        centroid[axis] = moments[axis] / sum;
    return sum * file->dx * file->dy * file->dz;
}

TEST(coarse_frames_keep_their_amounts_places_and_times)
{
    dosi_mesh *mesh = ball_mesh();
    dosi_volume *volume;
    OK(dosi_volume_create(mesh, 2, brain, NULL, 5, &volume));
    for (int f = 0; f < 3; f++) {
        dosi_image *image = ball_spot(mesh, (double[]){-8, 4 * f, 12}, f);
        OK(dosi_volume_add_frame(volume, image, 2.5 * f - 1));
        dosi_image_free(image);
    }
    capture_log();
    nifti_image *file = written(volume, true);
    ck_assert(file->ndim == 4 && file->nt == 3 && file->dt == 2.5 && file->toffset == -1);
    ck_assert(!logged("step"));
    for (int f = 0; f < 3; f++) {
        double centroid[3];
        const double expected[3] = {-3, -10 + 4 * f, 32}, ball = 4 * M_PI * 12 * 12 * 12 / 3;
        ck_assert_double_eq_tol(find_moments(file, f, centroid) / ball, f, 0.05 * f + 1e-9);
        for (int axis = 0; axis < 3 && f > 0; axis++)
            ck_assert_double_eq_tol(centroid[axis], expected[axis], 0.3);
    }
    nifti_image_free(file);

    OK(dosi_volume_add_frame(volume, NULL, 100));
    nifti_image_free(written(volume, false));
    ck_assert(logged("one step"));
    dosi_volume_free(volume);
    dosi_mesh_free(mesh);
}
END_TEST
#endif

TEST(mistakes_with_a_volume_are_named)
{
    dosi_mesh *mesh = ball_mesh();
    dosi_volume *volume;
    FAILS(dosi_volume_create(mesh, 0, NULL, NULL, 1e-3, &volume), DOSI_ERROR_ARGUMENT, "0.001 mm");
    OK(dosi_volume_create(mesh, 0, NULL, NULL, 8, &volume));
    const char *path = scratch_path("absent/a.nii");
    FAILS(dosi_volume_write_nifti(volume, "HbO", path), DOSI_ERROR_STATE, "no frame");
    dosi_image *image = ball_spot(mesh, (double[]){0, 0, 0}, 1e40);
    FAILS(dosi_volume_add_frame(volume, image, 0), DOSI_ERROR_NUMERIC, "single precision");
    OK(dosi_image_add_ball(image, "HbO", ball_centre, 3, 12, -1e40));
    OK(dosi_volume_add_frame(volume, image, 0));
    FAILS(dosi_volume_write_nifti(volume, "HbR", path), DOSI_ERROR_ARGUMENT, "HbR");
    FAILS(dosi_volume_write_nifti(volume, "HbO", path),
          dosi_has_capability("nifti") ? DOSI_ERROR_FILE : DOSI_ERROR_UNSUPPORTED, "absent/a.nii");
    dosi_image_free(image);
    dosi_volume_free(volume);
    dosi_mesh_free(mesh);
}
END_TEST
