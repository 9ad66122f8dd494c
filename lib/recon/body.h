/* The nonlinear model: the body with an image and an outline, and the rows that it gives. */
#ifndef DSI_RECON_BODY_H
#define DSI_RECON_BODY_H

#include "recon/unknowns.h"

/* What the earlier stages have settled. */
typedef struct {
    const dsi_request *request;
    const dsi_scan *scan;
    const dsi_unknowns *unknowns;
} dsi_setup;

typedef struct {
    double *x;     /* [unknowns] the image */
    double *shape; /* [shape_count] the amounts of the outline's modes */
} dsi_point;

typedef struct {
    dsi_pool pool;
    dosi_forward *forward;
    dosi_basis *basis; /* on the mesh as it has been moved */
    dsi_point point;
    double complex *values; /* [channels] of the model */
    double *rows;           /* its change from the baseline */
} dsi_body;

/* With no change. It takes over `forward`, and must be freed even if this fails. */
dosi_status dsi_body_create(const dsi_setup *setup, dosi_forward *forward, dsi_body *body);
void dsi_body_free(dsi_body *body);

/* Solves the model at `share` of the way from one point to another; `from` may be the body's own.
 * An image that is NULL counts as zero. */
dosi_status dsi_body_move(const dsi_setup *setup, const dsi_point *from, const dsi_point *to,
                          double share, dsi_body *body);

#endif
