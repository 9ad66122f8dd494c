/* How a wrong surface changes the rows: the terms of the paper's proposition, and the outline's
 * modes. Each column is as long as the change that is expected of it. */
#ifndef DSI_RECON_BOUNDARY_H
#define DSI_RECON_BOUNDARY_H

#include "recon/unknowns.h"

/* Appends the columns for a dosi_boundary; the outline's come last. */
dosi_status dsi_boundary_add(dsi_pool *pool, const dsi_unknowns *unknowns, int32_t boundary,
                             const dosi_sensitivity *sensitivity, dsi_sparse *columns);

/* Likewise for bumps of the `moved` surface, which are too narrow for the outline's modes. */
dosi_status dsi_boundary_add_bumps(dsi_pool *pool, const dsi_unknowns *unknowns,
                                   const dosi_mesh *moved, const dosi_sensitivity *sensitivity,
                                   dsi_sparse *columns);

#endif
