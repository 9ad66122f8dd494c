#include "support/meshes.h"
#include "support/support.h"

#include "mesh/vector.h"

#include <math.h>

static const double square[] = {0, 0, 2, 0, 2, 1, 0, 1, 9, 9};
static const int32_t halves[] = {0, 1, 2, 0, 3, 2};

TEST(a_mesh_reports_what_it_was_given_and_what_follows)
{
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create(2, 5, square, 2, halves, (int32_t[]){4, -1}, &mesh));
    ck_assert_int_eq(dosi_mesh_dimension(mesh), 2);
    ck_assert_int_eq(dosi_mesh_node_count(mesh), 5);
    ck_assert_int_eq(dosi_mesh_element_count(mesh), 2);
    ck_assert_int_eq(dosi_mesh_facet_count(mesh), 4);
    double values[10];
    int32_t integers[8];
    OK(dosi_mesh_get_nodes(mesh, values, 10));
    ck_assert_mem_eq(values, square, sizeof square);
    OK(dosi_mesh_get_elements(mesh, integers, 6));
    ck_assert_mem_eq(integers, halves, sizeof halves);
    OK(dosi_mesh_get_regions(mesh, integers, 2));
    ck_assert(integers[0] == 4 && integers[1] == -1);
    OK(dosi_mesh_get_facets(mesh, integers, 8));
    for (int f = 0; f < 4; f++)
        ck_assert_int_eq(integers[2 * f + 1], (integers[2 * f] + 1) % 4);
    OK(dosi_mesh_get_sizes(mesh, values, 2));
    ck_assert(values[0] == 1 && values[1] == 1);
    OK(dosi_mesh_get_centres(mesh, values, 4));
    ck_assert_double_eq_tol(values[0], 4.0 / 3, 1e-15);
    ck_assert_double_eq_tol(values[3], 2.0 / 3, 1e-15);
    OK(dosi_mesh_get_bounds(mesh, values, 4));
    ck_assert(values[0] == 0 && values[1] == 0 && values[2] == 2 && values[3] == 1);
    FAILS(dosi_mesh_get_centres(mesh, values, 6), DOSI_ERROR_SIZE, "centres");
    FAILS(dosi_mesh_get_bounds(mesh, NULL, 4), DOSI_ERROR_ARGUMENT, "NULL");
    dosi_mesh_free(mesh);
}

TEST(bad_arrays_are_refused_with_the_cause)
{
    dosi_mesh *mesh = NULL;
    FAILS(dosi_mesh_create(4, 5, square, 2, halves, NULL, &mesh), DOSI_ERROR_ARGUMENT, "dimension");
    FAILS(dosi_mesh_create(2, 5, NULL, 2, halves, NULL, &mesh), DOSI_ERROR_ARGUMENT, "nodes");
    FAILS(dosi_mesh_create(2, 5, square, INT64_MAX, halves, NULL, &mesh), DOSI_ERROR_ARGUMENT,
          "number of elements");
    FAILS(dosi_mesh_create(2, 3, square, 2, halves, NULL, &mesh), DOSI_ERROR_ARGUMENT,
          "element 1 has node index 3");
    FAILS(dosi_mesh_create(2, 5, square, 1, (int32_t[]){0, -1, 2}, NULL, &mesh),
          DOSI_ERROR_ARGUMENT, "index -1");
    FAILS(dosi_mesh_create(2, 3, (double[]){0, 0, 1, NAN, 0, 1}, 1, halves, NULL, &mesh),
          DOSI_ERROR_ARGUMENT, "node 1 has a coordinate that is NaN");
    FAILS(dosi_mesh_create(2, 3, (double[]){0.1, 0.1, 0.2, 0.3, 0.3, 0.5}, 1, halves, NULL, &mesh),
          DOSI_ERROR_GEOMETRY, "element 0 is flat");
    FAILS(dosi_mesh_create(2, 5, square, 1, (int32_t[]){0, 1, 1}, NULL, &mesh), DOSI_ERROR_GEOMETRY,
          "flat");
    FAILS(dosi_mesh_create(2, 5, square, 2, (int32_t[]){0, 1, 2, 2, 1, 0}, NULL, &mesh),
          DOSI_ERROR_GEOMETRY, "element 1 is a duplicate of element 0");
    FAILS(dosi_mesh_create(2, 5, square, 3, (int32_t[]){0, 1, 2, 0, 2, 3, 0, 2, 4}, NULL, &mesh),
          DOSI_ERROR_GEOMETRY, "elements 0, 1 and 2 share one edge");
    FAILS(dosi_mesh_create(2, 5, square, 4, (int32_t[]){0, 1, 2, 0, 2, 3, 0, 1, 3, 1, 2, 3}, NULL,
                           &mesh),
          DOSI_ERROR_GEOMETRY, "no boundary");
    ck_assert_ptr_null(mesh);
    ck_assert_int_eq(dosi_mesh_node_count(NULL), -1);
}

LOOP_TEST(slivers_pass_at_any_scale, 3)
{
    const double s = pow(1e6, _i - 1);
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create(3, 4, (double[]){0, 0, 0, s, 0, 0, 0, s, 0, s, s, 1e-9 * s}, 1,
                        (int32_t[]){0, 1, 2, 3}, NULL, &mesh));
    ck_assert_double_eq_tol(mesh->sizes[0] / (s * s * s), 1e-9 / 6, 1e-20);
    dosi_mesh_free(mesh);
}

/* The divergence theorem holds only if the facets are the whole boundary and face outwards. */
LOOP_TEST(facets_enclose_the_mesh, 2)
{
    dosi_mesh *mesh = random_mesh(2 + _i, 1);
    double flux = 0;
    for (int64_t f = 0; f < mesh->facet_count; f++) {
        double normal[3], point[3];
        const double size = dsi_mesh_facet_size(mesh, f, normal);
        dsi_mesh_node(mesh, mesh->facets[f * mesh->dimension], point);
        flux += size * dsi_dot3(normal, point);
    }
    ck_assert_double_eq_tol(flux / mesh->dimension, total_size(mesh), 1e-8);
    dosi_mesh_free(mesh);
}

LOOP_TEST(neighbours_share_the_side_opposite_their_corner, 2)
{
    dosi_mesh *mesh = random_mesh(2 + _i, 2);
    const int corners = mesh->dimension + 1;
    int64_t open = 0;
    for (int64_t side = 0; side < mesh->element_count * corners; side++) {
        const int64_t other = mesh->neighbours[side], first = side - side % corners;
        open += other < 0;
        for (int c = 0; other >= 0 && c < corners; c++) {
            bool shared = false;
            for (int k = 0; k < corners; k++)
                shared = shared || mesh->elements[other * corners + k] == mesh->elements[first + c];
            ck_assert(shared == (first + c != side));
        }
    }
    ck_assert_int_eq(open, mesh->facet_count);
    dosi_mesh_free(mesh);
}

LOOP_TEST(gradients_reproduce_a_linear_function, 2)
{
    dosi_mesh *mesh = random_mesh(2 + _i, 3);
    const double slope[3] = {2, -3, _i ? 0.5 : 0};
    for (int64_t e = 0; e < mesh->element_count; e++) {
        double gradients[4][3], sum[3] = {0}, point[3];
        dsi_mesh_gradients(mesh, e, gradients);
        for (int c = 0; c <= mesh->dimension; c++) {
            dsi_mesh_node(mesh, mesh->elements[e * (mesh->dimension + 1) + c], point);
            for (int k = 0; k < 3; k++)
                sum[k] += (7 + dsi_dot3(slope, point)) * gradients[c][k];
        }
        ck_assert_double_lt(dsi_squared_distance3(sum, slope), 1e-24);
    }
    dosi_mesh_free(mesh);
}

TEST(a_moved_mesh_has_its_own_geometry_and_outlives_its_origin)
{
    dosi_mesh *mesh = NULL, *wide = NULL, *tall = NULL, *bad = NULL;
    OK(dosi_mesh_create(2, 4, square, 2, halves, (int32_t[]){4, 5}, &mesh));
    OK(dosi_mesh_create_moved(mesh, (double[]){0, 0, 6, 0, 6, 1, 0, 1}, 8, &wide));
    dosi_mesh_free(mesh);
    OK(dosi_mesh_create_moved(wide, (double[]){0, 0, 2, 0, 2, 5, 0, 5}, 8, &tall));
    FAILS(dosi_mesh_create_moved(wide, (double[]){0, 0, 2, 0, 2, 1, 3, 0}, 8, &bad),
          DOSI_ERROR_GEOMETRY, "element 1 turns inside out");
    FAILS(dosi_mesh_create_moved(wide, square, 10, &bad), DOSI_ERROR_SIZE, "nodes");
    ck_assert(total_size(wide) == 6 && wide->upper[0] == 6);
    dosi_mesh_free(wide);
    ck_assert(total_size(tall) == 10 && tall->regions[1] == 5);
    int32_t element = -1;
    OK(dosi_mesh_locate(tall, 1, (double[]){0.1, 4}, &element, NULL));
    ck_assert_int_eq(element, 1);
    dosi_mesh_free(tall);
}
