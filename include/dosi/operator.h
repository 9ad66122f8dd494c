/** @file
 * A linear map for the solvers: a sensitivity, a dense matrix, or the caller's own.
 */
#ifndef DOSI_OPERATOR_H
#define DOSI_OPERATOR_H

#include <dosi/sensitivity.h>

DOSI_BEGIN_DECLS

/** A real linear map from unknowns [components][groups] to rows. It never changes. */
typedef struct dosi_operator dosi_operator;

/** Computes `output` from `input`, on the thread that called the solver. Returns 0, or anything
 * else to end the solve with #DOSI_ERROR_CALLBACK. An output that is not finite ends it with
 * #DOSI_ERROR_NUMERIC. */
typedef int32_t (*dosi_apply_fn)(const double *input, int64_t input_length, double *output,
                                 int64_t output_length, void *user);

/** From the caller's `apply` (unknowns to rows) and its transpose `adjoint`. `user` must last as
 * long as the operator and any solver made from it. */
DOSI_API dosi_status dosi_operator_create(int64_t row_count, int64_t component_count,
                                          int64_t group_count, dosi_apply_fn apply,
                                          dosi_apply_fn adjoint, void *user, dosi_operator **op);

/** From a copy of `matrix` [row_count][component_count][group_count]. */
DOSI_API dosi_status dosi_operator_create_matrix(int64_t row_count, int64_t component_count,
                                                 int64_t group_count, const double *matrix,
                                                 dosi_operator **op);

/** From a sensitivity, with the row weights and thread count that it has now. */
DOSI_API dosi_status dosi_operator_create_sensitivity(const dosi_sensitivity *sensitivity,
                                                      dosi_operator **op);

/** One `component` of a sensitivity on its own, with the rows of one wavelength: the decoupling of
 * the paper's remark. Solve it with the rows from dosi_operator_decouple_rows().
 * #DOSI_ERROR_UNSUPPORTED gives the reason if the sensitivities or the pairs depend on the
 * wavelength, or if the spectra, that of diffusion included, are not independent. */
DOSI_API dosi_status dosi_operator_create_decoupled(const dosi_sensitivity *sensitivity,
                                                    int64_t component, dosi_operator **op);

/** The part `b` of the sensitivity's `rows` that belongs to a decoupled operator's component. */
DOSI_API dosi_status dosi_operator_decouple_rows(const dosi_operator *op, const double *rows,
                                                 int64_t rows_length, double *b, int64_t b_length);

/** The rows `y` [row_count] of the unknowns `x` [component_count][group_count], in double
 * precision. The arrays must not overlap. Since 1.1. */
DOSI_API dosi_status dosi_operator_apply(const dosi_operator *op, const double *x, int64_t x_length,
                                         double *y, int64_t y_length);

/** Its transpose, from `y` to `x`. Since 1.1. */
DOSI_API dosi_status dosi_operator_adjoint(const dosi_operator *op, const double *y,
                                           int64_t y_length, double *x, int64_t x_length);

/** Frees an operator. */
DOSI_API void dosi_operator_free(dosi_operator *op);

/** The number of rows. */
DOSI_API int64_t dosi_operator_row_count(const dosi_operator *op);

/** The number of components. */
DOSI_API int64_t dosi_operator_component_count(const dosi_operator *op);

/** The number of unknowns in each component. */
DOSI_API int64_t dosi_operator_group_count(const dosi_operator *op);

/** Why a solver stopped. This is apart from whether its call failed. */
enum dosi_stop_reason {
    DOSI_STOP_NONE = 0,       /**< Nothing has been solved, or the solve failed. */
    DOSI_STOP_CONVERGED = 1,  /**< The tolerance was met. */
    DOSI_STOP_ITERATIONS = 2, /**< The limit on iterations came first. */
    DOSI_STOP_CANCELLED = 3   /**< The progress callback asked to stop. */
};

DOSI_END_DECLS
#endif
