#include "sensitivity/state.h"

#include "core/check.h"
#include "core/threads.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum {
    ROWS_BY_ADJOINT = 4 /* more are cheaper through the columns */
};

static void free_shared(dsi_linearisation *shared)
{
    if (!dsi_release(&shared->refs))
        return;
    dsi_reach_free(atomic_load(&shared->reach));
    dsi_fields_free(shared->fields);
    dosi_basis_free(shared->basis);
    dsi_pool_free(&shared->pool);
}

static dosi_status list_terms(dsi_linearisation *shared, int32_t blocks)
{
    const dsi_fields *fields = shared->fields;
    const dsi_model *model = fields->model;
    const bool diffusion = blocks & DOSI_BLOCK_DIFFUSION;
    shared->chromophore_count = blocks & DOSI_BLOCK_CHROMOPHORES ? model->chromophore_count : 0;
    shared->levers = blocks & DOSI_BLOCK_DIFFUSION_SLOPE ? fields->tissue->levers : NULL;
    shared->component_count = shared->chromophore_count + diffusion + (shared->levers != NULL);
    if (shared->levers && !diffusion)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                        "the set of blocks has the slope of diffusion, but not diffusion");
    if (shared->component_count == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the forward model has no chromophores");
    const int edges = dsi_simplex_edges(fields->mesh->dimension + 1);
    const int64_t elements = diffusion ? fields->mesh->element_count : 0;
    shared->terms = DSI_NEW(&shared->pool, dsi_term,
                            shared->chromophore_count + 2 * fields->tissue->diffusion_count);
    shared->stiffness = DSI_NEW2(&shared->pool, double, elements, edges);
    DSI_TRY(dsi_pool_check(&shared->pool));
    for (int64_t k = 0; k < shared->chromophore_count; k++)
        shared->terms[shared->term_count++] =
            (dsi_term){DSI_MASS, NULL, model->absorption + k * model->layout.wavelength_count};
    for (int64_t t = 0; diffusion && t < fields->tissue->diffusion_count; t++)
        shared->terms[shared->term_count++] = fields->tissue->terms[t];
    for (int64_t t = 0; shared->levers && t < fields->tissue->diffusion_count; t++)
        shared->terms[shared->term_count + t] = fields->tissue->slope_terms[t];
    for (int64_t e = 0; e < elements; e++)
        dsi_element_stiffness(fields->mesh, e, NULL, shared->stiffness + e * edges);
    return DOSI_OK;
}

static dosi_status set_factors(dsi_linearisation *shared, int32_t approximation)
{
    const int parts = shared->fields->model->parts;
    shared->row_count = shared->fields->model->layout.channel_count * parts;
    shared->factors = DSI_NEW(&shared->pool, double, shared->row_count);
    DSI_TRY(dsi_pool_check(&shared->pool));
    shared->turn = approximation == DOSI_RYTOV ? -1 : 1;
    for (int64_t i = 0; i < shared->row_count; i += parts) {
        const double *value = shared->fields->data + i;
        const double size = parts == 1 ? fabs(value[0]) : hypot(value[0], value[1]);
        if (approximation == DOSI_BORN)
            shared->factors[i] = 1;
        else if (size > 1e-290) /* a channel that no light reaches has no logarithm */
            for (int p = 0; p < parts; p++)
                shared->factors[i + p] = (p ? -value[p] : value[p]) / size / size;
    }
    return DOSI_OK;
}

static dosi_status linearise(dsi_linearisation *shared, const dosi_basis *basis, int32_t blocks,
                             int32_t approximation)
{
    const dsi_model *model = shared->fields->model;
    if (basis && basis->mesh->element_count != model->mesh->element_count)
        return DSI_FAIL(DOSI_ERROR_SIZE,
                        "the basis is on %" PRId64 " elements, but the mesh has %" PRId64,
                        basis->mesh->element_count, model->mesh->element_count);
    DSI_TRY(list_terms(shared, blocks));
    if (basis)
        shared->basis = dsi_basis_retain(basis);
    else
        DSI_TRY(dosi_basis_create_elements(shared->fields->mesh, &shared->basis));
    DSI_TRY(set_factors(shared, approximation));
    DSI_TRY(dsi_pairing_build(&shared->pool, model, sizeof(double), &shared->pairings[0]));
    DSI_TRY(dsi_pairing_build(&shared->pool, model, sizeof(float), &shared->pairings[1]));
    return dsi_pattern_whole(&shared->pool, model, &shared->whole);
}

/* A handle on `shared`, with no weights. */
static dosi_status create_handle(const dsi_linearisation *shared, int32_t threads,
                                 dosi_sensitivity **sensitivity)
{
    dosi_sensitivity *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->weights = DSI_NEW(&made->pool, double, shared->row_count);
    made->parked = dsi_pool_alloc(&made->pool, 1, 1, sizeof *made->parked);
    const dosi_status status = dsi_pool_check(&made->pool);
    if (status != DOSI_OK) {
        dsi_pool_free(&made->pool);
        return status;
    }
    made->shared = dsi_retain(shared, &shared->refs);
    made->kernels = dsi_kernels(0);
    made->threads = threads;
    *sensitivity = made;
    return dosi_sensitivity_set_row_weights(made, NULL, 0);
}

dosi_status dosi_sensitivity_create(const dosi_forward *forward, const dosi_basis *basis,
                                    int32_t blocks, int32_t approximation,
                                    dosi_sensitivity **sensitivity)
{
    DSI_NEED_OUT(sensitivity);
    DSI_NEED(forward);
    DSI_TRY(dsi_check_range("the set of blocks", blocks, 1,
                            DOSI_BLOCK_CHROMOPHORES | DOSI_BLOCK_DIFFUSION |
                                DOSI_BLOCK_DIFFUSION_SLOPE));
    DSI_TRY(dsi_check_range("the approximation", approximation, DOSI_RYTOV, DOSI_BORN));
    const dsi_fields *fields = NULL;
    DSI_TRY(dsi_forward_fields(forward, &fields));
    dsi_linearisation *shared = dsi_object_alloc(sizeof *shared);
    if (!shared)
        return DOSI_ERROR_MEMORY;
    shared->fields = dsi_retain(fields, &fields->refs);
    dosi_status status = linearise(shared, basis, blocks, approximation);
    if (status == DOSI_OK)
        status = create_handle(shared, dosi_forward_threads(forward), sensitivity);
    free_shared(shared);
    return status;
}

dosi_status dsi_sensitivity_copy(const dosi_sensitivity *sensitivity, dosi_sensitivity **copy)
{
    *copy = NULL;
    DSI_TRY(create_handle(sensitivity->shared, sensitivity->threads, copy));
    (*copy)->kernels = sensitivity->kernels;
    memcpy((*copy)->weights, sensitivity->weights,
           (size_t)sensitivity->shared->row_count * sizeof(double));
    return DOSI_OK;
}

dosi_status dsi_sensitivity_reach(const dosi_sensitivity *sensitivity, const dsi_reach **reach)
{
    dsi_linearisation *shared = sensitivity->shared;
    dsi_reach *made = NULL, *none = NULL;
    if (!atomic_load(&shared->reach))
        DSI_TRY(dsi_reach_create(shared->fields, shared->basis, &shared->pairings[1],
                                 dsi_threads_resolve(sensitivity->threads), &made));
    if (made && !atomic_compare_exchange_strong(&shared->reach, &none, made))
        dsi_reach_free(made);
    *reach = atomic_load(&shared->reach);
    return DOSI_OK;
}

/* Leaves `plan` for the next call, and frees any that was there. */
static void park(const dosi_sensitivity *sensitivity, dsi_plan *plan)
{
    dsi_plan_free(atomic_exchange(sensitivity->parked, plan));
}

static dosi_status borrow_plan(const dosi_sensitivity *sensitivity, dsi_plan **plan)
{
    *plan = atomic_exchange(sensitivity->parked, NULL);
    return *plan ? DOSI_OK : dsi_plan_create(sensitivity, 0, NULL, false, plan);
}

void dosi_sensitivity_free(dosi_sensitivity *sensitivity)
{
    if (!sensitivity)
        return;
    park(sensitivity, NULL);
    free_shared(sensitivity->shared);
    dsi_pool_free(&sensitivity->pool);
}

dosi_status dosi_sensitivity_set_threads(dosi_sensitivity *sensitivity, int32_t threads)
{
    DSI_NEED(sensitivity);
    DSI_TRY(dsi_threads_check(threads));
    sensitivity->threads = threads;
    park(sensitivity, NULL);
    return DOSI_OK;
}

int32_t dosi_sensitivity_threads(const dosi_sensitivity *sensitivity)
{
    return sensitivity ? sensitivity->threads : -1;
}

dosi_status dosi_sensitivity_set_row_weights(dosi_sensitivity *sensitivity, const double *weights,
                                             int64_t length)
{
    DSI_NEED(sensitivity);
    if (weights || length != 0)
        DSI_TRY(dsi_check_values("weights", weights, length, sensitivity->shared->row_count));
    for (int64_t i = 0; i < sensitivity->shared->row_count; i++)
        sensitivity->weights[i] = weights ? weights[i] : 1;
    return DOSI_OK;
}

dosi_status dosi_sensitivity_get_row_weights(const dosi_sensitivity *sensitivity, double *weights,
                                             int64_t length)
{
    DSI_NEED(sensitivity);
    return dsi_copy_out("weights", weights, length, sensitivity->weights,
                        sensitivity->shared->row_count, sizeof(double));
}

int64_t dosi_sensitivity_row_count(const dosi_sensitivity *sensitivity)
{
    return sensitivity ? sensitivity->shared->row_count : -1;
}

int64_t dosi_sensitivity_component_count(const dosi_sensitivity *sensitivity)
{
    return sensitivity ? sensitivity->shared->component_count : -1;
}

int64_t dosi_sensitivity_group_count(const dosi_sensitivity *sensitivity)
{
    return sensitivity ? sensitivity->shared->basis->group_count : -1;
}

const dosi_basis *dsi_sensitivity_basis(const dosi_sensitivity *sensitivity)
{
    return sensitivity->shared->basis;
}

static int64_t unknown_count(const dosi_sensitivity *sensitivity)
{
    return sensitivity->shared->component_count * sensitivity->shared->basis->group_count;
}

dosi_status dosi_sensitivity_apply(const dosi_sensitivity *sensitivity, const double *x,
                                   int64_t x_length, double *y, int64_t y_length)
{
    DSI_NEED(sensitivity);
    DSI_TRY(dsi_check_values("x", x, x_length, unknown_count(sensitivity)));
    DSI_TRY(dsi_check_length("y", y, y_length, sensitivity->shared->row_count));
    dsi_plan *plan = NULL;
    DSI_TRY(borrow_plan(sensitivity, &plan));
    dsi_plan_apply(plan, x, y);
    park(sensitivity, plan);
    return DOSI_OK;
}

dosi_status dosi_sensitivity_adjoint(const dosi_sensitivity *sensitivity, const double *y,
                                     int64_t y_length, double *x, int64_t x_length)
{
    DSI_NEED(sensitivity);
    DSI_TRY(dsi_check_values("y", y, y_length, sensitivity->shared->row_count));
    DSI_TRY(dsi_check_length("x", x, x_length, unknown_count(sensitivity)));
    dsi_plan *plan = NULL;
    DSI_TRY(borrow_plan(sensitivity, &plan));
    dsi_plan_adjoint(plan, y, x);
    park(sensitivity, plan);
    return DOSI_OK;
}

static dosi_status rows_by_adjoint(const dosi_sensitivity *sensitivity, int64_t first,
                                   int64_t count, double *rows)
{
    const int64_t row_count = sensitivity->shared->row_count, width = unknown_count(sensitivity);
    dsi_pool pool = {0};
    double *unit = DSI_NEW(&pool, double, row_count);
    dosi_status status = dsi_pool_check(&pool);
    for (int64_t i = 0; status == DOSI_OK && i < count; i++) {
        unit[first + i] = 1;
        status = dosi_sensitivity_adjoint(sensitivity, unit, row_count, rows + i * width, width);
        unit[first + i] = 0;
    }
    dsi_pool_free(&pool);
    return status;
}

dosi_status dosi_sensitivity_get_rows(const dosi_sensitivity *sensitivity, int64_t first,
                                      int64_t count, double *rows, int64_t length)
{
    DSI_NEED(sensitivity);
    const int64_t row_count = sensitivity->shared->row_count;
    DSI_TRY(dsi_check_range("the first row", first, 0, row_count));
    DSI_TRY(dsi_check_range("the number of rows", count, 0, row_count - first));
    int64_t size = 0;
    if (__builtin_mul_overflow(count, unknown_count(sensitivity), &size))
        return DSI_FAIL(DOSI_ERROR_MEMORY, "%" PRId64 " rows are too many to address", count);
    DSI_TRY(dsi_check_length("rows", rows, length, size));
    return count <= ROWS_BY_ADJOINT ? rows_by_adjoint(sensitivity, first, count, rows)
                                    : dsi_rows_from_columns(sensitivity, first, count, rows);
}
