#include "image/ball.h"

#include "head/cortex.h"
#include "mesh/vector.h"

#include <stdio.h>
#include <stdlib.h>

/* From the elements, or from the voxels. */
static dosi_cortex *grey_cortex(const dosi_mesh *mesh, bool fine)
{
    dosi_labels *anatomy = fine ? ball_anatomy() : NULL;
    dosi_cortex *cortex;
    OK(dosi_cortex_create(mesh, 1, (int32_t[]){GREY}, anatomy, &cortex));
    dosi_labels_free(anatomy);
    return cortex;
}

/* The faces of the elements have half as much area again, and the white matter would add a wall. */
LOOP_TEST(a_ball_gets_one_smooth_closed_surface_that_faces_outwards, 2)
{
    dosi_mesh *mesh = ball_mesh();
    dosi_cortex *cortex = grey_cortex(mesh, _i);
    const dsi_isosurface *surface = &cortex->surface;
    double area = 0, volume = 0, worst = 0;
    for (int64_t t = 0; t < surface->triangle_count; t++) {
        const double *first = surface->vertices[surface->triangles[t][0]];
        double edges[2][3], normal[3];
        for (int i = 0; i < 2; i++)
            dsi_subtract3(surface->vertices[surface->triangles[t][i + 1]], first, edges[i]);
        dsi_cross3(edges[0], edges[1], normal);
        area += sqrt(dsi_dot3(normal, normal)) / 2;
        volume += dsi_dot3(normal, first) / 6;
        worst = fmax(worst, fabs(from_ball_centre(first) - 30));
    }
    ck_assert_double_lt(worst, _i ? 1 : 2); /* half a voxel, or half an element */
    ck_assert_double_eq_tol(area / (4 * M_PI * 900), 1, 0.05);
    ck_assert_double_eq_tol(volume / (4 * M_PI * 9000), 1, 0.03);
    ck_assert_int_eq(2 * surface->vertex_count - surface->triangle_count, 4); /* Euler's */
    dosi_cortex_free(cortex);
    dosi_mesh_free(mesh);
}
END_TEST

LOOP_TEST(vertices_take_the_values_of_the_brain_alone, 2)
{
    dosi_mesh *mesh = ball_mesh();
    dosi_cortex *cortex = grey_cortex(mesh, _i);
    dosi_image *image = ball_spot(mesh, (double[]){-30, 0, 0}, 7);
    const int64_t count = dosi_cortex_vertex_count(cortex);
    double *values = calloc((size_t)count, sizeof *values), worst[2] = {0}, checked[2] = {0};
    OK(dosi_cortex_sample(cortex, image, "HbO", values, count));
    for (int64_t v = 0; v < count; v++) {
        const double distance =
            sqrt(dsi_squared_distance3(cortex->surface.vertices[v], (double[]){-25, -10, 20}));
        const int inside = distance < 5;
        if (inside || distance > 20) {
            worst[inside] = fmax(worst[inside], fabs(values[v] - 7 * inside));
            checked[inside]++;
        }
    }
    ck_assert(checked[0] > 100 && checked[1] > 10);
    ck_assert_double_lt(fmax(worst[0], worst[1]), 0.1);
    free(values);
    dosi_image_free(image);
    dosi_cortex_free(cortex);
    dosi_mesh_free(mesh);
}
END_TEST

TEST(mistakes_with_a_cortex_are_named)
{
    dosi_mesh *mesh = ball_mesh(), *sheet;
    dosi_cortex *cortex;
    dosi_image *other;
    FAILS(dosi_cortex_create(mesh, 1, (int32_t[]){9}, NULL, &cortex), DOSI_ERROR_ARGUMENT,
          "region 9");
    OK(dosi_mesh_create_box(3, (double[]){0, 0, 0}, (double[]){40, 40, 0.1}, 10, &sheet));
    FAILS(dosi_cortex_create(sheet, 0, NULL, NULL, &cortex), DOSI_ERROR_GEOMETRY, "too thin");
    cortex = grey_cortex(mesh, false);
    OK(dosi_image_create(sheet, &other));
    OK(dosi_image_add_ball(other, "a", ball_centre, 3, 1, 1));
    const char *path = scratch_path("wrong.func.gii");
    FAILS(dosi_cortex_write_gifti(cortex, other, path), DOSI_ERROR_SIZE, "96 elements");
    FAILS(dosi_cortex_write_gifti(cortex, NULL, path), DOSI_ERROR_ARGUMENT, "for values");
    ck_assert_ptr_null(fopen(path, "rb"));
    dosi_image_free(other);
    dosi_cortex_free(cortex);
    dosi_mesh_free(sheet);
    dosi_mesh_free(mesh);
}
END_TEST
