/* The left-looking supernodal factorisation, tile by tile.
 *
 * A tile gathers all that earlier columns take from it, so no two tasks write to the same place.
 * Threads take whole branches, and then share the tiles of each supernode of the trunk. The tiles
 * are the same for any number of threads, and so is the result. */
#include "forward/sparse/supernodal.h"

#include "core/denormal.h"
#include "core/threads.h"

#include <string.h>

enum {
    TILE_ROWS = 2 * DSI_PANEL_COLUMNS /* so the first tile holds the whole diagonal */
};

/* What one thread needs. */
typedef struct {
    char *update;    /* room for a tile */
    int32_t *within; /* [order] the position of each row in the tile */
    int32_t *places; /* [TILE_ROWS][parts] of each part of an update's column, in the tile's */
} bench;

typedef struct {
    const dsi_supernodes *shape;
    const double *real, *imaginary;
    dsi_factor factor;
    bench *benches;
} factorisation;

/* Some columns of a supernode, from the diagonal down. */
typedef struct {
    const factorisation *work;
    bench *benches;
    int64_t supernode;
    dsi_supernode node;
    dsi_dense block;
    int64_t first;
} panel;

typedef struct {
    dsi_dense block;
    const int64_t *row, *column; /* in the whole matrix */
} tile;

static int64_t least(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static tile tile_at(const panel *at, int64_t index)
{
    const int64_t top = at->first + index * TILE_ROWS;
    return (tile){
        dsi_dense_part(at->block, top, 0, least(TILE_ROWS, at->node.rows - top), at->block.columns),
        at->node.row + top, at->node.row + at->first};
}

static void load_matrix(const factorisation *work, const tile *to, const int32_t *within)
{
    const dsi_supernodes *shape = work->shape;
    for (int j = 0; j < to->block.columns; j++) {
        memset(dsi_dense_part(to->block, 0, j, 0, 0).values, 0,
               (size_t)to->block.rows * dsi_number_size(to->block.kind));
        for (int64_t p = shape->entry_start[to->column[j]];
             p < shape->entry_start[to->column[j] + 1]; p++) {
            const int64_t row = shape->entry_rows[p];
            if (row >= to->row[0] && row <= to->row[to->block.rows - 1])
                dsi_dense_set(to->block, within[row], j, work->real[p],
                              work->imaginary ? work->imaginary[p] : 0);
        }
    }
}

/* The position of a supernode's first row that is not before `row`. */
static int64_t find_row(const dsi_supernode *node, int64_t row)
{
    int64_t low = node->columns, high = node->rows;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (node->row[middle] < row)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void add_column(dsi_dense to, dsi_dense from, const int32_t *places, int first)
{
    const int parts = to.kind.parts, end = from.rows * parts;
    if (to.kind.single)
        for (int i = first * parts; i < end; i++)
            ((float *)to.values)[places[i]] += ((const float *)from.values)[i];
    else
        for (int i = first * parts; i < end; i++)
            ((double *)to.values)[places[i]] += ((const double *)from.values)[i];
}

/* Takes from `to` the product of the rows from `top` with those from `left`, over a supernode's
 * columns before `end`. */
static void subtract(dsi_dense to, double keep, dsi_factor factor, const dsi_supernode *node,
                     int64_t top, int64_t left, int64_t end)
{
    for (int64_t first = 0; first < end; first += DSI_PANEL_COLUMNS) {
        const dsi_dense block = dsi_factor_panel(factor, node, first);
        const dsi_dense rows = dsi_dense_part(block, top, 0, to.rows, block.columns);
        if (top == left)
            dsi_dense_square(to, keep, -1, rows);
        else
            dsi_dense_multiply(to, keep, -1, rows,
                               dsi_dense_part(block, left, 0, to.columns, block.columns),
                               DSI_TURN_RIGHT);
        keep = 1;
    }
}

static void take_source(const factorisation *work, const bench *own, const tile *to, int64_t source)
{
    const dsi_supernode node = dsi_supernode_at(work->shape, source);
    const int64_t left = find_row(&node, to->column[0]), top = find_row(&node, to->row[0]);
    const int columns = (int)(find_row(&node, to->column[to->block.columns - 1] + 1) - left);
    const int rows = (int)(find_row(&node, to->row[to->block.rows - 1] + 1) - top);
    if (rows == 0 || columns == 0)
        return;
    const int64_t *row = node.row + top, *column = node.row + left;
    const int32_t *within = own->within;
    if (within[row[rows - 1]] - within[row[0]] < rows &&
        column[columns - 1] - column[0] < columns) {
        subtract(
            dsi_dense_part(to->block, within[row[0]], column[0] - to->column[0], rows, columns), 1,
            work->factor, &node, top, left, node.columns);
        return;
    }
    const dsi_dense update = {to->block.kind, own->update, rows, columns, rows};
    subtract(update, 0, work->factor, &node, top, left, node.columns);
    for (int i = 0, parts = update.kind.parts; i < rows; i++)
        for (int p = 0; p < parts; p++)
            own->places[i * parts + p] = within[row[i]] * parts + p;
    for (int j = 0; j < columns; j++)
        add_column(dsi_dense_part(to->block, 0, column[j] - to->column[0], 0, 1),
                   dsi_dense_part(update, 0, j, rows, 1), own->places, top == left ? j : 0);
}

/* The first tile holds the diagonal, which it also factors. */
static dosi_status gather_tile(void *context, int64_t index, int worker)
{
    const panel *at = context;
    const dsi_supernodes *shape = at->work->shape;
    const bench *own = &at->benches[worker];
    const tile to = tile_at(at, index);
    const unsigned state = dsi_denormals_flush(to.block.kind.single);
    for (int32_t i = 0; i < to.block.rows; i++)
        own->within[to.row[i]] = i;
    load_matrix(at->work, &to, own->within);
    for (int64_t k = shape->source_start[at->supernode]; k < shape->source_start[at->supernode + 1];
         k++)
        take_source(at->work, own, &to, shape->sources[k]);
    subtract(to.block, 1, at->work->factor, &at->node, to.row - at->node.row, at->first, at->first);
    const bool definite =
        index > 0 ||
        dsi_dense_factor(dsi_dense_part(to.block, 0, 0, at->block.columns, at->block.columns));
    dsi_denormals_restore(state);
    return definite ? DOSI_OK : DOSI_ERROR_NUMERIC;
}

static dosi_status divide_tile(void *context, int64_t index, int worker)
{
    (void)worker;
    const panel *at = context;
    const dsi_dense block = tile_at(at, index).block;
    const int64_t skipped = index == 0 ? at->block.columns : 0;
    const unsigned state = dsi_denormals_flush(block.kind.single);
    dsi_dense_divide(dsi_dense_part(block, skipped, 0, block.rows - skipped, at->block.columns),
                     dsi_dense_part(at->block, at->first, 0, at->block.columns, at->block.columns),
                     true);
    dsi_denormals_restore(state);
    return DOSI_OK;
}

static dosi_status eliminate(const factorisation *work, int64_t s, int threads, bench *benches)
{
    panel at = {work, benches, s, .node = dsi_supernode_at(work->shape, s)};
    for (; at.first < at.node.columns; at.first += DSI_PANEL_COLUMNS) {
        const int64_t tiles = (at.node.rows - at.first + TILE_ROWS - 1) / TILE_ROWS;
        at.block = dsi_factor_panel(work->factor, &at.node, at.first);
        DSI_TRY(dsi_parallel_for(threads, tiles, gather_tile, &at));
        DSI_TRY(dsi_parallel_for(threads, tiles, divide_tile, &at));
    }
    return DOSI_OK;
}

static dosi_status eliminate_branch(void *context, int64_t index, int worker)
{
    const factorisation *work = context;
    const dsi_branch branch = work->shape->branches[index];
    for (int64_t s = branch.first; s <= branch.last; s++)
        DSI_TRY(eliminate(work, s, 1, &work->benches[worker]));
    return DOSI_OK;
}

static dosi_status eliminate_all(dsi_pool *pool, factorisation *work, int threads)
{
    const dsi_supernodes *shape = work->shape;
    const int64_t rows = least(TILE_ROWS, shape->most_rows);
    work->benches = DSI_NEW(pool, bench, threads);
    for (int i = 0; work->benches && i < threads; i++)
        work->benches[i] =
            (bench){dsi_pool_alloc(pool, rows, least(DSI_PANEL_COLUMNS, rows),
                                   dsi_number_size(work->factor.kind)),
                    DSI_NEW(pool, int32_t, shape->order), DSI_NEW2(pool, int32_t, rows, 2)};
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_parallel_for(threads, shape->branch_count, eliminate_branch, work));
    for (int64_t t = shape->trunk_count - 1; t >= 0; t--)
        DSI_TRY(eliminate(work, shape->trunk[t], threads, work->benches));
    return DOSI_OK;
}

dosi_status dsi_factor_compute(const dsi_supernodes *shape, const double *real,
                               const double *imaginary, int threads, dsi_factor factor)
{
    dsi_pool pool = {0};
    factorisation work = {shape, real, imaginary, factor, NULL};
    const dosi_status status = eliminate_all(&pool, &work, threads);
    dsi_pool_free(&pool);
    return status;
}
