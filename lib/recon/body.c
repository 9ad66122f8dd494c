#include "recon/body.h"

#include "core/dense.h"

dosi_status dsi_body_create(const dsi_setup *setup, dosi_forward *forward, dsi_body *body)
{
    const dsi_channels *channels = &setup->scan->channels;
    body->forward = forward;
    body->basis = dsi_basis_retain(setup->unknowns->basis);
    body->point = (dsi_point){DSI_NEW(&body->pool, double, setup->unknowns->count),
                              DSI_NEW(&body->pool, double, setup->unknowns->shape_count)};
    body->values = DSI_COPY(&body->pool, double complex, setup->scan->baseline, channels->count);
    body->rows = DSI_NEW(&body->pool, double, channels->rows);
    return dsi_pool_check(&body->pool);
}

void dsi_body_free(dsi_body *body)
{
    dosi_basis_free(body->basis);
    dosi_forward_free(body->forward);
    dsi_pool_free(&body->pool);
}

static dosi_status move_outline(dsi_pool *pool, const dsi_setup *setup, dsi_body *body)
{
    const dosi_mesh *mesh = setup->request->mesh;
    const int64_t length = mesh->node_count * mesh->dimension;
    double *nodes = DSI_NEW(pool, double, length);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_modes_displace(&setup->unknowns->modes, body->point.shape, nodes));
    dsi_axpy(1, mesh->nodes, nodes, length);
    DSI_TRY(dosi_forward_move_nodes(body->forward, nodes, length));
    dosi_mesh *moved = NULL;
    dosi_basis *basis = NULL;
    DSI_TRY(dosi_forward_get_mesh(body->forward, &moved));
    const dosi_status status =
        dosi_basis_create(moved, body->basis->groups, mesh->element_count, &basis);
    dosi_mesh_free(moved);
    DSI_TRY(status);
    dosi_basis_free(body->basis);
    body->basis = basis;
    return DOSI_OK;
}

static void blend(const double *from, const double *to, double share, int64_t count, double *result)
{
    for (int64_t i = 0; i < count; i++)
        result[i] = (from ? (1 - share) * from[i] : 0) + (to ? share * to[i] : 0);
}

dosi_status dsi_body_move(const dsi_setup *setup, const dsi_point *from, const dsi_point *to,
                          double share, dsi_body *body)
{
    const dsi_unknowns *unknowns = setup->unknowns;
    const dsi_scan *scan = setup->scan;
    blend(from->x, to->x, share, unknowns->count, body->point.x);
    blend(from->shape, to->shape, share, unknowns->shape_count, body->point.shape);
    dsi_pool pool = {0};
    dosi_image *image = NULL;
    dosi_status status = unknowns->shape_count > 0 ? move_outline(&pool, setup, body) : DOSI_OK;
    dsi_pool_free(&pool);
    if (status == DOSI_OK)
        status = dsi_unknowns_image(setup->request, unknowns, setup->request->mesh,
                                    unknowns->components, body->point.x, &image);
    if (status == DOSI_OK)
        status = dosi_forward_set_image(body->forward, image);
    dosi_image_free(image);
    DSI_TRY(status);
    DSI_TRY(dsi_channels_predict(&scan->channels, body->forward, body->values));
    for (int64_t i = 0; i < scan->channels.count; i++)
        dsi_scan_put_ratio(
            scan, i,
            body->values[i] * scan->baseline[i] != 0 ? body->values[i] / scan->baseline[i] : 1,
            body->rows);
    return DOSI_OK;
}
