/* The canvas as pixels, drawn by cairo. */
#include "plot/canvas.h"

#include <math.h>

enum {
    MAX_PIXELS = 32000
};

static void set_colour(cairo_t *cairo, dsi_colour colour)
{
    cairo_set_source_rgba(cairo, (colour >> 16 & 255) / 255.0, (colour >> 8 & 255) / 255.0,
                          (colour & 255) / 255.0, (colour >> 24) / 255.0);
}

static void paint_path(cairo_t *cairo, double width, dsi_colour colour)
{
    set_colour(cairo, colour);
    cairo_set_line_width(cairo, width);
    if (width > 0)
        cairo_stroke(cairo);
    else
        cairo_fill(cairo);
}

static void draw_lines(dsi_canvas *canvas, const dsi_segment *segments, int64_t count, double width,
                       dsi_colour colour)
{
    for (int64_t i = 0; i < count; i++) {
        cairo_move_to(canvas->cairo, segments[i].x0, segments[i].y0);
        cairo_line_to(canvas->cairo, segments[i].x1, segments[i].y1);
    }
    paint_path(canvas->cairo, width, colour);
}

static void draw_circle(dsi_canvas *canvas, double x, double y, double radius, double width,
                        dsi_colour colour)
{
    cairo_arc(canvas->cairo, x, y, radius, 0, 2 * M_PI);
    paint_path(canvas->cairo, width, colour);
}

static void draw_text(dsi_canvas *canvas, double x, double y, const dsi_font *font,
                      const char *text)
{
    cairo_t *cairo = canvas->cairo;
    cairo_save(cairo);
    cairo_translate(cairo, x, y);
    if (font->upward)
        cairo_rotate(cairo, -M_PI / 2);
    cairo_select_font_face(cairo, "sans-serif", CAIRO_FONT_SLANT_NORMAL,
                           font->bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(cairo, font->size);
    cairo_text_extents_t extents;
    cairo_text_extents(cairo, text, &extents);
    cairo_move_to(cairo, -font->anchor * extents.x_advance, 0);
    set_colour(cairo, font->colour);
    cairo_show_text(cairo, text);
    cairo_new_path(cairo);
    cairo_restore(cairo);
}

static void draw_picture(dsi_canvas *canvas, dsi_box box, cairo_surface_t *pixels)
{
    cairo_t *cairo = canvas->cairo;
    cairo_surface_mark_dirty(pixels);
    cairo_save(cairo);
    cairo_translate(cairo, box.x, box.y);
    cairo_scale(cairo, 1.0 / DSI_PIXELS_PER_POINT, 1.0 / DSI_PIXELS_PER_POINT);
    cairo_set_source_surface(cairo, pixels, 0, 0);
    cairo_paint(cairo);
    cairo_restore(cairo);
}

static cairo_status_t write_bytes(void *file, const unsigned char *bytes, unsigned int count)
{
    fwrite(bytes, 1, count, file);
    return CAIRO_STATUS_SUCCESS;
}

static dosi_status finish(dsi_canvas *canvas)
{
    cairo_status_t status = cairo_status(canvas->cairo);
    if (status == CAIRO_STATUS_SUCCESS)
        status = cairo_surface_write_to_png_stream(cairo_get_target(canvas->cairo), write_bytes,
                                                   canvas->file);
    cairo_destroy(canvas->cairo);
    return dsi_cairo_check(status);
}

dosi_status dsi_canvas_start_png(dsi_canvas *canvas, FILE *file, double width, double height)
{
    if (height * DSI_PIXELS_PER_POINT > MAX_PIXELS)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "the figure is %.0f pixels high, and a PNG may be %d: write SVG instead",
                        height * DSI_PIXELS_PER_POINT, MAX_PIXELS);
    cairo_surface_t *page =
        cairo_image_surface_create(CAIRO_FORMAT_RGB24, (int)ceil(width * DSI_PIXELS_PER_POINT),
                                   (int)ceil(height * DSI_PIXELS_PER_POINT));
    cairo_t *cairo = cairo_create(page);
    cairo_surface_destroy(page);
    cairo_set_source_rgb(cairo, 1, 1, 1);
    cairo_paint(cairo);
    cairo_scale(cairo, DSI_PIXELS_PER_POINT, DSI_PIXELS_PER_POINT);
    cairo_set_line_cap(cairo, CAIRO_LINE_CAP_ROUND);

    /* The desktop's sub-pixel smoothing would leave coloured fringes in a file. */
    cairo_font_options_t *options = cairo_font_options_create();
    cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
    cairo_set_font_options(cairo, options);
    cairo_font_options_destroy(options);

    *canvas = (dsi_canvas){.lines = draw_lines,
                           .circle = draw_circle,
                           .text = draw_text,
                           .picture = draw_picture,
                           .finish = finish,
                           .file = file,
                           .cairo = cairo};
    return DOSI_OK;
}
