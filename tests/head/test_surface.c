/* A cortex as a caller reads it. */
#include "support/support.h"

#include <dosi/dosi.h>

#include <math.h>
#include <stdlib.h>

/* By the divergence theorem, which gives it only for a closed surface that faces outwards. */
static double volume_within(const double *vertices, const int32_t *triangles, int64_t count)
{
    double volume = 0;
    for (int64_t t = 0; t < count; t++) {
        const double *a = vertices + 3L * triangles[3 * t],
                     *b = vertices + 3L * triangles[3 * t + 1],
                     *c = vertices + 3L * triangles[3 * t + 2];
        for (int i = 0; i < 3; i++)
            volume +=
                a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]) / 6;
    }
    return volume;
}

TEST(a_copy_outlives_its_cortex_and_encloses_the_brain)
{
    dosi_mesh *mesh = NULL;
    dosi_cortex *cortex = NULL, *copy = NULL;
    OK(dosi_mesh_create_box(3, (double[]){100, 100, 100}, (double[]){140, 130, 120}, 5, &mesh));
    OK(dosi_cortex_create(mesh, 0, NULL, NULL, &cortex));
    OK(dosi_cortex_copy(cortex, &copy));
    dosi_cortex_free(cortex);
    dosi_mesh_free(mesh);
    const int64_t vertex_count = dosi_cortex_vertex_count(copy),
                  triangle_count = dosi_cortex_triangle_count(copy);
    double *vertices = calloc(3 * (size_t)vertex_count, sizeof *vertices);
    int32_t *triangles = calloc(3 * (size_t)triangle_count, sizeof *triangles);
    OK(dosi_cortex_get_vertices(copy, vertices, 3 * vertex_count));
    OK(dosi_cortex_get_triangles(copy, triangles, 3 * triangle_count));
    ck_assert_int_eq(vertex_count - triangle_count / 2, 2); /* Euler's formula for a sphere */
    ck_assert_double_eq_tol(volume_within(vertices, triangles, triangle_count) / (40 * 30 * 20), 1,
                            0.1);
    free(triangles);
    free(vertices);
    dosi_cortex_free(copy);
}
