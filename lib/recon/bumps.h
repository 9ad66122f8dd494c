/* The detail of a surface that is too fine for the outline's modes, as bumps spread evenly over it.
 * Each is less the part that the modes can follow, or it would take from them. */
#ifndef DSI_RECON_BUMPS_H
#define DSI_RECON_BUMPS_H

#include "recon/modes.h"

typedef struct {
    const dsi_modes *modes;
    int count;
    int64_t *facets; /* [count] at which they stand */
    double width;
} dsi_bumps;

/* The array goes in `pool`. */
dosi_status dsi_bumps_create(dsi_pool *pool, const dsi_modes *modes, dsi_bumps *bumps);

/* The `displacement` [node_count][dimension] of one that is about as high as it is wide, on the
 * modes' mesh as it has been `moved`. */
void dsi_bumps_displace(const dsi_bumps *bumps, int index, const dosi_mesh *moved,
                        double *displacement);

#endif
