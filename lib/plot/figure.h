/* What a figure holds. */
#ifndef DSI_PLOT_FIGURE_H
#define DSI_PLOT_FIGURE_H

#include "plot/shape.h"

#include <dosi/plot.h>

typedef struct {
    dsi_shape shape;
    char *label;
} dsi_outline;

/* What is known of a component at each element. */
enum {
    DSI_VALUE,
    DSI_SCORE,
    DSI_SENSITIVITY,
    DSI_QUANTITIES
};

typedef struct {
    double *of[DSI_QUANTITIES]; /* NULL where unknown, which the value never is */
} dsi_map;

/* The values at the peak, over time. */
typedef struct {
    int64_t count, element;
    double *points;   /* [count][1 + components]: the time, then the values */
    dsi_range window; /* empty for none */
} dsi_course;

typedef struct {
    char *title;
    dosi_image *image;
    dsi_shape shape;
    dsi_map *maps;           /* [components] */
    struct dsi_brain *brain; /* NULL unless it is a head, whose values are NaN outside the brain */
    dsi_course course;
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

typedef struct {
    int32_t region;
    char *name;
} dsi_region_name;

/* An axis, and 1 or -1 for the way along it. */
typedef struct {
    int axis, sign;
} dsi_direction;

enum {
    DSI_RIGHT,
    DSI_FRONT,
    DSI_UP
};

struct dosi_figure {
    char *title, *length_unit; /* NULL for the default */
    dsi_row *rows;
    dsi_column *columns;
    int64_t row_count, column_count;
    bool shared_range, has_slice_point;
    double slice_point[3];
    dsi_region_name *names;
    int64_t name_count;
    dsi_direction frame[3]; /* of heads */
    bool is_oriented;       /* the frame is known, not assumed */
};

/* The row's map of a component, or NULL if it has none of that name. */
const dsi_map *dsi_row_map(const dsi_row *row, const char *name);

/* The element in the middle of the first component's summit; if all are zero, where the probe sees
 * best. */
dosi_status dsi_row_find_peak(const dsi_row *row, int64_t *element);

/* The latest row, for `what` to be added to. An `image`, if not NULL, must fit it. */
dosi_status dsi_figure_latest_row(dosi_figure *figure, const char *what, const dosi_image *image,
                                  dsi_row **row);

/* The colour range of a component in a row. */
dsi_range dsi_figure_scale(const dosi_figure *figure, const dsi_row *row, const dsi_column *column);

const char *dsi_figure_length_unit(const dosi_figure *figure);

/* Replaces an allocated text. */
dosi_status dsi_set_text(char **place, const char *text);

#endif
