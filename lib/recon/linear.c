/* The linear problem at the current point, and handing it to a solver. */
#include "recon/run.h"

#include "core/dense.h"

#include <math.h>
#include <string.h>

/* Small enough not to matter, and not 0, so that a wild channel's residual can still be read. */
static const double WILD_WEIGHT = 1e-4;

/* Relative to the amplitude. The filter squares the ratio of its priors to this, in doubles. */
static const double LEAST_FILTERED_NOISE = 1e-6;

/* The relative change of the rows up to which DSI_LINEAR_ERROR holds for Tikhonov. */
static const double SMALL_CHANGE = 0.05;

/* Of a measurement whose pairs have errors of their own, relative to the norm of its rows. */
static const double SYSTEMATIC_ERROR = 0.04;

static void set_weights(dsi_run *run)
{
    const dsi_channels *channels = &run->channels;
    const bool filtered = dsi_run_has_nuisances(run);
    for (int64_t row = 0; row < channels->rows; row++) {
        const bool measured = row % channels->parts == 0 || channels->phases;
        const double noise = fmax(dsi_run_error(run, row),
                                  filtered ? LEAST_FILTERED_NOISE * dsi_run_row_unit(run, row) : 0);
        /* A channel that is wildly bright would claim to be very quiet too. */
        const double wild = WILD_WEIGHT / fmax(noise, 0.01 * dsi_run_row_unit(run, row));
        run->weights[row] = !measured ? 0 : run->wild[row / channels->parts] ? wild : 1 / noise;
    }
}

void dsi_run_unexplained(const dsi_run *run, double *rows)
{
    for (int64_t i = 0; i < run->channels.count; i++)
        dsi_run_put_change(run, i, run->model[i] / run->baseline[i], rows);
    for (int64_t row = 0; row < run->channels.rows; row++)
        rows[row] = run->weights[row] * (run->observed[row] - rows[row]);
}

/* rows += scale A x, without the filter. */
static dosi_status add_product(const dsi_run *run, double scale, const double *x, double *rows)
{
    if (dsi_norm(x, run->unknowns) == 0)
        return DOSI_OK;
    dsi_pool pool = {0};
    double *product = DSI_NEW(&pool, double, run->channels.rows);
    DSI_TRY(dsi_pool_check(&pool));
    dsi_plan_apply(run->system->all.plan, x, product);
    dsi_axpy(scale, product, rows, run->channels.rows);
    dsi_pool_free(&pool);
    return DOSI_OK;
}

/* The solvers find the whole image and outline, not a step, as their priors are on the whole. */
static dosi_status form_offset(dsi_run *run)
{
    dsi_run_unexplained(run, run->offset);
    for (int64_t row = 0; row < run->channels.rows; row++)
        run->offset[row] -= run->weights[row] * run->observed[row];
    const int64_t rows = run->channels.rows;
    const int64_t first = run->boundary_count - run->shape_count;
    for (int64_t i = 0; i < run->shape_count; i++)
        for (int64_t row = 0; row < rows; row++)
            run->offset[row] += run->point.shape[i] * run->weights[row] *
                                run->boundary_columns[(first + i) * rows + row];
    return add_product(run, 1, run->point.x, run->offset);
}

static dosi_status make_system(dsi_run *run)
{
    dosi_operator *op = NULL;
    DSI_TRY(dsi_operator_create_filtered(run->sensitivity, run->filter, &op));
    const dosi_status status = dsi_system_create(op, run->basis, &run->system);
    dosi_operator_free(op);
    DSI_TRY(status);
    if (!run->gist)
        return dsi_gist_create(run->system, &run->gist);
    /* The norms only scale the unknowns, for which those of the first step serve as well. */
    if (run->steps > 0 || run->same_norms)
        DSI_TRY(dsi_system_inherit(run->system, run->gist->problem.system));
    run->same_norms = false;
    dsi_gist_set_system(run->gist, run->system);
    return DOSI_OK;
}

dosi_status dsi_run_linearise(dsi_run *run, double outline)
{
    dosi_tikhonov_free(run->tikhonov);
    dsi_system_free(run->system);
    dsi_filter_free(run->filter);
    dosi_sensitivity_free(run->sensitivity);
    run->tikhonov = NULL;
    run->system = NULL;
    run->filter = NULL;
    run->outline_scale = outline;
    const int32_t blocks = DOSI_BLOCK_CHROMOPHORES |
                           (run->components > run->recon->chromophores ? DOSI_BLOCK_DIFFUSION : 0);
    DSI_TRY(dosi_sensitivity_create(run->forward, run->basis, blocks, run->settings.approximation,
                                    &run->sensitivity));
    if (run->boundary_count == 0)
        DSI_TRY(dsi_run_form_boundary(run));
    set_weights(run);
    DSI_TRY(dosi_sensitivity_set_row_weights(run->sensitivity, run->weights, run->channels.rows));
    DSI_TRY(dsi_run_make_filter(run, outline, &run->filter));
    for (dsi_gains *gains = run->gains; gains < run->gains + DSI_GAIN_KINDS; gains++)
        memcpy(gains->in_filter, gains->spread, sizeof gains->spread);
    DSI_TRY(make_system(run));
    return form_offset(run);
}

static void form_rows(const dsi_run *run, double *rows)
{
    for (int64_t row = 0; row < run->channels.rows; row++)
        rows[row] = run->weights[row] * run->observed[row] + run->offset[row];
}

double dsi_run_misfit(const dsi_run *run, const double *residual)
{
    double sum = 0, count = 0;
    for (int64_t row = 0; row < run->channels.rows; row++) {
        if (run->weights[row] > 0 && !run->wild[row / run->channels.parts]) {
            sum += residual[row] * residual[row];
            count++;
        }
    }
    return sqrt(sum / fmax(count, 1));
}

dosi_status dsi_run_complete(dsi_run *run)
{
    form_rows(run, run->residual);
    DSI_TRY(add_product(run, -1, run->solution.x, run->residual));
    double *estimates = run->system->all.work;
    dsi_filter_estimate(run->filter, run->residual, estimates);
    dsi_run_read_gains(run, estimates);
    for (int i = 0; i < run->shape_count; i++)
        run->solution.shape[i] =
            run->outline_scale * estimates[run->filter->count - run->shape_count + i];
    run->misfit = dsi_run_misfit(run, run->residual);
    return DOSI_OK;
}

/* A scout's weights are always automatic: the caller's may be meant for another solver. */
static void configure(const dsi_run *run, bool scout, dsi_problem *problem)
{
    for (int64_t k = 0; k < run->components; k++) {
        problem->limits[k] = run->limits[k];
        if (scout)
            problem->limits[k].weight = 0;
    }
    if (run->settings.max_iterations > 0)
        problem->max_iterations = run->settings.max_iterations;
    problem->noise = scout && !run->noise_given ? 0 : 1;
    problem->model_error = run->model_error;
    problem->systematic_error = run->gains[DSI_PAIR_GAINS].spread[0] > 0 ? SYSTEMATIC_ERROR : 0;
    problem->spectra_doubtful = dsi_run_is_systematic(run);
    problem->progress = run->recon->progress;
}

static dosi_status call_gist(dsi_run *run, int scout, bool warm, const double *b)
{
    dosi_gist *gist = run->gist;
    configure(run, scout != 0, &gist->problem);
    gist->mode = !scout && run->settings.solver == DOSI_SOLVER_GIST_PAPER ? DOSI_GIST_MODE_PAPER
                                                                          : DOSI_GIST_MODE_GUIDED;
    gist->scout = scout;
    gist->feature_radius = run->settings.feature_radius;
    /* The paper starts from zero. */
    gist->warm_start = warm && (gist->mode == DOSI_GIST_MODE_GUIDED || run->steps > 0);
    run->outcome = &gist->problem;
    return dosi_gist_solve(gist, b, run->channels.rows, run->solution.x, run->unknowns);
}

dosi_status dsi_run_plain_system(const dsi_run *run, dsi_system **system)
{
    dosi_operator *op = NULL;
    DSI_TRY(dosi_operator_create_sensitivity(run->sensitivity, &op));
    const dosi_status status = dsi_system_create(op, run->basis, system);
    dosi_operator_free(op);
    DSI_TRY(status);
    return dsi_system_measure(*system);
}

/* The filter takes away what the rim has in common with gains. Depth weighting must not take that
 * for depth, so it gets the norms from before the filter. */
static dosi_status make_tikhonov(dsi_run *run)
{
    dsi_system *plain = NULL;
    dosi_status status = DOSI_OK;
    if (run->steps == 0 && dsi_run_has_nuisances(run))
        status = dsi_run_plain_system(run, &plain);
    if (status == DOSI_OK && plain)
        status = dsi_system_inherit(run->system, plain);
    dsi_system_free(plain);
    DSI_TRY(status);
    return dsi_tikhonov_create(run->system, &run->tikhonov);
}

/* How many times DSI_LINEAR_ERROR a free image can mimic. The first step's error grows with the
 * change that it must explain. And gains take away the strongest directions, but not their errors.
 */
static double tikhonov_error_factor(const dsi_run *run, const double *b)
{
    double weight = 0;
    for (int64_t row = 0; row < run->channels.rows; row++)
        weight += pow(run->weights[row] * dsi_run_row_unit(run, row), 2);
    const double change = run->steps > 0 ? 0 : dsi_norm(b, run->channels.rows) / sqrt(weight);
    return dsi_clamp(change / SMALL_CHANGE, run->gains[DSI_OPTODE_GAINS].spread[0] > 0 ? 3 : 1, 8);
}

static dosi_status call_tikhonov(dsi_run *run, bool frame, const double *b)
{
    if (!run->tikhonov)
        DSI_TRY(make_tikhonov(run));
    configure(run, false, &run->tikhonov->problem);
    run->tikhonov->problem.model_error *= tikhonov_error_factor(run, b);
    run->outcome = &run->tikhonov->problem;
    return (frame ? dosi_tikhonov_solve_frame : dosi_tikhonov_solve)(
        run->tikhonov, b, run->channels.rows, run->solution.x, run->unknowns);
}

static dosi_status solve(dsi_run *run, int scout, bool frame)
{
    double *b = run->residual;
    form_rows(run, b);
    run->signal = dsi_norm(b, run->channels.rows);
    dsi_filter_apply(run->filter, b, run->system->all.work);
    if (run->shape_count > 0)
        run->signal = dsi_norm(b, run->channels.rows);
    if (!scout && run->settings.solver == DOSI_SOLVER_TIKHONOV)
        DSI_TRY(call_tikhonov(run, frame, b));
    else
        DSI_TRY(call_gist(run, scout, !frame, b));
    if (!scout || run->settings.solver == DOSI_SOLVER_GIST)
        run->iterations += run->outcome->iterations;
    run->stop_reason = run->outcome->stop_reason;
    memcpy(run->weights_used, run->outcome->weights,
           (size_t)run->components * sizeof *run->weights_used);
    return dsi_run_complete(run);
}

dosi_status dsi_run_solve(dsi_run *run, int scout)
{
    return solve(run, scout, false);
}

dosi_status dsi_run_solve_frame(dsi_run *run)
{
    return solve(run, 0, true);
}
