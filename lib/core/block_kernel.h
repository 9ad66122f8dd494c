/* Our own products of blocks. OpenBLAS falls back on older kernels for a processor that is newer
 * than itself, at half the speed or less. These take no memory but 32 kB of stack. */
#ifndef DSI_CORE_BLOCK_KERNEL_H
#define DSI_CORE_BLOCK_KERNEL_H

#include "core/block.h"

/* A real matrix with any layout. The steps count values. */
typedef struct {
    const char *values;
    int64_t down, across;
} dsi_strided;

/* c = keep c + scale a b, all real. With `keep` 0, c is not read. */
typedef struct {
    dsi_dense c;
    dsi_strided a, b; /* one of a's steps is 1 */
    int depth;
    double keep, scale;
    bool times_i; /* a's rows are pairs of real and imaginary parts, which are multiplied by i */
    int slope;    /* if not 0, column j is needed only from row `slope` j on */
} dsi_real_product;

enum {
    DSI_KERNEL_TRIANGLE = 32 /* up to so many rows and depth, c may be b itself */
};

typedef struct {
    void (*multiply)(const dsi_real_product *product);

    /* As dsi_dense_divide, for a real triangle of at most DSI_KERNEL_TRIANGLE columns. */
    void (*divide)(dsi_dense sides, dsi_dense triangle, bool transpose);
} dsi_block_kernel;

/* NULL unless the processor has AVX-512 and OpenBLAS does not use it. */
const dsi_block_kernel *dsi_block_kernel_for(dsi_numbers kind);

#endif
