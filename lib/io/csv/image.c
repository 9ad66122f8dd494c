/* The image file. */
#include "image/image.h"

#include "core/log.h"
#include "io/csv/table.h"
#include "io/mesh/formats.h"
#include "io/parse.h"
#include "tissue/names.h"

#include <inttypes.h>
#include <string.h>

static const dsi_csv_field fields[] = {
    {.names = "element", .rules = DSI_CSV_REQUIRED | DSI_CSV_WHOLE},
    {.names = "x|y|z|size", .quantity = DSI_LENGTH, .rules = DSI_CSV_UNREAD},
    DSI_CSV_NOTES_FIELD,
};

enum {
    FIELD_COUNT = sizeof fields / sizeof *fields
};

static const dsi_csv_field amounts = {.quantity = DSI_AMOUNT};
static const dsi_csv_kind kind = {"an image", FIELD_COUNT, fields, &amounts};

static dosi_status check_elements(dsi_pool *pool, const dsi_csv_table *table, int64_t count)
{
    const double *elements = table->columns[0].values;
    for (int64_t row = 0; row < table->row_count; row++)
        if (elements[row] < 1 || elements[row] > count)
            return DSI_FAIL(DOSI_ERROR_FORMAT,
                            "%s, line %" PRId64 ": element %.0f is not in the mesh, whose elements "
                            "are 1 to %" PRId64,
                            table->file, table->lines[row], elements[row], count);
    DSI_TRY(dsi_csv_check_unique(pool, table, "element", elements, NULL, NULL));
    if (table->row_count < count)
        dsi_log(DOSI_LOG_WARNING,
                "%s lists only %" PRId64 " of the mesh's %" PRId64 " elements; the rest are 0",
                table->file, table->row_count, count);
    return DOSI_OK;
}

static dosi_status add_component(dosi_image *image, const dsi_csv_table *table,
                                 const dsi_csv_column *column)
{
    const bool percent = strcmp(column->unit.amount, "%") == 0;
    const char *unit = percent ? "fraction" : column->unit.amount;
    if (dsi_same_name(column->name, DOSI_DIFFUSION) && !dsi_name_in(unit, "|fraction"))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "diffusion is a relative change, so it is not in %s",
                        unit);
    dsi_component *component;
    DSI_TRY(dsi_image_need(image, column->name, &component));
    for (int64_t row = 0; row < table->row_count; row++)
        component->values[(int64_t)table->columns[0].values[row] - 1] =
            column->values[row] / (percent ? 100 : 1);
    return dosi_image_set_unit(image, column->name, unit);
}

dosi_status dsi_parse_image_csv(dsi_pool *pool, dsi_scanner text, const dosi_mesh *mesh,
                                dosi_image **image)
{
    dsi_csv_table table;
    DSI_TRY(dsi_csv_read(pool, text, &kind, &table));
    if (table.column_count == FIELD_COUNT)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has no column for a chromophore or for diffusion",
                        table.file);
    DSI_TRY(check_elements(pool, &table, mesh->element_count));
    DSI_TRY(dosi_image_create(mesh, image));
    for (int c = FIELD_COUNT; c < table.column_count; c++)
        DSI_TRY(dsi_blame_line(table.file, table.header_line,
                               add_component(*image, &table, &table.columns[c])));
    return DOSI_OK;
}

static dosi_status put_image(dsi_output *output, const void *context)
{
    const dosi_image *image = context;
    const int64_t diffusion = dosi_image_find(image, DOSI_DIFFUSION);
    dsi_put(output, "element,x,y,z,size");
    for (int64_t k = 0; k < image->count; k++)
        if (k != diffusion)
            dsi_csv_put_name(output, &kind, image->components[k].name);
    dsi_put(output, diffusion >= 0 ? "," DOSI_DIFFUSION "\n" : "\n");
    for (int64_t e = 0; e < image->mesh->element_count; e++) {
        double centre[3];
        dsi_mesh_centre(image->mesh, e, centre);
        dsi_put_integer(output, e + 1);
        for (int axis = 0; axis < 3; axis++)
            dsi_csv_put_number(output, centre[axis]);
        dsi_csv_put_number(output, image->mesh->sizes[e]);
        for (int64_t k = 0; k < image->count; k++)
            if (k != diffusion)
                dsi_csv_put_number(output, image->components[k].values[e]);
        if (diffusion >= 0)
            dsi_csv_put_number(output, image->components[diffusion].values[e]);
        dsi_put_char(output, '\n');
    }
    return DOSI_OK;
}

dosi_status dosi_image_write(const dosi_image *image, const char *path)
{
    DSI_NEED(image);
    DSI_NEED(path);
    if (dsi_span_ends(dsi_span_of(path), ".vtu"))
        return dsi_write_image_vtu(image, path);
    return dsi_file_write(path, put_image, image);
}
