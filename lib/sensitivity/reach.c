#include "sensitivity/reach.h"

#include "core/threads.h"

#include <math.h>
#include <string.h>

enum {
    LEAST_VERTICES = 4000,
    MOST_TESTED = 4, /* anchors, among them the clearest */
    LEVELS = 64,     /* of brightness, each half the one before */
    PAIRS_A_WORD = 64
};

/* A pair's integral is summed only where the bound is this share of its largest, which errs low. */
static const double BRIGHT = 0.25;

typedef struct {
    const dsi_model *model;
    dsi_reach *reach;
    int64_t zones;
    double *volumes; /* [vertex_count] */
    dsi_field_array array;
    double *norms;  /* [column_count][zones] of each field in each zone */
    double *bounds; /* [threads][zones] */
    double *sums;   /* [threads][stride] */
} survey;

static int64_t zone_end(const survey *s, int64_t zone)
{
    return zone + 1 < s->zones ? (zone + 1) * DSI_ZONE_ROWS : s->model->graph.vertex_count;
}

static dosi_status measure_zone(void *context, int64_t zone, int worker)
{
    const survey *s = context;
    const int64_t stride = s->array.stride, parts = s->model->parts;
    double *sums = memset(s->sums + worker * stride, 0, (size_t)stride * sizeof *sums);
    for (int64_t v = zone * DSI_ZONE_ROWS; v < zone_end(s, zone); v++) {
        const float *values = (const float *)s->array.values + v * stride;
        const double volume = s->volumes[v];
#pragma omp simd
        for (int64_t c = 0; c < stride; c++)
            sums[c] += volume * values[c] * values[c];
    }
    for (int64_t c = 0; c < s->model->layout.column_count; c++)
        s->norms[c * s->zones + zone] = sqrt(parts == 1 ? sums[c] : sums[2 * c] + sums[2 * c + 1]);
    return DOSI_OK;
}

static double square_at(const survey *s, int64_t vertex, int64_t column)
{
    const float *value =
        (const float *)s->array.values + vertex * s->array.stride + column * s->model->parts;
    return (double)value[0] * value[0] + (s->model->parts == 2 ? (double)value[1] * value[1] : 0);
}

static double integrate(const survey *s, const int32_t *columns, int64_t zone)
{
    double sum = 0;
    for (int64_t v = zone * DSI_ZONE_ROWS; v < zone_end(s, zone); v++)
        sum += s->volumes[v] * sqrt(square_at(s, v, columns[0]) * square_at(s, v, columns[1]));
    return sum;
}

/* The least bound that is kept, so that those under it add up to at most `allowed`. */
static double find_cut(const double *bounds, int64_t count, double allowed)
{
    double sums[LEVELS] = {0}, lost = 0;
    for (int64_t i = 0; i < count; i++)
        if (bounds[i] > 0 && bounds[i] < allowed) {
            const int level = -1 - ilogb(bounds[i] / allowed);
            sums[level < 0 ? 0 : level < LEVELS ? level : LEVELS - 1] += bounds[i];
        }
    int level = LEVELS;
    while (level > 0 && lost + sums[level - 1] <= allowed)
        lost += sums[--level];
    return ldexp(allowed, -level);
}

/* The product of two fields' norms in a zone bounds the integral of their product. */
static dosi_status cut_pairs(void *context, int64_t word, int worker)
{
    const survey *s = context;
    const dsi_layout *layout = &s->model->layout;
    double *bounds = s->bounds + worker * s->zones;
    for (int64_t pair = word * PAIRS_A_WORD;
         pair < layout->pair_count && pair < (word + 1) * PAIRS_A_WORD; pair++) {
        const int32_t *columns = layout->pairs[pair];
        double largest = 0, whole = 0;
        for (int64_t z = 0; z < s->zones; z++) {
            bounds[z] = s->norms[columns[0] * s->zones + z] * s->norms[columns[1] * s->zones + z];
            largest = bounds[z] > largest ? bounds[z] : largest;
        }
        for (int64_t z = 0; z < s->zones; z++)
            whole += bounds[z] > BRIGHT * largest ? integrate(s, columns, z) : 0;
        const double cut = find_cut(bounds, s->zones, DSI_REACH_ERROR * whole);
        for (int64_t z = 0; z < s->zones; z++)
            if (bounds[z] > 0 && bounds[z] >= cut)
                dsi_bit_set(s->reach->pairs + z * s->reach->pair_words, pair);
    }
    return DOSI_OK;
}

static void find_volumes(const dosi_mesh *mesh, const dosi_basis *basis, survey *s)
{
    const int corners = mesh->dimension + 1;
    for (int64_t e = 0; e < mesh->element_count; e++)
        for (int c = 0; basis->groups[e] >= 0 && c < corners; c++)
            s->volumes[s->model->graph.vertices[mesh->elements[e * corners + c]]] +=
                mesh->sizes[e] / corners;
}

/* Light goes furthest where the faintest pairs are brightest. */
static int64_t clearest_anchor(const dsi_fields *fields)
{
    const int64_t parts = fields->model->parts;
    int64_t best = 0;
    double brightest = -INFINITY;
    for (int64_t a = 0; a < fields->mix.count; a++) {
        const double *pairs = dsi_fields_pairs(fields, a);
        double sum = 0;
        for (int64_t i = 0; i < fields->model->layout.pair_count * parts; i += parts)
            sum += log(hypot(pairs[i], pairs[i + parts - 1]) + 1e-300);
        best = sum > brightest ? a : best;
        brightest = fmax(brightest, sum);
    }
    return best;
}

static void list_partners(const survey *s, const dsi_pairing *pairing)
{
    dsi_reach *reach = s->reach;
    for (int64_t z = 0; z < s->zones; z++) {
        uint64_t *partners = reach->partners + z * reach->partner_words;
        for (int64_t pair = 0; pair < s->model->layout.pair_count; pair++) {
            if (!dsi_bit(reach->pairs + z * reach->pair_words, pair))
                continue;
            for (int side = 0; side < pairing->sides; side++) {
                const int64_t partner =
                    pairing->pair_cells[pair * pairing->sides + side] / pairing->lanes;
                dsi_bit_set(partners, partner);
                dsi_bit_set(partners, partner + s->model->parts - 1);
            }
        }
        for (int64_t i = 0; i < reach->partner_words; i++)
            reach->share +=
                __builtin_popcountll(partners[i]) / (double)(s->zones * pairing->partner_count);
    }
}

static dosi_status fill(dsi_pool *pool, dsi_fields *fields, const dosi_basis *basis,
                        const dsi_pairing *pairing, int threads, survey *s)
{
    dsi_reach *reach = s->reach;
    reach->pair_words = dsi_bit_words(s->model->layout.pair_count);
    reach->partner_words = dsi_bit_words(pairing->partner_count);
    reach->pairs = DSI_NEW2(&reach->pool, uint64_t, s->zones, reach->pair_words);
    reach->partners = DSI_NEW2(&reach->pool, uint64_t, s->zones, reach->partner_words);
    DSI_TRY(dsi_pool_check(&reach->pool));
    s->volumes = DSI_NEW(pool, double, s->model->graph.vertex_count);
    s->norms = DSI_NEW2(pool, double, s->model->layout.column_count, s->zones);
    s->bounds = DSI_NEW2(pool, double, threads, s->zones);
    s->sums = DSI_NEW2(pool, double, threads, s->array.stride);
    DSI_TRY(dsi_pool_check(pool));
    find_volumes(fields->mesh, basis, s);
    const int64_t anchors = fields->mix.count, clearest = clearest_anchor(fields);
    const int64_t tested = anchors < MOST_TESTED ? anchors : MOST_TESTED;
    for (int64_t i = 0; i < tested; i++) {
        DSI_TRY(dsi_fields_anchor(fields, threads, (clearest + i * anchors / tested) % anchors,
                                  &s->array));
        DSI_TRY(dsi_parallel_for(threads, s->zones, measure_zone, s));
        DSI_TRY(dsi_parallel_for(threads, reach->pair_words, cut_pairs, s));
    }
    list_partners(s, pairing);
    return DOSI_OK;
}

dosi_status dsi_reach_create(dsi_fields *fields, const dosi_basis *basis,
                             const dsi_pairing *pairing, int threads, dsi_reach **reach)
{
    *reach = NULL;
    const int64_t vertices = fields->model->graph.vertex_count;
    survey s = {.model = fields->model, .zones = (vertices + DSI_ZONE_ROWS - 1) / DSI_ZONE_ROWS};
    DSI_TRY(dsi_fields_anchor(fields, threads, 0, &s.array));
    if (vertices < LEAST_VERTICES || !s.array.single)
        return DOSI_OK;
    s.reach = dsi_object_alloc(sizeof *s.reach);
    if (!s.reach)
        return DOSI_ERROR_MEMORY;
    dsi_pool pool = {0};
    const dosi_status status = fill(&pool, fields, basis, pairing, threads, &s);
    dsi_pool_free(&pool);
    if (status == DOSI_OK)
        *reach = s.reach;
    else
        dsi_reach_free(s.reach);
    return status;
}

void dsi_reach_free(dsi_reach *reach)
{
    if (reach)
        dsi_pool_free(&reach->pool);
}

void dsi_reach_unite(const uint64_t *table, int64_t words, const int32_t *vertices, int64_t count,
                     uint64_t *bits)
{
    memset(bits, 0, (size_t)words * sizeof *bits);
    for (int64_t i = 0, last = -1; i < count; i++) {
        const int64_t zone = vertices[i] / DSI_ZONE_ROWS;
        for (int64_t k = 0; zone != last && k < words; k++)
            bits[k] |= table[zone * words + k];
        last = zone;
    }
}
