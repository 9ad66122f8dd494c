#include "io/matrix.h"

#include "io/parse.h"

#include <inttypes.h>
#include <math.h>

static dosi_status read_row(dsi_scanner line, int64_t columns, double *values)
{
    const dsi_scanner whole = line;
    for (int64_t c = 0; c < columns; c++)
        DSI_TRY(dsi_scan_number(&line, "a number", &values[c]));
    if (dsi_count_tokens(line) > 0)
        return DSI_SCAN_FAIL(&line, DOSI_ERROR_FORMAT,
                             "the row has %" PRId64 " values, but the first has %" PRId64,
                             dsi_count_tokens(whole), columns);
    return DOSI_OK;
}

dosi_status dsi_matrix_read(dsi_pool *pool, dsi_scanner text, dsi_matrix *matrix)
{
    dsi_scanner ahead = text, line;
    if (!dsi_scan_line(&ahead, &line))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has no rows of numbers", text.name);
    *matrix = (dsi_matrix){
        .file = text.name, .rows = dsi_count_lines(text), .columns = dsi_count_tokens(line)};
    /* A short row fails before more rows than this have been read. */
    const int64_t fit = dsi_span_size(text.rest) / matrix->columns + 1;
    const int64_t room = fit < matrix->rows ? fit : matrix->rows;
    matrix->values = DSI_NEW2(pool, double, room, matrix->columns);
    matrix->lines = DSI_NEW(pool, int64_t, room);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t row = 0; dsi_scan_line(&text, &line); row++) {
        matrix->lines[row] = line.line;
        DSI_TRY(read_row(line, matrix->columns, matrix->values + row * matrix->columns));
    }
    return DOSI_OK;
}

dosi_status dsi_matrix_check_columns(const dsi_matrix *matrix, int64_t fewest, int64_t most,
                                     const char *layout)
{
    if (matrix->columns >= fewest && matrix->columns <= most)
        return DOSI_OK;
    dsi_set_error("the row has %" PRId64 " values, but should have %s", matrix->columns, layout);
    return dsi_blame_line(matrix->file, matrix->lines[0], DOSI_ERROR_FORMAT);
}

dosi_status dsi_matrix_id(const dsi_matrix *matrix, int64_t row, int64_t column, int32_t *id)
{
    const double value = dsi_matrix_at(matrix, row, column);
    const bool whole = value >= 0 && value <= INT32_MAX && value == floor(value);
    *id = whole ? (int32_t)value : 0;
    if (whole)
        return DOSI_OK;
    dsi_set_error("%g is not the number of an optode", value);
    return dsi_blame_line(matrix->file, matrix->lines[row], DOSI_ERROR_FORMAT);
}

bool dsi_scan_heading(dsi_scanner *text, dsi_scanner *line)
{
    dsi_scanner ahead = *text;
    if (!dsi_scan_line(&ahead, line))
        return false;
    dsi_scanner words = *line;
    dsi_span first;
    double number;
    if (!dsi_scan_token(&words, &first) || dsi_parse_number(first, &number))
        return false;
    *text = ahead;
    return true;
}
