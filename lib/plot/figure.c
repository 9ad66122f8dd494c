#include "plot/figure.h"

#include "plot/brain.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

dosi_status dosi_figure_create(dosi_figure **figure)
{
    DSI_NEED_OUT(figure);
    *figure = calloc(1, sizeof **figure);
    if (!*figure)
        return DSI_OUT_OF_MEMORY;
    for (int axis = 0; axis < 3; axis++)
        (*figure)->frame[axis] = (dsi_direction){axis, 1};
    return DOSI_OK;
}

static void free_outline(dsi_outline *outline)
{
    dsi_shape_free(&outline->shape);
    free(outline->label);
}

static void free_row(dsi_row *row)
{
    for (int64_t i = 0; i < row->outline_count; i++)
        free_outline(&row->outlines[i]);
    free(row->outlines);
    free(row->optodes[DOSI_SOURCE]);
    free(row->optodes[DOSI_DETECTOR]);
    for (int64_t c = 0; row->maps && c < dosi_image_component_count(row->image); c++)
        for (int q = 0; q < DSI_QUANTITIES; q++)
            free(row->maps[c].of[q]);
    free(row->maps);
    free(row->course.points);
    dsi_brain_free(row->brain);
    dsi_shape_free(&row->shape);
    dosi_image_free(row->image);
    free(row->title);
}

void dosi_figure_free(dosi_figure *figure)
{
    if (!figure)
        return;
    for (int64_t i = 0; i < figure->row_count; i++)
        free_row(&figure->rows[i]);
    free(figure->rows);
    free(figure->columns);
    for (int64_t i = 0; i < figure->name_count; i++)
        free(figure->names[i].name);
    free(figure->names);
    free(figure->title);
    free(figure->length_unit);
    free(figure);
}

dosi_status dsi_set_text(char **place, const char *text)
{
    char *copy = strdup(text);
    if (!copy)
        return DSI_OUT_OF_MEMORY;
    free(*place);
    *place = copy;
    return DOSI_OK;
}

dosi_status dosi_figure_set_title(dosi_figure *figure, const char *title)
{
    DSI_NEED(figure);
    DSI_NEED(title);
    return dsi_set_text(&figure->title, title);
}

dosi_status dosi_figure_set_length_unit(dosi_figure *figure, const char *unit)
{
    DSI_NEED(figure);
    DSI_NEED(unit);
    return dsi_set_text(&figure->length_unit, unit);
}

static dosi_status check_dimension(const char *what, int dimension, const dsi_row *row)
{
    if (dimension == row->shape.dimension)
        return DOSI_OK;
    return DSI_FAIL(DOSI_ERROR_SIZE, "%s is %dD, but the figure is %dD", what, dimension,
                    row->shape.dimension);
}

static dosi_status load_image(dsi_row *row, const dosi_image *image)
{
    dosi_mesh *mesh;
    DSI_TRY(dosi_image_copy(image, &row->image));
    DSI_TRY(dosi_image_get_mesh(image, &mesh));
    const dosi_status status = dsi_shape_load(&row->shape, mesh);
    dosi_mesh_free(mesh);
    DSI_TRY(status);
    const int64_t count = dosi_image_component_count(image), size = row->shape.element_count;
    row->maps = calloc((size_t)count, sizeof *row->maps);
    if (!row->maps)
        return DSI_OUT_OF_MEMORY;
    for (int64_t c = 0; c < count; c++) {
        double *values = row->maps[c].of[DSI_VALUE] = calloc((size_t)size, sizeof *values);
        if (!values)
            return DSI_OUT_OF_MEMORY;
        DSI_TRY(dosi_image_get_values(image, dosi_image_name(image, c), values, size));
    }
    return DOSI_OK;
}

static dosi_status load_probe(dsi_row *row, const dosi_probe *probe)
{
    const int dimension = dosi_probe_dimension(probe);
    DSI_TRY(check_dimension("the probe", dimension, row));
    for (int32_t kind = DOSI_SOURCE; kind <= DOSI_DETECTOR; kind++) {
        const int64_t count = row->optode_count[kind] = dosi_probe_optode_count(probe, kind);
        row->optodes[kind] = calloc((size_t)count + 1, dimension * sizeof(double));
        if (!row->optodes[kind])
            return DSI_OUT_OF_MEMORY;
        DSI_TRY(dosi_probe_get_positions(probe, kind, row->optodes[kind], count * dimension));
    }
    return DOSI_OK;
}

static dsi_column *find_column(const dosi_figure *figure, const char *name)
{
    for (int64_t i = 0; i < figure->column_count; i++)
        if (strcmp(figure->columns[i].name, name) == 0)
            return &figure->columns[i];
    return NULL;
}

static dosi_status append_row(dosi_figure *figure, const dsi_row *row)
{
    if (figure->row_count > 0)
        DSI_TRY(check_dimension("the image", row->shape.dimension, figure->rows));
    const int64_t count = dosi_image_component_count(row->image);
    dsi_row *rows = realloc(figure->rows, (size_t)(figure->row_count + 1) * sizeof *rows);
    if (!rows)
        return DSI_OUT_OF_MEMORY;
    figure->rows = rows;
    dsi_column *columns =
        realloc(figure->columns, (size_t)(figure->column_count + count) * sizeof *columns);
    if (!columns)
        return DSI_OUT_OF_MEMORY;
    figure->columns = columns;
    rows[figure->row_count++] = *row;
    for (int64_t c = 0; c < count; c++) {
        const char *name = dosi_image_name(row->image, c);
        if (!find_column(figure, name))
            columns[figure->column_count++] = (dsi_column){name, DSI_EMPTY_RANGE};
    }
    return DOSI_OK;
}

dosi_status dosi_figure_add_row(dosi_figure *figure, const dosi_image *image,
                                const dosi_probe *probe, const char *title)
{
    DSI_NEED(figure);
    DSI_NEED(image);
    if (dosi_image_component_count(image) == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the image has no component to draw");
    dsi_row row = {.course.window = DSI_EMPTY_RANGE};
    dosi_status status = dsi_set_text(&row.title, title ? title : "");
    if (status == DOSI_OK)
        status = load_image(&row, image);
    if (status == DOSI_OK && probe)
        status = load_probe(&row, probe);
    if (status == DOSI_OK)
        status = append_row(figure, &row);
    if (status != DOSI_OK)
        free_row(&row);
    return status;
}

dosi_status dsi_figure_latest_row(dosi_figure *figure, const char *what, const dosi_image *image,
                                  dsi_row **row)
{
    if (figure->row_count == 0)
        return DSI_FAIL(DOSI_ERROR_STATE, "%s needs a row to be drawn on", what);
    *row = &figure->rows[figure->row_count - 1];
    if (!image)
        return DOSI_OK;
    dosi_mesh *mesh;
    DSI_TRY(dosi_image_get_mesh(image, &mesh));
    const long long count = dosi_mesh_element_count(mesh), wanted = (*row)->shape.element_count;
    dosi_mesh_free(mesh);
    if (count != wanted)
        return DSI_FAIL(DOSI_ERROR_SIZE, "%s has %lld elements, but the row has %lld", what, count,
                        wanted);
    return DOSI_OK;
}

dosi_status dosi_figure_add_outline(dosi_figure *figure, const dosi_mesh *mesh, const char *label)
{
    DSI_NEED(figure);
    DSI_NEED(mesh);
    DSI_NEED(label);
    dsi_row *row;
    DSI_TRY(dsi_figure_latest_row(figure, "an outline", NULL, &row));
    DSI_TRY(check_dimension("the outline", dosi_mesh_dimension(mesh), row));
    dsi_outline *outlines =
        realloc(row->outlines, (size_t)(row->outline_count + 1) * sizeof *outlines);
    if (!outlines)
        return DSI_OUT_OF_MEMORY;
    row->outlines = outlines;
    dsi_outline outline = {0};
    dosi_status status = dsi_set_text(&outline.label, label);
    if (status == DOSI_OK)
        status = dsi_shape_load(&outline.shape, mesh);
    if (status == DOSI_OK)
        outlines[row->outline_count++] = outline;
    else
        free_outline(&outline);
    return status;
}

dosi_status dosi_figure_set_shared_range(dosi_figure *figure, int32_t enabled)
{
    DSI_NEED(figure);
    figure->shared_range = enabled != 0;
    return DOSI_OK;
}

dosi_status dosi_figure_set_range(dosi_figure *figure, const char *name, double lower, double upper)
{
    DSI_NEED(figure);
    DSI_NEED(name);
    if (!isfinite(lower) || !isfinite(upper) || lower >= upper)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "a colour range cannot run from %g to %g", lower,
                        upper);
    dsi_column *column = find_column(figure, name);
    if (!column)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "no row of the figure has a component '%s'", name);
    column->fixed = (dsi_range){lower, upper};
    return DOSI_OK;
}

dosi_status dosi_figure_set_slice_point(dosi_figure *figure, const double *point, int64_t length)
{
    DSI_NEED(figure);
    if (length != 0)
        DSI_NEED(point);
    if (point && length != 3)
        return DSI_FAIL(DOSI_ERROR_SIZE, "the slice point needs 3 values, not %lld",
                        (long long)length);
    if (point && !isfinite(point[0] + point[1] + point[2]))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the slice point is not finite");
    figure->has_slice_point = point != NULL;
    if (point)
        memcpy(figure->slice_point, point, sizeof figure->slice_point);
    return DOSI_OK;
}

const dsi_map *dsi_row_map(const dsi_row *row, const char *name)
{
    const int64_t component = dosi_image_find(row->image, name);
    return component < 0 ? NULL : &row->maps[component];
}

dsi_range dsi_figure_scale(const dosi_figure *figure, const dsi_row *row, const dsi_column *column)
{
    if (column->fixed.lower < column->fixed.upper)
        return column->fixed;
    dsi_range range = DSI_EMPTY_RANGE;
    for (const dsi_row *other = figure->rows; other < figure->rows + figure->row_count; other++) {
        const dsi_map *map = dsi_row_map(other, column->name);
        if (map && (other == row || figure->shared_range))
            dsi_range_include(&range, map->of[DSI_VALUE], other->shape.element_count, 1);
    }
    return dsi_scale_choose(range);
}

const char *dsi_figure_length_unit(const dosi_figure *figure)
{
    return figure->length_unit ? figure->length_unit : "mm";
}
