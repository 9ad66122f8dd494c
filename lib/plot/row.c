/* What a row shows beside its image: how sure it is, where it is blind, and its course in time. */
#include "plot/figure.h"

#include <math.h>
#include <stdlib.h>

/* The component `name` of an image, or else the highest of all its components. */
static dosi_status load_values(const dosi_image *image, const char *name, double *values,
                               int64_t size)
{
    if (dosi_image_find(image, name) >= 0)
        return dosi_image_get_values(image, name, values, size);
    double *other = calloc((size_t)size, sizeof *other);
    dosi_status status = other ? DOSI_OK : DSI_OUT_OF_MEMORY;
    for (int64_t c = 0; c < dosi_image_component_count(image) && status == DOSI_OK; c++) {
        status = dosi_image_get_values(image, dosi_image_name(image, c), other, size);
        for (int64_t e = 0; e < size; e++)
            values[e] = fmax(values[e], other[e]);
    }
    free(other);
    return status;
}

static dosi_status set_quantity(dsi_row *row, int quantity, const dosi_image *image)
{
    if (dosi_image_component_count(image) == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the image has no component to mark the row with");
    const int64_t size = row->shape.element_count;
    for (int64_t c = 0; c < dosi_image_component_count(row->image); c++) {
        const char *name = dosi_image_name(row->image, c);
        double *values = NULL;
        if (quantity == DSI_SENSITIVITY || dosi_image_find(image, name) >= 0) {
            values = calloc((size_t)size, sizeof *values);
            const dosi_status status =
                values ? load_values(image, name, values, size) : DSI_OUT_OF_MEMORY;
            if (status != DOSI_OK) {
                free(values);
                return status;
            }
        }
        free(row->maps[c].of[quantity]);
        row->maps[c].of[quantity] = values;
    }
    return DOSI_OK;
}

dosi_status dosi_figure_set_significance(dosi_figure *figure, const dosi_image *scores)
{
    DSI_NEED(figure);
    DSI_NEED(scores);
    dsi_row *row;
    DSI_TRY(dsi_figure_latest_row(figure, "the significance", scores, &row));
    return set_quantity(row, DSI_SCORE, scores);
}

dosi_status dosi_figure_set_sensitivity(dosi_figure *figure, const dosi_image *map)
{
    DSI_NEED(figure);
    DSI_NEED(map);
    dsi_row *row;
    DSI_TRY(dsi_figure_latest_row(figure, "the sensitivity", map, &row));
    return set_quantity(row, DSI_SENSITIVITY, map);
}

dosi_status dsi_row_find_peak(const dsi_row *row, int64_t *element)
{
    const int64_t size = row->shape.element_count;
    double point[3];
    for (int64_t c = 0; c < dosi_image_component_count(row->image); c++) {
        const double *values = row->maps[c].of[DSI_VALUE];
        DSI_TRY(dsi_shape_find_peak(&row->shape, values, point, element));
        if (values[*element] != 0)
            return DOSI_OK;
    }
    const double *values = row->maps->of[DSI_VALUE], *seen = row->maps->of[DSI_SENSITIVITY];
    for (int64_t e = 0; seen && e < size; e++)
        if (!isnan(values[e]) && seen[e] > seen[*element])
            *element = e;
    return DOSI_OK;
}

static dosi_status read_point(const dsi_row *row, const dosi_image *image, double *point)
{
    const int64_t size = row->shape.element_count;
    double *values = malloc((size_t)size * sizeof *values);
    dosi_status status = values ? DOSI_OK : DSI_OUT_OF_MEMORY;
    for (int64_t c = 0; c < dosi_image_component_count(row->image) && status == DOSI_OK; c++) {
        status = dosi_image_get_values(image, dosi_image_name(row->image, c), values, size);
        point[c] = status == DOSI_OK ? values[row->course.element] : 0;
    }
    free(values);
    return status;
}

dosi_status dosi_figure_add_frame(dosi_figure *figure, const dosi_image *image, double time)
{
    DSI_NEED(figure);
    DSI_NEED(image);
    dsi_row *row;
    DSI_TRY(dsi_figure_latest_row(figure, "a frame", image, &row));
    dsi_course *course = &row->course;
    const int64_t stride = 1 + dosi_image_component_count(row->image),
                  used = course->count * stride;
    if (!isfinite(time) || (used > 0 && time < course->points[used - stride]))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                        "the time %g is not finite, or before the last frame's", time);
    if (used == 0)
        DSI_TRY(dsi_row_find_peak(row, &course->element));
    double *points = realloc(course->points, (size_t)(used + stride) * sizeof *points);
    if (!points)
        return DSI_OUT_OF_MEMORY;
    course->points = points;
    points[used] = time;
    DSI_TRY(read_point(row, image, points + used + 1));
    course->count++;
    return DOSI_OK;
}

dosi_status dosi_figure_set_window(dosi_figure *figure, double start, double end)
{
    DSI_NEED(figure);
    dsi_row *row;
    DSI_TRY(dsi_figure_latest_row(figure, "a window", NULL, &row));
    if (!(start <= end))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "a window cannot run from %g to %g", start, end);
    row->course.window = (dsi_range){start, end};
    return DOSI_OK;
}
