/* Damped Gauss-Newton steps in the outline and the image. */
#ifndef DSI_RECON_STEPS_H
#define DSI_RECON_STEPS_H

#include "recon/solution.h"

/* The latest linear problem, and its solution. */
typedef struct {
    dsi_linear *linear;
    dsi_solution *solution;
    int32_t steps; /* after the first */
    int64_t iterations;
    bool unfinished; /* further steps would still change the image much */
} dsi_outcome;

/* Moves the body as it goes. Free the outcome even if this fails. */
dosi_status dsi_steps_take(const dsi_setup *setup, dsi_body *body, dsi_outcome *outcome);

/* Takes the image out of the body, and makes the outcome that of one linear step from there, with
 * the errors and weights that it has. */
dosi_status dsi_steps_return(const dsi_setup *setup, dsi_body *body, dsi_outcome *outcome);

void dsi_outcome_free(dsi_outcome *outcome);

#endif
