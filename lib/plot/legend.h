/* The marks for optodes and outlines, and the lines that explain all marks. */
#ifndef DSI_PLOT_LEGEND_H
#define DSI_PLOT_LEGEND_H

#include "plot/figure.h"

#define DSI_OUTLINE_WIDTH 1.5

void dsi_legend_mark_optode(dsi_canvas *canvas, int32_t kind, double x, double y, double size,
                            bool faint);
dsi_colour dsi_legend_outline_colour(const dosi_figure *figure, const char *label);

/* Draws the legend in `box`, whose height is ignored, and gives the height that it took. With no
 * canvas it only measures. */
dosi_status dsi_legend_draw(const dosi_figure *figure, dsi_box box, dsi_canvas *canvas,
                            double *height);

#endif
