#include "solve/threshold.h"

#include "core/dense.h"

#include <math.h>
#include <string.h>

enum {
    POWER_STEPS = 10
};

typedef struct {
    dsi_problem *problem;
    dsi_view *view;
    const dsi_penalty *penalty;
    double step;
    double *ahead;    /* the iterate, carried on by its momentum */
    double *gradient; /* there */
    double *previous;
    double *residual;
} iteration;

typedef struct {
    double change, size; /* square norms, in the unknowns' natural sizes */
    double uphill;       /* positive if momentum carried the iterate the wrong way */
} movement;

static movement shrink(iteration *it, double *x)
{
    const dsi_penalty *penalty = it->penalty;
    const dsi_view *view = it->view;
    const int64_t groups = view->op->groups;
    movement moved = {0};
    int64_t component = 0;
    for (int64_t i = 0; i < view->count; i++) {
        while ((view->unknowns ? view->unknowns[i] : i) >= (component + 1) * groups)
            component++;
        const dsi_limits *limits = &it->problem->limits[component];
        const double variance = penalty->scales[i] * penalty->scales[i];
        const double step = it->step * variance;
        const double pull = penalty->stiffness ? step * penalty->stiffness[i] : 0;
        const double centre = penalty->centre ? penalty->centre[i] : 0;
        const double proxy = it->ahead[i] - step * it->gradient[i] - centre;
        const double kept =
            dsi_soft_threshold(proxy, penalty->threshold ? step * penalty->threshold[i] : 0);
        it->previous[i] = x[i];
        x[i] = dsi_clamp(centre + kept / (1 + pull),
                         penalty->lower ? penalty->lower[i] : limits->lower,
                         penalty->upper ? penalty->upper[i] : limits->upper);
        if (variance > 0) {
            const double change = (x[i] - it->previous[i]) / variance;
            moved.change += change * (x[i] - it->previous[i]);
            moved.size += x[i] * x[i] / variance;
            moved.uphill += change * (it->ahead[i] - x[i]);
        }
    }
    return moved;
}

/* Nesterov's momentum, restarted whenever it points uphill. */
static dosi_status iterate(iteration *it, double tolerance, const double *b, double *x)
{
    dsi_problem *problem = it->problem;
    const int64_t count = it->view->count;
    double norm = 0;
    DSI_TRY(dsi_view_square_norm(it->view, it->penalty->scales, POWER_STEPS, &norm));
    it->step = norm > 0 ? 0.9 / norm : 0;
    memcpy(it->ahead, x, (size_t)count * sizeof *x);
    double run = 0;
    for (int64_t done = 0; done < problem->max_iterations; done++) {
        DSI_TRY(dsi_progress_report(&problem->progress, "thresholding", done / (done + 200.0)));
        DSI_TRY(dsi_view_apply(it->view, it->ahead, it->residual));
        dsi_axpy(-1, b, it->residual, it->view->op->rows);
        DSI_TRY(dsi_view_adjoint(it->view, it->residual, it->gradient));
        const movement moved = shrink(it, x);
        problem->iterations++;
        /* Steps are short until momentum has built up, however far there is to go. */
        const double allowed = tolerance * fmin(1, (run + 1) / 50);
        if (!(moved.change > allowed * allowed * moved.size))
            return DOSI_OK;
        run = moved.uphill > 0 ? 0 : run + 1;
        const double momentum = run / (run + 3);
        for (int64_t i = 0; i < count; i++)
            it->ahead[i] = x[i] + momentum * (x[i] - it->previous[i]);
    }
    problem->stop_reason = DOSI_STOP_ITERATIONS;
    return DOSI_OK;
}

dosi_status dsi_threshold_iterate(dsi_problem *problem, dsi_view *view, const dsi_penalty *penalty,
                                  double tolerance, const double *b, double *x)
{
    dsi_pool pool = {0};
    iteration it = {
        .problem = problem,
        .view = view,
        .penalty = penalty,
        .ahead = DSI_NEW(&pool, double, view->count),
        .gradient = DSI_NEW(&pool, double, view->count),
        .previous = DSI_NEW(&pool, double, view->count),
        .residual = DSI_NEW(&pool, double, view->op->rows),
    };
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = iterate(&it, tolerance, b, x);
    dsi_pool_free(&pool);
    return status;
}
