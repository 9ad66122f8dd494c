/* The operator on the cells as V B, with V orthonormal and of low rank. Diffuse light has few
 * independent patterns, so this is small however many rows and elements there are. B is exact for
 * its V: what V misses is lost to the fit, but does not bias it. */
#ifndef DSI_SOLVE_REDUCE_H
#define DSI_SOLVE_REDUCE_H

#include "solve/cells.h"
#include "solve/problem.h"

typedef struct {
    int64_t rows, components;
    int rank;
    double *span;    /* [rows][rank] V */
    double *columns; /* [cells][components][rank] B, for the values times `units` */
    double *units;   /* [components], such that all components weigh alike in the rows */
} dsi_reduced;

/* At most `rank` directions. If those are too few for the whole body, what they miss of a change
 * passes for errors; so they favour the cells that resemble the rows `focus`, unless that is NULL.
 * The arrays go in `pool`. */
dosi_status dsi_reduce(dsi_pool *pool, dsi_system *system, const dsi_cells *cells,
                       const double *units, int rank, const double *focus,
                       const dsi_progress *progress, dsi_reduced *reduced);

#endif
