/* The few marks that a figure is made of, and the two formats that can draw them. Positions are in
 * points from the top left corner. */
#ifndef DSI_PLOT_CANVAS_H
#define DSI_PLOT_CANVAS_H

#include "plot/status.h"

#include <cairo.h>
#include <stdbool.h>
#include <stdio.h>

enum {
    DSI_PIXELS_PER_POINT = 2,
    DSI_TEXT_SIZE = 512
};

/* 0xAARRGGBB. */
typedef uint32_t dsi_colour;
#define DSI_INK 0xff24292fU
#define DSI_SOFT_INK 0xff59636eU
#define DSI_RULE 0xffc4cad1U

/* From `from` at a share of 0 to `to` at 1. */
static inline dsi_colour dsi_colour_mix(dsi_colour from, dsi_colour to, float share)
{
    const uint32_t part = (uint32_t)(256 * share + 0.5F), rest = 256 - part, pairs = 0x00ff00ff;
    return (((from & pairs) * rest + (to & pairs) * part) >> 8 & pairs) |
           (((from >> 8 & pairs) * rest + (to >> 8 & pairs) * part) & ~pairs);
}

/* As seen through coloured glass. */
static inline dsi_colour dsi_colour_filter(dsi_colour colour, dsi_colour filter)
{
    dsi_colour filtered = 0;
    for (int shift = 0; shift < 32; shift += 8)
        filtered |= (colour >> shift & 255) * (filter >> shift & 255) / 255 << shift;
    return filtered;
}

typedef struct {
    double x, y, width, height;
} dsi_box;

typedef struct {
    double x0, y0, x1, y1;
} dsi_segment;

typedef struct {
    double size;
    dsi_colour colour;
    double anchor; /* the share of the text that lies before its position: 0, 0.5 or 1 */
    bool bold, upward;
} dsi_font;

/* A format's marks. A failure is kept until `finish`, which also frees the canvas. */
typedef struct dsi_canvas dsi_canvas;
struct dsi_canvas {
    void (*lines)(dsi_canvas *canvas, const dsi_segment *segments, int64_t count, double width,
                  dsi_colour colour);
    /* Filled if `width` is 0. */
    void (*circle)(dsi_canvas *canvas, double x, double y, double radius, double width,
                   dsi_colour colour);
    /* `text` is valid UTF-8 with no control characters; (x, y) is on its baseline. */
    void (*text)(dsi_canvas *canvas, double x, double y, const dsi_font *font, const char *text);
    void (*picture)(dsi_canvas *canvas, dsi_box box, cairo_surface_t *pixels);
    dosi_status (*finish)(dsi_canvas *canvas);
    FILE *file;
    cairo_t *cairo;        /* PNG only */
    cairo_status_t status; /* SVG only */
};

/* Start a white page in `file`. The caller checks the file for errors. */
dosi_status dsi_canvas_start_png(dsi_canvas *canvas, FILE *file, double width, double height);
dosi_status dsi_canvas_start_svg(dsi_canvas *canvas, FILE *file, double width, double height);

/* Draws any bytes as text, cut short with an ellipsis where wider than `room`. */
void dsi_canvas_label(dsi_canvas *canvas, double x, double y, const dsi_font *font, double room,
                      const char *text);

/* A generous estimate, which keeps the layout the same in every format and font. */
double dsi_canvas_text_width(const dsi_font *font, const char *text);

void dsi_canvas_line(dsi_canvas *canvas, dsi_segment segment, double width, dsi_colour colour);
void dsi_canvas_frame(dsi_canvas *canvas, dsi_box box, dsi_colour colour);

dosi_status dsi_canvas_fill(dsi_canvas *canvas, dsi_box box, dsi_colour colour);

/* The number of pixels that cover a length. */
int dsi_pixels_in(double points);

/* Transparent pixels that cover `box`, for the caller to destroy. */
dosi_status dsi_pixels_create(dsi_box box, cairo_surface_t **pixels);
dsi_colour *dsi_pixels_row(cairo_surface_t *pixels, int row);

dosi_status dsi_cairo_check(cairo_status_t status);

#endif
