#include "plot/tile.h"

#include "plot/legend.h"

#include <math.h>
#include <string.h>

/* Lengths on the page, in points. */
enum {
    LONGEST_AXIS = 280,
    SHORTEST_AXIS = 56,
    SHORTEST_BAR = 110,
    ABOVE_PANEL = 30,
    ABOVE_SLICE = 42,
    LEFT_OF_PANEL = 54,
    BELOW_PANEL = 46,
    BAR_GAP = 12,
    BAR_WIDTH = 12,
    RIGHT_OF_BAR = 60,
    TICK = 4,
    TICK_GAP = 33
};

/* Across, up and normal of each view; 2D has the first only. */
static const int view_axes[3][3] = {{0, 1, 2}, {0, 2, 1}, {1, 2, 0}};

static int view_count(const dsi_tiling *tiling)
{
    return tiling->dimension == 2 ? 1 : 3;
}

static double space_above(const dsi_tiling *tiling)
{
    return tiling->dimension == 2 ? ABOVE_PANEL : ABOVE_SLICE;
}

static double bar_height(const dsi_tiling *tiling)
{
    return fmax(fmax(tiling->lengths[1], tiling->lengths[2]), SHORTEST_BAR);
}

static dsi_range extent(const dosi_figure *figure, int axis)
{
    dsi_range range = DSI_EMPTY_RANGE;
    for (const dsi_row *row = figure->rows; row < figure->rows + figure->row_count; row++) {
        const int stride = row->shape.dimension;
        for (int64_t i = -1; i < row->outline_count; i++) {
            /* The boundary's nodes, as a mesh may have unused ones anywhere. */
            const dsi_shape *shape = i < 0 ? &row->shape : &row->outlines[i].shape;
            for (int64_t k = 0; k < shape->facet_count * stride; k++)
                dsi_range_include(&range, shape->nodes + (int64_t)stride * shape->facets[k] + axis,
                                  1, 1);
        }
        for (int kind = DOSI_SOURCE; kind <= DOSI_DETECTOR; kind++)
            if (row->optodes[kind])
                dsi_range_include(&range, row->optodes[kind] + axis, row->optode_count[kind],
                                  stride);
    }
    return range;
}

dsi_tiling dsi_tiling_plan(const dosi_figure *figure)
{
    const double margin = 10;
    dsi_tiling tiling = {.figure = figure, .dimension = figure->rows[0].shape.dimension};
    double longest = 0;
    for (int axis = 0; axis < tiling.dimension; axis++) {
        tiling.bounds[axis] = extent(figure, axis);
        longest = fmax(longest, tiling.bounds[axis].upper - tiling.bounds[axis].lower);
    }
    tiling.zoom = (LONGEST_AXIS - 2 * margin) / longest;
    for (int axis = 0; axis < tiling.dimension; axis++) {
        dsi_range *bounds = &tiling.bounds[axis];
        const double middle = (bounds->lower + bounds->upper) / 2;
        const double length = (bounds->upper - bounds->lower) * tiling.zoom + 2 * margin;
        tiling.lengths[axis] = fmax(round(length), SHORTEST_AXIS);
        const double half = tiling.lengths[axis] / tiling.zoom / 2;
        *bounds = (dsi_range){middle - half, middle + half};
    }
    tiling.width = BAR_GAP + BAR_WIDTH + RIGHT_OF_BAR;
    for (int v = 0; v < view_count(&tiling); v++)
        tiling.width += LEFT_OF_PANEL + tiling.lengths[view_axes[v][0]];
    tiling.height = space_above(&tiling) + bar_height(&tiling) + BELOW_PANEL;
    return tiling;
}

static const char *length_unit(const dsi_tiling *tiling)
{
    return tiling->figure->length_unit ? tiling->figure->length_unit : "mm";
}

static void name_with_unit(char text[DSI_TEXT_SIZE], const char *name, const char *unit)
{
    if (unit[0])
        snprintf(text, DSI_TEXT_SIZE, "%s (%s)", name, strcmp(unit, "uM") == 0 ? "\u00b5M" : unit);
    else
        snprintf(text, DSI_TEXT_SIZE, "%s", name);
}

static const char *axis_name(int axis)
{
    return (const char *const[]){"x", "y", "z"}[axis];
}

/* A tick from (x, y) in the direction (dx, dy), which is left, right or down, and its label. */
static void draw_tick(dsi_canvas *canvas, double x, double y, int dx, int dy, const char *label)
{
    const dsi_font font = {.size = 10, .colour = DSI_SOFT_INK, .anchor = (1 - dx) / 2.0};
    dsi_canvas_line(canvas, (dsi_segment){x, y, x + TICK * dx, y + TICK * dy}, 1, DSI_RULE);
    canvas->text(canvas, x + (TICK + 3) * dx, y + 3.5 + (TICK + 8) * dy, &font, label);
}

static void draw_axes(const dsi_tiling *tiling, const dsi_view *view, dsi_canvas *canvas)
{
    const dsi_box box = view->box;
    const double bottom = box.y + box.height;
    dsi_canvas_frame(canvas, box);
    dsi_ticks ticks;
    dsi_ticks_choose(tiling->bounds[view->across], TICK_GAP / view->zoom, &ticks);
    for (int i = 0; i < ticks.count; i++)
        draw_tick(canvas, dsi_view_x(view, ticks.values[i]), bottom, 0, 1, ticks.labels[i]);
    dsi_ticks_choose(tiling->bounds[view->up], fmin(TICK_GAP, box.height / 4) / view->zoom, &ticks);
    for (int i = 0; i < ticks.count; i++)
        draw_tick(canvas, box.x, dsi_view_y(view, ticks.values[i]), -1, 0, ticks.labels[i]);

    char text[DSI_TEXT_SIZE];
    dsi_font font = {.size = 11, .colour = DSI_SOFT_INK, .anchor = 0.5};
    name_with_unit(text, axis_name(view->across), length_unit(tiling));
    dsi_canvas_label(canvas, box.x + box.width / 2, bottom + 31, &font, LONGEST_AXIS, text);
    if (tiling->dimension == 3) {
        const int decimals = (int)fmax(ceil(log10(view->zoom)), 0);
        snprintf(text, sizeof text, "%s = %s%.*f %s", axis_name(view->normal),
                 view->level <= -0.5 * pow(10, -decimals) ? "\u2212" : "", decimals,
                 fabs(view->level), length_unit(tiling));
        dsi_canvas_label(canvas, box.x + box.width / 2, box.y - 6, &font, LONGEST_AXIS, text);
    }
    font.upward = true;
    name_with_unit(text, axis_name(view->up), length_unit(tiling));
    dsi_canvas_label(canvas, box.x - 35, box.y + box.height / 2, &font, LONGEST_AXIS, text);
}

static void draw_optodes(const dsi_row *row, const dsi_view *view, dsi_canvas *canvas)
{
    const double near = 12 / view->zoom;
    const int dimension = row->shape.dimension;
    for (int32_t kind = DOSI_DETECTOR; kind >= DOSI_SOURCE; kind--)
        for (int64_t i = 0; i < row->optode_count[kind]; i++) {
            const double *at = row->optodes[kind] + i * dimension;
            const bool faint = dimension == 3 && fabs(at[view->normal] - view->level) > near;
            dsi_legend_mark_optode(canvas, kind, dsi_view_x(view, at[view->across]),
                                   dsi_view_y(view, at[view->up]), faint);
        }
}

static dosi_status draw_panel(const dsi_tiling *tiling, const dsi_row *row, const double *values,
                              dsi_range scale, const dsi_view *view, dsi_canvas *canvas)
{
    DSI_TRY(dsi_shape_paint(&row->shape, values, scale, view, canvas));
    DSI_TRY(dsi_shape_trace(&row->shape, view, 1, DSI_SOFT_INK, canvas));
    for (int64_t i = 0; i < row->outline_count; i++) {
        const dsi_colour colour = dsi_legend_outline_colour(tiling->figure, row->outlines[i].label);
        DSI_TRY(dsi_shape_trace(&row->outlines[i].shape, view, DSI_OUTLINE_WIDTH, colour, canvas));
    }
    draw_optodes(row, view, canvas);
    draw_axes(tiling, view, canvas);
    return DOSI_OK;
}

static dosi_status draw_bar(dsi_range scale, dsi_box box, dsi_canvas *canvas)
{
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
    dsi_canvas_frame(canvas, box);

    /* Halves, as the span of the largest numbers would overflow. */
    const double half_span = scale.upper / 2 - scale.lower / 2;
    dsi_ticks ticks;
    dsi_ticks_choose(scale, half_span * (2 * fmin(0.2, 28 / box.height)), &ticks);
    for (int i = 0; i < ticks.count; i++) {
        const double down = half_span > 0 ? (scale.upper / 2 - ticks.values[i] / 2) / half_span : 1;
        draw_tick(canvas, box.x + box.width, box.y + down * box.height, 1, 0, ticks.labels[i]);
    }
    return DOSI_OK;
}

static dsi_range choose_scale(const dosi_figure *figure, const dsi_row *row,
                              const dsi_column *column)
{
    if (column->fixed.lower < column->fixed.upper)
        return column->fixed;
    dsi_range range = DSI_EMPTY_RANGE;
    for (const dsi_row *other = figure->rows; other < figure->rows + figure->row_count; other++) {
        const double *values = dsi_row_values(other, column->name);
        if (values && (other == row || figure->shared_range))
            dsi_range_include(&range, values, other->shape.element_count, 1);
    }
    return dsi_scale_choose(range);
}

static dosi_status choose_slices(const dosi_figure *figure, const dsi_row *row, const char *name,
                                 double point[3])
{
    if (figure->has_slice_point) {
        /* A plane cuts what lies above it, so one on a mesh's upper face would show nothing. */
        for (int axis = 0; axis < 3; axis++) {
            const double upper = extent(figure, axis).upper, level = figure->slice_point[axis];
            point[axis] = level == upper ? nextafter(level, -INFINITY) : level;
        }
        return DOSI_OK;
    }
    if (figure->shared_range)
        for (row = figure->rows; !dsi_row_values(row, name);)
            row++;
    return dsi_shape_find_peak(&row->shape, dsi_row_values(row, name), point);
}

dosi_status dsi_tile_draw(const dsi_tiling *tiling, const dsi_row *row, const dsi_column *column,
                          double x, double y, dsi_canvas *canvas)
{
    const dsi_font font = {.size = 13, .colour = DSI_INK};
    char text[DSI_TEXT_SIZE];
    name_with_unit(text, column->name, dosi_image_unit(row->image, column->name));
    dsi_canvas_label(canvas, x + LEFT_OF_PANEL, y + 21, &font, tiling->width - LEFT_OF_PANEL - 20,
                     text);
    y += space_above(tiling);

    const double *values = dsi_row_values(row, column->name);
    const dsi_range scale = choose_scale(tiling->figure, row, column);
    double point[3] = {0};
    if (tiling->dimension == 3)
        DSI_TRY(choose_slices(tiling->figure, row, column->name, point));
    for (int v = 0; v < view_count(tiling); v++) {
        const int across = view_axes[v][0], up = view_axes[v][1], normal = view_axes[v][2];
        const dsi_view view = {
            .across = across,
            .up = up,
            .normal = normal,
            .level = point[normal],
            .box = {x + LEFT_OF_PANEL, y, tiling->lengths[across], tiling->lengths[up]},
            .left = tiling->bounds[across].lower,
            .top = tiling->bounds[up].upper,
            .zoom = tiling->zoom};
        DSI_TRY(draw_panel(tiling, row, values, scale, &view, canvas));
        x = view.box.x + view.box.width;
    }
    return draw_bar(scale, (dsi_box){x + BAR_GAP, y, BAR_WIDTH, bar_height(tiling)}, canvas);
}
