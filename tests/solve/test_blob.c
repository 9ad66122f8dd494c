/* Blobs, against the moments of an ellipsoid. */
#include "support/support.h"

#include "solve/blob.h"

/* The second moments [3][3] of a blob at the origin. */
static void measure(const dosi_basis *basis, const dsi_blob *blob, double *moments)
{
    dsi_pool pool = {0};
    int32_t *covered = DSI_NEW(&pool, int32_t, basis->group_count);
    double *profile = DSI_NEW(&pool, double, basis->group_count);
    const int64_t count = dsi_blob_cover(basis, NULL, blob->shape, 0.1, covered);
    dsi_blob_profile(basis, blob->shape, 0.1, count, covered, profile);
    for (int64_t i = 0; i < count; i++) {
        const double *x = basis->centres + 3 * covered[i];
        for (int j = 0; j < 9; j++)
            moments[j] += profile[i] * basis->sizes[covered[i]] * x[j / 3] * x[j % 3];
    }
    dsi_pool_free(&pool);
}

/* An even ellipsoid's second moment along an axis is a fifth of the square half-axis. */
TEST(widening_adds_the_same_to_every_axis)
{
    dosi_mesh *mesh = NULL;
    dosi_basis *basis = NULL;
    OK(dosi_mesh_create_box(3, (double[]){-3, -3, -3}, (double[]){3, 3, 3}, 0.2, &mesh));
    OK(dosi_basis_create_elements(mesh, &basis));
    dsi_blob blob = {.shape = {0, 0, 0, 0.2, 0.3, -0.2, 0.25, 0.1, -0.15}};
    double before[9] = {0}, after[9] = {0};
    measure(basis, &blob, before);
    dsi_blob_widen(3, 1.5, &blob);
    measure(basis, &blob, after);
    for (int j = 0; j < 9; j++)
        ck_assert_double_eq_tol(after[j] - before[j], j % 4 ? 0 : 1.5 / 5, 0.01);
    dosi_basis_free(basis);
    dosi_mesh_free(mesh);
}
