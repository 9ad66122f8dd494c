/* The Gram matrix of the scaled rows, which makes every further frame a direct solve. */
#include "solve/tikhonov.h"

#include <math.h>

/* A tile's part of a row is left out if its energy, once filtered, is under this share of the
 * shift; or of a hundredth of the matrix's norm, if that is less. On a head the first costs 0.4 %
 * of the peak. It is for direct frames, whose time goes by what is kept. */
static const double NEGLIGIBLE_IF_KEPT = 3e-7, NEGLIGIBLE = 1e-10;

/* From the upper triangle of G to W G W'. */
static dosi_status filter_both_sides(const dsi_filter *filter, int64_t rows, double *gram)
{
    for (int side = 0; side < 2; side++) {
        for (int64_t i = 0; i < rows; i++)
            for (int64_t j = i + 1; j < rows; j++) {
                const double upper = gram[i * rows + j];
                gram[i * rows + j] = side == 0 ? upper : gram[j * rows + i];
                gram[j * rows + i] = upper;
            }
        DSI_TRY(dsi_filter_apply(filter, false, rows, gram));
    }
    return DOSI_OK;
}

static dosi_status sum_tiles(dsi_pool *pool, const dosi_tikhonov *tikhonov, double *gram,
                             bool *done)
{
    const dsi_problem *problem = &tikhonov->problem;
    const dosi_operator *op = problem->system->op;
    double *negligible = DSI_NEW(pool, double, op->rows);
    DSI_TRY(dsi_pool_check(pool));
    if (op->filter)
        DSI_TRY(dsi_filter_precisions(op->filter, &(dsi_sparse){0},
                                      &(dsi_precisions){negligible, NULL}));
    const double energy = (tikhonov->kept ? NEGLIGIBLE_IF_KEPT : NEGLIGIBLE) * tikhonov->shift *
                          fmin(1, 1e-2 / problem->weights[0]);
    for (int64_t i = 0; i < op->rows; i++)
        negligible[i] = op->filter ? energy / fmax(negligible[i], 0) : energy;
    const dsi_gram_request request = {tikhonov->scales, negligible, &problem->progress,
                                      tikhonov->kept};
    DSI_TRY(dsi_sensitivity_gram(op->sensitivity, &request, gram, done));
    return *done && op->filter ? filter_both_sides(op->filter, op->rows, gram) : DOSI_OK;
}

/* For an operator that has no columns to give, or a caller's covariance. */
static dosi_status apply_to_units(dsi_pool *pool, dosi_tikhonov *tikhonov, double *gram)
{
    dsi_problem *problem = &tikhonov->problem;
    dsi_system *system = problem->system;
    double *unit = DSI_NEW(pool, double, system->rows);
    double *x = DSI_NEW(pool, double, system->unknowns);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t row = 0; row < system->rows; row++) {
        DSI_TRY(dsi_progress_report(&problem->progress, "preparing for frames",
                                    (double)row / system->rows));
        unit[row] = 1;
        DSI_TRY(dsi_tikhonov_spread(tikhonov, unit, x));
        unit[row] = 0;
        DSI_TRY(dsi_view_apply(&system->all, x, gram + row * system->rows));
    }
    return DOSI_OK;
}

dosi_status dsi_gram_form(dosi_tikhonov *tikhonov, double *gram)
{
    const dosi_operator *op = tikhonov->problem.system->op;
    dsi_pool pool = {0};
    bool done = false;
    dosi_status status = op->sensitivity && !op->mix && !tikhonov->prior.covariance
                             ? sum_tiles(&pool, tikhonov, gram, &done)
                             : DOSI_OK;
    if (status == DOSI_OK && !done)
        status = apply_to_units(&pool, tikhonov, gram);
    dsi_pool_free(&pool);
    return status;
}
