#include "sensitivity/product.h"

#include "core/denormal.h"
#include "core/dense.h"
#include "core/threads.h"

#include <math.h>
#include <string.h>

enum {
    /* Rows that go through all passes together, while their terms stay in cache. */
    CHUNK_ROWS = 64 * DSI_ZONE_ROWS,

    SHARES_A_THREAD = 4,
    CYCLES_WORTH_A_THREAD = 100000
};

/* If a reach keeps more than this share of the work, one sweep over everything is as fast. */
static const double WORTH_A_REACH = 0.75;

/* A pass by anchors does less, and saves interpolating the fields. */
bool dsi_product_suits_anchors(const dosi_sensitivity *sensitivity, int64_t term_count)
{
    const dsi_fields *fields = sensitivity->shared->fields;
    return fields->mix.weights &&
           2 * fields->mix.count * term_count < 3 * fields->model->layout.wavelength_count;
}

double dsi_product_cost(const dosi_sensitivity *sensitivity, const dsi_pattern *pattern,
                        bool single)
{
    const dsi_pairing *pairing = &sensitivity->shared->pairings[single];
    return (double)pairing->model->layout.wavelength_count *
           ((double)pattern->row_count * pairing->partner_count +
            (double)pattern->slot_count * (pairing->panel_count + 2));
}

static size_t item_size(const dsi_product *product)
{
    return product->single ? sizeof(float) : sizeof(double);
}

static size_t row_bytes(const dsi_product *product)
{
    return (size_t)product->array.stride * item_size(product);
}

static void init_sweeps(dsi_product *product, dsi_pool *pool, const dsi_pairing *pairing)
{
    const dsi_pattern *pattern = product->pattern;
    const int64_t term_stride = (pattern->slot_count / pairing->lanes + 1) * pairing->lanes;
    void *terms =
        dsi_pool_alloc(pool, product->term_count, term_stride / pairing->lanes, DSI_PANEL_BYTES);
    const int64_t tile_slots =
        (int64_t)fmin(pattern->slot_count, (double)DSI_TILE_ROWS * pattern->longest_row);
    for (int i = 0; product->sweeps && i < product->threads; i++)
        product->sweeps[i] = (dsi_sweep){
            .pattern = pattern,
            .pairing = pairing,
            .stride = product->array.stride,
            .term_count = product->term_count,
            .term_stride = term_stride,
            .terms = terms,
            .block = dsi_pool_alloc(pool, pairing->partner_count, 1, DSI_PANEL_BYTES),
            .tile = dsi_pool_alloc(pool, DSI_TILE_ROWS, pairing->panel_count, DSI_PANEL_BYTES),
            .slots = dsi_pool_alloc(pool, tile_slots + 32, 1, DSI_PANEL_BYTES)};
}

static dosi_status find_fields(dsi_product *product, dsi_pool *pool, dsi_fields *fields)
{
    const int64_t count =
        product->by_anchors ? fields->mix.count : fields->model->layout.wavelength_count;
    product->fields = fields;
    product->solution_count = count;
    product->pass_count = product->end_pass =
        count * (product->by_anchors ? product->term_count : 1);
    product->solutions = DSI_NEW(pool, const char *, count);
    DSI_TRY(dsi_pool_check(pool));
    if (product->by_anchors) {
        for (int64_t a = 0; a < count; a++) {
            DSI_TRY(dsi_fields_anchor(fields, product->threads, a, &product->array));
            product->solutions[a] = product->array.values;
        }
        product->single = product->array.single;
        return dsi_mixing_init(pool, fields, product->term_count, product->terms, &product->mixing);
    }
    const dsi_field_array *array = NULL;
    DSI_TRY(product->single ? dsi_fields_round(fields, product->threads, &array)
                            : dsi_fields_widen(fields, product->threads, &array));
    product->array = *array;
    product->single = array->single;
    for (int64_t w = 0; w < count; w++)
        product->solutions[w] =
            (const char *)array->values +
            (size_t)(w * fields->model->graph.vertex_count) * row_bytes(product);
    return DOSI_OK;
}

static int64_t zone_count(const dsi_product *product)
{
    return (product->pattern->row_count + DSI_ZONE_ROWS - 1) / DSI_ZONE_ROWS;
}

static dosi_status find_reach(dsi_product *product, dsi_pool *pool,
                              const dosi_sensitivity *sensitivity)
{
    const dsi_reach *reach = NULL;
    if (product->single && !product->everywhere)
        DSI_TRY(dsi_sensitivity_reach(sensitivity, &reach));
    if (!reach || reach->share > WORTH_A_REACH)
        return DOSI_OK;
    product->reach = reach;
    product->parts =
        dsi_pairing_reserve(pool, &sensitivity->shared->pairings[1], zone_count(product));
    product->bits = DSI_NEW(pool, uint64_t, reach->partner_words);
    return dsi_pool_check(pool);
}

dosi_status dsi_product_init(dsi_product *product, dsi_pool *pool,
                             const dosi_sensitivity *sensitivity)
{
    DSI_TRY(find_fields(product, pool, sensitivity->shared->fields));
    DSI_TRY(find_reach(product, pool, sensitivity));
    product->kernel =
        product->single ? &sensitivity->kernels->in_single : &sensitivity->kernels->in_double;
    const double worth =
        dsi_product_cost(sensitivity, product->pattern, product->single) / CYCLES_WORTH_A_THREAD;
    product->threads = (int)fmax(1, fmin(product->threads, worth));
    const double chunks = ceil((double)product->pattern->row_count / CHUNK_ROWS / product->threads);
    product->shares =
        product->threads == 1 ? 1 : product->threads * (int64_t)fmin(chunks, SHARES_A_THREAD);

    const dsi_pairing *pairing = &sensitivity->shared->pairings[product->single];
    const int64_t passes = product->pass_count;
    product->block_size = pairing->partner_count * pairing->lanes;
    product->blocks = DSI_NEW2(pool, double, product->shares *passes, product->block_size);
    product->weights = DSI_NEW2(pool, double, passes, product->term_count);
    product->sizes = DSI_NEW(pool, double, product->term_count);
    product->sweeps = DSI_NEW(pool, dsi_sweep, product->threads);
    if (!product->gathered && product->pattern->columns != sensitivity->shared->whole.columns)
        product->gathered = dsi_pool_alloc(pool, product->solution_count,
                                           product->pattern->row_count, row_bytes(product));
    init_sweeps(product, pool, pairing);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t pass = 0; product->by_anchors && pass < passes; pass++)
        product->weights[pass * product->term_count + pass / product->solution_count] = 1;
    return DOSI_OK;
}

/* The fields on the pattern's rows. */
static const char *fields_at(const dsi_product *product, int64_t pass)
{
    const int64_t solution = pass % product->solution_count;
    if (!product->gathered)
        return product->solutions[solution];
    return product->gathered +
           (size_t)(solution * product->pattern->row_count) * row_bytes(product);
}

void dsi_product_gather(dsi_product *product)
{
    const dsi_pattern *pattern = product->pattern;
    const size_t bytes = row_bytes(product);
    for (int64_t i = product->first_pass;
         product->gathered && i < product->end_pass && i < product->solution_count; i++) {
        char *to = product->gathered + (size_t)(i * pattern->row_count) * bytes;
        for (int64_t row = 0; row < pattern->row_count; row++, to += bytes)
            memcpy(to, product->solutions[i] + (size_t)pattern->vertices[row] * bytes, bytes);
    }
}

void dsi_product_localise(dsi_product *product)
{
    const dsi_reach *reach = product->reach;
    for (int64_t zone = 0; reach && zone < zone_count(product); zone++) {
        const int64_t first = zone * DSI_ZONE_ROWS, left = product->pattern->row_count - first;
        dsi_reach_unite(reach->partners, reach->partner_words, product->pattern->vertices + first,
                        left < DSI_ZONE_ROWS ? left : DSI_ZONE_ROWS, product->bits);
        dsi_pairing_select(product->sweeps->pairing, product->bits, &product->parts[zone]);
    }
}

static void *term_values(const dsi_product *product, int64_t term, int64_t slot)
{
    const dsi_sweep *sweep = product->sweeps;
    return (char *)sweep->terms + (size_t)(term * sweep->term_stride + slot) * item_size(product);
}

static double term_diagonal(const dsi_product *product, int64_t term)
{
    return dsi_form_diagonal(product->terms[term].form, product->fields->mesh->dimension);
}

static double *block_of(const dsi_product *product, int64_t share, int64_t pass)
{
    return product->blocks + (share * product->pass_count + pass) * product->block_size;
}

static void clear_terms(const dsi_product *product, int64_t first_row, int64_t end_row)
{
    const int32_t first = product->pattern->row_start[first_row];
    const int32_t count = product->pattern->row_start[end_row] - first;
    for (int64_t t = 0; t < product->term_count; t++)
        memset(term_values(product, t, first), 0, (size_t)count * item_size(product));
}

static void sweep_rows(const dsi_product *product, dsi_sweep *sweep, int64_t first, int64_t end,
                       bool adjoint, double *block)
{
    const int64_t step = product->reach ? DSI_ZONE_ROWS : end - first;
    for (sweep->first_row = first; sweep->first_row < end; sweep->first_row += step) {
        sweep->end_row = end - sweep->first_row < step ? end : sweep->first_row + step;
        if (product->reach)
            sweep->pairing = &product->parts[sweep->first_row / DSI_ZONE_ROWS];
        if (sweep->pairing->partner_count == 0)
            continue;
        if (adjoint)
            product->kernel->adjoint(sweep, block);
        else
            product->kernel->apply(sweep, block);
    }
}

static int64_t share_start(const dsi_product *product, int64_t share)
{
    const int64_t rows = product->pattern->row_count;
    const int64_t start = rows * share / product->shares;
    return product->reach && start < rows ? start - start % DSI_ZONE_ROWS : start;
}

/* A share is a fixed range of rows, whichever thread takes it, so that results repeat exactly. */
static void sweep_share(const dsi_product *product, int64_t share, int worker, bool adjoint)
{
    dsi_sweep sweep = product->sweeps[worker];
    const int64_t last = share_start(product, share + 1);
    const unsigned state = dsi_denormals_flush(product->single);
    for (int64_t first = share_start(product, share); first < last; first += CHUNK_ROWS) {
        const int64_t end = last - first < CHUNK_ROWS ? last : first + CHUNK_ROWS;
        if (adjoint)
            clear_terms(product, first, end);
        for (int64_t pass = product->first_pass; pass < product->end_pass; pass++) {
            sweep.fields = fields_at(product, pass);
            sweep.weights = product->weights + pass * product->term_count;
            sweep_rows(product, &sweep, first, end, adjoint,
                       block_of(product, adjoint ? 0 : share, pass));
        }
    }
    dsi_denormals_restore(state);
}

static dosi_status apply_share(void *context, int64_t share, int worker)
{
    const dsi_product *product = context;
    const int64_t passes = product->end_pass - product->first_pass;
    memset(block_of(product, share, product->first_pass), 0,
           (size_t)(passes * product->block_size) * sizeof(double));
    sweep_share(product, share, worker, false);
    return DOSI_OK;
}

static dosi_status adjoint_share(void *context, int64_t share, int worker)
{
    sweep_share(context, share, worker, true);
    return DOSI_OK;
}

static double largest_weight(const dsi_product *product, int64_t term)
{
    return dsi_largest_magnitude(product->terms[term].weights,
                                 product->fields->model->layout.wavelength_count);
}

static void scale_weights(dsi_product *product, int64_t term, double scale)
{
    for (int64_t w = product->first_pass; w < product->end_pass; w++)
        product->weights[w * product->term_count + term] = scale * product->terms[term].weights[w];
}

void dsi_product_set_term(dsi_product *product, int64_t term, const double *edges)
{
    product->sizes[term] = product->kernel->spread(
        product->pattern, edges, term_diagonal(product, term), term_values(product, term, 0));
}

static void sweep_and_sum(dsi_product *product)
{
    dsi_parallel_for(product->threads, product->shares, apply_share, product);
    for (int64_t pass = product->first_pass; pass < product->end_pass; pass++)
        for (int64_t share = 1; share < product->shares; share++)
            dsi_axpy(1, block_of(product, share, pass), block_of(product, 0, pass),
                     product->block_size);
}

/* The true change of a channel, for a stored one of that `size`. */
static double unscale(const dsi_product *product, double size)
{
    return -size / product->array.scale / product->array.scale;
}

static void apply_by_anchors(dsi_product *product, double *changes)
{
    const dsi_mixing *mixing = &product->mixing;
    sweep_and_sum(product);
    for (int64_t pass = 0; pass < product->pass_count; pass++)
        dsi_pairing_read(product->sweeps->pairing, DSI_EVERY_PAIR, block_of(product, 0, pass),
                         unscale(product, product->sizes[pass / product->solution_count]),
                         mixing->changes + pass * mixing->width);
    dsi_mixing_apply(mixing, changes);
}

void dsi_product_apply(dsi_product *product, double *changes)
{
    if (product->by_anchors) {
        apply_by_anchors(product, changes);
        return;
    }
    double size = DSI_TINY;
    for (int64_t t = 0; t < product->term_count; t++)
        size = fmax(size, product->sizes[t] * largest_weight(product, t));
    for (int64_t t = 0; t < product->term_count; t++)
        scale_weights(product, t, product->sizes[t] / size);
    sweep_and_sum(product);
    for (int64_t w = product->first_pass; w < product->end_pass; w++)
        dsi_pairing_read(product->sweeps->pairing, w, block_of(product, 0, w),
                         unscale(product, size), changes);
}

static void write_by_anchors(dsi_product *product, const double *changes)
{
    const dsi_mixing *mixing = &product->mixing;
    const int64_t anchors = product->solution_count;
    dsi_mixing_adjoint(mixing, changes);
    for (int64_t t = 0; t < product->term_count; t++) {
        const double *own = mixing->changes + t * anchors * mixing->width;
        const double size = dsi_largest_magnitude(own, anchors * mixing->width);
        for (int64_t a = 0; a < anchors; a++)
            dsi_pairing_write(product->sweeps->pairing, DSI_EVERY_PAIR, own + a * mixing->width,
                              1 / size, block_of(product, 0, t * anchors + a));
        product->sizes[t] = unscale(product, size);
    }
}

static void write_by_wavelengths(dsi_product *product, const double *changes)
{
    const dsi_model *model = product->fields->model;
    const double size = dsi_largest_magnitude(changes, model->layout.channel_count * model->parts);
    for (int64_t w = product->first_pass; w < product->end_pass; w++)
        dsi_pairing_write(product->sweeps->pairing, w, changes, 1 / size, block_of(product, 0, w));
    for (int64_t t = 0; t < product->term_count; t++) {
        const double weight = largest_weight(product, t);
        scale_weights(product, t, 1 / weight);
        product->sizes[t] = unscale(product, size) * weight;
    }
}

void dsi_product_adjoint(dsi_product *product, const double *changes)
{
    if (product->by_anchors)
        write_by_anchors(product, changes);
    else
        write_by_wavelengths(product, changes);
    dsi_parallel_for(product->threads, product->shares, adjoint_share, product);
}

void dsi_product_get_term(const dsi_product *product, int64_t term, double *edges)
{
    product->kernel->collect(product->pattern, term_values(product, term, 0),
                             term_diagonal(product, term), product->sizes[term], edges);
}
