/* Small figures, and looking at what they draw. */
#ifndef TESTS_PLOT_PICTURES_H
#define TESTS_PLOT_PICTURES_H

#include "plot/scale.h"
#include "support/support.h"

#include <dosi/plot.h>

/* A ball of 1 in a square or cube of side 40. */
dosi_image *ball_image(int dimension, const char *name, const double *centre, double radius);

/* Frees the image. */
dosi_figure *figure_of(dosi_image *image);

/* The text lasts until the next call; the pixels are the caller's to destroy. */
const char *svg_of(const dosi_figure *figure);
cairo_surface_t *png_of(const dosi_figure *figure);

/* Some pixels: how many, and their centre. */
typedef struct {
    double count, x, y;
} patch;

/* Those in `box` for which is_wanted(pixel, colour). */
patch find_pixels(cairo_surface_t *png, dsi_box box, bool (*is_wanted)(dsi_colour, dsi_colour),
                  dsi_colour colour);
bool is_same(dsi_colour pixel, dsi_colour colour);

/* Those of one colour in a figure's PNG. */
patch find_colour(const dosi_figure *figure, dsi_colour colour);

#endif
