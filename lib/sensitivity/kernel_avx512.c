/* The kernels for AVX-512. */
#include "sensitivity/kernel.h"

#ifdef __x86_64__
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define VECTOR_BYTES 64
#define HELD_PANELS 9
#define HELD_ROWS 8
#define FUSED_PANELS 4

#define SINGLE 0
#include "sensitivity/kernel_loops.h"
#define SINGLE 1
#include "sensitivity/kernel_loops.h"

const dsi_kernel_set dsi_kernels_avx512 = {
    "avx512",
    {spread_double, collect_double, apply_double, adjoint_double},
    {spread_float, collect_float, apply_float, adjoint_float}};
#endif
