/* Fitting the shapes and amounts of a given set of blobs. */
#ifndef DSI_SOLVE_BLOB_FIT_H
#define DSI_SOLVE_BLOB_FIT_H

#include "solve/compact.h"

/* The problem with its noise whitened, and room to work. Parameters are numbered: every amount of
 * every blob, then every blob's shape. Costs are minus twice a log probability. */
typedef struct {
    dsi_pool pool;
    const dsi_compact_problem *problem;
    const dsi_cells *cells;
    int components, rank, shapes; /* the last counts the parameters of one shape */
    double *rows;                 /* [rank] */
    double *columns;              /* [cells][components][rank] */
    double roam;                  /* the prior deviation of a coordinate */
    int64_t steps;

    int32_t *covered;
    double *profiles, *mixed, *residual;
    double *jacobian;       /* [parameters][rank] */
    double *normal, *right; /* of the linear problem in amounts and changes of shape */
    double *factor, *solution;
} dsi_blob_fit;

/* Free the pool even if this fails. */
dosi_status dsi_blob_fit_open(const dsi_compact_problem *problem, dsi_blob_fit *fit);

static inline int dsi_blob_fit_size(const dsi_blob_fit *fit, const dsi_blobs *blobs)
{
    return blobs->count * (fit->components + fit->shapes);
}

/* Fits the shapes and those amounts that are not 0, and gives the cost with all parameters paid
 * for; infinite if a blob has left the body. An amount that the bounds forbid becomes 0, and a blob
 * with none is dropped. Leaves the residual, and the linear problem at the result. */
double dsi_blob_fit_refine(dsi_blob_fit *fit, double enough, dsi_blobs *blobs);

/* The cost, up to a constant, that the linear problem foresees if just those amounts are free that
 * are not 0 in `blobs`. Leaves the normal matrix's Cholesky factor. */
double dsi_blob_fit_foresee(dsi_blob_fit *fit, const dsi_blobs *blobs);

/* The part of the cost that is due to the shapes being unknown. */
double dsi_blob_fit_shape_cost(dsi_blob_fit *fit, const dsi_blobs *blobs);

#endif
