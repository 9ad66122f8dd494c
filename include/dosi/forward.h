/** @file
 * The forward model: fields and data from optical properties.
 */
#ifndef DOSI_FORWARD_H
#define DOSI_FORWARD_H

#include <dosi/background.h>
#include <dosi/data.h>
#include <dosi/image.h>
#include <dosi/probe.h>
#include <dosi/spectra.h>

DOSI_BEGIN_DECLS

typedef struct dosi_forward dosi_forward;

/** Copies the probe, background and spectra (NULL if no image will have chromophores). The channels
 * are the probe's links at the background's wavelengths, ordered by wavelength, then source, then
 * detector, optodes in the probe's order. Wavelengths that no link uses are left out. */
DOSI_API dosi_status dosi_forward_create(const dosi_mesh *mesh, const dosi_probe *probe,
                                         const dosi_background *background,
                                         const dosi_spectra *spectra, dosi_forward **forward);
DOSI_API void dosi_forward_free(dosi_forward *forward);
/** 0, the default, for OpenMP's default. */
DOSI_API dosi_status dosi_forward_set_threads(dosi_forward *forward, int32_t threads);
DOSI_API int32_t dosi_forward_threads(const dosi_forward *forward);
DOSI_API dosi_status dosi_forward_set_progress(dosi_forward *forward, dosi_progress_fn progress,
                                               void *user);
/** The change from the background; NULL for none. Components are matched by name. */
DOSI_API dosi_status dosi_forward_set_image(dosi_forward *forward, const dosi_image *image);
/** Another background with the same wavelengths. The analysis is kept. */
DOSI_API dosi_status dosi_forward_set_background(dosi_forward *forward,
                                                 const dosi_background *background);
/** Moves the mesh's nodes to `nodes` [node_count][dimension]; optodes move with them. The analysis
 * is kept. */
DOSI_API dosi_status dosi_forward_move_nodes(dosi_forward *forward, const double *nodes,
                                             int64_t length);
/** The mesh and the probe as they stand after any move. */
DOSI_API dosi_status dosi_forward_get_mesh(const dosi_forward *forward, dosi_mesh **mesh);
DOSI_API dosi_status dosi_forward_get_probe(const dosi_forward *forward, dosi_probe **probe);
DOSI_API int64_t dosi_forward_channel_count(const dosi_forward *forward);
DOSI_API int64_t dosi_forward_wavelength_count(const dosi_forward *forward);
DOSI_API dosi_status dosi_forward_get_wavelengths(const dosi_forward *forward, double *wavelengths,
                                                  int64_t length);
/** Computes every field. Does nothing if they are up to date. */
DOSI_API dosi_status dosi_forward_solve(dosi_forward *forward);
/** The data of the last solve, with phases in the frequency domain. */
DOSI_API dosi_status dosi_forward_get_data(const dosi_forward *forward, dosi_data **data);
/** The field of the optode with this id: [node_count], or [node_count][2] in the frequency domain.
 */
DOSI_API dosi_status dosi_forward_get_field(const dosi_forward *forward, int32_t kind, int32_t id,
                                            double wavelength, double *field, int64_t length);

DOSI_END_DECLS
#endif
