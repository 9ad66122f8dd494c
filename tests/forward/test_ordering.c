/* The order of elimination. */
#include "support/support.h"

#include "forward/order/dissection.h"

#include <math.h>

#if __has_include(<cholmod.h>)
#include <cholmod.h>
#else
#include <suitesparse/cholmod.h>
#endif

/* CHOLMOD's count of a factor's operations in this order, or if it is NULL in that of METIS. */
static double operations(dsi_pool *pool, const dsi_graph *graph, int64_t *order)
{
    const size_t n = (size_t)graph->vertex_count;
    int64_t *rows = DSI_NEW(pool, int64_t, 2 * graph->edge_count);
    for (int64_t i = 0; i < 2 * graph->edge_count; i++)
        rows[i] = graph->neighbours[i];
    cholmod_sparse matrix = {
        n,    n,          2 * (size_t)graph->edge_count, graph->neighbour_start,
        rows, .stype = 1, .itype = CHOLMOD_LONG,         .packed = 1};
    cholmod_common common;
    cholmod_l_start(&common);
    common.nmethods = 1;
    common.method[0].ordering = order ? CHOLMOD_GIVEN : CHOLMOD_METIS;
    cholmod_factor *factor = cholmod_l_analyze_p(&matrix, (void *)order, NULL, 0, &common);
    ck_assert_ptr_nonnull(factor);
    const double count = common.fl;
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_finish(&common);
    return count;
}

/* Bent so that no plane follows the rows of its nodes. */
static dosi_mesh *create_bent_box(dsi_pool *pool, int dimension, double side)
{
    dosi_mesh *box, *bent;
    OK(dosi_mesh_create_box(dimension, (double[]){0, 0, 0}, (double[]){side, side, side}, 1, &box));
    const int64_t length = box->node_count * dimension;
    double *nodes = DSI_COPY(pool, double, box->nodes, length);
    for (int64_t i = 0; i < length; i++)
        nodes[i] += 2 * sin(0.35 * box->nodes[i - i % dimension + (i + 1) % dimension]);
    OK(dosi_mesh_create_moved(box, nodes, length, &bent));
    dosi_mesh_free(box);
    return bent;
}

/* In 2D a factor is too cheap to repay any refinement. */
LOOP_TEST(the_work_is_near_that_of_metis_and_threads_change_nothing, 2)
{
    dsi_pool pool = {0};
    dosi_mesh *mesh = create_bent_box(&pool, 2 + _i, _i ? 30 : 100);
    dsi_graph graph;
    OK(dsi_graph_build(&pool, mesh, &graph));
    int64_t *order = DSI_NEW2(&pool, int64_t, 2, graph.vertex_count),
            *other = order + graph.vertex_count;
    OK(dsi_dissect(mesh, &graph, 1, order));
    OK(dsi_dissect(mesh, &graph, 3, other));
    ck_assert_int_eq(memcmp(order, other, (size_t)graph.vertex_count * sizeof *order), 0);
    ck_assert_double_lt(operations(&pool, &graph, order) / operations(&pool, &graph, NULL),
                        _i ? 1.1 : 2);
    dosi_mesh_free(mesh);
    dsi_pool_free(&pool);
}
