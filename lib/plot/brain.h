/* What a row knows of its head, and the two kinds of panel that show it. */
#ifndef DSI_PLOT_BRAIN_H
#define DSI_PLOT_BRAIN_H

#include "plot/figure.h"

enum {
    DSI_MAX_LAYERS = 10,
    DSI_NO_LAYER = 255
};

typedef struct {
    int32_t region;
    bool is_brain;
    bool is_mixed;     /* it stands for further regions too, as there are too many */
    dsi_colour colour; /* for the brain, a filter over its values */
} dsi_layer;

typedef struct dsi_brain {
    dosi_cortex *cortex;
    int64_t vertex_count, triangle_count;
    double (*vertices)[3], (*normals)[3];
    int32_t (*triangles)[3];
    dsi_range bounds[3]; /* of the cortex */

    int layer_count;
    dsi_layer layers[DSI_MAX_LAYERS]; /* from the outside in */
    uint8_t *element_layers;

    uint8_t *voxel_layers; /* NULL without an anatomy */
    int64_t counts[3];
    double to_voxels[3][4]; /* from (x, y, z, 1) to a voxel's indices */
} dsi_brain;

void dsi_brain_free(dsi_brain *brain);

/* relief.c: the normals that the cortex is lit by. */
dosi_status dsi_relief_find_normals(dsi_brain *brain);

/* The shaded cortex, seen from the side `toward`, 1 or -1, of the view's normal. The map
 * is by vertex. */
dosi_status dsi_relief_draw(const dsi_brain *brain, const dsi_map *map, dsi_range scale,
                            const dsi_view *view, int toward, dsi_canvas *canvas);

/* layers.c: a slice of the layers, with the map on the brain. */
dosi_status dsi_layers_draw(const dsi_row *row, const dsi_map *map, dsi_range scale,
                            const dsi_view *view, dsi_canvas *canvas);

#endif
