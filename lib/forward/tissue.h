/* The optical coefficients of every element at every wavelength. */
#ifndef DSI_FORWARD_TISSUE_H
#define DSI_FORWARD_TISSUE_H

#include "forward/assemble.h"

#include <dosi/background.h>
#include <dosi/image.h>
#include <dosi/spectra.h>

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

    /* The derivative of D by its slope: those of D, with their weights times the `levers`. */
    dsi_term *slope_terms; /* [diffusion_count] */
    double *levers;        /* [wavelength_count] */
} dsi_tissue;

dosi_status dsi_tissue_create(const dosi_background *background, const dosi_mesh *mesh,
                              int64_t wavelength_count, const double *wavelengths,
                              dsi_tissue **tissue);
void dsi_tissue_free(dsi_tissue *tissue);

/* The logarithm of a wavelength over the middle of `wavelengths` [count], which are rising. The
 * slope of D acts by this lever. */
double dsi_slope_lever(int64_t count, const double *wavelengths, double wavelength);

/* Whether a component of this name is the slope of D. A chromophore may have the name too, and then
 * keeps it. `spectra` may be NULL. */
bool dsi_is_slope(const dosi_spectra *spectra, const char *name);

/* Refuses `slopes` [element_count] that would leave D not positive beside the image's diffusion. */
dosi_status dsi_tissue_check_slopes(const dsi_tissue *tissue, const dosi_image *image,
                                    const double *slopes);

/* Sets `terms` [diffusion_count] to what `slopes` [element_count] add to D, with arrays in `pool`.
 */
dosi_status dsi_tissue_add_slopes(dsi_pool *pool, const dsi_tissue *tissue, int64_t element_count,
                                  const double *slopes, dsi_term *terms);

/* The coefficient of a form, summed over terms. */
double dsi_terms_value(const dsi_term *terms, int64_t count, dsi_form form, int64_t wavelength,
                       int64_t element);

#endif
