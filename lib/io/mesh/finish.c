/* From a draft to a mesh, with the refusals and warnings that every format shares. */
#include "core/log.h"
#include "io/mesh/draft.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* Triangles are flat if z varies by no more than this share of their extent. */
static const double flatness = 1e-6;

/* In mm. Light needs about 1 mm to become diffuse, and no body spans 5 m. */
static const double least_extent = 0.999, greatest_extent = 5000;

static dosi_status check_shapes(const dsi_draft *draft)
{
    static const char *const refused[DSI_SHAPE_COUNT] = {
        [DSI_QUADRILATERAL] = "quadrilateral (pixel) elements",
        [DSI_POLYGON] = "polygons",
        [DSI_STRIP] = "triangle strips",
        [DSI_HEXAHEDRON] = "hexahedral (voxel) elements",
        [DSI_PRISM] = "prism (wedge) elements",
        [DSI_PYRAMID] = "pyramid elements",
        [DSI_POLYHEDRON] = "polyhedra"};
    const int lowest = draft->arrays.dimension == 3 ? DSI_TETRAHEDRON : DSI_TRIANGLE;
    for (int shape = lowest; shape < DSI_SHAPE_COUNT; shape++)
        if (refused[shape] && draft->cell_counts[shape] > 0)
            return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                            "%s has %" PRId64 " %s, but only triangles and tetrahedra can be used",
                            draft->name, draft->cell_counts[shape], refused[shape]);
    return DOSI_OK;
}

static dosi_status check_flat(const dsi_draft *draft)
{
    const dsi_mesh_arrays *arrays = &draft->arrays;
    dsi_box box = dsi_box_empty();
    for (int64_t i = 0; i < 3 * arrays->element_count; i++)
        dsi_box_include(&box, arrays->nodes + 3 * (int64_t)arrays->elements[i]);
    const double extent = fmax(box.upper[0] - box.lower[0], box.upper[1] - box.lower[1]);
    if (box.upper[2] - box.lower[2] > flatness * extent)
        return DSI_FAIL(
            DOSI_ERROR_UNSUPPORTED,
            "%s is a surface mesh: it has no tetrahedra, and its triangles are not in a "
            "plane of constant z (z runs from %g to %g)",
            draft->name, box.lower[2], box.upper[2]);
    return DOSI_OK;
}

dosi_status dsi_draft_check(const dsi_draft *draft)
{
    if (!draft->has_cells)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has no elements", draft->name);
    if (draft->arrays.dimension < 2)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "%s has only points and lines, and no triangles or tetrahedra",
                        draft->name);
    DSI_TRY(check_shapes(draft));
    return draft->arrays.dimension == 2 ? check_flat(draft) : DOSI_OK;
}

dosi_status dsi_draft_warn_if_cut(dsi_draft *draft)
{
    const dsi_mesh_arrays *arrays = &draft->arrays;
    bool *used = DSI_NEW(&draft->pool, bool, arrays->node_count);
    DSI_TRY(dsi_pool_check(&draft->pool));
    int64_t unused = arrays->node_count;
    for (int64_t i = 0; i < arrays->element_count * (arrays->dimension + 1); i++) {
        unused -= !used[arrays->elements[i]];
        used[arrays->elements[i]] = true;
    }
    if (unused > 0 && !draft->high_order)
        dsi_log(DOSI_LOG_WARNING,
                "%s leaves %" PRId64 " of %" PRId64 " nodes unused: it may be truncated",
                draft->name, unused, arrays->node_count);
    return DOSI_OK;
}

/* Numbers the nodes to keep from 1, leaves the rest 0, and gives their count. The other nodes of
 * curved elements would far outnumber the corners, and take room in every field. */
static int32_t number_nodes(const dsi_draft *draft, int32_t *numbers)
{
    const dsi_mesh_arrays *arrays = &draft->arrays;
    for (int64_t i = 0; i < arrays->element_count * (arrays->dimension + 1); i++)
        numbers[arrays->elements[i]] = 1;
    int32_t count = 0;
    for (int64_t n = 0; n < arrays->node_count; n++)
        if (numbers[n] || !draft->high_order)
            numbers[n] = ++count;
    return count;
}

static dosi_status build(const dsi_draft *draft, double length_unit, dsi_pool *pool,
                         dosi_mesh **mesh)
{
    const dsi_mesh_arrays *from = &draft->arrays;
    const int dimension = from->dimension;
    int32_t *numbers = DSI_NEW(pool, int32_t, from->node_count);
    DSI_TRY(dsi_pool_check(pool));
    dsi_mesh_arrays to;
    DSI_TRY(dsi_mesh_arrays_alloc(pool, dimension, number_nodes(draft, numbers),
                                  (double)from->element_count, &to));
    for (int64_t n = 0; n < from->node_count; n++)
        for (int k = 0; numbers[n] && k < dimension; k++)
            to.nodes[(numbers[n] - 1) * dimension + k] = length_unit * from->nodes[3 * n + k];
    for (int64_t i = 0; i < from->element_count * (dimension + 1); i++)
        to.elements[i] = numbers[from->elements[i]] - 1;
    memcpy(to.regions, from->regions, (size_t)from->element_count * sizeof *to.regions);
    dsi_pool_release(pool, numbers);
    const dosi_status status = dsi_mesh_adopt(pool, &to, 1, mesh);
    return status == DOSI_OK ? status : DSI_FAIL(status, "%s: %s", draft->name, dosi_last_error());
}

static void warn_of_size(const char *name, const dosi_mesh *mesh)
{
    const double extent = dsi_mesh_extent(mesh);
    if (extent < least_extent)
        dsi_log(DOSI_LOG_WARNING,
                "%s is only %.3g mm across: if it is in metres, set the length unit to 1000 mm",
                name, extent);
    if (extent > greatest_extent)
        dsi_log(DOSI_LOG_WARNING, "%s is %.0f mm across: check the length unit", name, extent);
}

dosi_status dsi_draft_finish(const dsi_draft *draft, double length_unit, dosi_mesh **mesh)
{
    DSI_TRY(dsi_draft_check(draft));
    dsi_pool pool = {0};
    dosi_mesh *made = NULL;
    int64_t pieces = 0;
    dosi_status status = build(draft, length_unit, &pool, &made);
    dsi_pool_free(&pool);
    if (status == DOSI_OK)
        status = dsi_mesh_count_pieces(made, &pieces);
    if (status != DOSI_OK) {
        dosi_mesh_free(made);
        return status;
    }
    if (draft->high_order)
        dsi_log(DOSI_LOG_WARNING,
                "%s has elements of second or higher order: only their corners are used",
                draft->name);
    if (pieces > 1)
        dsi_log(DOSI_LOG_WARNING,
                "%s is in %" PRId64 " pieces that share no %s: if they should be joined, merge "
                "their nodes",
                draft->name, pieces, made->dimension == 2 ? "edge" : "face");
    warn_of_size(draft->name, made);
    *mesh = made;
    return DOSI_OK;
}
