/** @file
 * The whole chain from a scan to an image, with defaults that need no tuning.
 *
 * doc/settings.md says when to change each setting. A component is named as in the spectra, or
 * #DOSI_DIFFUSION.
 */
#ifndef DOSI_RECON_H
#define DOSI_RECON_H

#include <dosi/operator.h>
#include <dosi/recording.h>

DOSI_BEGIN_DECLS

/** A reconstruction: the model, the settings and the latest result. */
typedef struct dosi_recon dosi_recon;

/** The solvers. */
enum dosi_solver {
    DOSI_SOLVER_GIST = 0,           /**< Group thresholding with learned variances; the default. */
    DOSI_SOLVER_TIKHONOV = 1,       /**< Depth-weighted least squares, for smooth changes. */
    DOSI_SOLVER_GIST_PAPER = 2,     /**< Algorithm 1 of the paper, as printed. */
    DOSI_SOLVER_TOTAL_VARIATION = 3 /**< Even parts with edges between them. Since 1.1. */
};

/** Ways to allow for a surface that is not quite the mesh's. All but the first also solve for
 * diffusion, but return it only if dosi_recon_set_diffusion() asks. */
enum dosi_boundary {
    DOSI_BOUNDARY_KNOWN = 0,  /**< The mesh is right; the default. */
    DOSI_BOUNDARY_TENSOR = 1, /**< Removes the tensor and surface terms of a smooth deformation. The
                                 image is on the mesh as given. */
    DOSI_BOUNDARY_SCALAR = 2, /**< The paper's scalar diffusion block and surface term. */
    DOSI_BOUNDARY_FIT = 3 /**< Fits the outline with the image. This relinearises up to 3 times, or
                             more if asked. */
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
    DOSI_CHANNEL_OUTLIER = 2 /**< Far from what the others imply, and down-weighted. */
};

/** What is expected of the change in a region. */
enum dosi_prior {
    DOSI_PRIOR_FULL = 0,    /**< Any shape, smooth or sharp; the default. */
    DOSI_PRIOR_SMOOTH = 1,  /**< A broad change of its own, such as the scalp's. It is not what the
                               test for a change or the features are about. */
    DOSI_PRIOR_UNIFORM = 2, /**< One value for the whole region. */
    DOSI_PRIOR_NONE = 3     /**< No change. */
};

/** What dosi_recon_get_feature() can give. */
enum dosi_feature_quantity {
    DOSI_FEATURE_PLACE = 0,  /**< The centroid, [dimension]. */
    DOSI_FEATURE_RADIUS = 1, /**< That of an even ball with the same spread, [1]. */
    DOSI_FEATURE_AMOUNTS = 2 /**< The integral of each of the image's components. */
};

/** A reconstruction of changes from `background` in the chromophores of `spectra`. */
DOSI_API dosi_status dosi_recon_create(const dosi_mesh *mesh, const dosi_probe *probe,
                                       const dosi_background *background,
                                       const dosi_spectra *spectra, dosi_recon **recon);

/** Frees a reconstruction. */
DOSI_API void dosi_recon_free(dosi_recon *recon);

/** The scan that images are changes from, which must have every channel of the data. NULL, the
 * default, compares the data with the model instead. */
DOSI_API dosi_status dosi_recon_set_reference(dosi_recon *recon, const dosi_data *reference);

/** What the instrument does to each channel, from dosi_bulk_calibrate(); NULL, the default, for
 * none. The background is then fitted unless that is #DOSI_OFF, to the level of amplitudes and lags
 * too. Without a reference, the scan is compared with the model times these factors, and channels
 * that have none are left out. Since 1.1. */
DOSI_API dosi_status dosi_recon_set_calibration(dosi_recon *recon, const dosi_data *calibration);

/** Non-zero prepares runs for dosi_recon_get_absolute(): the background is fitted unless that is
 * #DOSI_OFF, and each of up to 64 regions may have a bulk of its own. Use it with
 * dosi_recon_set_automatic(). Off by default. Since 1.1. */
DOSI_API dosi_status dosi_recon_set_absolute(dosi_recon *recon, int32_t enabled);
/** 1 if it does. Since 1.1. */
DOSI_API int32_t dosi_recon_absolute(const dosi_recon *recon);

/** The unknowns, on the same mesh. NULL, the default, is one for each element. */
DOSI_API dosi_status dosi_recon_set_basis(dosi_recon *recon, const dosi_basis *basis);

/** Gives a #dosi_prior to the mesh's `regions` [count], or with a count of 0 and NULL to all.
 * Regions with the same prior share what is learned of it. Other solvers than GIST take the first
 * two alike. Once this is called, the background is fitted to a reference only on request.
 * #DOSI_ERROR_ARGUMENT names a region that the mesh lacks. Since 1.1. */
DOSI_API dosi_status dosi_recon_set_region_prior(dosi_recon *recon, int32_t prior, int64_t count,
                                                 const int32_t *regions);

/** Anatomy from another modality: an image with a component for each tissue or lesion, of any name,
 * that holds its fraction from 0 to 1; NULL, the default, for none. GIST lets each change as one,
 * as far as the data support that, beside the rest of the image. Since 1.1. */
DOSI_API dosi_status dosi_recon_set_tissues(dosi_recon *recon, const dosi_image *fractions);

/** Non-zero lets a run do more work where the data call for it, as dosi-reconstruct does. It
 * relinearises a strong change, unless a number of steps was set; and with phases, GIST solves for
 * diffusion, which it returns only if dosi_recon_set_diffusion() asks. Off by default. Since 1.1.
 */
DOSI_API dosi_status dosi_recon_set_automatic(dosi_recon *recon, int32_t enabled);
/** 1 if it may. Since 1.1. */
DOSI_API int32_t dosi_recon_automatic(const dosi_recon *recon);

/** Chooses a #dosi_solver. */
DOSI_API dosi_status dosi_recon_set_solver(dosi_recon *recon, int32_t solver);
/** The #dosi_solver. */
DOSI_API int32_t dosi_recon_solver(const dosi_recon *recon);

/** Chooses a #dosi_approximation; Rytov by default. */
DOSI_API dosi_status dosi_recon_set_approximation(dosi_recon *recon, int32_t approximation);
/** The #dosi_approximation. */
DOSI_API int32_t dosi_recon_approximation(const dosi_recon *recon);

/** Non-zero allows the chromophores only to rise, within any other bounds. Off by default. */
DOSI_API dosi_status dosi_recon_set_nonnegative(dosi_recon *recon, int32_t enabled);
/** 1 if they may only rise. */
DOSI_API int32_t dosi_recon_nonnegative(const dosi_recon *recon);

/** Non-zero also reconstructs the relative change of D. Off by default. */
DOSI_API dosi_status dosi_recon_set_diffusion(dosi_recon *recon, int32_t enabled);
/** 1 if it is reconstructed. */
DOSI_API int32_t dosi_recon_diffusion(const dosi_recon *recon);

/** Chooses a #dosi_boundary. */
DOSI_API dosi_status dosi_recon_set_boundary(dosi_recon *recon, int32_t boundary);
/** The #dosi_boundary. */
DOSI_API int32_t dosi_recon_boundary(const dosi_recon *recon);

/** Whether a gain and a phase for each optode and wavelength are estimated with the image: a
 * #dosi_choice, automatic by default. #DOSI_OFF also ends the search for errors of pairs, and
 * for optodes that have moved between the scans. */
DOSI_API dosi_status dosi_recon_set_coupling(dosi_recon *recon, int32_t choice);
/** That #dosi_choice. */
DOSI_API int32_t dosi_recon_coupling(const dosi_recon *recon);

/** Whether the background is first fitted, as by dosi_bulk_fit(), to the reference or else the
 * data: a #dosi_choice. Automatic, the default, fits it if that scan does not match the model. A
 * fit to a reference needs three channels for each optode, and is kept only if it is clearly the
 * better. Without a reference, there is none unless the boundary is known. */
DOSI_API dosi_status dosi_recon_set_fit_background(dosi_recon *recon, int32_t choice);
/** That #dosi_choice. */
DOSI_API int32_t dosi_recon_fit_background(const dosi_recon *recon);

/** Non-zero, the default, finds dead and wild channels and down-weights them. */
DOSI_API dosi_status dosi_recon_set_robust(dosi_recon *recon, int32_t enabled);
/** 1 if it does. */
DOSI_API int32_t dosi_recon_robust(const dosi_recon *recon);

/** The most Gauss-Newton steps after the first; 0 by default. They end when the misfit stops
 * falling. */
DOSI_API dosi_status dosi_recon_set_relinearize(dosi_recon *recon, int32_t steps);
/** That limit. */
DOSI_API int32_t dosi_recon_relinearize(const dosi_recon *recon);

/** The solver's weight for the component `name`, or for all if that is NULL; gist.h and tikhonov.h
 * give its meaning, for rows in units of their noise. 0, the default, is automatic. */
DOSI_API dosi_status dosi_recon_set_weight(dosi_recon *recon, const char *name, double weight);
/** The weight that was set for a component. */
DOSI_API double dosi_recon_weight(const dosi_recon *recon, const char *name);

/** Bounds on the change of the component `name`, or of all, diffusion included, if that is NULL;
 * infinite by default. Bounds of 0 and 0 keep a component unchanged. */
DOSI_API dosi_status dosi_recon_set_bounds(dosi_recon *recon, const char *name, double lower,
                                           double upper);
/** The bounds of a component. */
DOSI_API dosi_status dosi_recon_get_bounds(const dosi_recon *recon, const char *name, double *lower,
                                           double *upper);

/** The radius that GIST gives a feature where the data cannot tell its size. 0, the default, takes
 * it from the probe: a tenth of its longest channel, or up to three tenths if its optodes are
 * sparse. Regions that lie deep under others (dosi_recon_set_region_prior()) get up to twice that.
 */
DOSI_API dosi_status dosi_recon_set_feature_radius(dosi_recon *recon, double radius);
/** The radius that was set. */
DOSI_API double dosi_recon_feature_radius(const dosi_recon *recon);

/** The solver's limit on iterations, as in gist.h and tikhonov.h. 0, the default, leaves it to the
 * solver. */
DOSI_API dosi_status dosi_recon_set_max_iterations(dosi_recon *recon, int64_t iterations);
/** That setting. */
DOSI_API int64_t dosi_recon_max_iterations(const dosi_recon *recon);

/** The number of threads; 0, the default, for OpenMP's. */
DOSI_API dosi_status dosi_recon_set_threads(dosi_recon *recon, int32_t threads);
/** That setting. */
DOSI_API int32_t dosi_recon_threads(const dosi_recon *recon);

/** Reports the progress of each run to `progress`, or to nobody if it is NULL. */
DOSI_API dosi_status dosi_recon_set_progress(dosi_recon *recon, dosi_progress_fn progress,
                                             void *user);

/** Reconstructs one scan, whose channels may be in any order. Without sigma, the noise is
 * estimated. The image is on the fitted mesh if the outline was fitted. A component that the data
 * do not support is zero, with a warning. #DOSI_ERROR_DATA names an unknown id or wavelength, or a
 * channel that the reference lacks. Once it has begun, the previous result is gone. */
DOSI_API dosi_status dosi_recon_run(dosi_recon *recon, const dosi_data *data, dosi_image **image);

/** Reconstructs a further scan with the settings, reference, fields, noise, outliers and outline of
 * the last dosi_recon_run(), without which it gives #DOSI_ERROR_STATE. A frame is always one linear
 * step from the background. Tikhonov also keeps its weight, so make that run on a frame with a
 * strong response; its first frame then prepares the rest, which cost little
 * unless there are bounds. Up to half of the channels may be
 * missing, and those that the run did not use are left out. */
DOSI_API dosi_status dosi_recon_run_frame(dosi_recon *recon, const dosi_data *data,
                                          dosi_image **image);

/** The same for `count` frames of a recording: `first`, counted from 0, and every `step`th after
 * it. `values` is [count][components][element_count], with the components of the run's image, and
 * is NaN for a frame that lacks too many channels. The last frame that has an image becomes the
 * latest scan. Tikhonov without bounds takes frames together, so give it 16 or more at a time.
 * Since 1.1. */
DOSI_API dosi_status dosi_recon_run_frames(dosi_recon *recon, const dosi_recording *recording,
                                           int64_t first, int64_t step, int64_t count,
                                           double *values, int64_t length);

/** How many of the latest scan's channels are in a #dosi_channel_state. This and the calls below
 * need a successful run, and otherwise give -1, NaN or #DOSI_ERROR_STATE. */
DOSI_API int64_t dosi_recon_count_channels(const dosi_recon *recon, int32_t state);

/** The #dosi_channel_state of each channel of the latest scan, in that scan's order:
 * [dosi_data_channel_count()]. */
DOSI_API dosi_status dosi_recon_get_channel_states(const dosi_recon *recon, int32_t *states,
                                                   int64_t length);

/** The geometric mean of the channels' noise, given or estimated, relative to their amplitudes. */
DOSI_API double dosi_recon_noise(const dosi_recon *recon);

/** The root mean square residual in units of the noise; near 1 for a good fit. */
DOSI_API double dosi_recon_misfit(const dosi_recon *recon);

/** The weight that the solver gave a component. */
DOSI_API double dosi_recon_weight_used(const dosi_recon *recon, const char *name);

/** The solver's iterations, over all steps. */
DOSI_API int64_t dosi_recon_iterations(const dosi_recon *recon);

/** The steps taken after the first. */
DOSI_API int32_t dosi_recon_steps(const dosi_recon *recon);

/** The #dosi_stop_reason of the last solve. It needs no run, and tells if one was cancelled. */
DOSI_API int32_t dosi_recon_stop_reason(const dosi_recon *recon);

/** 1 if the background was fitted, 0 if it is the one given. */
DOSI_API int32_t dosi_recon_background_fitted(const dosi_recon *recon);

/** The background that was used. */
DOSI_API dosi_status dosi_recon_get_background(const dosi_recon *recon,
                                               dosi_background **background);

/** The probe, linked for the channels used, with its optodes on the fitted outline. */
DOSI_API dosi_status dosi_recon_get_probe(const dosi_recon *recon, dosi_probe **probe);

/** The `gains` and added lags `phases`, in degrees, [optode_count] each, of the optodes of a
 * #dosi_optode_kind, in the probe's order, relative to the reference, or to the model if there is
 * none. One of them may be NULL. They are 1 and 0 if coupling was not estimated. Only the product
 * of a source's and a detector's gain is determined. */
DOSI_API dosi_status dosi_recon_get_coupling(const dosi_recon *recon, int32_t kind,
                                             double wavelength, double *gains, double *phases,
                                             int64_t length);

/** Where the probe can see: for each component, s / (s + t), for the noise-weighted sensitivity s
 * per unit volume, which is estimated to about 12 %, and its typical value t. Under 0.02 is blind.
 */
DOSI_API dosi_status dosi_recon_get_sensitivity_map(const dosi_recon *recon, dosi_image **map);

/** 1 if the data show a change beyond their errors, and 0 if not. GIST's image is then zero, and
 * that of another solver is within the noise. Frames of other solvers keep the run's answer.
 * Since 1.1. */
DOSI_API int32_t dosi_recon_found_change(const dosi_recon *recon);

/** The standard deviation of the latest image's error, for each component and element. Frames that
 * keep the run's prior or weight keep its deviations too. Since 1.1. */
DOSI_API dosi_status dosi_recon_get_uncertainty(const dosi_recon *recon, dosi_image **deviations);

/** How far the latest image stands out: its mean round each element, over about the feature radius,
 * in standard deviations of what noise makes of that mean; 0 where the image is. Diffuse light
 * shows that there is a change far more surely than its height in one element. Since 1.1. */
DOSI_API dosi_status dosi_recon_get_significance(const dosi_recon *recon, dosi_image **scores);

/** The latest image as whole `values`, with their standard `deviations`: each chromophore; "HbT"
 * and "SO2", from 0 to 1, if there are HbO and HbR; then "scatter_amplitude" and "scatter_power",
 * as dosi_background_create_tissue() takes them, or "musp" if there is one wavelength. What the
 * data cannot fix gets a wide deviation and a warning. So do all values unless the run followed
 * dosi_recon_set_absolute(). Since 1.1. */
DOSI_API dosi_status dosi_recon_get_absolute(const dosi_recon *recon, dosi_image **values,
                                             dosi_image **deviations);

/** The same for the bulk alone: in place of the image, each region has its median. Since 1.1. */
DOSI_API dosi_status dosi_recon_get_bulk(const dosi_recon *recon, dosi_image **values,
                                         dosi_image **deviations);

/** The `integral` of the latest image's component `name` times `weights` [element_count], such as 1
 * inside a region and 0 outside, and its standard `deviation`. Errors of neighbours are far from
 * independent, so this does not follow from those of the elements. Since 1.1. */
DOSI_API dosi_status dosi_recon_get_integral(const dosi_recon *recon, const char *name,
                                             const double *weights, int64_t length,
                                             double *integral, double *deviation);

/** The number of features in the latest image: peaks and troughs that stand out from their
 * surroundings and their errors. Since 1.1. */
DOSI_API int64_t dosi_recon_feature_count(const dosi_recon *recon);

/** The `values` of a #dosi_feature_quantity and their standard `deviations`, `length` of each.
 * Features count from 0, by falling strength. Since 1.1. */
DOSI_API dosi_status dosi_recon_get_feature(const dosi_recon *recon, int64_t feature,
                                            int32_t quantity, double *values, double *deviations,
                                            int64_t length);

/** The scan that the latest image and the estimated errors of the instrument predict, for the
 * channels of dosi_recon_get_probe(); NaN for those that were left out. Since 1.1. */
DOSI_API dosi_status dosi_recon_get_prediction(const dosi_recon *recon, dosi_data **data);

/** The latest scan less that prediction, in units of each channel's noise and in that scan's order:
 * [dosi_data_channel_count()]. `column` is #DOSI_AMPLITUDE or #DOSI_PHASE; under Born, these stand
 * for the real and the imaginary part. NaN for what was left out or not measured. Since 1.1. */
DOSI_API dosi_status dosi_recon_get_residuals(const dosi_recon *recon, int32_t column,
                                              double *residuals, int64_t length);

DOSI_END_DECLS
#endif
