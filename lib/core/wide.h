/* Further copies of a function for wider vectors, of which the loader picks what the processor has.
 * The widest suit loops whose values are in cache. */
#ifndef DSI_CORE_WIDE_H
#define DSI_CORE_WIDE_H

#include <stdint.h> /* for __GLIBC__ */

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define DSI_WIDE __attribute__((target_clones("avx2", "default")))
#define DSI_WIDEST __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define DSI_WIDE
#define DSI_WIDEST
#endif

#endif
