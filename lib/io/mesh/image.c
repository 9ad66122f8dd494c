/* An image from the cell data of a VTK file. */
#include "image/image.h"

#include "io/mesh/fields.h"
#include "io/mesh/formats.h"
#include "io/parse.h"

#include <inttypes.h>
#include <math.h>

/* Of the mesh's extent. Files in single precision stay well within it. */
static const double tolerance = 1e-4;

/* The mesh may have been scaled or moved, or its nodes numbered anew, but hardly both. */
static bool has_same_elements(const dsi_mesh_arrays *arrays, const dosi_mesh *mesh)
{
    const int corners = mesh->dimension + 1;
    const double limit = tolerance * dsi_mesh_extent(mesh);
    for (int64_t e = 0; e < mesh->element_count; e++) {
        double gap[3];
        int64_t index_gap = 0;
        dsi_mesh_centre(mesh, e, gap);
        for (int64_t i = e * corners; i < (e + 1) * corners; i++) {
            index_gap += arrays->elements[i] - mesh->elements[i];
            for (int k = 0; k < mesh->dimension; k++)
                gap[k] -= arrays->nodes[3 * (int64_t)arrays->elements[i] + k] / corners;
        }
        if (index_gap != 0 && fabs(gap[0]) + fabs(gap[1]) + fabs(gap[2]) > limit)
            return false;
    }
    return true;
}

static dosi_status check_mesh(const dsi_draft *draft, const dosi_mesh *mesh)
{
    const dsi_mesh_arrays *arrays = &draft->arrays;
    if (arrays->element_count != mesh->element_count || arrays->dimension != mesh->dimension)
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%s is an image on another mesh: it has %" PRId64
                        " elements in %dD, and the mesh has %" PRId64 " in %dD",
                        draft->name, arrays->element_count, (int)arrays->dimension,
                        mesh->element_count, (int)mesh->dimension);
    if (!has_same_elements(arrays, mesh))
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%s is an image on another mesh: its elements lie elsewhere, or are in "
                        "another order",
                        draft->name);
    return DOSI_OK;
}

static dosi_status read_components(const dsi_file *file, dsi_draft *draft, const dosi_mesh *mesh,
                                   dosi_image **image)
{
    DSI_TRY(dsi_parse_mesh_file(file, draft));
    DSI_TRY(dsi_draft_check(draft));
    DSI_TRY(check_mesh(draft, mesh));
    DSI_TRY(dosi_image_create(mesh, image));
    const dsi_field *regions = dsi_draft_named_regions(draft);
    for (int64_t i = 0; i < draft->field_count; i++) {
        const dsi_field *field = &draft->fields[i];
        if (field->by_node || field == regions)
            continue;
        const char *name = dsi_span_string(&draft->pool, field->name);
        DSI_TRY(dsi_pool_check(&draft->pool));
        DSI_TRY(dsi_blame_line(file->name, 0,
                               dosi_image_set_values(*image, name, field->values, field->count)));
    }
    if ((*image)->count == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s holds no image: it has no values on its cells%s",
                        file->name, regions ? " but the regions" : "");
    return DOSI_OK;
}

dosi_status dsi_parse_image_vtk(const dsi_file *file, const dosi_mesh *mesh, dosi_image **image)
{
    dsi_draft draft = {.keeps_fields = true};
    const dosi_status status = read_components(file, &draft, mesh, image);
    dsi_pool_free(&draft.pool);
    return status;
}
