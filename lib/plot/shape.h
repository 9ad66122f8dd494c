/* A mesh's arrays, and what a plane shows of them. */
#ifndef DSI_PLOT_SHAPE_H
#define DSI_PLOT_SHAPE_H

#include "plot/scale.h"

#include <dosi/mesh.h>

typedef struct {
    int dimension;
    int64_t node_count, element_count, facet_count;
    double *nodes;
    int32_t *elements, *facets;
} dsi_shape;

/* A plane seen on the page. In 2D it is the mesh's own. */
typedef struct {
    int across, up, normal; /* axes */
    double level;           /* the plane's place along `normal` */
    dsi_box box;
    double left, top;        /* the coordinates at the box's top left corner */
    double zoom;             /* points to a unit of length */
    bool leftward, downward; /* the way in which `across` or `up` rises, if not the usual */
} dsi_view;

/* Free the shape even after a failure. */
dosi_status dsi_shape_load(dsi_shape *shape, const dosi_mesh *mesh);
void dsi_shape_free(dsi_shape *shape);

double dsi_view_x(const dsi_view *view, double coordinate);
double dsi_view_y(const dsi_view *view, double coordinate);

/* The element that the plane meets at each pixel of the view's box, or -1. */
void dsi_shape_locate(const dsi_shape *shape, const dsi_view *view, int32_t *elements);

/* Of the boundary, as a mesh may have unused nodes anywhere. */
dsi_range dsi_shape_extent(const dsi_shape *shape, int axis);

/* The typical side of an element. */
double dsi_shape_side(const dsi_shape *shape);

void dsi_shape_centre(const dsi_shape *shape, int64_t element, double centre[3]);

/* Draws the line in which the plane meets the boundary. */
dosi_status dsi_shape_trace(const dsi_shape *shape, const dsi_view *view, double width,
                            dsi_colour colour, dsi_canvas *canvas);

/* The middle of the summit on which a map's largest magnitude lies, and the summit's element that
 * is nearest to it. NaN values play no part. */
dosi_status dsi_shape_find_peak(const dsi_shape *shape, const double *values, double point[3],
                                int64_t *element);

#endif
