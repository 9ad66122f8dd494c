#include "mesh/basis.h"

#include "core/check.h"

static void list_members(dosi_basis *basis)
{
    const int64_t element_count = basis->mesh->element_count;
    int64_t *start = basis->member_start;
    for (int64_t e = 0; e < element_count; e++)
        if (basis->groups[e] >= 0)
            start[basis->groups[e]]++;
    for (int64_t g = 0; g < basis->group_count; g++)
        start[g + 1] += start[g];
    for (int64_t e = element_count - 1; e >= 0; e--)
        if (basis->groups[e] >= 0)
            basis->members[--start[basis->groups[e]]] = (int32_t)e;
}

static void measure_group(dosi_basis *basis, int64_t group)
{
    const dosi_mesh *mesh = basis->mesh;
    double moment[3] = {0};
    for (int64_t i = basis->member_start[group]; i < basis->member_start[group + 1]; i++) {
        const double size = mesh->sizes[basis->members[i]];
        double centre[3];
        dsi_mesh_centre(mesh, basis->members[i], centre);
        basis->sizes[group] += size;
        for (int k = 0; k < 3; k++)
            moment[k] += size * centre[k];
    }
    for (int k = 0; k < 3; k++)
        if (k < mesh->dimension)
            basis->centres[group * mesh->dimension + k] = moment[k] / basis->sizes[group];
    if (basis->sizes[group] > basis->largest_size)
        basis->largest_size = basis->sizes[group];
}

/* `listed_by` [group_count] holds one more than the last group that listed each. */
static void list_neighbours(dosi_basis *basis, int32_t *listed_by)
{
    const int corners = basis->mesh->dimension + 1;
    int64_t count = 0;
    for (int32_t g = 0; g < basis->group_count; g++) {
        for (int64_t i = basis->member_start[g]; i < basis->member_start[g + 1]; i++)
            for (int c = 0; c < corners; c++) {
                const int32_t across = basis->mesh->neighbours[basis->members[i] * corners + c];
                const int32_t other = across < 0 ? -1 : basis->groups[across];
                if (other >= 0 && other != g && listed_by[other] != g + 1) {
                    listed_by[other] = g + 1;
                    basis->neighbours[count++] = other;
                }
            }
        basis->neighbour_start[g + 1] = count;
    }
}

static dosi_status fill(dosi_basis *basis, const int32_t *groups)
{
    const dosi_mesh *mesh = basis->mesh;
    dsi_pool *pool = &basis->pool;
    basis->groups = DSI_COPY(pool, int32_t, groups, mesh->element_count);
    basis->member_start = DSI_NEW(pool, int64_t, basis->group_count + 1);
    basis->members = DSI_NEW(pool, int32_t, mesh->element_count);
    basis->neighbour_start = DSI_NEW(pool, int64_t, basis->group_count + 1);
    basis->neighbours = DSI_NEW2(pool, int32_t, mesh->element_count, mesh->dimension + 1);
    basis->sizes = DSI_NEW(pool, double, basis->group_count);
    basis->centres = DSI_NEW2(pool, double, basis->group_count, mesh->dimension);
    int32_t *listed_by = DSI_NEW(pool, int32_t, basis->group_count);
    DSI_TRY(dsi_pool_check(pool));
    list_members(basis);
    list_neighbours(basis, listed_by);
    dsi_pool_release(pool, listed_by);
    for (int64_t g = 0; g < basis->group_count; g++)
        measure_group(basis, g);
    return DOSI_OK;
}

dosi_status dsi_basis_build(const dosi_mesh *mesh, const int32_t *groups, int64_t group_count,
                            dosi_basis **basis)
{
    if (group_count == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "every label is negative, so the basis is empty");
    dosi_basis *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->mesh = dsi_mesh_retain(mesh);
    made->group_count = group_count;
    const dosi_status status = fill(made, groups);
    if (status == DOSI_OK)
        *basis = made;
    else
        dosi_basis_free(made);
    return status;
}

dosi_basis *dsi_basis_retain(const dosi_basis *basis)
{
    return dsi_retain(basis, &basis->refs);
}

void dosi_basis_free(dosi_basis *basis)
{
    if (!basis || !dsi_release(&basis->refs))
        return;
    dosi_mesh_free(basis->mesh);
    dsi_pool_free(&basis->pool);
}

int64_t dosi_basis_group_count(const dosi_basis *basis)
{
    return basis ? basis->group_count : -1;
}

dosi_status dosi_basis_get_groups(const dosi_basis *basis, int32_t *groups, int64_t length)
{
    DSI_NEED(basis);
    return dsi_copy_out("groups", groups, length, basis->groups, basis->mesh->element_count,
                        sizeof *groups);
}

dosi_status dosi_basis_get_sizes(const dosi_basis *basis, double *sizes, int64_t length)
{
    DSI_NEED(basis);
    return dsi_copy_out("sizes", sizes, length, basis->sizes, basis->group_count, sizeof *sizes);
}

dosi_status dosi_basis_get_centres(const dosi_basis *basis, double *centres, int64_t length)
{
    DSI_NEED(basis);
    return dsi_copy_out("centres", centres, length, basis->centres,
                        basis->group_count * basis->mesh->dimension, sizeof *centres);
}

int64_t dosi_basis_neighbour_count(const dosi_basis *basis)
{
    return basis ? basis->neighbour_start[basis->group_count] : -1;
}

dosi_status dosi_basis_get_neighbours(const dosi_basis *basis, int64_t *starts,
                                      int64_t starts_length, int32_t *neighbours,
                                      int64_t neighbours_length)
{
    DSI_NEED(basis);
    DSI_TRY(dsi_check_length("starts", starts, starts_length, basis->group_count + 1));
    DSI_TRY(dsi_copy_out("neighbours", neighbours, neighbours_length, basis->neighbours,
                         dosi_basis_neighbour_count(basis), sizeof *neighbours));
    return dsi_copy_out("starts", starts, starts_length, basis->neighbour_start,
                        basis->group_count + 1, sizeof *starts);
}

void dsi_basis_expand(const dosi_basis *basis, const double *by_group, double *by_element)
{
    for (int64_t e = 0; e < basis->mesh->element_count; e++)
        by_element[e] = basis->groups[e] < 0 ? 0 : by_group[basis->groups[e]];
}

dosi_status dosi_basis_expand(const dosi_basis *basis, const double *by_group, int64_t group_length,
                              double *by_element, int64_t element_length)
{
    DSI_NEED(basis);
    DSI_TRY(dsi_check_values("by_group", by_group, group_length, basis->group_count));
    DSI_TRY(dsi_check_length("by_element", by_element, element_length, basis->mesh->element_count));
    dsi_basis_expand(basis, by_group, by_element);
    return DOSI_OK;
}

dosi_status dosi_basis_average(const dosi_basis *basis, const double *by_element,
                               int64_t element_length, double *by_group, int64_t group_length)
{
    DSI_NEED(basis);
    DSI_TRY(dsi_check_values("by_element", by_element, element_length, basis->mesh->element_count));
    DSI_TRY(dsi_check_length("by_group", by_group, group_length, basis->group_count));
    for (int64_t g = 0; g < group_length; g++) {
        double integral = 0;
        for (int64_t i = basis->member_start[g]; i < basis->member_start[g + 1]; i++)
            integral += basis->mesh->sizes[basis->members[i]] * by_element[basis->members[i]];
        by_group[g] = integral / basis->sizes[g];
    }
    return DOSI_OK;
}
