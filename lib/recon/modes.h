/* Smooth functions on any mesh, and the smooth displacements made from them.
 *
 * The functions are the lowest Steklov modes among the polynomials: those with the least gradient
 * inside for their size on the surface. On a disc they are r^n cos(n t) and r^n sin(n t). So each
 * is a low mode of the surface, already extended inwards as smoothly as it can be. */
#ifndef DSI_RECON_MODES_H
#define DSI_RECON_MODES_H

#include "mesh/mesh.h"

typedef struct {
    const dosi_mesh *mesh;
    int count;                /* the constant is not among them */
    double *values;           /* [count][node_count], with a mean square of 1 on the surface */
    double *orders;           /* [count] how fast each varies: n on a disc, and 1 for the first */
    double *shares;           /* [node_count] of the surface, summing to 1 */
    double centre[3], radius; /* of the surface: its mean, and the root mean square about that */
} dsi_modes;

/* As many functions as a disc or a ball has up to this `order`. The arrays go in `pool`. */
dosi_status dsi_modes_create(dsi_pool *pool, const dosi_mesh *mesh, int order, dsi_modes *modes);

/* The `displacement` [node_count][dimension] for `amounts` [count][dimension], less its rigid part.
 * An amount of 1 is what the prior expects, which is less for higher orders. */
dosi_status dsi_modes_displace(const dsi_modes *modes, const double *amounts, double *displacement);

#endif
