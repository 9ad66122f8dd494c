/* Light fades into the denormal numbers of single precision, where many processors are a hundred
 * times slower. The setting is the calling thread's, and must be restored. */
#ifndef DSI_CORE_DENORMAL_H
#define DSI_CORE_DENORMAL_H

#include <stdbool.h>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

/* Takes them as zero if `wanted`. Gives the state to restore. */
static inline unsigned dsi_denormals_flush(bool wanted)
{
#ifdef __SSE__
    const unsigned state = _mm_getcsr(), flush_results = 0x8000, flush_inputs = 0x40;
    if (wanted)
        _mm_setcsr(state | flush_results | flush_inputs);
    return state;
#else
    (void)wanted;
    return 0;
#endif
}

static inline void dsi_denormals_restore(unsigned state)
{
#ifdef __SSE__
    _mm_setcsr(state);
#else
    (void)state;
#endif
}

#endif
