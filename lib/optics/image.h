/* The inside of an image. */
#ifndef DSI_OPTICS_IMAGE_H
#define DSI_OPTICS_IMAGE_H

#include "mesh/mesh.h"

#include <dosi/image.h>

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

#endif
