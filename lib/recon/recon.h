/* The inside of a reconstruction's handle. */
#ifndef DSI_RECON_RECON_H
#define DSI_RECON_RECON_H

#include "solve/problem.h"

#include <dosi/recon.h>

typedef struct {
    int32_t solver, approximation, boundary, coupling, fit_background, relinearize, threads;
    bool nonnegative, diffusion, robust;
    int64_t max_iterations;
    double feature_radius;
} dsi_settings;

struct dosi_recon {
    dsi_pool pool;
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_data *reference; /* may be NULL */
    dosi_basis *basis;    /* NULL for the elements */
    int64_t chromophores;
    dsi_limits *limits; /* the chromophores', then that of diffusion */
    dsi_settings settings;
    dsi_progress progress;
    struct dsi_run *run; /* the latest, if it succeeded */
    bool cancelled;
};

/* The name of a component, where diffusion comes after the chromophores. */
const char *dsi_recon_name(const dosi_recon *recon, int64_t component);

/* The index of a component, or -1. */
int64_t dsi_recon_find(const dosi_recon *recon, const char *name);

#endif
