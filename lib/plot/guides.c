#include "plot/guides.h"

#include <math.h>
#include <string.h>

enum {
    TICK = 4,
    BAR_GAP = 12,
    BAR_WIDTH = 12
};

int dsi_decimals_for(double length)
{
    return (int)fmin(fmax(ceil(log10(50 / length)), 0), 20);
}

void dsi_write_place(char text[DSI_PLACE_SIZE], double coordinate, int decimals)
{
    snprintf(text, DSI_PLACE_SIZE, "%s%.*f",
             coordinate <= -0.5 * pow(10, -decimals) ? "\u2212" : "", decimals, fabs(coordinate));
}

void dsi_name_with_unit(char text[DSI_TEXT_SIZE], const char *name, const char *unit)
{
    if (unit[0])
        snprintf(text, DSI_TEXT_SIZE, "%s (%s)", name, strcmp(unit, "uM") == 0 ? "\u00b5M" : unit);
    else
        snprintf(text, DSI_TEXT_SIZE, "%s", name);
}

const char *dsi_axis_name(int axis)
{
    return (const char *const[]){"x", "y", "z"}[axis];
}

void dsi_draw_tick(dsi_canvas *canvas, double x, double y, int dx, int dy, const char *label)
{
    const dsi_font font = {.size = 10, .colour = DSI_SOFT_INK, .anchor = (1 - dx) / 2.0};
    dsi_canvas_line(canvas, (dsi_segment){x, y, x + TICK * dx, y + TICK * dy}, 1, DSI_RULE);
    canvas->text(canvas, x + (TICK + 3) * dx, y + 3.5 + (TICK + 8) * dy, &font, label);
}

dosi_status dsi_draw_bar(dsi_range scale, double left, double top, double length,
                         dsi_canvas *canvas)
{
    const dsi_box box = {left + BAR_GAP, top, BAR_WIDTH, length};
    cairo_surface_t *pixels;
    DSI_TRY(dsi_pixels_create(box, &pixels));
    const int height = cairo_image_surface_get_height(pixels);
    for (int y = 0; y < height; y++) {
        const double down = (y + 0.5) / height;
        const dsi_colour colour =
            dsi_scale_colour(scale, down * scale.lower + (1 - down) * scale.upper);
        for (int x = 0; x < cairo_image_surface_get_width(pixels); x++)
            dsi_pixels_row(pixels, y)[x] = colour;
    }
    canvas->picture(canvas, box, pixels);
    cairo_surface_destroy(pixels);
    dsi_canvas_frame(canvas, box, DSI_RULE);

    /* Halves, as the span of the largest numbers would overflow. */
    const double half_span = scale.upper / 2 - scale.lower / 2;
    dsi_ticks ticks;
    dsi_ticks_choose(scale, half_span * (2 * fmin(0.2, 28 / box.height)), &ticks);
    for (int i = 0; i < ticks.count; i++) {
        const double down = half_span > 0 ? (scale.upper / 2 - ticks.values[i] / 2) / half_span : 1;
        dsi_draw_tick(canvas, box.x + box.width, box.y + down * box.height, 1, 0, ticks.labels[i]);
    }
    return DOSI_OK;
}
