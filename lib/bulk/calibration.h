/* An instrument's own factor and lag in each channel, and whether a reference suits its scan. */
#ifndef DSI_BULK_CALIBRATION_H
#define DSI_BULK_CALIBRATION_H

#include "bulk/bulk.h"

/* The `scan` of a phantom over its model, whose background is the settings' start. Gives the robust
 * deviation of the factors from a product of one for each optode. */
dosi_status dsi_calibration_create(const dsi_bulk_settings *settings, const dosi_data *scan,
                                   dosi_data **calibration, double *misfit);

/* A copy of `data` over the calibration, with NaN for the channels that this lacks. Free it
 * even if this fails. */
dosi_status dsi_calibration_apply(const dosi_data *calibration, const dosi_data *data,
                                  dosi_data **calibrated);

/* Warns if nearly all channels differ from the reference the same way. */
dosi_status dsi_check_same_body(const dsi_channels *channels, const dosi_data *data,
                                const dosi_data *reference);

/* Warns if a scan fits the `model` [channels] far better with its wavelengths in reverse order. */
dosi_status dsi_check_wavelength_order(const dsi_channels *channels, const dosi_data *scan,
                                       const double complex *model);

#endif
