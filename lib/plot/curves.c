#include "plot/curves.h"

#include "plot/guides.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Lengths on the page, in points. */
enum {
    ABOVE_PANEL = 34,
    PANEL_HEIGHT = 150,
    BELOW_PANEL = 50,
    LEFT_OF_PANEL = 60,
    RIGHT_OF_PANEL = 100,
    KEY_HEIGHT = 18
};

static const dsi_colour window_colour = 0xffeef0f3;
static const dsi_font small_font = {.size = 11, .colour = DSI_SOFT_INK, .anchor = 0.5};

typedef struct {
    const dsi_row *row;
    int64_t stride; /* of the course's points */
    const char *unit;
    dsi_box box;
    dsi_range times, values;
    dsi_canvas *canvas;
} panel;

static const char *unit_of(const dsi_row *row, int64_t component)
{
    return dosi_image_unit(row->image, dosi_image_name(row->image, component));
}

/* Red and blue are the custom for haemoglobin. */
static dsi_colour colour_of(const dsi_row *row, int64_t component)
{
    static const dsi_colour others[] = {0xff2b9348, 0xffd98e04, 0xff7a4fd0, 0xff0b8f9e, 0xff8a5a44};
    if (component == dosi_image_find(row->image, "HbO"))
        return 0xffcd3038;
    if (component == dosi_image_find(row->image, "HbR"))
        return 0xff2060b0;
    return others[component % (int64_t)(sizeof others / sizeof *others)];
}

/* Halves, as the span of the largest numbers would overflow. */
static double half_span(dsi_range range)
{
    return range.upper / 2 - range.lower / 2;
}

static double share_of(dsi_range range, double value)
{
    return half_span(range) > 0 ? (value / 2 - range.lower / 2) / half_span(range) : 0.5;
}

static double x_of(const panel *at, double time)
{
    return at->box.x + at->box.width * share_of(at->times, time);
}

static double y_of(const panel *at, double value)
{
    return at->box.y + at->box.height * (0.94 - 0.88 * share_of(at->values, value));
}

static dosi_status draw_window(const panel *at)
{
    const dsi_range window = at->row->course.window;
    const double start = fmax(window.lower, at->times.lower),
                 end = fmin(window.upper, at->times.upper);
    if (start > end)
        return DOSI_OK;
    const double left = round(x_of(at, start)), width = fmax(round(x_of(at, end)) - left, 1);
    DSI_TRY(dsi_canvas_fill(at->canvas, (dsi_box){left, at->box.y, width, at->box.height},
                            window_colour));
    const dsi_font font = {.size = 11, .colour = DSI_SOFT_INK};
    const dsi_box key = {at->box.x + at->box.width + 12, at->box.y + at->box.height - 14, 16, 12};
    DSI_TRY(dsi_canvas_fill(at->canvas, key, window_colour));
    dsi_canvas_frame(at->canvas, key, DSI_RULE);
    at->canvas->text(at->canvas, key.x + 22, key.y + 10, &font, "imaged");
    return DOSI_OK;
}

static void draw_axes(const panel *at)
{
    const dsi_box box = at->box;
    const double right = box.x + box.width, bottom = box.y + box.height, zero = y_of(at, 0);
    dsi_canvas_frame(at->canvas, box, DSI_RULE);
    dsi_canvas_line(at->canvas, (dsi_segment){box.x, zero, right, zero}, 1, DSI_RULE);
    if (at->times.lower < 0 && at->times.upper > 0)
        dsi_canvas_line(at->canvas, (dsi_segment){x_of(at, 0), box.y, x_of(at, 0), bottom}, 1,
                        DSI_RULE);
    dsi_ticks ticks;
    dsi_ticks_choose(at->times, half_span(at->times) * fmax(100 / box.width, 0.14), &ticks);
    for (int i = 0; i < ticks.count; i++)
        dsi_draw_tick(at->canvas, x_of(at, ticks.values[i]), bottom, 0, 1, ticks.labels[i]);
    dsi_ticks_choose(at->values, half_span(at->values) * 0.3, &ticks);
    for (int i = 0; i < ticks.count; i++)
        dsi_draw_tick(at->canvas, box.x, y_of(at, ticks.values[i]), -1, 0, ticks.labels[i]);

    at->canvas->text(at->canvas, box.x + box.width / 2, bottom + 31, &small_font, "time (s)");
    char text[DSI_TEXT_SIZE];
    dsi_font font = small_font;
    font.upward = true;
    dsi_name_with_unit(text, "change", at->unit);
    dsi_canvas_label(at->canvas, box.x - 42, box.y + box.height / 2, &font, box.height, text);
}

static dosi_status draw_curve(const panel *at, int64_t component, double key)
{
    const dsi_course *course = &at->row->course;
    dsi_segment *segments = calloc((size_t)course->count, sizeof *segments);
    if (!segments)
        return DSI_OUT_OF_MEMORY;
    for (int64_t i = 0; i < course->count; i++) {
        const double *to = course->points + i * at->stride, *from = i > 0 ? to - at->stride : to;
        segments[i] = (dsi_segment){x_of(at, from[0]), y_of(at, from[1 + component]),
                                    x_of(at, to[0]), y_of(at, to[1 + component])};
    }
    const dsi_colour colour = colour_of(at->row, component);
    const double width = (double)course->count > at->box.width / 2 ? 0.8 : 2;
    at->canvas->lines(at->canvas, segments, course->count, width, colour);
    free(segments);

    const dsi_font font = {.size = 11, .colour = DSI_INK};
    const double x = at->box.x + at->box.width + 12;
    dsi_canvas_line(at->canvas, (dsi_segment){x, key - 4, x + 16, key - 4}, 2, colour);
    dsi_canvas_label(at->canvas, x + 22, key, &font, RIGHT_OF_PANEL - 38,
                     dosi_image_name(at->row->image, component));
    return DOSI_OK;
}

static dosi_status draw_panel(panel *at)
{
    const dsi_course *course = &at->row->course;
    at->times = DSI_EMPTY_RANGE;
    at->values = (dsi_range){0, 0};
    dsi_range_include(&at->times, course->points, course->count, at->stride);
    for (int64_t c = 0; c < at->stride - 1; c++)
        if (strcmp(unit_of(at->row, c), at->unit) == 0)
            dsi_range_include(&at->values, course->points + 1 + c, course->count, at->stride);
    DSI_TRY(draw_window(at));
    draw_axes(at);
    for (int64_t c = 0, drawn = 0; c < at->stride - 1; c++)
        if (strcmp(unit_of(at->row, c), at->unit) == 0)
            DSI_TRY(draw_curve(at, c, at->box.y + (double)(KEY_HEIGHT * ++drawn)));
    return DOSI_OK;
}

static void draw_title(const dosi_figure *figure, const panel *at)
{
    const dsi_shape *shape = &at->row->shape;
    const bool solid = shape->dimension == 3;
    double centre[3];
    char places[3][DSI_PLACE_SIZE], text[DSI_TEXT_SIZE];
    dsi_shape_centre(shape, at->row->course.element, centre);
    for (int axis = 0; axis < 3; axis++)
        dsi_write_place(places[axis], centre[axis], dsi_decimals_for(50 * dsi_shape_side(shape)));
    snprintf(text, sizeof text, "At (%s, %s%s%s) %s", places[0], places[1], solid ? ", " : "",
             solid ? places[2] : "", dsi_figure_length_unit(figure));
    const dsi_font font = {.size = 13, .colour = DSI_INK};
    dsi_canvas_label(at->canvas, at->box.x, at->box.y - 9, &font, at->box.width, text);
}

dosi_status dsi_curves_draw(const dosi_figure *figure, const dsi_row *row, double x, double width,
                            double *y, dsi_canvas *canvas)
{
    const int64_t count = dosi_image_component_count(row->image);
    for (int64_t c = 0; c < count && row->course.count > 0; c++) {
        int64_t first = 0;
        while (strcmp(unit_of(row, first), unit_of(row, c)) != 0)
            first++;
        if (first < c)
            continue;
        panel at = {.row = row,
                    .stride = 1 + count,
                    .unit = unit_of(row, c),
                    .box = {x + LEFT_OF_PANEL, *y + ABOVE_PANEL,
                            width - LEFT_OF_PANEL - RIGHT_OF_PANEL, PANEL_HEIGHT},
                    .canvas = canvas};
        *y += ABOVE_PANEL + PANEL_HEIGHT + BELOW_PANEL;
        if (canvas) {
            draw_title(figure, &at);
            DSI_TRY(draw_panel(&at));
        }
    }
    return DOSI_OK;
}
