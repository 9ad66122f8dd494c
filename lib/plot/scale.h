/* From values to colours, and round numbers to mark a range with. */
#ifndef DSI_PLOT_SCALE_H
#define DSI_PLOT_SCALE_H

#include "plot/canvas.h"

typedef struct {
    double lower, upper;
} dsi_range;

#define DSI_EMPTY_RANGE ((dsi_range){INFINITY, -INFINITY})

/* Widens `range` to hold the finite ones of `count` values, `stride` apart. */
void dsi_range_include(dsi_range *range, const double *values, int64_t count, int64_t stride);

/* The range of a colour bar for values that span `values`; from 0 to 0 if they all vanish. */
dsi_range dsi_scale_choose(dsi_range values);

/* The largest magnitude of a scale, or 1 if that is 0. */
double dsi_scale_largest(dsi_range scale);

dsi_colour dsi_scale_colour(dsi_range scale, double value);

enum {
    DSI_MAX_TICKS = 16
};

typedef struct {
    int count;
    double values[DSI_MAX_TICKS];
    char labels[DSI_MAX_TICKS][32];
} dsi_ticks;

/* Round values within `range`, at least `gap` apart. */
void dsi_ticks_choose(dsi_range range, double gap, dsi_ticks *ticks);

#endif
