/** @file
 * The derivative of the data with respect to the image, never stored.
 */
#ifndef DOSI_SENSITIVITY_H
#define DOSI_SENSITIVITY_H

#include <dosi/basis.h>
#include <dosi/forward.h>

DOSI_BEGIN_DECLS

/** A real linear map. Unknowns are [components][groups]: the chromophores, then diffusion if asked
 * for. Rows follow the forward model's channels: one each in continuous wave, and two adjacent ones
 * each in the frequency domain. */
typedef struct dosi_sensitivity dosi_sensitivity;

/** What the rows are the change of. */
enum dosi_approximation {
    DOSI_RYTOV = 0, /**< Log amplitude, and lag in radians. */
    DOSI_BORN =
        1 /**< The measured value; its real and imaginary part, for y = amplitude exp(-i lag). */
};

/** Blocks of unknowns, to be combined with `|`. */
enum dosi_block {
    DOSI_BLOCK_CHROMOPHORES = 1, /**< One component for each chromophore. */
    DOSI_BLOCK_DIFFUSION = 2     /**< The relative change dd. */
};

/** Linearises at the forward model's last solve, whose fields it shares and keeps, whatever becomes
 * of the model. `basis` may be NULL for the elements. It takes the model's thread count. */
DOSI_API dosi_status dosi_sensitivity_create(const dosi_forward *forward, const dosi_basis *basis,
                                             int32_t blocks, int32_t approximation,
                                             dosi_sensitivity **sensitivity);
DOSI_API void dosi_sensitivity_free(dosi_sensitivity *sensitivity);
DOSI_API dosi_status dosi_sensitivity_set_threads(dosi_sensitivity *sensitivity, int32_t threads);
DOSI_API int32_t dosi_sensitivity_threads(const dosi_sensitivity *sensitivity);
/** A factor for each row, usually 1 / sigma; NULL with length 0 for none. */
DOSI_API dosi_status dosi_sensitivity_set_row_weights(dosi_sensitivity *sensitivity,
                                                      const double *weights, int64_t length);
DOSI_API dosi_status dosi_sensitivity_get_row_weights(const dosi_sensitivity *sensitivity,
                                                      double *weights, int64_t length);
DOSI_API int64_t dosi_sensitivity_row_count(const dosi_sensitivity *sensitivity);
DOSI_API int64_t dosi_sensitivity_component_count(const dosi_sensitivity *sensitivity);
DOSI_API int64_t dosi_sensitivity_group_count(const dosi_sensitivity *sensitivity);
DOSI_API dosi_status dosi_sensitivity_apply(const dosi_sensitivity *sensitivity, const double *x,
                                            int64_t x_length, double *y, int64_t y_length);
DOSI_API dosi_status dosi_sensitivity_adjoint(const dosi_sensitivity *sensitivity, const double *y,
                                              int64_t y_length, double *x, int64_t x_length);
/** `count` rows of the matrix from `first`: [count][components][groups]. */
DOSI_API dosi_status dosi_sensitivity_get_rows(const dosi_sensitivity *sensitivity, int64_t first,
                                               int64_t count, double *rows, int64_t length);
/** The change of the rows when D becomes D (I + tensor), with `tensor`
 * [element_count][dimension][dimension] symmetric. */
DOSI_API dosi_status dosi_sensitivity_apply_tensor(const dosi_sensitivity *sensitivity,
                                                   const double *tensor, int64_t tensor_length,
                                                   double *y, int64_t y_length);
/** The change of the rows when alpha becomes alpha (1 + psi), with `psi` [facet_count]. */
DOSI_API dosi_status dosi_sensitivity_apply_surface(const dosi_sensitivity *sensitivity,
                                                    const double *psi, int64_t psi_length,
                                                    double *y, int64_t y_length);
/** The shape derivative: the change of the rows under dosi_forward_move_nodes() by `displacement`
 * [node_count][dimension]. */
DOSI_API dosi_status dosi_sensitivity_apply_displacement(const dosi_sensitivity *sensitivity,
                                                         const double *displacement,
                                                         int64_t displacement_length, double *y,
                                                         int64_t y_length);

DOSI_END_DECLS
#endif
