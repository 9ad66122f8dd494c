/* The parts of dosi-reconstruct. Each owns its options, and ends the program if it fails. */
#ifndef EXAMPLES_RECONSTRUCT_H
#define EXAMPLES_RECONSTRUCT_H

#include "results.h"

/* method.c: how to reconstruct. */

extern const option method_options[];
dosi_recon *method_create(const model *loaded);
bool method_is_absolute(void);

/* absolute.c: calibration by a phantom, and the bulk's values. */

extern const option calibration_options[];
void calibration_apply(dosi_recon *recon, const model *loaded);
void absolute_print(const dosi_recon *recon, const model *loaded);

/* summary.c: what happened. */

void summary_print(const dosi_recon *recon, const model *loaded, const dosi_data *data,
                   const dosi_image *image);

/* The means of mua and musp over the mesh; and a line of them for each wavelength of a fit. */
void summary_average(const dosi_background *background, const dosi_mesh *mesh, double wavelength,
                     double means[2]);
void summary_background(const char *label, const dosi_background *fitted, const dosi_mesh *mesh);

/* component.c: one component of an image at a glance. */

typedef struct {
    double lowest, highest;
    int64_t peak;    /* the element of largest magnitude */
    double at_place; /* the value on the element that was asked for */
} component_extremes;

component_extremes component_measure(const dosi_image *image, const char *name, int64_t place);

#endif
