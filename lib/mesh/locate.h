/* The index of a mesh's elements. Many meshes never need it, so it is built on first use. */
#ifndef DSI_MESH_LOCATE_H
#define DSI_MESH_LOCATE_H

#include "mesh/mesh.h"

#include <pthread.h>

struct dsi_locator {
    dsi_pool pool;
    pthread_mutex_t lock; /* guards the rest until `built` */
    bool built;
    dsi_tree tree;
};

dosi_status dsi_locator_create(struct dsi_locator **locator);
void dsi_locator_free(struct dsi_locator *locator);

#endif
