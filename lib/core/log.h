/* Talking to the caller: log lines and progress. Only the thread that entered the library may. */
#ifndef DSI_CORE_LOG_H
#define DSI_CORE_LOG_H

#include "core/status.h"

void dsi_log(int32_t level, const char *format, ...) DSI_PRINTF(2, 3);

typedef struct {
    dosi_progress_fn report; /* may be NULL */
    void *user;
} dsi_progress;

/* Gives DOSI_ERROR_CANCELLED if the caller asks to stop. */
dosi_status dsi_progress_report(const dsi_progress *progress, const char *stage, double fraction);

#endif
