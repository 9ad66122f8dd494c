/* The inside of a reconstruction's handle. */
#ifndef DSI_RECON_RECON_H
#define DSI_RECON_RECON_H

#include "recon/run.h"

struct dosi_recon {
    dsi_pool pool;
    dsi_request request;
    dsi_progress progress; /* the caller's; the request's passes reports on to it */
    dsi_run *run;          /* the latest, if it succeeded */
    bool cancelled;
};

/* The index of a component, or -1. */
int64_t dsi_recon_find(const dosi_recon *recon, const char *name);

#endif
