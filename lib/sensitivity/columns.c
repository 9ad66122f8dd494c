/* Explicit entries of the matrix. A column is a product on the few vertices of its group. */
#include "sensitivity/product.h"

#include "core/threads.h"

#include <math.h>

enum {
    BATCH = 64 /* groups that a thread takes at a time, at most */
};

/* What one thread works with. The chromophores differ by a factor, and share one product. */
typedef struct {
    dsi_pattern_maker maker;
    dsi_product mass, diffusion;
    double *edges, *unit, *column;
} workspace;

typedef struct {
    const dosi_sensitivity *sensitivity;
    const dsi_column_request *request;
    const dosi_basis *basis;
    int64_t batch;
    workspace *workspaces;
} stream;

static const int64_t *members_of(const stream *work, int64_t position)
{
    const dsi_column_request *request = work->request;
    return work->basis->member_start +
           (request->groups ? request->groups[position] : request->first_group + position);
}

/* The rows for a value of 1 on the pattern, in the shared terms from `first_term`. */
static void compute(const stream *work, workspace *own, dsi_product *product, int64_t first_term)
{
    const dsi_linearisation *shared = work->sensitivity->shared;
    const int64_t *channels = shared->fields->model->layout.channel_start;
    for (int64_t t = 0; t < product->term_count; t++) {
        dsi_term_scatter(shared, product->pattern, first_term + t, NULL, NULL, own->edges);
        dsi_product_set_term(product, t, own->edges);
    }

    dsi_product_localise(product);
    dsi_product_apply(product, own->unit);
    dsi_changes_to_rows(shared, channels[work->request->first_wavelength],
                        channels[work->request->end_wavelength], own->unit);
}

/* Hands over the column that is the latest one computed times a `spectrum`. */
static void send_multiple(const stream *work, workspace *own, int64_t position, int64_t component,
                          const double *spectrum)
{
    const dsi_model *model = work->sensitivity->shared->fields->model;
    const dsi_column_request *request = work->request;
    for (int64_t w = request->first_wavelength; w < request->end_wavelength; w++) {
        const int64_t *channels = model->layout.channel_start + w;
        const double factor = spectrum[w];
        for (int64_t i = channels[0] * model->parts; i < channels[1] * model->parts; i++)
            own->column[i] = factor * own->unit[i];
    }
    request->receive(request->context, position, component, own->column);
}

static void stream_group(const stream *work, workspace *own, int64_t position)
{
    const dsi_linearisation *shared = work->sensitivity->shared;
    const dsi_column_request *request = work->request;
    const int64_t *members = members_of(work, position);
    dsi_pattern_make(&own->maker, members[1] - members[0], work->basis->members + members[0]);
    dsi_product_gather(shared->chromophore_count > 0 ? &own->mass : &own->diffusion);
    if (shared->chromophore_count > 0)
        compute(work, own, &own->mass, 0);
    for (int64_t k = 0; k < shared->chromophore_count; k++)
        send_multiple(work, own, position, k, shared->terms[k].weights);
    if (own->diffusion.term_count > 0) {
        compute(work, own, &own->diffusion, shared->chromophore_count);
        request->receive(request->context, position, shared->chromophore_count, own->unit);
    }
    if (shared->levers)
        send_multiple(work, own, position, shared->chromophore_count + 1, shared->levers);
}

static dosi_status stream_batch(void *context, int64_t batch, int worker)
{
    const stream *work = context;
    for (int64_t i = batch * work->batch; i < (batch + 1) * work->batch && i < work->request->count;
         i++)
        stream_group(work, &work->workspaces[worker], i);
    return DOSI_OK;
}

static dosi_status prepare(const stream *work, dsi_pool *pool, int64_t most_elements,
                           const dsi_term *unit_mass, workspace *own)
{
    const dsi_linearisation *shared = work->sensitivity->shared;
    DSI_TRY(dsi_pattern_reserve(pool, shared->fields->model, most_elements, &own->maker));
    own->edges = DSI_NEW(pool, double, own->maker.pattern.edge_count);
    own->unit = DSI_NEW(pool, double, shared->row_count);
    own->column = DSI_NEW(pool, double, shared->row_count);
    DSI_TRY(dsi_pool_check(pool));
    own->mass = (dsi_product){.term_count = shared->chromophore_count > 0, .terms = unit_mass};
    own->diffusion = (dsi_product){.term_count = shared->term_count - shared->chromophore_count,
                                   .terms = shared->terms + shared->chromophore_count};
    dsi_product *const products[2] = {&own->mass, &own->diffusion};
    const bool by_anchors =
        work->request->single &&
        dsi_product_suits_anchors(work->sensitivity, (own->diffusion.term_count + 2) / 2);
    for (int i = 0; i < 2; i++) {
        products[i]->single = work->request->single;
        products[i]->by_anchors = by_anchors;
        products[i]->pattern = &own->maker.pattern;
        products[i]->threads = 1;
        products[i]->gathered = own->mass.gathered;
        if (products[i]->term_count > 0)
            DSI_TRY(dsi_product_init(products[i], pool, work->sensitivity));
        if (!by_anchors) {
            products[i]->first_pass = work->request->first_wavelength;
            products[i]->end_pass = work->request->end_wavelength;
        }
    }
    return DOSI_OK;
}

static dosi_status run(stream *work, dsi_pool *pool)
{
    const int64_t count = work->request->count;
    const int64_t wavelengths = work->sensitivity->shared->fields->model->layout.wavelength_count;
    const int threads = (int)fmin(dsi_threads_resolve(work->sensitivity->threads), count);
    work->workspaces = DSI_NEW(pool, workspace, threads);
    double *ones = DSI_NEW(pool, double, wavelengths);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t w = 0; w < wavelengths; w++)
        ones[w] = 1;
    const dsi_term unit_mass = {DSI_MASS, NULL, ones};
    int64_t most_elements = 0;
    for (int64_t i = 0; i < count; i++) {
        const int64_t *members = members_of(work, i);
        if (members[1] - members[0] > most_elements)
            most_elements = members[1] - members[0];
    }
    for (int i = 0; i < threads; i++)
        DSI_TRY(prepare(work, pool, most_elements, &unit_mass, &work->workspaces[i]));
    work->batch = (int64_t)fmin(BATCH, ceil(count / (4.0 * threads)));
    return dsi_parallel_for(threads, (count + work->batch - 1) / work->batch, stream_batch, work);
}

dosi_status dsi_stream_columns(const dosi_sensitivity *sensitivity,
                               const dsi_column_request *request)
{
    if (request->count == 0)
        return DOSI_OK;
    dsi_pool pool = {0};
    stream work = {.sensitivity = sensitivity, .request = request};
    work.basis = request->basis ? request->basis : sensitivity->shared->basis;
    const dosi_status status = run(&work, &pool);
    dsi_pool_free(&pool);
    return status;
}

/* Where streamed columns go: `count` groups, or `count` rows from `first`. */
typedef struct {
    const dosi_sensitivity *sensitivity;
    int64_t first, count;
    double *values;
} destination;

static void put_column(void *context, int64_t position, int64_t component, const double *column)
{
    const destination *to = context;
    const int64_t rows = to->sensitivity->shared->row_count;
    dsi_weigh_rows(to->sensitivity, column, to->values + (component * to->count + position) * rows);
}

static dosi_status put_columns(const dosi_sensitivity *sensitivity, const dosi_basis *basis,
                               bool single, int64_t first, int64_t count, double *columns)
{
    destination to = {.sensitivity = sensitivity, .count = count};
    to.values = columns;
    const dsi_column_request request = {
        .basis = basis,
        .count = count,
        .first_group = first,
        .end_wavelength = sensitivity->shared->fields->model->layout.wavelength_count,
        .single = single,
        .receive = put_column,
        .context = &to};
    return dsi_stream_columns(sensitivity, &request);
}

dosi_status dsi_sensitivity_columns(const dosi_sensitivity *sensitivity, int64_t first,
                                    int64_t count, double *columns)
{
    return put_columns(sensitivity, NULL, false, first, count, columns);
}

dosi_status dsi_sensitivity_columns_on(const dosi_sensitivity *sensitivity, const dosi_basis *basis,
                                       int64_t first, int64_t count, double *columns)
{
    return put_columns(sensitivity, basis, true, first, count, columns);
}

static void put_across_rows(void *context, int64_t group, int64_t component, const double *column)
{
    const destination *to = context;
    const dsi_linearisation *shared = to->sensitivity->shared;
    const int64_t groups = shared->basis->group_count;
    for (int64_t i = 0; i < to->count; i++)
        to->values[(i * shared->component_count + component) * groups + group] =
            to->sensitivity->weights[to->first + i] * column[to->first + i];
}

dosi_status dsi_rows_from_columns(const dosi_sensitivity *sensitivity, int64_t first, int64_t count,
                                  double *rows)
{
    const dsi_model *model = sensitivity->shared->fields->model;
    destination to = {.sensitivity = sensitivity, .first = first, .count = count};
    to.values = rows;
    dsi_column_request request = {.count = sensitivity->shared->basis->group_count,
                                  .receive = put_across_rows,
                                  .context = &to};
    while (model->layout.channel_start[request.first_wavelength + 1] * model->parts <= first)
        request.first_wavelength++;
    while (model->layout.channel_start[request.end_wavelength] * model->parts < first + count)
        request.end_wavelength++;
    return dsi_stream_columns(sensitivity, &request);
}
