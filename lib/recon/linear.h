/* The linear problem at the body's point. It is for the whole image and outline, not for a step,
 * as the priors are on the whole. */
#ifndef DSI_RECON_LINEAR_H
#define DSI_RECON_LINEAR_H

#include "recon/terms.h"
#include "solve/atoms.h"

typedef struct {
    dsi_pool pool;
    dsi_terms terms;
    dsi_system *system; /* weighted; NULL once the solver needs only the space */
    dsi_space *space;   /* NULL while the outline alone is fitted */
    double *visibility; /* [unknowns], as dsi_system_visibility gives it, with `units` */
    double *units;
    bool at_rest; /* the body had no image */
} dsi_linear;

/* `like` is NULL, or an earlier one, whose visibility is kept. */
dosi_status dsi_linear_create(const dsi_setup *setup, const dsi_body *body, bool outline_only,
                              const dsi_linear *like, dsi_linear **linear);
void dsi_linear_free(dsi_linear *linear);

/* Adds to `rows` the rows of a point, times `scale`. Either part of it may be NULL. */
dosi_status dsi_linear_add(const dsi_setup *setup, const dsi_linear *linear, double scale,
                           const dsi_point *point, double *rows);

/* What the linear model must explain of the `measured` rows, to agree with the body at its point.
 */
dosi_status dsi_linear_rows(const dsi_setup *setup, const dsi_linear *linear, const dsi_body *body,
                            const double *measured, double *rows);

#endif
