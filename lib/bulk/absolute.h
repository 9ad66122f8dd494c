/* Whole amounts: a background put through the spectra and a power law, plus an image of changes. */
#ifndef DSI_BULK_ABSOLUTE_H
#define DSI_BULK_ABSOLUTE_H

#include "bulk/bulk.h"

#include <dosi/image.h>

typedef struct {
    const dsi_channels *channels;
    const dosi_spectra *spectra;
    const dosi_background *background;
    const dsi_bulk_report *fit; /* NULL if the background is as it was given */
    bool prepared;              /* the run was made for absolute values */
    const dosi_basis *regions;  /* of the mesh */
    const double *shifts; /* [D, mua][wavelengths] relative changes found with the image, or NULL */

    /* Each chromophore, then diffusion and its slope if they were solved for. */
    const dosi_image *changes, *deviations;
    const double *correlations; /* [elements] of the errors of HbO and HbR */
} dsi_absolute_problem;

/* The chromophores that are HbO and HbR, in one unit; false if there are no such two. */
bool dsi_absolute_find_haemoglobin(const dosi_spectra *spectra, int64_t found[2]);

/* Fills two empty images, and warns of what the data cannot fix. */
dosi_status dsi_absolute_fill(const dsi_absolute_problem *problem, dosi_image *values,
                              dosi_image *deviations);

#endif
