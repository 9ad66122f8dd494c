/* GIST's pilot fit: the fewest blobs that explain the rows. */
#ifndef DSI_SOLVE_PILOT_H
#define DSI_SOLVE_PILOT_H

#include "solve/blob_fit.h"

/* Whether the unknowns lie densely enough in space for blobs to make sense. */
bool dsi_pilot_possible(const dsi_system *system);

/* Improves `blobs`, which may be empty, up to `most` of them, and gives the square norm of their
 * residual. The system must have been measured. */
dosi_status dsi_pilot_search(const dsi_evidence *evidence, int most, dsi_blobs *blobs,
                             double *misfit);

#endif
