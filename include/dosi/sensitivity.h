/** @file
 * The derivative of the data with respect to the image, applied without being stored.
 */
#ifndef DOSI_SENSITIVITY_H
#define DOSI_SENSITIVITY_H

#include <dosi/basis.h>
#include <dosi/forward.h>

DOSI_BEGIN_DECLS

/** A real linear map, the Jacobian of a forward model.
 *
 * Unknowns are [components][groups]: the chromophores in the spectra's order and units, then
 * diffusion and its slope if asked for. Rows follow the forward model's channels: one each in
 * continuous wave, and two adjacent ones each in the frequency domain. Every call includes the row
 * weights.
 *
 * Results are in double precision. They repeat exactly from run to run, and differ only by rounding
 * between thread counts and processors. Inputs and outputs must not overlap. */
typedef struct dosi_sensitivity dosi_sensitivity;

/** What the rows are the change of. */
enum dosi_approximation {
    /** Log amplitude, and lag in radians. A channel whose value is zero has rows of zeros. */
    DOSI_RYTOV = 0,
    /** The measured value; its real and imaginary part, for y = amplitude exp(-i lag). */
    DOSI_BORN = 1
};

/** Blocks of unknowns, to be combined with `|`. */
enum dosi_block {
    DOSI_BLOCK_CHROMOPHORES = 1, /**< One component for each chromophore. */
    DOSI_BLOCK_DIFFUSION = 2,    /**< The change of D, as a share of the background's D. */
    /** #DOSI_DIFFUSION_SLOPE, as dosi_forward_set_image() takes it; only with diffusion. Since 1.1.
     */
    DOSI_BLOCK_DIFFUSION_SLOPE = 4
};

/** Linearises at the forward model's last solve, whose fields it shares and keeps, whatever becomes
 * of the model; #DOSI_ERROR_STATE if there is none.
 *
 * `basis` needs the mesh's number of elements, and may be NULL for the elements themselves.
 * `blocks` combines #dosi_block values and must give at least one component. `approximation` is a
 * #dosi_approximation. The thread count starts as the model's. */
DOSI_API dosi_status dosi_sensitivity_create(const dosi_forward *forward, const dosi_basis *basis,
                                             int32_t blocks, int32_t approximation,
                                             dosi_sensitivity **sensitivity);

/** Frees a sensitivity. */
DOSI_API void dosi_sensitivity_free(dosi_sensitivity *sensitivity);

/** The most threads that one call uses; 0 for OpenMP's default. */
DOSI_API dosi_status dosi_sensitivity_set_threads(dosi_sensitivity *sensitivity, int32_t threads);

/** The thread count as it was set. */
DOSI_API int32_t dosi_sensitivity_threads(const dosi_sensitivity *sensitivity);

/** A finite factor for each row, usually 1 / sigma; NULL with length 0 for all ones, the default.
 */
DOSI_API dosi_status dosi_sensitivity_set_row_weights(dosi_sensitivity *sensitivity,
                                                      const double *weights, int64_t length);

/** The factors in force, [row_count]. */
DOSI_API dosi_status dosi_sensitivity_get_row_weights(const dosi_sensitivity *sensitivity,
                                                      double *weights, int64_t length);

/** The number of rows. */
DOSI_API int64_t dosi_sensitivity_row_count(const dosi_sensitivity *sensitivity);

/** The number of components. */
DOSI_API int64_t dosi_sensitivity_component_count(const dosi_sensitivity *sensitivity);

/** The number of unknowns in each component. */
DOSI_API int64_t dosi_sensitivity_group_count(const dosi_sensitivity *sensitivity);

/** A `scan` as `rows` [row_count], the right-hand side of the matrix: its change from a
 * `reference`, or if that is NULL from the model as it was linearised. Under Born, the reference is
 * scaled to that model, and the scan with it. Under Rytov, lags are unwrapped to within half a turn
 * of what their optodes have in common.
 *
 * Channels may be in any order, and those that the model lacks are ignored. A row is missing, and
 * 0, where either scan lacks its channel, has NaN, or has no light to divide by or take the
 * logarithm of. Give such a row a weight of 0. #DOSI_ERROR_DATA if every row is missing.
 *
 * `sigmas` [row_count], unless NULL, gets the standard deviation of each weighted row, from the
 * sigma of both scans. It is infinite for a missing row, and NaN where `scan` has no sigma above 0.
 * Since 1.1. */
DOSI_API dosi_status dosi_sensitivity_scan_to_rows(const dosi_sensitivity *sensitivity,
                                                   const dosi_data *scan,
                                                   const dosi_data *reference, double *rows,
                                                   double *sigmas, int64_t length);

/** The change `y` [row_count] that the change `x` [components][groups] of the image causes. The
 * first call makes a workspace, which later calls use again. */
DOSI_API dosi_status dosi_sensitivity_apply(const dosi_sensitivity *sensitivity, const double *x,
                                            int64_t x_length, double *y, int64_t y_length);

/** The transpose of dosi_sensitivity_apply(), from `y` to `x`. */
DOSI_API dosi_status dosi_sensitivity_adjoint(const dosi_sensitivity *sensitivity, const double *y,
                                              int64_t y_length, double *x, int64_t x_length);

/** `count` rows of the matrix from `first`: [count][components][groups]. Many rows at once cost far
 * less than one at a time. */
DOSI_API dosi_status dosi_sensitivity_get_rows(const dosi_sensitivity *sensitivity, int64_t first,
                                               int64_t count, double *rows, int64_t length);

/** The change `y` [row_count] when D, the image's part included, becomes D (I + tensor). `tensor`
 * is [element_count][dimension][dimension]; only its symmetric part counts. */
DOSI_API dosi_status dosi_sensitivity_apply_tensor(const dosi_sensitivity *sensitivity,
                                                   const double *tensor, int64_t tensor_length,
                                                   double *y, int64_t y_length);

/** The change `y` [row_count] when alpha becomes alpha (1 + psi), with `psi` [facet_count] in the
 * order of dosi_mesh_get_facets(). */
DOSI_API dosi_status dosi_sensitivity_apply_surface(const dosi_sensitivity *sensitivity,
                                                    const double *psi, int64_t psi_length,
                                                    double *y, int64_t y_length);

/** The shape derivative: the change `y` [row_count] when dosi_forward_move_nodes() adds
 * `displacement` [node_count][dimension] to the nodes that were solved on. It includes the motion
 * of the optodes, and needs no further solve. */
DOSI_API dosi_status dosi_sensitivity_apply_displacement(const dosi_sensitivity *sensitivity,
                                                         const double *displacement,
                                                         int64_t displacement_length, double *y,
                                                         int64_t y_length);

DOSI_END_DECLS
#endif
