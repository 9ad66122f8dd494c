/* Reading an atlas onto a mesh, and writing the mean of each of its parcels. */
#include "core/check.h"
#include "head/raster.h"
#include "image/image.h"
#include "io/csv/table.h"

#include <dosi/volume.h>

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const dsi_csv_field fields[] = {
    {.names = "element", .rules = DSI_CSV_REQUIRED | DSI_CSV_WHOLE},
    {.names = "parcel|parcels|label|labels|region|roi",
     .rules = DSI_CSV_REQUIRED | DSI_CSV_WHOLE | DSI_CSV_GAPS},
};
static const dsi_csv_kind kind = {"a parcels", sizeof fields / sizeof *fields, fields, NULL};

static dosi_status read_table(dsi_pool *pool, const char *path, int32_t *parcels, int64_t length)
{
    dsi_scanner text;
    dsi_csv_table table;
    DSI_TRY(dsi_text_read(pool, path, &text));
    DSI_TRY(dsi_csv_read(pool, text, &kind, &table));
    const double *elements = table.columns[0].values, *labels = table.columns[1].values;
    DSI_TRY(dsi_csv_check_unique(pool, &table, "element", elements, NULL, NULL));
    for (int64_t row = 0; row < table.row_count; row++) {
        if (elements[row] < 1 || elements[row] > (double)length)
            return DSI_FAIL(DOSI_ERROR_FORMAT,
                            "%s, line %" PRId64
                            ": element %.0f is not among the mesh's 1 to %" PRId64,
                            path, table.lines[row], elements[row], length);
        parcels[(int64_t)elements[row] - 1] = isnan(labels[row]) ? 0 : (int32_t)labels[row];
    }
    return DOSI_OK;
}

static dosi_status read_atlas(const char *path, const dosi_mesh *mesh, int32_t *parcels)
{
    dosi_labels *atlas;
    DSI_TRY(dosi_labels_read_nifti(path, &atlas));
    const dosi_status status = dosi_labels_sample(atlas, mesh, parcels, mesh->element_count);
    dosi_labels_free(atlas);
    return status;
}

static dosi_status read_parcels(dsi_pool *pool, const char *path, const dsi_selection *brain,
                                int32_t *parcels)
{
    const int64_t length = brain->mesh->element_count;
    int32_t *found = DSI_NEW(pool, int32_t, length);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dosi_file_is_nifti(path) == 1 ? read_atlas(path, brain->mesh, found)
                                          : read_table(pool, path, found, length));
    bool any = false;
    for (int64_t e = 0; e < length; e++) {
        parcels[e] = brain->chosen[e] ? found[e] : 0;
        any |= parcels[e] != 0;
    }
    if (!any)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "%s gives no parcel to any element of the %s; is it in the mesh's frame?",
                        path, brain->count < length ? "brain" : "mesh");
    return DOSI_OK;
}

dosi_status dosi_parcels_read(const char *path, const dosi_mesh *mesh, int64_t count,
                              const int32_t *regions, int32_t *parcels, int64_t length)
{
    DSI_NEED(path);
    DSI_NEED(mesh);
    DSI_TRY(dsi_check_length("parcels", parcels, length, mesh->element_count));
    dsi_pool pool = {0};
    dsi_selection brain;
    dosi_status status = dsi_selection_make(&pool, mesh, count, regions, &brain);
    if (status == DOSI_OK)
        status = read_parcels(&pool, path, &brain, parcels);
    dsi_pool_free(&pool);
    return status;
}
