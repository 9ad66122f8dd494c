/** @file
 * The whole chain from a scan to an image, with defaults that need no tuning.
 */
#ifndef DOSI_RECON_H
#define DOSI_RECON_H

#include <dosi/operator.h>

DOSI_BEGIN_DECLS

/** A reconstruction: the model, the settings and the latest result. */
typedef struct dosi_recon dosi_recon;

/** The solvers. */
enum dosi_solver {
    DOSI_SOLVER_GIST = 0,      /**< Group thresholding, scaled and accelerated; the default. */
    DOSI_SOLVER_TIKHONOV = 1,  /**< Depth-weighted least squares. */
    DOSI_SOLVER_GIST_PAPER = 2 /**< Algorithm 1 of the paper, as printed. */
};

/** Ways to allow for a surface that is not quite the mesh's. */
enum dosi_boundary {
    DOSI_BOUNDARY_KNOWN = 0, /**< The mesh is right; the default. */
    DOSI_BOUNDARY_TENSOR =
        1, /**< Removes the smooth tensor and surface terms of the paper's proposition. */
    DOSI_BOUNDARY_SCALAR = 2, /**< The paper's scalar diffusion and surface blocks. */
    DOSI_BOUNDARY_FIT = 3     /**< Fits the outline with the image. */
};

/** A setting that the library can decide from the data. */
enum dosi_choice {
    DOSI_OFF = 0, /**< Never. */
    DOSI_ON = 1,  /**< Always. */
    DOSI_AUTO = 2 /**< Where the data call for it. */
};

/** What became of a channel. */
enum dosi_channel_state {
    DOSI_CHANNEL_USED = 0, /**< Used at its full weight. */
    DOSI_CHANNEL_LEFT_OUT =
        1,                   /**< NaN, not positive under Rytov, or not among the probe's links. */
    DOSI_CHANNEL_OUTLIER = 2 /**< Far from all that the others imply, and down-weighted. */
};

/** Keeps the mesh and copies the rest. */
DOSI_API dosi_status dosi_recon_create(const dosi_mesh *mesh, const dosi_probe *probe,
                                       const dosi_background *background,
                                       const dosi_spectra *spectra, dosi_recon **recon);
DOSI_API void dosi_recon_free(dosi_recon *recon);

DOSI_API dosi_status dosi_recon_set_reference(dosi_recon *recon, const dosi_data *reference);
DOSI_API dosi_status dosi_recon_set_basis(dosi_recon *recon, const dosi_basis *basis);
DOSI_API dosi_status dosi_recon_set_solver(dosi_recon *recon, int32_t solver);
DOSI_API int32_t dosi_recon_solver(const dosi_recon *recon);
DOSI_API dosi_status dosi_recon_set_approximation(dosi_recon *recon, int32_t approximation);
DOSI_API int32_t dosi_recon_approximation(const dosi_recon *recon);
DOSI_API dosi_status dosi_recon_set_nonnegative(dosi_recon *recon, int32_t enabled);
DOSI_API int32_t dosi_recon_nonnegative(const dosi_recon *recon);
DOSI_API dosi_status dosi_recon_set_diffusion(dosi_recon *recon, int32_t enabled);
DOSI_API int32_t dosi_recon_diffusion(const dosi_recon *recon);
DOSI_API dosi_status dosi_recon_set_boundary(dosi_recon *recon, int32_t boundary);
DOSI_API int32_t dosi_recon_boundary(const dosi_recon *recon);
/** A #dosi_choice; automatic by default. */
DOSI_API dosi_status dosi_recon_set_coupling(dosi_recon *recon, int32_t choice);
DOSI_API int32_t dosi_recon_coupling(const dosi_recon *recon);
/** A #dosi_choice; by default the background is fitted where there is no reference and it misfits.
 */
DOSI_API dosi_status dosi_recon_set_fit_background(dosi_recon *recon, int32_t choice);
DOSI_API int32_t dosi_recon_fit_background(const dosi_recon *recon);
DOSI_API dosi_status dosi_recon_set_robust(dosi_recon *recon, int32_t enabled);
DOSI_API int32_t dosi_recon_robust(const dosi_recon *recon);
DOSI_API dosi_status dosi_recon_set_relinearize(dosi_recon *recon, int32_t steps);
DOSI_API int32_t dosi_recon_relinearize(const dosi_recon *recon);
/** For the component `name`, or all if NULL. 0, the default, is automatic. */
DOSI_API dosi_status dosi_recon_set_weight(dosi_recon *recon, const char *name, double weight);
DOSI_API double dosi_recon_weight(const dosi_recon *recon, const char *name);
DOSI_API dosi_status dosi_recon_set_bounds(dosi_recon *recon, const char *name, double lower,
                                           double upper);
DOSI_API dosi_status dosi_recon_get_bounds(const dosi_recon *recon, const char *name, double *lower,
                                           double *upper);
/** 0, the default, leaves it to the solver. */
DOSI_API dosi_status dosi_recon_set_max_iterations(dosi_recon *recon, int64_t iterations);
DOSI_API int64_t dosi_recon_max_iterations(const dosi_recon *recon);
DOSI_API dosi_status dosi_recon_set_threads(dosi_recon *recon, int32_t threads);
DOSI_API int32_t dosi_recon_threads(const dosi_recon *recon);
DOSI_API dosi_status dosi_recon_set_progress(dosi_recon *recon, dosi_progress_fn progress,
                                             void *user);

/** Reconstructs one scan. */
DOSI_API dosi_status dosi_recon_run(dosi_recon *recon, const dosi_data *data, dosi_image **image);
/** Reconstructs a further frame with the fields, scaling and weights of the last run. */
DOSI_API dosi_status dosi_recon_run_frame(dosi_recon *recon, const dosi_data *data,
                                          dosi_image **image);

/** The number of the latest scan's channels in a #dosi_channel_state. */
DOSI_API int64_t dosi_recon_channel_count(const dosi_recon *recon, int32_t state);
DOSI_API dosi_status dosi_recon_get_channel_states(const dosi_recon *recon, int32_t *states,
                                                   int64_t length);
/** The typical noise of a channel, relative to its amplitude. */
DOSI_API double dosi_recon_noise(const dosi_recon *recon);
/** The root mean square residual, in units of the noise. */
DOSI_API double dosi_recon_misfit(const dosi_recon *recon);
DOSI_API double dosi_recon_weight_used(const dosi_recon *recon, const char *name);
DOSI_API int64_t dosi_recon_iterations(const dosi_recon *recon);
/** The steps taken after the first. */
DOSI_API int32_t dosi_recon_steps(const dosi_recon *recon);
DOSI_API int32_t dosi_recon_stop_reason(const dosi_recon *recon);
/** The probe on the fitted outline; the image carries the fitted mesh. */
DOSI_API dosi_status dosi_recon_get_probe(const dosi_recon *recon, dosi_probe **probe);
/** The background that was used, fitted or given. */
DOSI_API dosi_status dosi_recon_get_background(const dosi_recon *recon,
                                               dosi_background **background);
/** The gain and added lag of each optode of a kind at a wavelength, in the probe's order. Either
 * may be NULL. */
DOSI_API dosi_status dosi_recon_get_coupling(const dosi_recon *recon, int32_t kind,
                                             double wavelength, double *gains, double *phases,
                                             int64_t length);
/** For each component, how well the probe sees each element, from 0 to 1. */
DOSI_API dosi_status dosi_recon_get_sensitivity_map(const dosi_recon *recon, dosi_image **map);

DOSI_END_DECLS
#endif
