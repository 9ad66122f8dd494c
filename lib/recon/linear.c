#include "recon/linear.h"

#include "core/dense.h"

/* The reduced operator's rank, at most: so many for each optode and component, within limits. Other
 * solvers than GIST use it only for the errors, and get the least. */
static const double RANK_PER_OPTODE = 3;
static const double LEAST_RANK = 256;
static const double MOST_RANK = 640;

static dosi_status make_space(const dsi_setup *setup, const dsi_body *body, const dsi_linear *like,
                              dsi_linear *linear)
{
    const dsi_unknowns *u = setup->unknowns;
    const int64_t *optodes = setup->scan->channels.probe->counts;
    linear->visibility = like ? DSI_COPY(&linear->pool, double, like->visibility, u->count)
                              : DSI_NEW(&linear->pool, double, u->count);
    linear->units = like ? DSI_COPY(&linear->pool, double, like->units, u->components)
                         : DSI_NEW(&linear->pool, double, u->components);
    DSI_TRY(dsi_pool_check(&linear->pool));
    if (!like)
        DSI_TRY(dsi_system_visibility(linear->system, u->zones, linear->visibility, linear->units));
    else if (like->system)
        DSI_TRY(dsi_system_inherit(linear->system, like->system));
    /* An outline hardly moves by now, and the same cells let a fit go on from the last. */
    const dsi_domain domain = {like ? like->space->domain.groups : body->basis,
                               u->components,
                               u->zones,
                               linear->visibility,
                               u->radius,
                               u->tissue_count,
                               u->tissues};
    const double wanted = RANK_PER_OPTODE * (double)((optodes[0] + optodes[1]) * u->components),
                 rank = dsi_clamp(wanted, LEAST_RANK,
                                  setup->request->settings.solver == DOSI_SOLVER_GIST ? MOST_RANK
                                                                                      : LEAST_RANK);
    DSI_TRY(dsi_space_create(linear->system, &domain, linear->units, (int)rank,
                             rank < wanted ? setup->scan->rows : NULL, &setup->request->progress,
                             &linear->space));
    /* That lets go of the fields, which are most of the memory. */
    if (setup->request->settings.solver == DOSI_SOLVER_GIST) {
        dsi_system_free(linear->system);
        linear->system = NULL;
    }
    return DOSI_OK;
}

static dosi_status use_sensitivity(const dsi_setup *setup, const dsi_body *body, bool outline_only,
                                   dosi_sensitivity *sensitivity, dsi_linear *linear)
{
    DSI_TRY(dosi_sensitivity_set_row_weights(sensitivity, setup->scan->weights,
                                             setup->scan->channels.rows));
    /* The modes have the same effects as the other terms of a surface, and must first have them to
     * themselves. */
    DSI_TRY(dsi_terms_create(&linear->pool, setup, body,
                             outline_only ? DOSI_BOUNDARY_KNOWN : setup->request->settings.boundary,
                             sensitivity, &linear->terms));
    if (outline_only)
        return DOSI_OK;
    dosi_operator *op = NULL;
    DSI_TRY(dosi_operator_create_sensitivity(sensitivity, &op));
    const dosi_status status = dsi_system_create(op, body->basis, &linear->system);
    dosi_operator_free(op);
    return status;
}

dosi_status dsi_linear_create(const dsi_setup *setup, const dsi_body *body, bool outline_only,
                              const dsi_linear *like, dsi_linear **linear)
{
    const dsi_unknowns *u = setup->unknowns;
    dsi_linear *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->at_rest = dsi_norm(body->point.x, u->count) == 0;
    dosi_sensitivity *sensitivity = NULL;
    dosi_status status =
        dosi_sensitivity_create(body->forward, body->basis, dsi_unknowns_blocks(u),
                                setup->request->settings.approximation, &sensitivity);
    if (status == DOSI_OK)
        status = use_sensitivity(setup, body, outline_only, sensitivity, made);
    dosi_sensitivity_free(sensitivity);
    if (status == DOSI_OK && !outline_only)
        status = make_space(setup, body, like, made);
    if (status == DOSI_OK)
        *linear = made;
    else
        dsi_linear_free(made);
    return status;
}

void dsi_linear_free(dsi_linear *linear)
{
    if (!linear)
        return;
    dsi_space_free(linear->space);
    dsi_system_free(linear->system);
    dsi_pool_free(&linear->pool);
}

dosi_status dsi_linear_add(const dsi_setup *setup, const dsi_linear *linear, double scale,
                           const dsi_point *point, double *rows)
{
    const dsi_sparse *columns = &linear->terms.model.columns;
    const int count = setup->unknowns->shape_count;
    dsi_pool pool = {0};
    double *product = DSI_NEW(&pool, double, setup->scan->channels.rows);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK && point->x && dsi_norm(point->x, setup->unknowns->count) > 0)
        status = linear->system ? dsi_view_apply(&linear->system->all, point->x, product)
                                : dsi_space_apply(linear->space, point->x, product);
    if (status == DOSI_OK && point->shape && count > 0)
        dsi_sparse_scatter(&(dsi_sparse){count, columns->starts + columns->count - count,
                                         columns->places, columns->values},
                           1, point->shape, product);
    if (status == DOSI_OK)
        dsi_axpy(scale, product, rows, setup->scan->channels.rows);
    dsi_pool_free(&pool);
    return status;
}

dosi_status dsi_linear_rows(const dsi_setup *setup, const dsi_linear *linear, const dsi_body *body,
                            const double *measured, double *rows)
{
    for (int64_t row = 0; row < setup->scan->channels.rows; row++)
        rows[row] = measured[row] - body->rows[row];
    return dsi_linear_add(setup, linear, 1, &body->point, rows);
}
