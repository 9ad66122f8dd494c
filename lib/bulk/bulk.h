/* The inside of a background fit. */
#ifndef DSI_BULK_BULK_H
#define DSI_BULK_BULK_H

#include "bulk/channels.h"
#include "core/log.h"
#include "mesh/basis.h"

#include <dosi/bulk.h>

typedef struct {
    const dosi_mesh *mesh;
    const dosi_probe *probe;
    const dosi_background *start;
    bool by_region;
    int32_t threads;
    dsi_progress progress;
} dsi_bulk_settings;

/* What is left of the log amplitudes and lags, less each optode's coupling, as robust deviations.
 */
typedef struct {
    double before, after;
} dsi_bulk_misfit;

dosi_status dsi_bulk_fit(const dsi_bulk_settings *settings, const dosi_data *data,
                         dosi_background **fitted, dsi_bulk_misfit *misfit);

/* A misfit above this is not noise. */
#define DSI_POOR_MISFIT 0.15

#endif
