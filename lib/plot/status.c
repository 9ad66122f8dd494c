#include "plot/status.h"

#include <stdarg.h>
#include <stdio.h>

void dsi_plot_set_error(const char *format, ...)
{
    char message[DSI_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    dosi_set_last_error(message);
}
