#include "plot/sheet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Significant is beyond this many deviations; blind is under this, as dosi/recon.h has it. */
static const double significant = 2, blind = 0.02;

/* Pixels along a row from one stripe to the next, and in a stripe. */
enum {
    HATCH_PERIOD = 8,
    HATCH_WIDTH = 2
};

/* In pixels, of the line round what is significant. */
static const float line_width = 1.7F;

/* What is blind is seen through a filter of this colour, so that a value there still shows. */
static const dsi_colour blind_filter = 0xffc2c8d5;

dosi_status dsi_sheet_create(dsi_box box, int fields, dsi_sheet *sheet)
{
    const int width = dsi_pixels_in(box.width), height = dsi_pixels_in(box.height);
    const size_t size = (size_t)width * (size_t)height;
    *sheet = (dsi_sheet){.box = box, .width = width, .height = height, .size = (int)size};
    DSI_TRY(dsi_pixels_create(box, &sheet->pixels));
    sheet->colours = dsi_pixels_row(sheet->pixels, 0); /* cairo pads no row of 32-bit pixels */
    sheet->items = calloc(size, sizeof *sheet->items);
    sheet->sure = calloc(size * (size_t)(3 + fields) + (size_t)width, sizeof *sheet->sure);
    if (!sheet->items || !sheet->sure) {
        dsi_sheet_show(sheet, NULL);
        return DSI_OUT_OF_MEMORY;
    }
    sheet->seen = sheet->sure + size;
    sheet->spare = sheet->seen + size; /* and one row more */
    sheet->extra = sheet->spare + size + width;
    return DOSI_OK;
}

void dsi_sheet_show(dsi_sheet *sheet, dsi_canvas *canvas)
{
    if (canvas)
        canvas->picture(canvas, sheet->box, sheet->pixels);
    cairo_surface_destroy(sheet->pixels);
    free(sheet->items);
    free(sheet->sure);
}

/* The mean over the pixels within `reach` along the rows, then down the columns. */
static void blur_box(const dsi_sheet *sheet, float *field, int reach)
{
    const int width = sheet->width, height = sheet->height;
    const float share = 1 / (float)(2 * reach + 1);
    for (int y = 0; y < height; y++) {
        const float *from = field + y * width;
        float *to = sheet->spare + y * width, sum = 0;
        for (int x = -reach; x < width; x++) {
            sum +=
                (x + reach < width ? from[x + reach] : 0) - (x > reach ? from[x - reach - 1] : 0);
            if (x >= 0)
                to[x] = sum * share * share;
        }
    }
    float *sums = sheet->spare + sheet->size;
    memset(sums, 0, (size_t)width * sizeof *sums);
    for (int y = -reach; y < height; y++) {
        for (int x = 0; y + reach < height && x < width; x++)
            sums[x] += sheet->spare[(y + reach) * width + x];
        for (int x = 0; y > reach && x < width; x++)
            sums[x] -= sheet->spare[(y - reach - 1) * width + x];
        if (y >= 0)
            memcpy(field + y * width, sums, (size_t)width * sizeof *sums);
    }
}

void dsi_sheet_blur(const dsi_sheet *sheet, float *field, double deviation)
{
    /* Two boxes have a variance of 2 reach (reach + 1) / 3. */
    const double pixels = fmin(deviation * DSI_PIXELS_PER_POINT, sheet->width);
    const int reach = (int)fmax(round(sqrt(1.5 * pixels * pixels + 0.25) - 0.5), 1);
    for (int pass = 0; pass < 2; pass++)
        blur_box(sheet, field, reach);
}

float dsi_sheet_distance(const dsi_sheet *sheet, const float *field, int pixel, float level)
{
    const int width = sheet->width;
    const float rise = field[pixel] - level, far = 100;
    if (pixel < 2 * width || pixel >= sheet->size - 2 * width || fabsf(rise) > 0.9F)
        return rise > 0 ? far : -far;
    /* A slope alone is no border: a field may come near the level and not cross it. */
    const int offsets[] = {-2 * width, -2, 2, 2 * width};
    bool crosses = false;
    for (int i = 0; i < 4; i++)
        crosses |= (field[pixel + offsets[i]] > level) != (rise > 0);
    if (!crosses)
        return rise > 0 ? far : -far;
    const float dx = field[pixel + 1] - field[pixel - 1];
    const float dy = field[pixel + width] - field[pixel - width];
    return 2 * rise / (sqrtf(dx * dx + dy * dy) + 1e-6F);
}

void dsi_sheet_judge(dsi_sheet *sheet, int pixel, const dsi_map *map, int64_t item)
{
    const double *scores = map->of[DSI_SCORE], *sensitivity = map->of[DSI_SENSITIVITY];
    if (scores)
        sheet->sure[pixel] = fabs(scores[item]) > significant ? 1 : -1;
    if (sensitivity)
        sheet->seen[pixel] = sensitivity[item] < blind ? -1 : 1;
}

/* The stripes have the colour of zero, so they vanish where there is nothing to doubt. */
static void mark_significance(dsi_sheet *sheet)
{
    const dsi_colour zero = dsi_scale_colour((dsi_range){0, 1}, 0);
    for (int y = 0, p = 0; y < sheet->height; y++)
        for (int x = 0; x < sheet->width; x++, p++) {
            dsi_colour *colour = &sheet->colours[p];
            if (!*colour)
                continue;
            const float distance = dsi_sheet_distance(sheet, sheet->sure, p, 0);
            if (distance <= 0 && (x + y) % HATCH_PERIOD < HATCH_WIDTH)
                *colour = zero;
            *colour = dsi_colour_mix(*colour, DSI_INK,
                                     dsi_clamp(line_width / 2 + 0.5F - fabsf(distance)));
        }
}

static void mark_blindness(dsi_sheet *sheet)
{
    for (int p = 0; p < sheet->size; p++) {
        dsi_colour *colour = &sheet->colours[p];
        if (!*colour)
            continue;
        const dsi_colour filtered = dsi_colour_filter(*colour, blind_filter);
        const float distance = dsi_sheet_distance(sheet, sheet->seen, p, 0);
        *colour = dsi_colour_mix(*colour, filtered, dsi_clamp(0.5F - distance));
    }
}

void dsi_sheet_mark(dsi_sheet *sheet, const dsi_map *map, double blur)
{
    if (map->of[DSI_SCORE]) {
        dsi_sheet_blur(sheet, sheet->sure, blur);
        mark_significance(sheet);
    }
    if (map->of[DSI_SENSITIVITY]) {
        dsi_sheet_blur(sheet, sheet->seen, 2 * blur);
        mark_blindness(sheet);
    }
}
