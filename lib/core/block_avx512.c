#include "core/block_kernel.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <cblas.h>
#include <immintrin.h>
#include <stdatomic.h>
#include <string.h>

enum {
    VECTORS = 4, /* by COLUMNS: the tile of c that registers hold */
    COLUMNS = 6,
    DEPTH = 128,          /* of a panel of a, which stays in the first-level cache */
    B_BYTES = 480 * 1024, /* of the part of b that stays in the second */
};

#define TARGET __attribute__((target("avx512f,fma")))
#define SPECIALISED static inline __attribute__((always_inline)) TARGET
#ifdef __clang__
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

static int least(int a, int b)
{
    return a < b ? a : b;
}

/* The size of the next of the fewest equal runs, none over `most`, that make up `count`. */
static int next_run(int count, int most)
{
    const int runs = (count + most - 1) / most;
    return (count + runs - 1) / runs;
}

#define REAL double
#define VECTOR __m512d
#define MASK __mmask8
#define LANES 8
#define SIMD(name) _mm512_##name##_pd
#define NAMED(name) name##_double
#define LOW_LANES _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11)
#define HIGH_LANES _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15)
#define SWAP_PAIRS 0x55
#include "core/block_loops.h"

#define REAL float
#define VECTOR __m512
#define MASK __mmask16
#define LANES 16
#define SIMD(name) _mm512_##name##_ps
#define NAMED(name) name##_float
#define LOW_LANES _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23)
#define HIGH_LANES _mm512_setr_epi32(8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31)
#define SWAP_PAIRS 0xb1
#include "core/block_loops.h"

/* Some builds give the name in capitals. */
static bool openblas_has_avx512(void)
{
    char name[16] = {0};
    const char *given = openblas_get_corename();
    for (size_t i = 0; i + 1 < sizeof name && given[i]; i++)
        name[i] = (char)(given[i] | ' ');
    return strcmp(name, "skylakex") == 0 || strcmp(name, "cooperlake") == 0 ||
           strcmp(name, "sapphirerapids") == 0;
}

const dsi_block_kernel *dsi_block_kernel_for(dsi_numbers kind)
{
    static const dsi_block_kernel kernels[2] = {{multiply_double, divide_double},
                                                {multiply_float, divide_float}};
    static atomic_int verdict; /* 0 until the first call */
    if (verdict == 0)
        verdict = __builtin_cpu_supports("avx512f") && !openblas_has_avx512() ? 1 : -1;
    return verdict > 0 ? &kernels[kind.single] : NULL;
}
#else
const dsi_block_kernel *dsi_block_kernel_for(dsi_numbers kind)
{
    (void)kind;
    return NULL;
}
#endif
