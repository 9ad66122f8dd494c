/* From a path to a handle, through the parser that the content calls for. */
#include "io/parse.h"

#include "core/check.h"
#include "core/handle.h"
#include "io/mat.h"
#include "io/mesh/formats.h"

#include <dosi/snirf.h>

#include <string.h>

int32_t dosi_file_is_snirf(const char *path)
{
    static const char signature[8] = "\x89HDF\r\n\x1A\n";
    const int64_t size = path ? dsi_file_size(path) : 0;
    /* A block of the user's may come first, of 512 bytes or a power of two above. */
    for (int64_t at = 0; at < size; at = at ? 2 * at : 512) {
        char bytes[sizeof signature];
        if (dsi_file_peek(path, at, bytes, sizeof bytes) == sizeof bytes &&
            memcmp(bytes, signature, sizeof bytes) == 0)
            return 1;
    }
    return 0;
}

dosi_status dosi_probe_read(const char *path, double length_unit, dosi_probe **probe)
{
    DSI_NEED_OUT(probe);
    DSI_NEED(path);
    DSI_TRY(dsi_check_positive("length_unit", length_unit));
    dsi_pool pool = {0};
    dsi_scanner text;
    dosi_status status = dsi_text_read(&pool, path, &text);
    if (status == DOSI_OK)
        status = dsi_is_qm(text) ? dsi_parse_qm(&pool, text, length_unit, probe)
                                 : dsi_parse_optodes_csv(&pool, text, length_unit, probe);
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_probe_free, probe);
    return status;
}

dosi_status dosi_background_read(const char *path, dosi_background **background)
{
    DSI_NEED_OUT(background);
    DSI_NEED(path);
    dsi_pool pool = {0};
    dsi_scanner text;
    dosi_status status = dsi_text_read(&pool, path, &text);
    if (status == DOSI_OK)
        status = dsi_parse_background_csv(&pool, text, background);
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_background_free, background);
    return status;
}

dosi_status dosi_spectra_read(const char *path, dosi_spectra **spectra)
{
    DSI_NEED_OUT(spectra);
    DSI_NEED(path);
    dsi_pool pool = {0};
    dsi_scanner text;
    dosi_status status = dsi_text_read(&pool, path, &text);
    if (status == DOSI_OK)
        status = dsi_is_excoef(text) ? dsi_parse_excoef(&pool, text, spectra)
                                     : dsi_parse_spectra_csv(&pool, text, spectra);
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_spectra_free, spectra);
    return status;
}

dosi_status dsi_data_read(const char *path, const char *link_path, dosi_data **data)
{
    char start[128];
    if (dsi_is_mat((dsi_span){start, start + dsi_file_peek(path, 0, start, sizeof start)}))
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%s is a MATLAB file, such as a .nirs recording, not a single scan", path);
    if (dosi_file_is_snirf(path))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is a SNIRF recording, not a single scan", path);
    dsi_pool pool = {0};
    dsi_scanner text, link = {0};
    dosi_status status = dsi_text_read(&pool, path, &text);
    const bool paa = status == DOSI_OK && dsi_is_paa(text);
    if (paa && link_path)
        status = dsi_text_read(&pool, link_path, &link);
    if (status == DOSI_OK)
        status =
            paa ? dsi_parse_paa(&pool, text, link, data) : dsi_parse_data_csv(&pool, text, data);
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_data_free, data);
    return status;
}

dosi_status dosi_data_read(const char *path, dosi_data **data)
{
    DSI_NEED_OUT(data);
    DSI_NEED(path);
    return dsi_data_read(path, NULL, data);
}

static dosi_status read_image(dsi_pool *pool, const char *path, const dosi_mesh *mesh,
                              dosi_image **image)
{
    dsi_file file;
    dsi_scanner text;
    DSI_TRY(dsi_file_read(pool, path, &file));
    if (dsi_is_vtk(file.content))
        return dsi_parse_image_vtk(&file, mesh, image);
    DSI_TRY(dsi_text_open(pool, &file, &text));
    return dsi_is_vtk(text.rest) ? dsi_parse_image_vtk(&(dsi_file){path, text.rest}, mesh, image)
                                 : dsi_parse_image_csv(pool, text, mesh, image);
}

dosi_status dosi_image_read(const char *path, const dosi_mesh *mesh, dosi_image **image)
{
    DSI_NEED_OUT(image);
    DSI_NEED(path);
    DSI_NEED(mesh);
    dsi_pool pool = {0};
    const dosi_status status = read_image(&pool, path, mesh, image);
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_image_free, image);
    return status;
}
