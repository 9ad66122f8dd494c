/* The kernels of block_kernel.h, which block_avx512.c reads once for each precision. Only a is
 * copied, a panel at a time. The values of b are broadcast from where they lie. */

/* The first `count` lanes. */
SPECIALISED MASK NAMED(lanes)(int count)
{
    return (MASK)(count >= LANES ? ~0U : (1U << count) - 1);
}

SPECIALISED void NAMED(transpose)(VECTOR *square)
{
    UNROLLED
    for (int stage = 1; stage < LANES; stage *= 2) {
        VECTOR zipped[LANES];
        UNROLLED
        for (int i = 0; i < LANES; i++)
            zipped[i] = SIMD(permutex2var)(square[i / 2], i % 2 ? HIGH_LANES : LOW_LANES,
                                           square[i / 2 + LANES / 2]);
        UNROLLED
        for (int i = 0; i < LANES; i++)
            square[i] = zipped[i];
    }
}

/* One vector of a panel [depth][vectors], from `rows` rows that each lie together. */
static TARGET void NAMED(pack_turned)(const REAL *a, int64_t down, int rows, int depth, int vectors,
                                      VECTOR *panel)
{
    for (int first = 0; first < depth; first += LANES) {
        const MASK mask = NAMED(lanes)(depth - first);
        VECTOR square[LANES];
        UNROLLED
        for (int i = 0; i < LANES; i++)
            square[i] =
                SIMD(maskz_loadu)(i < rows ? mask : 0, a + least(i, rows - 1) * down + first);
        NAMED(transpose)(square);
        UNROLLED
        for (int i = 0; i < LANES; i++)
            panel[(first + i) * vectors] = square[i];
    }
}

SPECIALISED void NAMED(pack)(int vectors, const dsi_real_product *p, int top, int rows,
                             VECTOR *panel)
{
    const REAL *a = (const REAL *)p->a.values + top * p->a.down;
    const MASK last = NAMED(lanes)(rows - (vectors - 1) * LANES);
    const int64_t down = p->a.down;
    for (int v = 0; down != 1 && v < vectors; v++) {
        const REAL *part = a + v * LANES * down;
        NAMED(pack_turned)(part, down, rows - v * LANES, p->depth, vectors, panel + v);
    }
    for (int k = 0; p->a.down == 1 && k < p->depth; k++, a += p->a.across) {
        UNROLLED
        for (int v = 0; v < vectors; v++) {
            panel[k * vectors + v] =
                SIMD(maskz_loadu)(v + 1 < vectors ? (MASK)~0U : last, a + v * LANES);
            __builtin_prefetch(a + (vectors + v) * LANES, 0, 2);
        }
    }
    for (int i = 0; p->times_i && i < p->depth * vectors; i++) {
        const VECTOR swapped = SIMD(permute)(panel[i], SWAP_PAIRS);
        panel[i] = SIMD(mask_sub)(swapped, (MASK)0x5555, SIMD(setzero)(), swapped);
    }
}

/* A tile at the edge computes its last column several times, and stores it once. */
SPECIALISED void NAMED(tile)(int vectors, const dsi_real_product *p, const VECTOR *panel, MASK last,
                             int top, int left)
{
    const int columns = least(COLUMNS, p->c.columns - left), depth = p->depth;
    const int64_t down = p->b.down, across = p->b.across, stride = p->c.stride;
    const REAL *b = (const REAL *)p->b.values + left * across;
    REAL *c = (REAL *)p->c.values + left * stride + top;
    VECTOR sums[COLUMNS][VECTORS];
    int64_t offsets[COLUMNS];
    UNROLLED
    for (int j = 0; j < COLUMNS; j++) {
        offsets[j] = least(j, columns - 1) * across;
        UNROLLED
        for (int v = 0; v < vectors; v++) {
            sums[j][v] = SIMD(setzero)();
            __builtin_prefetch(c + least(j, columns - 1) * stride + v * LANES + LANES - 1, 1);
        }
    }
    /* Whichever way b lies, this walks through the lines that a later tile will need. */
    const int64_t ahead = (down < across ? COLUMNS : 2 * LANES) * across;
    for (int k = 0; k < depth; k++, b += down, panel += vectors) {
        __builtin_prefetch(b + ahead + (k & 7) * across, 0, 2);
        UNROLLED
        for (int j = 0; j < COLUMNS; j++) {
            const VECTOR factor = SIMD(set1)(b[offsets[j]]);
            UNROLLED
            for (int v = 0; v < vectors; v++)
                sums[j][v] = SIMD(fmadd)(panel[v], factor, sums[j][v]);
        }
    }
    const VECTOR keep = SIMD(set1)((REAL)p->keep), scale = SIMD(set1)((REAL)p->scale);
    const MASK read = p->keep != 0 ? (MASK)~0U : 0;
    UNROLLED
    for (int j = 0; j < COLUMNS; j++) {
        UNROLLED
        for (int v = 0; v < vectors; v++) {
            if (j >= columns)
                continue;
            const MASK mask = v + 1 < vectors ? (MASK)~0U : last;
            REAL *to = c + j * stride + v * LANES;
            const VECTOR kept = keep * SIMD(maskz_loadu)(mask & read, to);
            SIMD(mask_storeu)(to, mask, SIMD(fmadd)(scale, sums[j][v], kept));
        }
    }
}

SPECIALISED void NAMED(strip)(int vectors, const dsi_real_product *p, VECTOR *panel, int top,
                              int first, int end)
{
    const int rows = least(vectors * LANES, p->c.rows - top);
    if (p->slope != 0)
        end = least(end, (top + rows - 1) / p->slope + 1);
    if (first >= end)
        return;
    NAMED(pack)(vectors, p, top, rows, panel);
    for (int left = first; left < end; left += COLUMNS)
        NAMED(tile)(vectors, p, panel, NAMED(lanes)(rows - (vectors - 1) * LANES), top, left);
}

/* Some columns of a product that is at most DEPTH deep. */
static TARGET void NAMED(slice)(const dsi_real_product *p, int first, int end)
{
    VECTOR panel[DEPTH * VECTORS];
    for (int top = 0; top < p->c.rows;) {
        const int vectors = next_run((p->c.rows - top + LANES - 1) / LANES, VECTORS);
        if (vectors == 4)
            NAMED(strip)(4, p, panel, top, first, end);
        else if (vectors == 3)
            NAMED(strip)(3, p, panel, top, first, end);
        else if (vectors == 2)
            NAMED(strip)(2, p, panel, top, first, end);
        else
            NAMED(strip)(1, p, panel, top, first, end);
        top += vectors * LANES;
    }
}

static void NAMED(multiply)(const dsi_real_product *whole)
{
    const int tiles = (whole->c.columns + COLUMNS - 1) / COLUMNS;
    for (int tile = 0, count; tile < tiles; tile += count) {
        count = next_run(tiles - tile, B_BYTES / (int)(DEPTH * COLUMNS * sizeof(REAL)));
        dsi_real_product part = *whole;
        for (int done = 0; done < whole->depth; done += part.depth) {
            part.depth = next_run(whole->depth - done, DEPTH);
            part.a.values = (const char *)((const REAL *)whole->a.values + done * whole->a.across);
            part.b.values = (const char *)((const REAL *)whole->b.values + done * whole->b.down);
            NAMED(slice)(&part, tile * COLUMNS, least((tile + count) * COLUMNS, whole->c.columns));
            part.keep = 1;
        }
    }
}

/* Substitution along a few vectors of rows, which are independent, to hide each other's latency. */
SPECIALISED void NAMED(divide_strip)(dsi_dense sides, dsi_dense triangle, bool transpose,
                                     const REAL *inverses)
{
    const REAL *t = (const REAL *)triangle.values;
    const int n = sides.columns;
    VECTOR solved[DSI_KERNEL_TRIANGLE][VECTORS];
    MASK masks[VECTORS];
    UNROLLED
    for (int v = 0; v < VECTORS; v++)
        masks[v] = sides.rows > v * LANES ? NAMED(lanes)(sides.rows - v * LANES) : 0;
    for (int step = 0; step < n; step++) {
        const int j = transpose ? step : n - 1 - step;
        REAL *column = (REAL *)sides.values + j * sides.stride;
        const REAL *entry = transpose ? t + j : t + j * triangle.stride + n - 1;
        VECTOR sums[VECTORS];
        UNROLLED
        for (int v = 0; v < VECTORS; v++)
            sums[v] = SIMD(maskz_loadu)(masks[v], column + v * LANES);
        for (int k = 0; k < step; k++, entry += transpose ? triangle.stride : -1) {
            UNROLLED
            for (int v = 0; v < VECTORS; v++)
                sums[v] = SIMD(fnmadd)(SIMD(set1)(*entry), solved[k][v], sums[v]);
        }
        UNROLLED
        for (int v = 0; v < VECTORS; v++) {
            solved[step][v] = sums[v] * SIMD(set1)(inverses[j]);
            SIMD(mask_storeu)(column + v * LANES, masks[v], solved[step][v]);
        }
    }
}

static TARGET void NAMED(divide)(dsi_dense sides, dsi_dense triangle, bool transpose)
{
    REAL inverses[DSI_KERNEL_TRIANGLE];
    for (int j = 0; j < sides.columns; j++)
        inverses[j] = 1 / ((const REAL *)triangle.values)[j * (triangle.stride + 1)];
    for (int top = 0; top < sides.rows; top += VECTORS * LANES) {
        const dsi_dense strip = dsi_dense_part(sides, top, 0, sides.rows - top, sides.columns);
        NAMED(divide_strip)(strip, triangle, transpose, inverses);
    }
}

#undef REAL
#undef VECTOR
#undef MASK
#undef LANES
#undef SIMD
#undef NAMED
#undef LOW_LANES
#undef HIGH_LANES
#undef SWAP_PAIRS
