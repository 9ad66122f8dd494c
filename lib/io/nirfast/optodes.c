/* The probe of a NIRFAST set: .source, .meas and .link. */
#include "io/nirfast/nirfast.h"

#include "core/log.h"

enum {
    NUM,
    X,
    Y,
    Z,
    FWHM,
    COLUMN_COUNT
};

typedef struct {
    int32_t fixed;
    int64_t named;                /* columns; 0 in an old file */
    int64_t places[COLUMN_COUNT]; /* -1 if absent */
} layout;

static void name_columns(dsi_scanner line, layout *columns)
{
    static const char *const names[] = {"num", "x", "y", "z", "fwhm"};
    for (dsi_span word; dsi_scan_token(&line, &word); columns->named++)
        for (int c = 0; c < COLUMN_COUNT; c++)
            if (dsi_span_is(word, names[c]))
                columns->places[c] = columns->named;
}

static dosi_status read_headings(dsi_scanner *text, layout *columns)
{
    *columns = (layout){.places = {-1, -1, -1, -1, -1}};
    for (dsi_scanner line; columns->named == 0 && dsi_scan_heading(text, &line);) {
        if (dsi_scan_word(&line, "distributed"))
            return DSI_SCAN_FAIL(&line, DOSI_ERROR_UNSUPPORTED,
                                 "distributed sources, which shine as one, are not supported");
        columns->fixed |= dsi_scan_word(&line, "fixed");
        name_columns(line, columns);
        if (columns->named > 0 && (columns->places[X] < 0 || columns->places[Y] < 0))
            return dsi_scan_unexpected(&line, "a header with x and y", line.rest);
    }
    return DOSI_OK;
}

static dosi_status place_columns(const dsi_matrix *rows, int32_t kind, int dimension,
                                 layout *columns)
{
    if (columns->named > 0 && dimension == 3 && columns->places[Z] < 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has no z, but the mesh is 3D", rows->file);
    if (columns->named > 0)
        return dsi_matrix_check_columns(rows, columns->named, INT64_MAX, "one for each heading");
    for (int axis = 0; axis < dimension; axis++)
        columns->places[X + axis] = axis;
    if (kind == DOSI_SOURCE && rows->columns > dimension)
        columns->places[FWHM] = rows->columns - 1;
    return dsi_matrix_check_columns(rows, dimension, 4, "the coordinates and perhaps a width");
}

static dosi_status read_optodes(dsi_pool *pool, dsi_scanner text, int32_t kind, double length_unit,
                                dosi_probe *probe)
{
    const int dimension = dosi_probe_dimension(probe);
    layout columns;
    dsi_matrix rows;
    DSI_TRY(read_headings(&text, &columns));
    DSI_TRY(dsi_matrix_read(pool, text, &rows));
    DSI_TRY(place_columns(&rows, kind, dimension, &columns));
    bool wide = false;
    for (int64_t row = 0; row < rows.rows; row++) {
        int32_t id = (int32_t)(row + 1);
        double position[3];
        if (columns.places[NUM] >= 0)
            DSI_TRY(dsi_matrix_id(&rows, row, columns.places[NUM], &id));
        for (int axis = 0; axis < dimension; axis++)
            position[axis] = length_unit * dsi_matrix_at(&rows, row, columns.places[X + axis]);
        wide |= columns.places[FWHM] >= 0 && dsi_matrix_at(&rows, row, columns.places[FWHM]) > 0;
        DSI_TRY(
            dsi_blame_line(rows.file, rows.lines[row],
                           dosi_probe_add_optodes(probe, kind, 1, position, &id, &columns.fixed)));
    }
    if (wide)
        dsi_log(DOSI_LOG_WARNING, "%s: fwhm is not used; optodes are points unless given a width",
                rows.file);
    return DOSI_OK;
}

dosi_status dsi_read_link_matrix(dsi_pool *pool, dsi_scanner text, dsi_link_list *list)
{
    dsi_scanner line;
    for (int32_t source = 1; source < INT32_MAX && dsi_scan_line(&text, &line); source++)
        for (int64_t left = dsi_count_tokens(line), detector; left > 0; left--) {
            DSI_TRY(dsi_scan_integer(&line, "a detector", 0, INT32_MAX, &detector));
            DSI_TRY(dsi_link_list_add(pool, list, source, (int32_t)detector, 0));
        }
    return DOSI_OK;
}

static dosi_status read_old_links(dsi_pool *pool, dsi_scanner text, dsi_link_list *list)
{
    dsi_link_list all = {0};
    DSI_TRY(dsi_read_link_matrix(pool, text, &all));
    for (int64_t i = 0; i < all.count; i++)
        if (all.detectors[i] != 0)
            DSI_TRY(dsi_link_list_add(pool, list, all.sources[i], all.detectors[i], 0));
    return DOSI_OK;
}

/* The last flag also serves any wavelengths that have none. */
static bool is_active(const dsi_matrix *rows, int64_t row, int64_t band)
{
    const int64_t column = 2 + band < rows->columns ? 2 + band : rows->columns - 1;
    return column < 2 || dsi_matrix_at(rows, row, column) != 0;
}

/* `bands` holds the wavelengths in its first column, or has no rows. */
static dosi_status add_link_row(dsi_pool *pool, const dsi_matrix *rows, int64_t row,
                                const dsi_matrix *bands, dsi_link_list *list)
{
    int32_t source, detector;
    DSI_TRY(dsi_matrix_id(rows, row, 0, &source));
    DSI_TRY(dsi_matrix_id(rows, row, 1, &detector));
    bool alike = true;
    for (int64_t q = 1; q < bands->rows && q + 2 < rows->columns; q++)
        alike &= is_active(rows, row, q) == is_active(rows, row, 0);
    for (int64_t q = 0; q < (alike ? 1 : bands->rows); q++)
        if (is_active(rows, row, q))
            DSI_TRY(dsi_link_list_add(pool, list, source, detector,
                                      alike ? 0 : dsi_matrix_at(bands, q, 0)));
    return DOSI_OK;
}

static dosi_status read_links(dsi_pool *pool, const dsi_nirfast_set *set, dsi_link_list *list)
{
    dsi_scanner text = set->link, line;
    if (!dsi_scan_heading(&text, &line))
        return read_old_links(pool, text, list);
    dsi_matrix rows;
    DSI_TRY(dsi_matrix_read(pool, text, &rows));
    DSI_TRY(dsi_matrix_check_columns(&rows, 2, INT64_MAX, "a source, a detector and flags"));
    dsi_nirfast_table excoef = {0};
    if (rows.columns > 3 && set->excoef.name)
        DSI_TRY(dsi_read_excoef(pool, set->excoef, &excoef));
    for (int64_t row = 0; row < rows.rows; row++)
        DSI_TRY(add_link_row(pool, &rows, row, &excoef.rows, list));
    return DOSI_OK;
}

dosi_status dsi_parse_nirfast_probe(dsi_pool *pool, const dsi_nirfast_set *set, int dimension,
                                    double length_unit, dosi_probe **probe)
{
    DSI_TRY(dosi_probe_create(dimension, probe));
    DSI_TRY(read_optodes(pool, set->source, DOSI_SOURCE, length_unit, *probe));
    DSI_TRY(read_optodes(pool, set->meas, DOSI_DETECTOR, length_unit, *probe));
    if (!set->link.name)
        return DOSI_OK;
    dsi_link_list list = {0};
    DSI_TRY(read_links(pool, set, &list));
    return dsi_link_list_apply(&list, set->link.name, *probe);
}
