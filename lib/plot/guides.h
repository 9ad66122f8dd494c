/* What tells the size of things: names with units, ticks and colour bars. */
#ifndef DSI_PLOT_GUIDES_H
#define DSI_PLOT_GUIDES_H

#include "plot/scale.h"

enum {
    DSI_PLACE_SIZE = 48,
    DSI_BAR_ROOM = 84 /* the width of a colour bar, with its gap and its labels */
};

/* Enough decimals to tell a hundredth of `length`, or so. */
int dsi_decimals_for(double length);

/* A coordinate, with a true minus sign. */
void dsi_write_place(char text[DSI_PLACE_SIZE], double coordinate, int decimals);

void dsi_name_with_unit(char text[DSI_TEXT_SIZE], const char *name, const char *unit);
const char *dsi_axis_name(int axis);

/* A tick from (x, y) in the direction (dx, dy), which is left, right or down, and its label. */
void dsi_draw_tick(dsi_canvas *canvas, double x, double y, int dx, int dy, const char *label);

/* A colour bar beside something that ends at `left`. */
dosi_status dsi_draw_bar(dsi_range scale, double left, double top, double length,
                         dsi_canvas *canvas);

#endif
