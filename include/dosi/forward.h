/** @file
 * The forward model: fields and data from optical properties.
 *
 * At each wavelength the fluence u solves `-div(D grad u) + (mua + i w n / c) u = q`, with
 * `D du/dn + alpha u = 0` on the surface, by linear finite elements. Every optode has a load of
 * unit sum, and a channel's value is its detector's load times its source's field.
 *
 * With a probe width, each load is a Gaussian patch of the surface, centred on the optode. Without
 * one it is a point: a source lies 1 / musp (of the background) below the nearest point of the
 * surface and a detector on it. A fixed point stays where it is, unless it is outside the mesh,
 * and then it moves to the surface.
 */
#ifndef DOSI_FORWARD_H
#define DOSI_FORWARD_H

#include <dosi/background.h>
#include <dosi/data.h>
#include <dosi/image.h>
#include <dosi/probe.h>
#include <dosi/spectra.h>

DOSI_BEGIN_DECLS

/** A forward model, with the fields of its last solve. They take 8 bytes for each node, wavelength,
 * frequency and distinct optode, and twice that in the frequency domain. */
typedef struct dosi_forward dosi_forward;

/** Keeps the mesh, and copies the probe, background and spectra (NULL if no image will have
 * chromophores). Nothing is solved yet.
 *
 * The channels are the probe's links at the background's wavelengths, ordered by wavelength, then
 * frequency if the probe has several, source and detector, with optodes in the probe's order.
 * Wavelengths that no link uses are left out; #DOSI_ERROR_DATA if that leaves none. The spectra
 * must cover the rest.
 *
 * #DOSI_ERROR_GEOMETRY if an optode, other than a fixed point within the mesh, is further from the
 * surface than both a tenth of the mesh's diagonal and two of its elements there. Half as far
 * gives a warning. */
DOSI_API dosi_status dosi_forward_create(const dosi_mesh *mesh, const dosi_probe *probe,
                                         const dosi_background *background,
                                         const dosi_spectra *spectra, dosi_forward **forward);

/** Frees a model. Its sensitivities stay valid. */
DOSI_API void dosi_forward_free(dosi_forward *forward);

/** The most threads that a solve uses; 0, the default, for OpenMP's default. Each holds at most one
 * sparse factor, and fewer are held if memory is short. The result does not depend on their number.
 */
DOSI_API dosi_status dosi_forward_set_threads(dosi_forward *forward, int32_t threads);

/** The thread count as it was set. */
DOSI_API int32_t dosi_forward_threads(const dosi_forward *forward);

/** A callback, or NULL, that a solve calls between wavelengths with the stage "fields". */
DOSI_API dosi_status dosi_forward_set_progress(dosi_forward *forward, dosi_progress_fn progress,
                                               void *user);

/** The change from the background; NULL for none. The image needs the mesh's number of elements.
 *
 * Each component is either a chromophore of the spectra, which adds its amount times its
 * absorption to mua and leaves D alone, or #DOSI_DIFFUSION, which multiplies D by one plus its
 * value and so must be above -1. Since 1.1, #DOSI_DIFFUSION_SLOPE adds to that factor its value
 * times ln(wavelength / middle), where the middle is the geometric mean of the model's first and
 * last wavelength. Any other name is an error. Absent components are zero. */
DOSI_API dosi_status dosi_forward_set_image(dosi_forward *forward, const dosi_image *image);

/** Another background, which must have the model's wavelengths. The channels, the image and the
 * analysis of the sparse matrix are kept. */
DOSI_API dosi_status dosi_forward_set_background(dosi_forward *forward,
                                                 const dosi_background *background);

/** Moves the mesh's nodes to `nodes` [node_count][dimension]. Elements keep their coefficients, and
 * the analysis is kept. #DOSI_ERROR_GEOMETRY if an element would turn inside out.
 *
 * An optode follows the point of the original surface that was nearest to it, at the same distance;
 * a fixed point follows its element. Patches keep their width and point sources their depth. The
 * outcome depends on `nodes` alone, not on earlier moves. */
DOSI_API dosi_status dosi_forward_move_nodes(dosi_forward *forward, const double *nodes,
                                             int64_t length);

/** The mesh as it stands after any move, to be freed. */
DOSI_API dosi_status dosi_forward_get_mesh(const dosi_forward *forward, dosi_mesh **mesh);

/** A copy of the probe as it stands after any move, to be freed. */
DOSI_API dosi_status dosi_forward_get_probe(const dosi_forward *forward, dosi_probe **probe);

/** The number of channels. */
DOSI_API int64_t dosi_forward_channel_count(const dosi_forward *forward);

/** The number of wavelengths that have channels. */
DOSI_API int64_t dosi_forward_wavelength_count(const dosi_forward *forward);

/** Those wavelengths, in rising order. */
DOSI_API dosi_status dosi_forward_get_wavelengths(const dosi_forward *forward, double *wavelengths,
                                                  int64_t length);

/** Computes the field of every optode at every wavelength. Does nothing if they are up to date.
 *
 * mua may be negative in places, but #DOSI_ERROR_NUMERIC if it is so much so that the equation is
 * not positive definite. #DOSI_ERROR_GEOMETRY if a point source would lie deeper than the mesh is
 * thick. After a failure or a cancellation the model has no fields, and may be solved again. */
DOSI_API dosi_status dosi_forward_solve(dosi_forward *forward);

/** The channels and values of the last solve, to be freed; #DOSI_ERROR_STATE if there is none.
 *
 * Amplitudes are fluence for a source of unit power, in 1/mm^2 (1/mm in 2D). In continuous wave,
 * a mesh too coarse for its absorption can make one negative. The frequency domain adds phases,
 * which are known only to within a turn, and are given from -10 up to 350 degrees. */
DOSI_API dosi_status dosi_forward_get_data(const dosi_forward *forward, dosi_data **data);

/** The fluence at each node when the optode with this #dosi_optode_kind and id shines, as of the
 * last solve: [node_count], or [node_count][2] in the frequency domain, where a value is
 * amplitude exp(-i lag). Unused nodes get 0. Of several frequencies, it is at the lowest.
 * #DOSI_ERROR_STATE if nothing has been solved. */
DOSI_API dosi_status dosi_forward_get_field(const dosi_forward *forward, int32_t kind, int32_t id,
                                            double wavelength, double *field, int64_t length);

DOSI_END_DECLS
#endif
