/* Dense column-major blocks of real or complex numbers, in either precision. Nothing is ever
 * conjugated: complex matrices here are symmetric. */
#ifndef DSI_FORWARD_SPARSE_BLOCK_H
#define DSI_FORWARD_SPARSE_BLOCK_H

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

/* c = keep c - a b, or with the transpose of b. */
void dsi_dense_subtract(dsi_dense c, double keep, dsi_dense a, dsi_dense b, bool transpose);

/* The same where b is the transpose of the top of a, and nothing above c's diagonal is needed. */
void dsi_dense_subtract_lower(dsi_dense c, double keep, dsi_dense a);

/* Multiplies `sides` on the right by the inverse of a lower triangle, or of its transpose. */
void dsi_dense_divide(dsi_dense sides, dsi_dense triangle, bool transpose);

/* Replaces the lower triangle of a square by L, where L L' is the matrix. False if a pivot's real
 * part is not positive. */
bool dsi_dense_factor(dsi_dense square);

#endif
