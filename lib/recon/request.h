/* What the caller asks for. The stages read this, and never change it. */
#ifndef DSI_RECON_REQUEST_H
#define DSI_RECON_REQUEST_H

#include "solve/problem.h"

#include <dosi/recon.h>

typedef struct {
    int32_t solver, approximation, boundary, coupling, fit_background, relinearize, threads;
    bool nonnegative, diffusion, robust, automatic, absolute;
    int64_t max_iterations;
    double feature_radius;
} dsi_settings;

typedef struct {
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    int64_t chromophores;
    dsi_settings settings;
    dsi_progress progress;

    /* These hold only until a run returns, as the caller may then replace them. */
    dosi_data *reference;   /* may be NULL */
    dosi_data *calibration; /* may be NULL */
    dosi_basis *basis;      /* NULL for the elements */
    dosi_image *tissues;    /* may be NULL */
    int32_t *priors;        /* [element_count] of dosi_prior; NULL if all are the default */
    dsi_limits *limits;     /* the chromophores', then that of diffusion */
} dsi_request;

/* The name of a component, where diffusion comes after the chromophores. */
static inline const char *dsi_component_name(const dsi_request *request, int64_t component)
{
    return component < request->chromophores ? dosi_spectra_name(request->spectra, component)
                                             : DOSI_DIFFUSION;
}

#endif
