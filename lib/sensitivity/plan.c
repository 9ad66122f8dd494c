#include "sensitivity/product.h"

#include "core/threads.h"

#include <cblas.h>
#include <string.h>

enum {
    STORED_ENTRIES = 1 << 22, /* the largest matrix that is stored: it should stay in cache */
    ELEMENTS_WORTH_A_THREAD = 10000
};

/* A plan with more than this share of the elements uses the pattern of the whole mesh. */
static const double WHOLE_SHARE = 0.7;

/* A component with some of the plan's unknowns. */
typedef struct {
    int64_t index, shared_term;     /* the first of its terms among the linearisation's */
    int64_t first, count;           /* among the plan's unknowns */
    const int32_t *unknown_of;      /* each element of the pattern, counted from `first`; or -1 */
    int64_t first_term, term_count; /* among the product's */
} component;

struct dsi_plan {
    dsi_pool pool;
    const dosi_sensitivity *sensitivity;
    int64_t count, component_count;
    component *components;
    double *rows;   /* [row_count] */
    double *stored; /* [count][row_count], unweighted; or NULL, and then the rest is used */

    dsi_pattern pattern;
    dsi_product product;
    int assembly_threads;
    double *edges; /* [assembly_threads][edge_count] */
    const double *input;
    double *output;
};

/* The groups that some unknown belongs to. */
typedef struct {
    const int64_t *unknowns; /* or NULL for all */
    int64_t count, element_count;
    int32_t *groups;
    int32_t *positions; /* [components][group_count] within the component, plus one; or 0 */
    const dsi_plan *plan;
} selection;

static dosi_status select_groups(dsi_plan *plan, dsi_pool *scratch, selection *chosen)
{
    const dsi_linearisation *shared = plan->sensitivity->shared;
    const int64_t groups = shared->basis->group_count;
    plan->components = DSI_NEW(&plan->pool, component, shared->component_count);
    DSI_TRY(dsi_pool_check(&plan->pool));
    chosen->groups = DSI_NEW(scratch, int32_t, groups);
    chosen->positions = DSI_NEW2(scratch, int32_t, shared->component_count, groups);
    bool *used = DSI_NEW(scratch, bool, groups);
    DSI_TRY(dsi_pool_check(scratch));
    for (int64_t k = 0, i = 0; k < shared->component_count; k++) {
        component own = {.index = k, .shared_term = dsi_first_term(shared, k), .first = i};
        for (; i < plan->count; i++) {
            const int64_t unknown = chosen->unknowns ? chosen->unknowns[i] : i;
            if (unknown >= (k + 1) * groups)
                break;
            chosen->positions[unknown] = (int32_t)++own.count;
            used[unknown - k * groups] = true;
        }
        if (own.count > 0)
            plan->components[plan->component_count++] = own;
    }
    for (int32_t g = 0; g < groups; g++)
        if (used[g]) {
            chosen->groups[chosen->count++] = g;
            chosen->element_count +=
                shared->basis->member_start[g + 1] - shared->basis->member_start[g];
        }
    return DOSI_OK;
}

static dosi_status find_pattern(dsi_plan *plan, const selection *chosen)
{
    const dsi_linearisation *shared = plan->sensitivity->shared;
    const dosi_basis *basis = shared->basis;
    if (chosen->element_count > WHOLE_SHARE * shared->whole.element_count) {
        plan->pattern = shared->whole;
        return DOSI_OK;
    }
    dsi_pattern_maker maker;
    int32_t *elements = DSI_NEW(&plan->pool, int32_t, chosen->element_count);
    DSI_TRY(dsi_pool_check(&plan->pool));
    DSI_TRY(dsi_pattern_reserve(&plan->pool, shared->fields->model, chosen->element_count, &maker));
    for (int64_t i = 0, next = 0; i < chosen->count; i++) {
        const int64_t *members = basis->member_start + chosen->groups[i];
        for (int64_t m = members[0]; m < members[1]; m++)
            elements[next++] = basis->members[m];
    }
    dsi_pattern_make(&maker, chosen->element_count, elements);
    dsi_pool_release(&plan->pool, maker.edge_marks);
    dsi_pool_release(&plan->pool, maker.vertex_marks);
    plan->pattern = maker.pattern;
    return DOSI_OK;
}

static void store_column(void *context, int64_t position, int64_t index, const double *column)
{
    const selection *chosen = context;
    const dsi_plan *plan = chosen->plan;
    const dsi_linearisation *shared = plan->sensitivity->shared;
    const int32_t at =
        chosen->positions[index * shared->basis->group_count + chosen->groups[position]];
    for (int64_t k = 0; at > 0 && k < plan->component_count; k++)
        if (plan->components[k].index == index)
            memcpy(plan->stored + (plan->components[k].first + at - 1) * shared->row_count, column,
                   (size_t)shared->row_count * sizeof *column);
}

static dosi_status store(dsi_plan *plan, selection *chosen, bool single)
{
    const dsi_linearisation *shared = plan->sensitivity->shared;
    plan->stored = DSI_NEW2(&plan->pool, double, plan->count, shared->row_count);
    DSI_TRY(dsi_pool_check(&plan->pool));
    const dsi_column_request request = {.count = chosen->count,
                                        .groups = chosen->groups,
                                        .end_wavelength =
                                            shared->fields->model->layout.wavelength_count,
                                        .single = single,
                                        .receive = store_column,
                                        .context = chosen};
    return dsi_stream_columns(plan->sensitivity, &request);
}

static dosi_status map_unknowns(dsi_plan *plan, const selection *chosen, component *own)
{
    const dosi_basis *basis = plan->sensitivity->shared->basis;
    const dsi_pattern *pattern = &plan->pattern;
    if (!pattern->elements && own->count == basis->group_count) {
        own->unknown_of = basis->groups;
        return DOSI_OK;
    }
    int32_t *unknown_of = DSI_NEW(&plan->pool, int32_t, pattern->element_count);
    DSI_TRY(dsi_pool_check(&plan->pool));
    for (int64_t i = 0; i < pattern->element_count; i++) {
        const int32_t group = basis->groups[pattern->elements ? pattern->elements[i] : i];
        unknown_of[i] =
            group < 0 ? -1 : chosen->positions[own->index * basis->group_count + group] - 1;
    }
    own->unknown_of = unknown_of;
    return DOSI_OK;
}

static dosi_status prepare_product(dsi_plan *plan, const selection *chosen, bool single)
{
    const dsi_linearisation *shared = plan->sensitivity->shared;
    dsi_term *terms = DSI_NEW(&plan->pool, dsi_term, 2 * shared->term_count);
    DSI_TRY(dsi_pool_check(&plan->pool));
    dsi_product *product = &plan->product;
    *product = (dsi_product){.pattern = &plan->pattern,
                             .terms = terms,
                             .threads = dsi_threads_resolve(plan->sensitivity->threads),
                             .single = single};
    for (component *own = plan->components; own < plan->components + plan->component_count; own++) {
        DSI_TRY(map_unknowns(plan, chosen, own));
        own->first_term = product->term_count;
        own->term_count = own->index < shared->chromophore_count
                              ? 1
                              : shared->term_count - shared->chromophore_count;
        for (int64_t t = 0; t < own->term_count; t++)
            terms[product->term_count++] = shared->terms[own->shared_term + t];
    }
    product->by_anchors =
        single && dsi_product_suits_anchors(plan->sensitivity, product->term_count);
    DSI_TRY(dsi_product_init(product, &plan->pool, plan->sensitivity));
    dsi_product_gather(product);
    dsi_product_localise(product);
    plan->assembly_threads = plan->pattern.element_count < ELEMENTS_WORTH_A_THREAD ? 1
                             : product->threads < plan->component_count
                                 ? product->threads
                                 : (int)plan->component_count;
    plan->edges = DSI_NEW2(&plan->pool, double, plan->assembly_threads, plan->pattern.edge_count);
    return dsi_pool_check(&plan->pool);
}

static dosi_status prepare(dsi_plan *plan, dsi_pool *scratch, const int64_t *unknowns, bool single)
{
    const int64_t rows = plan->sensitivity->shared->row_count;
    selection chosen = {.unknowns = unknowns, .plan = plan};
    plan->rows = DSI_NEW(&plan->pool, double, rows);
    DSI_TRY(select_groups(plan, scratch, &chosen));
    DSI_TRY(find_pattern(plan, &chosen));
    /* A stored matrix in cache costs about a third of a cycle an entry, and must be made first. */
    const double entries = (double)plan->count * rows;
    if (entries <= STORED_ENTRIES &&
        entries <= 1.5 * dsi_product_cost(plan->sensitivity, &plan->pattern, single))
        return store(plan, &chosen, single);
    return prepare_product(plan, &chosen, single);
}

dosi_status dsi_plan_create(const dosi_sensitivity *sensitivity, int64_t count,
                            const int64_t *unknowns, bool single, dsi_plan **plan)
{
    *plan = NULL;
    dsi_plan *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    const dsi_linearisation *shared = sensitivity->shared;
    made->sensitivity = sensitivity;
    made->count = unknowns ? count : shared->component_count * shared->basis->group_count;
    dsi_pool scratch = {0};
    const dosi_status status = prepare(made, &scratch, unknowns, single);
    dsi_pool_free(&scratch);
    if (status == DOSI_OK)
        *plan = made;
    else
        dsi_plan_free(made);
    return status;
}

void dsi_plan_free(dsi_plan *plan)
{
    if (plan)
        dsi_pool_free(&plan->pool);
}

static void multiply_stored(const dsi_plan *plan, bool adjoint, const double *input, double *output)
{
    const int rows = (int)plan->sensitivity->shared->row_count;
    memset(output, 0, (size_t)(adjoint ? plan->count : rows) * sizeof *output);
    dsi_blas_enter();
    cblas_dgemv(CblasColMajor, adjoint ? CblasTrans : CblasNoTrans, rows, (int)plan->count, 1,
                plan->stored, rows, input, 1, 1, output, 1);
    dsi_blas_leave();
}

static dosi_status scatter_component(void *context, int64_t k, int worker)
{
    dsi_plan *plan = context;
    const component *own = &plan->components[k];
    double *edges = plan->edges + worker * plan->pattern.edge_count;
    for (int64_t t = 0; t < own->term_count; t++) {
        dsi_term_scatter(plan->sensitivity->shared, &plan->pattern, own->shared_term + t,
                         own->unknown_of, plan->input + own->first, edges);
        dsi_product_set_term(&plan->product, own->first_term + t, edges);
    }
    return DOSI_OK;
}

static dosi_status gather_component(void *context, int64_t k, int worker)
{
    const dsi_plan *plan = context;
    const component *own = &plan->components[k];
    double *edges = plan->edges + worker * plan->pattern.edge_count;
    memset(plan->output + own->first, 0, (size_t)own->count * sizeof *plan->output);
    for (int64_t t = 0; t < own->term_count; t++) {
        dsi_product_get_term(&plan->product, own->first_term + t, edges);
        dsi_term_gather(plan->sensitivity->shared, &plan->pattern, own->shared_term + t,
                        own->unknown_of, edges, plan->output + own->first);
    }
    return DOSI_OK;
}

void dsi_plan_apply(dsi_plan *plan, const double *x, double *y)
{
    const dsi_linearisation *shared = plan->sensitivity->shared;
    if (plan->stored) {
        multiply_stored(plan, false, x, y);
    } else {
        plan->input = x;
        dsi_parallel_for(plan->assembly_threads, plan->component_count, scatter_component, plan);
        dsi_product_apply(&plan->product, y);
        dsi_changes_to_rows(shared, 0, shared->fields->model->layout.channel_count, y);
    }
    dsi_weigh_rows(plan->sensitivity, y, y);
}

void dsi_plan_adjoint(dsi_plan *plan, const double *y, double *x)
{
    dsi_weigh_rows(plan->sensitivity, y, plan->rows);
    if (plan->stored) {
        multiply_stored(plan, true, plan->rows, x);
        return;
    }
    dsi_rows_to_changes(plan->sensitivity->shared, plan->rows);
    dsi_product_adjoint(&plan->product, plan->rows);
    plan->output = x;
    dsi_parallel_for(plan->assembly_threads, plan->component_count, gather_component, plan);
}
