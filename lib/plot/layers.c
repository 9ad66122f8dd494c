/* A slice of a head. Borders are smoothed, as those of elements and voxels are not the tissue's. */
#include "plot/brain.h"
#include "plot/sheet.h"

#include <math.h>

/* The fields of the sheet. */
enum {
    VALUE, /* over the largest of the scale, so that it fits a float */
    WEIGHT,
    SHARES /* of each layer, then of the air */
};

/* The deviation of the smoothing, in sides of an element and of a voxel. */
static const double element_blur = 0.3, voxel_blur = 0.8;

/* How far to look for what lies beneath a point, as a share of the way to the brain's middle. */
static const double probe_reach = 0.12;
enum {
    PROBE_STEPS = 12
};

static int voxel_layer(const dsi_brain *brain, const double point[3])
{
    int64_t voxel = 0;
    for (int k = 2; k >= 0; k--) {
        const double *row = brain->to_voxels[k];
        const double at = row[0] * point[0] + row[1] * point[1] + row[2] * point[2] + row[3] + 0.5;
        if (!(at >= 0 && at < (double)brain->counts[k]))
            return DSI_NO_LAYER;
        voxel = voxel * brain->counts[k] + (int64_t)at;
    }
    return brain->voxel_layers[voxel];
}

/* The first layer other than the outermost on the way from a point to the middle of the brain. */
static int layer_beneath(const dsi_brain *brain, const double point[3])
{
    for (int step = 1; step <= PROBE_STEPS; step++) {
        double inner[3];
        for (int k = 0; k < 3; k++) {
            const double middle = (brain->bounds[k].lower + brain->bounds[k].upper) / 2;
            inner[k] = point[k] + (middle - point[k]) * probe_reach * step / PROBE_STEPS;
        }
        const int layer = voxel_layer(brain, inner);
        if (layer != 0 && layer != DSI_NO_LAYER)
            return layer;
    }
    return 0;
}

/* The anatomy has finer borders than the mesh, whose layer is `coarse`. But segmentations often
 * give what lies under the skull no label, or the scalp's. It belongs to `gap`, the last layer
 * before the brain. */
static int layer_at(const dsi_brain *brain, const double point[3], int coarse, int gap)
{
    const int fine = voxel_layer(brain, point);
    if (coarse == DSI_NO_LAYER || gap == DSI_NO_LAYER || (fine != 0 && fine != DSI_NO_LAYER))
        return fine;
    if (coarse >= gap || (coarse > 0 && layer_beneath(brain, point) >= gap))
        return gap;
    return fine == 0 ? fine : coarse;
}

static void find_layers(const dsi_brain *brain, const dsi_view *view, dsi_sheet *sheet)
{
    const double step = 1 / (view->zoom * DSI_PIXELS_PER_POINT);
    int gap = DSI_NO_LAYER;
    for (int l = 0; l < brain->layer_count && !brain->layers[l].is_brain; l++)
        gap = l;
    double point[3];
    point[view->normal] = view->level;
    for (int y = 0, p = 0; y < sheet->height; y++)
        for (int x = 0; x < sheet->width; x++, p++) {
            int layer = sheet->items[p] < 0 ? DSI_NO_LAYER : brain->element_layers[sheet->items[p]];
            point[view->across] = view->left + (x + 0.5) * (view->leftward ? -step : step);
            point[view->up] = view->top - (y + 0.5) * (view->downward ? -step : step);
            if (brain->voxel_layers)
                layer = layer_at(brain, point, layer, gap);
            const int share = layer == DSI_NO_LAYER ? brain->layer_count : layer;
            sheet->extra[(SHARES + share) * sheet->size + p] = 1;
        }
}

/* Colours every pixel as if it were brain, from the brain's elements near it. */
static void paint_values(const dsi_map *map, dsi_range scale, double blur, dsi_sheet *sheet)
{
    const double largest = dsi_scale_largest(scale);
    float *values = sheet->extra + VALUE * sheet->size,
          *weights = sheet->extra + WEIGHT * sheet->size;
    /* The faint verdict stands where no element of the brain is near. */
    const float faint = 1e-3F;
    for (int p = 0; p < sheet->size; p++) {
        const int32_t e = sheet->items[p];
        sheet->sure[p] = sheet->seen[p] = -faint;
        if (e < 0 || isnan(map->of[DSI_VALUE][e]))
            continue;
        values[p] = (float)fmax(fmin(map->of[DSI_VALUE][e] / largest, 100), -100);
        weights[p] = 1;
        dsi_sheet_judge(sheet, p, map, e);
    }
    dsi_sheet_blur(sheet, values, blur);
    dsi_sheet_blur(sheet, weights, blur);
    const dsi_colour zero = dsi_scale_colour((dsi_range){0, 1}, 0);
    for (int p = 0; p < sheet->size; p++)
        sheet->colours[p] =
            weights[p] > faint ? dsi_scale_colour(scale, values[p] / weights[p] * largest) : zero;
    dsi_sheet_mark(sheet, map, blur);
}

/* The layer with the largest share, blended with the runner-up over about a pixel. */
static dsi_colour compose(const dsi_brain *brain, const dsi_sheet *sheet, int pixel,
                          float sharpness)
{
    float shares[2] = {-1, -1};
    int ranks[2] = {0};
    for (int l = 0; l <= brain->layer_count; l++) {
        const float share = sheet->extra[(SHARES + l) * sheet->size + pixel];
        const int rank = share > shares[0] ? 0 : share > shares[1] ? 1 : 2;
        if (rank == 0) {
            shares[1] = shares[0];
            ranks[1] = ranks[0];
        }
        if (rank < 2) {
            shares[rank] = share;
            ranks[rank] = l;
        }
    }
    dsi_colour colours[2] = {0};
    for (int i = 0; i < 2; i++) {
        const dsi_layer *layer = &brain->layers[ranks[i]];
        if (ranks[i] < brain->layer_count)
            colours[i] = layer->is_brain ? dsi_colour_filter(sheet->colours[pixel], layer->colour)
                                         : layer->colour;
    }
    return dsi_colour_mix(colours[1], colours[0],
                          dsi_clamp(0.5F + sharpness * (shares[0] - shares[1])));
}

dosi_status dsi_layers_draw(const dsi_row *row, const dsi_map *map, dsi_range scale,
                            const dsi_view *view, dsi_canvas *canvas)
{
    const dsi_brain *brain = row->brain;
    dsi_sheet sheet;
    DSI_TRY(dsi_sheet_create(view->box, SHARES + brain->layer_count + 1, &sheet));
    dsi_shape_locate(&row->shape, view, sheet.items);
    double blur = element_blur * dsi_shape_side(&row->shape) * view->zoom;
    paint_values(map, scale, blur, &sheet);
    find_layers(brain, view, &sheet);
    if (brain->voxel_layers) {
        const double *steps = brain->to_voxels[0];
        blur = voxel_blur * view->zoom / hypot(hypot(steps[0], steps[1]), steps[2]);
    }
    for (int l = 0; l <= brain->layer_count; l++)
        dsi_sheet_blur(&sheet, sheet.extra + (SHARES + l) * sheet.size, blur);
    const float sharpness = (float)fmax(blur * DSI_PIXELS_PER_POINT, 1);
    for (int p = 0; p < sheet.size; p++)
        sheet.colours[p] = compose(brain, &sheet, p, sharpness);
    dsi_sheet_show(&sheet, canvas);
    return DOSI_OK;
}
