/* The optical coefficients of every element at every wavelength. */
#ifndef DSI_FORWARD_TISSUE_H
#define DSI_FORWARD_TISSUE_H

#include "forward/assemble.h"

#include <dosi/background.h>

/* The matrix of `form` with the coefficient `profile`, times a weight for each wavelength. A few
 * terms describe any number of wavelengths, so that each is assembled once and then mixed. */
typedef struct {
    dsi_form form;
    const double *profile; /* by element or facet; NULL for 1 */
    const double *weights; /* [wavelength_count] */
} dsi_term;

/* A background on a mesh. It never changes. */
typedef struct {
    dsi_pool pool;
    dsi_refs refs;
    double refractive_index;
    int64_t term_count, diffusion_count;
    dsi_term *terms; /* those of D, then those of mua, then that of alpha */
} dsi_tissue;

dosi_status dsi_tissue_create(const dosi_background *background, const dosi_mesh *mesh,
                              int64_t wavelength_count, const double *wavelengths,
                              dsi_tissue **tissue);
void dsi_tissue_free(dsi_tissue *tissue);

/* The coefficient of a form, summed over terms. */
double dsi_terms_value(const dsi_term *terms, int64_t count, dsi_form form, int64_t wavelength,
                       int64_t element);

#endif
