/* The parts of dosi-reconstruct. Each owns its options, and ends the program if it fails. */
#ifndef EXAMPLES_RECONSTRUCT_H
#define EXAMPLES_RECONSTRUCT_H

#include "results.h"

/* method.c: how to reconstruct. */

extern const option method_options[];
dosi_recon *method_create(const model *loaded);

/* summary.c: what happened. */

void summary_print(const dosi_recon *recon, const model *loaded, const dosi_data *data,
                   const dosi_image *image);

/* component.c: one component of an image at a glance. */

typedef struct {
    double lowest, highest;
    int64_t peak;    /* the element of largest magnitude */
    double at_place; /* the value on the element that was asked for */
} component_extremes;

component_extremes component_measure(const dosi_image *image, const char *name, int64_t place);

#endif
