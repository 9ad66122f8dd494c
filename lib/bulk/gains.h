/* What an uncalibrated instrument may add to log amplitudes and lags. Arrays here are by rows.
 *
 * A sweep is a pair at one wavelength, over all its frequencies. */
#ifndef DSI_BULK_GAINS_H
#define DSI_BULK_GAINS_H

#include "bulk/channels.h"

/* Flags. */
enum {
    DSI_COUPLING = 1,   /* the constants of coupling.h, which take in any instrument response */
    DSI_OWN_GAINS = 2,  /* a log gain for each sweep, as from an automatic attenuator */
    DSI_OWN_DELAYS = 4, /* a lag for each sweep, in proportion to the frequency */
    DSI_OWN_PHASES = 8  /* and with that, one that is the same at all frequencies */
};

/* Adds whole turns to lags, so that those `gains` can explain them. */
dosi_status dsi_gains_unwrap(const dsi_channels *channels, unsigned gains, double *rows);

/* Subtracts from `rows` the `gains` that fit them best with these `weights`. */
dosi_status dsi_gains_remove(const dsi_channels *channels, unsigned gains, const double *weights,
                             double *rows);

/* The same, as dsi_coupling_remove_robustly does. The `constants` are found only for coupling
 * alone. */
dosi_status dsi_gains_remove_robustly(const dsi_channels *channels, unsigned gains, double *rows,
                                      double *constants);

#endif
