/* The inside of a background. */
#ifndef DSI_TISSUE_BACKGROUND_H
#define DSI_TISSUE_BACKGROUND_H

#include "tissue/index.h"

#include <dosi/background.h>

/* Coefficients as they were given. */
typedef struct {
    int32_t kind; /* a dosi_scatter_kind */
    double mua, scatter;
} dsi_medium;

/* What holds at one wavelength: values by element if there are any, or else the rest. */
typedef struct {
    double wavelength;
    bool has_uniform;
    dsi_medium uniform;
    dsi_index labels;    /* of the regions that have their own values */
    dsi_medium *regions; /* [labels.count] */
    int64_t element_count;
    dsi_medium *elements;
} dsi_layer;

struct dosi_background {
    dsi_pool pool;
    int64_t count;
    dsi_layer *layers;   /* by rising wavelength */
    double index, alpha; /* alpha is 0 unless the caller has set it */
    int32_t reflection;
    bool achromatic; /* a lone wavelength stands for any */
};

enum {
    DSI_MAX_WAVELENGTHS = 10000 /* of a background */
};

/* Warns if the background names a region that the mesh lacks. It fails only for memory. */
dosi_status dsi_background_check_regions(const dosi_background *background, const dosi_mesh *mesh);

/* musp or D, whichever the medium was given with. */
double dsi_medium_scatter(dsi_medium medium, int32_t kind);

#endif
