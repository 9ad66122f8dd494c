/* The derivatives by factors on the background's own absorption and diffusion. The tissue's terms
 * are the perturbation, so one product serves all wavelengths. */
#include "sensitivity/product.h"

#include "core/threads.h"

static dosi_status scale_form(dsi_pool *pool, const dosi_sensitivity *sensitivity, dsi_form form,
                              bool apart, double *columns)
{
    const dsi_linearisation *shared = sensitivity->shared;
    const dsi_fields *fields = shared->fields;
    dsi_term *terms = DSI_NEW(pool, dsi_term, fields->tissue->term_count);
    double *coefficients = DSI_NEW(pool, double, fields->mesh->element_count);
    double *edges = DSI_NEW(pool, double, shared->whole.edge_count);
    DSI_TRY(dsi_pool_check(pool));
    dsi_product product = {.pattern = &shared->whole,
                           .terms = terms,
                           .threads = dsi_threads_resolve(sensitivity->threads),
                           .single = fields->only_single,
                           .everywhere = true};
    for (int64_t t = 0; t < fields->tissue->term_count; t++)
        if (fields->tissue->terms[t].form == form)
            terms[product.term_count++] = fields->tissue->terms[t];
    if (product.term_count == 0)
        return DOSI_OK;
    product.by_anchors = dsi_product_suits_anchors(sensitivity, product.term_count);
    DSI_TRY(dsi_product_init(&product, pool, sensitivity));
    for (int32_t group = 0; group < (apart ? shared->basis->group_count : 1); group++) {
        for (int64_t t = 0; t < product.term_count; t++) {
            for (int64_t e = 0; e < fields->mesh->element_count; e++)
                coefficients[e] = apart && shared->basis->groups[e] != group ? 0
                                  : terms[t].profile                         ? terms[t].profile[e]
                                                                             : 1;
            dsi_assemble(fields->mesh, &fields->model->graph, form, coefficients, NULL, edges);
            dsi_product_set_term(&product, t, edges);
        }
        double *column = columns + 2 * group * shared->row_count;
        dsi_product_apply(&product, column);
        dsi_changes_to_rows(shared, 0, fields->model->layout.channel_count, column);
    }
    return DOSI_OK;
}

static dosi_status scale(const dosi_sensitivity *sensitivity, bool apart, bool diffusion,
                         double *columns)
{
    dosi_status status = DOSI_OK;
    for (int k = 0; status == DOSI_OK && k <= diffusion; k++) {
        dsi_pool pool = {0};
        status = scale_form(&pool, sensitivity, k ? DSI_STIFFNESS : DSI_MASS, apart,
                            columns + k * sensitivity->shared->row_count);
        dsi_pool_free(&pool);
    }
    return status;
}

dosi_status dsi_sensitivity_by_scaling(const dosi_sensitivity *sensitivity, bool diffusion,
                                       double *columns)
{
    return scale(sensitivity, true, diffusion, columns);
}

dosi_status dsi_sensitivity_by_bulk(const dosi_sensitivity *sensitivity, double *columns)
{
    DSI_TRY(scale(sensitivity, false, true, columns));
    for (int k = 0; k < 2; k++, columns += sensitivity->shared->row_count)
        dsi_weigh_rows(sensitivity, columns, columns);
    return DOSI_OK;
}
