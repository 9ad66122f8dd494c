/* The rows of a CSV file, as numbers. */
#include "io/csv/layout.h"

#include "tissue/index.h"
#include "tissue/names.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* What the numbers say of one decimal mark. In 1.234 or 1,234 it might group thousands instead. */
typedef struct {
    bool certain;
    dsi_span doubtful; /* the first such number */
    int64_t doubtful_line;
} evidence;

typedef struct {
    dsi_csv_layout layout;
    dsi_scanner place; /* of the latest row */
    evidence point, comma;
} reader;

static void weigh(evidence *mark, char symbol, dsi_span cell, int64_t line)
{
    const char *at = memchr(cell.begin, symbol, (size_t)dsi_span_size(cell));
    if (!at)
        return;
    const char *first = cell.begin + (*cell.begin == '-' || *cell.begin == '+');
    const bool groups = at > first && at - first <= 3 && *first != '0' && cell.end - at == 4 &&
                        dsi_is_digit(at[1]) && dsi_is_digit(at[2]);
    if (!groups) {
        mark->certain = true;
    } else if (!mark->doubtful_line) {
        mark->doubtful = cell;
        mark->doubtful_line = line;
    }
}

static dosi_status check_marks(reader *in)
{
    const evidence *doubt = NULL;
    if (in->comma.doubtful_line && (in->point.certain || !in->comma.certain))
        doubt = &in->comma;
    else if (in->point.doubtful_line && in->comma.certain)
        doubt = &in->point;
    if (!doubt)
        return DOSI_OK;
    in->place.line = doubt->doubtful_line;
    return DSI_SCAN_FAIL(&in->place, DOSI_ERROR_FORMAT,
                         "'%s' is ambiguous, as its mark may group thousands: write all numbers "
                         "with a decimal point and no grouping",
                         DSI_SHOW(doubt->doubtful));
}

static bool parse_number(reader *in, dsi_span cell, double *value)
{
    if (dsi_parse_number(cell, value))
        weigh(&in->point, '.', cell, in->place.line);
    else if (dsi_parse_decimal(cell, ',', value))
        weigh(&in->comma, ',', cell, in->place.line);
    else
        return false;
    return true;
}

static bool is_gap(dsi_span cell)
{
    return dsi_name_in(DSI_SHOW(cell), "|NaN|-NaN|NA|n/a|#N/A|null|-");
}

static bool parse_cell(reader *in, const dsi_csv_field *field, dsi_span cell, double *value)
{
    if (field->words[0]) {
        for (int word = 0; word < 2; word++)
            if (dsi_name_in(DSI_SHOW(cell), field->words[word])) {
                *value = word;
                return true;
            }
        return false;
    }
    /* Instruments label their optodes S1 and D1. */
    if ((field->rules & DSI_CSV_WHOLE) &&
        (dsi_span_starts(cell, "S") || dsi_span_starts(cell, "D")))
        cell.begin++;
    return parse_number(in, cell, value) && !isnan(*value);
}

/* What a value should have been, or NULL if it will do. */
static const char *broken_rule(unsigned rules, double value)
{
    if (isinf(value))
        return "a finite number";
    if ((rules & DSI_CSV_WHOLE) && (value != floor(value) || fabs(value) > INT32_MAX))
        return "a whole number of at most 9 digits";
    if ((rules & DSI_CSV_POSITIVE) && value <= 0)
        return "a positive number";
    return (rules & DSI_CSV_NONNEGATIVE) && value < 0 ? "a number that is not negative" : NULL;
}

static dosi_status read_cell(reader *in, const dsi_csv_column *column, dsi_span cell, double *value)
{
    const dsi_csv_field *field = column->field;
    const char *wanted = "a number";
    if (parse_cell(in, field, cell, value)) {
        *value *= column->unit.factor;
        wanted = broken_rule(field->rules, *value);
    } else if ((field->rules & DSI_CSV_GAPS) && is_gap(cell)) {
        *value = NAN;
        wanted = NULL;
    } else if (field->words[0]) {
        return DSI_SCAN_FAIL(&in->place, DOSI_ERROR_FORMAT, "%s is '%s', but must be %.*s or %.*s",
                             column->name, DSI_SHOW(cell), (int)strcspn(field->words[0], "|"),
                             field->words[0], (int)strcspn(field->words[1], "|"), field->words[1]);
    }
    if (!wanted)
        return DOSI_OK;
    if (cell.begin == cell.end)
        return DSI_SCAN_FAIL(&in->place, DOSI_ERROR_FORMAT, "%s is empty, but must be %s",
                             column->name, wanted);
    return DSI_SCAN_FAIL(&in->place, DOSI_ERROR_FORMAT, "%s is '%s', but must be %s", column->name,
                         DSI_SHOW(cell), wanted);
}

static dosi_status read_row(reader *in, dsi_csv_table *table)
{
    const dsi_csv_layout *layout = &in->layout;
    const dsi_csv_row *row = &layout->row;
    if (row->filled > layout->named)
        return DSI_SCAN_FAIL(&in->place, DOSI_ERROR_FORMAT,
                             "the row has %d cells, but the header names %d%s", row->filled,
                             layout->named,
                             row->separator == ',' ? " (is there a decimal comma?)" : "");
    if (row->count < layout->needed)
        return DSI_SCAN_FAIL(&in->place, DOSI_ERROR_FORMAT,
                             "the row has %d of the header's %d cells: it is truncated", row->count,
                             layout->named);
    for (int c = 0; c < layout->needed; c++) {
        const dsi_csv_column *column = layout->columns[c];
        if (column)
            DSI_TRY(read_cell(in, column, row->cells[c], &column->values[table->row_count]));
    }
    table->lines[table->row_count++] = in->place.line;
    return DOSI_OK;
}

/* Moves past a comment or a code fence. A spreadsheet's #N/A or #REF! is not a comment. */
static bool skip_remark(dsi_scanner *text)
{
    const dsi_span rest = text->rest;
    const bool error = dsi_span_size(rest) > 1 && rest.begin[1] >= 'A' && rest.begin[1] <= 'Z';
    if ((*rest.begin != '#' || error) && !dsi_span_starts(rest, "```"))
        return false;
    dsi_scanner line;
    return dsi_scan_line(text, &line);
}

static dosi_status allocate_rows(dsi_pool *pool, dsi_scanner text, int needed, dsi_csv_table *table)
{
    /* A row takes at least a byte a cell, so memory stays in proportion to the file. */
    const int64_t lines = dsi_count_lines(text), fit = dsi_span_size(text.rest) / needed + 1;
    const int64_t room = lines < fit ? lines : fit;
    table->lines = DSI_NEW(pool, int64_t, room);
    for (int c = 0; c < table->column_count; c++)
        if (table->columns[c].field)
            table->columns[c].values = DSI_NEW(pool, double, room);
    return dsi_pool_check(pool);
}

dosi_status dsi_csv_read(dsi_pool *pool, dsi_scanner text, const dsi_csv_kind *kind,
                         dsi_csv_table *table)
{
    *table = (dsi_csv_table){.file = text.name};
    reader *in = DSI_NEW(pool, reader, 1);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_csv_read_header(pool, &text, kind, &in->layout, table));
    DSI_TRY(allocate_rows(pool, text, in->layout.needed, table));
    while (text.rest.begin < text.rest.end) {
        if (skip_remark(&text))
            continue;
        in->place = text;
        DSI_TRY(dsi_csv_split(&text, &in->layout.row));
        if (in->layout.row.filled > 0)
            DSI_TRY(read_row(in, table));
    }
    if (table->row_count == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has a header but no rows", text.name);
    return check_marks(in);
}

static double value_or_zero(const double *values, int64_t row)
{
    return values ? values[row] : 0;
}

dosi_status dsi_csv_check_unique(dsi_pool *pool, const dsi_csv_table *table, const char *what,
                                 const double *first, const double *second,
                                 const double *wavelengths)
{
    dsi_index seen = {0};
    DSI_TRY(dsi_index_reserve(pool, &seen, table->row_count));
    for (int64_t row = 0; row < table->row_count; row++) {
        const double label = value_or_zero(first, row);
        const dsi_key key = {isnan(label) ? INT32_MIN : (int32_t)label,
                             (int32_t)value_or_zero(second, row), value_or_zero(wavelengths, row),
                             0};
        const int32_t earlier = dsi_index_add(&seen, key);
        if (earlier >= 0)
            return DSI_FAIL(DOSI_ERROR_FORMAT,
                            "%s, lines %" PRId64 " and %" PRId64
                            ": duplicate rows, with the same %s",
                            table->file, table->lines[earlier], table->lines[row], what);
    }
    dsi_index_release(pool, &seen);
    return DOSI_OK;
}
