/* What the solvers need of a sensitivity beyond the public calls. */
#ifndef DSI_SENSITIVITY_SENSITIVITY_H
#define DSI_SENSITIVITY_SENSITIVITY_H

#include "core/memory.h"

#include <dosi/sensitivity.h>

/* A cheap copy that shares the fields, and keeps the weights and thread count as they are now. */
dosi_status dsi_sensitivity_copy(const dosi_sensitivity *sensitivity, dosi_sensitivity **copy);

const dosi_basis *dsi_sensitivity_basis(const dosi_sensitivity *sensitivity);

/* The matrix restricted to some unknowns, with its own workspace, for one thread's repeated use.
 * It costs by the part of the mesh that those unknowns cover. */
typedef struct dsi_plan dsi_plan;

/* `unknowns` [count] are rising indices, component * group_count + group, or NULL for all. With
 * `single`, products may be in single precision, leave out what a channel hardly sees (reach.h),
 * and be mixed from the anchors. The sensitivity must outlive the plan. */
dosi_status dsi_plan_create(const dosi_sensitivity *sensitivity, int64_t count,
                            const int64_t *unknowns, bool single, dsi_plan **plan);
void dsi_plan_free(dsi_plan *plan);

/* x has one value for each of the plan's unknowns. */
void dsi_plan_apply(dsi_plan *plan, const double *x, double *y);
void dsi_plan_adjoint(dsi_plan *plan, const double *y, double *x);

/* The columns of `count` groups from `first`: [components][count][rows]. */
dosi_status dsi_sensitivity_columns(const dosi_sensitivity *sensitivity, int64_t first,
                                    int64_t count, double *columns);

/* The same for the groups of another basis within the sensitivity's, as accurate as a plan with
 * `single`. */
dosi_status dsi_sensitivity_columns_on(const dosi_sensitivity *sensitivity, const dosi_basis *basis,
                                       int64_t first, int64_t count, double *columns);

/* The norm of every column, as accurate as such a plan; with anchors, to a tenth. `done` is
 * false, and nothing is set, for a model that has no reach (reach.h). */
dosi_status dsi_sensitivity_norms(const dosi_sensitivity *sensitivity, double *norms, bool *done);

/* Sets `columns` [groups][2][rows] to the unweighted derivatives by the log of the background's
 * mua, and with `diffusion` of its D, in each of a few groups. Those of a mua of 0 are left alone.
 */
dosi_status dsi_sensitivity_by_scaling(const dosi_sensitivity *sensitivity, bool diffusion,
                                       double *columns);

/* The same for the whole body, whatever the basis, and weighted: [2][rows]. */
dosi_status dsi_sensitivity_by_bulk(const dosi_sensitivity *sensitivity, double *columns);

#endif
