#include "plot/tile.h"

#include "plot/guides.h"
#include "plot/legend.h"
#include "plot/sheet.h"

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
            const dsi_range own =
                dsi_shape_extent(i < 0 ? &row->shape : &row->outlines[i].shape, axis);
            range = (dsi_range){fmin(range.lower, own.lower), fmax(range.upper, own.upper)};
        }
        for (int kind = DOSI_SOURCE; kind <= DOSI_DETECTOR; kind++)
            if (row->optodes[kind])
                dsi_range_include(&range, row->optodes[kind] + axis, row->optode_count[kind],
                                  stride);
    }
    return range;
}

/* There are sources, and all lie at the lower end of `depths`. */
static bool is_lit_from_below(const dosi_figure *figure, dsi_range depths)
{
    dsi_range sources = DSI_EMPTY_RANGE;
    for (const dsi_row *row = figure->rows; row < figure->rows + figure->row_count; row++)
        if (row->optodes[DOSI_SOURCE])
            dsi_range_include(&sources, row->optodes[DOSI_SOURCE] + 2,
                              row->optode_count[DOSI_SOURCE], 3);
    return isfinite(sources.upper) && sources.upper < 0.9 * depths.lower + 0.1 * depths.upper;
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
    tiling.z_is_depth = tiling.dimension == 3 && is_lit_from_below(figure, tiling.bounds[2]);
    tiling.zoom = (LONGEST_AXIS - 2 * margin) / longest;
    for (int axis = 0; axis < tiling.dimension; axis++) {
        dsi_range *bounds = &tiling.bounds[axis];
        const double middle = (bounds->lower + bounds->upper) / 2;
        const double length = (bounds->upper - bounds->lower) * tiling.zoom + 2 * margin;
        tiling.lengths[axis] = fmax(round(length), SHORTEST_AXIS);
        const double half = tiling.lengths[axis] / tiling.zoom / 2;
        *bounds = (dsi_range){middle - half, middle + half};
    }
    tiling.width = DSI_BAR_ROOM;
    for (int v = 0; v < view_count(&tiling); v++)
        tiling.width += LEFT_OF_PANEL + tiling.lengths[view_axes[v][0]];
    tiling.height = space_above(&tiling) + bar_height(&tiling) + BELOW_PANEL;
    return tiling;
}

static void draw_axes(const dsi_tiling *tiling, const dsi_view *view, dsi_canvas *canvas)
{
    const dsi_box box = view->box;
    const double bottom = box.y + box.height;
    dsi_canvas_frame(canvas, box, DSI_RULE);
    dsi_ticks ticks;
    dsi_ticks_choose(tiling->bounds[view->across], TICK_GAP / view->zoom, &ticks);
    for (int i = 0; i < ticks.count; i++)
        dsi_draw_tick(canvas, dsi_view_x(view, ticks.values[i]), bottom, 0, 1, ticks.labels[i]);
    dsi_ticks_choose(tiling->bounds[view->up], fmin(TICK_GAP, box.height / 4) / view->zoom, &ticks);
    for (int i = 0; i < ticks.count; i++)
        dsi_draw_tick(canvas, box.x, dsi_view_y(view, ticks.values[i]), -1, 0, ticks.labels[i]);

    char text[DSI_TEXT_SIZE];
    dsi_font font = {.size = 11, .colour = DSI_SOFT_INK, .anchor = 0.5};
    dsi_name_with_unit(text, dsi_axis_name(view->across), dsi_figure_length_unit(tiling->figure));
    dsi_canvas_label(canvas, box.x + box.width / 2, bottom + 31, &font, LONGEST_AXIS, text);
    if (tiling->dimension == 3) {
        char place[DSI_PLACE_SIZE];
        dsi_write_place(place, view->level, (int)fmax(ceil(log10(view->zoom)), 0));
        snprintf(text, sizeof text, "%s = %s %s", dsi_axis_name(view->normal), place,
                 dsi_figure_length_unit(tiling->figure));
        dsi_canvas_label(canvas, box.x + box.width / 2, box.y - 6, &font, LONGEST_AXIS, text);
    }
    font.upward = true;
    dsi_name_with_unit(text, dsi_axis_name(view->up), dsi_figure_length_unit(tiling->figure));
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
                                   dsi_view_y(view, at[view->up]), 1, faint);
        }
}

static dosi_status paint(const dsi_shape *shape, const dsi_map *map, dsi_range scale,
                         const dsi_view *view, dsi_canvas *canvas)
{
    dsi_sheet sheet;
    DSI_TRY(dsi_sheet_create(view->box, 0, &sheet));
    dsi_shape_locate(shape, view, sheet.items);
    dsi_colour colour = 0;
    for (int p = 0; p < sheet.size; p++) {
        const int32_t e = sheet.items[p];
        if (e < 0)
            continue;
        if (p == 0 || e != sheet.items[p - 1])
            colour = dsi_scale_colour(scale, map->of[DSI_VALUE][e]);
        sheet.colours[p] = colour;
        dsi_sheet_judge(&sheet, p, map, e);
    }
    dsi_sheet_mark(&sheet, map, dsi_shape_side(shape) * view->zoom / 3);
    dsi_sheet_show(&sheet, canvas);
    return DOSI_OK;
}

static dosi_status draw_panel(const dsi_tiling *tiling, const dsi_row *row, const dsi_map *map,
                              dsi_range scale, const dsi_view *view, dsi_canvas *canvas)
{
    DSI_TRY(paint(&row->shape, map, scale, view, canvas));
    DSI_TRY(dsi_shape_trace(&row->shape, view, 1, DSI_SOFT_INK, canvas));
    for (int64_t i = 0; i < row->outline_count; i++) {
        const dsi_colour colour = dsi_legend_outline_colour(tiling->figure, row->outlines[i].label);
        DSI_TRY(dsi_shape_trace(&row->outlines[i].shape, view, DSI_OUTLINE_WIDTH, colour, canvas));
    }
    draw_optodes(row, view, canvas);
    draw_axes(tiling, view, canvas);
    return DOSI_OK;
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
        for (row = figure->rows; !dsi_row_map(row, name);)
            row++;
    int64_t element;
    return dsi_shape_find_peak(&row->shape, dsi_row_map(row, name)->of[DSI_VALUE], point, &element);
}

dosi_status dsi_tile_draw(const dsi_tiling *tiling, const dsi_row *row, const dsi_column *column,
                          double x, double y, dsi_canvas *canvas)
{
    const dsi_font font = {.size = 13, .colour = DSI_INK};
    char text[DSI_TEXT_SIZE];
    dsi_name_with_unit(text, column->name, dosi_image_unit(row->image, column->name));
    dsi_canvas_label(canvas, x + LEFT_OF_PANEL, y + 21, &font, tiling->width - LEFT_OF_PANEL - 20,
                     text);
    y += space_above(tiling);

    const dsi_map *map = dsi_row_map(row, column->name);
    const dsi_range scale = dsi_figure_scale(tiling->figure, row, column);
    double point[3] = {0};
    if (tiling->dimension == 3)
        DSI_TRY(choose_slices(tiling->figure, row, column->name, point));
    for (int v = 0; v < view_count(tiling); v++) {
        const int across = view_axes[v][0], up = view_axes[v][1], normal = view_axes[v][2];
        const bool downward = up == 2 && tiling->z_is_depth;
        const dsi_view view = {
            .across = across,
            .up = up,
            .normal = normal,
            .level = point[normal],
            .box = {x + LEFT_OF_PANEL, y, tiling->lengths[across], tiling->lengths[up]},
            .left = tiling->bounds[across].lower,
            .top = downward ? tiling->bounds[up].lower : tiling->bounds[up].upper,
            .zoom = tiling->zoom,
            .downward = downward};
        DSI_TRY(draw_panel(tiling, row, map, scale, &view, canvas));
        x = view.box.x + view.box.width;
    }
    return dsi_draw_bar(scale, x, y, bar_height(tiling), canvas);
}
