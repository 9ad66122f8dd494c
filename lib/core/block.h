/* Dense column-major blocks of real or complex numbers, in either precision. Nothing is ever
 * conjugated: complex matrices here are symmetric. Call these between dsi_blas_enter and _leave. */
#ifndef DSI_CORE_BLOCK_H
#define DSI_CORE_BLOCK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    bool single;
    int parts; /* 1, or 2 if complex */
} dsi_numbers;

static inline size_t dsi_part_size(dsi_numbers kind)
{
    return kind.single ? sizeof(float) : sizeof(double);
}

static inline size_t dsi_number_size(dsi_numbers kind)
{
    return dsi_part_size(kind) * (size_t)kind.parts;
}

typedef struct {
    dsi_numbers kind;
    char *values;
    int rows, columns;
    int64_t stride; /* numbers from one column to the next */
} dsi_dense;

static inline dsi_dense dsi_dense_part(dsi_dense whole, int64_t row, int64_t column, int64_t rows,
                                       int64_t columns)
{
    const size_t skipped = (size_t)(row + column * whole.stride) * dsi_number_size(whole.kind);
    return (dsi_dense){whole.kind, whole.values + skipped, (int)rows, (int)columns, whole.stride};
}

/* Views of real arrays whose columns follow each other. Only what is const may not be written. */
dsi_dense dsi_dense_doubles(const double *values, int64_t rows, int64_t columns);
dsi_dense dsi_dense_floats(const float *values, int64_t rows, int64_t columns);

/* A real block takes no imaginary part, and gives 0 for it. */
static inline void dsi_dense_set(dsi_dense block, int64_t row, int64_t column, double real,
                                 double imaginary)
{
    const int64_t at = (row + column * block.stride) * block.kind.parts;
    for (int p = 0; p < block.kind.parts; p++)
        if (block.kind.single)
            ((float *)block.values)[at + p] = (float)(p ? imaginary : real);
        else
            ((double *)block.values)[at + p] = p ? imaginary : real;
}

static inline double dsi_dense_get(dsi_dense block, int64_t row, int64_t column, int part)
{
    const int64_t at = (row + column * block.stride) * block.kind.parts + part;
    if (part == block.kind.parts)
        return 0;
    return block.kind.single ? ((float *)block.values)[at] : ((double *)block.values)[at];
}

enum {
    DSI_TURN_LEFT = 1,
    DSI_TURN_RIGHT = 2
};

/* c = keep c + scale a b, where `turns` tells which are transposed first. The depth is a's. With
 * `keep` 0, c is not read. A complex a cannot be turned. */
void dsi_dense_multiply(dsi_dense c, double keep, double scale, dsi_dense a, dsi_dense b,
                        int turns);

/* The same where b is the transpose of the top of a. What lies above c's diagonal is spoiled. */
void dsi_dense_square(dsi_dense c, double keep, double scale, dsi_dense a);

/* Multiplies real `sides` on the left by a triangle, or by its transpose. */
void dsi_dense_apply(dsi_dense sides, dsi_dense triangle, bool upper, bool transpose);

/* Replaces a real lower triangle by its inverse. */
void dsi_dense_invert(dsi_dense triangle);

/* Multiplies `sides` on the right by the inverse of a lower triangle, or of its transpose. */
void dsi_dense_divide(dsi_dense sides, dsi_dense triangle, bool transpose);

/* Replaces the lower triangle of a square by L, where L L' is the matrix. The rest is
 * spoiled. False if a pivot's real part is not positive. */
bool dsi_dense_factor(dsi_dense square);

#endif
