#include "support/meshes.h"
#include "support/support.h"

#include "mesh/vector.h"

#include <dosi/voxels.h>

#include <math.h>

/* Elements that do not meet face to face would add to this. */
static double boundary_size(const dosi_mesh *mesh)
{
    double total = 0;
    for (int64_t f = 0; f < mesh->facet_count; f++)
        total += dsi_mesh_facet_size(mesh, f, NULL);
    return total;
}

/* Also frees the mesh. */
static void check_shape(dosi_mesh *mesh, double size, double boundary)
{
    ck_assert_double_eq_tol(total_size(mesh), size, 1e-11 * size);
    ck_assert_double_eq_tol(boundary_size(mesh), boundary, 1e-11 * boundary);
    double least = INFINITY;
    for (int64_t e = 0; e < mesh->element_count; e++)
        least = fmin(least, dsi_simplex_determinant(mesh->dimension, mesh->nodes,
                                                    mesh->elements + e * (mesh->dimension + 1)));
    ck_assert_double_gt(least, 0);
    dosi_mesh_free(mesh);
}

LOOP_TEST(discs_and_cylinders_are_regular_polygons_and_their_prisms, 5)
{
    const int rings = 1 + _i, sides = 6 * rings;
    const double area = sides * 4.5 * sin(2 * M_PI / sides), rim = sides * 6 * sin(M_PI / sides);
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create_disc(3, 3.0 / rings, &mesh));
    ck_assert_int_eq(mesh->facet_count, sides);
    check_shape(mesh, area, rim);
    OK(dosi_mesh_create_cylinder(3, 2.5, 3.0 / rings, &mesh));
    ck_assert(mesh->lower[2] == 0 && mesh->upper[2] == 2.5);
    check_shape(mesh, 2.5 * area, 2 * area + 2.5 * rim);
}

TEST(the_boundary_of_an_ellipse_lies_on_it)
{
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create_ellipse(1.2, 0.8, 0.05, &mesh));
    for (int64_t i = 0; i < 2 * mesh->facet_count; i++) {
        const double *node = mesh->nodes + 2 * mesh->facets[i];
        ck_assert_double_eq_tol(hypot(node[0] / 1.2, node[1] / 0.8), 1, 1e-15);
    }
    ck_assert_double_eq_tol(total_size(mesh), M_PI * 1.2 * 0.8, 2e-3);
    dosi_mesh_free(mesh);
}

TEST(boxes_fill_their_corners)
{
    const double lower[] = {-0.1, 0, 1}, upper[] = {0.2, 0.25, 1.7};
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create_box(2, lower, upper, 0.1, &mesh));
    ck_assert_int_eq(mesh->element_count, 2 * 3 * 3);
    check_shape(mesh, 0.075, 1.1);
    OK(dosi_mesh_create_box(3, lower, upper, 0.1, &mesh));
    ck_assert_int_eq(mesh->element_count, 6 * 3 * 3 * 7);
    ck_assert_double_eq(dsi_squared_distance3(mesh->upper, upper), 0);
    check_shape(mesh, 0.075 * 0.7, 2 * 0.075 + 1.1 * 0.7);
}

TEST(silly_shapes_are_refused)
{
    const double zero[3] = {0}, one[3] = {1, 1, 1};
    dosi_mesh *mesh = NULL;
    FAILS(dosi_mesh_create_disc(NAN, 1, &mesh), DOSI_ERROR_ARGUMENT, "radius");
    FAILS(dosi_mesh_create_disc(1, 1e-300, &mesh), DOSI_ERROR_ARGUMENT, "limit");
    FAILS(dosi_mesh_create_ellipse(1, 0, 1, &mesh), DOSI_ERROR_ARGUMENT, "along y");
    FAILS(dosi_mesh_create_cylinder(1, 1, 1e-3, &mesh), DOSI_ERROR_ARGUMENT, "limit");
    FAILS(dosi_mesh_create_box(3, one, zero, 1, &mesh), DOSI_ERROR_ARGUMENT, "side");
    FAILS(dosi_mesh_create_box(3, zero, one, 1e-9, &mesh), DOSI_ERROR_ARGUMENT, "limit");
    FAILS(dosi_mesh_create_box(2, NULL, one, 1, &mesh), DOSI_ERROR_ARGUMENT, "lower");
    FAILS(dosi_mesh_refine(NULL, &mesh), DOSI_ERROR_ARGUMENT, "mesh");
}

LOOP_TEST(children_share_out_their_parent, 2)
{
    dosi_mesh *mesh = random_mesh(2 + _i, 4), *fine = NULL;
    OK(dosi_mesh_refine(mesh, &fine));
    const int parts = 4 << _i;
    ck_assert_int_eq(fine->element_count, parts * mesh->element_count);
    ck_assert_mem_eq(fine->nodes, mesh->nodes, sizeof(double) * mesh->node_count * mesh->dimension);
    for (int64_t e = 0; e < fine->element_count; e++) {
        double centre[3];
        int32_t parent = -1;
        dsi_mesh_centre(fine, e, centre);
        OK(dosi_mesh_locate(mesh, 1, centre, &parent, NULL));
        ck_assert(parent == e / parts && fine->regions[e] == mesh->regions[parent] &&
                  fabs(parts * fine->sizes[e] - mesh->sizes[parent]) < 1e-10);
    }
    check_shape(fine, total_size(mesh), boundary_size(mesh));
    dosi_mesh_free(mesh);
}

static double longest_edge(const dosi_mesh *mesh)
{
    double squared = 0;
    for (int64_t i = 0; i < 4 * mesh->element_count; i++)
        for (int64_t j = i - i % 4; j < i; j++)
            squared = fmax(squared, dsi_squared_distance3(mesh->nodes + 3 * mesh->elements[i],
                                                          mesh->nodes + 3 * mesh->elements[j]));
    return sqrt(squared);
}

TEST(repeated_refinement_halves_the_edges)
{
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create_box(3, (double[]){0, 0, 0}, (double[]){1, 1, 1}, 1, &mesh));
    for (int level = 1; level <= 3; level++) {
        dosi_mesh *fine = NULL;
        OK(dosi_mesh_refine(mesh, &fine));
        dosi_mesh_free(mesh);
        mesh = fine;
        ck_assert_double_eq_tol(longest_edge(mesh), sqrt(3) / (1 << level), 1e-12);
    }
    dosi_mesh_free(mesh);
}

TEST(labelled_voxels_become_regions)
{
    const int32_t labels[2][2][3] = {{{1, 2, 0}, {0, 5, -1}}, {{0, 0, 0}, {0, 7, 0}}};
    const int64_t counts[] = {3, 2, 2};
    const double origin[] = {10, 20, 30}, spacing[] = {1, 2, 4};
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create_voxels(3, counts, origin, spacing, &labels[0][0][0], 12, &mesh));
    ck_assert_int_eq(mesh->node_count, 20);
    for (int64_t e = 0; e < mesh->element_count; e++) {
        double at[3];
        dsi_mesh_centre(mesh, e, at);
        ck_assert_int_eq(mesh->regions[e], labels[at[2] > 34][at[1] > 22][(int)at[0] - 10]);
    }
    check_shape(mesh, 4 * 8, 4 * 28 - 2 * (8 + 4 + 2));
    OK(dosi_mesh_create_voxels(2, counts, origin, spacing, labels[0][0], 6, &mesh));
    check_shape(mesh, 3 * 2, 3 * 6 - 2 * (2 + 1));

    FAILS(dosi_mesh_create_voxels(3, counts, origin, spacing, labels[0][0], 6, &mesh),
          DOSI_ERROR_SIZE, "labels");
    FAILS(dosi_mesh_create_voxels(2, (int64_t[]){3, 1}, origin, spacing, labels[1][0], 3, &mesh),
          DOSI_ERROR_GEOMETRY, "no voxel");
    FAILS(dosi_mesh_create_voxels(2, (int64_t[]){INT64_MAX, 2}, origin, spacing, labels[0][0], 6,
                                  &mesh),
          DOSI_ERROR_ARGUMENT, "count");
    FAILS(dosi_mesh_create_voxels(2, counts, origin, (double[]){1, NAN}, labels[0][0], 6, &mesh),
          DOSI_ERROR_ARGUMENT, "spacing");
}
