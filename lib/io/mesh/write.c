/* Writing meshes as Gmsh 2.2 and VTU, and images as VTU. Text is what every reader takes. */
#include "image/image.h"
#include "io/mesh/formats.h"
#include "io/mesh/gmsh.h"
#include "io/mesh/vtk_grid.h"
#include "mesh/basis.h"
#include "tissue/index.h"

#include <dosi/mesh_file.h>

static void put_node(dsi_output *out, const dosi_mesh *mesh, int64_t node)
{
    double point[3];
    dsi_mesh_node(mesh, node, point);
    for (int k = 0; k < 3; k++) {
        dsi_put_number(out, point[k]);
        dsi_put_char(out, k < 2 ? ' ' : '\n');
    }
}

static void put_integer(dsi_output *out, int64_t value, char after)
{
    dsi_put_integer(out, value);
    dsi_put_char(out, after);
}

static void put_corners(dsi_output *out, const dosi_mesh *mesh, int64_t element, int base)
{
    const int last = mesh->dimension;
    for (int c = 0; c <= last; c++)
        put_integer(out, mesh->elements[element * (last + 1) + c] + base, c < last ? ' ' : '\n');
}

/* Gmsh keeps physical tags by entity, so each region is an entity of its own. */
typedef struct {
    const dosi_basis *by_region;
    int32_t *tags; /* [group_count] */
    int64_t alias_count;
} gmsh_content;

static int32_t region_of(const dosi_basis *by_region, int64_t group)
{
    return by_region->mesh->regions[by_region->members[by_region->member_start[group]]];
}

/* Gmsh takes a tag of 0 for no group, and saves such elements only if there is no group at all. It
 * takes the sign of a tag for an orientation. So these regions get tags that are spare. */
static dosi_status choose_tags(dsi_pool *pool, gmsh_content *content)
{
    const int64_t count = content->by_region->group_count;
    dsi_index used = {0};
    content->tags = DSI_NEW(pool, int32_t, count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_index_reserve(pool, &used, count));
    int32_t spare = 0;
    for (int64_t g = 0; g < count; g++) {
        content->tags[g] = region_of(content->by_region, g);
        dsi_index_add(&used, (dsi_key){.first = content->tags[g]});
        spare = content->tags[g] > spare ? content->tags[g] : spare;
    }
    for (int64_t g = 0; g < count; g++) {
        if (content->tags[g] > 0 || (content->tags[g] == 0 && count == 1))
            continue;
        do
            spare = spare < INT32_MAX ? spare + 1 : 1;
        while (dsi_index_find(&used, (dsi_key){.first = spare}) >= 0);
        content->tags[g] = spare;
        content->alias_count++;
    }
    return DOSI_OK;
}

static void put_aliases(dsi_output *out, const gmsh_content *content)
{
    const dosi_basis *by_region = content->by_region;
    dsi_put(out, "$PhysicalNames\n");
    put_integer(out, content->alias_count, '\n');
    for (int64_t g = 0; g < by_region->group_count; g++)
        if (content->tags[g] != region_of(by_region, g)) {
            put_integer(out, by_region->mesh->dimension, ' ');
            put_integer(out, content->tags[g], ' ');
            dsi_put(out, "\"" DSI_GMSH_ALIAS);
            put_integer(out, region_of(by_region, g), '"');
            dsi_put_char(out, '\n');
        }
    dsi_put(out, "$EndPhysicalNames\n");
}

static dosi_status put_gmsh(dsi_output *out, const void *context)
{
    const gmsh_content *content = context;
    const dosi_basis *by_region = content->by_region;
    const dosi_mesh *mesh = by_region->mesh;
    dsi_put(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n");
    if (content->alias_count > 0)
        put_aliases(out, content);
    dsi_put(out, "$Nodes\n");
    put_integer(out, mesh->node_count, '\n');
    for (int64_t n = 0; n < mesh->node_count; n++) {
        put_integer(out, n + 1, ' ');
        put_node(out, mesh, n);
    }
    dsi_put(out, "$EndNodes\n$Elements\n");
    put_integer(out, mesh->element_count, '\n');
    for (int64_t e = 0; e < mesh->element_count; e++) {
        put_integer(out, e + 1, ' ');
        dsi_put(out, mesh->dimension == 2 ? "2 2 " : "4 2 "); /* the type, and two tags */
        put_integer(out, content->tags[by_region->groups[e]], ' ');
        put_integer(out, by_region->groups[e] + 1, ' ');
        put_corners(out, mesh, e, 1);
    }
    dsi_put(out, "$EndElements\n");
    return DOSI_OK;
}

static void put_escaped(dsi_output *out, const char *text)
{
    static const char *const entities[] = {
        ['"'] = "&quot;", ['&'] = "&amp;", ['\''] = "&apos;", ['<'] = "&lt;", ['>'] = "&gt;"};
    for (; *text; text++) {
        const unsigned char c = *text;
        if (c <= '>' && entities[c])
            dsi_put(out, entities[c]);
        else
            dsi_put_char(out, *text);
    }
}

static void open_array(dsi_output *out, const char *type, const char *name)
{
    dsi_put(out, "<DataArray type=\"");
    dsi_put(out, type);
    dsi_put(out, "\" Name=\"");
    put_escaped(out, name);
    dsi_put(out, "\" format=\"ascii\">\n");
}

static void put_grid(dsi_output *out, const dosi_mesh *mesh)
{
    dsi_put(out,
            "<Points>\n<DataArray type=\"Float64\" NumberOfComponents=\"3\" format=\"ascii\">\n");
    for (int64_t n = 0; n < mesh->node_count; n++)
        put_node(out, mesh, n);
    dsi_put(out, "</DataArray>\n</Points>\n<Cells>\n");
    open_array(out, "Int32", "connectivity");
    for (int64_t e = 0; e < mesh->element_count; e++)
        put_corners(out, mesh, e, 0);
    dsi_put(out, "</DataArray>\n");
    open_array(out, "Int32", "offsets");
    for (int64_t e = 0; e < mesh->element_count; e++)
        put_integer(out, (e + 1) * (mesh->dimension + 1), '\n');
    dsi_put(out, "</DataArray>\n");
    open_array(out, "UInt8", "types");
    for (int64_t e = 0; e < mesh->element_count; e++)
        put_integer(out, mesh->dimension == 2 ? DSI_VTK_TRIANGLE : DSI_VTK_TETRAHEDRON, '\n');
    dsi_put(out, "</DataArray>\n</Cells>\n");
}

typedef struct {
    const dosi_mesh *mesh;
    const char *regions_name;
    int64_t count;
    const dsi_component *components;
} vtu_content;

static void put_cell_data(dsi_output *out, const vtu_content *content)
{
    const dosi_mesh *mesh = content->mesh;
    dsi_put(out, "<CellData Scalars=\"");
    put_escaped(out, content->count > 0 ? content->components[0].name : content->regions_name);
    dsi_put(out, "\">\n");
    open_array(out, "Int32", content->regions_name);
    for (int64_t e = 0; e < mesh->element_count; e++)
        put_integer(out, mesh->regions[e], '\n');
    dsi_put(out, "</DataArray>\n");
    for (int64_t i = 0; i < content->count; i++) {
        open_array(out, "Float64", content->components[i].name);
        for (int64_t e = 0; e < mesh->element_count; e++) {
            dsi_put_number(out, content->components[i].values[e]);
            dsi_put_char(out, '\n');
        }
        dsi_put(out, "</DataArray>\n");
    }
    dsi_put(out, "</CellData>\n");
}

static dosi_status put_vtu(dsi_output *out, const void *context)
{
    const vtu_content *content = context;
    dsi_put(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                 "<VTKFile type=\"UnstructuredGrid\" version=\"0.1\" byte_order=\"LittleEndian\">\n"
                 "<UnstructuredGrid>\n<Piece NumberOfPoints=\"");
    put_integer(out, content->mesh->node_count, '"');
    dsi_put(out, " NumberOfCells=\"");
    put_integer(out, content->mesh->element_count, '"');
    dsi_put(out, ">\n");
    put_grid(out, content->mesh);
    put_cell_data(out, content);
    dsi_put(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
    return DOSI_OK;
}

dosi_status dosi_mesh_write(const dosi_mesh *mesh, const char *path)
{
    DSI_NEED(mesh);
    DSI_NEED(path);
    if (dsi_span_ends(dsi_span_of(path), ".vtu"))
        return dsi_file_write(path, put_vtu,
                              &(vtu_content){.mesh = mesh, .regions_name = "region"});
    if (!dsi_span_ends(dsi_span_of(path), ".msh"))
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "cannot write a mesh to %s: the name must end in .msh or .vtu", path);
    dosi_basis *by_region = NULL;
    DSI_TRY(dosi_basis_create_regions(mesh, &by_region));
    dsi_pool pool = {0};
    gmsh_content content = {.by_region = by_region};
    dosi_status status = choose_tags(&pool, &content);
    if (status == DOSI_OK)
        status = dsi_file_write(path, put_gmsh, &content);
    dsi_pool_free(&pool);
    dosi_basis_free(by_region);
    return status;
}

dosi_status dsi_write_image_vtu(const dosi_image *image, const char *path)
{
    /* Of two arrays with one name, readers keep only one. */
    char name[sizeof "region" + DSI_NUMBER_SIZE] = "region";
    for (int64_t suffix = 2; dosi_image_find(image, name) >= 0; suffix++)
        dsi_format_integer(suffix, name + sizeof "region" - 1);
    return dsi_file_write(path, put_vtu,
                          &(vtu_content){image->mesh, name, image->count, image->components});
}
