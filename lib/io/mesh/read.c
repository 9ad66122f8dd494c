/* Finding a mesh's files, and recognising their format. */
#include "core/check.h"
#include "io/mesh/formats.h"
#include "io/stream.h"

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

/* Names the formats that people may try and that we do not read. */
static dosi_status refuse_foreign(const char *name, dsi_span head)
{
    static const char *const foreign[][2] = {
        {"solid", "an STL surface mesh: fill it with tetrahedra first"},
        {"ply", "a PLY surface mesh: fill it with tetrahedra first"},
        {"OFF", "an OFF surface mesh: fill it with tetrahedra first"},
        {"MeshVersionFormatted", "a Medit mesh: convert it to Gmsh or VTK"},
        {"*Heading", "an Abaqus mesh: convert it to Gmsh or VTK"},
        {"(0 ", "a Fluent mesh: convert it to Gmsh or VTK"},
        {"QM file", "a Toast++ file of optodes, not a mesh"},
        {"version https://git-lfs", "a Git LFS pointer, not the mesh itself"}};
    for (size_t i = 0; i < sizeof foreign / sizeof *foreign; i++)
        if (dsi_span_starts(head, foreign[i][0]))
            return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "%s is %s", name, foreign[i][1]);
    return DOSI_OK;
}

/* Binary STL has no signature, but its length follows from the count of triangles in its header. */
static bool is_binary_stl(dsi_span content)
{
    enum {
        TITLE_SIZE = 80,
        TRIANGLE_SIZE = 50
    };
    if (dsi_span_size(content) < TITLE_SIZE + 4)
        return false;
    dsi_stream stream = {.text.rest = {content.begin + TITLE_SIZE, content.end}, .binary = true};
    int64_t count = 0;
    return dsi_stream_integer(&stream, (dsi_type){DSI_UNSIGNED, 4}, "", 0, INT64_MAX, &count) ==
               DOSI_OK &&
           count * TRIANGLE_SIZE == dsi_span_size(stream.text.rest);
}

dosi_status dsi_parse_mesh_file(const dsi_file *file, dsi_draft *draft)
{
    draft->name = file->name;
    dsi_scanner text = {.name = file->name, .rest = file->content};
    dsi_span head = head_of(file->content);
    if (dsi_is_binary_gmsh(text))
        return dsi_parse_gmsh(text, draft);
    if (dsi_is_binary_vtk(text))
        return dsi_parse_vtk(text, draft);
    if (dsi_span_find(head, "<VTKFile") && dsi_span_find(file->content, "<AppendedData"))
        return dsi_refuse_binary_vtu(file->name);
    DSI_TRY(refuse_foreign(file->name, is_binary_stl(file->content) ? dsi_span_of("solid") : head));

    DSI_TRY(dsi_text_open(&draft->pool, file, &text));
    head = head_of(text.rest);
    if (head.begin == head.end)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is empty", file->name);
    if (dsi_span_starts(head, "# vtk"))
        return dsi_parse_vtk(text, draft);
    if (dsi_span_find(head, "<VTKFile"))
        return dsi_parse_vtu(text, draft);
    if (*head.begin == '$' || dsi_span_find(head, "$MeshFormat"))
        return dsi_parse_gmsh(text, draft);
    if (dsi_span_find(head, "MeshData"))
        return dsi_parse_toast_mesh(text, draft);
    return DSI_FAIL(DOSI_ERROR_FORMAT,
                    "%s is not a Gmsh, VTK or Toast++ mesh, nor part of a TetGen or NIRFAST set: "
                    "it starts with '%s'",
                    file->name, DSI_SHOW(head));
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
