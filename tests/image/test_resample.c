#include "support/meshes.h"
#include "support/support.h"

#include <dosi/voxels.h>

#include <math.h>

TEST(the_voxels_of_a_voxel_mesh_come_back)
{
    const int32_t labels[12] = {1, 2, 0, 0, 5, 0, 0, 0, 0, 3, 7, 4};
    const int64_t counts[] = {3, 2, 2};
    const double origin[] = {0.1, -0.7, 3}, spacing[] = {0.1, 0.3, 0.7};
    dosi_mesh *mesh = NULL;
    dosi_image *image = NULL;
    OK(dosi_mesh_create_voxels(3, counts, origin, spacing, labels, 12, &mesh));
    OK(dosi_image_create(mesh, &image));
    double by_element[36], values[12];
    for (int e = 0; e < 36; e++)
        by_element[e] = mesh->regions[e];
    OK(dosi_image_set_values(image, "label", by_element, 36));
    OK(dosi_image_resample(image, "label", counts, origin, spacing, NAN, values, 12));
    for (int v = 0; v < 12; v++)
        ck_assert(labels[v] ? values[v] == labels[v] : isnan(values[v]));
    FAILS(dosi_image_resample(image, "HbO", counts, origin, spacing, 0, values, 12),
          DOSI_ERROR_ARGUMENT, "HbO");
    FAILS(dosi_image_resample(image, "label", counts, origin, spacing, 0, values, 11),
          DOSI_ERROR_SIZE, "values");
    FAILS(dosi_image_resample(image, "label", NULL, origin, spacing, 0, values, 12),
          DOSI_ERROR_ARGUMENT, "counts");
    dosi_image_free(image);
    dosi_mesh_free(mesh);
}

/* The centres of the largest voxels all miss the inclusion. */
LOOP_TEST(coarse_and_fine_voxels_keep_the_amount, 3)
{
    enum {
        MOST = 160
    };
    static double values[MOST * MOST];
    const int64_t count = (const int64_t[]){4, 25, MOST}[_i];
    const double side = 40.0 / (double)count;
    dosi_mesh *mesh = NULL;
    dosi_image *image = NULL;
    OK(dosi_mesh_create_disc(20, 1, &mesh));
    OK(dosi_image_create(mesh, &image));
    OK(dosi_image_add_ball(image, "HbO", (double[]){1, -1}, 2, 4, 2));
    OK(dosi_image_get_values(image, "HbO", values, mesh->element_count));
    double truth = 0, amount = 0;
    for (int64_t e = 0; e < mesh->element_count; e++)
        truth += values[e] * mesh->sizes[e];
    OK(dosi_image_resample(image, "HbO", (int64_t[]){count, count}, (double[]){-20, -20},
                           (double[]){side, side}, 0, values, count * count));
    for (int64_t v = 0; v < count * count; v++)
        amount += values[v] * side * side;
    ck_assert_double_eq_tol(amount / truth, 1, 0.02);
    dosi_image_free(image);
    dosi_mesh_free(mesh);
}
