#include "support/meshes.h"
#include "support/support.h"

#include "mesh/basis.h"

#include <math.h>
#include <stdlib.h>

static dosi_mesh *rectangle(double width, double height, double spacing)
{
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create_box(2, (double[]){1, 1}, (double[]){1 + width, 1 + height}, spacing,
                            &mesh));
    return mesh;
}

TEST(grid_cells_start_at_the_lower_corner_and_know_their_neighbours)
{
    dosi_mesh *mesh = rectangle(5, 4, 1);
    dosi_basis *basis = NULL;
    OK(dosi_basis_create_grid(mesh, 2, &basis));
    dosi_mesh_free(mesh);
    ck_assert_int_eq(dosi_basis_group_count(basis), 6);
    double sizes[6], centres[6][2];
    OK(dosi_basis_get_sizes(basis, sizes, 6));
    OK(dosi_basis_get_centres(basis, &centres[0][0], 12));
    int64_t starts[7];
    int32_t neighbours[14];
    ck_assert_int_eq(dosi_basis_neighbour_count(basis), 14);
    OK(dosi_basis_get_neighbours(basis, starts, 7, neighbours, 14));
    for (int g = 0; g < 6; g++) {
        const int column = g % 3, row = g / 3;
        ck_assert_double_eq_tol(sizes[g], column == 2 ? 2 : 4, 1e-14);
        ck_assert_double_eq_tol(centres[g][0], column == 2 ? 5.5 : 2 + 2 * column, 1e-14);
        ck_assert_double_eq_tol(centres[g][1], 2 + 2 * row, 1e-14);
        const int64_t *start = starts + g;
        ck_assert_int_eq(start[1] - start[0], column == 1 ? 3 : 2);
        for (int64_t i = start[0]; i < start[1]; i++)
            ck_assert_int_eq(abs(neighbours[i] % 3 - column) + abs(neighbours[i] / 3 - row), 1);
    }
    dosi_basis_free(basis);
}

TEST(extreme_cells_give_the_elements_or_the_whole)
{
    dosi_mesh *mesh = random_mesh(3, 9);
    dosi_basis *basis = NULL;
    const double sides[] = {5e-324, 1e-9, 1e308};
    for (int i = 0; i < COUNT(sides); i++) {
        OK(dosi_basis_create_grid(mesh, sides[i], &basis));
        ck_assert_int_eq(basis->group_count, i < 2 ? mesh->element_count : 1);
        dosi_basis_free(basis);
    }
    FAILS(dosi_basis_create_grid(mesh, 0, &basis), DOSI_ERROR_ARGUMENT, "cell size");
    dosi_mesh_free(mesh);
}

TEST(elements_and_regions_keep_their_order)
{
    dosi_mesh *mesh = random_mesh(3, 10);
    dosi_basis *elements = NULL, *regions = NULL;
    OK(dosi_basis_create_elements(mesh, &elements));
    OK(dosi_basis_create_regions(mesh, &regions));
    ck_assert_int_eq(elements->neighbour_start[mesh->element_count],
                     4 * mesh->element_count - mesh->facet_count);
    for (int64_t e = 0; e < mesh->element_count; e++)
        ck_assert(elements->groups[e] == e && regions->groups[e] == mesh->regions[e] / 1000003 + 1);
    dosi_basis_free(elements);
    dosi_basis_free(regions);
    dosi_mesh_free(mesh);
}

TEST(elements_go_to_the_coarse_one_that_holds_them_or_is_nearest)
{
    dosi_mesh *coarse = rectangle(2, 2, 2), *wide = rectangle(4, 2, 0.5), *far = NULL;
    dosi_basis *basis = NULL;
    OK(dosi_basis_create_coarse(wide, coarse, &basis));
    for (int64_t e = 0; e < wide->element_count; e++) {
        double centre[3];
        dsi_mesh_centre(wide, e, centre);
        ck_assert_int_eq(basis->groups[e], centre[1] > centre[0]);
    }
    dosi_basis_free(basis);
    OK(dosi_mesh_create_disc(1, 1, &far));
    FAILS(dosi_basis_create_coarse(wide, far, &basis), DOSI_ERROR_GEOMETRY, "no element");
    dosi_mesh_free(far);
    OK(dosi_mesh_create_cylinder(1, 1, 1, &far));
    FAILS(dosi_basis_create_coarse(wide, far, &basis), DOSI_ERROR_SIZE, "3D");
    dosi_mesh_free(far);
    dosi_mesh_free(wide);
    dosi_mesh_free(coarse);
}

TEST(values_pass_between_groups_and_elements)
{
    dosi_mesh *mesh = NULL;
    dosi_basis *basis = NULL;
    const double fan[] = {0, 2, 0, 0, 1, 0, 4, 0, 6, 0, 7, 0}; /* of areas 1, 3, 2 and 1 */
    OK(dosi_mesh_create(2, 6, fan, 4, (int32_t[]){0, 1, 2, 0, 2, 3, 0, 3, 4, 0, 4, 5}, NULL,
                        &mesh));
    FAILS(dosi_basis_create(mesh, (int32_t[]){-1, -1, -2, -1}, 4, &basis), DOSI_ERROR_ARGUMENT,
          "negative");
    OK(dosi_basis_create(mesh, (int32_t[]){INT32_MAX, INT32_MAX, -1, 5}, 4, &basis));
    int32_t groups[4];
    double by_group[2], by_element[4];
    OK(dosi_basis_get_groups(basis, groups, 4));
    ck_assert(groups[0] == 1 && groups[1] == 1 && groups[2] == -1 && groups[3] == 0);
    ck_assert_int_eq(basis->neighbour_start[2], 0);
    OK(dosi_basis_average(basis, (double[]){8, 4, 100, 3}, 4, by_group, 2));
    OK(dosi_basis_expand(basis, by_group, 2, by_element, 4));
    ck_assert(by_element[0] == 5 && by_element[1] == 5 && by_element[2] == 0 && by_element[3] == 3);
    FAILS(dosi_basis_expand(basis, by_group, 2, by_element, 3), DOSI_ERROR_SIZE, "by_element");
    FAILS(dosi_basis_average(basis, (double[]){8, NAN, 1, 3}, 4, by_group, 2), DOSI_ERROR_ARGUMENT,
          "NaN");
    dosi_basis_free(basis);
    dosi_mesh_free(mesh);
}
