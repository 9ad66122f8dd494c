/* Finding a mesh's files, and recognising their format. */
#include "core/check.h"
#include "io/mat.h"
#include "io/mesh/formats.h"

#include <dosi/mesh_file.h>

#include <string.h>

enum {
    /* A format shows itself within this many bytes, even below some remarks. */
    HEAD_SIZE = 4096
};

static dsi_span head_of(dsi_span content)
{
    content = dsi_span_trim(content);
    content.end = dsi_span_size(content) > HEAD_SIZE ? content.begin + HEAD_SIZE : content.end;
    return content;
}

bool dsi_is_vtk(dsi_span content)
{
    const dsi_span head = head_of(content);
    return dsi_span_starts(head, "# vtk") || dsi_span_find(head, "<VTKFile");
}

typedef dosi_status (*text_parser)(dsi_scanner text, dsi_draft *draft);

/* The parser of a format that announces itself beyond doubt, or NULL. */
static text_parser announced_parser(dsi_scanner text, dsi_span head)
{
    if (dsi_span_starts(head, "# vtk"))
        return dsi_parse_vtk;
    if (dsi_span_find(head, "$MeshFormat"))
        return dsi_parse_gmsh;
    if (dsi_is_medit(text))
        return dsi_parse_medit;
    if (*head.begin == '{' &&
        dsi_span_starts(dsi_span_trim((dsi_span){head.begin + 1, head.end}), "\""))
        return dsi_parse_jmesh;
    return dsi_span_find(head, "MeshData") && !dsi_is_abaqus(text) ? dsi_parse_toast_mesh : NULL;
}

static dosi_status parse_text(const dsi_file *file, dsi_scanner text, dsi_draft *draft)
{
    const dsi_span head = head_of(text.rest);
    if (head.begin == head.end)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is empty", file->name);
    if (dsi_span_find(head, "<VTKFile"))
        return dsi_parse_vtu(&(dsi_file){file->name, text.rest}, draft);
    const text_parser parse = announced_parser(text, head);
    if (parse)
        return parse(text, draft);
    /* Others start with a dollar or a star too. */
    DSI_TRY(dsi_refuse_foreign_content(file, head));
    if (dsi_is_abaqus(text))
        return dsi_parse_abaqus(text, draft);
    if (*head.begin == '$' && dsi_span_find(text.rest, "$MeshFormat"))
        return dsi_parse_gmsh(text, draft);
    DSI_TRY(dsi_refuse_foreign_name(file));
    if (dsi_span_starts(head, "$NOD") || dsi_span_starts(head, "$Mesh"))
        return dsi_parse_gmsh(text, draft);
    return DSI_FAIL(DOSI_ERROR_FORMAT,
                    "%s is not a Gmsh, VTK, Medit, Abaqus, JMesh, MATLAB or Toast++ mesh, nor part "
                    "of a TetGen or NIRFAST set: it starts with '%s'",
                    file->name, DSI_SHOW(head));
}

dosi_status dsi_parse_mesh_file(const dsi_file *file, dsi_draft *draft)
{
    draft->name = file->name;
    dsi_scanner text = {.name = file->name, .rest = file->content};
    const dsi_span head = head_of(file->content);
    if (dsi_is_binary_gmsh(text))
        return dsi_parse_gmsh(text, draft);
    if (dsi_is_binary_vtk(text))
        return dsi_parse_vtk(text, draft);
    if (dsi_is_binary_medit(file->content))
        return dsi_parse_binary_medit(file, draft);
    if (dsi_is_mat(file->content))
        return dsi_parse_matlab_mesh(file, draft);
    if (dsi_span_find(head, "<VTKFile"))
        return dsi_parse_vtu(file, draft);
    const dosi_status status = dsi_text_open(&draft->pool, file, &text);
    if (status == DOSI_OK)
        return parse_text(file, text, draft);
    if (status == DOSI_ERROR_MEMORY)
        return status;
    DSI_TRY(dsi_refuse_foreign_content(file, head));
    DSI_TRY(dsi_refuse_foreign_name(file));
    /* The looks at it may have replaced the message. */
    return dsi_text_open(&draft->pool, file, &text);
}

/* `path` without the ending of a file of a TetGen or NIRFAST set, if it has one. */
static dsi_span base_of(const char *path)
{
    static const char *const endings[] = {".node",   ".ele",  ".face",   ".edge",
                                          ".neigh",  ".elem", ".region", ".param",
                                          ".source", ".meas", ".link",   ".excoef"};
    dsi_span base = dsi_span_of(path);
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++)
        if (dsi_span_ends(base, endings[i]))
            return (dsi_span){base.begin, base.end - strlen(endings[i])};
    return base;
}

static dosi_status read_set(dsi_span base, dsi_draft *draft)
{
    dsi_pool *pool = &draft->pool;
    const char *node = dsi_path_join(pool, base, ".node");
    const char *ele = dsi_path_join(pool, base, ".ele"), *elem = dsi_path_join(pool, base, ".elem");
    const char *region = dsi_path_join(pool, base, ".region");
    DSI_TRY(dsi_pool_check(pool));
    dsi_scanner nodes, elements, regions;
    DSI_TRY(dsi_text_read(pool, node, &nodes));
    const bool has_ele = dsi_file_exists(ele);
    const bool tetgen = has_ele != dsi_file_exists(elem) ? has_ele : dsi_is_tetgen(nodes);
    draft->name = tetgen ? ele : elem;
    DSI_TRY(dsi_text_read(pool, draft->name, &elements));
    if (tetgen)
        return dsi_parse_tetgen(nodes, elements, draft);
    const bool has_regions = dsi_file_exists(region);
    if (has_regions)
        DSI_TRY(dsi_text_read(pool, region, &regions));
    return dsi_parse_nirfast_mesh(nodes, elements, has_regions ? &regions : NULL, draft);
}

bool dsi_names_mesh_set(dsi_pool *pool, const char *path, dsi_span *base)
{
    const dsi_span whole = dsi_span_of(path);
    if (dsi_file_exists(path)) {
        *base = base_of(path);
        return base->end != whole.end;
    }
    *base = whole;
    const char *node = dsi_path_join(pool, whole, ".node");
    return node && dsi_file_exists(node);
}

static dosi_status read_draft(const char *path, dsi_draft *draft)
{
    dsi_span base;
    if (dsi_names_mesh_set(&draft->pool, path, &base))
        return read_set(base, draft);
    DSI_TRY(dsi_pool_check(&draft->pool));
    dsi_file file;
    DSI_TRY(dsi_file_read(&draft->pool, path, &file));
    return dsi_parse_mesh_file(&file, draft);
}

dosi_status dosi_mesh_read(const char *path, double length_unit, dosi_mesh **mesh)
{
    DSI_NEED_OUT(mesh);
    DSI_NEED(path);
    DSI_TRY(dsi_check_positive("the length unit", length_unit));
    dsi_draft draft = {0};
    dosi_status status = read_draft(path, &draft);
    if (status == DOSI_OK)
        status = dsi_draft_finish(&draft, length_unit, mesh);
    dsi_pool_free(&draft.pool);
    return status;
}
