#include "core/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char last_error[DSI_MESSAGE_SIZE];

static const char *const status_strings[] = {
    [DOSI_OK] = "success",
    [DOSI_ERROR_ARGUMENT] = "invalid argument",
    [DOSI_ERROR_SIZE] = "mismatched sizes",
    [DOSI_ERROR_MEMORY] = "out of memory",
    [DOSI_ERROR_STATE] = "call out of order",
    [DOSI_ERROR_GEOMETRY] = "invalid geometry",
    [DOSI_ERROR_DATA] = "unusable data",
    [DOSI_ERROR_NUMERIC] = "numerical failure",
    [DOSI_ERROR_FILE] = "file error",
    [DOSI_ERROR_FORMAT] = "malformed file",
    [DOSI_ERROR_UNSUPPORTED] = "unsupported",
    [DOSI_ERROR_CANCELLED] = "cancelled",
    [DOSI_ERROR_CALLBACK] = "callback failed",
};

const char *dosi_status_string(dosi_status status)
{
    const dosi_status count = sizeof status_strings / sizeof status_strings[0];
    return status >= 0 && status < count ? status_strings[status] : "unknown status";
}

const char *dosi_last_error(void)
{
    return last_error;
}

void dosi_set_last_error(const char *message)
{
    dsi_set_error("%s", message ? message : "");
}

void dsi_set_error(const char *format, ...)
{
    char text[DSI_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(last_error, text, strlen(text) + 1);
}
