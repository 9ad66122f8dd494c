/** @file
 * The optical properties that an image is a change from, and the boundary condition.
 */
#ifndef DOSI_BACKGROUND_H
#define DOSI_BACKGROUND_H

#include <dosi/mesh.h>
#include <dosi/spectra.h>

DOSI_BEGIN_DECLS

/** Absorption `mua`, in 1/mm and possibly 0, and a positive `scatter` of a #dosi_scatter_kind, at
 * each of up to 10,000 wavelengths. They are not interpolated between wavelengths. */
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

/** A new background with no wavelengths yet, and a refractive index of 1.4. */
DOSI_API dosi_status dosi_background_create(dosi_background **background);

/** A new uniform background at `wavelengths` [count], whose mua is that of `amounts` [chromophores]
 * of the `spectra`, with musp = scatter_amplitude (wavelength / 1000 nm)^-scatter_power. */
DOSI_API dosi_status dosi_background_create_tissue(const dosi_spectra *spectra,
                                                   const double *amounts, int64_t length,
                                                   double scatter_amplitude, double scatter_power,
                                                   int64_t count, const double *wavelengths,
                                                   dosi_background **background);

/** An independent copy. */
DOSI_API dosi_status dosi_background_copy(const dosi_background *background,
                                          dosi_background **copy);

/** Frees a background. */
DOSI_API void dosi_background_free(dosi_background *background);

/** Sets the values at `wavelength` wherever no region has its own. Values by element at that
 * wavelength are dropped. */
DOSI_API dosi_status dosi_background_set_uniform(dosi_background *background, double wavelength,
                                                 int32_t kind, double mua, double scatter);

/** Sets the values at `wavelength` for the elements with the label `region`. Values by element at
 * that wavelength are dropped. */
DOSI_API dosi_status dosi_background_set_region(dosi_background *background, double wavelength,
                                                int32_t region, int32_t kind, double mua,
                                                double scatter);

/** Replaces all values at `wavelength` by `mua` [count] and `scatter` [count], one for each element
 * of the mesh that it will be used with. */
DOSI_API dosi_status dosi_background_set_elements(dosi_background *background, double wavelength,
                                                  int32_t kind, int64_t count, const double *mua,
                                                  const double *scatter);

/** Sets the refractive index of the tissue, from 1 to 3, with air outside. It gives the speed of
 * light and alpha. */
DOSI_API dosi_status dosi_background_set_refractive_index(dosi_background *background,
                                                          double index);

/** The refractive index. */
DOSI_API double dosi_background_refractive_index(const dosi_background *background);

/** Chooses the #dosi_reflection. */
DOSI_API dosi_status dosi_background_set_reflection(dosi_background *background,
                                                    int32_t reflection);

/** The #dosi_reflection. */
DOSI_API int32_t dosi_background_reflection(const dosi_background *background);

/** Sets alpha in the boundary condition D du/dn + alpha u = 0. It overrides the value from the
 * refractive index; 0 returns to that. */
DOSI_API dosi_status dosi_background_set_alpha(dosi_background *background, double alpha);

/** The value of alpha in force. */
DOSI_API double dosi_background_alpha(const dosi_background *background);

/** The number of wavelengths. */
DOSI_API int64_t dosi_background_wavelength_count(const dosi_background *background);

/** The wavelengths, in rising order. */
DOSI_API dosi_status dosi_background_get_wavelengths(const dosi_background *background,
                                                     double *wavelengths, int64_t length);

/** `mua` and `scatter` of a #dosi_scatter_kind on each element of `mesh`. Either may be NULL. Where
 * D was given, musp is 1 / (3 D) - mua, whatever its sign. #DOSI_ERROR_ARGUMENT names a wavelength
 * or a region that has no values. */
DOSI_API dosi_status dosi_background_evaluate(const dosi_background *background,
                                              const dosi_mesh *mesh, double wavelength,
                                              int32_t kind, double *mua, double *scatter,
                                              int64_t length);

DOSI_END_DECLS
#endif
