#include "sensitivity/product.h"

#include "core/dense.h"
#include "core/threads.h"

#include <math.h>

#include <string.h>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

enum {
    /* Rows that go through all wavelengths together, while their terms stay in cache. */
    CHUNK_ROWS = 128 * DSI_TILE_ROWS,

    SHARES_A_THREAD = 4,
    CYCLES_WORTH_A_THREAD = 100000
};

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
    return (size_t)product->array->stride * item_size(product);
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
            .stride = product->array->stride,
            .term_count = product->term_count,
            .term_stride = term_stride,
            .terms = terms,
            .block = dsi_pool_alloc(pool, pairing->partner_count, 1, DSI_PANEL_BYTES),
            .tile = dsi_pool_alloc(pool, DSI_TILE_ROWS, pairing->panel_count, DSI_PANEL_BYTES),
            .slots = dsi_pool_alloc(pool, tile_slots + 32, 1, DSI_PANEL_BYTES)};
}

dosi_status dsi_product_init(dsi_product *product, dsi_pool *pool,
                             const dosi_sensitivity *sensitivity)
{
    dsi_fields *fields = sensitivity->shared->fields;
    const int64_t wavelengths = fields->model->layout.wavelength_count;
    product->fields = fields;
    DSI_TRY(product->single ? dsi_fields_round(fields, product->threads, &product->array)
                            : dsi_fields_widen(fields, product->threads, &product->array));
    product->single = product->array->single;
    product->kernel =
        product->single ? &sensitivity->kernels->in_single : &sensitivity->kernels->in_double;
    const double worth =
        dsi_product_cost(sensitivity, product->pattern, product->single) / CYCLES_WORTH_A_THREAD;
    product->threads = (int)fmax(1, fmin(product->threads, worth));
    const double chunks = ceil((double)product->pattern->row_count / CHUNK_ROWS / product->threads);
    product->shares =
        product->threads == 1 ? 1 : product->threads * (int64_t)fmin(chunks, SHARES_A_THREAD);
    product->first_wavelength = 0;
    product->end_wavelength = wavelengths;

    const dsi_pairing *pairing = &sensitivity->shared->pairings[product->single];
    product->block_size = pairing->partner_count * pairing->lanes;
    product->blocks = DSI_NEW2(pool, double, product->shares *wavelengths, product->block_size);
    product->weights = DSI_NEW2(pool, double, wavelengths, product->term_count);
    product->sizes = DSI_NEW(pool, double, product->term_count);
    product->sweeps = DSI_NEW(pool, dsi_sweep, product->threads);
    if (!product->gathered && product->pattern->columns != sensitivity->shared->whole.columns)
        product->gathered =
            dsi_pool_alloc(pool, wavelengths, product->pattern->row_count, row_bytes(product));
    init_sweeps(product, pool, pairing);
    return dsi_pool_check(pool);
}

/* Products of faint fields in single precision can be denormal, and then are very slow on x86. */
static unsigned flush_denormals(const dsi_product *product)
{
#ifdef __SSE__
    const unsigned state = _mm_getcsr(), flush_results = 0x8000, flush_inputs = 0x40;
    if (product->single)
        _mm_setcsr(state | flush_results | flush_inputs);
    return state;
#else
    (void)product;
    return 0;
#endif
}

static void restore_denormals(const dsi_product *product, unsigned state)
{
#ifdef __SSE__
    if (product->single)
        _mm_setcsr(state);
#else
    (void)product;
    (void)state;
#endif
}

/* The fields on the pattern's rows. */
static const char *fields_at(const dsi_product *product, int64_t wavelength)
{
    const char *fields = product->gathered ? product->gathered : product->array->values;
    return fields + (size_t)(wavelength * product->pattern->row_count) * row_bytes(product);
}

void dsi_product_gather(dsi_product *product)
{
    const dsi_pattern *pattern = product->pattern;
    const size_t bytes = row_bytes(product),
                 vertices = (size_t)product->fields->model->graph.vertex_count;
    for (int64_t w = product->first_wavelength; product->gathered && w < product->end_wavelength;
         w++) {
        const char *from = (const char *)product->array->values + (size_t)w * vertices * bytes;
        char *to = product->gathered + (size_t)(w * pattern->row_count) * bytes;
        for (int64_t row = 0; row < pattern->row_count; row++, to += bytes)
            memcpy(to, from + (size_t)pattern->vertices[row] * bytes, bytes);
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

static double *block_of(const dsi_product *product, int64_t share, int64_t wavelength)
{
    const int64_t wavelengths = product->fields->model->layout.wavelength_count;
    return product->blocks + (share * wavelengths + wavelength) * product->block_size;
}

static void clear_terms(const dsi_product *product, const dsi_sweep *sweep)
{
    const int32_t first = product->pattern->row_start[sweep->first_row];
    const int32_t count = product->pattern->row_start[sweep->end_row] - first;
    for (int64_t t = 0; t < product->term_count; t++)
        memset(term_values(product, t, first), 0, (size_t)count * item_size(product));
}

/* A share is a fixed range of rows, whichever thread takes it, so that results repeat exactly. */
static void sweep_share(const dsi_product *product, int64_t share, int worker, bool adjoint)
{
    dsi_sweep sweep = product->sweeps[worker];
    const int64_t rows = product->pattern->row_count, end = rows * (share + 1) / product->shares;

    const unsigned state = flush_denormals(product);

    for (sweep.end_row = rows * share / product->shares; sweep.end_row < end;) {
        sweep.first_row = sweep.end_row;
        sweep.end_row = end - sweep.first_row < CHUNK_ROWS ? end : sweep.first_row + CHUNK_ROWS;
        if (adjoint)
            clear_terms(product, &sweep);
        for (int64_t w = product->first_wavelength; w < product->end_wavelength; w++) {
            sweep.fields = fields_at(product, w);
            sweep.weights = product->weights + w * product->term_count;
            if (adjoint)
                product->kernel->adjoint(&sweep, block_of(product, 0, w));
            else
                product->kernel->apply(&sweep, block_of(product, share, w));
        }
    }
    restore_denormals(product, state);
}

static dosi_status apply_share(void *context, int64_t share, int worker)
{
    const dsi_product *product = context;
    const int64_t wavelengths = product->end_wavelength - product->first_wavelength;
    memset(block_of(product, share, product->first_wavelength), 0,
           (size_t)(wavelengths * product->block_size) * sizeof(double));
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
    for (int64_t w = product->first_wavelength; w < product->end_wavelength; w++)
        product->weights[w * product->term_count + term] = scale * product->terms[term].weights[w];
}

void dsi_product_set_term(dsi_product *product, int64_t term, const double *edges)
{
    product->sizes[term] = product->kernel->spread(
        product->pattern, edges, term_diagonal(product, term), term_values(product, term, 0));
}

void dsi_product_apply(dsi_product *product, double *changes)
{
    double size = DSI_TINY;
    for (int64_t t = 0; t < product->term_count; t++)
        size = fmax(size, product->sizes[t] * largest_weight(product, t));
    for (int64_t t = 0; t < product->term_count; t++)
        scale_weights(product, t, product->sizes[t] / size);
    dsi_parallel_for(product->threads, product->shares, apply_share, product);
    const double scale = -size / product->array->scale / product->array->scale;
    for (int64_t w = product->first_wavelength; w < product->end_wavelength; w++) {
        for (int64_t share = 1; share < product->shares; share++)
            dsi_axpy(1, block_of(product, share, w), block_of(product, 0, w), product->block_size);
        dsi_pairing_read(product->sweeps->pairing, w, block_of(product, 0, w), scale, changes);
    }
}

void dsi_product_adjoint(dsi_product *product, const double *changes)
{
    const dsi_model *model = product->fields->model;
    const double size = dsi_largest_magnitude(changes, model->layout.channel_count * model->parts);
    for (int64_t w = product->first_wavelength; w < product->end_wavelength; w++)
        dsi_pairing_write(product->sweeps->pairing, w, changes, 1 / size, block_of(product, 0, w));
    for (int64_t t = 0; t < product->term_count; t++) {
        const double weight = largest_weight(product, t);
        scale_weights(product, t, 1 / weight);
        product->sizes[t] = -size / product->array->scale / product->array->scale * weight;
    }
    dsi_parallel_for(product->threads, product->shares, adjoint_share, product);
}

void dsi_product_get_term(const dsi_product *product, int64_t term, double *edges)
{
    product->kernel->collect(product->pattern, term_values(product, term, 0),
                             term_diagonal(product, term), product->sizes[term], edges);
}
