/* Leaving an output handle NULL after a failure. */
#ifndef DSI_CORE_HANDLE_H
#define DSI_CORE_HANDLE_H

#include <dosi/core.h>

/* Frees and clears a half-made `*out` unless `status` is success. */
#define DSI_DROP_ON_FAILURE(status, free_handle, out)                                              \
    do {                                                                                           \
        if ((status) != DOSI_OK) {                                                                 \
            free_handle(*(out));                                                                   \
            *(out) = 0;                                                                            \
        }                                                                                          \
    } while (0)

#endif
