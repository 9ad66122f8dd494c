/* The kernels of kernel.h, written once. Each instruction set reads this file twice, with SINGLE 0
 * and 1, after defining:
 *
 *     TARGET        the attribute that selects the instructions
 *     VECTOR_BYTES  the width of a register
 *     HELD_PANELS   panels of the block that registers hold while `apply` runs down a tile
 *     HELD_ROWS     rows that they hold while `adjoint` runs down the block
 *     FUSED_PANELS  panels that share one pass over the sparse pattern
 */
#include "sensitivity/kernel_vector.h"

static TARGET double spread(const dsi_pattern *pattern, const double *edges, double diagonal,
                            void *term)
{
    REAL *values = term;
    const double size = SINGLE ? dsi_largest_magnitude(edges, pattern->edge_count) : 1,
                 scale = 1 / size;
    const REAL share = (REAL)(pattern->half ? diagonal / 2 : diagonal);
    for (int64_t row = 0; row < pattern->row_count; row++)
        values[pattern->row_start[row]] = 0;
    for (int64_t k = 0; k < pattern->edge_count; k++) {
        const dsi_edge_slots at = pattern->edges[k];
        const REAL value = (REAL)(scale * edges[k]);
        values[at.upper] = values[at.lower] = value;
        values[at.diagonals[0]] += share * value;
        values[at.diagonals[1]] += share * value;
    }
    return size;
}

static TARGET void collect(const dsi_pattern *pattern, const void *term, double diagonal,
                           double scale, double *edges)
{
    const REAL *values = term;
    scale *= pattern->half ? 0.5 : 1;
    for (int64_t k = 0; k < pattern->edge_count; k++) {
        const dsi_edge_slots at = pattern->edges[k];
        edges[k] = scale * (values[at.upper] + values[at.lower] +
                            (REAL)diagonal * (values[at.diagonals[0]] + values[at.diagonals[1]]));
    }
}

/* Fetches what a later row will need of `panels` panels from `first`; with the first of them, its
 * terms and columns too. */
SPECIALISED void prefetch_row(int panels, const dsi_sweep *sweep, int64_t row, int64_t first)
{
    const dsi_pattern *pattern = sweep->pattern;
    if (row >= pattern->row_count)
        return;
    const REAL *fields = (const REAL *)sweep->fields + first * PANEL_LANES;
    for (int64_t f = pattern->fresh_start[row]; f < pattern->fresh_start[row + 1]; f++) {
        UNROLLED
        for (int i = 0; i < panels; i++)
            __builtin_prefetch(fields + pattern->fresh[f] * sweep->stride + i * PANEL_LANES, 0, 2);
    }
    if (first > sweep->pairing->first_panel)
        return;
    const REAL *own = (const REAL *)sweep->fields + row * sweep->stride;
    for (int64_t i = 0; i < sweep->pairing->line_count; i++)
        __builtin_prefetch(own + sweep->pairing->lines[i] * PANEL_LANES, 0, 2);
    __builtin_prefetch(pattern->columns + pattern->row_start[row], 0, 2);
    for (int64_t t = 0; t < sweep->term_count; t++) {
        const REAL *term =
            (const REAL *)sweep->terms + t * sweep->term_stride + pattern->row_start[row];
        __builtin_prefetch(term, 0, 2);
        if (!SINGLE)
            __builtin_prefetch(term + PANEL_LANES, 0, 2);
    }
}

/* Sets the scratch slots to the matrix on the rows that start at start[0] and end at start[rows].
 */
SPECIALISED void mix(const dsi_sweep *sweep, const int32_t *start, int rows)
{
    REAL *restrict mixed = sweep->slots;
    const int64_t count = start[rows] - start[0];
    memset(mixed, 0, (size_t)count * sizeof *mixed);
    for (int64_t t = 0; t < sweep->term_count; t++) {
        const REAL *restrict term = (const REAL *)sweep->terms + t * sweep->term_stride + start[0];
        const REAL weight = (REAL)sweep->weights[t];
        if (weight == 0)
            continue;
#pragma omp simd
        for (int64_t p = 0; p < count; p++)
            mixed[p] += weight * term[p];
    }
}

/* Sets the tile [panels][DSI_TILE_ROWS] to dA V for `panels` panels from `first`. */
SPECIALISED void multiply_sparse(int panels, const dsi_sweep *sweep, int64_t first_row, int rows,
                                 int64_t first)
{
    const int32_t *start = sweep->pattern->row_start + first_row;
    const REAL *fields = (const REAL *)sweep->fields + first * PANEL_LANES;
    const REAL *mixed = sweep->slots;
    const int32_t *columns = sweep->pattern->columns + start[0];
    const int64_t stride = sweep->stride;
    VECTOR *tile = sweep->tile;
    for (int64_t row = 0, p = 0; row < rows; row++) {
        VECTOR sum[FUSED_PANELS * PIECES] = {{0}};
        prefetch_row(panels, sweep, first_row + rows + row, first);
        for (const int64_t end = start[row + 1] - start[0]; p < end; p++) {
            const VECTOR *other = (const VECTOR *)(fields + columns[p] * stride);
            UNROLLED
            for (int i = 0; i < panels * PIECES; i++)
                sum[i] += mixed[p] * other[i];
        }
        UNROLLED
        for (int i = 0; i < panels * PIECES; i++)
            tile[(i / PIECES * DSI_TILE_ROWS + row) * PIECES + i % PIECES] = sum[i];
    }
}

/* Adds the products of `count` outer columns with one panel of the tile to their part of the block.
 */
SPECIALISED void multiply_outer(int count, const int32_t *partners, const REAL *own, int64_t stride,
                                const VECTOR *panel, int rows, VECTOR *block, prefetcher *ahead)
{
    VECTOR sum[HELD_PANELS * PIECES];
    int64_t column[HELD_PANELS];
    UNROLLED
    for (int i = 0; i < count * PIECES; i++) {
        sum[i] = block[i];
        column[i / PIECES] = partners[i / PIECES];
    }
    for (int64_t row = 0; row < rows; row++, own += stride) {
        prefetch(ahead);
        UNROLLED
        for (int i = 0; i < count * PIECES; i++)
            sum[i] += own[column[i / PIECES]] * panel[row * PIECES + i % PIECES];
    }
    UNROLLED
    for (int i = 0; i < count * PIECES; i++)
        block[i] = sum[i];
}

static TARGET prefetcher apply_panel(const dsi_sweep *sweep, const REAL *own, int rows,
                                     const VECTOR *tile, int64_t panel, prefetcher ahead)
{
    const dsi_pairing *pairing = sweep->pairing;
    const int64_t end = pairing->partner_start[panel + 1];
    for (int64_t next = pairing->partner_start[panel]; next < end;) {
        const int count = even_run(end - next, HELD_PANELS);
        WITH_COUNT(count, HELD_PANELS, multiply_outer, pairing->partners + next, own, sweep->stride,
                   tile, rows, (VECTOR *)sweep->block + next * PIECES, &ahead)
        next += count;
    }
    return ahead;
}

static TARGET void apply_tile(const dsi_sweep *sweep, int64_t first, int rows, int64_t runs)
{
    const int32_t *start = sweep->pattern->row_start + first;
    const REAL *own = (const REAL *)sweep->fields + first * sweep->stride;
    prefetcher ahead = start_prefetch(sweep, sizeof(REAL), first, rows, rows * runs);
    mix(sweep, start, rows);
    int panels;
    for (int64_t next = 0; (panels = next_panels(sweep->pairing, &next, FUSED_PANELS)) > 0;) {
        WITH_COUNT(panels, FUSED_PANELS, multiply_sparse, sweep, first, rows, next)
        const VECTOR *tile = sweep->tile;
        for (int64_t i = 0; i < panels; i++)
            ahead = apply_panel(sweep, own, rows, tile + i * DSI_TILE_ROWS * PIECES, next++, ahead);
    }
}

static TARGET void apply(const dsi_sweep *sweep, double *block)
{
    REAL *sums = sweep->block;
    const int64_t size = sweep->pairing->partner_count * PANEL_LANES;
    const int64_t *partners = sweep->pairing->partner_start;
    int64_t runs = 0;
    for (int64_t panel = 0; panel < sweep->pairing->panel_count; panel++)
        runs += (partners[panel + 1] - partners[panel] + HELD_PANELS - 1) / HELD_PANELS;
    memset(sums, 0, (size_t)size * sizeof *sums);
    for (int64_t row = sweep->first_row; row < sweep->end_row; row += DSI_TILE_ROWS) {
        const int64_t left = sweep->end_row - row;
        apply_tile(sweep, row, left < DSI_TILE_ROWS ? (int)left : DSI_TILE_ROWS, runs);
    }
    for (int64_t p = 0; p < sweep->pairing->partner_count; p++) {
        double *to = block + place_of(sweep->pairing, p) * PANEL_LANES;
#pragma omp simd
        for (int i = 0; i < PANEL_LANES; i++)
            to[i] += sums[p * PANEL_LANES + i];
    }
}

/* Sets one panel of HELD_ROWS rows, which are `width` vectors apart, to U block. Inlined, its row
 * pointers would not all stay in registers. */
static TARGET __attribute__((noinline)) const char *
multiply_block(const REAL *const *rows, const int32_t *partner, const int32_t *end,
               const VECTOR *block, prefetcher ahead, VECTOR *panel, int64_t width)
{
    const REAL *own[HELD_ROWS];
    VECTOR sum[HELD_ROWS * PIECES] = {{0}};
    UNROLLED
    for (int i = 0; i < HELD_ROWS; i++)
        own[i] = rows[i];
    for (; partner < end; partner++, block += PIECES) {
        prefetch(&ahead);
        UNROLLED
        for (int i = 0; i < HELD_ROWS * PIECES; i++)
            sum[i] += own[i / PIECES][*partner] * block[i % PIECES];
    }
    UNROLLED
    for (int i = 0; i < HELD_ROWS * PIECES; i++)
        panel[i / PIECES * width + i % PIECES] = sum[i];
    return ahead.next;
}

/* For each slot, multiplies `panels` panels of the tile's row with those of the column's fields.
 * The sum across lanes is left for later, when many can be done at once. */
SPECIALISED void sample(int panels, const dsi_sweep *sweep, int64_t first_row, int rows,
                        int64_t first, bool adding)
{
    const int32_t *start = sweep->pattern->row_start + first_row;
    const REAL *fields = (const REAL *)sweep->fields + first * PANEL_LANES;
    const int32_t *columns = sweep->pattern->columns + start[0];
    const int64_t stride = sweep->stride, width = sweep->pairing->panel_count * PIECES;
    const VECTOR *tile = (const VECTOR *)sweep->tile + first * PIECES;
    VECTOR *partial = sweep->slots;
    for (int64_t row = 0, p = 0; row < rows; row++) {
        VECTOR held[FUSED_PANELS * PIECES];
        prefetch_row(panels, sweep, first_row + rows + row, first);
        UNROLLED
        for (int i = 0; i < panels * PIECES; i++)
            held[i] = tile[row * width + i];
        for (const int64_t end = start[row + 1] - start[0]; p < end; p++) {
            const VECTOR *other = (const VECTOR *)(fields + columns[p] * stride);
            VECTOR sum = adding ? partial[p] + held[0] * other[0] : held[0] * other[0];
            UNROLLED
            for (int i = 1; i < panels * PIECES; i++)
                sum += held[i] * other[i];
            partial[p] = sum;
        }
    }
}

/* Lane i of the result is the sum of the lanes of vectors[i]. */
SPECIALISED VECTOR sum_each(const VECTOR *vectors)
{
    VECTOR tree[2 * LANES];
    UNROLLED
    for (int i = 0; i < LANES; i++)
        tree[LANES + i] = vectors[i];
    UNROLLED
    for (int i = LANES - 1; i > 0; i--)
        tree[i] =
            ALTERNATE(tree[2 * i], tree[2 * i + 1], 0) + ALTERNATE(tree[2 * i], tree[2 * i + 1], 1);
    return tree[1];
}

/* The transpose of `mix`, from the partial sums. */
SPECIALISED void unmix(const dsi_sweep *sweep, const int32_t *start, int rows)
{
    VECTOR *partial = sweep->slots;
    const int64_t count = start[rows] - start[0];
    for (int64_t i = 0; i * LANES < count; i++)
        partial[i] = sum_each(partial + i * LANES);
    const REAL *sums = sweep->slots;
    for (int64_t t = 0; t < sweep->term_count; t++) {
        REAL *restrict term = (REAL *)sweep->terms + t * sweep->term_stride + start[0];
        const REAL weight = (REAL)sweep->weights[t];
        if (weight == 0)
            continue;
#pragma omp simd
        for (int64_t p = 0; p < count; p++)
            term[p] += weight * sums[p];
    }
}

static TARGET void adjoint_tile(const dsi_sweep *sweep, int64_t first, int rows)
{
    const int32_t *start = sweep->pattern->row_start + first;
    const int64_t panel_count = sweep->pairing->panel_count;
    const int32_t *partners = sweep->pairing->partners;
    const REAL *fields = (const REAL *)sweep->fields + first * sweep->stride;
    prefetcher ahead =
        start_prefetch(sweep, sizeof(REAL), first, rows,
                       (rows + HELD_ROWS - 1) / HELD_ROWS * sweep->pairing->partner_count);
    for (int64_t row = 0; row < rows; row += HELD_ROWS) {
        const REAL *own[HELD_ROWS];
        UNROLLED
        for (int i = 0; i < HELD_ROWS; i++)
            own[i] = fields + (row + i < rows ? row + i : row) * sweep->stride;
        for (int64_t panel = 0; panel < panel_count; panel++) {
            const int64_t *range = sweep->pairing->partner_start + panel;
            if (range[0] == range[1])
                continue;
            ahead.next = multiply_block(
                own, partners + range[0], partners + range[1],
                (const VECTOR *)sweep->block + range[0] * PIECES, ahead,
                (VECTOR *)sweep->tile + (row * panel_count + panel) * PIECES, panel_count * PIECES);
        }
    }
    int panels;
    for (int64_t next = 0; (panels = next_panels(sweep->pairing, &next, FUSED_PANELS)) > 0;) {
        if (next == sweep->pairing->first_panel) {
            WITH_COUNT(panels, FUSED_PANELS, sample, sweep, first, rows, next, false)
        } else {
            WITH_COUNT(panels, FUSED_PANELS, sample, sweep, first, rows, next, true)
        }
        next += panels;
    }
    unmix(sweep, start, rows);
}

static TARGET void adjoint(const dsi_sweep *sweep, const double *block)
{
    const int tile_rows = 4 * HELD_ROWS; /* at most DSI_TILE_ROWS */
    REAL *rounded = sweep->block;
    for (int64_t p = 0; p < sweep->pairing->partner_count; p++) {
        const double *from = block + place_of(sweep->pairing, p) * PANEL_LANES;
#pragma omp simd
        for (int i = 0; i < PANEL_LANES; i++)
            rounded[p * PANEL_LANES + i] = (REAL)from[i];
    }
    for (int64_t row = sweep->first_row; row < sweep->end_row; row += tile_rows) {
        const int64_t left = sweep->end_row - row;
        adjoint_tile(sweep, row, left < tile_rows ? (int)left : tile_rows);
    }
}

#undef SINGLE
