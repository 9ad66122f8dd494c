/* The inside of an image. */
#ifndef DSI_IMAGE_IMAGE_H
#define DSI_IMAGE_IMAGE_H

#include "mesh/mesh.h"

#include <dosi/image.h>
#include <dosi/spectra.h>

typedef struct {
    char *name, *unit;
    double *values; /* [element_count], finite */
} dsi_component;

struct dosi_image {
    dsi_pool pool;
    dosi_mesh *mesh;
    int64_t count;
    dsi_component *components;
};

/* The component with this name, or a failure that names it. */
dosi_status dsi_image_component(const dosi_image *image, const char *name,
                                dsi_component **component);

/* The same, but one that is absent is appended, all zero. */
dosi_status dsi_image_need(dosi_image *image, const char *name, dsi_component **component);

/* The image's mesh has as many elements as the one that something was made for. */
dosi_status dsi_image_check_elements(const dosi_image *image, int64_t element_count);

/* The chromophore that a component is an amount of. It must exist, and not be in another unit. */
dosi_status dsi_component_chromophore(const dsi_component *component, const dosi_spectra *spectra,
                                      int64_t *chromophore);

#endif
