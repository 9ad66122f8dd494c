/* A second copy of a function for wider vectors, which the loader picks if the processor has them.
 */
#ifndef DSI_CORE_WIDE_H
#define DSI_CORE_WIDE_H

#include <stdint.h> /* for __GLIBC__ */

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define DSI_WIDE __attribute__((target_clones("avx2", "default")))
#else
#define DSI_WIDE
#endif

#endif
