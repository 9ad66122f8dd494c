/* What the same work costs by the usual routes, with the same BLAS on the same threads. */
#include "speed.h"

#include "core/dense.h"
#include "sensitivity/state.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

#if __has_include(<cholmod.h>)
#include <cholmod.h>
#else
#include <suitesparse/cholmod.h>
#endif

/* A baseline that computes something else would be no baseline. */
static void must_agree(double value, double expected)
{
    if (!(fabs(value - expected) <= 1e-8 * fabs(expected)))
        must(DSI_FAIL(DOSI_ERROR_NUMERIC, "a baseline gives %g for %g", value, expected));
}

typedef struct {
    cholmod_common common;
    const dsi_fields *fields;
    cholmod_sparse *matrices[30]; /* in the mesh's own numbering */
    cholmod_dense *loads;
} cholmod_run;

static cholmod_sparse *assemble(cholmod_run *run, int64_t wavelength)
{
    const dsi_fields *fields = run->fields;
    const dsi_graph *graph = &fields->model->graph;
    const size_t n = (size_t)graph->vertex_count;
    cholmod_triplet *list = cholmod_allocate_triplet(
        n, n, (size_t)(3 * fields->term_count * graph->edge_count), 1, CHOLMOD_REAL, &run->common);
    double *edges = new_zeros(graph->edge_count);
    for (const dsi_term *term = fields->terms; term < fields->terms + fields->term_count; term++) {
        dsi_assemble(fields->mesh, graph, term->form, term->profile, NULL, edges);
        const double diagonal = dsi_form_diagonal(term->form, fields->mesh->dimension);
        for (int64_t k = 0; k < graph->edge_count; k++)
            for (int entry = 0; entry < 3; entry++, list->nnz++) {
                ((int *)list->i)[list->nnz] = graph->nodes[graph->ends[k][entry == 2]];
                ((int *)list->j)[list->nnz] = graph->nodes[graph->ends[k][entry != 0]];
                ((double *)list->x)[list->nnz] =
                    term->weights[wavelength] * edges[k] * (entry == 1 ? 1 : diagonal);
            }
    }
    cholmod_sparse *matrix = cholmod_triplet_to_sparse(list, 0, &run->common);
    cholmod_free_triplet(&list, &run->common);
    return matrix;
}

static void plain_cholmod(void *context)
{
    cholmod_run *run = context;
    const dsi_model *model = run->fields->model;
    cholmod_factor *factor = cholmod_analyze(run->matrices[0], &run->common);
    for (int64_t w = 0; w < model->layout.wavelength_count; w++) {
        cholmod_factorize(run->matrices[w], factor, &run->common);
        cholmod_dense *solved = cholmod_solve(CHOLMOD_A, factor, run->loads, &run->common);
        must_agree(((double *)solved->x)[model->graph.nodes[0]],
                   *dsi_fields_column(run->fields, w, 0));
        cholmod_free_dense(&solved, &run->common);
    }
    cholmod_free_factor(&factor, &run->common);
}

result time_plain_cholmod(const setting *how)
{
    const problem given = make_problem(how);
    cholmod_run run = {0};
    must(dsi_forward_fields(solve_problem(&given, 0), &run.fields));
    const dsi_model *model = run.fields->model;
    const int64_t n = model->graph.vertex_count;
    cholmod_start(&run.common);
    for (int64_t w = 0; w < model->layout.wavelength_count; w++)
        run.matrices[w] = assemble(&run, w);
    run.loads =
        cholmod_zeros((size_t)n, (size_t)model->layout.column_count, CHOLMOD_REAL, &run.common);
    for (int64_t c = 0; c < model->layout.column_count; c++) {
        const dsi_load *load = &run.fields->loads.items[c];
        for (int64_t i = 0; i < load->count; i++)
            ((double *)run.loads->x)[c * n + model->graph.nodes[load->vertices[i]]] =
                load->values[i];
    }
    openblas_set_num_threads(how->threads);
    return (result){.seconds = best_time(plain_cholmod, &run, 5)};
}

/* The Jacobian of absorption alone is stored, and mixed for the two chromophores: half the memory
 * and half the time of the whole matrix. */
typedef struct {
    int wavelengths, pairs, elements;
    const double *spectra; /* [2][wavelengths] */
    double *matrix, *x, *y, *back, *mixed;
} stored_run;

static void stored_products(void *context)
{
    const stored_run *run = context;
    const int m = run->pairs, n = run->elements;
    for (int64_t w = 0; w < run->wavelengths; w++) {
        cblas_dgemv(CblasRowMajor, CblasTrans, 2, n, 1, run->x, n, run->spectra + w,
                    run->wavelengths, 0, run->mixed, 1);
        cblas_dgemv(CblasRowMajor, CblasNoTrans, m, n, 1, run->matrix + w * m * n, n, run->mixed, 1,
                    0, run->y + w * m, 1);
    }
    for (int64_t w = 0; w < run->wavelengths; w++) {
        cblas_dgemv(CblasRowMajor, CblasTrans, m, n, 1, run->matrix + w * m * n, n, run->y + w * m,
                    1, 0, run->mixed, 1);
        cblas_dger(CblasRowMajor, 2, n, 1, run->spectra + w, run->wavelengths, run->mixed, 1,
                   run->back, n);
    }
}

static dosi_sensitivity *sensitivity_of(const problem *given, int threads)
{
    dosi_sensitivity *sensitivity = NULL;
    must(dosi_sensitivity_create(solve_problem(given, threads), given->basis,
                                 DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV, &sensitivity));
    return sensitivity;
}

result time_stored_jacobian(const setting *how)
{
    problem given = make_problem(how);
    const dosi_sensitivity *whole = sensitivity_of(&given, 0);
    const dsi_model *model = whole->shared->fields->model;
    const int64_t rows = whole->shared->row_count, n = model->mesh->element_count;
    stored_run run = {.wavelengths = (int)model->layout.wavelength_count,
                      .pairs = (int)(rows / model->layout.wavelength_count),
                      .elements = (int)n,
                      .spectra = model->absorption,
                      .matrix = new_zeros(rows * n),
                      .x = new_noise(2 * n),
                      .y = new_zeros(rows),
                      .back = new_zeros(2 * n),
                      .mixed = new_zeros(n)};
    must(dosi_spectra_create(&given.spectra));
    must(dosi_spectra_add_table(given.spectra, "mua", 2, (double[]){1, 1000}, (double[]){1, 1}));
    must(dosi_sensitivity_get_rows(sensitivity_of(&given, 0), 0, rows, run.matrix, rows * n));
    openblas_set_num_threads(how->threads);
    const result timed = {.seconds = best_time(stored_products, &run, 3)};
    double *expected = new_zeros(rows);
    must(dosi_sensitivity_apply(whole, run.x, 2 * n, expected, rows));
    must_agree(dsi_norm(run.y, rows), dsi_norm(expected, rows));
    return timed;
}

/* The reader, the fields and the Jacobian's entries are the library's, and the weight is given. */
result time_dense_route(const setting *how)
{
    const double start = now();
    const problem given = read_problem(how);
    dosi_sensitivity *sensitivity = sensitivity_of(&given, how->threads);
    const int m = (int)dosi_sensitivity_row_count(sensitivity);
    const int n = 2 * (int)dosi_sensitivity_group_count(sensitivity);
    double *jacobian = new_zeros((int64_t)m * n), *gram = new_zeros((int64_t)m * m);
    double *y = new_zeros(m), *reference = new_zeros(m), *x = new_zeros(n);
    must(dosi_data_get_column(given.data, DOSI_AMPLITUDE, y, m));
    must(dosi_data_get_column(given.reference, DOSI_AMPLITUDE, reference, m));
    must(dsi_sensitivity_columns(sensitivity, 0, n / 2, jacobian));
    openblas_set_num_threads(how->threads);
    cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, m, n, 1, jacobian, m, 0, gram, m);
    const double weight = 1e-3 * cblas_dasum(m, gram, m + 1) / m;
    for (int64_t i = 0; i < m; i++) {
        gram[i * (m + 1)] += weight;
        y[i] = log(y[i] / reference[i]);
    }
    if (LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'L', m, 1, gram, m, y, m) != 0)
        must(DSI_FAIL(DOSI_ERROR_NUMERIC, "the dense route's matrix is not definite"));
    cblas_dgemv(CblasColMajor, CblasTrans, m, n, 1, jacobian, m, y, 1, 0, x, 1);
    return (result){.seconds = now() - start};
}

enum {
    GEMM_ORDER = 2000
};

static void square(void *context)
{
    const int n = GEMM_ORDER;
    double *a = context;
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, a, n, a, n, 0,
                a + (int64_t)n * n, n);
}

result time_dgemm(const setting *how)
{
    openblas_set_num_threads(how->threads);
    return (result){.seconds = best_time(square, new_noise(2L * GEMM_ORDER * GEMM_ORDER), 1),
                    .work = 2 * pow(GEMM_ORDER, 3)};
}
