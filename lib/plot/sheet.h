/* The pixels of one panel while they are worked on, and the marks for what is significant and what
 * is seen. */
#ifndef DSI_PLOT_SHEET_H
#define DSI_PLOT_SHEET_H

#include "plot/figure.h"

/* Each array has `size` pixels, row by row, and starts as zeros. */
typedef struct {
    dsi_box box;
    int width, height, size;
    cairo_surface_t *pixels;
    dsi_colour *colours; /* the same, premultiplied by their opacity */
    int32_t *items;      /* what each pixel shows */
    float *sure, *seen;  /* positive where it is significant, or seen; negative where it is not */
    float *spare;        /* for blurring */
    float *extra;        /* [fields][size] for the caller */
} dsi_sheet;

dosi_status dsi_sheet_create(dsi_box box, int fields, dsi_sheet *sheet);

/* Draws the sheet and frees it. */
void dsi_sheet_show(dsi_sheet *sheet, dsi_canvas *canvas);

/* Nearly a Gaussian, whose `deviation` is in points. All is zero beyond the sheet. */
void dsi_sheet_blur(const dsi_sheet *sheet, float *field, double deviation);

/* The distance in pixels from where a smooth field has the value `level`; positive above it. Beyond
 * two pixels it is only large. */
float dsi_sheet_distance(const dsi_sheet *sheet, const float *field, int pixel, float level);

/* Notes whether the pixel is significant and seen, by an item of a map. */
void dsi_sheet_judge(dsi_sheet *sheet, int pixel, const dsi_map *map, int64_t item);

/* Marks the opaque pixels by what the map knows, with borders smoothed over `blur` points. */
void dsi_sheet_mark(dsi_sheet *sheet, const dsi_map *map, double blur);

static inline float dsi_clamp(float share)
{
    return share > 1 ? 1 : share > 0 ? share : 0;
}

#endif
