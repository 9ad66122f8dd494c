/* The ways of grouping elements into a basis. */
#include "core/check.h"
#include "mesh/basis.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* Elements with equal labels form a group. A grid cell needs all three numbers. */
typedef struct {
    double label[3];
    int32_t element;
} labelled;

/* Labels an element, or gives false to leave it out. */
typedef bool (*label_fn)(const dosi_mesh *mesh, const void *rule, int64_t element, double label[3]);

static int compare_labels(const void *left, const void *right)
{
    const labelled *a = left, *b = right;
    for (int k = 2; k >= 0; k--)
        if (a->label[k] != b->label[k])
            return a->label[k] < b->label[k] ? -1 : 1;
    return 0;
}

/* Numbers the groups in rising order of label, and returns how many there are. */
static int32_t number_groups(labelled *items, int64_t count, int32_t *groups)
{
    bool sorted = true;
    for (int64_t i = 1; i < count && sorted; i++)
        sorted = compare_labels(&items[i - 1], &items[i]) <= 0;
    if (!sorted)
        qsort(items, (size_t)count, sizeof *items, compare_labels);
    int32_t group_count = 0;
    for (int64_t i = 0; i < count; i++) {
        group_count += i == 0 || compare_labels(&items[i - 1], &items[i]) != 0;
        groups[items[i].element] = group_count - 1;
    }
    return group_count;
}

static dosi_status group_by(const dosi_mesh *mesh, label_fn label, const void *rule,
                            dosi_basis **basis)
{
    dsi_pool pool = {0};
    labelled *items = DSI_NEW(&pool, labelled, mesh->element_count);
    int32_t *groups = DSI_NEW(&pool, int32_t, mesh->element_count);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK) {
        int64_t count = 0;
        for (int32_t e = 0; e < mesh->element_count; e++) {
            groups[e] = -1;
            items[count].element = e;
            count += label(mesh, rule, e, items[count].label);
        }
        const int32_t group_count = number_groups(items, count, groups);
        dsi_pool_release(&pool, items);
        status = dsi_basis_build(mesh, groups, group_count, basis);
    }
    dsi_pool_free(&pool);
    return status;
}

static bool by_element(const dosi_mesh *mesh, const void *rule, int64_t element, double label[3])
{
    (void)mesh;
    (void)rule;
    label[0] = (double)element;
    return true;
}

static bool by_region(const dosi_mesh *mesh, const void *rule, int64_t element, double label[3])
{
    (void)rule;
    label[0] = mesh->regions[element];
    return true;
}

static bool by_array(const dosi_mesh *mesh, const void *rule, int64_t element, double label[3])
{
    (void)mesh;
    label[0] = ((const int32_t *)rule)[element];
    return label[0] >= 0;
}

static bool by_cell(const dosi_mesh *mesh, const void *rule, int64_t element, double label[3])
{
    double centre[3];
    dsi_mesh_centre(mesh, element, centre);
    for (int k = 0; k < mesh->dimension; k++) {
        /* Smaller cells part no more centres, and their number could overflow. */
        const double side =
            fmax(*(const double *)rule, DBL_EPSILON * (mesh->upper[k] - mesh->lower[k]));
        /* Regular meshes have centres on the walls, which rounding must not scatter. */
        label[k] = floor((centre[k] - mesh->lower[k]) / side + 1e-9);
    }
    return true;
}

dosi_status dosi_basis_create_elements(const dosi_mesh *mesh, dosi_basis **basis)
{
    DSI_NEED_OUT(basis);
    DSI_NEED(mesh);
    return group_by(mesh, by_element, NULL, basis);
}

dosi_status dosi_basis_create_regions(const dosi_mesh *mesh, dosi_basis **basis)
{
    DSI_NEED_OUT(basis);
    DSI_NEED(mesh);
    return group_by(mesh, by_region, NULL, basis);
}

dosi_status dosi_basis_create_grid(const dosi_mesh *mesh, double cell_size, dosi_basis **basis)
{
    DSI_NEED_OUT(basis);
    DSI_NEED(mesh);
    DSI_TRY(dsi_check_positive("the cell size", cell_size));
    return group_by(mesh, by_cell, &cell_size, basis);
}

dosi_status dosi_basis_create(const dosi_mesh *mesh, const int32_t *labels, int64_t length,
                              dosi_basis **basis)
{
    DSI_NEED_OUT(basis);
    DSI_NEED(mesh);
    DSI_TRY(dsi_check_length("labels", labels, length, mesh->element_count));
    return group_by(mesh, by_array, labels, basis);
}

static dosi_status find_hosts(const dosi_mesh *mesh, const dosi_mesh *coarse, int32_t *hosts)
{
    bool overlap = false;
    for (int64_t e = 0; e < mesh->element_count; e++) {
        double centre[3];
        dsi_mesh_centre(mesh, e, centre);
        DSI_TRY(dosi_mesh_locate(coarse, 1, centre, &hosts[e], NULL));
        overlap = overlap || hosts[e] >= 0;
        if (hosts[e] < 0) {
            dsi_surface_point nearest;
            dsi_mesh_nearest_surface(coarse, centre, &nearest);
            hosts[e] = coarse->facet_elements[nearest.facet];
        }
    }
    if (!overlap)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY, "no element of the mesh lies in the coarse mesh");
    return DOSI_OK;
}

dosi_status dosi_basis_create_coarse(const dosi_mesh *mesh, const dosi_mesh *coarse,
                                     dosi_basis **basis)
{
    DSI_NEED_OUT(basis);
    DSI_NEED(mesh);
    DSI_NEED(coarse);
    if (coarse->dimension != mesh->dimension)
        return DSI_FAIL(DOSI_ERROR_SIZE, "the mesh is %dD, but the coarse mesh is %dD",
                        mesh->dimension, coarse->dimension);
    dsi_pool pool = {0};
    int32_t *hosts = DSI_NEW(&pool, int32_t, mesh->element_count);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = find_hosts(mesh, coarse, hosts);
    if (status == DOSI_OK)
        status = group_by(mesh, by_array, hosts, basis);
    dsi_pool_free(&pool);
    return status;
}
