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

static dsi_key key_of(const dosi_probe *probe, dsi_channel channel, double wavelength,
                      double frequency)
{
    return (dsi_key){probe->optodes[DOSI_SOURCE][channel.optodes[DOSI_SOURCE]].id,
                     probe->optodes[DOSI_DETECTOR][channel.optodes[DOSI_DETECTOR]].id, wavelength,
                     frequency};
}

/* Appends the channels of one wavelength of the `plain` layout that are measured at a frequency. */
static void add_band(dsi_model *model, const dsi_layout *plain, int64_t w, double frequency)
{
    const dosi_probe *probe = model->probe;
    dsi_layout *layout = &model->layout;
    const int64_t band = layout->wavelength_count;
    for (int64_t i = plain->channel_start[w]; i < plain->channel_start[w + 1]; i++) {
        const dsi_key key = key_of(probe, plain->channels[i], plain->wavelengths[w], frequency);
        if (probe->measured.count == 0 || dsi_index_find(&probe->measured, key) >= 0)
            layout->channels[layout->channel_count++] = plain->channels[i];
    }
    layout->wavelengths[band] = plain->wavelengths[w];
    model->frequencies[band] = frequency;
    layout->channel_start[band + 1] = layout->channel_count;
    layout->wavelength_count += layout->channel_count > layout->channel_start[band];
}

static dosi_status lay_out_channels(dsi_model *model, const dosi_background *background)
{
    dsi_pool *pool = &model->pool;
    const dosi_probe *probe = model->probe;
    dsi_layout plain = {0};
    DSI_TRY(dsi_layout_channels(pool, probe, background, &plain));
    const int64_t count = probe->frequencies.count > 0 ? probe->frequencies.count : 1;
    model->frequencies = DSI_NEW2(pool, double, plain.wavelength_count, count);
    model->layout.wavelengths = DSI_NEW2(pool, double, plain.wavelength_count, count);
    model->layout.channel_start = DSI_NEW(pool, int64_t, plain.wavelength_count * count + 1);
    model->layout.channels = DSI_NEW2(pool, dsi_channel, plain.channel_count, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t w = 0; w < plain.wavelength_count; w++)
        for (int64_t f = 0; f < count; f++)
            add_band(model, &plain, w, count > 1 ? probe->frequencies.values[f] : probe->frequency);
    dsi_pool_release(pool, plain.channels);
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
    DSI_TRY(lay_out_channels(model, background));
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

dosi_status dsi_model_scan(const dsi_model *model, dosi_data **data)
{
    const dsi_layout *layout = &model->layout;
    dsi_pool pool = {0};
    const dsi_index list = {.count = layout->channel_count,
                            .keys = DSI_NEW(&pool, dsi_key, layout->channel_count)};
    DSI_TRY(dsi_pool_check(&pool));
    for (int64_t w = 0; w < layout->wavelength_count; w++)
        for (int64_t i = layout->channel_start[w]; i < layout->channel_start[w + 1]; i++)
            list.keys[i] = key_of(model->probe, layout->channels[i], layout->wavelengths[w],
                                  model->frequencies[w]);
    const dosi_status status =
        dsi_data_from_index(&pool, &list, model->probe->frequencies.count > 0, data);
    dsi_pool_free(&pool);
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
