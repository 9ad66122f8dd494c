/* The errors that an instrument and a model may have, as terms of the statistical model. */
#ifndef DSI_RECON_TERMS_H
#define DSI_RECON_TERMS_H

#include "recon/body.h"
#include "solve/errors.h"

/* What a term stands for. */
typedef enum {
    DSI_SIGMA,  /* the noise that the scans give, or that is estimated */
    DSI_EXCESS, /* noise beyond the given one */
    DSI_MESH,
    DSI_PAIRS,
    DSI_PLACES,
    DSI_GAINS,
    DSI_DRIFT,
    DSI_BULK,
    DSI_SURFACE
} dsi_cause;

/* The rows that a column of gains covers. */
typedef struct {
    int32_t kind, optode; /* the optode is -1 for all, as in a drift */
    int32_t band, part;   /* the band is -1 for all wavelengths */
} dsi_gain;

typedef struct {
    dsi_error_model model;
    double mismatch;   /* the error of the sensitivities along any direction, over the signal */
    double departure;  /* of the body from its model; 0 if it was not measured */
    dsi_cause *causes; /* of each term */
    dsi_gain *gains;   /* of each column of DSI_GAINS and DSI_DRIFT, by its number */
} dsi_terms;

/* The outline's columns, if any, are the last. The arrays go in `pool`. */
dosi_status dsi_terms_create(dsi_pool *pool, const dsi_setup *setup, const dsi_body *body,
                             int32_t boundary, const dosi_sensitivity *sensitivity,
                             dsi_terms *terms);

/* The log gain, or the lag, of an optode at a wavelength. A drift is put down to the sources. */
double dsi_terms_gain(const dsi_terms *terms, const dsi_errors *errors, int64_t wavelengths,
                      dsi_gain at);

/* The root mean square of the relative changes that a cause was found to make. */
double dsi_terms_effect(const dsi_terms *terms, const dsi_errors *errors, const dsi_scan *scan,
                        dsi_cause cause);

/* The deviation of a row that the misfit is measured by: its noise, and the mesh's error if `mesh`.
 */
double dsi_terms_noise(const dsi_terms *terms, const dsi_errors *errors, const dsi_scan *scan,
                       int64_t row, bool mesh);

#endif
