#include "sensitivity/kernel.h"

const dsi_kernel_set *dsi_kernels(int rank)
{
    const dsi_kernel_set *usable[3];
    int count = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        if (__builtin_cpu_supports("avx512f"))
            usable[count++] = &dsi_kernels_avx512;
        usable[count++] = &dsi_kernels_avx2;
    }
#endif
    usable[count++] = &dsi_kernels_portable;
    return rank < count ? usable[rank] : NULL;
}
