/* The core layer's macros for failing, sent through libdosi's public interface. */
#ifndef DSI_PLOT_STATUS_H
#define DSI_PLOT_STATUS_H

#define dsi_set_error dsi_plot_set_error
#include "core/status.h"

#define DSI_OUT_OF_MEMORY DSI_FAIL(DOSI_ERROR_MEMORY, "out of memory")

#endif
