/* Fitting the shapes and amounts of a given set of blobs to the rows. */
#ifndef DSI_SOLVE_BLOB_FIT_H
#define DSI_SOLVE_BLOB_FIT_H

#include "solve/evidence.h"

/* One blob laid on the basis. */
typedef struct {
    int64_t count;
    int64_t *groups;
    double *profile; /* [count] */
    double *values;  /* [components][count] scratch */
    double *columns; /* [components][rows] for unit amounts */
    dsi_view view;
} dsi_patch;

/* Leaves the columns NULL if the blob misses the mesh. Close the view even if this fails. */
dosi_status dsi_patch_lay(dsi_pool *pool, const dsi_system *system, const dsi_blob *blob,
                          dsi_patch *patch);

/* The rows of `profile` [count] times `amounts` [components]. */
dosi_status dsi_patch_apply(dsi_patch *patch, const double *amounts, const double *profile,
                            double *rows);

typedef struct {
    dsi_pool pool;
    dsi_blobs blobs;
    dsi_patch patches[DSI_MAX_BLOBS];
    double *residual;
    double misfit; /* its square norm; infinite if a blob misses the mesh or cancels another */
} dsi_fit;

/* Lays the blobs on the basis and solves for those of their amounts that are not 0. An amount that
 * the bounds forbid becomes 0, and a blob left with none is dropped. */
dosi_status dsi_fit_create(const dsi_evidence *evidence, const dsi_blobs *blobs, dsi_fit **fit);
void dsi_fit_free(dsi_fit *fit);

/* Minus twice the log of the fit's probability, less the price of having blobs at all. */
double dsi_fit_energy(const dsi_evidence *evidence, const dsi_fit *fit, double unit);

/* The fit to first order. Each blob has `stride` parameters: its shape, then every amount. */
typedef struct {
    dsi_pool pool;
    int count, stride;
    double unit;
    double *jacobian; /* [count][rows] */
    double *normal;   /* [count][count] half the energy's Hessian */
    double *slope;    /* [count] minus half its gradient */
    bool *free;       /* [count] false for amounts that are 0 */
} dsi_tangent;

/* Free the tangent's pool even if this fails. */
dosi_status dsi_tangent_form(const dsi_evidence *evidence, dsi_fit *fit, dsi_tangent *tangent);

/* The Cholesky factor [count][count] of the normal matrix of the free parameters, with its diagonal
 * raised by the share `damping`. The others get rows of the identity. */
dosi_status dsi_tangent_factor(const dsi_tangent *tangent, double damping, double *factor);

/* Levenberg-Marquardt steps, until one gains less energy than `enough`. Replaces *fit. */
dosi_status dsi_fit_refine(const dsi_evidence *evidence, double enough, dsi_fit **fit);

#endif
