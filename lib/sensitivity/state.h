/* The inside of a sensitivity. */
#ifndef DSI_SENSITIVITY_STATE_H
#define DSI_SENSITIVITY_STATE_H

#include "mesh/basis.h"
#include "sensitivity/kernel.h"
#include "sensitivity/reach.h"
#include "sensitivity/sensitivity.h"

/* What the copies of a sensitivity share. It never changes, but for its reach. */
typedef struct {
    dsi_pool pool;
    dsi_refs refs;
    dsi_fields *fields;
    dosi_basis *basis;
    int64_t row_count, component_count, chromophore_count;

    /* A term for each chromophore, then those of the background's D, which all belong to dd.
     * Those of its slope, as many again, lie beyond the count. */
    int64_t term_count;
    dsi_term *terms;
    const double
        *levers;       /* [wavelength_count] the slope's columns over dd's; NULL if it has none */
    double *stiffness; /* [element_count][edges of an element], with a diffusion block */

    dsi_pattern whole;
    dsi_pairing pairings[2];    /* in double and in single precision */
    _Atomic(dsi_reach *) reach; /* made on first use */

    /* A channel's rows are the parts of its change times its factor; the second times `turn`. */
    double *factors; /* [channel_count][parts] */
    double turn;
} dsi_linearisation;

static inline int64_t dsi_first_term(const dsi_linearisation *shared, int64_t component)
{
    return component > shared->chromophore_count ? shared->term_count : component;
}

struct dosi_sensitivity {
    dsi_pool pool;
    dsi_linearisation *shared;
    const dsi_kernel_set *kernels;
    int32_t threads;
    double *weights; /* [row_count] */

    /* The plan of the public products, parked here between calls. A thread that finds none makes
     * its own. */
    _Atomic(dsi_plan *) *parked;
};

/* As dsi_reach_create gives it. Any thread may ask. */
dosi_status dsi_sensitivity_reach(const dosi_sensitivity *sensitivity, const dsi_reach **reach);

/* Turns the changes of the channels from `first` up to `end` into their unweighted rows, in place
 * in `values` [row_count]. */
void dsi_changes_to_rows(const dsi_linearisation *shared, int64_t first, int64_t end,
                         double *values);

/* The transpose, for all channels. */
void dsi_rows_to_changes(const dsi_linearisation *shared, double *values);

/* weighted = rows times their weights; they may be the same array. */
void dsi_weigh_rows(const dosi_sensitivity *sensitivity, const double *rows, double *weighted);

/* Sets `edges` to one of the terms on a pattern. Element i of the pattern has the value
 * x[unknown_of[i]], or 0 where that index is negative; or 1 everywhere if unknown_of is NULL. */
void dsi_term_scatter(const dsi_linearisation *shared, const dsi_pattern *pattern, int64_t term,
                      const int32_t *unknown_of, const double *x, double *edges);

/* The transpose, which adds to x. */
void dsi_term_gather(const dsi_linearisation *shared, const dsi_pattern *pattern, int64_t term,
                     const int32_t *unknown_of, const double *edges, double *x);

/* Receives the unweighted column [row_count] of a component of the group at `position` in a list.
 * Several threads call it at once. */
typedef void (*dsi_column_fn)(void *context, int64_t position, int64_t component,
                              const double *column);

typedef struct {
    const dosi_basis *basis; /* NULL for the sensitivity's own */
    int64_t count;
    const int32_t *groups; /* or NULL for a run from `first_group` */
    int64_t first_group;
    int64_t first_wavelength, end_wavelength; /* other rows are not computed */
    bool single;                              /* as for a plan; only with all wavelengths */
    dsi_column_fn receive;
    void *context;
} dsi_column_request;

dosi_status dsi_stream_columns(const dosi_sensitivity *sensitivity,
                               const dsi_column_request *request);

/* Rows from `first` of the matrix, computed through its columns. */
dosi_status dsi_rows_from_columns(const dosi_sensitivity *sensitivity, int64_t first, int64_t count,
                                  double *rows);

#endif
