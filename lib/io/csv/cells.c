/* Splitting rows into cells and headings into names and units, and writing cells. */
#include "io/csv/layout.h"

#include <string.h>

static bool is_blank(char c, char separator)
{
    return c != '\n' && dsi_is_space(c) && (c != separator || separator == ' ');
}

static bool ends_cell(char c, char separator)
{
    return c == separator || c == '\n' || (separator == ' ' && c == '\t');
}

/* The closing quote of a cell that opens at `at`, or `end`. A doubled quote does not close it. */
static const char *closing_quote(const char *at, const char *end, int64_t *lines)
{
    for (at++; at < end; at++) {
        *lines += *at == '\n';
        if (*at == '"' && (at + 1 == end || at[1] != '"'))
            break;
        at += *at == '"';
    }
    return at;
}

/* Leaves the text at whatever ends the cell. */
static dosi_status take_cell(dsi_scanner *text, char separator, dsi_span *cell)
{
    const char *at = text->rest.begin, *end = text->rest.end, *closing = NULL;
    while (at < end && is_blank(*at, separator))
        at++;
    cell->begin = at;
    if (at < end && *at == '"') {
        int64_t lines = 0;
        at = closing = closing_quote(at, end, &lines);
        if (at == end)
            return DSI_SCAN_FAIL(text, DOSI_ERROR_FORMAT, "a quote is never closed");
        text->line += lines;
    }
    while (at < end && !ends_cell(*at, separator))
        at++;
    text->rest.begin = at;
    *cell = dsi_span_trim((dsi_span){cell->begin, at});
    if (closing && cell->end == closing + 1)
        *cell = dsi_span_trim((dsi_span){cell->begin + 1, closing});
    return DOSI_OK;
}

dosi_status dsi_csv_split(dsi_scanner *text, dsi_csv_row *row)
{
    row->count = row->filled = 0;
    for (;;) {
        dsi_span cell;
        DSI_TRY(take_cell(text, row->separator, &cell));
        if (row->count < DSI_CSV_MAX_CELLS) {
            row->cells[row->count++] = cell;
            row->filled = cell.begin < cell.end ? row->count : row->filled;
        } else if (cell.begin < cell.end) {
            return DSI_SCAN_FAIL(text, DOSI_ERROR_FORMAT, "a row has more than %d columns",
                                 DSI_CSV_MAX_CELLS);
        }
        if (text->rest.begin == text->rest.end || *text->rest.begin++ == '\n')
            break;
    }
    text->line++;
    return DOSI_OK;
}

bool dsi_csv_take_brackets(dsi_span *heading, dsi_span *unit)
{
    if (!dsi_span_ends(*heading, ")") && !dsi_span_ends(*heading, "]"))
        return false;
    int depth = 0;
    for (const char *at = heading->end; at > heading->begin;) {
        at--;
        depth += (*at == ')' || *at == ']') - (*at == '(' || *at == '[');
        if (depth == 0) {
            *unit = dsi_span_trim((dsi_span){at + 1, heading->end - 1});
            *heading = dsi_span_trim((dsi_span){heading->begin, at});
            return true;
        }
    }
    return false;
}

bool dsi_csv_take_unit(dsi_span *heading, dsi_span *unit)
{
    dsi_span name = *heading, inside;
    dsi_unit parsed;
    if (!dsi_csv_take_brackets(&name, &inside) || name.begin == name.end)
        return false;
    const bool apart = dsi_is_space(*name.end);
    if (!dsi_mentions_unit(inside) && !(apart && dsi_parse_unit(inside, DSI_AMOUNT, &parsed)))
        return false;
    *heading = name;
    *unit = inside;
    return true;
}

void dsi_csv_put_name(dsi_output *output, const dsi_csv_kind *kind, const char *name)
{
    dsi_span heading = dsi_span_of(name), unit;
    const bool quoted = strpbrk(name, ",;\"|") != NULL;
    dsi_put(output, quoted ? ",\"" : ",");
    /* An apostrophe is how spreadsheets mark text. */
    if (strchr("=+-@'", name[0]) || dsi_csv_field_of(kind, heading, &unit) >= 0 ||
        dsi_csv_take_unit(&heading, &unit))
        dsi_put_char(output, '\'');
    for (; *name; name++) {
        if (*name == '"')
            dsi_put_char(output, '"');
        dsi_put_char(output, *name);
    }
    dsi_put(output, quoted ? "\"" : "");
}

void dsi_csv_put_number(dsi_output *output, double value)
{
    dsi_put_char(output, ',');
    dsi_put_number(output, value);
}
