/* The derivatives that model a wrongly known boundary: tensor, surface and shape. */
#include "sensitivity/product.h"

#include "core/check.h"
#include "core/dense.h"
#include "core/threads.h"

#include <string.h>

/* A change of the matrix: some terms, assembled on changed element matrices. */
typedef struct {
    const dosi_sensitivity *sensitivity;
    dsi_pool pool;
    double *local[3]; /* by dsi_form, as for dsi_assemble */
    dsi_product product;
    double *edges; /* [threads][edge_count] */
    bool single;
} change;

static dosi_status assemble_term(void *context, int64_t t, int worker)
{
    change *work = context;
    const dsi_fields *fields = work->product.fields;
    const dsi_term *term = &work->product.terms[t];
    double *edges = work->edges + worker * fields->model->graph.edge_count;
    dsi_assemble(fields->mesh, &fields->model->graph, term->form, term->profile,
                 work->local[term->form], edges);
    dsi_product_set_term(&work->product, t, edges);
    return DOSI_OK;
}

/* Sets `changes` [channel_count][parts] for these terms. */
static dosi_status apply_terms(change *work, const dsi_term *terms, int64_t count, double *changes)
{
    const dsi_pattern *whole = &work->sensitivity->shared->whole;
    dsi_pool pool = {0};
    work->product = (dsi_product){.pattern = whole,
                                  .term_count = count,
                                  .terms = terms,
                                  .single = work->single,
                                  .everywhere = true,
                                  .threads = dsi_threads_resolve(work->sensitivity->threads)};
    dosi_status status = dsi_product_init(&work->product, &pool, work->sensitivity);
    const int threads = work->product.threads < count ? work->product.threads : (int)count;
    work->edges = DSI_NEW2(&pool, double, threads, whole->edge_count);
    if (status == DOSI_OK)
        status = dsi_pool_check(&pool);
    if (status == DOSI_OK) {
        dsi_parallel_for(threads, count, assemble_term, work);
        dsi_product_apply(&work->product, changes);
    }
    dsi_pool_free(&pool);
    return status;
}

static dosi_status tensor_changes(change *work, const double *tensor, double *changes)
{
    const dsi_fields *fields = work->sensitivity->shared->fields;
    const dosi_mesh *mesh = fields->mesh;
    const int d = mesh->dimension, edges = dsi_simplex_edges(d + 1);
    double *local = DSI_NEW2(&work->pool, double, mesh->element_count, edges);
    dsi_term *terms = DSI_NEW(&work->pool, dsi_term, fields->term_count);
    DSI_TRY(dsi_pool_check(&work->pool));
    for (int64_t e = 0; e < mesh->element_count; e++)
        dsi_element_stiffness(mesh, e, tensor + e * d * d, local + e * edges);
    int64_t count = 0;
    for (int64_t t = 0; t < fields->term_count; t++)
        if (fields->terms[t].form == DSI_STIFFNESS)
            terms[count++] = fields->terms[t];
    work->local[DSI_STIFFNESS] = local;
    /* A wider copy of the fields would triple their memory, and be no more exact. */
    work->single = fields->only_single;
    return apply_terms(work, terms, count, changes);
}

static dosi_status surface_changes(change *work, const double *psi, double *changes)
{
    const dsi_tissue *tissue = work->sensitivity->shared->fields->tissue;
    dsi_term term = tissue->terms[tissue->term_count - 1];
    term.profile = psi;
    return apply_terms(work, &term, 1, changes);
}

/* With G the gradient of the velocity, an element grows at the rate trace G, and the tensor between
 * the gradients of its stiffness matrix changes by trace G - G - G'. */
static void deform_element(const dosi_mesh *mesh, int64_t element, const double *velocity,
                           double *stiffness, double *size)
{
    double gradients[4][3] = {{0}}, strain[3][3], turned[4][3];
    dsi_mesh_gradients(mesh, element, gradients);
    dsi_element_strain(mesh, element, gradients, velocity, strain);
    const double growth = strain[0][0] + strain[1][1] + strain[2][2];
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < 3; i++) {
            turned[c][i] = growth * gradients[c][i];
            for (int j = 0; j < 3; j++)
                turned[c][i] -= (strain[i][j] + strain[j][i]) * gradients[c][j];
        }
    for (int k = 0; k < dsi_simplex_edges(mesh->dimension + 1); k++)
        stiffness[k] = mesh->sizes[element] *
                       dsi_dot3(turned[dsi_edge_corners[k][0]], gradients[dsi_edge_corners[k][1]]);
    *size = growth * mesh->sizes[element];
}

enum {
    RUN_LENGTH = 1024 /* elements in a thread's task */
};

typedef struct {
    const dosi_mesh *mesh;
    const double *velocity;
    double **local;
} deformation;

static dosi_status deform_run(void *context, int64_t run, int worker)
{
    (void)worker;
    const deformation *work = context;
    const dosi_mesh *mesh = work->mesh;
    const int edges = dsi_simplex_edges(mesh->dimension + 1);
    for (int64_t e = run * RUN_LENGTH; e < (run + 1) * RUN_LENGTH && e < mesh->element_count; e++)
        deform_element(mesh, e, work->velocity, work->local[DSI_STIFFNESS] + e * edges,
                       work->local[DSI_MASS] + e);
    return DOSI_OK;
}

static dosi_status deform(change *work, const double *velocity)
{
    const dosi_mesh *mesh = work->sensitivity->shared->fields->mesh;
    const int edges = dsi_simplex_edges(mesh->dimension + 1);
    double **local = work->local;
    local[DSI_STIFFNESS] = DSI_NEW2(&work->pool, double, mesh->element_count, edges);
    local[DSI_MASS] = DSI_NEW(&work->pool, double, mesh->element_count);
    local[DSI_SURFACE] = DSI_NEW(&work->pool, double, mesh->facet_count);
    DSI_TRY(dsi_pool_check(&work->pool));
    DSI_TRY(dsi_parallel_for(dsi_threads_resolve(work->sensitivity->threads),
                             (mesh->element_count + RUN_LENGTH - 1) / RUN_LENGTH, deform_run,
                             &(deformation){mesh, velocity, local}));
    for (int64_t f = 0; f < mesh->facet_count; f++)
        local[DSI_SURFACE][f] =
            dsi_facet_growth(mesh, f, velocity) * dsi_mesh_facet_size(mesh, f, NULL);
    return DOSI_OK;
}

/* The imaginary part of the matrix changes with the elements' sizes too. */
static dosi_status add_modulation(change *work, double *changes)
{
    const dsi_fields *fields = work->sensitivity->shared->fields;
    const dsi_layout *layout = &fields->model->layout;
    double *turned = DSI_NEW2(&work->pool, double, layout->channel_count, 2);
    DSI_TRY(dsi_pool_check(&work->pool));
    DSI_TRY(apply_terms(work, &(dsi_term){DSI_MASS, NULL, fields->modulations}, 1, turned));
    for (int64_t i = 0; i < 2 * layout->channel_count; i += 2) {
        changes[i] -= turned[i + 1];
        changes[i + 1] += turned[i];
    }
    return DOSI_OK;
}

/* Sets `table` [column_count][stride] to the change of each load times every field. */
static void meet_fields(const dsi_fields *fields, int64_t wavelength, double *const *rates,
                        double *table)
{
    const dsi_load *loads = dsi_loads_at(&fields->loads, wavelength);
    const double *values = dsi_fields_column(fields, wavelength, 0);
    const int64_t columns = fields->model->layout.column_count, stride = fields->exact.stride;
    memset(table, 0, (size_t)(columns * stride) * sizeof *table);
    for (int64_t c = 0; c < columns; c++)
        for (int64_t i = 0; i < loads[c].count; i++)
            dsi_axpy(rates[c][i], values + loads[c].vertices[i] * stride, table + c * stride,
                     stride);
}

/* By reciprocity, the change of each load meets the field of the channel's other optode. */
static void add_load_changes(const dsi_fields *fields, int64_t wavelength, const double *table,
                             double *changes)
{
    const dsi_layout *layout = &fields->model->layout;
    const int64_t parts = fields->model->parts, stride = fields->exact.stride;
    for (int64_t i = layout->channel_start[wavelength]; i < layout->channel_start[wavelength + 1];
         i++) {
        const int64_t source = dsi_channel_column(layout, i, DOSI_SOURCE);
        const int64_t detector = dsi_channel_column(layout, i, DOSI_DETECTOR);
        for (int p = 0; p < parts; p++)
            changes[i * parts + p] += table[source * stride + detector * parts + p] +
                                      table[detector * stride + source * parts + p];
    }
}

static dosi_status add_optodes(change *work, const double *velocity, double *changes)
{
    const dsi_fields *fields = work->sensitivity->shared->fields;
    const dsi_layout *layout = &fields->model->layout;
    double **rates = DSI_NEW(&work->pool, double *, layout->column_count);
    double *table = DSI_NEW2(&work->pool, double, layout->column_count, fields->exact.stride);
    for (int64_t c = 0; rates && c < layout->column_count; c++)
        rates[c] = DSI_NEW(&work->pool, double, fields->loads.items[c].count);
    DSI_TRY(dsi_pool_check(&work->pool));
    for (int64_t w = 0; rates && w < layout->wavelength_count; w++) {
        const dsi_load *loads = dsi_loads_at(&fields->loads, w);
        for (int64_t c = 0; (w == 0 || fields->loads.by_wavelength) && c < layout->column_count;
             c++)
            dsi_load_rates(&loads[c], fields->model, fields->mesh, velocity, rates[c]);
        meet_fields(fields, w, rates, table);
        add_load_changes(fields, w, table, changes);
    }
    return DOSI_OK;
}

static dosi_status shape_changes(change *work, const double *velocity, double *changes)
{
    const dsi_fields *fields = work->sensitivity->shared->fields;
    DSI_TRY(deform(work, velocity));
    DSI_TRY(apply_terms(work, fields->terms, fields->term_count, changes));
    if (fields->model->parts == 2)
        DSI_TRY(add_modulation(work, changes));
    return add_optodes(work, velocity, changes);
}

static dosi_status apply_change(const dosi_sensitivity *sensitivity,
                                dosi_status (*find_changes)(change *, const double *, double *),
                                const double *input, double *y, int64_t y_length)
{
    const dsi_linearisation *shared = sensitivity->shared;
    DSI_TRY(dsi_check_length("y", y, y_length, shared->row_count));
    change work = {.sensitivity = sensitivity};
    const dosi_status status = find_changes(&work, input, y);
    dsi_pool_free(&work.pool);
    if (status == DOSI_OK) {
        dsi_changes_to_rows(shared, 0, shared->fields->model->layout.channel_count, y);
        dsi_weigh_rows(sensitivity, y, y);
    }
    return status;
}

dosi_status dosi_sensitivity_apply_tensor(const dosi_sensitivity *sensitivity, const double *tensor,
                                          int64_t tensor_length, double *y, int64_t y_length)
{
    DSI_NEED(sensitivity);
    const dosi_mesh *mesh = sensitivity->shared->fields->mesh;
    DSI_TRY(dsi_check_values("tensor", tensor, tensor_length,
                             mesh->element_count * mesh->dimension * mesh->dimension));
    return apply_change(sensitivity, tensor_changes, tensor, y, y_length);
}

dosi_status dosi_sensitivity_apply_surface(const dosi_sensitivity *sensitivity, const double *psi,
                                           int64_t psi_length, double *y, int64_t y_length)
{
    DSI_NEED(sensitivity);
    DSI_TRY(
        dsi_check_values("psi", psi, psi_length, sensitivity->shared->fields->mesh->facet_count));
    return apply_change(sensitivity, surface_changes, psi, y, y_length);
}

dosi_status dosi_sensitivity_apply_displacement(const dosi_sensitivity *sensitivity,
                                                const double *displacement,
                                                int64_t displacement_length, double *y,
                                                int64_t y_length)
{
    DSI_NEED(sensitivity);
    const dosi_mesh *mesh = sensitivity->shared->fields->mesh;
    DSI_TRY(dsi_check_values("displacement", displacement, displacement_length,
                             mesh->node_count * mesh->dimension));
    return apply_change(sensitivity, shape_changes, displacement, y, y_length);
}
