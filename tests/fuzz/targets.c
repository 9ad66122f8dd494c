#include "fuzz/targets.h"

#include "io/mesh/formats.h"
#include "io/parse.h"
#ifdef DSI_HAVE_NIFTI
#include "io/nifti/header.h"
#endif

#include <dosi/head.h>
#include <dosi/recording.h>

#include <stdlib.h>
#include <unistd.h>

dosi_status fuzz_temporary(dsi_pool *pool, dsi_span content, char **path)
{
    const char *folder = getenv("TMPDIR");
    *path = dsi_path_join(pool, dsi_span_of(folder ? folder : "/tmp"), "/dosi-fuzz-XXXXXX");
    DSI_TRY(dsi_pool_check(pool));
    const int descriptor = mkstemp(*path);
    const int64_t size = dsi_span_size(content);
    if (descriptor < 0 || write(descriptor, content.begin, (size_t)size) != size)
        abort();
    close(descriptor);
    return DOSI_OK;
}

/* The next file of a set, which form feeds part. One that is empty is absent, and has no name. */
static dosi_status next_file(dsi_pool *pool, dsi_span *input, dsi_scanner *text)
{
    const char *feed = dsi_span_find(*input, "\f");
    const int64_t size = (feed ? feed : input->end) - input->begin;
    /* A copy, so that the sanitiser sees any read beyond the end. */
    const char *bytes = DSI_COPY(pool, char, input->begin, size);
    DSI_TRY(dsi_pool_check(pool));
    input->begin = feed ? feed + 1 : input->end;
    return dsi_text_open(pool, &(dsi_file){size ? "input" : NULL, {bytes, bytes + size}}, text);
}

/* The same, for a file that must be there. */
static dosi_status need_file(dsi_pool *pool, dsi_span *input, dsi_scanner *text)
{
    DSI_TRY(next_file(pool, input, text));
    text->name = "input";
    return DOSI_OK;
}

/* Parses what a file brings beside its mesh. */
typedef dosi_status (*extras_fn)(dsi_pool *pool, dsi_span input, const dosi_mesh *mesh,
                                 dsi_model_parts *model);

/* Goes on from the `status` of a mesh's parser, and frees the draft. */
static dosi_status finish(dosi_status status, dsi_draft *draft, extras_fn extras, dsi_span input)
{
    dosi_mesh *mesh = NULL;
    dsi_model_parts model = {0};
    if (status == DOSI_OK)
        status = dsi_draft_finish(draft, 1, &mesh);
    if (status == DOSI_OK && extras)
        status = extras(&draft->pool, input, mesh, &model);
    dsi_model_parts_free(&model);
    dosi_mesh_free(mesh);
    dsi_pool_free(&draft->pool);
    return status;
}

static dosi_status mesh_file(dsi_pool *pool, dsi_span input)
{
    (void)pool;
    dsi_draft draft = {0};
    return finish(dsi_parse_mesh_file(&(dsi_file){"input", input}, &draft), &draft, NULL, input);
}

/* Most meshes hold no image, so that is no failure. */
static dosi_status image_extras(dsi_pool *pool, dsi_span input, const dosi_mesh *mesh,
                                dsi_model_parts *model)
{
    (void)pool, (void)model;
    dosi_image *image = NULL;
    (void)dsi_parse_image_vtk(&(dsi_file){"input", input}, mesh, &image);
    dosi_image_free(image);
    return DOSI_OK;
}

static dosi_status vtk(dsi_pool *pool, dsi_span input)
{
    (void)pool;
    dsi_draft draft = {0};
    return finish(dsi_parse_mesh_file(&(dsi_file){"input", input}, &draft), &draft, image_extras,
                  input);
}

#ifdef DSI_HAVE_MATIO
/* Version 7.3 is left out: it would test only libhdf5. */
static dosi_status matlab_file(dsi_pool *pool, dsi_span input, char **path)
{
    if (dsi_span_size(input) < 128 || input.begin[124] == 2 || input.begin[125] == 2)
        return DOSI_ERROR_FORMAT;
    return fuzz_temporary(pool, input, path);
}

static dosi_status matlab(dsi_pool *pool, dsi_span input)
{
    char *path;
    DSI_TRY(matlab_file(pool, input, &path));
    dsi_draft draft = {.name = path};
    const dosi_status status = dsi_parse_matlab_mesh(&(dsi_file){path, input}, &draft);
    unlink(path);
    return finish(status, &draft, NULL, input);
}

static dosi_status nirs(dsi_pool *pool, dsi_span input)
{
    char *path;
    DSI_TRY(matlab_file(pool, input, &path));
    dosi_recording *recording = NULL;
    const dosi_status status = dosi_recording_read(path, 0, 0, 0, NULL, &recording);
    dosi_recording_free(recording);
    unlink(path);
    return status;
}
#endif

#ifdef DSI_HAVE_NIFTI
static dosi_status nifti(dsi_pool *pool, dsi_span input)
{
    dosi_labels *labels = NULL;
    const dosi_status status = dsi_parse_nifti(pool, &(dsi_file){"input", input}, &labels);
    dosi_labels_free(labels);
    return status;
}
#endif

static dosi_status toast_extras(dsi_pool *pool, dsi_span input, const dosi_mesh *mesh,
                                dsi_model_parts *model)
{
    dsi_scanner text;
    DSI_TRY(need_file(pool, &input, &text));
    return dsi_parse_toast_parameters(pool, text, mesh, 1, model);
}

static dosi_status toast(dsi_pool *pool, dsi_span input)
{
    (void)pool;
    dsi_draft draft = {0};
    return finish(dsi_parse_mesh_file(&(dsi_file){"input", input}, &draft), &draft, toast_extras,
                  input);
}

/* .node and .ele */
static dosi_status tetgen(dsi_pool *pool, dsi_span input)
{
    dsi_scanner nodes, elements;
    DSI_TRY(need_file(pool, &input, &nodes));
    DSI_TRY(need_file(pool, &input, &elements));
    dsi_draft draft = {.name = dsi_is_tetgen(nodes) ? "input" : "doubtful input"};
    return finish(dsi_parse_tetgen(nodes, elements, &draft), &draft, NULL, input);
}

/* .param, .excoef, .source, .meas and .link */
static dosi_status nirfast_extras(dsi_pool *pool, dsi_span input, const dosi_mesh *mesh,
                                  dsi_model_parts *model)
{
    dsi_nirfast_set set;
    DSI_TRY(need_file(pool, &input, &set.param));
    DSI_TRY(next_file(pool, &input, &set.excoef));
    DSI_TRY(need_file(pool, &input, &set.source));
    DSI_TRY(need_file(pool, &input, &set.meas));
    DSI_TRY(next_file(pool, &input, &set.link));
    const dosi_status optics = dsi_parse_nirfast_optics(pool, &set, mesh, 1, model);
    DSI_TRY(dsi_parse_nirfast_probe(pool, &set, mesh->dimension, 1, &model->probe));
    return optics;
}

/* .node, .elem and .region, and then the rest. */
static dosi_status nirfast(dsi_pool *pool, dsi_span input)
{
    dsi_scanner nodes, elements, regions;
    DSI_TRY(need_file(pool, &input, &nodes));
    DSI_TRY(need_file(pool, &input, &elements));
    DSI_TRY(need_file(pool, &input, &regions));
    dsi_draft draft = {.name = "input"};
    return finish(dsi_parse_nirfast_mesh(nodes, elements, &regions, &draft), &draft, nirfast_extras,
                  input);
}

/* .paa and .link */
static dosi_status paa(dsi_pool *pool, dsi_span input)
{
    dsi_scanner text, link;
    DSI_TRY(need_file(pool, &input, &text));
    DSI_TRY(next_file(pool, &input, &link));
    dosi_data *data = NULL;
    const dosi_status status =
        dsi_is_paa(text) ? dsi_parse_paa(pool, text, link, &data) : DOSI_ERROR_FORMAT;
    dosi_data_free(data);
    return status;
}

static dosi_status qm(dsi_pool *pool, dsi_span input)
{
    dsi_scanner text;
    DSI_TRY(need_file(pool, &input, &text));
    dosi_probe *probe = NULL;
    const dosi_status status =
        dsi_is_qm(text) ? dsi_parse_qm(pool, text, 1, &probe) : DOSI_ERROR_FORMAT;
    dosi_probe_free(probe);
    return status;
}

static dosi_status landmarks(dsi_pool *pool, dsi_span input)
{
    char *path;
    dosi_probe *probe = NULL;
    DSI_TRY(fuzz_temporary(pool, input, &path));
    dosi_status status = dosi_probe_create(3, &probe);
    if (status == DOSI_OK)
        status = dosi_probe_read_landmarks(probe, path, 1);
    dosi_probe_free(probe);
    unlink(path);
    return status;
}

/* Tries the text as every kind of table. */
static dosi_status csv(dsi_pool *pool, dsi_span input)
{
    dsi_scanner text;
    dosi_mesh *mesh = NULL;
    DSI_TRY(need_file(pool, &input, &text));
    DSI_TRY(dosi_mesh_create_disc(1, 1, &mesh));
    dsi_model_parts model = {0};
    dosi_data *data = NULL;
    dosi_image *image = NULL;
    bool taken = dsi_parse_optodes_csv(pool, text, 1, &model.probe) == DOSI_OK;
    taken |= dsi_parse_background_csv(pool, text, &model.background) == DOSI_OK;
    taken |= (dsi_is_excoef(text) ? dsi_parse_excoef
                                  : dsi_parse_spectra_csv)(pool, text, &model.spectra) == DOSI_OK;
    taken |= dsi_parse_data_csv(pool, text, &data) == DOSI_OK;
    taken |= dsi_parse_image_csv(pool, text, mesh, &image) == DOSI_OK;
    dosi_image_free(image);
    dosi_data_free(data);
    dsi_model_parts_free(&model);
    dosi_mesh_free(mesh);
    return taken ? DOSI_OK : DOSI_ERROR_FORMAT;
}

/* clang-format off */
const fuzz_target fuzz_targets[] = {
    {"abaqus", mesh_file},
    {"csv", csv},
    {"gmsh", mesh_file},
    {"jmesh", mesh_file},
    {"landmarks", landmarks},
#ifdef DSI_HAVE_MATIO
    {"matlab", matlab},
    {"nirs", nirs},
#endif
    {"medit", mesh_file},
#ifdef DSI_HAVE_NIFTI
    {"nifti", nifti},
#endif
    {"nirfast", nirfast},
    {"paa", paa},
    {"qm", qm},
#ifdef DSI_HAVE_HDF5
    {"snirf", fuzz_snirf},
#endif
    {"tetgen", tetgen},
    {"toast", toast},
    {"vtk", vtk},
    {"vtu", vtk},
    {NULL, NULL}};
/* clang-format on */
