/* The change of every channel, -U' dA V, and its transpose, with dA a mixture of terms. This is the
 * one place that sums over wavelengths and shares the work among threads. */
#ifndef DSI_SENSITIVITY_PRODUCT_H
#define DSI_SENSITIVITY_PRODUCT_H

#include "sensitivity/state.h"

typedef struct {
    /* The caller sets these. The pattern may shrink between uses. */
    const dsi_pattern *pattern;
    int64_t term_count;
    const dsi_term *terms; /* only their forms and weights matter */
    int threads;           /* lowered to what the work is worth */
    bool single;
    char *gathered; /* [wavelength_count][row_count][stride] the fields of a part, or NULL; may be
                       another product's */

    int64_t first_wavelength, end_wavelength; /* all, unless the caller narrows them */
    const dsi_fields *fields;
    const dsi_field_array *array;
    const dsi_kernel *kernel;

    dsi_sweep *sweeps; /* [threads], each with its scratch */
    double *weights;   /* [wavelength_count][term_count], scaled to at most 1 */
    double *sizes;     /* [term_count] the true terms over the stored ones */
    double *blocks;    /* [shares][wavelength_count][block_size] */
    int64_t block_size;
    int64_t shares; /* ranges of rows: a few for each thread, so that a slow one can take fewer */
} dsi_product;

/* Makes the workspace, in `pool`. */
dosi_status dsi_product_init(dsi_product *product, dsi_pool *pool,
                             const dosi_sensitivity *sensitivity);

/* Copies the fields of a pattern that is part of the mesh; due whenever the pattern changes. */
void dsi_product_gather(dsi_product *product);

/* About how many processor cycles one product takes. */
double dsi_product_cost(const dosi_sensitivity *sensitivity, const dsi_pattern *pattern,
                        bool single);

/* Sets each term from its edges, by any threads; then sets `changes` [channel_count][parts]. */
void dsi_product_set_term(dsi_product *product, int64_t term, const double *edges);
void dsi_product_apply(dsi_product *product, double *changes);

/* The transposes, in the opposite order. */
void dsi_product_adjoint(dsi_product *product, const double *changes);
void dsi_product_get_term(const dsi_product *product, int64_t term, double *edges);

#endif
