/* The change of every channel, -U' dA V, and its transpose, with dA a mixture of terms. This is the
 * one place that sums over wavelengths and shares the work among threads. */
#ifndef DSI_SENSITIVITY_PRODUCT_H
#define DSI_SENSITIVITY_PRODUCT_H

#include "sensitivity/mixing.h"
#include "sensitivity/state.h"

typedef struct {
    /* The caller sets these. The pattern may shrink between uses. */
    const dsi_pattern *pattern;
    int64_t term_count;
    const dsi_term *terms; /* only their forms and weights matter */
    int threads;           /* lowered to what the work is worth */
    bool single;
    bool everywhere; /* also where there are no unknowns, so with no reach */
    bool by_anchors; /* only if dsi_product_suits_anchors */
    char *gathered;  /* [solutions][row_count][stride] the fields of a part, or NULL; may be
                        another product's */

    /* A pass is a sweep for one wavelength, or by anchors for one term and anchor. */
    int64_t pass_count;
    int64_t first_pass, end_pass; /* all, unless the caller narrows the wavelengths */
    const dsi_fields *fields;
    dsi_field_array array;
    int64_t solution_count; /* wavelengths or anchors */
    const char **solutions; /* their fields */
    dsi_mixing mixing;

    /* With a reach, each DSI_ZONE_ROWS rows have their own part of the pairing. */
    const dsi_reach *reach;
    dsi_pairing *parts;
    uint64_t *bits;

    const dsi_kernel *kernel;

    dsi_sweep *sweeps; /* [threads], each with its scratch */
    double *weights;   /* [pass_count][term_count], scaled to at most 1 */
    double *sizes;     /* [term_count] the true terms over the stored ones */
    double *blocks;    /* [shares][pass_count][block_size] */
    int64_t block_size;
    int64_t shares; /* ranges of rows: a few for each thread, so that a slow one can take fewer */
} dsi_product;

/* Whether a product of so many terms, in single precision, is cheaper by anchors. */
bool dsi_product_suits_anchors(const dosi_sensitivity *sensitivity, int64_t term_count);

/* Makes the workspace, in `pool`. */
dosi_status dsi_product_init(dsi_product *product, dsi_pool *pool,
                             const dosi_sensitivity *sensitivity);

/* Copies the fields of a pattern that is part of the mesh; due whenever the pattern changes. */
void dsi_product_gather(dsi_product *product);

/* Finds the pairs that each part of the pattern needs; likewise due. */
void dsi_product_localise(dsi_product *product);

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
