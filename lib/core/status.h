/* Failing with a message, and passing failures up. */
#ifndef DSI_CORE_STATUS_H
#define DSI_CORE_STATUS_H

#include <dosi/core.h>

#if defined(__MINGW32__) && !defined(__clang__) /* where `printf` would mean Microsoft's formats   \
                                                 */
#define DSI_PRINTF(at, first) __attribute__((format(gnu_printf, at, first)))
#else
#define DSI_PRINTF(at, first) __attribute__((format(printf, at, first)))
#endif

enum {
    DSI_MESSAGE_SIZE = 1024
};

/* Sets this thread's message, whose old text may be among the arguments. */
void dsi_set_error(const char *format, ...) DSI_PRINTF(1, 2);

/* Sets the message and yields `status`. A macro, so that analysers see the value. */
#define DSI_FAIL(status, ...) (dsi_set_error(__VA_ARGS__), (dosi_status)(status))

/* Returns from the function if `call` fails. */
#define DSI_TRY(call)                                                                              \
    do {                                                                                           \
        const dosi_status dsi_tried = (call);                                                      \
        if (dsi_tried != DOSI_OK)                                                                  \
            return dsi_tried;                                                                      \
    } while (0)

/* Returns from a public function if the argument `pointer` is NULL. */
#define DSI_NEED(pointer)                                                                          \
    do {                                                                                           \
        if (!(pointer))                                                                            \
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s: %s is NULL", __func__, #pointer);            \
    } while (0)

/* The same for an output handle, which it clears so that any later failure leaves NULL. */
#define DSI_NEED_OUT(out)                                                                          \
    do {                                                                                           \
        DSI_NEED(out);                                                                             \
        *(out) = 0;                                                                                \
    } while (0)

#endif
