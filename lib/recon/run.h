/* One reconstruction: the value of each stage. Each is made from those before it.
 *
 *     request -> scan -> unknowns -> body -> linear problem -> solution -> image, report
 *                                     ^------- Gauss-Newton -----'
 */
#ifndef DSI_RECON_RUN_H
#define DSI_RECON_RUN_H

#include "recon/steps.h"

typedef struct {
    dsi_pool pool;
    dsi_request request; /* as it was when the run began */
    dsi_scan scan;
    dsi_unknowns unknowns;
    dsi_setup setup; /* those three */
    dsi_body body;
    dsi_outcome outcome;
    bool ready_for_frames;

    /* The latest scan: the run's, or a frame. */
    dsi_solution *frame;
    int64_t channel_count;
    int64_t *places; /* [channels] in it, or -1 */
    double *rows;
    struct dsi_direct *direct; /* made for the first direct frame */
} dsi_run;

dosi_status dsi_run_create(const dsi_request *request, const dosi_data *data, dsi_run **run);
void dsi_run_free(dsi_run *run);

static inline dsi_solution *dsi_run_latest(const dsi_run *run)
{
    return run->frame ? run->frame : run->outcome.solution;
}

/* Those that the caller asked for. */
static inline int64_t dsi_run_components(const dsi_run *run)
{
    return run->request.chromophores + run->request.settings.diffusion;
}

/* An image of `values` [unknowns], with those components. */
dosi_status dsi_run_image(const dsi_run *run, const double *values, dosi_image **image);

#endif
