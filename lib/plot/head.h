/* A row that is a head: for each component, three views of the cortex over three slices. */
#ifndef DSI_PLOT_HEAD_H
#define DSI_PLOT_HEAD_H

#include "plot/figure.h"

enum {
    DSI_HEAD_WIDTH = 860
};

/* Draws the row with its top left corner at (x, *y), and moves *y past it. With no canvas it only
 * measures. */
dosi_status dsi_head_draw(const dosi_figure *figure, const dsi_row *row, double x, double *y,
                          dsi_canvas *canvas);

#endif
