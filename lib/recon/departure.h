/* How far the body departs from its model. An uneven background, a wrong surface or stray light
 * cancel against the reference, but they leave the sensitivities wrong. */
#ifndef DSI_RECON_DEPARTURE_H
#define DSI_RECON_DEPARTURE_H

#include "recon/scan.h"

/* The relative deviation of the reference's amplitudes from the model's, or with no reference of
 * the scan's. Gains are left out, and so is all that neighbouring channels do not have in common,
 * such as noise and attenuators. The arrays go in `pool`. */
dosi_status dsi_departure_measure(dsi_pool *pool, const dsi_scan *scan, double *departure);

#endif
