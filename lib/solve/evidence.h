/* How the pilot fit weighs the rows against what is believed before seeing them. */
#ifndef DSI_SOLVE_EVIDENCE_H
#define DSI_SOLVE_EVIDENCE_H

#include "solve/blob.h"
#include "solve/problem.h"

typedef struct {
    dsi_problem *problem;
    const double *b;
    double b_norm;
    double radius; /* of a typical feature */
} dsi_evidence;

/* The error of the rows along any one direction, given the square norm of a residual: noise, plus
 * a share of the residual that noise does not explain, plus the operator's own error. */
double dsi_evidence_error(const dsi_evidence *evidence, double misfit);

/* A component's weight for that error: the caller's, or the automatic one. */
double dsi_evidence_weight(const dsi_evidence *evidence, double error, int64_t component);

/* The unit in which a fit measures its residual; the error itself unless the caller set weights. */
double dsi_evidence_unit(const dsi_evidence *evidence, double error);

/* The inverse of the prior variance of a blob's amount. */
double dsi_evidence_amount_precision(const dsi_evidence *evidence, int64_t component);

/* The prior energy of a shape. Also gives each parameter's offset from its prior mean, and the
 * precision of the Gaussian that has the same slope there. */
double dsi_evidence_shape_prior(const dsi_evidence *evidence, const dsi_blob *blob, double *offset,
                                double *precision);

/* In units of energy: what a blob must gain to be kept, and what its `amounts` [components] must.
 */
double dsi_evidence_blob_price(const dsi_evidence *evidence, double misfit);
double dsi_evidence_amounts_price(const dsi_evidence *evidence, double misfit,
                                  const double *amounts);

#endif
