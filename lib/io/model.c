/* A mesh file with all else that it brings. */
#include "core/handle.h"
#include "core/log.h"
#include "io/mesh/formats.h"
#include "io/parse.h"

#include <dosi/mesh_file.h>

typedef struct {
    dsi_pool pool;
    dsi_span base; /* of a NIRFAST set */
    const dosi_mesh *mesh;
    double length_unit;
    bool wants_probe, wants_optics;
    dsi_model_parts model;
} job;

/* The path of one file of the set, or NULL if it is absent. */
static dosi_status find_member(job *j, const char *ending, const char **path)
{
    *path = dsi_path_join(&j->pool, j->base, ending);
    DSI_TRY(dsi_pool_check(&j->pool));
    *path = dsi_file_exists(*path) ? *path : NULL;
    return DOSI_OK;
}

static dosi_status read_member(job *j, const char *ending, dsi_scanner *text)
{
    const char *path;
    DSI_TRY(find_member(j, ending, &path));
    return path ? dsi_text_read(&j->pool, path, text) : DOSI_OK;
}

static void warn_missing(const job *j, const char *what)
{
    dsi_log(DOSI_LOG_WARNING, "%.*s%s", (int)dsi_span_size(j->base), j->base.begin, what);
}

static dosi_status read_nirfast_probe(job *j, dsi_nirfast_set *set)
{
    DSI_TRY(read_member(j, ".source", &set->source));
    DSI_TRY(read_member(j, ".meas", &set->meas));
    DSI_TRY(read_member(j, ".link", &set->link));
    if (!set->source.name && !set->meas.name) {
        warn_missing(j, ".source and .meas are missing, so the set has no optodes");
        return DOSI_OK;
    }
    if (!set->source.name || !set->meas.name)
        return DSI_FAIL(DOSI_ERROR_FILE, "%.*s%s", (int)dsi_span_size(j->base), j->base.begin,
                        set->meas.name ? ".source is missing, so the set has no sources"
                                       : ".meas is missing, so the set has no detectors");
    if (!set->link.name)
        warn_missing(j, ".link is missing, so all pairs are linked");
    return dsi_parse_nirfast_probe(&j->pool, set, dosi_mesh_dimension(j->mesh), j->length_unit,
                                   &j->model.probe);
}

static dosi_status read_nirfast(job *j)
{
    dsi_nirfast_set set = {0};
    DSI_TRY(read_member(j, ".excoef", &set.excoef));
    if (j->wants_optics)
        DSI_TRY(read_member(j, ".param", &set.param));
    if (set.param.name)
        DSI_TRY(dsi_parse_nirfast_optics(&j->pool, &set, j->mesh, j->length_unit, &j->model));
    else if (j->wants_optics)
        warn_missing(j, ".param is missing, so the set has no background or spectra");
    return j->wants_probe ? read_nirfast_probe(j, &set) : DOSI_OK;
}

static dosi_status read_toast(job *j, const char *path)
{
    /* A pipe has been used up by the mesh. */
    if (dsi_file_size(path) < 0)
        return DOSI_OK;
    dsi_file file;
    dsi_scanner text;
    DSI_TRY(dsi_file_read(&j->pool, path, &file));
    if (!dsi_span_find(file.content, "[ParameterList]"))
        return DOSI_OK;
    DSI_TRY(dsi_text_open(&j->pool, &file, &text));
    return dsi_parse_toast_parameters(&j->pool, text, j->mesh, j->length_unit, &j->model);
}

static dosi_status read_parts(job *j, const char *path)
{
    const char *elements = NULL;
    if (dsi_names_mesh_set(&j->pool, path, &j->base)) {
        DSI_TRY(find_member(j, ".elem", &elements));
        return elements ? read_nirfast(j) : DOSI_OK;
    }
    DSI_TRY(dsi_pool_check(&j->pool));
    return j->wants_optics ? read_toast(j, path) : DOSI_OK;
}

/* Moves the parts that the caller wants out of the model. */
static void hand_over(dsi_model_parts *model, dosi_probe **probe, dosi_background **background,
                      dosi_spectra **spectra)
{
    if (probe)
        *probe = model->probe;
    if (background)
        *background = model->background;
    if (spectra)
        *spectra = model->spectra;
    *model = (dsi_model_parts){probe ? NULL : model->probe, background ? NULL : model->background,
                               spectra ? NULL : model->spectra};
}

dosi_status dosi_model_read(const char *path, double length_unit, dosi_mesh **mesh,
                            dosi_probe **probe, dosi_background **background,
                            dosi_spectra **spectra)
{
    job j = {
        .length_unit = length_unit, .wants_probe = probe, .wants_optics = background || spectra};
    hand_over(&j.model, probe, background, spectra);
    DSI_TRY(dosi_mesh_read(path, length_unit, mesh));
    j.mesh = *mesh;
    const dosi_status status = read_parts(&j, path);
    if (status == DOSI_OK)
        hand_over(&j.model, probe, background, spectra);
    dsi_model_parts_free(&j.model);
    dsi_pool_free(&j.pool);
    DSI_DROP_ON_FAILURE(status, dosi_mesh_free, mesh);
    return status;
}

dosi_status dosi_data_read_for_model(const char *path, const char *model_path, dosi_data **data)
{
    DSI_NEED_OUT(data);
    DSI_NEED(path);
    job j = {0};
    const char *link = NULL;
    dosi_status status = model_path && dsi_names_mesh_set(&j.pool, model_path, &j.base)
                             ? find_member(&j, ".link", &link)
                             : dsi_pool_check(&j.pool);
    if (status == DOSI_OK)
        status = dsi_data_read(path, link, data);
    dsi_pool_free(&j.pool);
    return status;
}
