/* Finding the header of a CSV file, and what its headings mean. */
#include "io/csv/layout.h"

#include "core/log.h"
#include "tissue/names.h"

#include <string.h>

enum {
    MAX_TITLE_LINES = 200
};

static bool is_named(dsi_span heading, const char *names)
{
    char name[DSI_NAME_SIZE];
    const int64_t size = dsi_span_size(heading);
    if (size >= DSI_NAME_SIZE)
        return false;
    for (int64_t i = 0; i < size; i++)
        name[i] = heading.begin[i] == '_' ? ' ' : heading.begin[i];
    name[size] = '\0';
    return dsi_name_in(name, names);
}

/* A name alone or before a unit: x (cm), x [cm], x/cm, x_cm, x in cm. */
static bool matches(dsi_span heading, const dsi_csv_field *field, dsi_span *unit)
{
    *unit = (dsi_span){heading.end, heading.end};
    if (dsi_csv_take_brackets(&heading, unit) || is_named(heading, field->names))
        return is_named(heading, field->names);
    for (int64_t i = 1; i < dsi_span_size(heading) && i < DSI_NAME_SIZE; i++) {
        const char *at = heading.begin + i;
        if (!strchr("_ /", *at) ||
            !is_named(dsi_span_trim((dsi_span){heading.begin, at}), field->names))
            continue;
        dsi_unit parsed;
        *unit = (dsi_span){at + 1, heading.end};
        unit->begin += dsi_span_starts(*unit, "in ") ? 3 : 0;
        if (field->quantity != DSI_PLAIN && dsi_parse_unit(*unit, field->quantity, &parsed))
            return true;
    }
    return false;
}

int dsi_csv_field_of(const dsi_csv_kind *kind, dsi_span heading, dsi_span *unit)
{
    for (int f = 0; f < kind->field_count; f++)
        if (matches(heading, &kind->fields[f], unit))
            return f;
    return -1;
}

/* How much a line looks like the header. */
typedef struct {
    dsi_scanner line;
    char separator;
    int known;           /* headings */
    const char *missing; /* the names of a required field, or NULL */
} candidate;

static candidate judge(const dsi_csv_kind *kind, dsi_scanner line, char separator, dsi_csv_row *row)
{
    candidate judged = {.line = line, .separator = separator};
    row->separator = separator;
    if (dsi_csv_split(&line, row) != DOSI_OK || row->filled < 2)
        return judged;
    bool found[DSI_CSV_MAX_FIELDS] = {0};
    for (int c = 0; c < row->filled; c++) {
        dsi_span unit;
        const int f = dsi_csv_field_of(kind, row->cells[c], &unit);
        if (f >= 0 && !found[f]) {
            found[f] = true;
            judged.known++;
        }
    }
    for (int f = kind->field_count - 1; f >= 0; f--)
        if ((kind->fields[f].rules & DSI_CSV_REQUIRED) && !found[f])
            judged.missing = kind->fields[f].names;
    return judged;
}

static bool is_header(const candidate *judged)
{
    return judged->known > 0 && !judged->missing;
}

/* Looks for a header among the first lines, or else improves the `best` attempt at one. */
static void search(const dsi_csv_kind *kind, dsi_scanner text, const char *separators,
                   bool commented, dsi_csv_row *row, candidate *best)
{
    dsi_scanner line;
    for (int n = 0; n < MAX_TITLE_LINES && !is_header(best) && dsi_scan_line(&text, &line); n++) {
        if (*line.rest.begin == '#' && !commented)
            continue;
        line.rest.begin += *line.rest.begin == '#';
        for (const char *separator = separators; *separator; separator++) {
            const candidate judged = judge(kind, line, *separator, row);
            if (is_header(&judged) == is_header(best) ? judged.known > best->known
                                                      : is_header(&judged))
                *best = judged;
        }
    }
}

static int first_name_size(const char *names)
{
    return (int)strcspn(names, "|");
}

/* Leaves the text at the start of the header. */
static dosi_status find_header(dsi_scanner *text, const dsi_csv_kind *kind, dsi_csv_row *row)
{
    /* A title is likelier to pass for a header in a comment, or split at spaces. */
    candidate best = {0};
    search(kind, *text, ",;\t|", false, row, &best);
    search(kind, *text, ",;\t|", true, row, &best);
    search(kind, *text, " ", true, row, &best);
    if (best.known > 0 && best.missing)
        return DSI_SCAN_FAIL(&best.line, DOSI_ERROR_FORMAT,
                             "the header has no column '%.*s', which %s file needs",
                             first_name_size(best.missing), best.missing, kind->title);
    dsi_scanner first;
    if (best.known == 0 && !dsi_scan_line(text, &first))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is empty", text->name);
    if (best.known == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%s is not %s file: it has no header with '%.*s' and other columns, and "
                        "starts '%s'",
                        text->name, kind->title, first_name_size(kind->fields[0].names),
                        kind->fields[0].names, DSI_SHOW(first.rest));
    /* Trimming the line took any tabs that stand for unnamed columns. */
    const char *start = best.line.rest.begin;
    while (start > text->rest.begin && (start[-1] == '\t' || start[-1] == ' '))
        start--;
    text->rest.begin = start;
    text->line = best.line.line;
    row->separator = best.separator;
    return DOSI_OK;
}

bool dsi_csv_is(dsi_pool *pool, dsi_scanner text, const dsi_csv_kind *kind)
{
    dsi_csv_row *row = DSI_NEW(pool, dsi_csv_row, 1);
    const bool found = row && find_header(&text, kind, row) == DOSI_OK;
    dsi_pool_release(pool, row);
    return found;
}

/* A user's name, and its unit. After an apostrophe all is name. */
static char *own_name(dsi_pool *pool, dsi_span heading, dsi_span *unit)
{
    *unit = (dsi_span){heading.end, heading.end};
    if (*heading.begin == '\'')
        heading.begin++;
    else
        dsi_csv_take_unit(&heading, unit);
    char *name = dsi_span_string(pool, heading), *kept = name;
    for (const char *at = name; at && *at; at += 1 + (at[0] == '"' && at[1] == '"'))
        *kept++ = *at;
    if (kept)
        *kept = '\0';
    return name;
}

static dosi_status set_unit(const dsi_scanner *place, dsi_csv_column *column, dsi_span unit)
{
    const dsi_quantity quantity = column->field->quantity;
    column->unit_text = unit;
    if (dsi_parse_unit(unit, quantity, &column->unit))
        return DOSI_OK;
    return DSI_SCAN_FAIL(place, DOSI_ERROR_FORMAT, "'%s' is not a known unit for %s: use %s",
                         DSI_SHOW(unit), column->name, dsi_unit_examples(quantity));
}

static dosi_status add_column(dsi_pool *pool, const dsi_scanner *place, const dsi_csv_kind *kind,
                              dsi_span heading, dsi_csv_table *table, dsi_csv_column **added)
{
    dsi_span unit;
    const int f = dsi_csv_field_of(kind, heading, &unit);
    const dsi_csv_field *field = f >= 0 ? &kind->fields[f] : kind->others;
    if (!field)
        dsi_log(DOSI_LOG_WARNING, "%s: the column '%s' is not one of %s file, and is passed over",
                place->name, DSI_SHOW(heading), kind->title);
    if (!field || (field->rules & DSI_CSV_UNREAD))
        return DOSI_OK;
    const char *name =
        f < 0 ? own_name(pool, heading, &unit)
              : dsi_span_string(
                    pool, (dsi_span){field->names, field->names + first_name_size(field->names)});
    DSI_TRY(dsi_pool_check(pool));
    for (int c = 0; c < table->column_count; c++)
        if (table->columns[c].field && dsi_same_name(table->columns[c].name, name))
            return DSI_SCAN_FAIL(place, DOSI_ERROR_FORMAT, "the header has the column '%s' twice",
                                 name);
    *added = &table->columns[f >= 0 ? f : table->column_count++];
    **added = (dsi_csv_column){.field = field, .name = name};
    return set_unit(place, *added, unit);
}

/* True if the row holds words, and no number, where numbers belong. */
static bool is_unit_row(const dsi_csv_layout *layout)
{
    bool has_word = false;
    for (int c = 0; c < layout->row.filled; c++) {
        const dsi_span cell = layout->row.cells[c];
        double value;
        if (!layout->columns[c] || layout->columns[c]->field->words[0] || cell.begin == cell.end)
            continue;
        if (!dsi_span_is(cell, "1") &&
            (dsi_parse_number(cell, &value) || dsi_parse_decimal(cell, ',', &value)))
            return false;
        has_word |= !dsi_span_is(cell, "1") && layout->columns[c]->field->quantity != DSI_PLAIN;
    }
    return has_word && *layout->row.cells[0].begin != '#';
}

static dosi_status read_unit_row(dsi_scanner *text, dsi_csv_layout *layout)
{
    dsi_scanner ahead = *text;
    DSI_TRY(dsi_csv_split(&ahead, &layout->row));
    if (!is_unit_row(layout))
        return DOSI_OK;
    for (int c = 0; c < layout->row.filled; c++) {
        dsi_csv_column *column = layout->columns[c];
        dsi_span before = layout->row.cells[c], unit = before, inside;
        if (dsi_csv_take_brackets(&before, &inside) && before.begin == before.end)
            unit = inside;
        if (!column || column->field->words[0] || unit.begin == unit.end)
            continue;
        if (dsi_span_size(column->unit_text) > 0)
            return DSI_SCAN_FAIL(text, DOSI_ERROR_FORMAT, "%s has a second unit, '%s'",
                                 column->name, DSI_SHOW(unit));
        DSI_TRY(set_unit(text, column, unit));
    }
    *text = ahead;
    return DOSI_OK;
}

dosi_status dsi_csv_read_header(dsi_pool *pool, dsi_scanner *text, const dsi_csv_kind *kind,
                                dsi_csv_layout *layout, dsi_csv_table *table)
{
    DSI_TRY(find_header(text, kind, &layout->row));
    const dsi_scanner place = *text;
    DSI_TRY(dsi_csv_split(text, &layout->row));
    layout->named = layout->row.filled;
    table->header_line = place.line;
    table->column_count = kind->field_count;
    table->columns = DSI_NEW(pool, dsi_csv_column, kind->field_count + layout->named);
    DSI_TRY(dsi_pool_check(pool));
    for (int c = 0; c < layout->named; c++) {
        if (dsi_span_size(layout->row.cells[c]) > 0)
            DSI_TRY(
                add_column(pool, &place, kind, layout->row.cells[c], table, &layout->columns[c]));
        layout->needed = layout->columns[c] ? c + 1 : layout->needed;
    }
    return read_unit_row(text, layout);
}
