/** @file
 * The background's own absorption and scattering, from one uncalibrated scan.
 *
 * Each optode may have any gain and any phase, so the fit rests on how amplitude and phase change
 * with distance. In continuous wave only mua is fitted, with D kept, as amplitude alone cannot tell
 * it from scattering.
 *
 * With several frequencies the fit also finds whether each channel has a gain or a delay of its
 * own, and then rests on the change with frequency. With one, such gains leave only the phases: D
 * is kept, with a warning.
 */
#ifndef DOSI_BULK_H
#define DOSI_BULK_H

#include <dosi/background.h>
#include <dosi/data.h>
#include <dosi/probe.h>

DOSI_BEGIN_DECLS

/** A background fit, with its settings and the misfit of its latest result. */
typedef struct dosi_bulk dosi_bulk;

/** A fit that scales the mua and D of `start` at each wavelength. That need be right only to within
 * a factor of a few; a mua of 0 stays 0. */
DOSI_API dosi_status dosi_bulk_create(const dosi_mesh *mesh, const dosi_probe *probe,
                                      const dosi_background *start, dosi_bulk **bulk);

/** Frees a fit. */
DOSI_API void dosi_bulk_free(dosi_bulk *bulk);

/** Non-zero fits each region of the mesh apart, of which there may be up to 64. Off by default. */
DOSI_API dosi_status dosi_bulk_set_by_region(dosi_bulk *bulk, int32_t enabled);
/** 1 if regions are fitted apart. */
DOSI_API int32_t dosi_bulk_by_region(const dosi_bulk *bulk);

/** The number of threads; 0, the default, for OpenMP's. */
DOSI_API dosi_status dosi_bulk_set_threads(dosi_bulk *bulk, int32_t threads);
/** That setting. */
DOSI_API int32_t dosi_bulk_threads(const dosi_bulk *bulk);

/** Reports the progress of each fit to `progress`, or to nobody if it is NULL. */
DOSI_API dosi_status dosi_bulk_set_progress(dosi_bulk *bulk, dosi_progress_fn progress, void *user);

/** The background that best explains `data`. Channels that are NaN or not positive are left out,
 * and wavelengths without any keep their starting values. A poor fit logs a warning.
 * #DOSI_ERROR_DATA names an id or a wavelength that the model lacks. */
DOSI_API dosi_status dosi_bulk_fit(dosi_bulk *bulk, const dosi_data *data,
                                   dosi_background **fitted);

/** The instrument's own factor, as the amplitude, and lag in each channel, for
 * dosi_recon_set_calibration(): a phantom's scan `data` over its model. The phantom has this fit's
 * mesh and probe, and the `fitted` background; NULL if the starting one holds its known values.
 * Channels that cannot be used are NaN. Since 1.1. */
DOSI_API dosi_status dosi_bulk_calibrate(dosi_bulk *bulk, const dosi_data *data,
                                         const dosi_background *fitted, dosi_data **calibration);

/** The robust deviation of the latest fit's or calibration's residual, less a gain and a phase for
 * each optode, in log amplitude and radians. */
DOSI_API double dosi_bulk_misfit(const dosi_bulk *bulk);

DOSI_END_DECLS
#endif
