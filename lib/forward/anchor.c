#include "forward/anchor.h"

#include "core/log.h"
#include "forward/assemble.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* How far an optode may be from the surface: the larger of a multiple of the facets' size there
 * and a share of the mesh's diagonal. Beyond half of that, there is a warning. */
static const double FACETS_AWAY = 2, SHARE_AWAY = 0.1;

void dsi_interpolate(const dosi_mesh *mesh, int64_t element, const double *weights,
                     const double *vectors, double result[3])
{
    const int d = mesh->dimension;
    result[0] = result[1] = result[2] = 0;
    for (int c = 0; c <= d; c++)
        for (int k = 0; k < d; k++)
            result[k] +=
                weights[c] * vectors[(int64_t)mesh->elements[element * (d + 1) + c] * d + k];
}

static void unit_gradient(int dimension, double gradients[4][3], const double heights[4],
                          double direction[3])
{
    direction[0] = direction[1] = direction[2] = 0;
    for (int c = 0; c <= dimension; c++)
        for (int k = 0; k < 3; k++)
            direction[k] += heights[c] * gradients[c][k];
    const double length = sqrt(dsi_dot3(direction, direction));
    for (int k = 0; length > 0 && k < 3; k++)
        direction[k] /= length;
}

void dsi_anchor_point(const dsi_anchor *anchor, const dosi_mesh *mesh, const double heights[4],
                      double distance, double point[3])
{
    double gradients[4][3], direction[3];
    dsi_mesh_gradients(mesh, anchor->element, gradients);
    unit_gradient(mesh->dimension, gradients, heights, direction);
    dsi_interpolate(mesh, anchor->element, anchor->weights, mesh->nodes, point);
    for (int k = 0; k < 3; k++)
        point[k] += distance * direction[k];
}

void dsi_anchor_velocity(const dsi_anchor *anchor, const dosi_mesh *mesh, const double heights[4],
                         double distance, const double *velocity, double result[3])
{
    double gradients[4][3], direction[3], strain[3][3], turn[3] = {0};
    dsi_mesh_gradients(mesh, anchor->element, gradients);
    unit_gradient(mesh->dimension, gradients, heights, direction);
    dsi_element_strain(mesh, anchor->element, gradients, velocity, strain);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            turn[j] -= direction[i] * strain[i][j];
    const double stretch = dsi_dot3(turn, direction);
    dsi_interpolate(mesh, anchor->element, anchor->weights, velocity, result);
    for (int k = 0; k < 3; k++)
        result[k] += distance * (turn[k] - stretch * direction[k]);
}

static dsi_anchor tie_to_surface(const dosi_mesh *mesh, const dsi_surface_point *nearest,
                                 const double position[3])
{
    const int d = mesh->dimension;
    dsi_anchor anchor = {.element = mesh->facet_elements[nearest->facet],
                         .offset = nearest->distance};
    for (int c = 0; c <= d; c++) {
        const int64_t node = mesh->elements[(int64_t)anchor.element * (d + 1) + c];
        for (int k = 0; k < d; k++) {
            const double from_point = mesh->nodes[node * d + k] - nearest->point[k];
            anchor.heights[c] += from_point * (position[k] - nearest->point[k]);
            anchor.normal[c] += from_point * nearest->normal[k];
            if (mesh->facets[(int64_t)nearest->facet * d + k] == node)
                anchor.weights[c] = nearest->weights[k];
        }
    }
    return anchor;
}

static double allowed_distance(const dosi_mesh *mesh, int64_t facet)
{
    const double size = dsi_mesh_facet_size(mesh, facet, NULL);
    double diagonal = 0;
    for (int k = 0; k < mesh->dimension; k++)
        diagonal = hypot(diagonal, mesh->upper[k] - mesh->lower[k]);
    return fmax(FACETS_AWAY * (mesh->dimension == 2 ? size : sqrt(2 * size)),
                SHARE_AWAY * diagonal);
}

/* Ties the optodes that have no element yet. */
static dosi_status tie_rest(const dosi_mesh *mesh, const dosi_probe *probe, int kind,
                            dsi_anchor *anchors)
{
    const dsi_optode *stray = NULL;
    double stray_distance = 0;
    for (int64_t i = 0; i < probe->counts[kind]; i++) {
        if (anchors[i].element >= 0)
            continue;
        const dsi_optode *optode = &probe->optodes[kind][i];
        const double *at = optode->position;
        dsi_surface_point nearest;
        dsi_mesh_nearest_surface(mesh, at, &nearest);
        const double allowed = allowed_distance(mesh, nearest.facet);
        if (!(nearest.distance <= allowed))
            return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                            "%s %" PRId32 " at (%g, %g, %g) is too far from the mesh's surface: "
                            "%.3g, where %.3g is allowed; are they in the same unit?",
                            dsi_optode_word(kind), optode->id, at[0], at[1], at[2],
                            nearest.distance, allowed);
        if (nearest.distance > fmax(allowed / 2, stray_distance)) {
            stray = optode;
            stray_distance = nearest.distance;
        }
        anchors[i] = tie_to_surface(mesh, &nearest, at);
    }
    if (stray)
        dsi_log(DOSI_LOG_WARNING, "%s %" PRId32 " is %.3g from the mesh's surface",
                dsi_optode_word(kind), stray->id, stray_distance);
    return DOSI_OK;
}

/* Ties the fixed points that lie within the mesh. */
static dosi_status tie_inside(dsi_pool *pool, const dosi_mesh *mesh, const dosi_probe *probe,
                              int kind, dsi_anchor *anchors)
{
    const int d = mesh->dimension;
    const int64_t count = probe->counts[kind];
    double *points = DSI_NEW2(pool, double, count, d);
    double *weights = DSI_NEW2(pool, double, count, d + 1);
    int32_t *elements = DSI_NEW(pool, int32_t, count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dosi_probe_get_positions(probe, kind, points, count * d));
    DSI_TRY(dosi_mesh_locate(mesh, count, points, elements, weights));
    for (int64_t i = 0; i < count; i++)
        if (probe->optodes[kind][i].fixed) {
            anchors[i].element = elements[i];
            memcpy(anchors[i].weights, weights + i * (d + 1), (size_t)(d + 1) * sizeof *weights);
        }
    return DOSI_OK;
}

dosi_status dsi_anchor_optodes(const dosi_mesh *mesh, const dosi_probe *probe, int kind,
                               dsi_anchor *anchors)
{
    bool any_fixed = false;
    for (int64_t i = 0; i < probe->counts[kind]; i++) {
        anchors[i] = (dsi_anchor){.element = -1};
        any_fixed |= probe->optodes[kind][i].fixed;
    }
    if (any_fixed && probe->width == 0) {
        dsi_pool pool = {0};
        const dosi_status status = tie_inside(&pool, mesh, probe, kind, anchors);
        dsi_pool_free(&pool);
        DSI_TRY(status);
    }
    return tie_rest(mesh, probe, kind, anchors);
}
