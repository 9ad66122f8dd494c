/* The inside of a cortex. */
#ifndef DSI_HEAD_CORTEX_H
#define DSI_HEAD_CORTEX_H

#include "head/isosurface.h"

#include <dosi/volume.h>

struct dosi_cortex {
    dsi_pool pool;
    dsi_refs refs;
    int64_t element_count; /* of the mesh */
    int32_t space;         /* as dosi_labels_space() */
    dsi_isosurface surface;
    int32_t *beneath; /* [vertex_count] the element that gives each its value */
    int rounds;       /* of smoothing those values */
};

/* Makes the surface, and gives the distance between its vertices. */
dosi_status dsi_pial_surface(dsi_pool *pool, const dsi_selection *brain, const dosi_labels *anatomy,
                             dsi_isosurface *surface, double *step);

#endif
