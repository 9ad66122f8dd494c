/* What is solved for: the components, their groups of elements and zones, and their limits. */
#ifndef DSI_RECON_UNKNOWNS_H
#define DSI_RECON_UNKNOWNS_H

#include "recon/modes.h"
#include "recon/scan.h"

typedef struct {
    dsi_pool pool;
    int64_t components, groups, count; /* the chromophores, then any diffusion and its slope */
    dosi_basis *basis;
    int32_t *zones;     /* [groups], or NULL */
    dsi_limits *limits; /* [components] */
    double radius;      /* of a typical feature */
    int64_t tissue_count;
    double *tissues; /* [tissue_count][groups] */

    /* [wavelengths][chromophores]; and [wavelengths][groups], the least in each group. */
    int64_t wavelengths, chromophores;
    double *spectra;
    float *absorption;
    double diffusion; /* a typical D */
    double lever;     /* the most that a slope of 1 changes D by; 0 if there is no slope */

    dsi_modes modes; /* of the outline */
    int shape_count;
} dsi_unknowns;

/* Free them even if this fails. */
dosi_status dsi_unknowns_choose(const dsi_request *request, const dsi_scan *scan,
                                dsi_unknowns *unknowns);
void dsi_unknowns_free(dsi_unknowns *unknowns);

/* The components as dosi_block values. */
int32_t dsi_unknowns_blocks(const dsi_unknowns *unknowns);

/* Scales down what would take mua or D at any wavelength to nearly nothing, and keeps the bounds.
 * Gives the share of the image's norm that this took away. */
double dsi_unknowns_keep_physical(const dsi_unknowns *unknowns, double *x);

/* About the relative error of a linear model for this image. */
double dsi_unknowns_contrast(const dsi_unknowns *unknowns, const double *x);

/* An image on `mesh` of the first `components` of x. */
dosi_status dsi_unknowns_image(const dsi_request *request, const dsi_unknowns *unknowns,
                               const dosi_mesh *mesh, int64_t components, const double *x,
                               dosi_image **image);

#endif
