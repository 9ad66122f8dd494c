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
    double left, top; /* the coordinates at the box's top left corner */
    double zoom;      /* points to a unit of length */
} dsi_view;

/* Free the shape even after a failure. */
dosi_status dsi_shape_load(dsi_shape *shape, const dosi_mesh *mesh);
void dsi_shape_free(dsi_shape *shape);

double dsi_view_x(const dsi_view *view, double coordinate);
double dsi_view_y(const dsi_view *view, double coordinate);

/* Paints the elements that the plane meets in the colours of their `values`. */
dosi_status dsi_shape_paint(const dsi_shape *shape, const double *values, dsi_range scale,
                            const dsi_view *view, dsi_canvas *canvas);

/* Draws the line in which the plane meets the boundary. */
dosi_status dsi_shape_trace(const dsi_shape *shape, const dsi_view *view, double width,
                            dsi_colour colour, dsi_canvas *canvas);

/* The middle of the summit on which a 3D map's largest magnitude lies. */
dosi_status dsi_shape_find_peak(const dsi_shape *shape, const double *values, double point[3]);

#endif
