#include "mesh/locate.h"

#include "core/check.h"
#include "mesh/vector.h"

#include <math.h>
#include <string.h>

/* A point this far outside an element, as a share of its height, is on it but for rounding. */
static const double tolerance = 1e-9;

typedef struct {
    const dosi_mesh *mesh;
    double point[3], reach;
    int32_t element;
    double weights[4], least_weight;
} search;

dosi_status dsi_locator_create(struct dsi_locator **locator)
{
    struct dsi_locator *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    if (pthread_mutex_init(&made->lock, NULL) != 0) {
        dsi_pool_free(&made->pool);
        return DSI_FAIL(DOSI_ERROR_MEMORY, "out of memory");
    }
    *locator = made;
    return DOSI_OK;
}

void dsi_locator_free(struct dsi_locator *locator)
{
    if (!locator)
        return;
    pthread_mutex_destroy(&locator->lock);
    dsi_pool_free(&locator->pool);
}

static dosi_status build_once(const dosi_mesh *mesh)
{
    struct dsi_locator *locator = mesh->locator;
    const dsi_simplices elements = {mesh->dimension, mesh->dimension + 1, mesh->element_count,
                                    mesh->nodes, mesh->elements};
    dosi_status status = DOSI_OK;
    pthread_mutex_lock(&locator->lock);
    if (!locator->built) {
        status = dsi_tree_build(&locator->pool, &elements, &locator->tree);
        locator->built = status == DOSI_OK;
    }
    pthread_mutex_unlock(&locator->lock);
    return status;
}

static double try_element(void *context, int32_t element)
{
    search *best = context;
    double weights[4], least = INFINITY;
    dsi_mesh_weights(best->mesh, element, best->point, weights);
    for (int c = 0; c <= best->mesh->dimension; c++)
        least = weights[c] < least ? weights[c] : least;
    if (least > best->least_weight) {
        best->element = element;
        best->least_weight = least;
        memcpy(best->weights, weights, sizeof weights);
    }
    return least >= 0 ? -1 : best->reach;
}

dosi_status dosi_mesh_locate(const dosi_mesh *mesh, int64_t count, const double *points,
                             int32_t *elements, double *weights)
{
    DSI_NEED(mesh);
    const int dimension = mesh->dimension;
    DSI_TRY(dsi_check_range("the number of points", count, 0, INT32_MAX));
    DSI_TRY(dsi_check_values("points", points, count * dimension, count * dimension));
    DSI_TRY(dsi_check_length("elements", elements, count, count));
    DSI_TRY(build_once(mesh));
    const double reach = tolerance * tolerance * dsi_squared_distance3(mesh->lower, mesh->upper);
    for (int64_t i = 0; i < count; i++) {
        search best = {.mesh = mesh, .reach = reach, .element = -1, .least_weight = -tolerance};
        dsi_point3(dimension, points, i, best.point);
        dsi_tree_search(&mesh->locator->tree, best.point, reach, try_element, &best);
        elements[i] = best.element;
        for (int c = 0; weights && c <= dimension; c++)
            weights[i * (dimension + 1) + c] = best.weights[c];
    }
    return DOSI_OK;
}
