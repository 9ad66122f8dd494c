/* Fibre coupling: in log amplitude and in lag, each optode adds a constant of its own to its
 * channels in each band. Arrays here are by rows, in those units. */
#ifndef DSI_BULK_COUPLING_H
#define DSI_BULK_COUPLING_H

#include "bulk/channels.h"

/* Constants are numbered [band][sources, then detectors][part]. */
int64_t dsi_coupling_count(const dsi_channels *channels);
int64_t dsi_coupling_index(const dsi_channels *channels, int64_t band, int kind, int64_t optode,
                           int part);

/* The constant of the optode of this kind that a row contains. */
int64_t dsi_coupling_of_row(const dsi_channels *channels, int64_t row, int kind);

/* Subtracts from `rows` the constants that fit them best with these `weights`, and adds them to
 * `constants` unless that is NULL. */
dosi_status dsi_coupling_remove(const dsi_channels *channels, const double *weights, double *rows,
                                double *constants);

/* The same in the sense of least absolute values, so that wild rows stay wild. */
dosi_status dsi_coupling_remove_robustly(const dsi_channels *channels, double *rows,
                                         double *constants);

/* Adds whole turns to lags so that each lies within half a turn of its optodes' constants. */
dosi_status dsi_coupling_unwrap(const dsi_channels *channels, double *rows);

#endif
