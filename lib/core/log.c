#include "core/log.h"

#include <stdarg.h>
#include <stdio.h>

static _Thread_local dosi_log_fn log_callback;
static _Thread_local void *log_user;

void dosi_log_set_callback(dosi_log_fn log, void *user)
{
    log_callback = log;
    log_user = user;
}

void dsi_log(int32_t level, const char *format, ...)
{
    if (!log_callback)
        return;
    char text[DSI_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_callback(level, text, log_user);
}

dosi_status dsi_progress_report(const dsi_progress *progress, const char *stage, double fraction)
{
    if (progress->report && progress->report(stage, fraction, progress->user))
        return DSI_FAIL(DOSI_ERROR_CANCELLED, "cancelled by the progress callback (%s)", stage);
    return DOSI_OK;
}
