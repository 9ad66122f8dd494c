/* The compact model: a few blobs, found by a stepwise search in which every parameter is paid for
 * by Laplace's approximation of the evidence. */
#ifndef DSI_SOLVE_COMPACT_H
#define DSI_SOLVE_COMPACT_H

#include "core/random.h"
#include "solve/atoms.h"
#include "solve/blob.h"

/* The half-width of a blob's edge on the cells, in cells. A sharper edge would move in jumps. */
#define DSI_BLOB_EDGE 0.8

/* The radius on the cells of a ball that, with that edge and their width, is as wide in all as a
 * typical feature, or as the smallest that the cells can show. */
static inline double dsi_usual_radius(const dsi_space *space)
{
    const dsi_cells *cells = &space->cells;
    const double square = pow(fmax(space->domain.radius, 1.2 * cells->width), 2),
                 widening = (cells->dimension + 2) * (DSI_BLOB_EDGE * DSI_BLOB_EDGE / 5 + 1.0 / 12);
    return sqrt(fmax(square - widening * cells->width * cells->width, square / 2));
}

typedef struct {
    const dsi_space *space;
    const double *mean;     /* [rank] of the observation */
    const double *whitener; /* [rank][rank] of all else that it may hold */
    const dsi_limits *limits;
    const double *spreads; /* [components] the prior deviation of an amount; 0 forbids it */
    const dsi_progress *progress;
} dsi_compact_problem;

typedef struct {
    dsi_blobs blobs;
    double price;  /* the evidence that their shapes cost */
    int size;      /* of the parameters: all amounts, then all shapes */
    double *root;  /* [size][size] lower triangular; root' root is their covariance */
    int64_t steps; /* that were taken */
} dsi_compact;

/* Goes on from the blobs in `compact`, whose array goes in `pool`. */
dosi_status dsi_compact_fit(dsi_pool *pool, const dsi_compact_problem *problem,
                            dsi_compact *compact);

/* The blobs as atoms of unit integral. */
dosi_status dsi_compact_atoms(dsi_pool *pool, const dsi_space *space, const dsi_blobs *blobs,
                              dsi_atoms *atoms);

/* Adds to the first `count` of `draws` [cells][components][stride] what the doubt of the shapes
 * changes. */
dosi_status dsi_compact_draw(const dsi_space *space, const dsi_compact *compact, dsi_random *random,
                             int64_t count, int64_t stride, double *draws);

#endif
