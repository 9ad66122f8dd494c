/* Sparse Cholesky factors of the matrices on a graph: the only module that sees CHOLMOD. */
#ifndef DSI_FORWARD_SPARSE_CHOLESKY_H
#define DSI_FORWARD_SPARSE_CHOLESKY_H

#include "forward/graph.h"
#include "forward/sparse/supernodal.h"

/* The order of elimination and the shape of the factor. Threads may share it. */
typedef struct dsi_analysis dsi_analysis;

dosi_status dsi_analysis_create(const dosi_mesh *mesh, const dsi_graph *graph, int threads,
                                dsi_analysis **analysis);
void dsi_analysis_free(dsi_analysis *analysis);
const dsi_supernodes *dsi_analysis_supernodes(const dsi_analysis *analysis);

/* Room for one real factor, for one thread to use again and again. */
typedef struct dsi_cholesky dsi_cholesky;

dosi_status dsi_cholesky_create(const dsi_analysis *analysis, dsi_cholesky **cholesky);
void dsi_cholesky_free(dsi_cholesky *cholesky);

/* Factors the matrix with these `entries` (see dsi_supernodes). The `factor` lasts until the next
 * call. DOSI_ERROR_NUMERIC, with no message, if the matrix is not positive definite. */
dosi_status dsi_cholesky_compute(dsi_cholesky *cholesky, double *entries, dsi_factor *factor);

#endif
