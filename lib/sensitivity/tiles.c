#include "sensitivity/tiles.h"

#include "core/denormal.h"
#include "core/threads.h"
#include "core/wide.h"
#include "forward/simplex.h"

#include <string.h>

enum {
    /* A tile of large groups ends here, to stay local, if it has enough for a matrix product. */
    TILE_ELEMENTS = 1024,
    LEAST_GROUPS = 32,

    /* So many elements and rows are done at once, with their fields in cache. */
    CHUNK = 256,
    LANES = 16
};

typedef float lanes[LANES];

struct dsi_tiler {
    const dsi_tiling *tiling;
    dsi_tile tile;
    uint64_t *pairs, *more_pairs;
    int32_t *marks; /* over the graph; zero between uses */

    int64_t element_count, vertex_count;
    int32_t elements[CHUNK], owners[CHUNK], corners[CHUNK][4], vertices[4 * CHUNK];
    lanes (*fields)[2]; /* [parts][4 * CHUNK] the two factors of a real product */
    lanes *weights;     /* of each term of diffusion */
};

static int32_t vertex_of(const dsi_linearisation *shared, int64_t element, int corner)
{
    const dosi_mesh *mesh = shared->fields->mesh;
    return shared->fields->model->graph
        .vertices[mesh->elements[element * (mesh->dimension + 1) + corner]];
}

/* Vertices are numbered along a curve, and the groups follow it. */
static dosi_status order_groups(dsi_pool *pool, dsi_tiling *tiling)
{
    const dosi_basis *basis = tiling->shared->basis;
    const int64_t vertices = tiling->shared->fields->model->graph.vertex_count;
    int32_t *next = DSI_NEW(pool, int32_t, vertices + 1);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t g = 0; g < basis->group_count; g++)
        next[vertex_of(tiling->shared, basis->members[basis->member_start[g]], 0) + 1]++;
    for (int64_t v = 0; v < vertices; v++)
        next[v + 1] += next[v];
    for (int32_t g = 0; g < basis->group_count; g++)
        tiling
            ->groups[next[vertex_of(tiling->shared, basis->members[basis->member_start[g]], 0)]++] =
            g;
    dsi_pool_release(pool, next);
    for (int64_t i = 0, elements = 0; i < basis->group_count; i++) {
        const int64_t *members = basis->member_start + tiling->groups[i];
        const int64_t count = i + 1 - tiling->starts[tiling->runs];
        elements += members[1] - members[0];
        if (count == DSI_TILE_GROUPS || (count >= LEAST_GROUPS && elements >= TILE_ELEMENTS) ||
            i + 1 == basis->group_count) {
            tiling->starts[++tiling->runs] = i + 1;
            elements = 0;
        }
    }
    return DOSI_OK;
}

/* Entries are relative to their channel's datum, which keeps them within single precision. */
static void describe_row(const dosi_sensitivity *sensitivity, int64_t row, dsi_tiling *tiling)
{
    const dsi_linearisation *shared = sensitivity->shared;
    const int64_t parts = shared->fields->model->parts, first = row - row % parts;
    const double *datum = shared->fields->data + first, *factor = shared->factors + first;
    const double light = parts == 1 ? fabs(datum[0]) : hypot(datum[0], datum[1]);
    const double real = factor[0], imaginary = parts == 1 ? 0 : factor[1];
    const double size = hypot(real, imaginary);
    if (size == 0 || light == 0)
        return;
    const double scale = -1 / (size * light * tiling->array->scale);
    tiling->turns[2 * row] = scale * (row == first ? real : shared->turn * imaginary);
    tiling->turns[2 * row + 1] = scale * (row == first ? imaginary : -shared->turn * real);
    tiling->sizes[row] = sensitivity->weights[row] * size * light;
}

dosi_status dsi_tiling_init(dsi_pool *pool, const dosi_sensitivity *sensitivity, dsi_tiling *tiling)
{
    const dsi_linearisation *shared = sensitivity->shared;
    const dsi_model *model = shared->fields->model;
    const int64_t rows = shared->row_count, wavelengths = model->layout.wavelength_count;
    *tiling = (dsi_tiling){
        .shared = shared,
        .starts = DSI_NEW(pool, int64_t, shared->basis->group_count / LEAST_GROUPS + 2),
        .groups = DSI_NEW(pool, int32_t, shared->basis->group_count),
        .wavelengths = DSI_NEW(pool, int32_t, rows),
        .turns = DSI_NEW2(pool, double, rows, 2),
        .sizes = DSI_NEW(pool, double, rows),
        .spectra = DSI_NEW2(pool, double, shared->component_count, wavelengths),
        .factors = DSI_NEW2(pool, double, shared->component_count, rows)};
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_fields_round(shared->fields, dsi_threads_resolve(sensitivity->threads),
                             &tiling->array));
    if (!tiling->array->single)
        return DOSI_OK;
    DSI_TRY(dsi_sensitivity_reach(sensitivity, &tiling->reach));
    DSI_TRY(order_groups(pool, tiling));
    tiling->count = tiling->runs * ((shared->chromophore_count > 0) +
                                    (shared->component_count > shared->chromophore_count));
    for (int32_t w = 0; w < wavelengths; w++) {
        const int64_t *channels = model->layout.channel_start + w;
        for (int64_t k = 0; k < shared->component_count; k++)
            tiling->spectra[k * wavelengths + w] =
                k < shared->chromophore_count   ? shared->terms[k].weights[w]
                : k > shared->chromophore_count ? shared->levers[w]
                                                : 1;
        for (int64_t row = channels[0] * model->parts; row < channels[1] * model->parts; row++) {
            tiling->wavelengths[row] = w;
            describe_row(sensitivity, row, tiling);
            for (int64_t k = 0; k < shared->component_count; k++)
                tiling->factors[k * rows + row] =
                    tiling->sizes[row] * tiling->spectra[k * wavelengths + w];
        }
    }
    return DOSI_OK;
}

dsi_tiler *dsi_tiler_create(dsi_pool *pool, const dsi_tiling *tiling)
{
    const dsi_linearisation *shared = tiling->shared;
    const dsi_model *model = shared->fields->model;
    dsi_tiler *tiler = DSI_NEW(pool, dsi_tiler, 1);
    if (!tiler)
        return NULL;
    tiler->tiling = tiling;
    tiler->tile.rows = DSI_NEW(pool, int32_t, shared->row_count);
    tiler->tile.values = DSI_NEW2(pool, float, DSI_TILE_GROUPS, shared->row_count + LANES);
    tiler->pairs = DSI_NEW(pool, uint64_t, dsi_bit_words(model->layout.pair_count));
    tiler->more_pairs = DSI_NEW(pool, uint64_t, dsi_bit_words(model->layout.pair_count));
    tiler->marks = DSI_NEW(pool, int32_t, model->graph.vertex_count);
    tiler->fields = dsi_pool_alloc(pool, model->parts, 4 * CHUNK, sizeof *tiler->fields);
    tiler->weights = DSI_NEW(pool, lanes, shared->term_count);
    return tiler;
}

/* Runs `visit` on the tile's elements, a chunk at a time, with their vertices listed. */
static void for_chunks(dsi_tiler *t, void (*visit)(dsi_tiler *))
{
    const dsi_linearisation *shared = t->tiling->shared;
    for (int32_t g = 0; g < t->tile.group_count; g++) {
        const int64_t *members = shared->basis->member_start + t->tile.groups[g];
        for (int64_t m = members[0]; m < members[1]; m++) {
            for (int c = 0; c <= shared->fields->mesh->dimension; c++) {
                const int32_t vertex = vertex_of(shared, shared->basis->members[m], c);
                if (!t->marks[vertex]) {
                    t->vertices[t->vertex_count++] = vertex;
                    t->marks[vertex] = (int32_t)t->vertex_count;
                }
                t->corners[t->element_count][c] = t->marks[vertex] - 1;
            }
            t->owners[t->element_count] = g;
            t->elements[t->element_count++] = shared->basis->members[m];
            if (t->element_count < CHUNK && (m + 1 < members[1] || g + 1 < t->tile.group_count))
                continue;
            visit(t);
            for (int64_t v = 0; v < t->vertex_count; v++)
                t->marks[t->vertices[v]] = 0;
            t->element_count = t->vertex_count = 0;
        }
    }
}

static void add_pairs(dsi_tiler *t)
{
    const dsi_reach *reach = t->tiling->reach;
    dsi_reach_unite(reach->pairs, reach->pair_words, t->vertices, t->vertex_count, t->more_pairs);
    for (int64_t i = 0; i < reach->pair_words; i++)
        t->pairs[i] |= t->more_pairs[i];
}

static void list_rows(dsi_tiler *t)
{
    const dsi_tiling *tiling = t->tiling;
    const dsi_model *model = tiling->shared->fields->model;
    memset(t->pairs, tiling->reach ? 0 : 0xff,
           (size_t)dsi_bit_words(model->layout.pair_count) * sizeof *t->pairs);
    if (tiling->reach)
        for_chunks(t, add_pairs);
    t->tile.row_count = 0;
    for (int32_t row = 0; row < tiling->shared->row_count; row++)
        if (tiling->sizes[row] != 0 &&
            dsi_bit(t->pairs, model->layout.channel_pairs[row >> (model->parts - 1)]))
            t->tile.rows[t->tile.row_count++] = row;
    t->tile.stride = (t->tile.row_count + LANES - 1) / LANES * LANES;
}

/* For the tile's rows from `first`. Lanes past the last repeat it. */
static void gather_fields(dsi_tiler *t, int64_t first)
{
    const dsi_tiling *tiling = t->tiling;
    const dsi_linearisation *shared = tiling->shared;
    const dsi_model *model = shared->fields->model;
    const int64_t stride = tiling->array->stride;
    const float unscale = (float)(1 / tiling->array->scale);
    for (int i = 0; i < LANES; i++) {
        const int64_t row = t->tile.rows[first + i < t->tile.row_count ? first + i : first];
        const int64_t w = tiling->wavelengths[row];
        const int32_t *columns =
            model->layout.pairs[model->layout.channel_pairs[row / model->parts]];
        const float *all =
            (const float *)tiling->array->values + w * model->graph.vertex_count * stride;
        const float *sources = all + columns[0] * model->parts;
        const float *detectors = all + columns[1] * model->parts;
        const float real = (float)tiling->turns[2 * row],
                    imaginary = (float)tiling->turns[2 * row + 1];
        for (int64_t v = 0; model->parts == 1 && v < t->vertex_count; v++) {
            t->fields[v][0][i] = real * sources[t->vertices[v] * stride];
            t->fields[v][1][i] = unscale * detectors[t->vertices[v] * stride];
        }
        for (int64_t v = 0; model->parts == 2 && v < t->vertex_count; v++) {
            const float *a = sources + t->vertices[v] * stride,
                        *b = detectors + t->vertices[v] * stride;
            t->fields[v][0][i] = real * a[0] - imaginary * a[1];
            t->fields[v][1][i] = unscale * b[0];
            t->fields[4 * CHUNK + v][0][i] = real * a[1] + imaginary * a[0];
            t->fields[4 * CHUNK + v][1][i] = -unscale * b[1];
        }
        for (int64_t k = shared->chromophore_count; k < shared->term_count; k++)
            t->weights[k][i] = (float)shared->terms[k].weights[w];
    }
}

DSI_WIDE static void add_mass(const dsi_tiler *t, lanes (*fields)[2], float *values)
{
    static const lanes none[2];
    const dosi_mesh *mesh = t->tiling->shared->fields->mesh;
    const double mass = dsi_simplex_mass(mesh->dimension + 1);
    for (int64_t e = 0; e < t->element_count; e++) {
        const int32_t *corners = t->corners[e];
        const float *a = (const float *)fields[corners[0]], *b = (const float *)fields[corners[1]];
        const float *c = (const float *)fields[corners[2]];
        const float *d =
            mesh->dimension == 3 ? (const float *)fields[corners[3]] : (const float *)none;
        const float size = (float)(mass * mesh->sizes[t->elements[e]]);
        float *to = values + t->owners[e] * t->tile.stride;
#pragma omp simd
        for (int i = 0; i < LANES; i++) {
            const int j = LANES + i;
            to[i] += size * ((a[i] + b[i] + c[i] + d[i]) * (a[j] + b[j] + c[j] + d[j]) +
                             a[i] * a[j] + b[i] * b[j] + c[i] * c[j] + d[i] * d[j]);
        }
    }
}

DSI_WIDE static void add_stiffness(const dsi_tiler *t, lanes (*fields)[2], float *values)
{
    const dsi_linearisation *shared = t->tiling->shared;
    const int edges = shared->fields->mesh->dimension == 3 ? DSI_MAX_EDGES : 3;
    for (int64_t e = 0; e < t->element_count; e++) {
        const int64_t element = t->elements[e];
        lanes sum = {0};
        for (int k = 0; k < edges; k++) {
            lanes *a = fields[t->corners[e][dsi_edge_corners[k][0]]];
            lanes *b = fields[t->corners[e][dsi_edge_corners[k][1]]];
            const float stiffness = (float)shared->stiffness[element * edges + k];
#pragma omp simd
            for (int i = 0; i < LANES; i++)
                sum[i] -= stiffness * (a[0][i] - b[0][i]) * (a[1][i] - b[1][i]);
        }
        float *to = values + t->owners[e] * t->tile.stride;
        for (int64_t k = shared->chromophore_count; k < shared->term_count; k++) {
            const float profile = (float)shared->terms[k].profile[element];
#pragma omp simd
            for (int i = 0; i < LANES; i++)
                to[i] += profile * t->weights[k][i] * sum[i];
        }
    }
}

static void add_entries(dsi_tiler *t)
{
    const dsi_linearisation *shared = t->tiling->shared;
    for (int64_t first = 0; first < t->tile.row_count; first += LANES) {
        gather_fields(t, first);
        for (int64_t p = 0; p < shared->fields->model->parts; p++) {
            if (t->tile.first_component < shared->chromophore_count)
                add_mass(t, t->fields + p * 4 * CHUNK, t->tile.values + first);
            else
                add_stiffness(t, t->fields + p * 4 * CHUNK, t->tile.values + first);
        }
    }
}

dsi_tile dsi_tiler_make(dsi_tiler *tiler, int64_t index)
{
    const dsi_tiling *tiling = tiler->tiling;
    const int64_t chromophores = tiling->shared->chromophore_count;
    const int64_t *start = tiling->starts + index % tiling->runs;
    const bool mass = chromophores > 0 && index < tiling->runs;
    dsi_tile *tile = &tiler->tile;
    tile->first_component = mass ? 0 : chromophores;
    tile->component_count = mass ? chromophores : tiling->shared->component_count - chromophores;
    tile->groups = tiling->groups + start[0];
    tile->group_count = start[1] - start[0];
    list_rows(tiler);
    memset(tile->values, 0, (size_t)(tile->group_count * tile->stride) * sizeof *tile->values);
    const unsigned state = dsi_denormals_flush(true);
    for_chunks(tiler, add_entries);
    dsi_denormals_restore(state);
    return *tile;
}
