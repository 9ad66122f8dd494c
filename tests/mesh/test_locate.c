#include "support/meshes.h"
#include "support/support.h"

#include "core/threads.h"
#include "mesh/vector.h"

#include <math.h>

static void random_point(dsi_random *random, int dimension, double point[3])
{
    for (int k = 0; k < 3; k++)
        point[k] = k < dimension ? 60 * dsi_random_uniform(random) - 25 : 0;
}

static void combine(const dosi_mesh *mesh, const int32_t *nodes, const double *weights, int count,
                    double point[3])
{
    point[0] = point[1] = point[2] = 0;
    for (int c = 0; c < count; c++) {
        double node[3];
        dsi_mesh_node(mesh, nodes[c], node);
        for (int k = 0; k < 3; k++)
            point[k] += weights[c] * node[k];
    }
}

static int32_t try_every_element(const dosi_mesh *mesh, const double point[3])
{
    for (int32_t e = 0; e < mesh->element_count; e++) {
        double w[4];
        dsi_mesh_weights(mesh, e, point, w);
        if (w[0] >= 0 && w[1] >= 0 && w[2] >= 0 && w[3] >= 0)
            return e;
    }
    return -1;
}

LOOP_TEST(the_index_finds_what_a_full_search_does, 2)
{
    dosi_mesh *mesh = random_mesh(2 + _i, 5);
    dsi_random random = {6};
    int inside = 0;
    for (int i = 0; i < 500; i++) {
        double point[3], weights[4], back[3];
        int32_t element = 0;
        random_point(&random, mesh->dimension, point);
        OK(dosi_mesh_locate(mesh, 1, point, &element, weights));
        ck_assert_int_eq(element, try_every_element(mesh, point));
        if (element < 0) {
            ck_assert(weights[0] == 0 && weights[2] == 0);
            continue;
        }
        inside++;
        combine(mesh, mesh->elements + element * (3 + _i), weights, 3 + _i, back);
        ck_assert_double_lt(dsi_squared_distance3(back, point), 1e-24);
    }
    ck_assert_int_gt(inside, 30);
    int32_t element = 0;
    FAILS(dosi_mesh_locate(mesh, 1, (double[]){0, NAN, 0}, &element, NULL), DOSI_ERROR_ARGUMENT,
          "NaN");
    FAILS(dosi_mesh_locate(mesh, -1, NULL, &element, NULL), DOSI_ERROR_ARGUMENT,
          "number of points");
    OK(dosi_mesh_locate(mesh, 1, (double[]){1e308, -1e308, 0}, &element, NULL));
    ck_assert_int_eq(element, -1);
    dosi_mesh_free(mesh);
}

static dosi_status locate_node(void *context, int64_t node, int worker)
{
    (void)worker;
    const dosi_mesh *mesh = context;
    int32_t element = -1;
    DSI_TRY(dosi_mesh_locate(mesh, 1, mesh->nodes + 3 * node, &element, NULL));
    return element >= 0 ? DOSI_OK : DSI_FAIL(DOSI_ERROR_GEOMETRY, "node %d is outside", (int)node);
}

TEST(threads_that_share_a_new_mesh_find_all_its_nodes)
{
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create_cylinder(7, 5, 0.7, &mesh));
    OK(dsi_parallel_for(4, mesh->node_count, locate_node, mesh));
    dosi_mesh_free(mesh);
}

/* A point is the nearest of a convex piece if no corner of that piece lies towards the target. */
LOOP_TEST(no_part_of_the_surface_is_nearer_than_the_nearest, 2)
{
    dosi_mesh *mesh = random_mesh(2 + _i, 7);
    const int count = mesh->dimension;
    dsi_random random = {8};
    for (int i = 0; i < 100; i++) {
        double point[3], other[3], away[3], least = INFINITY;
        dsi_surface_point nearest;
        random_point(&random, count, point);
        dsi_mesh_nearest_surface(mesh, point, &nearest);
        const int32_t *nodes = mesh->facets + nearest.facet * count;
        combine(mesh, nodes, nearest.weights, count, other);
        ck_assert_double_eq_tol(sqrt(dsi_squared_distance3(other, point)), nearest.distance, 1e-12);
        dsi_subtract3(point, nearest.point, away);
        for (int c = 0; c < count; c++) {
            dsi_mesh_node(mesh, nodes[c], other);
            dsi_subtract3(other, nearest.point, other);
            ck_assert(nearest.weights[c] >= 0 && dsi_dot3(other, away) < 1e-10);
        }
        for (int64_t j = 0; j < 10 * mesh->facet_count; j++) {
            const double a = dsi_random_uniform(&random),
                         b = _i ? a * dsi_random_uniform(&random) : 0;
            combine(mesh, mesh->facets + j / 10 * count, (double[]){1 - a, a - b, b}, count, other);
            least = fmin(least, dsi_squared_distance3(other, point));
        }
        ck_assert_double_le(nearest.distance, sqrt(least));
    }
    dosi_mesh_free(mesh);
}

TEST(normals_are_means_at_edges_and_corners)
{
    const double edge = sqrt(0.5), corner = sqrt(1.0 / 3);
    const struct {
        double point[3], normal[3], distance;
    } cases[] = {{{1.3, 2.2, 0.5}, {0, 0, -1}, 0.5},
                 {{2, 2, 7}, {0, 0, 1}, 3},
                 {{7, -4, 1.5}, {edge, -edge, 0}, 5},
                 {{7, -4, 2}, {edge, -edge, 0}, 5},
                 {{5, -2, 6}, {corner, -corner, corner}, 3}};
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create_box(3, (double[]){0, 0, 0}, (double[]){4, 4, 4}, 1, &mesh));
    for (int i = 0; i < COUNT(cases); i++) {
        dsi_surface_point nearest;
        dsi_mesh_nearest_surface(mesh, cases[i].point, &nearest);
        ck_assert_double_eq_tol(nearest.distance, cases[i].distance, 1e-14);
        ck_assert_double_lt(dsi_squared_distance3(nearest.normal, cases[i].normal), 1e-28);
    }
    dosi_mesh_free(mesh);
}
