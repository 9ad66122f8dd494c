/* The Gram matrix of the rows, summed over tiles. The sum is in double precision, so that it stays
 * definite, and is that of the very entries that the frames use. */
#include "sensitivity/tiles.h"

#include "core/threads.h"
#include "core/wide.h"

#include <string.h>

enum {
    STRIP_ROWS = 512, /* of the matrix, all of one wavelength; a thread has a strip to itself */
    TILES_A_THREAD = 2
};

typedef struct {
    double *left, *right, *product;
    double *squares; /* [components][DSI_TILE_GROUPS] of the scales */
    float *energies; /* [row_count] */
    int32_t *places; /* [row_count] */
} scratch;

typedef struct {
    dsi_pool pool;
    const dsi_gram_request *request;
    dsi_tiling tiling;
    int64_t rows, wavelengths, strips;
    int64_t *strip_starts;
    scratch *scratches;   /* [threads] */
    int64_t first, count; /* of the tiles in hand */
    dsi_tiler **tilers;
    dsi_tile *tiles;
    double *gram;
} summation;

static double square_scale(const summation *s, int64_t component, int32_t group)
{
    const double scale =
        s->request->scales[component * s->tiling.shared->basis->group_count + group];
    return scale * scale;
}

/* Adds to `energies` those of the rows of one component. */
DSI_WIDE static void measure(const summation *s, const dsi_tile *tile, int64_t component,
                             float *sums, double *energies)
{
    double largest = DSI_TINY;
    for (int64_t g = 0; g < tile->group_count; g++)
        largest = fmax(largest, square_scale(s, component, tile->groups[g]));
    memset(sums, 0, (size_t)tile->row_count * sizeof *sums);
    for (int64_t g = 0; g < tile->group_count; g++) {
        const float weight = (float)(square_scale(s, component, tile->groups[g]) / largest);
        const float *values = tile->values + g * tile->stride;
#pragma omp simd
        for (int64_t i = 0; i < tile->row_count; i++)
            sums[i] += weight * values[i] * values[i];
    }
    for (int64_t i = 0; i < tile->row_count; i++) {
        const double factor = s->tiling.factors[component * s->rows + tile->rows[i]];
        energies[i] += largest * factor * factor * sums[i];
    }
}

static dosi_status make_tile(void *context, int64_t index, int worker)
{
    const summation *s = context;
    const scratch *own = &s->scratches[worker];
    dsi_tile tile = dsi_tiler_make(s->tilers[index], s->first + index);
    double *energies = memset(own->right, 0, (size_t)tile.row_count * sizeof *own->right);
    for (int64_t k = 0; k < tile.component_count; k++)
        measure(s, &tile, tile.first_component + k, own->energies, energies);
    int64_t kept = 0;
    for (int32_t i = 0; i < tile.row_count; i++)
        if (!(energies[i] <= s->request->negligible[tile.rows[i]])) {
            own->places[kept] = i;
            tile.rows[kept++] = tile.rows[i];
        }
    for (int64_t g = 0; kept < tile.row_count && g < tile.group_count; g++)
        for (int64_t i = 0; i < kept; i++)
            tile.values[g * tile.stride + i] = tile.values[g * tile.stride + own->places[i]];
    tile.row_count = kept;
    s->tiles[index] = tile;
    return DOSI_OK;
}

/* Sets the factors of the product for `count` of the tile's rows from `first`, and all after them.
 * The components meet in one weight for each group and pair of wavelengths. */
DSI_WIDE static void widen(const summation *s, const dsi_tile *tile, int64_t first, int64_t count,
                           const scratch *own)
{
    const int32_t *wavelengths = s->tiling.wavelengths, *rows = tile->rows + first;
    const int64_t width = tile->row_count - first, own_wavelength = wavelengths[rows[0]];
    for (int64_t from = 0, to = 0; from < width; from = to) {
        const int64_t w = wavelengths[rows[from]];
        while (to < width && wavelengths[rows[to]] == w)
            to++;
        for (int64_t g = 0; g < tile->group_count; g++) {
            const float *values = tile->values + g * tile->stride + first;
            double weight = 0, *right = own->right + g * width;
            for (int64_t k = 0; k < tile->component_count; k++) {
                const double *spectrum =
                    s->tiling.spectra + (tile->first_component + k) * s->wavelengths;
                weight +=
                    spectrum[own_wavelength] * spectrum[w] * own->squares[k * DSI_TILE_GROUPS + g];
            }
#pragma omp simd
            for (int64_t i = from; i < to; i++)
                right[i] = weight * values[i];
        }
    }
    for (int64_t g = 0; g < tile->group_count; g++) {
#pragma omp simd
        for (int64_t i = 0; i < count; i++)
            own->left[g * count + i] = tile->values[g * tile->stride + first + i];
    }
}

static void add_tile(const summation *s, const dsi_tile *tile, int64_t strip, const scratch *own)
{
    int64_t first = 0, count = 0;
    while (first < tile->row_count && tile->rows[first] < s->strip_starts[strip])
        first++;
    while (first + count < tile->row_count &&
           tile->rows[first + count] < s->strip_starts[strip + 1])
        count++;
    if (count == 0)
        return;
    for (int64_t k = 0; k < tile->component_count; k++)
        for (int64_t g = 0; g < tile->group_count; g++)
            own->squares[k * DSI_TILE_GROUPS + g] =
                square_scale(s, tile->first_component + k, tile->groups[g]);
    widen(s, tile, first, count, own);
    const int width = (int)(tile->row_count - first);
    dsi_dense_multiply(dsi_dense_doubles(own->product, width, count), 0, 1,
                       dsi_dense_doubles(own->right, width, tile->group_count),
                       dsi_dense_doubles(own->left, count, tile->group_count), DSI_TURN_RIGHT);
    const int32_t *rows = tile->rows + first;
    for (int64_t i = 0; i < count; i++)
        for (int64_t j = i; j < width; j++)
            s->gram[rows[i] * s->rows + rows[j]] += own->product[i * width + j];
}

static dosi_status add_strip(void *context, int64_t strip, int worker)
{
    const summation *s = context;
    for (int64_t i = 0; i < s->count; i++)
        add_tile(s, &s->tiles[i], strip, &s->scratches[worker]);
    return DOSI_OK;
}

static dosi_status prepare(summation *s, int threads)
{
    dsi_pool *pool = &s->pool;
    s->strip_starts = DSI_NEW(pool, int64_t, s->rows + 1);
    s->scratches = DSI_NEW(pool, scratch, threads);
    s->tilers = DSI_NEW2(pool, dsi_tiler *, threads, TILES_A_THREAD);
    s->tiles = DSI_NEW2(pool, dsi_tile, threads, TILES_A_THREAD);
    DSI_TRY(dsi_pool_check(pool));
    const dsi_model *model = s->tiling.shared->fields->model;
    int64_t most = 0;
    for (int64_t w = 0; w < s->wavelengths; w++) {
        const int64_t first = model->layout.channel_start[w] * model->parts;
        const int64_t count = model->layout.channel_start[w + 1] * model->parts - first;
        const int64_t pieces = (count + STRIP_ROWS - 1) / STRIP_ROWS;
        for (int64_t i = 1; i <= pieces; i++)
            s->strip_starts[++s->strips] = first + count * i / pieces;
        most = count > STRIP_ROWS ? STRIP_ROWS : count > most ? count : most;
    }
    for (int i = 0; i < threads; i++)
        s->scratches[i] =
            (scratch){DSI_NEW2(pool, double, DSI_TILE_GROUPS, most),
                      DSI_NEW2(pool, double, DSI_TILE_GROUPS, s->rows),
                      DSI_NEW2(pool, double, most, s->rows),
                      DSI_NEW2(pool, double, s->tiling.shared->component_count, DSI_TILE_GROUPS),
                      DSI_NEW(pool, float, s->rows),
                      DSI_NEW(pool, int32_t, s->rows)};
    for (int i = 0; i < threads * TILES_A_THREAD; i++)
        s->tilers[i] = dsi_tiler_create(pool, &s->tiling);
    return dsi_pool_check(pool);
}

static dosi_status sum_tiles(summation *s, int threads)
{
    DSI_TRY(prepare(s, threads));
    for (s->first = 0; s->first < s->tiling.count; s->first += s->count) {
        DSI_TRY(dsi_progress_report(s->request->progress, "preparing for frames",
                                    (double)s->first / (double)s->tiling.count));
        s->count = (int64_t)fmin((double)(s->tiling.count - s->first), threads * TILES_A_THREAD);
        DSI_TRY(dsi_parallel_for(threads, s->count, make_tile, s));
        for (int64_t i = 0; s->request->keeper && i < s->count; i++)
            dsi_rows_keep(s->request->keeper, &s->tiling, &s->tiles[i]);
        DSI_TRY(dsi_parallel_for(threads, s->strips, add_strip, s));
    }
    for (int64_t i = 0; i < s->rows; i++)
        for (int64_t j = i; j < s->rows; j++)
            s->gram[i * s->rows + j] *= s->tiling.sizes[i] * s->tiling.sizes[j];
    return DOSI_OK;
}

dosi_status dsi_sensitivity_gram(const dosi_sensitivity *sensitivity,
                                 const dsi_gram_request *request, double *gram, bool *done)
{
    const dsi_linearisation *shared = sensitivity->shared;
    summation s = {.request = request,
                   .rows = shared->row_count,
                   .wavelengths = shared->fields->model->layout.wavelength_count};
    s.gram = gram;
    dosi_status status = dsi_tiling_init(&s.pool, sensitivity, &s.tiling);
    *done = status == DOSI_OK && s.tiling.count > 0;
    if (*done)
        status = sum_tiles(&s, dsi_threads_resolve(sensitivity->threads));
    dsi_pool_free(&s.pool);
    return status;
}
