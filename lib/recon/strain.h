/* A reference cancels the errors of a mesh only as it was. These are what moving it brings back. */
#ifndef DSI_RECON_STRAIN_H
#define DSI_RECON_STRAIN_H

#include "core/dense.h"
#include "recon/body.h"

typedef struct {
    double *errors;     /* [channels] the relative error to expect of each */
    double *directions; /* [channels][3] from the source to the detector */
    int64_t *places; /* [detectors] the source that each lies at; if none, a number past theirs */
    /* [channels] sorted by a key that they share if they join the same two places, in either
     * direction and at any wavelength. A mesh errs alike in those. */
    dsi_keyed *paths;
} dsi_strain;

/* For the body's outline. The arrays go in `pool`. */
dosi_status dsi_strain_measure(dsi_pool *pool, const dsi_setup *setup, const dsi_body *body,
                               dsi_strain *strain);

#endif
