/* What a figure holds. */
#ifndef DSI_PLOT_FIGURE_H
#define DSI_PLOT_FIGURE_H

#include "plot/shape.h"

#include <dosi/plot.h>

typedef struct {
    dsi_shape shape;
    char *label;
} dsi_outline;

typedef struct {
    char *title;
    dosi_image *image;
    dsi_shape shape;
    double *values;     /* [components][elements] */
    double *optodes[2]; /* by kind, [optode_count][dimension] */
    int64_t optode_count[2];
    dsi_outline *outlines;
    int64_t outline_count;
} dsi_row;

/* A component of any row, in order of first appearance. */
typedef struct {
    const char *name; /* belongs to that row's image */
    dsi_range fixed;  /* empty unless the caller set it */
} dsi_column;

struct dosi_figure {
    char *title, *length_unit; /* NULL for the default */
    dsi_row *rows;
    dsi_column *columns;
    int64_t row_count, column_count;
    bool shared_range, has_slice_point;
    double slice_point[3];
};

/* The row's values of a component, or NULL if it has none of that name. */
const double *dsi_row_values(const dsi_row *row, const char *name);

#endif
