/* The optical parameters that follow the elements in a Toast++ mesh file. */
#include "io/builder.h"

#include "core/log.h"
#include "mesh/mesh.h"

#include <inttypes.h>

#define SECTION "[ParameterList]"

static dosi_status read_headings(dsi_scanner *text, dsi_coefficients *coefficients)
{
    for (dsi_scanner line; dsi_scan_heading(text, &line) && !dsi_scan_word(&line, "Data");) {
        bool known = true;
        if (dsi_scan_word(&line, "Param1"))
            known = dsi_scan_word(&line, "MUA");
        else if (dsi_scan_word(&line, "Param3"))
            known = dsi_scan_word(&line, "N");
        else if (dsi_scan_word(&line, "Param2") && !dsi_scan_word(&line, "KAPPA")) {
            known = dsi_scan_word(&line, "MUS");
            coefficients->kind = DOSI_SCATTER_MUSP;
        }
        if (!known)
            return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "'%s' is not MUA, KAPPA, MUS or N",
                            DSI_SHOW(dsi_span_trim(line.rest)));
    }
    return DOSI_OK;
}

static dosi_status read_section(dsi_pool *pool, dsi_scanner text, const dosi_mesh *mesh,
                                dsi_coefficients coefficients, dsi_model_parts *model)
{
    DSI_TRY(read_headings(&text, &coefficients));
    const int64_t count = coefficients.by_element ? mesh->element_count : mesh->node_count;
    dsi_scanner after = text, line;
    for (int64_t row = 0; row < count; row++)
        if (!dsi_scan_line(&after, &line))
            return DSI_FAIL(DOSI_ERROR_FORMAT, "they end after %" PRId64 " of %" PRId64 " rows",
                            row, count);
    text.rest.end = after.rest.begin;
    dsi_matrix rows;
    DSI_TRY(dsi_matrix_read(pool, text, &rows));
    DSI_TRY(dsi_matrix_check_columns(&rows, 3, 4, "three parameters"));
    return dsi_build_achromatic(pool, &rows, mesh, coefficients, model);
}

dosi_status dsi_parse_toast_parameters(dsi_pool *pool, dsi_scanner text, const dosi_mesh *mesh,
                                       double length_unit, dsi_model_parts *model)
{
    dsi_scanner line;
    do {
        if (!dsi_scan_line(&text, &line))
            return DOSI_OK;
    } while (!dsi_span_starts(line.rest, SECTION));
    const dsi_coefficients coefficients = {.kind = DOSI_SCATTER_DIFFUSION,
                                           .by_element = dsi_span_starts(line.rest, SECTION "E"),
                                           .length_unit = length_unit};
    const dosi_status status = read_section(pool, text, mesh, coefficients, model);
    if (status == DOSI_OK || status == DOSI_ERROR_MEMORY)
        return status;
    /* Toast++ users mostly set parameters in their scripts, and leave zeros in the file. */
    dsi_log(DOSI_LOG_WARNING, "the parameters in %s are not used: %s", text.name,
            dosi_last_error());
    dsi_model_parts_free(model);
    return DOSI_OK;
}
