#include "plot/head.h"

#include "plot/brain.h"
#include "plot/guides.h"
#include "plot/legend.h"

#include <math.h>
#include <stdlib.h>

/* Lengths on the page, in points. */
enum {
    PANEL_GAP = 14,
    LEFT_OF_PANELS = 20,
    TALLEST_PANEL = 270,
    ABOVE_PANELS = 30,
    CAPTION = 24,
    LONGEST_BAR = 260
};

/* As shares of the brain's length: how far a slice shows beyond the brain, and how near to it an
 * optode must be. */
static const double slice_margin = 0.17, slice_reach = 0.04;

/* A view, in the head's own directions. The viewer is on the side of across x up. */
typedef struct {
    int across, sign, up, normal, toward;
    const char *name;
    const char *ends[2]; /* of `across`, at the left and the right */
} aspect;

static const aspect cortex_aspects[3] = {{DSI_FRONT, -1, DSI_UP, DSI_RIGHT, -1, "left", {"A", "P"}},
                                         {DSI_RIGHT, 1, DSI_FRONT, DSI_UP, 1, "above", {"L", "R"}},
                                         {DSI_FRONT, 1, DSI_UP, DSI_RIGHT, 1, "right", {"P", "A"}}};
/* One of these is added if the peak, or another of over this share of it, faces that way. */
static const double worth_a_view = 0.4;
static const aspect further_aspects[3] = {
    {DSI_RIGHT, 1, DSI_UP, DSI_FRONT, -1, "behind", {"L", "R"}},
    {DSI_RIGHT, -1, DSI_UP, DSI_FRONT, 1, "front", {"R", "L"}},
    {DSI_RIGHT, -1, DSI_FRONT, DSI_UP, -1, "below", {"R", "L"}}};
static const aspect slice_aspects[3] = {
    {DSI_FRONT, -1, DSI_UP, DSI_RIGHT, -1, "sagittal", {"A", "P"}},
    {DSI_RIGHT, 1, DSI_UP, DSI_FRONT, -1, "coronal", {"L", "R"}},
    {DSI_RIGHT, 1, DSI_FRONT, DSI_UP, 1, "axial", {"L", "R"}}};

/* Panels side by side. */
typedef struct {
    dsi_view views[4];
    double height;
} line;

typedef struct {
    const dosi_figure *figure;
    const dsi_row *row;
    double middle[3], length; /* of the brain */
    double point[3];          /* that the slices go through */
    aspect aspects[4];        /* of the cortex */
    int aspect_count;
    dsi_canvas *canvas;
} head;

static double span(dsi_range range)
{
    return range.upper - range.lower;
}

static line lay_line(const head *shown, const aspect *aspects, int count, const dsi_range bounds[3],
                     double x, double y)
{
    const dsi_direction *frame = shown->figure->frame;
    const double room = DSI_HEAD_WIDTH - DSI_BAR_ROOM - LEFT_OF_PANELS;
    double total = 0, tallest = 0;
    for (int v = 0; v < count; v++) {
        total += span(bounds[frame[aspects[v].across].axis]);
        tallest = fmax(tallest, span(bounds[frame[aspects[v].up].axis]));
    }
    const double zoom = fmin((room - (count - 1) * PANEL_GAP) / total, TALLEST_PANEL / tallest);
    line made = {.height = ceil(tallest * zoom)};
    x += LEFT_OF_PANELS;
    for (int v = 0; v < count; v++) {
        const dsi_direction across = frame[aspects[v].across], up = frame[aspects[v].up];
        const dsi_range wide = bounds[across.axis], high = bounds[up.axis];
        const double width = ceil(span(wide) * zoom), height = ceil(span(high) * zoom);
        const int normal = frame[aspects[v].normal].axis;
        const bool leftward = across.sign * aspects[v].sign < 0;
        made.views[v] =
            (dsi_view){.across = across.axis,
                       .up = up.axis,
                       .normal = normal,
                       .level = shown->point[normal],
                       .box = {round(x), round(y + (made.height - height) / 2), width, height},
                       .left = leftward ? wide.upper : wide.lower,
                       .top = up.sign < 0 ? high.lower : high.upper,
                       .zoom = zoom,
                       .leftward = leftward,
                       .downward = up.sign < 0};
        x += span(wide) * zoom + (room - total * zoom) / (count - 1);
    }
    return made;
}

static line lay_cortex(const head *shown, double x, double y)
{
    dsi_range bounds[3];
    for (int axis = 0; axis < 3; axis++) {
        bounds[axis] = shown->row->brain->bounds[axis];
        for (int kind = DOSI_SOURCE; kind <= DOSI_DETECTOR; kind++)
            if (shown->row->optodes[kind])
                dsi_range_include(&bounds[axis], shown->row->optodes[kind] + axis,
                                  shown->row->optode_count[kind], 3);
        bounds[axis].lower -= 0.01 * shown->length;
        bounds[axis].upper += 0.01 * shown->length;
    }
    return lay_line(shown, shown->aspects, shown->aspect_count, bounds, x, y);
}

static line lay_slices(const head *shown, double x, double y)
{
    dsi_range bounds[3];
    for (int axis = 0; axis < 3; axis++) {
        const dsi_range brain = shown->row->brain->bounds[axis];
        const double margin = slice_margin * shown->length;
        const dsi_range body = dsi_shape_extent(&shown->row->shape, axis);
        bounds[axis] = (dsi_range){fmax(brain.lower - margin, body.lower - margin / 10),
                                   fmin(brain.upper + margin, body.upper + margin / 10)};
    }
    return lay_line(shown, slice_aspects, 3, bounds, x, y);
}

/* `toward` is the viewer's side, or 0 for a slice. */
static bool is_in_view(const head *shown, const dsi_view *view, int toward, const double at[3])
{
    const double x = dsi_view_x(view, at[view->across]) - view->box.x;
    const double y = dsi_view_y(view, at[view->up]) - view->box.y;
    if (x < 0 || y < 0 || x > view->box.width || y > view->box.height)
        return false;
    if (toward == 0)
        return fabs(at[view->normal] - view->level) <= slice_reach * shown->length;
    return toward * (at[view->normal] - shown->middle[view->normal]) >= -0.01 * shown->length;
}

static void draw_optodes(const head *shown, const dsi_view *view, int toward)
{
    const dsi_row *row = shown->row;
    const double size = row->optode_count[0] + row->optode_count[1] > 60 ? 0.6 : 0.8;
    for (int32_t kind = DOSI_DETECTOR; kind >= DOSI_SOURCE; kind--)
        for (int64_t i = 0; i < row->optode_count[kind]; i++) {
            const double *at = row->optodes[kind] + 3 * i;
            if (is_in_view(shown, view, toward, at))
                dsi_legend_mark_optode(shown->canvas, kind, dsi_view_x(view, at[view->across]),
                                       dsi_view_y(view, at[view->up]), size, false);
        }
}

static void draw_caption(const head *shown, const aspect *from, dsi_box box, double baseline,
                         const char *text)
{
    dsi_font font = {.size = 12, .colour = DSI_INK, .anchor = 0.5};
    dsi_canvas_label(shown->canvas, box.x + box.width / 2, baseline, &font, DSI_HEAD_WIDTH / 3.0,
                     text);
    font.colour = DSI_SOFT_INK;
    for (int end = 0; end < 2 && shown->figure->is_oriented; end++)
        shown->canvas->text(shown->canvas, box.x + box.width * (end ? 0.92 : 0.08), baseline, &font,
                            from->ends[end]);
}

static dosi_status draw_cortex(const head *shown, const line *panels, const dsi_map *map,
                               dsi_range scale, double baseline)
{
    for (int v = 0; v < shown->aspect_count; v++) {
        const aspect *from = &shown->aspects[v];
        const dsi_view *view = &panels->views[v];
        const int toward = from->toward * shown->figure->frame[from->normal].sign;
        DSI_TRY(dsi_relief_draw(shown->row->brain, map, scale, view, toward, shown->canvas));
        draw_optodes(shown, view, toward);
        char text[DSI_TEXT_SIZE];
        const char *sign = toward > 0 ? "+" : "\u2212", *axis = dsi_axis_name(view->normal);
        if (shown->figure->is_oriented)
            snprintf(text, sizeof text, "%s", from->name);
        else
            snprintf(text, sizeof text, "from %s%s (%s, if RAS)", sign, axis, from->name);
        draw_caption(shown, from, view->box, baseline, text);
    }
    return DOSI_OK;
}

/* Lines to the point from both sides, which stop short so as to hide none of the peak. */
static void draw_cross(const head *shown, const dsi_view *view)
{
    const double x = dsi_view_x(view, shown->point[view->across]);
    const double y = dsi_view_y(view, shown->point[view->up]), near = 17, far = 27;
    const dsi_box box = view->box;
    const dsi_segment arms[] = {{x - far, y, x - near, y},
                                {x + near, y, x + far, y},
                                {x, y - far, x, y - near},
                                {x, y + near, x, y + far}};
    if (x >= box.x && y >= box.y && x <= box.x + box.width && y <= box.y + box.height)
        shown->canvas->lines(shown->canvas, arms, 4, 0.8, DSI_INK);
}

static dosi_status draw_slices(const head *shown, const line *panels, const dsi_map *map,
                               dsi_range scale, double baseline)
{
    for (int v = 0; v < 3; v++) {
        const dsi_view *view = &panels->views[v];
        DSI_TRY(dsi_layers_draw(shown->row, map, scale, view, shown->canvas));
        draw_cross(shown, view);
        draw_optodes(shown, view, 0);
        char place[DSI_PLACE_SIZE], text[DSI_TEXT_SIZE];
        dsi_write_place(place, view->level, dsi_decimals_for(shown->length));
        snprintf(text, sizeof text, "%s = %s %s", dsi_axis_name(view->normal), place,
                 dsi_figure_length_unit(shown->figure));
        draw_caption(shown, &slice_aspects[v], view->box, baseline, text);
    }
    return DOSI_OK;
}

/* Fills `by_vertex` from `values` [quantities][vertex_count]. */
static dosi_status sample_map(const dsi_row *row, const dsi_map *map, double *values,
                              dsi_map *by_vertex)
{
    dosi_image *image;
    DSI_TRY(dosi_image_copy(row->image, &image));
    const char *name = dosi_image_name(row->image, map - row->maps);
    const int64_t count = row->brain->vertex_count;
    dosi_status status = DOSI_OK;
    for (int q = 0; q < DSI_QUANTITIES && status == DOSI_OK; q++) {
        by_vertex->of[q] = map->of[q] ? values + q * count : NULL;
        if (map->of[q] && q != DSI_VALUE)
            status = dosi_image_set_values(image, name, map->of[q], row->shape.element_count);
        if (map->of[q] && status == DOSI_OK)
            status = dosi_cortex_sample(row->brain->cortex, image, name, by_vertex->of[q], count);
    }
    dosi_image_free(image);
    return status;
}

static dosi_status draw_component(const head *shown, const dsi_column *column, double x, double *y)
{
    const double top = *y + ABOVE_PANELS;
    const line cortex = lay_cortex(shown, x, top);
    const double between = top + cortex.height + CAPTION;
    const line slices = lay_slices(shown, x, between);
    const double bottom = between + slices.height + CAPTION;
    *y = bottom + 10;
    if (!shown->canvas)
        return DOSI_OK;

    const dsi_font font = {.size = 15, .colour = DSI_INK, .bold = true};
    char text[DSI_TEXT_SIZE];
    dsi_name_with_unit(text, column->name, dosi_image_unit(shown->row->image, column->name));
    dsi_canvas_label(shown->canvas, x + LEFT_OF_PANELS, top - 10, &font, DSI_HEAD_WIDTH - 60, text);
    const dsi_map *map = dsi_row_map(shown->row, column->name);
    const dsi_range scale = dsi_figure_scale(shown->figure, shown->row, column);
    dsi_map by_vertex;
    double *values =
        calloc((size_t)shown->row->brain->vertex_count, sizeof(double[DSI_QUANTITIES]));
    dosi_status status =
        values ? sample_map(shown->row, map, values, &by_vertex) : DSI_OUT_OF_MEMORY;
    if (status == DOSI_OK)
        status = draw_cortex(shown, &cortex, &by_vertex, scale, between - 9);
    free(values);
    DSI_TRY(status);
    DSI_TRY(draw_slices(shown, &slices, map, scale, bottom - 9));
    const double bar = fmin(bottom - top, LONGEST_BAR);
    return dsi_draw_bar(scale, x + DSI_HEAD_WIDTH - DSI_BAR_ROOM + 10,
                        round((top + bottom - bar) / 2), bar, shown->canvas);
}

static dosi_status choose_point(head *shown)
{
    const dosi_figure *figure = shown->figure;
    const dsi_row *row = figure->shared_range ? figure->rows : shown->row;
    int64_t element;
    DSI_TRY(dsi_row_find_peak(row, &element));
    dsi_shape_centre(&row->shape, element, shown->point);
    for (int axis = 0; axis < 3 && figure->has_slice_point; axis++)
        shown->point[axis] = figure->slice_point[axis];
    return DOSI_OK;
}

/* The further view that a point faces, or NULL if the usual ones show it better. */
static const aspect *facing(const head *shown, const double point[3])
{
    double lean[3]; /* from the middle of the brain to its side */
    for (int way = 0; way < 3; way++) {
        const dsi_direction along = shown->figure->frame[way];
        lean[way] = along.sign * (point[along.axis] - shown->middle[along.axis]) /
                    span(shown->row->brain->bounds[along.axis]);
    }
    const aspect *best = NULL;
    double most = fmax(fabs(lean[DSI_RIGHT]), lean[DSI_UP]);
    for (const aspect *from = further_aspects; from < further_aspects + 3; from++)
        if (from->toward * lean[from->normal] > most) {
            most = from->toward * lean[from->normal];
            best = from;
        }
    return best;
}

/* The further view of the first component's strongest value that needs one, or NULL. The flanks of
 * the main peak do not count. */
static const aspect *facing_lesser_peak(const head *shown)
{
    const dsi_shape *shape = &shown->row->shape;
    const double *values = shown->row->maps->of[DSI_VALUE];
    const double flanks = span(shown->row->brain->bounds[shown->figure->frame[DSI_RIGHT].axis]) / 3;
    double least = 0, centre[3];
    for (int64_t e = 0; e < shape->element_count; e++)
        least = fmax(least, worth_a_view * fabs(values[e]));
    const aspect *best = NULL;
    for (int64_t e = 0; e < shape->element_count; e++)
        if (fabs(values[e]) > least) {
            dsi_shape_centre(shape, e, centre);
            const double *peak = shown->point;
            const double away =
                hypot(hypot(centre[0] - peak[0], centre[1] - peak[1]), centre[2] - peak[2]);
            const aspect *from = away > flanks ? facing(shown, centre) : NULL;
            best = from ? from : best;
            least = from ? fabs(values[e]) : least;
        }
    return best;
}

static void choose_aspects(head *shown)
{
    for (int way = 0; way < 3; way++)
        shown->aspects[shown->aspect_count++] = cortex_aspects[way];
    const aspect *further = facing(shown, shown->point);
    if (!further)
        further = facing_lesser_peak(shown);
    if (further)
        shown->aspects[shown->aspect_count++] = *further;
}

dosi_status dsi_head_draw(const dosi_figure *figure, const dsi_row *row, double x, double *y,
                          dsi_canvas *canvas)
{
    head shown = {.figure = figure, .row = row, .canvas = canvas};
    for (int axis = 0; axis < 3; axis++) {
        const dsi_range bounds = row->brain->bounds[axis];
        shown.middle[axis] = (bounds.lower + bounds.upper) / 2;
        shown.length = fmax(shown.length, span(bounds));
    }
    DSI_TRY(choose_point(&shown));
    choose_aspects(&shown);
    for (int64_t c = 0; c < figure->column_count; c++)
        if (dsi_row_map(row, figure->columns[c].name))
            DSI_TRY(draw_component(&shown, &figure->columns[c], x, y));
    return DOSI_OK;
}
