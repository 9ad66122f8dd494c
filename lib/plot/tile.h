/* One component of one row: its name, its panel or three slices, and its colour bar. */
#ifndef DSI_PLOT_TILE_H
#define DSI_PLOT_TILE_H

#include "plot/figure.h"

/* What all the tiles of a figure share. */
typedef struct {
    const dosi_figure *figure;
    int dimension;
    dsi_range bounds[3];
    double zoom;       /* points to a unit of length */
    double lengths[3]; /* of each axis, in whole points */
    double width, height;
    bool z_is_depth;
} dsi_tiling;

dsi_tiling dsi_tiling_plan(const dosi_figure *figure);

/* Draws the tile with its top left corner at (x, y). The row must have the column's component. */
dosi_status dsi_tile_draw(const dsi_tiling *tiling, const dsi_row *row, const dsi_column *column,
                          double x, double y, dsi_canvas *canvas);

#endif
