#include "sensitivity/packed.h"

#include "core/wide.h"

#include <float.h>
#include <string.h>

enum {
    LANES = 16,
    AHEAD = 1024 /* words */
};

static inline float low(int32_t word)
{
    return (float)((int32_t)((uint32_t)word << 16) >> 16);
}

static inline float high(int32_t word)
{
    return (float)(word >> 16);
}

dsi_packed dsi_pack(dsi_pool *pool, const dsi_tile *tile, int64_t count, const int32_t *places)
{
    const int64_t rows = tile->row_count, stride = (count + LANES - 1) / LANES * LANES;
    const dsi_packed packed = {tile->first_component,
                               tile->component_count,
                               count,
                               rows,
                               stride,
                               DSI_COPY(pool, int32_t, tile->rows, rows),
                               DSI_NEW(pool, float, rows),
                               DSI_NEW2(pool, int32_t, rows / 2 + 2, stride)};
    for (int64_t i = 0; !pool->failed && i < rows; i++) {
        float largest = INT16_MAX * FLT_MIN, *column = tile->values + i;
        for (int64_t g = 0; g < count; g++) {
            const float size = fabsf(column[places[g] * tile->stride]);
            largest = size > largest ? size : largest;
        }
        const float step = packed.steps[i] = largest / INT16_MAX;
        for (int64_t g = 0; g < count; g++) {
            float *value = column + places[g] * tile->stride;
            const int32_t units = (int32_t)(*value / step + copysignf(0.5f, *value));
            packed.words[i / 2 * stride + g] |= i % 2 ? units * 0x10000 : units & 0xffff;
            *value = step * (float)units;
        }
    }
    return packed;
}

DSI_WIDEST void dsi_packed_widen(const dsi_packed *packed, float *values)
{
    const int64_t stride = packed->stride;
    for (int64_t row = 0; row < packed->row_count; row += 2, values += 2 * stride) {
        const int32_t *words = packed->words + row / 2 * stride;
#pragma omp simd
        for (int64_t g = 0; g < stride; g++) {
            values[g] = low(words[g]);
            values[stride + g] = high(words[g]);
        }
    }
}

DSI_WIDEST void dsi_packed_adjoint(const dsi_packed *packed, const float *y, float *x)
{
    const int64_t rows = packed->row_count, stride = packed->stride;
    memset(x, 0, (size_t)(2 * stride) * sizeof *x);
    for (int64_t row = 0; row < rows; row += 4) {
        float a[4], b[4];
        for (int i = 0; i < 4; i++) {
            a[i] = row + i < rows ? y[row + i] : 0;
            b[i] = row + i < rows ? y[rows + row + i] : 0;
        }
        const int32_t *words = packed->words + row / 2 * stride;
        const int64_t left = (rows - row) / 2 * stride - AHEAD;
        for (int64_t i = 0; i < 2 * stride && i < left; i += LANES)
            __builtin_prefetch(words + AHEAD + i);
#pragma omp simd
        for (int64_t g = 0; g < stride; g++) {
            const float p = low(words[g]), q = high(words[g]);
            const float r = low(words[stride + g]), s = high(words[stride + g]);
            x[g] = x[g] + a[0] * p + a[1] * q + a[2] * r + a[3] * s;
            x[stride + g] = x[stride + g] + b[0] * p + b[1] * q + b[2] * r + b[3] * s;
        }
    }
}

static inline float sum_lanes(const float *lanes)
{
    float quarters[4];
#pragma omp simd
    for (int i = 0; i < 4; i++)
        quarters[i] = (lanes[i] + lanes[i + 8]) + (lanes[i + 4] + lanes[i + 12]);
    return (quarters[0] + quarters[2]) + (quarters[1] + quarters[3]);
}

DSI_WIDEST void dsi_packed_apply(const dsi_packed *packed, const float *x, float *y)
{
    const int64_t rows = packed->row_count, stride = packed->stride;
    for (int64_t row = 0; row < rows; row += 2) {
        const int32_t *words = packed->words + row / 2 * stride;
        float a[LANES] = {0}, b[LANES] = {0}, c[LANES] = {0}, d[LANES] = {0};
        for (int64_t g = 0; g < stride; g += LANES) {
#pragma omp simd
            for (int i = 0; i < LANES; i++) {
                const float p = low(words[g + i]), q = high(words[g + i]);
                a[i] += p * x[g + i];
                b[i] += p * x[stride + g + i];
                c[i] += q * x[g + i];
                d[i] += q * x[stride + g + i];
            }
        }
        y[row] = sum_lanes(a);
        y[rows + row] = sum_lanes(b);
        if (row + 1 < rows) {
            y[row + 1] = sum_lanes(c);
            y[rows + row + 1] = sum_lanes(d);
        }
    }
}
