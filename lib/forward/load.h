/* The right-hand side of each optode, and its change as the mesh moves. */
#ifndef DSI_FORWARD_LOAD_H
#define DSI_FORWARD_LOAD_H

#include "core/block.h"
#include "forward/model.h"
#include "forward/tissue.h"

/* A sparse vector that sums to 1. */
typedef struct {
    const dsi_anchor *anchor;
    int64_t count;
    int32_t *vertices;
    double *values;

    /* A point lies in `element`, at `depth` below its anchor. */
    int32_t element;
    double depth;

    /* A patch covers some facets. */
    int64_t facet_count;
    int32_t *facets;
    int32_t *corners; /* [facet_count][dimension] into vertices */
    double *gaussian; /* [count], 1 at `peak` */
    int64_t peak;
    double centre[3], total; /* the sum that `values` were divided by */
} dsi_load;

typedef struct {
    int64_t column_count;
    bool by_wavelength; /* a point source lies deeper where scattering is weaker */
    dsi_load *items;    /* [wavelength_count or 1][column_count] */
} dsi_loads;

/* On `mesh`, which is the model's or a moved one. The arrays go to `pool`. */
dosi_status dsi_loads_build(dsi_pool *pool, const dsi_model *model, const dosi_mesh *mesh,
                            const dsi_tissue *tissue, dsi_loads *loads);

static inline const dsi_load *dsi_loads_at(const dsi_loads *loads, int64_t wavelength)
{
    return loads->items + (loads->by_wavelength ? wavelength * loads->column_count : 0);
}

/* The rates of change of a load's values as the nodes move at `velocity` [node_count][dimension].
 */
void dsi_load_rates(const dsi_load *load, const dsi_model *model, const dosi_mesh *mesh,
                    const double *velocity, double *rates);

/* One part of the product of a load with a row of `fields`, which have a column for each vertex. */
double dsi_load_product(const dsi_load *load, dsi_dense fields, int64_t row, int part);

/* For load.c: Gaussian patches, whose anchors are set. */
dosi_status dsi_patches_build(dsi_pool *pool, const dsi_model *model, const dosi_mesh *mesh,
                              dsi_load *loads);
void dsi_patch_rates(const dsi_load *load, const dsi_model *model, const dosi_mesh *mesh,
                     const double *velocity, double *rates);

#endif
