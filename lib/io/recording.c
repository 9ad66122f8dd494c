/* From a path to a recording, through the reader that the content calls for. */
#include "io/recording.h"

#include "core/check.h"
#include "core/handle.h"
#include "io/parse.h"

#include <dosi/snirf.h>

#include <inttypes.h>

static bool is_mat(const char *path)
{
    char start[128];
    const int64_t size = dsi_file_peek(path, 0, start, sizeof start);
    return dsi_is_mat((dsi_span){start, start + size});
}

int32_t dosi_file_is_recording(const char *path)
{
    return path && (is_mat(path) || dosi_file_is_snirf(path));
}

static dosi_status read_nirs(dsi_pool *pool, const char *path, const dsi_reading *asked,
                             dosi_recording **recording)
{
    if (asked->group > 1)
        return DSI_FAIL(DOSI_ERROR_DATA, "%s has no data group %" PRId64 ": a .nirs file has one",
                        path, asked->group);
    dsi_file file;
    dsi_mat_value variables;
    DSI_TRY(dsi_file_read(pool, path, &file));
    DSI_TRY(dsi_mat_read(pool, &file, DSI_NIRS_VARIABLES, &variables));
    return dsi_blame_line(path, 0,
                          dsi_parse_nirs(pool, path, &variables, asked->length_unit, recording));
}

dosi_status dosi_recording_read(const char *path, int64_t group, double length_unit,
                                int64_t factor_count, const double *factors,
                                dosi_recording **recording)
{
    DSI_NEED_OUT(recording);
    DSI_NEED(path);
    DSI_TRY(dsi_check_range("group", group, 0, INT32_MAX));
    DSI_TRY(dsi_check_nonnegative("length_unit", length_unit));
    DSI_TRY(dsi_check_range("factor_count", factor_count, 0, INT32_MAX));
    DSI_TRY(dsi_check_length("factors", factors, factor_count, factor_count));
    for (int64_t i = 0; i < factor_count; i++)
        DSI_TRY(dsi_check_positive("a pathlength factor", factors[i]));
    const dsi_reading asked = {group, length_unit, factor_count, factors};
    dsi_pool pool = {0};
    const dosi_status status = is_mat(path) ? read_nirs(&pool, path, &asked, recording)
                                            : dsi_read_snirf(path, &asked, recording);
    dsi_pool_free(&pool);
    DSI_DROP_ON_FAILURE(status, dosi_recording_free, recording);
    return status;
}

dosi_status dosi_recording_read_snirf(const char *path, dosi_recording **recording)
{
    DSI_NEED_OUT(recording);
    DSI_NEED(path);
    const dosi_status status = dsi_read_snirf(path, &(dsi_reading){0}, recording);
    DSI_DROP_ON_FAILURE(status, dosi_recording_free, recording);
    return status;
}
