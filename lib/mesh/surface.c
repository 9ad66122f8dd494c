/* The nearest point of a mesh's boundary. */
#include "mesh/mesh.h"
#include "mesh/vector.h"

#include <math.h>
#include <string.h>

/* A node with less weight than this has no part in a point. */
static const double negligible = 1e-9;

typedef struct {
    const dosi_mesh *mesh;
    const double *point;
    double reach; /* a squared distance */
    dsi_surface_point *nearest;
} search;

static void facet_corners(const dosi_mesh *mesh, int64_t facet, double corners[3][3])
{
    memset(corners, 0, sizeof(double[3][3]));
    for (int c = 0; c < mesh->dimension; c++)
        dsi_mesh_node(mesh, mesh->facets[facet * mesh->dimension + c], corners[c]);
}

static void offer(search *best, int32_t facet, double corners[3][3], const double weights[3])
{
    double point[3];
    for (int k = 0; k < 3; k++)
        point[k] =
            weights[0] * corners[0][k] + weights[1] * corners[1][k] + weights[2] * corners[2][k];
    const double squared = dsi_squared_distance3(point, best->point);
    if (squared < best->reach || best->nearest->facet < 0) {
        best->reach = squared;
        best->nearest->facet = facet;
        memcpy(best->nearest->point, point, sizeof point);
        memcpy(best->nearest->weights, weights, sizeof best->nearest->weights);
    }
}

/* The weights of the point's projection on a triangle's plane; true if that is in the triangle. */
static bool project(double corners[3][3], const double point[3], double weights[3])
{
    double u[3], v[3], offset[3], normal[3], part[3];
    dsi_subtract3(corners[1], corners[0], u);
    dsi_subtract3(corners[2], corners[0], v);
    dsi_subtract3(point, corners[0], offset);
    dsi_cross3(u, v, normal);
    dsi_cross3(offset, v, part);
    weights[1] = dsi_dot3(part, normal) / dsi_dot3(normal, normal);
    dsi_cross3(u, offset, part);
    weights[2] = dsi_dot3(part, normal) / dsi_dot3(normal, normal);
    weights[0] = 1 - weights[1] - weights[2];
    return weights[0] >= 0 && weights[1] >= 0 && weights[2] >= 0;
}

static double try_facet(void *context, int32_t facet)
{
    search *best = context;
    const bool triangle = best->mesh->dimension == 3;
    double corners[3][3], inside[3];
    facet_corners(best->mesh, facet, corners);
    if (triangle && project(corners, best->point, inside)) {
        offer(best, facet, corners, inside);
        return best->reach;
    }
    for (int from = 0; from < (triangle ? 3 : 1); from++) {
        const int to = (from + 1) % 3;
        double edge[3], offset[3], weights[3] = {0};
        dsi_subtract3(corners[to], corners[from], edge);
        dsi_subtract3(best->point, corners[from], offset);
        weights[to] = fmin(fmax(dsi_dot3(offset, edge) / dsi_dot3(edge, edge), 0), 1);
        weights[from] = 1 - weights[to];
        offer(best, facet, corners, weights);
    }
    return best->reach;
}

static double corner_angle(const dosi_mesh *mesh, int32_t facet, int corner)
{
    double corners[3][3], u[3], v[3], product[3];
    facet_corners(mesh, facet, corners);
    dsi_subtract3(corners[(corner + 1) % 3], corners[corner], u);
    dsi_subtract3(corners[(corner + 2) % 3], corners[corner], v);
    dsi_cross3(u, v, product);
    return atan2(sqrt(dsi_dot3(product, product)), dsi_dot3(u, v));
}

/* Adds the normal of a facet that has all the nodes of the nearest point. Triangles round a node
 * count by their angles, so that the sum does not depend on how a face was divided. */
static double add_normal(void *context, int32_t facet)
{
    search *around = context;
    const dosi_mesh *mesh = around->mesh;
    dsi_surface_point *nearest = around->nearest;
    const int count = mesh->dimension;
    int needed = 0, shared = 0, corner = 0;
    for (int i = 0; i < count; i++) {
        if (nearest->weights[i] < negligible)
            continue;
        needed++;
        for (int c = 0; c < count; c++)
            if (mesh->facets[(int64_t)facet * count + c] ==
                mesh->facets[(int64_t)nearest->facet * count + i]) {
                shared++;
                corner = c;
            }
    }
    if (shared == needed) {
        const double share = count == 3 && needed == 1 ? corner_angle(mesh, facet, corner) : 1;
        double normal[3];
        dsi_mesh_facet_size(mesh, facet, normal);
        for (int k = 0; k < 3; k++)
            nearest->normal[k] += share * normal[k];
    }
    return around->reach;
}

void dsi_mesh_nearest_surface(const dosi_mesh *mesh, const double point[3],
                              dsi_surface_point *nearest)
{
    *nearest = (dsi_surface_point){.facet = -1};
    search best = {mesh, point, INFINITY, nearest};
    dsi_tree_search(&mesh->surface, point, best.reach, try_facet, &best);
    nearest->distance = sqrt(best.reach);

    best.reach = 4 * negligible * negligible * dsi_squared_distance3(mesh->lower, mesh->upper);
    dsi_tree_search(&mesh->surface, nearest->point, best.reach, add_normal, &best);
    const double length = sqrt(dsi_dot3(nearest->normal, nearest->normal));
    if (length > negligible)
        for (int k = 0; k < 3; k++)
            nearest->normal[k] /= length;
    else /* The normals cancel where two parts of the mesh touch. */
        dsi_mesh_facet_size(mesh, nearest->facet, nearest->normal);
}
