#include "forward/sparse/cholesky.h"

#include "core/blas.h"
#include "core/system.h"
#include "forward/order/dissection.h"

#include <omp.h>
#include <string.h>

#if __has_include(<cholmod.h>)
#include <cholmod.h>
#else
#include <suitesparse/cholmod.h>
#endif

_Static_assert(sizeof(SuiteSparse_long) == sizeof(int64_t), "CHOLMOD's indices must have 64 bits");

struct dsi_analysis {
    dsi_pool pool;
    cholmod_common common;
    cholmod_factor *symbolic;
    cholmod_sparse matrix; /* the lower triangle, without values */
    dsi_supernodes supernodes;
};

struct dsi_cholesky {
    dsi_pool pool;
    cholmod_common common;
    cholmod_factor *factor;
    cholmod_sparse matrix;
};

static void start(cholmod_common *common)
{
    cholmod_l_start(common);
    common->print = 0;
    common->useGPU = 0;
    common->supernodal = CHOLMOD_SUPERNODAL;
    common->quick_return_if_not_posdef = 1;
    /* Each supernode costs several calls of BLAS and OpenMP, so small ones merge more readily. */
    memcpy(common->nrelax, (size_t[]){24, 48, 96}, sizeof common->nrelax);
    memcpy(common->zrelax, (double[]){0.8, 0.2, 0.02}, sizeof common->zrelax);
}

static dosi_status failure(const cholmod_common *common)
{
    if (common->status == CHOLMOD_OUT_OF_MEMORY || common->status == CHOLMOD_TOO_LARGE)
        return DSI_FAIL(DOSI_ERROR_MEMORY, "out of memory for the sparse factorisation");
    return DSI_FAIL(DOSI_ERROR_NUMERIC, "CHOLMOD failed with status %d", common->status);
}

/* Lays out the lower triangle with each vertex at its `rank`, and notes where each entry went. */
static void lay_out(const dsi_graph *graph, const int32_t *rank, cholmod_sparse *matrix,
                    int32_t *places)
{
    int64_t *starts = matrix->p, *rows = matrix->i;
    for (int64_t j = 0; j < graph->vertex_count; j++)
        starts[j] = 1;
    for (int64_t k = 0; k < graph->edge_count; k++) {
        const int32_t a = rank[graph->ends[k][0]], b = rank[graph->ends[k][1]];
        starts[a < b ? a : b]++;
    }
    for (int64_t j = 1; j < graph->vertex_count; j++)
        starts[j] += starts[j - 1];
    starts[graph->vertex_count] = graph->edge_count + graph->vertex_count;
    for (int64_t k = 0; k < graph->edge_count; k++) {
        const int32_t a = rank[graph->ends[k][0]], b = rank[graph->ends[k][1]];
        places[k] = (int32_t)--starts[a < b ? a : b];
        rows[places[k]] = a < b ? b : a;
    }
    for (int64_t v = 0; v < graph->vertex_count; v++) {
        places[graph->edge_count + v] = (int32_t)--starts[rank[v]];
        rows[starts[rank[v]]] = rank[v];
    }
}

static void describe(dsi_analysis *analysis, const int32_t *places)
{
    const cholmod_factor *factor = analysis->symbolic;
    dsi_supernodes *shape = &analysis->supernodes;
    *shape = (dsi_supernodes){.order = (int64_t)factor->n,
                              .count = (int64_t)factor->nsuper,
                              .vertices = factor->Perm,
                              .first_column = factor->super,
                              .row_start = factor->pi,
                              .rows = factor->s,
                              .value_start = factor->px,
                              .largest_update = (int64_t)factor->maxcsize,
                              .entry_start = analysis->matrix.p,
                              .entry_rows = analysis->matrix.i,
                              .places = places};
    for (int64_t s = 0; s < shape->count; s++)
        if (shape->row_start[s + 1] - shape->row_start[s] > shape->most_rows)
            shape->most_rows = shape->row_start[s + 1] - shape->row_start[s];
}

static dosi_status analyse(dsi_analysis *analysis, const dosi_mesh *mesh, const dsi_graph *graph,
                           int threads)
{
    dsi_pool *pool = &analysis->pool;
    const int64_t n = graph->vertex_count, entry_count = n + graph->edge_count;
    analysis->matrix = (cholmod_sparse){.nrow = (size_t)n,
                                        .ncol = (size_t)n,
                                        .nzmax = (size_t)entry_count,
                                        .stype = -1,
                                        .itype = CHOLMOD_LONG,
                                        .xtype = CHOLMOD_PATTERN,
                                        .dtype = CHOLMOD_DOUBLE,
                                        .packed = 1};
    analysis->matrix.p = DSI_NEW(pool, int64_t, n + 1);
    analysis->matrix.i = DSI_NEW(pool, int64_t, entry_count);
    int32_t *places = DSI_NEW(pool, int32_t, entry_count), *rank = DSI_NEW(pool, int32_t, n);
    int64_t *order = DSI_NEW(pool, int64_t, n);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_dissect(mesh, graph, threads, order));
    for (int32_t v = 0; v < n; v++)
        rank[v] = v;
    lay_out(graph, rank, &analysis->matrix, places);

    cholmod_common *common = &analysis->common;
    common->nmethods = 1;
    common->method[0].ordering = CHOLMOD_GIVEN;
    analysis->symbolic = cholmod_l_analyze_p(&analysis->matrix, (void *)order, NULL, 0, common);
    if (!analysis->symbolic || common->status < CHOLMOD_OK)
        return failure(common);
    cholmod_l_free_work(common);

    /* With the matrix already in the final order, no factorisation need permute it. */
    const int64_t *final_order = analysis->symbolic->Perm;
    for (int32_t j = 0; j < n; j++)
        rank[final_order[j]] = j;
    lay_out(graph, rank, &analysis->matrix, places);
    describe(analysis, places);
    dsi_pool_release(pool, rank);
    dsi_pool_release(pool, order);
    return dsi_supernodes_schedule(pool, &analysis->supernodes);
}

dosi_status dsi_analysis_create(const dosi_mesh *mesh, const dsi_graph *graph, int threads,
                                dsi_analysis **analysis)
{
    dsi_analysis *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    start(&made->common);
    const dosi_status status = analyse(made, mesh, graph, threads);
    if (status == DOSI_OK)
        *analysis = made;
    else
        dsi_analysis_free(made);
    return status;
}

void dsi_analysis_free(dsi_analysis *analysis)
{
    if (!analysis)
        return;
    cholmod_l_free_factor(&analysis->symbolic, &analysis->common);
    cholmod_l_finish(&analysis->common);
    dsi_pool_free(&analysis->pool);
}

const dsi_supernodes *dsi_analysis_supernodes(const dsi_analysis *analysis)
{
    return &analysis->supernodes;
}

dosi_status dsi_cholesky_create(const dsi_analysis *analysis, dsi_cholesky **cholesky)
{
    dsi_cholesky *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    start(&made->common);
    made->matrix = analysis->matrix;
    made->matrix.xtype = CHOLMOD_REAL;
    made->factor = cholmod_l_copy_factor(analysis->symbolic, &made->common);
    if (!made->factor ||
        !cholmod_l_change_factor(CHOLMOD_REAL, 1, 1, 1, 1, made->factor, &made->common)) {
        const dosi_status status = failure(&made->common);
        dsi_cholesky_free(made);
        return status;
    }
    dsi_prefer_huge_pages(made->factor->x, made->factor->xsize * sizeof(double));
    *cholesky = made;
    return DOSI_OK;
}

void dsi_cholesky_free(dsi_cholesky *cholesky)
{
    if (!cholesky)
        return;
    cholmod_l_free_factor(&cholesky->factor, &cholesky->common);
    cholmod_l_finish(&cholesky->common);
    dsi_pool_free(&cholesky->pool);
}

dosi_status dsi_cholesky_compute(dsi_cholesky *cholesky, double *entries, dsi_factor *factor)
{
    double shift[2] = {0, 0};
    cholesky->matrix.x = entries;
    /* CHOLMOD would start four threads of its own. The setting belongs to this thread alone. */
    dsi_blas_enter();
    const int levels = omp_get_max_active_levels();
    omp_set_max_active_levels(0);
    const int done = cholmod_l_super_numeric(&cholesky->matrix, NULL, shift, cholesky->factor,
                                             &cholesky->common);
    omp_set_max_active_levels(levels);
    dsi_blas_leave();
    if (cholesky->common.status == CHOLMOD_NOT_POSDEF)
        return DOSI_ERROR_NUMERIC;
    if (!done || cholesky->common.status < CHOLMOD_OK)
        return failure(&cholesky->common);
    *factor = (dsi_factor){{false, 1}, cholesky->factor->x, true};
    return DOSI_OK;
}
