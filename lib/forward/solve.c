/* Computes the fields: chooses their precision and the wavelengths to solve. */
#include "forward/fields.h"

#include "forward/mixture.h"
#include "forward/solver.h"

#include <math.h>

enum {
    MANY_WAVELENGTHS = 14, /* fewer would all become anchors */
    USUAL_ANCHORS = 16,    /* for the budget and the progress */
    CONFIRMATIONS = 2      /* anchors in a row that must have been foretold */
};

/* The error in the logarithm of any channel, within which an anchor counts as foretold. */
static const double MIX_TOLERANCE = 3e-4;

/* The operations of a factor from which single precision saves more than its check costs. */
static const double LARGE_FACTOR = 5e8;

typedef enum {
    SINGLE,  /* factors and fields */
    ROUNDED, /* factors in double precision, and fields in single */
    EXACT
} precision;

typedef struct {
    dsi_pool pool;
    dsi_fields *fields;
    const dsi_analysis *analysis;
    const dsi_progress *progress;
    int threads;
    dsi_equation equation;
    dsi_spectrum spectrum; /* empty if every wavelength is to be solved */
    dsi_solver *solver;
} solution;

/* Anchors are judged in order, and any that threads solved beyond the last are dropped. */
static dosi_status solve_anchors(solution *work)
{
    const int64_t count = work->spectrum.count;
    dsi_mixture mixture;
    DSI_TRY(dsi_mixture_init(&work->pool, work->fields, &work->spectrum, &mixture));
    int64_t anchors = 0, solved = 0;
    for (int confirmed = 0; confirmed < CONFIRMATIONS && anchors < count; anchors++) {
        if (anchors == solved) {
            const int64_t batch = (int64_t)fmin(dsi_solver_batch(work->solver), count - solved);
            for (; solved < anchors + batch; solved++)
                DSI_TRY(dsi_fields_add_anchor(work->fields, work->spectrum.order[solved]));
            DSI_TRY(dsi_solver_run(work->solver, anchors, batch,
                                   solved < USUAL_ANCHORS ? USUAL_ANCHORS : solved + 1,
                                   work->progress));
        }
        double error = INFINITY;
        DSI_TRY(dsi_mixture_add(&work->pool, &mixture, &error));
        confirmed = error <= MIX_TOLERANCE ? confirmed + 1 : 0;
    }
    dsi_fields_keep_anchors(work->fields, anchors);
    return dsi_mixture_finish(&mixture);
}

static dosi_status solve_all(const solution *work)
{
    dsi_fields *fields = work->fields;
    const dsi_layout *layout = &fields->model->layout;
    const int64_t count = layout->wavelength_count, parts = fields->model->parts;
    DSI_TRY(dsi_fields_add_all(fields));
    DSI_TRY(dsi_solver_run(work->solver, 0, count, count, work->progress));
    for (int64_t w = 0; w < count; w++)
        for (int64_t i = layout->channel_start[w]; i < layout->channel_start[w + 1]; i++)
            for (int p = 0; p < parts; p++)
                fields->data[i * parts + p] = dsi_fields_pair(fields, w, i)[p];
    return DOSI_OK;
}

static dosi_status attempt(solution *work, precision how)
{
    const int64_t count = work->fields->model->layout.wavelength_count;
    const bool mixed = how != EXACT && work->spectrum.count > 0;
    dsi_solver_free(work->solver);
    dsi_fields_restart(work->fields, how == EXACT ? 0 : dsi_equation_peak(&work->equation));
    DSI_TRY(dsi_solver_create(&work->equation, work->analysis, how == SINGLE,
                              mixed && count > USUAL_ANCHORS ? USUAL_ANCHORS : count, work->threads,
                              &work->solver));
    return mixed ? solve_anchors(work) : solve_all(work);
}

static dosi_status solve(solution *work, bool shortcuts)
{
    const dsi_supernodes *shape = dsi_analysis_supernodes(work->analysis);
    DSI_TRY(dsi_progress_report(work->progress, DSI_FIELDS_STAGE, 0));
    DSI_TRY(
        dsi_equation_assemble(&work->pool, work->fields, shape, work->threads, &work->equation));
    precision how = EXACT;
    if (shortcuts && work->fields->model->layout.wavelength_count >= MANY_WAVELENGTHS) {
        DSI_TRY(dsi_spectrum_rank(&work->pool, work->fields, &work->spectrum));
        how = ROUNDED;
    }
    /* In 2D, elements so small that the factor is large leave too few digits for the absorption. */
    if (shortcuts && shape->operations >= LARGE_FACTOR && work->fields->mesh->dimension == 3)
        how = SINGLE;
    dosi_status status = attempt(work, how);
    while (status == DOSI_ERROR_NUMERIC && dsi_solver_fell_short(work->solver))
        status = attempt(work, ++how);
    DSI_TRY(status);
    return dsi_progress_report(work->progress, DSI_FIELDS_STAGE, 1);
}

dosi_status dsi_fields_solve(dsi_fields *fields, const dsi_analysis *analysis, bool shortcuts,
                             int threads, const dsi_progress *progress)
{
    solution work = {
        .fields = fields, .analysis = analysis, .progress = progress, .threads = threads};
    const dosi_status status = solve(&work, shortcuts);
    dsi_solver_free(work.solver);
    dsi_pool_free(&work.pool);
    return status;
}
