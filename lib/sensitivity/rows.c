#include "sensitivity/rows.h"

#include "core/denormal.h"
#include "core/dense.h"
#include "core/system.h"
#include "core/threads.h"
#include "sensitivity/packed.h"
#include "sensitivity/product.h"

#include <cblas.h>
#include <string.h>

enum {
    FEW_ENTRIES = 1 << 21, /* are always kept */
    PRODUCTS_WORTH = 4,    /* more entries than the cycles of so many products are not */
    SHARES = 8             /* fixed, so that sums do not depend on the threads */
};

/* A tile on the groups that are shown, whose slots follow each other. */
typedef struct {
    dsi_packed entries;
    int64_t first_slot;
    double *squares; /* [components][groups] of the scales */
} kept_tile;

struct dsi_rows {
    dsi_pool pool, storage;
    const dosi_sensitivity *sensitivity;
    const double *scales;
    int64_t slot_count, next_slot;
    int32_t *slots; /* [groups] in the groups' order, until a tile takes them */
    bool *placed;   /* [groups] */
    double room;    /* entries that may yet be kept; negative once all were let go */
    int64_t count, widest;
    kept_tile *tiles;
    double *factors; /* the tiling's */
};

dosi_status dsi_rows_create(const dosi_sensitivity *sensitivity, const double *scales,
                            const bool *shown, dsi_rows **rows)
{
    const dsi_linearisation *shared = sensitivity->shared;
    dsi_rows *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    made->sensitivity = sensitivity;
    made->scales = scales;
    made->slots = DSI_NEW(&made->pool, int32_t, shared->basis->group_count);
    made->placed = DSI_NEW(&made->pool, bool, shared->basis->group_count);
    made->slot_count = made->next_slot = 1;
    for (int64_t g = 0; made->slots && g < shared->basis->group_count; g++)
        made->slots[g] = shown[g] ? (int32_t)made->slot_count++ : 0;
    made->room =
        fmax(FEW_ENTRIES, fmin(PRODUCTS_WORTH * dsi_product_cost(sensitivity, &shared->whole, true),
                               (double)dsi_system_memory().spare / 4 / sizeof(int16_t)));
    const dosi_status status = dsi_pool_check(&made->pool);
    if (status == DOSI_OK)
        *rows = made;
    else
        dsi_rows_free(made);
    return status;
}

void dsi_rows_free(dsi_rows *rows)
{
    if (!rows)
        return;
    dsi_pool_free(&rows->storage);
    dsi_pool_free(&rows->pool);
}

dsi_slots dsi_rows_slots(const dsi_rows *rows)
{
    return (dsi_slots){rows->slot_count, rows->slots};
}

static bool copy_tile(dsi_rows *rows, const dsi_tiling *tiling, const dsi_tile *tile, int64_t shown,
                      const int32_t *places)
{
    const dsi_linearisation *shared = tiling->shared;
    dsi_pool *pool = &rows->storage;
    if (!rows->tiles) {
        rows->tiles = DSI_NEW(pool, kept_tile, tiling->count);
        rows->factors =
            DSI_COPY(pool, double, tiling->factors, shared->component_count * shared->row_count);
    }
    const kept_tile copy = {dsi_pack(pool, tile, shown, places),
                            rows->slots[tile->groups[places[0]]],
                            DSI_NEW2(pool, double, tile->component_count, shown)};
    if (pool->failed)
        return false;
    for (int64_t k = 0; k < tile->component_count; k++) {
        const double *scales =
            rows->scales + (tile->first_component + k) * shared->basis->group_count;
        for (int64_t g = 0; g < shown; g++)
            copy.squares[k * shown + g] = pow(scales[tile->groups[places[g]]], 2);
    }
    rows->tiles[rows->count++] = copy;
    rows->widest = tile->row_count > rows->widest ? tile->row_count : rows->widest;
    return true;
}

void dsi_rows_keep(dsi_rows *rows, const dsi_tiling *tiling, const dsi_tile *tile)
{
    int32_t places[DSI_TILE_GROUPS];
    int64_t shown = 0;
    for (int32_t g = 0; g < tile->group_count; g++) {
        const int32_t group = tile->groups[g];
        if (rows->slots[group] == 0)
            continue;
        if (!rows->placed[group])
            rows->slots[group] = (int32_t)rows->next_slot++;
        rows->placed[group] = true;
        places[shown++] = g;
    }
    if (rows->room < 0 || shown == 0 || tile->row_count == 0)
        return;
    rows->room -= (double)(shown * tile->row_count);
    if (rows->room >= 0 && copy_tile(rows, tiling, tile, shown, places))
        return;
    dsi_pool_free(&rows->storage);
    rows->room = -1;
    rows->count = 0;
}

typedef struct {
    const dsi_rows *rows;
    int64_t count;
    const double *y;
    float *x;
    double *fitted;  /* [SHARES][row_count], or NULL */
    double *peaks;   /* [SHARES][count][components] */
    int64_t vectors; /* the components times the count, and one more to make whole pairs */
    float *inputs;   /* [threads][vectors][widest] */
    float *outputs;  /* [threads][vectors][DSI_TILE_GROUPS] */
    float *widened;  /* [threads][widest + 1][DSI_TILE_GROUPS], for a count above 1 */
} projection;

static const double *factors_of(const dsi_rows *rows, const dsi_packed *tile, int64_t component)
{
    return rows->factors +
           (tile->first_component + component) * rows->sensitivity->shared->row_count;
}

/* The tile is still in cache, so the way back costs little. `sums` has room for two of its rows. */
static void add_fitted(const dsi_rows *rows, const dsi_packed *tile, const float *images,
                       float *sums, double *fitted)
{
    for (int64_t k = 0; k < tile->component_count; k++) {
        if (k % 2 == 0)
            dsi_packed_apply(tile, images + k * tile->stride, sums);
        const double *factors = factors_of(rows, tile, k);
        for (int64_t i = 0; i < tile->row_count; i++)
            fitted[tile->rows[i]] +=
                factors[tile->rows[i]] * tile->steps[i] * sums[k % 2 * tile->row_count + i];
    }
}

static void multiply_tile(const projection *p, const dsi_packed *tile, int worker, float *inputs,
                          float *outputs)
{
    const int64_t vectors = tile->component_count * p->count;
    const int n = (int)tile->row_count, stride = (int)tile->stride;
    for (int64_t v = 0; v < vectors; v++) {
        const double *y = p->y + v % p->count * p->rows->sensitivity->shared->row_count;
        const double *factors = factors_of(p->rows, tile, v / p->count);
        for (int i = 0; i < n; i++)
            inputs[v * n + i] = (float)(factors[tile->rows[i]] * tile->steps[i] * y[tile->rows[i]]);
    }
    if (p->count == 1) {
        for (int64_t v = 0; v < vectors; v += 2)
            dsi_packed_adjoint(tile, inputs + v * n, outputs + v * stride);
        return;
    }
    float *values = p->widened + worker * (p->rows->widest + 1) * DSI_TILE_GROUPS;
    dsi_packed_widen(tile, values);
    dsi_dense_multiply(dsi_dense_floats(outputs, stride, vectors), 0, 1,
                       dsi_dense_floats(values, stride, n), dsi_dense_floats(inputs, n, vectors),
                       0);
}

/* Scales the products into images, and copies those to their slots. */
static void put_images(const projection *p, const kept_tile *kept, float *outputs, double *peaks)
{
    const dsi_packed *tile = &kept->entries;
    const int64_t components = p->rows->sensitivity->shared->component_count;
    for (int64_t v = 0; v < tile->component_count * p->count; v++) {
        const int64_t k = v / p->count,
                      image = v % p->count * components + tile->first_component + k;
        const double *squares = kept->squares + k * tile->group_count;
        float *x = p->x + image * p->rows->slot_count + kept->first_slot;
        float *own = outputs + v * tile->stride;
#pragma omp simd
        for (int64_t g = 0; g < tile->group_count; g++)
            x[g] = own[g] = (float)(squares[g] * own[g]);
        peaks[image] = fmax(peaks[image], fabsf(x[cblas_isamax((int)tile->group_count, x, 1)]));
    }
}

static dosi_status project_share(void *context, int64_t share, int worker)
{
    const projection *p = context;
    const dsi_rows *rows = p->rows;
    const dsi_linearisation *shared = rows->sensitivity->shared;
    float *inputs = p->inputs + worker * p->vectors * rows->widest;
    float *outputs = p->outputs + worker * p->vectors * DSI_TILE_GROUPS;
    const unsigned state = dsi_denormals_flush(true);
    for (int64_t i = rows->count * share / SHARES; i < rows->count * (share + 1) / SHARES; i++) {
        const kept_tile *kept = &rows->tiles[i];
        multiply_tile(p, &kept->entries, worker, inputs, outputs);
        put_images(p, kept, outputs, p->peaks + share * p->count * shared->component_count);
        if (p->fitted)
            add_fitted(rows, &kept->entries, outputs, inputs,
                       p->fitted + share * shared->row_count);
    }
    dsi_denormals_restore(state);
    return DOSI_OK;
}

static dosi_status project_by_tiles(dsi_pool *pool, projection *p, const dsi_images *images)
{
    double *fitted = images->fitted;
    const dosi_sensitivity *sensitivity = p->rows->sensitivity;
    const int threads = (int)fmin(SHARES, dsi_threads_resolve(sensitivity->threads));
    const int64_t each = sensitivity->shared->component_count * p->count,
                  vectors = threads * (each + 1);
    const int64_t length = sensitivity->shared->row_count;
    p->vectors = each + 1;
    p->widened =
        DSI_NEW2(pool, float, p->count > 1 ? threads * (p->rows->widest + 1) : 0, DSI_TILE_GROUPS);
    p->inputs = DSI_NEW2(pool, float, vectors, p->rows->widest);
    p->outputs = DSI_NEW2(pool, float, vectors, DSI_TILE_GROUPS);
    p->peaks = DSI_NEW2(pool, double, SHARES, each);
    p->fitted = fitted ? DSI_NEW2(pool, double, SHARES, length) : NULL;
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_parallel_for(threads, SHARES, project_share, p));
    for (int64_t i = 0; i < SHARES * each; i++)
        images->peaks[i % each] = fmax(i < each ? 0 : images->peaks[i % each], p->peaks[i]);
    if (!fitted)
        return DOSI_OK;
    memset(fitted, 0, (size_t)length * sizeof *fitted);
    for (int share = 0; share < SHARES; share++)
        dsi_axpy(1, p->fitted + share * length, fitted, length);
    return DOSI_OK;
}

static dosi_status project_by_plan(dsi_pool *pool, const dsi_rows *rows, dsi_plan *plan,
                                   const double *y, const dsi_images *images)
{
    const dsi_linearisation *shared = rows->sensitivity->shared;
    const int64_t groups = shared->basis->group_count, components = shared->component_count;
    double *x = DSI_NEW2(pool, double, components, groups);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t image = 0; image < images->count * components; image++) {
        const int64_t first = image % components * groups;
        if (first == 0)
            dsi_plan_adjoint(plan, y + image / components * shared->row_count, x);
        for (int64_t g = 0, i = first; g < groups; g++, i++) {
            x[i] = rows->slots[g] > 0 ? rows->scales[i] * rows->scales[i] * x[i] : 0;
            images->x[image * rows->slot_count + rows->slots[g]] = (float)x[i];
        }
        images->peaks[image] = dsi_largest_magnitude(x + first, groups);
    }
    if (images->fitted)
        dsi_plan_apply(plan, x, images->fitted);
    return DOSI_OK;
}

dosi_status dsi_rows_project(const dsi_rows *rows, dsi_plan *plan, const double *y,
                             const dsi_images *images)
{
    dsi_pool pool = {0};
    projection work = {.rows = rows, .count = images->count, .y = y, .x = images->x};
    const dosi_status status = rows->count == 0 ? project_by_plan(&pool, rows, plan, y, images)
                                                : project_by_tiles(&pool, &work, images);
    dsi_pool_free(&pool);
    return status;
}
