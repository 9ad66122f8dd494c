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

/* Of the sensitivity map, as dosi/recon.h has it. */
static const double blind = 0.02;

/* The least shares of a parcel that make it partly seen, and seen. */
static const double glimpse = 0.01, most = 0.5;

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

typedef struct {
    const dosi_recon *recon;
    const dosi_image *map; /* of sensitivity */
    const int32_t *parcels;
    int32_t *sorted; /* the same, rising */
    double *weights; /* [element_count] */
} table;

static bool is_seen(const dosi_image *map, int64_t element)
{
    for (int64_t c = 0; c < map->count; c++)
        if (map->components[c].values[element] >= blind)
            return true;
    return false;
}

static dosi_status put_parcel(dsi_output *out, const table *all, int32_t parcel)
{
    const dosi_mesh *mesh = all->map->mesh;
    double size = 0, seen = 0;
    for (int64_t e = 0; e < mesh->element_count; e++) {
        all->weights[e] = all->parcels[e] == parcel;
        if (all->parcels[e] == parcel) {
            size += mesh->sizes[e];
            seen += is_seen(all->map, e) ? mesh->sizes[e] : 0;
        }
    }
    const double share = seen / size;
    dsi_put_integer(out, parcel);
    dsi_csv_put_number(out, size);
    dsi_csv_put_number(out, share);
    dsi_put(out, share >= most ? ",seen" : share >= glimpse ? ",partly seen" : ",not seen");
    for (int64_t c = 0; c < all->map->count; c++) {
        if (share < glimpse) {
            dsi_put(out, ",,");
            continue;
        }
        double integral, deviation;
        DSI_TRY(dosi_recon_get_integral(all->recon, all->map->components[c].name, all->weights,
                                        mesh->element_count, &integral, &deviation));
        dsi_csv_put_number(out, integral / size);
        dsi_csv_put_number(out, deviation / size);
    }
    dsi_put_char(out, '\n');
    return DOSI_OK;
}

static dosi_status put_table(dsi_output *out, const void *context)
{
    const table *all = context;
    dsi_put(out, "parcel,size,seen,status");
    for (int64_t c = 0; c < 2 * all->map->count; c++) {
        char heading[DSI_MESSAGE_SIZE];
        snprintf(heading, sizeof heading, "%s %s", c % 2 ? "sd" : "mean",
                 all->map->components[c / 2].name);
        dsi_csv_put_name(out, &kind, heading);
    }
    dsi_put_char(out, '\n');
    for (int64_t i = 0; i < all->map->mesh->element_count; i++)
        if (all->sorted[i] != 0 && (i == 0 || all->sorted[i] != all->sorted[i - 1]))
            DSI_TRY(put_parcel(out, all, all->sorted[i]));
    return DOSI_OK;
}

static int compare_labels(const void *first, const void *second)
{
    const int32_t a = *(const int32_t *)first, b = *(const int32_t *)second;
    return (a > b) - (a < b);
}

static dosi_status write_table(dsi_pool *pool, table *all, int64_t length, const char *path)
{
    DSI_TRY(dsi_check_length("parcels", all->parcels, length, all->map->mesh->element_count));
    all->sorted = DSI_COPY(pool, int32_t, all->parcels, length);
    all->weights = DSI_NEW(pool, double, length);
    DSI_TRY(dsi_pool_check(pool));
    qsort(all->sorted, (size_t)length, sizeof *all->sorted, compare_labels);
    return dsi_file_write(path, put_table, all);
}

dosi_status dosi_parcels_write(const dosi_recon *recon, const int32_t *parcels, int64_t length,
                               const char *path)
{
    DSI_NEED(recon);
    DSI_NEED(path);
    dosi_image *map;
    DSI_TRY(dosi_recon_get_sensitivity_map(recon, &map));
    dsi_pool pool = {0};
    const dosi_status status =
        write_table(&pool, &(table){.recon = recon, .map = map, .parcels = parcels}, length, path);
    dsi_pool_free(&pool);
    dosi_image_free(map);
    return status;
}
