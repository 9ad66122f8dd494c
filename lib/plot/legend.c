#include "plot/legend.h"

#include <string.h>

enum {
    LINE_HEIGHT = 20,
    KEY_WIDTH = 24,
    ENTRY_GAP = 14
};

static const dsi_font legend_font = {.size = 11, .colour = DSI_SOFT_INK};

typedef struct {
    dsi_box box;
    double x, baseline; /* of the next entry */
    dsi_canvas *canvas;
} cursor;

void dsi_legend_mark_optode(dsi_canvas *canvas, int32_t kind, double x, double y, bool faint)
{
    /* The dot fits in the ring, as one fibre is often both. */
    const dsi_colour opacity = faint ? 0x50ffffff : 0xffffffff;
    if (kind == DOSI_SOURCE)
        canvas->circle(canvas, x, y, 2.4, 0, 0xff0f9d6b & opacity);
    else
        canvas->circle(canvas, x, y, 3.9, 1.1, DSI_INK & opacity);
}

/* No earlier outline of the figure has the same label. */
static bool is_first(const dosi_figure *figure, const dsi_outline *outline)
{
    for (const dsi_row *row = figure->rows; row < figure->rows + figure->row_count; row++)
        for (int64_t i = 0; i < row->outline_count; i++)
            if (strcmp(row->outlines[i].label, outline->label) == 0)
                return &row->outlines[i] == outline;
    return false;
}

dsi_colour dsi_legend_outline_colour(const dosi_figure *figure, const char *label)
{
    static const dsi_colour colours[] = {0xff1f77d0, 0xffd6336c, 0xff2b9348, 0xffd98e04,
                                         0xff7a4fd0};
    size_t labels = 0;
    for (const dsi_row *row = figure->rows; row < figure->rows + figure->row_count; row++)
        for (int64_t i = 0; i < row->outline_count; i++) {
            if (strcmp(row->outlines[i].label, label) == 0)
                return colours[labels % (sizeof colours / sizeof colours[0])];
            labels += is_first(figure, &row->outlines[i]);
        }
    return DSI_INK;
}

/* Writes an entry's text, on a new line if need be, and gives the x of its key's middle. */
static double add_entry(cursor *at, const char *text)
{
    const double width = KEY_WIDTH + dsi_canvas_text_width(&legend_font, text);
    if (at->baseline == at->box.y || at->x + width > at->box.x + at->box.width) {
        at->x = at->box.x;
        at->baseline += LINE_HEIGHT;
    }
    const double start = at->x;
    if (at->canvas)
        dsi_canvas_label(at->canvas, start + KEY_WIDTH, at->baseline, &legend_font,
                         at->box.width - KEY_WIDTH, text);
    at->x += width + ENTRY_GAP;
    return start + KEY_WIDTH / 2.0 - 1;
}

static bool has_optodes(const dosi_figure *figure, int32_t kind)
{
    for (int64_t i = 0; i < figure->row_count; i++)
        if (figure->rows[i].optode_count[kind] > 0)
            return true;
    return false;
}

double dsi_legend_draw(const dosi_figure *figure, dsi_box box, dsi_canvas *canvas)
{
    cursor at = {.box = box, .x = box.x, .baseline = box.y, .canvas = canvas};
    for (int32_t kind = DOSI_SOURCE; kind <= DOSI_DETECTOR; kind++) {
        if (!has_optodes(figure, kind))
            continue;
        const double x = add_entry(&at, kind == DOSI_SOURCE ? "source" : "detector");
        if (canvas)
            dsi_legend_mark_optode(canvas, kind, x + 3, at.baseline - 4, false);
    }
    for (const dsi_row *row = figure->rows; row < figure->rows + figure->row_count; row++)
        for (int64_t i = 0; i < row->outline_count; i++) {
            if (!is_first(figure, &row->outlines[i]))
                continue;
            const char *label = row->outlines[i].label;
            const double x = add_entry(&at, label), y = at.baseline - 4;
            if (canvas)
                dsi_canvas_line(canvas, (dsi_segment){x - 8, y, x + 7, y}, DSI_OUTLINE_WIDTH,
                                dsi_legend_outline_colour(figure, label));
        }
    return at.baseline - box.y;
}
