/* The kernels for any processor, in vectors of 16 bytes. */
#include "sensitivity/kernel.h"

#define TARGET
#define VECTOR_BYTES 16
#define HELD_PANELS 3
#define HELD_ROWS 3
#define FUSED_PANELS 2

#define SINGLE 0
#include "sensitivity/kernel_loops.h"
#define SINGLE 1
#include "sensitivity/kernel_loops.h"

const dsi_kernel_set dsi_kernels_portable = {
    "portable",
    {spread_double, collect_double, apply_double, adjoint_double},
    {spread_float, collect_float, apply_float, adjoint_float}};
