#include "forward/solver.h"

#include "core/handle.h"
#include "core/threads.h"
#include "forward/budget.h"
#include "forward/correction.h"

#include <math.h>

/* The largest relative error that a single-precision factor may leave in any channel before the
 * correction. It is also about the error of the fields, and its square bounds that of the data. */
static const double SINGLE_TOLERANCE = 2e-3;

/* What lasts from one wavelength to the next. */
typedef struct {
    dsi_pool pool;
    double *entries; /* [parts][entry_count] */
    dsi_cholesky *cholesky;
    dsi_factor factor;
    dsi_dense wide; /* for fields that are solved in double precision but stored in single */
} workspace;

struct dsi_solver {
    dsi_pool pool;
    const dsi_equation *equation;
    const dsi_analysis *analysis;
    dsi_numbers kind;
    int32_t *places; /* for the correction */
    int threads, factors;
    workspace *workspaces; /* [factors] */
    atomic_bool fell_short;

    int64_t first, total;
    const dsi_progress *progress;
    _Atomic int64_t solved;
};

/* CHOLMOD has neither complex symmetric matrices nor, before its release 5, single precision. */
static bool uses_cholmod(const dsi_solver *solver)
{
    return !solver->kind.single && solver->kind.parts == 1;
}

static dosi_status fall_short(dsi_solver *solver)
{
    solver->fell_short = true;
    return DSI_FAIL(DOSI_ERROR_NUMERIC, "single precision is not enough");
}

static dosi_status compute_factor(const dsi_solver *solver, workspace *own, int64_t wavelength,
                                  int threads)
{
    const dsi_equation *equation = solver->equation;
    const dsi_supernodes *shape = equation->shape;
    if (uses_cholmod(solver)) {
        if (!own->cholesky)
            DSI_TRY(dsi_cholesky_create(solver->analysis, &own->cholesky));
        return dsi_cholesky_compute(own->cholesky, own->entries, &own->factor);
    }
    if (!own->factor.values)
        own->factor = (dsi_factor){
            solver->kind, .values = dsi_pool_alloc(&own->pool, shape->panel_start[shape->count], 1,
                                                   dsi_number_size(solver->kind))};
    DSI_TRY(dsi_pool_check(&own->pool));
    /* The imaginary part can hide an indefinite real part from the pivots. */
    if (equation->mass && !dsi_equation_absorbs(equation, wavelength))
        DSI_TRY(dsi_factor_compute(
            shape, own->entries, NULL, threads,
            (dsi_factor){{solver->kind.single, 1}, .values = own->factor.values}));
    return dsi_factor_compute(shape, own->entries,
                              equation->mass ? own->entries + equation->entry_count : NULL, threads,
                              own->factor);
}

static dosi_status factor_anchor(dsi_solver *solver, workspace *own, int64_t anchor, int threads)
{
    const dsi_equation *equation = solver->equation;
    const int64_t wavelength = equation->fields->mix.wavelengths[anchor];
    if (!own->entries)
        own->entries = DSI_NEW2(&own->pool, double, solver->kind.parts, equation->entry_count);
    DSI_TRY(dsi_pool_check(&own->pool));
    DSI_TRY(dsi_equation_at(equation, wavelength, own->entries));
    const dosi_status status = compute_factor(solver, own, wavelength, threads);
    if (status != DOSI_ERROR_NUMERIC)
        return status;
    return solver->kind.single ? fall_short(solver)
                               : dsi_equation_not_definite(equation, wavelength);
}

/* Sets the value of each pair from the field of the optode of the kind that `shines`. */
static dosi_status measure(const dsi_fields *fields, int64_t anchor, dsi_dense block, double scale,
                           int shines)
{
    const dsi_layout *layout = &fields->model->layout;
    const int64_t wavelength = fields->mix.wavelengths[anchor];
    const dsi_load *loads = dsi_loads_at(&fields->loads, wavelength);
    double *value = dsi_fields_pairs(fields, anchor);
    for (int64_t k = 0; k < layout->pair_count; k++) {
        const dsi_load *load = &loads[layout->pairs[k][!shines]];
        for (int p = 0; p < block.kind.parts; p++, value++) {
            *value = dsi_load_product(load, block, layout->pairs[k][shines], p) / scale;
            if (!isfinite(*value))
                return DSI_FAIL(DOSI_ERROR_NUMERIC, "the fields at wavelength %g are not finite",
                                layout->wavelengths[wavelength]);
        }
    }
    return DOSI_OK;
}

/* `block` holds zeros, and receives the fields times `scale`. */
static dosi_status find_fields(const dsi_solver *solver, const workspace *own, int64_t anchor,
                               int threads, dsi_dense block, double scale)
{
    const dsi_fields *fields = solver->equation->fields;
    const dsi_load *loads = dsi_loads_at(&fields->loads, fields->mix.wavelengths[anchor]);
    for (int64_t c = 0; c < block.rows; c++)
        for (int64_t i = 0; i < loads[c].count; i++)
            dsi_dense_set(block, c, loads[c].vertices[i], scale * loads[c].values[i], 0);
    DSI_TRY(dsi_substitute(solver->equation->shape, own->factor, threads, block));
    return measure(fields, anchor, block, scale,
                   block.kind.single ? fields->model->layout.inner_kind : DOSI_SOURCE);
}

static dosi_status solve_in_single(dsi_solver *solver, const workspace *own, int64_t anchor,
                                   int threads)
{
    const dsi_fields *fields = solver->equation->fields;
    double error = INFINITY;
    dosi_status status = find_fields(solver, own, anchor, threads, dsi_fields_block(fields, anchor),
                                     fields->rounded.scale);
    if (status == DOSI_OK)
        status =
            dsi_correct(solver->equation, solver->places, own->entries, anchor, threads, &error);
    if (status == DOSI_ERROR_MEMORY)
        return status;
    return error <= SINGLE_TOLERANCE ? DOSI_OK : fall_short(solver);
}

static dosi_status solve_and_round(const dsi_solver *solver, workspace *own, int64_t anchor,
                                   int threads)
{
    const dsi_fields *fields = solver->equation->fields;
    const dsi_dense block = dsi_fields_block(fields, anchor);
    const int64_t count = block.stride * block.columns * block.kind.parts;
    if (!own->wide.values)
        own->wide = (dsi_dense){solver->kind, (char *)DSI_NEW(&own->pool, double, count),
                                block.rows, block.columns, block.stride};
    DSI_TRY(dsi_pool_check(&own->pool));
    DSI_TRY(find_fields(solver, own, anchor, threads, own->wide, fields->rounded.scale));
    double *from = (double *)own->wide.values;
#pragma omp simd
    for (int64_t i = 0; i < count; i++) {
        ((float *)block.values)[i] = (float)from[i];
        from[i] = 0;
    }
    return DOSI_OK;
}

static dosi_status solve_anchor(dsi_solver *solver, workspace *own, int64_t anchor, int threads)
{
    const dsi_fields *fields = solver->equation->fields;
    const dsi_dense block = dsi_fields_block(fields, anchor);
    if (!block.kind.single)
        return find_fields(solver, own, anchor, threads, block, 1);
    DSI_TRY(solver->kind.single ? solve_in_single(solver, own, anchor, threads)
                                : solve_and_round(solver, own, anchor, threads));
    const bool fit = dsi_fields_fit_single(fields, dsi_fields_pairs(fields, anchor),
                                           fields->model->layout.pair_count, fields->rounded.scale);
    return fit ? DOSI_OK : fall_short(solver);
}

static dosi_status count_solved(dsi_solver *solver, int worker)
{
    const int64_t solved = ++solver->solved;
    if (worker != 0 || solved >= solver->total)
        return DOSI_OK;
    return dsi_progress_report(solver->progress, DSI_FIELDS_STAGE, (double)solved / solver->total);
}

static dosi_status factor_and_solve(void *context, int64_t index, int worker)
{
    dsi_solver *solver = context;
    DSI_TRY(factor_anchor(solver, &solver->workspaces[worker], solver->first + index, 1));
    DSI_TRY(solve_anchor(solver, &solver->workspaces[worker], solver->first + index, 1));
    return count_solved(solver, worker);
}

static dosi_status factor_alone(void *context, int64_t index, int worker)
{
    (void)worker;
    dsi_solver *solver = context;
    return factor_anchor(solver, &solver->workspaces[index], solver->first + index, 1);
}

/* All threads work on each wavelength, but for CHOLMOD's factors, which take one each. */
static dosi_status solve_together(dsi_solver *solver, int count)
{
    DSI_TRY(uses_cholmod(solver)
                ? dsi_parallel_for(count, count, factor_alone, solver)
                : factor_anchor(solver, solver->workspaces, solver->first, solver->threads));
    for (int i = 0; i < count; i++) {
        DSI_TRY(solve_anchor(solver, &solver->workspaces[i], solver->first + i, solver->threads));
        DSI_TRY(count_solved(solver, 0));
    }
    return DOSI_OK;
}

dosi_status dsi_solver_run(dsi_solver *solver, int64_t first, int64_t count, int64_t total,
                           const dsi_progress *progress)
{
    solver->first = first;
    solver->total = total;
    solver->progress = progress;
    /* A wavelength to a thread is best while all are busy, or if a factor is too small to share. */
    int64_t apart = solver->factors == solver->threads ? count - count % solver->threads : 0;
    if (solver->equation->shape->trunk_count == 0)
        apart = count;
    DSI_TRY(dsi_parallel_for(solver->factors, apart, factor_and_solve, solver));
    const int batch = uses_cholmod(solver) ? solver->factors : 1;
    for (solver->first += apart; solver->first < first + count; solver->first += batch) {
        const int64_t left = first + count - solver->first;
        DSI_TRY(solve_together(solver, left < batch ? (int)left : batch));
    }
    return DOSI_OK;
}

static dosi_status prepare(dsi_solver *solver, int64_t anchors)
{
    DSI_TRY(dsi_budget_factors(solver->equation, solver->kind, !uses_cholmod(solver), anchors,
                               solver->threads, &solver->factors));
    solver->workspaces = DSI_NEW(&solver->pool, workspace, solver->factors);
    DSI_TRY(dsi_pool_check(&solver->pool));
    if (!solver->kind.single)
        return DOSI_OK;
    return dsi_correction_prepare(&solver->pool, solver->equation, &solver->places);
}

dosi_status dsi_solver_create(const dsi_equation *equation, const dsi_analysis *analysis,
                              bool single, int64_t anchors, int threads, dsi_solver **solver)
{
    dsi_solver *made = *solver = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->equation = equation;
    made->analysis = analysis;
    made->kind = (dsi_numbers){single, equation->fields->model->parts};
    made->threads = dsi_threads_possible(threads);
    const dosi_status status = prepare(made, anchors);
    DSI_DROP_ON_FAILURE(status, dsi_solver_free, solver);
    return status;
}

void dsi_solver_free(dsi_solver *solver)
{
    if (!solver)
        return;
    for (int i = 0; solver->workspaces && i < solver->factors; i++) {
        dsi_cholesky_free(solver->workspaces[i].cholesky);
        dsi_pool_free(&solver->workspaces[i].pool);
    }
    dsi_pool_free(&solver->pool);
}

int dsi_solver_batch(const dsi_solver *solver)
{
    return solver->factors;
}

bool dsi_solver_fell_short(const dsi_solver *solver)
{
    return solver && solver->fell_short;
}
