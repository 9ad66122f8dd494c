#include "core/log.h"

#include "core/blas.h"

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
    const int depth = dsi_blas_suspend();
    log_callback(level, text, log_user);
    dsi_blas_resume(depth);
}

dosi_status dsi_progress_report(const dsi_progress *progress, const char *stage, double fraction)
{
    if (!progress->report)
        return DOSI_OK;
    const int depth = dsi_blas_suspend();
    const int32_t stop = progress->report(stage, fraction, progress->user);
    dsi_blas_resume(depth);
    if (stop)
        return DSI_FAIL(DOSI_ERROR_CANCELLED, "cancelled by the progress callback (%s)", stage);
    return DOSI_OK;
}
