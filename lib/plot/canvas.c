#include "plot/canvas.h"

#include <math.h>
#include <string.h>

/* The bytes in the UTF-8 character at `text`, or 0 if it is malformed or not allowed in XML. */
static int character_length(const char *text)
{
    static const uint32_t lowest[] = {0, 0x20, 0xa0, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    int length = 0;
    while (length < 8 && (bytes[0] << length & 0x80))
        length++;
    if (length == 1 || length > 4)
        return 0;
    uint32_t code = bytes[0] & (0x7fU >> length);
    length += length == 0;
    for (int i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    const bool reserved = (code >= 0xd800 && code <= 0xdfff) ||
                          (code >= 0xfdd0 && code <= 0xfdef) || (code & 0xfffe) == 0xfffe;
    return code >= lowest[length] && code <= 0x10ffff && !reserved ? length : 0;
}

static double character_width(const dsi_font *font)
{
    return font->size * (font->bold ? 0.64 : 0.57);
}

double dsi_canvas_text_width(const dsi_font *font, const char *text)
{
    double characters = 0;
    for (; *text; text++)
        characters += (*text & 0xc0) != 0x80;
    return characters * character_width(font);
}

void dsi_canvas_label(dsi_canvas *canvas, double x, double y, const dsi_font *font, double room,
                      const char *text)
{
    static const char ellipsis[] = "\u2026";
    char clean[DSI_TEXT_SIZE + sizeof ellipsis] = "";
    size_t used = 0;
    for (int shown = 1; *text && shown * character_width(font) <= room; shown++) {
        const size_t length = (size_t)character_length(text);
        const size_t step = length ? length : 1;
        if (used + step > DSI_TEXT_SIZE)
            break;
        memcpy(clean + used, length ? text : "?", step);
        used += step;
        text += step;
    }
    if (*text)
        memcpy(clean + used, ellipsis, sizeof ellipsis);
    if (clean[0])
        canvas->text(canvas, x, y, font, clean);
}

void dsi_canvas_line(dsi_canvas *canvas, dsi_segment segment, double width, dsi_colour colour)
{
    canvas->lines(canvas, &segment, 1, width, colour);
}

void dsi_canvas_frame(dsi_canvas *canvas, dsi_box box, dsi_colour colour)
{
    const double right = box.x + box.width, bottom = box.y + box.height;
    const dsi_segment sides[] = {{box.x, box.y, right, box.y},
                                 {right, box.y, right, bottom},
                                 {right, bottom, box.x, bottom},
                                 {box.x, bottom, box.x, box.y}};
    canvas->lines(canvas, sides, 4, 1, colour);
}

dosi_status dsi_canvas_fill(dsi_canvas *canvas, dsi_box box, dsi_colour colour)
{
    cairo_surface_t *pixels;
    DSI_TRY(dsi_pixels_create(box, &pixels));
    for (int y = dsi_pixels_in(box.height); y-- > 0;)
        for (int x = dsi_pixels_in(box.width); x-- > 0;)
            dsi_pixels_row(pixels, y)[x] = colour;
    canvas->picture(canvas, box, pixels);
    cairo_surface_destroy(pixels);
    return DOSI_OK;
}

int dsi_pixels_in(double points)
{
    return (int)ceil(points * DSI_PIXELS_PER_POINT);
}

dosi_status dsi_pixels_create(dsi_box box, cairo_surface_t **pixels)
{
    *pixels = cairo_image_surface_create(CAIRO_FORMAT_ARGB32, dsi_pixels_in(box.width),
                                         dsi_pixels_in(box.height));
    cairo_surface_flush(*pixels);
    return dsi_cairo_check(cairo_surface_status(*pixels));
}

dsi_colour *dsi_pixels_row(cairo_surface_t *pixels, int row)
{
    const size_t stride = (size_t)cairo_image_surface_get_stride(pixels);
    return (void *)(cairo_image_surface_get_data(pixels) + (size_t)row * stride);
}

dosi_status dsi_cairo_check(cairo_status_t status)
{
    if (status == CAIRO_STATUS_SUCCESS)
        return DOSI_OK;
    if (status == CAIRO_STATUS_NO_MEMORY)
        return DSI_OUT_OF_MEMORY;
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cairo cannot draw the figure: %s",
                    cairo_status_to_string(status));
}
