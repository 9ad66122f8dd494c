/* Measurements of the library. */
#include "speed.h"

#include "sensitivity/state.h"

typedef struct {
    problem given;
    int threads;
} fields_run;

static void compute_fields(void *context)
{
    const fields_run *run = context;
    dosi_forward_free(solve_problem(&run->given, run->threads));
}

result time_fields(const setting *how)
{
    fields_run run = {make_problem(how), how->threads};
    return (result){.seconds = best_time(compute_fields, &run, 5)};
}

typedef struct {
    dosi_sensitivity *sensitivity;
    dsi_plan *plan;
    int64_t rows, unknowns;
    double *x, *y, *back;
} products_run;

static void public_products(void *context)
{
    const products_run *run = context;
    must(dosi_sensitivity_apply(run->sensitivity, run->x, run->unknowns, run->y, run->rows));
    must(dosi_sensitivity_adjoint(run->sensitivity, run->y, run->rows, run->back, run->unknowns));
}

static void solver_products(void *context)
{
    const products_run *run = context;
    dsi_plan_apply(run->plan, run->x, run->y);
    dsi_plan_adjoint(run->plan, run->y, run->back);
}

/* Each way, a multiplication and an addition for each channel and vertex, and for each inner
 * optode, wavelength and entry of the matrix. Padding and assembly do not count. */
static double useful_operations(const dsi_linearisation *shared)
{
    const dsi_model *model = shared->fields->model;
    return 4.0 * model->parts *
           ((double)shared->row_count * model->graph.vertex_count +
            (double)model->layout.wavelength_count * model->layout.inner_count *
                shared->whole.slot_count);
}

result time_products(const setting *how)
{
    const problem given = make_problem(how);
    dosi_forward *forward = solve_problem(&given, 0);
    products_run run = {0};
    must(dosi_sensitivity_create(forward, NULL, DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV,
                                 &run.sensitivity));
    must(dosi_sensitivity_set_threads(run.sensitivity, how->threads));
    run.rows = dosi_sensitivity_row_count(run.sensitivity);
    run.unknowns = 2 * dosi_sensitivity_group_count(run.sensitivity);
    run.x = new_noise(run.unknowns);
    run.y = new_zeros(run.rows);
    run.back = new_zeros(run.unknowns);
    result timed = {.seconds = best_time(public_products, &run, 3),
                    .work = useful_operations(run.sensitivity->shared)};
    must(dsi_plan_create(run.sensitivity, 0, NULL, true, &run.plan));
    timed.other_seconds = best_time(solver_products, &run, 1);
    return timed;
}

typedef struct {
    dosi_recon *recon;
    const dosi_data *data;
} frame_run;

static void further_frame(void *context)
{
    const frame_run *run = context;
    dosi_image *image = NULL;
    must(dosi_recon_run_frame(run->recon, run->data, &image));
    dosi_image_free(image);
}

result time_chain(const setting *how)
{
    const double start = now();
    const problem given = read_problem(how);
    frame_run run = {.data = given.data};
    dosi_image *image = NULL;
    must(dosi_recon_create(given.mesh, given.probe, given.background, given.spectra, &run.recon));
    must(dosi_recon_set_threads(run.recon, how->threads));
    must(dosi_recon_set_reference(run.recon, given.reference));
    must(dosi_recon_set_solver(run.recon, how->solver));
    must(dosi_recon_set_boundary(run.recon, how->boundary));
    if (given.basis)
        must(dosi_recon_set_basis(run.recon, given.basis));
    must(dosi_recon_run(run.recon, given.data, &image));
    result timed = {.seconds = now() - start, .work = (double)dosi_recon_iterations(run.recon)};
    if (how->name == ARRAY && how->solver == DOSI_SOLVER_TIKHONOV) {
        further_frame(&run); /* which may prepare for the rest */
        timed.other_seconds = best_time(further_frame, &run, 1);
    }
    return timed;
}
