/* Computes the fields: each term is assembled once, then each wavelength is factored and solved. */
#include "forward/fields.h"

#include "core/dense.h"
#include "core/threads.h"

#include <math.h>
#include <string.h>

static const char STAGE[] = "fields";

/* What one thread keeps from one wavelength to the next. */
typedef struct {
    dsi_pool pool;
    double *entries; /* [entry_count] */
    dsi_cholesky *cholesky;
    double *complex_factor;
} workspace;

typedef struct {
    dsi_fields *fields;
    const dsi_analysis *analysis;
    const dsi_supernodes *shape;
    const dsi_progress *progress;
    int64_t entry_count;
    double *matrices; /* [term_count][entry_count], and then the imaginary part */
    workspace *workspaces;
    atomic_long solved;
} solution;

static dosi_status assemble_term(void *context, int64_t t, int worker)
{
    const solution *work = context;
    const dsi_fields *fields = work->fields;
    const dsi_graph *graph = &fields->model->graph;
    const bool imaginary = t == fields->term_count;
    const dsi_term term = imaginary ? (dsi_term){.form = DSI_MASS} : fields->terms[t];
    double *edges = work->workspaces[worker].entries; /* not yet in use */
    double *entries = work->matrices + t * work->entry_count;
    dsi_assemble(fields->mesh, graph, term.form, term.profile, NULL, edges);
    const double diagonal = dsi_form_diagonal(term.form, fields->mesh->dimension);
    const int32_t *places = work->shape->places;
    for (int64_t k = 0; k < graph->edge_count; k++) {
        const double value = imaginary ? fields->modulation * edges[k] : edges[k];
        entries[places[k]] = value;
        for (int end = 0; end < 2; end++)
            entries[places[graph->edge_count + graph->ends[k][end]]] += diagonal * value;
    }
    return DOSI_OK;
}

static double lowest_absorption(const dsi_fields *fields, int64_t wavelength, int64_t *element)
{
    double lowest = INFINITY;
    for (int64_t e = 0; e < fields->mesh->element_count; e++) {
        const double mua =
            dsi_terms_value(fields->terms, fields->term_count, DSI_MASS, wavelength, e);
        if (mua < lowest) {
            lowest = mua;
            *element = e;
        }
    }
    return lowest;
}

static dosi_status not_definite(const dsi_fields *fields, int64_t wavelength)
{
    int64_t element = 0;
    const double mua = lowest_absorption(fields, wavelength, &element);
    return DSI_FAIL(DOSI_ERROR_NUMERIC,
                    "the diffusion equation at wavelength %g is not positive definite; the lowest "
                    "absorption is %g, in the element of index %lld",
                    fields->model->layout.wavelengths[wavelength], mua, (long long)element);
}

static dosi_status factor_real(const solution *work, workspace *own, const double **factor)
{
    if (!own->cholesky)
        DSI_TRY(dsi_cholesky_create(work->analysis, &own->cholesky));
    return dsi_cholesky_compute(own->cholesky, own->entries, factor);
}

static dosi_status factor_complex(const solution *work, workspace *own, int64_t wavelength,
                                  const double **factor)
{
    /* The imaginary part can hide an indefinite real part from the pivots. */
    int64_t element = 0;
    if (lowest_absorption(work->fields, wavelength, &element) < 0) {
        dsi_pool_release(&own->pool, own->complex_factor);
        own->complex_factor = NULL;
        DSI_TRY(factor_real(work, own, factor));
        dsi_cholesky_free(own->cholesky);
        own->cholesky = NULL;
    }
    if (!own->complex_factor)
        own->complex_factor =
            DSI_NEW2(&own->pool, double, work->shape->value_start[work->shape->count], 2);
    DSI_TRY(dsi_pool_check(&own->pool));
    *factor = own->complex_factor;
    return dsi_factor_complex(work->shape, own->entries,
                              work->matrices + work->fields->term_count * work->entry_count,
                              own->complex_factor);
}

static dosi_status factor_matrix(const solution *work, workspace *own, int64_t wavelength,
                                 const double **factor)
{
    const dsi_fields *fields = work->fields;
    memset(own->entries, 0, (size_t)work->entry_count * sizeof *own->entries);
    for (int64_t t = 0; t < fields->term_count; t++)
        dsi_axpy(fields->terms[t].weights[wavelength], work->matrices + t * work->entry_count,
                 own->entries, work->entry_count);
    for (int64_t p = 0; p < work->entry_count; p++)
        if (!isfinite(own->entries[p]))
            return DSI_FAIL(DOSI_ERROR_NUMERIC, "the coefficients at wavelength %g overflow",
                            fields->model->layout.wavelengths[wavelength]);
    const dosi_status status = fields->model->parts == 1
                                   ? factor_real(work, own, factor)
                                   : factor_complex(work, own, wavelength, factor);
    return status == DOSI_ERROR_NUMERIC ? not_definite(fields, wavelength) : status;
}

static dosi_status measure(const dsi_fields *fields, int64_t wavelength)
{
    const dsi_layout *layout = &fields->model->layout;
    const dsi_load *loads = dsi_loads_at(&fields->loads, wavelength);
    const int parts = fields->model->parts;
    for (int64_t i = layout->channel_start[wavelength]; i < layout->channel_start[wavelength + 1];
         i++) {
        const dsi_load *detector = &loads[dsi_channel_column(layout, i, DOSI_DETECTOR)];
        const double *field =
            dsi_fields_column(fields, wavelength, dsi_channel_column(layout, i, DOSI_SOURCE));
        double *value = fields->data + i * parts;
        dsi_load_product(detector, detector->values, field, fields->exact.stride, parts, value);
        if (!isfinite(value[0] + value[parts - 1]))
            return DSI_FAIL(DOSI_ERROR_NUMERIC, "the fields at wavelength %g are not finite",
                            layout->wavelengths[wavelength]);
    }
    return DOSI_OK;
}

static dosi_status solve_wavelength(void *context, int64_t wavelength, int worker)
{
    solution *work = context;
    const dsi_fields *fields = work->fields;
    const dsi_layout *layout = &fields->model->layout;
    const double *factor = NULL;
    DSI_TRY(factor_matrix(work, &work->workspaces[worker], wavelength, &factor));
    const dsi_load *loads = dsi_loads_at(&fields->loads, wavelength);
    for (int64_t c = 0; c < layout->column_count; c++) {
        double *column = dsi_fields_column(fields, wavelength, c);
        for (int64_t i = 0; i < loads[c].count; i++)
            column[loads[c].vertices[i] * fields->exact.stride] = loads[c].values[i];
    }
    DSI_TRY(dsi_substitute(work->shape, factor, fields->model->parts, layout->column_count,
                           fields->exact.stride, dsi_fields_column(fields, wavelength, 0)));
    DSI_TRY(measure(fields, wavelength));
    const int64_t solved = atomic_fetch_add(&work->solved, 1) + 1;
    if (worker != 0 || solved == layout->wavelength_count)
        return DOSI_OK;
    return dsi_progress_report(work->progress, STAGE, (double)solved / layout->wavelength_count);
}

static dosi_status run(solution *work, dsi_pool *pool, int threads)
{
    const dsi_model *model = work->fields->model;
    const int64_t matrix_count = work->fields->term_count + model->parts - 1;
    work->entry_count = model->graph.edge_count + model->graph.vertex_count;
    work->matrices = DSI_NEW2(pool, double, matrix_count, work->entry_count);
    for (int i = 0; i < threads; i++)
        work->workspaces[i].entries = DSI_NEW(pool, double, work->entry_count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_progress_report(work->progress, STAGE, 0));
    DSI_TRY(dsi_parallel_for(threads, matrix_count, assemble_term, work));
    DSI_TRY(dsi_parallel_for(threads, model->layout.wavelength_count, solve_wavelength, work));
    return dsi_progress_report(work->progress, STAGE, 1);
}

dosi_status dsi_fields_solve(dsi_fields *fields, const dsi_analysis *analysis, int threads,
                             const dsi_progress *progress)
{
    if (threads > fields->model->layout.wavelength_count)
        threads = (int)fields->model->layout.wavelength_count;
    dsi_pool pool = {0};
    solution work = {.fields = fields,
                     .analysis = analysis,
                     .shape = dsi_analysis_supernodes(analysis),
                     .progress = progress,
                     .workspaces = DSI_NEW(&pool, workspace, threads)};
    DSI_TRY(dsi_pool_check(&pool));
    const dosi_status status = run(&work, &pool, threads);
    for (int i = 0; i < threads; i++) {
        dsi_cholesky_free(work.workspaces[i].cholesky);
        dsi_pool_free(&work.workspaces[i].pool);
    }
    dsi_pool_free(&pool);
    return status;
}
