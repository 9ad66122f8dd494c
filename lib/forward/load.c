#include "forward/load.h"

#include <inttypes.h>
#include <string.h>

static const dsi_optode *owner(const dsi_model *model, int64_t column)
{
    return &model->probe->optodes[model->layout.owners[column][0]][model->layout.owners[column][1]];
}

static bool is_sunk(const dsi_model *model, int64_t column)
{
    return model->probe->width == 0 && model->layout.owners[column][0] == DOSI_SOURCE &&
           !owner(model, column)->fixed;
}

/* 1 / musp, or the transport length 3 D where D is too large to imply any scattering. */
static double source_depth(const dsi_tissue *tissue, int64_t wavelength, int64_t element)
{
    const double diffusion =
        dsi_terms_value(tissue->terms, tissue->term_count, DSI_STIFFNESS, wavelength, element);
    const double mua =
        dsi_terms_value(tissue->terms, tissue->term_count, DSI_MASS, wavelength, element);
    const double musp = 1 / (3 * diffusion) - mua;
    return musp > 0 ? 1 / musp : 3 * diffusion;
}

/* Finds the elements of all sources below the surface, with one search of the mesh. */
static dosi_status sink_sources(dsi_pool *scratch, const dsi_model *model, const dosi_mesh *mesh,
                                const dsi_tissue *tissue, const dsi_loads *loads)
{
    const int d = mesh->dimension;
    const int64_t columns = loads->column_count, count = model->layout.wavelength_count * columns;
    double *points = DSI_NEW2(scratch, double, count, 3);
    double *weights = DSI_NEW2(scratch, double, count, d + 1);
    int32_t *elements = DSI_NEW(scratch, int32_t, count);
    DSI_TRY(dsi_pool_check(scratch));
    for (int64_t i = 0; i < count; i++) {
        dsi_load *load = &loads->items[i];
        if (is_sunk(model, i % columns))
            load->depth = source_depth(tissue, i / columns, load->element);
        dsi_anchor_point(load->anchor, mesh, load->anchor->normal, -load->depth, points + i * d);
    }
    DSI_TRY(dosi_mesh_locate(mesh, count, points, elements, weights));
    for (int64_t i = 0; i < count; i++) {
        dsi_load *load = &loads->items[i];
        if (load->depth == 0)
            continue;
        if (elements[i] < 0)
            return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                            "source %" PRId32 " belongs 1 / musp = %.3g below the surface at "
                            "wavelength %g, which is outside the mesh; check the units, or give "
                            "the optodes a width or a fixed position",
                            owner(model, i % columns)->id, load->depth,
                            model->layout.wavelengths[i / columns]);
        load->element = elements[i];
        memcpy(load->values, weights + i * (d + 1), (size_t)(d + 1) * sizeof *weights);
    }
    return DOSI_OK;
}

static dosi_status build_points(dsi_pool *pool, const dsi_model *model, const dosi_mesh *mesh,
                                const dsi_tissue *tissue, const dsi_loads *loads, int64_t count)
{
    const int corners = mesh->dimension + 1;
    int32_t *vertices = DSI_NEW2(pool, int32_t, count, corners);
    double *values = DSI_NEW2(pool, double, count, corners);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < count; i++) {
        dsi_load *load = &loads->items[i];
        load->count = corners;
        load->vertices = vertices + i * corners;
        load->values = values + i * corners;
        load->element = load->anchor->element;
        memcpy(load->values, load->anchor->weights, (size_t)corners * sizeof *values);
    }
    if (loads->by_wavelength) {
        dsi_pool scratch = {0};
        const dosi_status status = sink_sources(&scratch, model, mesh, tissue, loads);
        dsi_pool_free(&scratch);
        DSI_TRY(status);
    }
    for (int64_t i = 0; i < count; i++)
        for (int c = 0; c < corners; c++)
            vertices[i * corners + c] =
                model->graph
                    .vertices[mesh->elements[(int64_t)loads->items[i].element * corners + c]];
    return DOSI_OK;
}

dosi_status dsi_loads_build(dsi_pool *pool, const dsi_model *model, const dosi_mesh *mesh,
                            const dsi_tissue *tissue, dsi_loads *loads)
{
    const dsi_layout *layout = &model->layout;
    *loads = (dsi_loads){.column_count = layout->column_count};
    for (int64_t c = 0; c < layout->column_count; c++)
        loads->by_wavelength |= is_sunk(model, c);
    const int64_t sets = loads->by_wavelength ? layout->wavelength_count : 1;
    loads->items = DSI_NEW2(pool, dsi_load, sets, layout->column_count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < sets * layout->column_count; i++) {
        const int32_t *optode = layout->owners[i % layout->column_count];
        loads->items[i].anchor = &model->anchors[optode[0]][optode[1]];
    }
    if (model->probe->width > 0)
        return dsi_patches_build(pool, model, mesh, loads->items);
    return build_points(pool, model, mesh, tissue, loads, sets * layout->column_count);
}

void dsi_load_rates(const dsi_load *load, const dsi_model *model, const dosi_mesh *mesh,
                    const double *velocity, double *rates)
{
    memset(rates, 0, (size_t)load->count * sizeof *rates);
    if (model->probe->width > 0) {
        dsi_patch_rates(load, model, mesh, velocity, rates);
    } else if (load->depth > 0) {
        /* The source keeps its depth, and so slips through the element that holds it. */
        double own[3], carried[3], gradients[4][3];
        dsi_anchor_velocity(load->anchor, mesh, load->anchor->normal, -load->depth, velocity, own);
        dsi_interpolate(mesh, load->element, load->values, velocity, carried);
        dsi_mesh_gradients(mesh, load->element, gradients);
        for (int64_t c = 0; c < load->count; c++)
            rates[c] = dsi_dot3(gradients[c], own) - dsi_dot3(gradients[c], carried);
    }
}

double dsi_load_product(const dsi_load *load, dsi_dense fields, int64_t row, int part)
{
    double sum = 0;
    for (int64_t i = 0; i < load->count; i++)
        sum += load->values[i] * dsi_dense_get(fields, row, load->vertices[i], part);
    return sum;
}
