/* The canvas as SVG. It is written here because cairo's own SVG turns text into outlines. The maps
 * are embedded as pixels, which keeps a file small and free of seams whatever the mesh. */
#include "plot/canvas.h"

typedef struct {
    FILE *file;
    uint32_t bits;
    int bit_count;
} base64;

static void put_paint(FILE *file, double width, dsi_colour colour)
{
    if (width > 0)
        fprintf(file, " fill=\"none\" stroke-width=\"%g\"", width);
    fprintf(file, " %s=\"#%06x\"", width > 0 ? "stroke" : "fill", (unsigned)(colour & 0xffffff));
    if (colour >> 24 != 255)
        fprintf(file, " opacity=\"%.2f\"", (colour >> 24) / 255.0);
}

static void put_lines(dsi_canvas *canvas, const dsi_segment *segments, int64_t count, double width,
                      dsi_colour colour)
{
    fputs("<path d=\"", canvas->file);
    for (const dsi_segment *s = segments; s < segments + count; s++)
        fprintf(canvas->file, "M%.2f %.2fL%.2f %.2f", s->x0, s->y0, s->x1, s->y1);
    fputc('"', canvas->file);
    put_paint(canvas->file, width, colour);
    fputs("/>\n", canvas->file);
}

static void put_circle(dsi_canvas *canvas, double x, double y, double radius, double width,
                       dsi_colour colour)
{
    fprintf(canvas->file, "<circle cx=\"%.2f\" cy=\"%.2f\" r=\"%g\"", x, y, radius);
    put_paint(canvas->file, width, colour);
    fputs("/>\n", canvas->file);
}

static void put_text(dsi_canvas *canvas, double x, double y, const dsi_font *font, const char *text)
{
    static const char *const anchors[] = {"start", "middle", "end"};
    FILE *file = canvas->file;
    fprintf(file, "<text transform=\"translate(%.2f %.2f)%s\" font-size=\"%g\" text-anchor=\"%s\"",
            x, y, font->upward ? " rotate(-90)" : "", font->size, anchors[(int)(2 * font->anchor)]);
    if (font->bold)
        fputs(" font-weight=\"bold\"", file);
    put_paint(file, 0, font->colour);
    fputc('>', file);
    for (; *text; text++) {
        if (*text == '<' || *text == '>' || *text == '&')
            fprintf(file, "&#%d;", *text);
        else
            fputc(*text, file);
    }
    fputs("</text>\n", file);
}

static void put_bits(base64 *stream, uint32_t bits, int count)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    stream->bits = (stream->bits & 63) << count | bits;
    for (stream->bit_count += count; stream->bit_count >= 6; stream->bit_count -= 6)
        fputc(digits[stream->bits >> (stream->bit_count - 6) & 63], stream->file);
}

static cairo_status_t put_bytes(void *stream, const unsigned char *bytes, unsigned int count)
{
    for (unsigned int i = 0; i < count; i++)
        put_bits(stream, bytes[i], 8);
    return CAIRO_STATUS_SUCCESS;
}

static void put_picture(dsi_canvas *canvas, dsi_box box, cairo_surface_t *pixels)
{
    fprintf(canvas->file,
            "<image x=\"%g\" y=\"%g\" width=\"%g\" height=\"%g\" preserveAspectRatio=\"none\" "
            "xlink:href=\"data:image/png;base64,",
            box.x, box.y, box.width, box.height);
    base64 stream = {.file = canvas->file};
    cairo_surface_mark_dirty(pixels);
    if (canvas->status == CAIRO_STATUS_SUCCESS)
        canvas->status = cairo_surface_write_to_png_stream(pixels, put_bytes, &stream);
    const int left = stream.bit_count;
    if (left > 0) {
        put_bits(&stream, 0, 6 - left);
        fputs(left == 2 ? "==" : "=", canvas->file);
    }
    fputs("\"/>\n", canvas->file);
}

static dosi_status finish(dsi_canvas *canvas)
{
    fputs("</svg>\n", canvas->file);
    return dsi_cairo_check(canvas->status);
}

dosi_status dsi_canvas_start_svg(dsi_canvas *canvas, FILE *file, double width, double height)
{
    fprintf(file,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\""
            " width=\"%.0f\" height=\"%.0f\" viewBox=\"0 0 %.0f %.0f\""
            " font-family=\"DejaVu Sans, sans-serif\" stroke=\"none\" stroke-linecap=\"round\">\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"#ffffff\"/>\n",
            width, height, width, height);
    *canvas = (dsi_canvas){.lines = put_lines,
                           .circle = put_circle,
                           .text = put_text,
                           .picture = put_picture,
                           .finish = finish,
                           .file = file};
    return DOSI_OK;
}
