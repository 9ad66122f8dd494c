/* Names and vector types for kernel_loops.h. The macros follow SINGLE wherever they are expanded,
 * so this file is read once and serves both precisions. */
#ifndef DSI_SENSITIVITY_KERNEL_VECTOR_H
#define DSI_SENSITIVITY_KERNEL_VECTOR_H

#include <math.h>
#include <string.h>

#define PASTE_NOW(a, b) a##b
#define PASTE(a, b) PASTE_NOW(a, b)

#define REAL_0 double
#define REAL_1 float
#define REAL PASTE(REAL_, SINGLE)
#define NAMED(name) PASTE(name##_, REAL)

/* Each function of kernel_loops.h exists once for each precision. */
#define spread NAMED(spread)
#define collect NAMED(collect)
#define prefetch_row NAMED(prefetch_row)
#define mix NAMED(mix)
#define multiply_sparse NAMED(multiply_sparse)
#define multiply_outer NAMED(multiply_outer)
#define apply_panel NAMED(apply_panel)
#define apply_tile NAMED(apply_tile)
#define apply NAMED(apply)
#define multiply_block NAMED(multiply_block)
#define sample NAMED(sample)
#define sum_each NAMED(sum_each)
#define unmix NAMED(unmix)
#define adjoint_tile NAMED(adjoint_tile)
#define adjoint NAMED(adjoint)

typedef double vector_double __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef float vector_float __attribute__((vector_size(VECTOR_BYTES), may_alias));
#define VECTOR NAMED(vector)

#define LANES (VECTOR_BYTES / (SINGLE ? 4 : 8))
#define PANEL_LANES (DSI_PANEL_BYTES / (SINGLE ? 4 : 8))
#define PIECES (DSI_PANEL_BYTES / VECTOR_BYTES) /* vectors in a panel */

/* The even lanes of two vectors side by side (from = 0), or the odd (from = 1). */
#define EVERY_OTHER_2(from) (from), (from) + 2
#define EVERY_OTHER_4(from) EVERY_OTHER_2(from), EVERY_OTHER_2((from) + 4)
#define EVERY_OTHER_8(from) EVERY_OTHER_4(from), EVERY_OTHER_4((from) + 8)
#define EVERY_OTHER_16(from) EVERY_OTHER_8(from), EVERY_OTHER_8((from) + 16)
#if VECTOR_BYTES == 16
#define EVERY_OTHER_double EVERY_OTHER_2
#define EVERY_OTHER_float EVERY_OTHER_4
#elif VECTOR_BYTES == 32
#define EVERY_OTHER_double EVERY_OTHER_4
#define EVERY_OTHER_float EVERY_OTHER_8
#else
#define EVERY_OTHER_double EVERY_OTHER_8
#define EVERY_OTHER_float EVERY_OTHER_16
#endif
#ifdef __clang__
#define ALTERNATE(a, b, from) __builtin_shufflevector(a, b, NAMED(EVERY_OTHER)(from))
#else
typedef int64_t lanes_double __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t lanes_float __attribute__((vector_size(VECTOR_BYTES)));
#define ALTERNATE(a, b, from) __builtin_shuffle(a, b, (NAMED(lanes)){NAMED(EVERY_OTHER)(from)})
#endif

/* Functions with a constant count are copied into each caller, where their arrays become registers.
 */
#define SPECIALISED static inline __attribute__((always_inline)) TARGET
#ifdef __clang__
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

/* Calls `function`, whose first argument is `count` as a constant from 1 to `most` (at most 9). */
#define COUNT_CASE(n, most, function, ...)                                                         \
    case n:                                                                                        \
        if ((n) <= (most))                                                                         \
            function(n, __VA_ARGS__);                                                              \
        break;
#define WITH_COUNT(count, most, ...)                                                               \
    switch (count) {                                                                               \
        COUNT_CASE(1, most, __VA_ARGS__)                                                           \
        COUNT_CASE(2, most, __VA_ARGS__)                                                           \
        COUNT_CASE(3, most, __VA_ARGS__)                                                           \
        COUNT_CASE(4, most, __VA_ARGS__)                                                           \
        COUNT_CASE(5, most, __VA_ARGS__)                                                           \
        COUNT_CASE(6, most, __VA_ARGS__)                                                           \
        COUNT_CASE(7, most, __VA_ARGS__)                                                           \
        COUNT_CASE(8, most, __VA_ARGS__)                                                           \
        COUNT_CASE(9, most, __VA_ARGS__)                                                           \
    default:                                                                                       \
        break;                                                                                     \
    }

/* Fetches the next tile's own rows of the fields, a little at each step of the dense loops, which
 * leave the memory idle. The processor's own prefetcher does not run far enough ahead. */
typedef struct {
    const char *next;
    int64_t pace;
} prefetcher;

/* The tile in hand has `rows` rows from `first`, and takes `steps` steps. */
static inline prefetcher start_prefetch(const dsi_sweep *sweep, size_t item_size, int64_t first,
                                        int rows, int64_t steps)
{
    const int64_t from = first + rows, left = sweep->pattern->row_count - from;
    const int64_t bytes = sweep->stride * (int64_t)item_size;
    if (sweep->pairing->places) /* a part needs few lines, and fetches them by name */
        return (prefetcher){sweep->fields, 0};
    return (prefetcher){(const char *)sweep->fields + from * bytes,
                        (left < rows ? left : rows) * bytes / steps};
}

static inline void prefetch(prefetcher *ahead)
{
    __builtin_prefetch(ahead->next, 0, 2);
    ahead->next += ahead->pace;
}

/* The size of the next of the fewest equal runs, none over `most`, that make up `count`. */
static inline int even_run(int64_t count, int most)
{
    const uint32_t runs = ((uint32_t)count + (uint32_t)most - 1) / (uint32_t)most;
    return (int)(((uint32_t)count + runs - 1) / runs);
}

/* Moves *next to a panel that has partners, and gives how many to take from there; 0 at the end. */
static inline int next_panels(const dsi_pairing *pairing, int64_t *next, int most)
{
    const int64_t *start = pairing->partner_start;
    while (*next < pairing->panel_count && start[*next + 1] == start[*next])
        ++*next;
    int64_t end = *next;
    while (end < pairing->panel_count && start[end + 1] > start[end])
        end++;
    return end > *next ? even_run(end - *next, most) : 0;
}

static inline int64_t place_of(const dsi_pairing *pairing, int64_t partner)
{
    return pairing->places ? pairing->places[partner] : partner;
}

#endif
