/* The cortex as a lit surface, seen from far away. */
#include "plot/brain.h"
#include "plot/sheet.h"

#include "mesh/vector.h"

#include <math.h>
#include <stdlib.h>

/* The fields of the sheet. */
enum {
    DEPTH, /* towards the viewer, in points */
    LIGHT,
    VALUE, /* over the largest of the scale, so that it fits a float */
    COVER,
    MEAN_DEPTH,
    FIELDS
};

/* To the lamp: across, up and towards the viewer. */
static const double lamp[3] = {-0.28, 0.42, 0.863};

/* The light on a face that is turned away from the lamp. */
static const double ambient = 0.54;

/* A fold is darker, by at most `fold_shade`, as it lies below the mean of what is within
 * `fold_width`. Lengths are shares of the panel's longer side. */
static const double fold_width = 0.016, fold_depth = 0.012, fold_shade = 0.42;

/* Voxels leave terraces on a gentle curve, which light shows as rings. So normals are averaged
 * where those of a triangle agree, that is where their mean has this squared length; a fold keeps
 * its own. */
static const double agreement = 0.996;
enum {
    EVENING_ROUNDS = 14
};

/* Makes `sums` the unit normals, and clears them. */
static void take_normals(dsi_brain *brain, double (*sums)[3])
{
    for (int64_t v = 0; v < brain->vertex_count; v++) {
        const double length = sqrt(dsi_dot3(sums[v], sums[v]));
        for (int axis = 0; axis < 3 && length > 0; axis++) {
            brain->normals[v][axis] = sums[v][axis] / length;
            sums[v][axis] = 0;
        }
    }
}

static void add_to_corners(const int32_t corners[3], const double vector[3], double (*sums)[3])
{
    for (int c = 0; c < 3; c++)
        for (int axis = 0; axis < 3; axis++)
            sums[corners[c]][axis] += vector[axis];
}

dosi_status dsi_relief_find_normals(dsi_brain *brain)
{
    double(*sums)[3] = calloc((size_t)brain->vertex_count, sizeof *sums);
    if (!sums)
        return DSI_OUT_OF_MEMORY;
    for (int64_t t = 0; t < brain->triangle_count; t++) {
        const int32_t *corners = brain->triangles[t];
        double edges[2][3], normal[3];
        for (int i = 0; i < 2; i++)
            dsi_subtract3(brain->vertices[corners[i + 1]], brain->vertices[corners[0]], edges[i]);
        dsi_cross3(edges[0], edges[1], normal);
        add_to_corners(corners, normal, sums);
    }
    take_normals(brain, sums);
    for (int done = 0; done < EVENING_ROUNDS; done++) {
        for (int64_t t = 0; t < brain->triangle_count; t++) {
            const int32_t *corners = brain->triangles[t];
            double sum[3];
            for (int axis = 0; axis < 3; axis++)
                sum[axis] = brain->normals[corners[0]][axis] + brain->normals[corners[1]][axis] +
                            brain->normals[corners[2]][axis];
            if (dsi_dot3(sum, sum) > 9 * agreement)
                add_to_corners(corners, sum, sums);
        }
        take_normals(brain, sums);
    }
    free(sums);
    return DOSI_OK;
}

typedef struct {
    const dsi_brain *brain;
    const dsi_map *map;
    const dsi_view *view;
    int toward;
    double largest;
    dsi_sheet sheet;
    float *fields[FIELDS];
} scene;

typedef struct {
    double x, y; /* in pixels, whose centres are whole numbers */
    double fields[VALUE + 1];
} corner;

static corner project(const scene *all, int32_t vertex)
{
    const dsi_view *view = all->view;
    const double *at = all->brain->vertices[vertex], *normal = all->brain->normals[vertex];
    const double lit = lamp[0] * (view->leftward ? -1 : 1) * normal[view->across] +
                       lamp[1] * (view->downward ? -1 : 1) * normal[view->up] +
                       lamp[2] * all->toward * normal[view->normal];
    return (corner){(dsi_view_x(view, at[view->across]) - view->box.x) * DSI_PIXELS_PER_POINT - 0.5,
                    (dsi_view_y(view, at[view->up]) - view->box.y) * DSI_PIXELS_PER_POINT - 0.5,
                    {all->toward * (at[view->normal] - view->level) * view->zoom,
                     ambient + (1 - ambient) * (lit > 0 ? lit * sqrt(lit) : 0),
                     all->map->of[DSI_VALUE][vertex] / all->largest}};
}

/* The first and last of `count` pixels that lie among three places. */
static void pixels_among(double a, double b, double c, int count, int *first, int *last)
{
    const double low = a < b ? (a < c ? a : c) : (b < c ? b : c);
    const double high = a > b ? (a > c ? a : c) : (b > c ? b : c);
    *first = low > 0 ? (int)low + 1 : 0;
    *last = high < count - 1 ? (int)high : count - 1;
}

/* By the quantities between the vertices, whose own verdicts would give ragged borders. */
static void judge(scene *all, int pixel, const int32_t vertices[3], const double weights[3])
{
    double blends[DSI_QUANTITIES] = {0};
    dsi_map here = {{NULL}};
    for (int q = 0; q < DSI_QUANTITIES; q++)
        for (int c = 0; c < 3 && all->map->of[q]; c++) {
            blends[q] += weights[c] * all->map->of[q][vertices[c]];
            here.of[q] = &blends[q];
        }
    dsi_sheet_judge(&all->sheet, pixel, &here, 0);
}

static void draw_triangle(scene *all, const int32_t vertices[3])
{
    const corner a = project(all, vertices[0]), b = project(all, vertices[1]),
                 c = project(all, vertices[2]);
    /* The page's y runs down, so what faces the viewer has a negative area. */
    const double area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
    if (!(area < 0))
        return;
    int left, right, top, bottom;
    pixels_among(a.x, b.x, c.x, all->sheet.width, &left, &right);
    pixels_among(a.y, b.y, c.y, all->sheet.height, &top, &bottom);
    for (int y = top; y <= bottom; y++)
        for (int x = left; x <= right; x++) {
            const double u = ((x - a.x) * (c.y - a.y) - (c.x - a.x) * (y - a.y)) / area;
            const double v = ((b.x - a.x) * (y - a.y) - (x - a.x) * (b.y - a.y)) / area;
            const double w = 1 - u - v, slack = -1e-9;
            const int p = y * all->sheet.width + x;
            if (u < slack || v < slack || w < slack)
                continue;
            const double depth = w * a.fields[DEPTH] + u * b.fields[DEPTH] + v * c.fields[DEPTH];
            if (all->fields[COVER][p] > 0 && depth <= all->fields[DEPTH][p])
                continue;
            all->fields[COVER][p] = 1;
            for (int f = DEPTH; f <= VALUE; f++)
                all->fields[f][p] = (float)(w * a.fields[f] + u * b.fields[f] + v * c.fields[f]);
            judge(all, p, vertices, (double[]){w, u, v});
        }
}

static void shade_folds(scene *all)
{
    const dsi_sheet *sheet = &all->sheet;
    const double side = fmax(sheet->box.width, sheet->box.height);
    float *const *fields = all->fields, *weights = fields[VALUE]; /* which has been used */
    for (int p = 0; p < sheet->size; p++) {
        fields[MEAN_DEPTH][p] = fields[DEPTH][p];
        weights[p] = fields[COVER][p];
    }
    dsi_sheet_blur(sheet, fields[MEAN_DEPTH], fold_width * side);
    dsi_sheet_blur(sheet, weights, fold_width * side);
    for (int p = 0; p < sheet->size; p++)
        if (fields[COVER][p] > 0) {
            const float below = fields[MEAN_DEPTH][p] / weights[p] - fields[DEPTH][p];
            const float share = below > 0 ? below / (below + (float)(fold_depth * side)) : 0;
            fields[LIGHT][p] *= 1 - (float)fold_shade * share;
        }
}

dosi_status dsi_relief_draw(const dsi_brain *brain, const dsi_map *map, dsi_range scale,
                            const dsi_view *view, int toward, dsi_canvas *canvas)
{
    scene all = {brain, map, view, toward, .largest = dsi_scale_largest(scale)};
    dsi_sheet *sheet = &all.sheet;
    DSI_TRY(dsi_sheet_create(view->box, FIELDS, sheet));
    for (int f = 0; f < FIELDS; f++)
        all.fields[f] = sheet->extra + f * sheet->size;
    for (int64_t t = 0; t < brain->triangle_count; t++)
        draw_triangle(&all, brain->triangles[t]);
    for (int p = 0; p < sheet->size; p++)
        if (all.fields[COVER][p] > 0)
            sheet->colours[p] = dsi_scale_colour(scale, all.fields[VALUE][p] * all.largest);
    dsi_sheet_mark(sheet, map, 1);
    shade_folds(&all);
    dsi_sheet_blur(sheet, all.fields[COVER], 0.5);
    for (int p = 0; p < sheet->size; p++) {
        if (!sheet->colours[p])
            continue;
        const dsi_colour lit =
            dsi_colour_mix(0xff000000, sheet->colours[p], dsi_clamp(all.fields[LIGHT][p]));
        const float inside = dsi_sheet_distance(sheet, all.fields[COVER], p, 0.5F);
        sheet->colours[p] = dsi_colour_mix(0, lit, dsi_clamp(inside));
    }
    dsi_sheet_show(sheet, canvas);
    return DOSI_OK;
}
