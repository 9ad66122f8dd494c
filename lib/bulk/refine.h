/* The error of the mesh itself, which no reference cancels when amounts are absolute. It is often
 * several times the noise, and biases the bulk. */
#ifndef DSI_BULK_REFINE_H
#define DSI_BULK_REFINE_H

#include "bulk/bulk.h"

/* Divides the `scan` by what a finer mesh changes in the `model` [channels] of the settings' start,
 * as far as the scan shows that change. Gives that `share`; 0 if the scan was left alone. */
dosi_status dsi_refine_scan(const dsi_bulk_settings *settings, const dsi_channels *channels,
                            const double complex *model, dosi_data *scan, double *share);

#endif
