#include "forward/equation.h"

#include "core/dense.h"
#include "core/threads.h"

#include <float.h>
#include <math.h>
#include <string.h>

static dosi_status assemble_term(void *context, int64_t t, int worker)
{
    (void)worker;
    const dsi_equation *equation = context;
    const dsi_fields *fields = equation->fields;
    const dsi_graph *graph = &fields->model->graph;
    const bool imaginary = t == fields->term_count;
    const dsi_term term = imaginary ? (dsi_term){.form = DSI_MASS} : fields->terms[t];
    dsi_pool pool = {0};
    double *edges = DSI_NEW(&pool, double, graph->edge_count);
    DSI_TRY(dsi_pool_check(&pool));
    double *entries = equation->matrices + t * equation->entry_count;
    dsi_assemble(fields->mesh, graph, term.form, term.profile, NULL, edges);
    const double diagonal = dsi_form_diagonal(term.form, fields->mesh->dimension);
    const int32_t *places = equation->shape->places;
    for (int64_t k = 0; k < graph->edge_count; k++) {
        entries[places[k]] = edges[k];
        for (int end = 0; end < 2; end++)
            entries[places[graph->edge_count + graph->ends[k][end]]] += diagonal * edges[k];
    }
    dsi_pool_free(&pool);
    return DOSI_OK;
}

dosi_status dsi_equation_assemble(dsi_pool *pool, const dsi_fields *fields,
                                  const dsi_supernodes *shape, int threads, dsi_equation *equation)
{
    const dsi_model *model = fields->model;
    const int64_t count = fields->term_count + model->parts - 1;
    const int64_t entry_count = model->graph.edge_count + model->graph.vertex_count;
    double *matrices = DSI_NEW2(pool, double, count, entry_count);
    DSI_TRY(dsi_pool_check(pool));
    *equation = (dsi_equation){fields, shape, entry_count, matrices,
                               model->parts == 2 ? matrices + (count - 1) * entry_count : NULL};
    return dsi_parallel_for(threads, count, assemble_term, equation);
}

dosi_status dsi_equation_at(const dsi_equation *equation, int64_t wavelength, double *entries)
{
    const dsi_fields *fields = equation->fields;
    const int64_t count = equation->entry_count;
    memset(entries, 0, (size_t)count * sizeof *entries);
    for (int64_t t = 0; t < fields->term_count; t++)
        dsi_axpy(fields->terms[t].weights[wavelength], equation->matrices + t * count, entries,
                 count);
    for (int64_t p = 0; equation->mass && p < count; p++)
        entries[count + p] = fields->modulations[wavelength] * equation->mass[p];
    for (int64_t p = 0; p < count; p++)
        if (!isfinite(entries[p]))
            return DSI_FAIL(DOSI_ERROR_NUMERIC, "the coefficients at wavelength %g overflow",
                            fields->model->layout.wavelengths[wavelength]);
    return DOSI_OK;
}

double dsi_equation_peak(const dsi_equation *equation)
{
    const dsi_fields *fields = equation->fields;
    const int32_t *diagonals = equation->shape->places + fields->model->graph.edge_count;
    double peak = DBL_MIN;
    for (int64_t c = 0; c < fields->loads.column_count; c++) {
        const double *entry = equation->matrices + diagonals[fields->loads.items[c].vertices[0]];
        double diagonal = 0;
        for (int64_t t = 0; t < fields->term_count; t++)
            diagonal += fields->terms[t].weights[0] * entry[t * equation->entry_count];
        peak = fmax(peak, 1 / fabs(diagonal));
    }
    return peak;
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

bool dsi_equation_absorbs(const dsi_equation *equation, int64_t wavelength)
{
    int64_t element = 0;
    return lowest_absorption(equation->fields, wavelength, &element) >= 0;
}

dosi_status dsi_equation_not_definite(const dsi_equation *equation, int64_t wavelength)
{
    int64_t element = 0;
    const double mua = lowest_absorption(equation->fields, wavelength, &element);
    return DSI_FAIL(DOSI_ERROR_NUMERIC,
                    "the diffusion equation at wavelength %g is not positive definite; the lowest "
                    "absorption is %g, in the element of index %lld",
                    equation->fields->model->layout.wavelengths[wavelength], mua,
                    (long long)element);
}
