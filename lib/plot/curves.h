/* A row's values at its peak, over time. */
#ifndef DSI_PLOT_CURVES_H
#define DSI_PLOT_CURVES_H

#include "plot/figure.h"

/* Draws a panel for each unit among the components, if the row has frames, from (x, *y), and moves
 * *y past them. With no canvas it only measures. */
dosi_status dsi_curves_draw(const dosi_figure *figure, const dsi_row *row, double x, double width,
                            double *y, dsi_canvas *canvas);

#endif
