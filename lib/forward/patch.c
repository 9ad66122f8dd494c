/* Gaussian patches: f = B p / sum(B p), with B the boundary's mass matrix and p the Gaussian. */
#include "forward/load.h"

#include <math.h>

/* The Gaussian is cut off below exp(-TAIL) of its peak, which is far below rounding even for a
 * distant channel that the tail would reach by a short cut. */
static const double TAIL = 50;

typedef struct {
    const dsi_model *model;
    const dosi_mesh *mesh;
    int64_t count;     /* of nodes on the surface */
    int32_t *nodes;    /* [count] */
    double *gaussian;  /* [node_count] */
    int32_t *position; /* [node_count] within the patch in hand, plus one; otherwise 0 */
    int32_t *facets;   /* [facet_count] */
    int32_t *members;  /* [node_count] */
} surface;

/* Relative to the nearest node, so that a patch narrower than the mesh does not underflow. */
static void evaluate_gaussian(const surface *work, const double centre[3])
{
    const int d = work->mesh->dimension;
    const double width = work->model->probe->width;
    double nearest = INFINITY;
    for (int64_t i = 0; i < work->count; i++) {
        const double *node = work->mesh->nodes + (int64_t)work->nodes[i] * d;
        double square = 0;
        for (int k = 0; k < d; k++)
            square += (node[k] - centre[k]) * (node[k] - centre[k]);
        work->gaussian[work->nodes[i]] = square;
        nearest = square < nearest ? square : nearest;
    }
    for (int64_t i = 0; i < work->count; i++) {
        double *value = &work->gaussian[work->nodes[i]];
        const double exponent = 0.5 * (*value - nearest) / width / width;
        *value = exponent < TAIL ? exp(-exponent) : 0;
    }
}

static void find_support(const surface *work, dsi_load *load)
{
    const int d = work->mesh->dimension;
    for (int32_t f = 0; f < work->mesh->facet_count; f++) {
        const int32_t *corner = work->mesh->facets + (int64_t)f * d;
        if (work->gaussian[corner[0]] + work->gaussian[corner[1]] + work->gaussian[corner[d - 1]] ==
            0)
            continue;
        work->facets[load->facet_count++] = f;
        for (int c = 0; c < d; c++)
            if (!work->position[corner[c]]) {
                work->members[load->count++] = corner[c];
                work->position[corner[c]] = (int32_t)load->count;
            }
    }
}

/* Adds the mass matrix of one of the load's facets, times `at_corners`, to `sums`. */
static double add_facet(const dsi_load *load, const dosi_mesh *mesh, int64_t facet,
                        const double at_corners[3], double *sums)
{
    const int d = mesh->dimension;
    const double mass = dsi_simplex_mass(d) * dsi_mesh_facet_size(mesh, load->facets[facet], NULL);
    const double all = at_corners[0] + at_corners[1] + at_corners[2];
    for (int c = 0; c < d; c++)
        sums[load->corners[facet * d + c]] += mass * (all + at_corners[c]);
    return mass * all * (d + 1);
}

static dosi_status build_patch(dsi_pool *pool, const surface *work, dsi_load *load)
{
    const dosi_mesh *mesh = work->mesh;
    const int d = mesh->dimension;
    dsi_anchor_point(load->anchor, mesh, load->anchor->heights, load->anchor->offset, load->centre);
    evaluate_gaussian(work, load->centre);
    find_support(work, load);
    load->facets = DSI_COPY(pool, int32_t, work->facets, load->facet_count);
    load->corners = DSI_NEW2(pool, int32_t, load->facet_count, d);
    load->vertices = DSI_NEW(pool, int32_t, load->count);
    load->values = DSI_NEW(pool, double, load->count);
    load->gaussian = DSI_NEW(pool, double, load->count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t f = 0; f < load->facet_count; f++) {
        double at_corners[3] = {0};
        for (int c = 0; c < d; c++) {
            const int32_t node = mesh->facets[(int64_t)load->facets[f] * d + c];
            load->corners[f * d + c] = work->position[node] - 1;
            at_corners[c] = work->gaussian[node];
        }
        load->total += add_facet(load, mesh, f, at_corners, load->values);
    }
    for (int64_t i = 0; i < load->count; i++) {
        const int32_t node = work->members[i];
        load->vertices[i] = work->model->graph.vertices[node];
        load->values[i] /= load->total;
        load->gaussian[i] = work->gaussian[node];
        load->peak = load->gaussian[i] == 1 ? i : load->peak;
        work->position[node] = 0;
    }
    return DOSI_OK;
}

static void list_surface_nodes(surface *work)
{
    const dosi_mesh *mesh = work->mesh;
    for (int64_t i = 0; i < mesh->facet_count * mesh->dimension; i++)
        work->gaussian[mesh->facets[i]] = 1;
    for (int32_t node = 0; node < mesh->node_count; node++)
        if (work->gaussian[node] > 0)
            work->nodes[work->count++] = node;
}

dosi_status dsi_patches_build(dsi_pool *pool, const dsi_model *model, const dosi_mesh *mesh,
                              dsi_load *loads)
{
    dsi_pool scratch = {0};
    surface work = {.model = model, .mesh = mesh};
    work.nodes = DSI_NEW(&scratch, int32_t, mesh->node_count);
    work.gaussian = DSI_NEW(&scratch, double, mesh->node_count);
    work.position = DSI_NEW(&scratch, int32_t, mesh->node_count);
    work.facets = DSI_NEW(&scratch, int32_t, mesh->facet_count);
    work.members = DSI_NEW(&scratch, int32_t, mesh->node_count);
    dosi_status status = dsi_pool_check(&scratch);
    if (status == DOSI_OK)
        list_surface_nodes(&work);
    for (int64_t c = 0; status == DOSI_OK && c < model->layout.column_count; c++)
        status = build_patch(pool, &work, &loads[c]);
    dsi_pool_free(&scratch);
    return status;
}

/* The rate of change of half the squared distance from the centre to one of the load's vertices. */
static double recession(const dsi_load *load, const dsi_model *model, const dosi_mesh *mesh,
                        const double *velocity, const double centre_velocity[3], int64_t at)
{
    const int64_t first = (int64_t)model->graph.nodes[load->vertices[at]] * mesh->dimension;
    double rate = 0;
    for (int k = 0; k < mesh->dimension; k++)
        rate +=
            (mesh->nodes[first + k] - load->centre[k]) * (velocity[first + k] - centre_velocity[k]);
    return rate;
}

void dsi_patch_rates(const dsi_load *load, const dsi_model *model, const dosi_mesh *mesh,
                     const double *velocity, double *rates)
{
    const int d = mesh->dimension;
    const double width = model->probe->width;
    double centre[3], total_rate = 0;
    dsi_anchor_velocity(load->anchor, mesh, load->anchor->heights, load->anchor->offset, velocity,
                        centre);
    const double at_peak = recession(load, model, mesh, velocity, centre, load->peak);
    for (int64_t f = 0; f < load->facet_count; f++) {
        const double growth = dsi_facet_growth(mesh, load->facets[f], velocity);
        double at_corners[3] = {0};
        for (int c = 0; c < d; c++) {
            const int64_t at = load->corners[f * d + c];
            if (load->gaussian[at] == 0)
                continue;
            const double away =
                at == load->peak ? 0 : recession(load, model, mesh, velocity, centre, at) - at_peak;
            at_corners[c] = load->gaussian[at] * (growth - away / width / width);
        }
        total_rate += add_facet(load, mesh, f, at_corners, rates);
    }
    for (int64_t i = 0; i < load->count; i++)
        rates[i] = (rates[i] - load->values[i] * total_rate) / load->total;
}
