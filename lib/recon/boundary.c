#include "recon/boundary.h"

#include "recon/bumps.h"

#include <string.h>

enum {
    SURFACE_ORDER_2D = 8,
    SURFACE_ORDER_3D = 4,
    TENSOR_ORDER = 2
};

/* Relative changes of alpha and of D's tensor: for a whole deformation, and for what is left of one
 * that the outline's modes have approached. */
static const double WHOLE_SPREAD = 0.1, LEFT_SPREAD = 0.01;

typedef struct {
    dsi_pool pool, *owner;
    const dsi_unknowns *unknowns;
    const dosi_sensitivity *sensitivity;
    dsi_sparse *columns;
    int64_t rows;
    double *column; /* [rows] */
} builder;

static dosi_status keep(builder *b, double scale)
{
    dsi_sparse_begin(b->owner, b->columns);
    for (int64_t row = 0; row < b->rows; row++)
        dsi_sparse_put(b->owner, b->columns, row, scale * b->column[row]);
    return dsi_pool_check(b->owner);
}

/* The mean of a smooth function over some nodes; mode -1 is the constant. */
static double mean_of(const dsi_modes *modes, int mode, const int32_t *nodes, int count)
{
    double sum = 0;
    for (int c = 0; c < count; c++)
        sum += mode < 0
                   ? 1
                   : modes->values[mode * modes->mesh->node_count + nodes[c]] / modes->orders[mode];
    return sum / count;
}

/* The paper's psi, whose spectrum is s_* = 1. */
static dosi_status add_surface(builder *b)
{
    const dosi_mesh *mesh = b->unknowns->basis->mesh;
    dsi_modes modes;
    DSI_TRY(dsi_modes_create(&b->pool, mesh,
                             mesh->dimension == 2 ? SURFACE_ORDER_2D : SURFACE_ORDER_3D, &modes));
    double *psi = DSI_NEW(&b->pool, double, mesh->facet_count);
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int mode = -1; mode < modes.count; mode++) {
        for (int64_t facet = 0; facet < mesh->facet_count; facet++)
            psi[facet] =
                mean_of(&modes, mode, mesh->facets + facet * mesh->dimension, mesh->dimension);
        DSI_TRY(dosi_sensitivity_apply_surface(b->sensitivity, psi, mesh->facet_count, b->column,
                                               b->rows));
        DSI_TRY(keep(b, b->unknowns->modes.count > 0 ? LEFT_SPREAD : WHOLE_SPREAD));
    }
    return DOSI_OK;
}

/* The paper's Psi: each entry of the tensor times each smooth function. */
static dosi_status add_tensor(builder *b)
{
    const dosi_mesh *mesh = b->unknowns->basis->mesh;
    const int dimension = mesh->dimension, corners = dimension + 1;
    const int64_t square = dimension * dimension, length = mesh->element_count * square;
    dsi_modes modes;
    DSI_TRY(dsi_modes_create(&b->pool, mesh, TENSOR_ORDER, &modes));
    double *tensor = DSI_NEW(&b->pool, double, length);
    DSI_TRY(dsi_pool_check(&b->pool));
    static const int entries[][2] = {{0, 0}, {0, 1}, {1, 1}, {0, 2}, {1, 2}, {2, 2}};
    for (int entry = 0; entry < (dimension == 2 ? 3 : 6); entry++) {
        const int i = entries[entry][0], j = entries[entry][1];
        memset(tensor, 0, (size_t)length * sizeof *tensor);
        for (int mode = -1; mode < modes.count; mode++) {
            for (int64_t e = 0; e < mesh->element_count; e++)
                tensor[e * square + i * dimension + j] = tensor[e * square + j * dimension + i] =
                    mean_of(&modes, mode, mesh->elements + e * corners, corners);
            DSI_TRY(
                dosi_sensitivity_apply_tensor(b->sensitivity, tensor, length, b->column, b->rows));
            DSI_TRY(keep(b, LEFT_SPREAD));
        }
    }
    return DOSI_OK;
}

static dosi_status add_outline(builder *b)
{
    const int count = b->unknowns->shape_count;
    const int64_t length =
        b->unknowns->basis->mesh->node_count * b->unknowns->basis->mesh->dimension;
    double *amounts = DSI_NEW(&b->pool, double, count),
           *displacement = DSI_NEW(&b->pool, double, length);
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int i = 0; i < count; i++) {
        amounts[i] = 1;
        DSI_TRY(dsi_modes_displace(&b->unknowns->modes, amounts, displacement));
        amounts[i] = 0;
        DSI_TRY(dosi_sensitivity_apply_displacement(b->sensitivity, displacement, length, b->column,
                                                    b->rows));
        DSI_TRY(keep(b, 1));
    }
    return DOSI_OK;
}

static dosi_status add_bumps(builder *b, const dosi_mesh *moved)
{
    const int64_t length = moved->node_count * moved->dimension;
    dsi_bumps bumps;
    DSI_TRY(dsi_bumps_create(&b->pool, &b->unknowns->modes, &bumps));
    double *displacement = DSI_NEW(&b->pool, double, length);
    b->column = DSI_NEW(&b->pool, double, b->rows);
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int i = 0; i < bumps.count; i++) {
        dsi_bumps_displace(&bumps, i, moved, displacement);
        DSI_TRY(dosi_sensitivity_apply_displacement(b->sensitivity, displacement, length, b->column,
                                                    b->rows));
        DSI_TRY(keep(b, 1));
    }
    return DOSI_OK;
}

static dosi_status build(builder *b, int32_t boundary)
{
    b->column = DSI_NEW(&b->pool, double, b->rows);
    DSI_TRY(dsi_pool_check(&b->pool));
    if (boundary == DOSI_BOUNDARY_SCALAR || boundary == DOSI_BOUNDARY_TENSOR)
        DSI_TRY(add_surface(b));
    if (boundary == DOSI_BOUNDARY_TENSOR)
        DSI_TRY(add_tensor(b));
    return b->unknowns->modes.count > 0 ? add_outline(b) : DOSI_OK;
}

static builder begin(dsi_pool *pool, const dsi_unknowns *unknowns,
                     const dosi_sensitivity *sensitivity, dsi_sparse *columns)
{
    return (builder){.owner = pool,
                     .unknowns = unknowns,
                     .sensitivity = sensitivity,
                     .columns = columns,
                     .rows = dosi_sensitivity_row_count(sensitivity)};
}

dosi_status dsi_boundary_add(dsi_pool *pool, const dsi_unknowns *unknowns, int32_t boundary,
                             const dosi_sensitivity *sensitivity, dsi_sparse *columns)
{
    builder b = begin(pool, unknowns, sensitivity, columns);
    const dosi_status status = build(&b, boundary);
    dsi_pool_free(&b.pool);
    return status;
}

dosi_status dsi_boundary_add_bumps(dsi_pool *pool, const dsi_unknowns *unknowns,
                                   const dosi_mesh *moved, const dosi_sensitivity *sensitivity,
                                   dsi_sparse *columns)
{
    builder b = begin(pool, unknowns, sensitivity, columns);
    const dosi_status status = add_bumps(&b, moved);
    dsi_pool_free(&b.pool);
    return status;
}
