/** @file
 * The optical properties that an image is a change from, and the boundary condition.
 */
#ifndef DOSI_BACKGROUND_H
#define DOSI_BACKGROUND_H

#include <dosi/mesh.h>
#include <dosi/spectra.h>

DOSI_BEGIN_DECLS

typedef struct dosi_background dosi_background;

/** What the second coefficient of a background is. */
enum dosi_scatter_kind {
    DOSI_SCATTER_MUSP = 0,     /**< Reduced scattering in 1/mm; D = 1 / (3 (mua + musp)). */
    DOSI_SCATTER_DIFFUSION = 1 /**< D itself, in mm. */
};

/** How alpha = 1 / (2 A) follows from the refractive index. */
enum dosi_reflection {
    DOSI_REFLECTION_FRESNEL = 0,  /**< The Fresnel integrals; the default. */
    DOSI_REFLECTION_KEIJZER = 1,  /**< Keijzer's formula, as in NIRFAST and Toast++. */
    DOSI_REFLECTION_GROENHUIS = 2 /**< Groenhuis' fit. */
};

/** With no wavelengths yet, and a refractive index of 1.4. */
DOSI_API dosi_status dosi_background_create(dosi_background **background);
/** Uniform tissue with `amounts` [chromophores] and musp = amplitude (wavelength / 1000 nm)^-power.
 */
DOSI_API dosi_status dosi_background_create_tissue(const dosi_spectra *spectra,
                                                   const double *amounts, int64_t length,
                                                   double scatter_amplitude, double scatter_power,
                                                   int64_t count, const double *wavelengths,
                                                   dosi_background **background);
DOSI_API dosi_status dosi_background_copy(const dosi_background *background,
                                          dosi_background **copy);
DOSI_API void dosi_background_free(dosi_background *background);
/** The values at `wavelength` wherever no region has its own. */
DOSI_API dosi_status dosi_background_set_uniform(dosi_background *background, double wavelength,
                                                 int32_t kind, double mua, double scatter);
DOSI_API dosi_status dosi_background_set_region(dosi_background *background, double wavelength,
                                                int32_t region, int32_t kind, double mua,
                                                double scatter);
DOSI_API dosi_status dosi_background_set_elements(dosi_background *background, double wavelength,
                                                  int32_t kind, int64_t count, const double *mua,
                                                  const double *scatter);
DOSI_API dosi_status dosi_background_set_refractive_index(dosi_background *background,
                                                          double index);
DOSI_API double dosi_background_refractive_index(const dosi_background *background);
DOSI_API dosi_status dosi_background_set_reflection(dosi_background *background,
                                                    int32_t reflection);
DOSI_API int32_t dosi_background_reflection(const dosi_background *background);
/** Overrides the value from the index; 0 returns to it. */
DOSI_API dosi_status dosi_background_set_alpha(dosi_background *background, double alpha);
/** The value in force. */
DOSI_API double dosi_background_alpha(const dosi_background *background);
DOSI_API int64_t dosi_background_wavelength_count(const dosi_background *background);
/** In rising order. */
DOSI_API dosi_status dosi_background_get_wavelengths(const dosi_background *background,
                                                     double *wavelengths, int64_t length);
/** The values on each element of `mesh`. Either output may be NULL. */
DOSI_API dosi_status dosi_background_evaluate(const dosi_background *background,
                                              const dosi_mesh *mesh, double wavelength,
                                              int32_t kind, double *mua, double *scatter,
                                              int64_t length);

DOSI_END_DECLS
#endif
