/* Cells: the unknowns that the probe can see, gathered on a lattice as fine as the data could
 * resolve. The statistical model works on these, so its cost does not grow with the mesh. */
#ifndef DSI_SOLVE_CELLS_H
#define DSI_SOLVE_CELLS_H

#include "core/dense.h"
#include "core/matrix.h"
#include "mesh/basis.h"

#include <math.h>

/* Each unknown lies in a zone, which has a prior of its own. */
enum {
    DSI_ZONE_NONE = -1, /* does not change */
    DSI_ZONE_MAIN = 0,  /* smooth, grouped and compact changes */
    DSI_ZONE_SMOOTH = 1,
    DSI_ZONE_EVEN = 2 /* from here on, each zone has one value */
};

/* A share of the typical sensitivity under which the probe is blind. */
#define DSI_BLIND 0.02

typedef struct {
    dosi_basis *groups;
    int64_t components;
    const int32_t *zones;     /* [groups]; NULL if all are the main one */
    const double *visibility; /* [components][groups] */
    double radius;            /* of a typical feature */
    int64_t tissue_count;
    const double *tissues; /* [tissue_count][groups] fractions, each of which may change as one */
} dsi_domain;

typedef struct {
    dsi_pool pool;
    int dimension;
    int64_t count;
    dosi_basis *basis;  /* the cells as groups of elements; NULL if nothing is seen */
    int32_t *of_group;  /* [groups], or -1 */
    int32_t *zones;     /* [count] */
    double width;       /* in the main zone */
    dsi_sparse mean;    /* from the groups to each cell */
    dsi_sparse between; /* from the cells to each group: multilinear interpolation */
} dsi_cells;

/* Free the cells even if this fails. */
dosi_status dsi_cells_create(const dsi_domain *domain, dsi_cells *cells);
void dsi_cells_free(dsi_cells *cells);

static inline double dsi_width_of(int dimension, double size)
{
    return dimension == 2 ? sqrt(size) : cbrt(size);
}

/* A box of lattice points round some places, and a number for each point that is in use. */
typedef struct {
    int dimension;
    double origin[3], step;
    int64_t counts[3];
    int32_t *numbers; /* -1 if not in use */
} dsi_lattice;

/* Gives each of `count` places [][dimension] whose zone is `zone` the number of its nearest point,
 * in `numbers`. New numbers count on from *next. */
dosi_status dsi_lattice_fill(dsi_pool *pool, const dosi_basis *places, const int32_t *zones,
                             int32_t zone, double step, dsi_lattice *lattice, int32_t *numbers,
                             int64_t *next);

#endif
