/* A cortex, and the values of an image on it. */
#include "head/cortex.h"

#include "core/check.h"
#include "core/handle.h"
#include "image/image.h"
#include "mesh/vector.h"

#include <math.h>
#include <string.h>

enum {
    MAX_ROUNDS = 40
};

/* In sides of an element: the deviation over which values are smoothed along the surface. */
static const double smoothing = 0.5;

/* The variance along an axis that one round adds, in squared steps of the surface. */
static const double round_variance = 0.45;

typedef struct {
    double (*centres)[3];
    const double *point;
    int32_t nearest;
    double distance; /* squared */
} search;

static double visit(void *context, int32_t item)
{
    search *state = context;
    const double distance = dsi_squared_distance3(state->centres[item], state->point);
    if (distance < state->distance) {
        state->distance = distance;
        state->nearest = item;
    }
    return state->distance;
}

/* By their centres, as a smooth surface often lies outside every element of the brain. */
static dosi_status find_beneath(dsi_pool *scratch, const dsi_selection *brain, dosi_cortex *cortex)
{
    search state = {.centres = dsi_pool_alloc(scratch, brain->count, 3, sizeof(double))};
    int32_t *elements = DSI_NEW(scratch, int32_t, brain->count);
    int32_t *items = DSI_NEW(scratch, int32_t, brain->count);
    DSI_TRY(dsi_pool_check(scratch));
    for (int32_t e = 0, item = 0; e < brain->mesh->element_count; e++)
        if (brain->chosen[e]) {
            dsi_mesh_centre(brain->mesh, e, state.centres[item]);
            elements[item] = e;
            items[item] = item;
            item++;
        }
    dsi_tree tree;
    DSI_TRY(dsi_tree_build(scratch, &(dsi_simplices){3, 1, brain->count, *state.centres, items},
                           &tree));
    for (int64_t v = 0; v < cortex->surface.vertex_count; v++) {
        /* The last vertex's element is near, which makes the search short. */
        state.point = cortex->surface.vertices[v];
        state.distance = INFINITY;
        dsi_tree_search(&tree, state.point, visit(&state, state.nearest), visit, &state);
        cortex->beneath[v] = elements[state.nearest];
    }
    return DOSI_OK;
}

static dosi_status build(dsi_pool *scratch, const dosi_mesh *mesh, int64_t count,
                         const int32_t *regions, const dosi_labels *anatomy, dosi_cortex *cortex)
{
    dsi_selection brain;
    double step;
    DSI_TRY(dsi_selection_make(scratch, mesh, count, regions, &brain));
    DSI_TRY(dsi_pial_surface(&cortex->pool, &brain, anatomy, &cortex->surface, &step));
    cortex->element_count = mesh->element_count;
    cortex->space = anatomy ? dosi_labels_space(anatomy) : 0;
    cortex->rounds = (int)fmin(pow(smoothing * brain.side / step, 2) / round_variance, MAX_ROUNDS);
    cortex->beneath = DSI_NEW(&cortex->pool, int32_t, cortex->surface.vertex_count);
    DSI_TRY(dsi_pool_check(&cortex->pool));
    return find_beneath(scratch, &brain, cortex);
}

dosi_status dosi_cortex_create(const dosi_mesh *mesh, int64_t count, const int32_t *regions,
                               const dosi_labels *anatomy, dosi_cortex **cortex)
{
    DSI_NEED_OUT(cortex);
    DSI_NEED(mesh);
    if (mesh->dimension != 3)
        return DSI_FAIL(DOSI_ERROR_SIZE, "a cortex needs a 3D mesh");
    *cortex = dsi_object_alloc(sizeof **cortex);
    if (!*cortex)
        return DOSI_ERROR_MEMORY;
    dsi_pool scratch = {0};
    const dosi_status status = build(&scratch, mesh, count, regions, anatomy, *cortex);
    dsi_pool_free(&scratch);
    DSI_DROP_ON_FAILURE(status, dosi_cortex_free, cortex);
    return status;
}

dosi_status dosi_cortex_copy(const dosi_cortex *cortex, dosi_cortex **copy)
{
    DSI_NEED_OUT(copy);
    DSI_NEED(cortex);
    *copy = dsi_retain(cortex, &cortex->refs);
    return DOSI_OK;
}

void dosi_cortex_free(dosi_cortex *cortex)
{
    if (cortex && dsi_release(&cortex->refs))
        dsi_pool_free(&cortex->pool);
}

int64_t dosi_cortex_vertex_count(const dosi_cortex *cortex)
{
    return cortex ? cortex->surface.vertex_count : -1;
}

int64_t dosi_cortex_triangle_count(const dosi_cortex *cortex)
{
    return cortex ? cortex->surface.triangle_count : -1;
}

dosi_status dosi_cortex_get_vertices(const dosi_cortex *cortex, double *vertices, int64_t length)
{
    DSI_NEED(cortex);
    return dsi_copy_out("vertices", vertices, length, cortex->surface.vertices,
                        3 * cortex->surface.vertex_count, sizeof *vertices);
}

dosi_status dosi_cortex_get_triangles(const dosi_cortex *cortex, int32_t *triangles, int64_t length)
{
    DSI_NEED(cortex);
    return dsi_copy_out("triangles", triangles, length, cortex->surface.triangles,
                        3 * cortex->surface.triangle_count, sizeof *triangles);
}

/* Each round gives a vertex the mean over its triangles. */
static void smooth(const dosi_cortex *cortex, double *values, double *means, double *shares)
{
    const dsi_isosurface *surface = &cortex->surface;
    for (int64_t t = 0; t < surface->triangle_count; t++)
        for (int c = 0; c < 3; c++)
            shares[surface->triangles[t][c]]++;
    for (int64_t v = 0; v < surface->vertex_count; v++)
        shares[v] = 1 / shares[v];
    for (int done = 0; done < cortex->rounds; done++) {
        for (int64_t t = 0; t < surface->triangle_count; t++) {
            const int32_t *corners = surface->triangles[t];
            double mean = 0;
            for (int c = 0; c < 3; c++)
                mean += values[corners[c]] * (1.0 / 3);
            for (int c = 0; c < 3 && mean != 0; c++)
                means[corners[c]] += mean * shares[corners[c]];
        }
        memcpy(values, means, (size_t)surface->vertex_count * sizeof *values);
        memset(means, 0, (size_t)surface->vertex_count * sizeof *means);
    }
}

dosi_status dosi_cortex_sample(const dosi_cortex *cortex, const dosi_image *image, const char *name,
                               double *values, int64_t length)
{
    DSI_NEED(cortex);
    dsi_component *component;
    DSI_TRY(dsi_image_component(image, name, &component));
    DSI_TRY(dsi_image_check_elements(image, cortex->element_count));
    DSI_TRY(dsi_check_length("values", values, length, cortex->surface.vertex_count));
    dsi_pool scratch = {0};
    double *work = DSI_NEW2(&scratch, double, 2, length);
    DSI_TRY(dsi_pool_check(&scratch));
    for (int64_t v = 0; v < length; v++)
        values[v] = component->values[cortex->beneath[v]];
    smooth(cortex, values, work, work + length);
    dsi_pool_free(&scratch);
    return DOSI_OK;
}
