/* The kernels for AVX2 with fused multiply-add. */
#include "sensitivity/kernel.h"

#ifdef __x86_64__
#define TARGET __attribute__((target("avx2,fma")))
#define VECTOR_BYTES 32
#define HELD_PANELS 6
#define HELD_ROWS 6
#define FUSED_PANELS 4

#define SINGLE 0
#include "sensitivity/kernel_loops.h"
#define SINGLE 1
#include "sensitivity/kernel_loops.h"

const dsi_kernel_set dsi_kernels_avx2 = {
    "avx2",
    {spread_double, collect_double, apply_double, adjoint_double},
    {spread_float, collect_float, apply_float, adjoint_float}};
#endif
