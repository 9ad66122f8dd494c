/* Algorithm 1 of the paper, step for step. */
#include "solve/gist.h"

#include "core/dense.h"
#include "solve/threshold.h"

#include <math.h>

enum {
    POWER_STEPS = 100
};

/* The paper finds gamma by trial. As a share of the gamma that gives x = 0, this did best of the
 * decades from 1e-2 to 1e-5 over phantoms with and without diffusion. */
static const double AUTOMATIC_SHARE = 1e-5;

typedef struct {
    dosi_gist *gist;
    dsi_view *view;
    double step;
    double *proxy, *energy, *residual;
} iteration;

static dosi_status choose_weights(iteration *it, const double *b)
{
    dsi_problem *problem = &it->gist->problem;
    const dsi_system *system = problem->system;
    DSI_TRY(dsi_view_adjoint(it->view, b, it->proxy));
    for (int64_t k = 0; k < system->components; k++) {
        double largest = 0;
        for (int64_t group = 0; group < system->groups; group++)
            largest = fmax(largest, fabs(it->proxy[k * system->groups + group]));
        const double weight = problem->limits[k].weight;
        problem->weights[k] = weight > 0 ? weight : AUTOMATIC_SHARE * largest;
    }
    return DOSI_OK;
}

/* Step 3. */
static dosi_status form_proxy(iteration *it, const double *b, const double *x)
{
    const dsi_system *system = it->gist->problem.system;
    DSI_TRY(dsi_view_apply(it->view, x, it->residual));
    dsi_axpy(-1, b, it->residual, system->rows);
    DSI_TRY(dsi_view_adjoint(it->view, it->residual, it->proxy));
    for (int64_t i = 0; i < system->unknowns; i++)
        it->proxy[i] = x[i] - it->step * it->proxy[i];
    return DOSI_OK;
}

/* Steps 4 to 7 for one component. Returns the square norm of its change. */
static double threshold_component(iteration *it, int64_t component, double *x)
{
    const dsi_problem *problem = &it->gist->problem;
    const dsi_system *system = problem->system;
    const dsi_limits *limits = &problem->limits[component];
    const double *proxy = it->proxy + component * system->groups;
    double largest = 0, change = 0;
    for (int64_t l = 0; l < system->groups; l++) {
        it->energy[l] = dsi_group_energy(system->basis, it->gist->beta, proxy, l);
        largest = it->energy[l] > largest ? it->energy[l] : largest;
    }
    for (int64_t l = 0; l < system->groups; l++) {
        const double alpha =
            it->energy[l] > 0 ? problem->weights[component] * largest / it->energy[l] : 0;
        const double next =
            dsi_clamp(dsi_soft_threshold(proxy[l], it->step * alpha), limits->lower, limits->upper);
        change += (next - x[l]) * (next - x[l]);
        x[l] = next;
    }
    return change;
}

static dosi_status iterate(iteration *it, const double *b, double *x)
{
    dsi_problem *problem = &it->gist->problem;
    const dsi_system *system = problem->system;
    if (it->step == 0) {
        double norm = 0;
        DSI_TRY(dsi_view_square_norm(it->view, NULL, POWER_STEPS, &norm));
        it->step = norm > 0 ? 1 / norm : 0;
    }
    DSI_TRY(choose_weights(it, b));
    while (problem->iterations < problem->max_iterations) {
        DSI_TRY(dsi_progress_report(&problem->progress, "thresholding",
                                    (double)problem->iterations / problem->max_iterations));
        DSI_TRY(form_proxy(it, b, x));
        double change = 0;
        for (int64_t k = 0; k < system->components; k++)
            change += threshold_component(it, k, x + k * system->groups);
        problem->iterations++;
        if (!(sqrt(change) > problem->tolerance * dsi_norm(x, system->unknowns)))
            return DOSI_OK;
    }
    problem->stop_reason = DOSI_STOP_ITERATIONS;
    return DOSI_OK;
}

dosi_status dsi_gist_paper(void *solver, const double *b, double *x)
{
    dosi_gist *gist = solver;
    const dsi_system *system = gist->problem.system;
    dsi_pool pool = {0};
    iteration it = {
        .gist = gist,
        .view = &gist->problem.system->all,
        .step = gist->step,
        .proxy = DSI_NEW(&pool, double, system->unknowns),
        .energy = DSI_NEW(&pool, double, system->groups),
        .residual = DSI_NEW(&pool, double, system->rows),
    };
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = iterate(&it, b, x);
    dsi_pool_free(&pool);
    return status;
}
