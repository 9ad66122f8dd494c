/* The first stage: from a scan to rows.
 *
 * Rows are changes from the reference, times their weights: of log amplitude and lag under Rytov,
 * of the real and imaginary parts, in the model's units, under Born. */
#ifndef DSI_RECON_SCAN_H
#define DSI_RECON_SCAN_H

#include "bulk/refine.h"
#include "recon/request.h"

typedef struct {
    dsi_pool pool;
    dsi_channels channels;
    bool born, referenced, relative;
    bool calibrated;    /* there was no reference, and one was fitted to the scan itself */
    unsigned own_gains; /* the flags of gains.h that were fitted with that */
    bool background_fitted;
    dsi_bulk_report fit; /* if so */
    dosi_background *background;
    dsi_halvings halvings;
    double complex *baseline;  /* [channels] the model's data for no change */
    double complex *reference; /* [channels] the instrument's */
    double *calibration;       /* the coupling in a fitted reference, by dsi_coupling_index */
    bool *absent;    /* [rows] a phase that was not measured, or a channel with no model */
    double *weights; /* [rows] about the inverse of the noise */
    double *scales;  /* [rows] what a row changes by per relative change of its channel */
    double *sigmas;  /* [rows] the deviations that the scans give; NULL if they give none */
    double *rows;
} dsi_scan;

/* Also gives the forward model, solved for the background. Free both even if this fails. */
dosi_status dsi_scan_create(const dsi_request *request, const dosi_data *data, dsi_scan *scan,
                            dosi_forward **forward);
void dsi_scan_free(dsi_scan *scan);

/* The `rows` of any scan, and the `places` [channels] in it, with -1 and rows of 0 for channels
 * that it lacks. */
dosi_status dsi_scan_read(const dsi_scan *scan, const dosi_data *data, int64_t *places,
                          double *rows);

/* A channel's rows for this `ratio` to the reference, or of the model to its baseline; and back. */
void dsi_scan_put_ratio(const dsi_scan *scan, int64_t channel, double complex ratio, double *rows);
double complex dsi_scan_ratio(const dsi_scan *scan, int64_t channel, const double *rows);

#endif
