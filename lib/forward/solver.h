/* Factors and solves the equation at a list of wavelengths, on as many threads as there are and
 * with as many factors as memory holds. */
#ifndef DSI_FORWARD_SOLVER_H
#define DSI_FORWARD_SOLVER_H

#include "forward/equation.h"

typedef struct dsi_solver dsi_solver;

/* With `single`, the factors are in single precision, which needs fields that are stored so. The
 * fields' room for `anchors` wavelengths is counted as yet to be filled. */
dosi_status dsi_solver_create(const dsi_equation *equation, const dsi_analysis *analysis,
                              bool single, int64_t anchors, int threads, dsi_solver **solver);
void dsi_solver_free(dsi_solver *solver);

/* The number of wavelengths that it is best given at a time. */
int dsi_solver_batch(const dsi_solver *solver);

/* Fills the fields and pairs of `count` anchors from `first` on. Progress counts up to `total`. */
dosi_status dsi_solver_run(dsi_solver *solver, int64_t first, int64_t count, int64_t total,
                           const dsi_progress *progress);

/* Whether a run failed only because the precision, of the factor or of the fields, is too low. */
bool dsi_solver_fell_short(const dsi_solver *solver);

#endif
