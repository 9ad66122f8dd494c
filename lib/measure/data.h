/* The inside of a scan. */
#ifndef DSI_MEASURE_DATA_H
#define DSI_MEASURE_DATA_H

#include "tissue/index.h"

#include <dosi/data.h>

struct dosi_data {
    dsi_pool pool;
    int64_t count;
    int32_t *sources, *detectors; /* ids */
    double *wavelengths;
    double *columns[3]; /* by dosi_data_column; NULL for an optional one that is absent */
    dsi_index index;
    bool relative; /* each amplitude is a ratio to its own rest, and says nothing of the tissue */
};

/* As dosi_data_create. With DOSI_ERROR_DATA, `repeat` gets the two places of one channel. */
dosi_status dsi_data_create(int64_t count, const int32_t *sources, const int32_t *detectors,
                            const double *wavelengths, int64_t repeat[2], dosi_data **data);

/* As dosi_data_create, with a channel for each key: source, detector and wavelength. */
dosi_status dsi_data_from_index(dsi_pool *scratch, const dsi_index *index, dosi_data **data);

/* Adds an optional column, zeroed, if it is absent. */
dosi_status dsi_data_need_column(dosi_data *data, int32_t column);

#endif
