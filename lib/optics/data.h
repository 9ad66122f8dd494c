/* The inside of a scan. */
#ifndef DSI_OPTICS_DATA_H
#define DSI_OPTICS_DATA_H

#include "core/memory.h"

#include <dosi/data.h>

struct dosi_data {
    dsi_pool pool;
    int64_t count;
    int32_t *sources, *detectors; /* ids */
    double *wavelengths;
    double *columns[3]; /* by dosi_data_column; NULL for an optional one that is absent */
};

#endif
