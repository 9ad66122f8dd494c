#include "forward/model.h"

#include "tissue/spectra.h"

static dosi_status tabulate_spectra(dsi_model *model, const dosi_spectra *spectra)
{
    DSI_TRY(dosi_spectra_copy(spectra, &model->spectra));
    const int64_t count = dosi_spectra_chromophore_count(spectra),
                  rows = model->layout.wavelength_count;
    double *table = NULL;
    DSI_TRY(dsi_spectra_matrix(spectra, rows, model->layout.wavelengths, &model->pool, &table));
    model->absorption = DSI_NEW2(&model->pool, double, count, rows);
    DSI_TRY(dsi_pool_check(&model->pool));
    for (int64_t k = 0; k < count; k++)
        for (int64_t w = 0; w < rows; w++)
            model->absorption[k * rows + w] = table[w * count + k];
    model->chromophore_count = count;
    return DOSI_OK;
}

static dosi_status build(dsi_model *model, const dosi_probe *probe,
                         const dosi_background *background, const dosi_spectra *spectra)
{
    dsi_pool *pool = &model->pool;
    if (probe->dimension != model->mesh->dimension)
        return DSI_FAIL(DOSI_ERROR_SIZE, "the probe has %d dimensions, but the mesh has %d",
                        probe->dimension, model->mesh->dimension);
    model->parts = probe->frequency > 0 ? 2 : 1;
    DSI_TRY(dosi_probe_copy(probe, &model->probe));
    DSI_TRY(dsi_layout_channels(pool, probe, background, &model->layout));
    DSI_TRY(dsi_layout_columns(pool, probe, &model->layout));
    if (spectra && dosi_spectra_chromophore_count(spectra) > 0)
        DSI_TRY(tabulate_spectra(model, spectra));
    for (int kind = 0; kind < 2; kind++) {
        model->anchors[kind] = DSI_NEW(pool, dsi_anchor, probe->counts[kind]);
        DSI_TRY(dsi_pool_check(pool));
        DSI_TRY(dsi_anchor_optodes(model->mesh, probe, kind, model->anchors[kind]));
    }
    return dsi_graph_build(pool, model->mesh, &model->graph);
}

dosi_status dsi_model_create(const dosi_mesh *mesh, const dosi_probe *probe,
                             const dosi_background *background, const dosi_spectra *spectra,
                             dsi_model **model)
{
    dsi_model *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->mesh = dsi_mesh_retain(mesh);
    const dosi_status status = build(made, probe, background, spectra);
    if (status == DOSI_OK)
        *model = made;
    else
        dsi_model_free(made);
    return status;
}

void dsi_model_free(dsi_model *model)
{
    if (!model || !dsi_release(&model->refs))
        return;
    dosi_mesh_free(model->mesh);
    dosi_probe_free(model->probe);
    dosi_spectra_free(model->spectra);
    dsi_pool_free(&model->pool);
}
