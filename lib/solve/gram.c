/* The Gram matrix of the scaled rows, which makes every further frame a direct solve. */
#include "solve/tikhonov.h"

#include "core/threads.h"

#include <cblas.h>

enum {
    BLOCK_GROUPS = 256, /* columns are streamed, so that the Jacobian is still never stored */
    STRIP_ROWS = 256
};

typedef struct {
    int rows, count;
    const double *columns; /* [count][rows] */
    double *gram;
} update;

/* Adds a block of columns to one strip of the matrix, from its diagonal on. */
static dosi_status update_strip(void *context, int64_t strip, int worker)
{
    (void)worker;
    const update *u = context;
    const int first = (int)strip * STRIP_ROWS, width = u->rows - first;
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, width < STRIP_ROWS ? width : STRIP_ROWS,
                width, u->count, 1, u->columns + first, u->rows, u->columns + first, u->rows, 1,
                u->gram + (int64_t)first * u->rows + first, u->rows);
    return DOSI_OK;
}

static dosi_status stream_columns(dsi_pool *pool, dsi_problem *problem, const double *scales,
                                  double *gram)
{
    const dsi_system *system = problem->system;
    const dosi_operator *op = system->op;
    const int64_t rows = system->rows;
    const int threads = dsi_threads_resolve(dosi_sensitivity_threads(op->sensitivity));
    double *columns = DSI_NEW2(pool, double, system->components *BLOCK_GROUPS, rows);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t first = 0; first < system->groups; first += BLOCK_GROUPS) {
        DSI_TRY(dsi_progress_report(&problem->progress, "preparing for frames",
                                    (double)first / system->groups));
        const int64_t count =
            system->groups - first < BLOCK_GROUPS ? system->groups - first : BLOCK_GROUPS;
        DSI_TRY(dsi_sensitivity_columns(op->sensitivity, first, count, columns));
        for (int64_t c = 0; c < system->components * count; c++) {
            double *column = columns + c * rows;
            const double scale = scales[c / count * system->groups + first + c % count];
            for (int64_t i = 0; i < rows; i++)
                column[i] *= scale;
            if (op->filter)
                DSI_TRY(dsi_filter_apply(op->filter, false, 1, column));
        }
        update u = {(int)rows, (int)(system->components * count), columns, NULL};
        u.gram = gram;
        DSI_TRY(dsi_parallel_for(threads, (rows + STRIP_ROWS - 1) / STRIP_ROWS, update_strip, &u));
    }
    return DOSI_OK;
}

/* For an operator that has no columns to give. */
static dosi_status apply_to_units(dsi_pool *pool, dsi_problem *problem, const double *scales,
                                  double *gram)
{
    dsi_system *system = problem->system;
    double *unit = DSI_NEW(pool, double, system->rows);
    double *x = DSI_NEW(pool, double, system->unknowns);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t row = 0; row < system->rows; row++) {
        DSI_TRY(dsi_progress_report(&problem->progress, "preparing for frames",
                                    (double)row / system->rows));
        unit[row] = 1;
        DSI_TRY(dsi_view_adjoint(&system->all, unit, x));
        unit[row] = 0;
        for (int64_t i = 0; i < system->unknowns; i++)
            x[i] *= scales[i] * scales[i];
        DSI_TRY(dsi_view_apply(&system->all, x, gram + row * system->rows));
    }
    return DOSI_OK;
}

dosi_status dsi_gram_form(dsi_problem *problem, const double *scales, double *gram)
{
    const dosi_operator *op = problem->system->op;
    dsi_pool pool = {0};
    dsi_blas_enter();
    const dosi_status status = op->sensitivity && !op->mix
                                   ? stream_columns(&pool, problem, scales, gram)
                                   : apply_to_units(&pool, problem, scales, gram);
    dsi_blas_leave();
    dsi_pool_free(&pool);
    return status;
}
