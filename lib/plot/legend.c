#include "plot/legend.h"

#include "plot/brain.h"
#include "plot/sheet.h"

#include <math.h>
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

void dsi_legend_mark_optode(dsi_canvas *canvas, int32_t kind, double x, double y, double size,
                            bool faint)
{
    /* The dot fits in the ring, as one fibre is often both. */
    const dsi_colour opacity = faint ? 0x50ffffff : 0xffffffff;
    if (kind == DOSI_SOURCE)
        canvas->circle(canvas, x, y, 2.4 * size, 0, 0xff0f9d6b & opacity);
    else
        canvas->circle(canvas, x, y, 3.9 * size, 1.1 * size, DSI_INK & opacity);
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

static void add_optodes_and_outlines(const dosi_figure *figure, cursor *at)
{
    for (int32_t kind = DOSI_SOURCE; kind <= DOSI_DETECTOR; kind++) {
        if (!has_optodes(figure, kind))
            continue;
        const double x = add_entry(at, kind == DOSI_SOURCE ? "source" : "detector");
        if (at->canvas)
            dsi_legend_mark_optode(at->canvas, kind, x + 3, at->baseline - 4, 1, false);
    }
    for (const dsi_row *row = figure->rows; row < figure->rows + figure->row_count; row++)
        for (int64_t i = 0; i < row->outline_count; i++) {
            if (!is_first(figure, &row->outlines[i]))
                continue;
            const char *label = row->outlines[i].label;
            const double x = add_entry(at, label), y = at->baseline - 4;
            if (at->canvas)
                dsi_canvas_line(at->canvas, (dsi_segment){x - 8, y, x + 7, y}, DSI_OUTLINE_WIDTH,
                                dsi_legend_outline_colour(figure, label));
        }
}

/* A patch of `colour`, marked as it would be in a map with these quantities. */
static dosi_status add_patch(cursor *at, const char *text, dsi_colour colour, const dsi_map *map,
                             dsi_colour border)
{
    const double x = round(add_entry(at, text));
    if (!at->canvas)
        return DOSI_OK;
    dsi_sheet sheet;
    const dsi_box box = {x - 9, at->baseline - 10, 17, 12};
    DSI_TRY(dsi_sheet_create(box, 0, &sheet));
    for (int p = 0; p < sheet.size; p++) {
        sheet.colours[p] = colour;
        dsi_sheet_judge(&sheet, p, map, 0);
    }
    dsi_sheet_mark(&sheet, map, 0);
    dsi_sheet_show(&sheet, at->canvas);
    dsi_canvas_frame(at->canvas, box, border);
    return DOSI_OK;
}

static bool has_quantity(const dosi_figure *figure, int quantity)
{
    for (const dsi_row *row = figure->rows; row < figure->rows + figure->row_count; row++)
        for (int64_t c = 0; c < dosi_image_component_count(row->image); c++)
            if (row->maps[c].of[quantity])
                return true;
    return false;
}

static dosi_status add_marks(const dosi_figure *figure, cursor *at)
{
    double zero = 0, one = 1;
    const dsi_range scale = {0, 1};
    const dsi_colour warm = dsi_scale_colour(scale, 0.4), pale = dsi_scale_colour(scale, 0);
    if (has_quantity(figure, DSI_SCORE)) {
        DSI_TRY(add_patch(at, "significant (over 2 SD)", warm, &(dsi_map){{&one}}, DSI_INK));
        DSI_TRY(add_patch(at, "not significant", warm, &(dsi_map){{&one, &zero}}, DSI_RULE));
    }
    if (has_quantity(figure, DSI_SENSITIVITY))
        DSI_TRY(add_patch(at, "not seen by the probe", pale, &(dsi_map){{&zero, NULL, &zero}},
                          DSI_RULE));
    return DOSI_OK;
}

static dosi_status add_layers(const dosi_figure *figure, const dsi_brain *brain, cursor *at)
{
    double zero = 0;
    for (const dsi_layer *layer = brain->layers; layer < brain->layers + brain->layer_count;
         layer++) {
        if (layer->is_brain)
            continue;
        char number[32];
        snprintf(number, sizeof number, "region %ld", (long)layer->region);
        const char *name = layer->is_mixed ? "other regions" : number;
        for (int64_t i = 0; i < figure->name_count && !layer->is_mixed; i++)
            name = figure->names[i].region == layer->region ? figure->names[i].name : name;
        DSI_TRY(add_patch(at, name, layer->colour, &(dsi_map){{&zero}}, DSI_RULE));
    }
    return DOSI_OK;
}

dosi_status dsi_legend_draw(const dosi_figure *figure, dsi_box box, dsi_canvas *canvas,
                            double *height)
{
    cursor at = {.box = box, .x = box.x, .baseline = box.y, .canvas = canvas};
    add_optodes_and_outlines(figure, &at);
    DSI_TRY(add_marks(figure, &at));
    for (const dsi_row *row = figure->rows; row < figure->rows + figure->row_count; row++)
        if (row->brain) {
            at.x = INFINITY; /* a line of their own */
            DSI_TRY(add_layers(figure, row->brain, &at));
            break;
        }
    *height = at.baseline - box.y;
    return DOSI_OK;
}
