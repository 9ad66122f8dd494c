/* The nodes and elements of an Abaqus input file. */
#include "io/mesh/abaqus.h"

#include "core/log.h"
#include "io/mesh/formats.h"

#include <string.h>

static bool is_comment(dsi_span line)
{
    return dsi_span_starts(line, "**");
}

bool dsi_card_line(dsi_scanner *data, dsi_scanner *line)
{
    while (dsi_scan_line(data, line))
        if (!is_comment(line->rest))
            return true;
    return false;
}

bool dsi_card_field(dsi_scanner *line, dsi_span *field)
{
    dsi_span *rest = &line->rest;
    const char *comma = dsi_span_find(*rest, ",");
    *field = dsi_span_trim((dsi_span){rest->begin, comma ? comma : rest->end});
    rest->begin = comma ? comma + 1 : rest->end;
    const bool found = comma || field->begin < field->end;
    *field = dsi_span_unquote(*field);
    return found;
}

bool dsi_next_card(dsi_scanner *text, dsi_card *card)
{
    dsi_scanner line;
    do
        if (!dsi_card_line(text, &line))
            return false;
    while (*line.rest.begin != '*');
    /* A comma at the end carries the parameters on to the next line. */
    dsi_scanner ahead = *text, more;
    while (line.rest.end[-1] == ',' && dsi_scan_line(&ahead, &more) && *more.rest.begin != '*' &&
           dsi_span_find(more.rest, "=")) {
        line.rest.end = more.rest.end;
        *text = ahead;
    }
    line.rest.begin++;
    dsi_card_field(&line, &card->keyword);
    card->parameters = line;
    card->data = *text;
    for (ahead = *text; dsi_card_line(&ahead, &line) && *line.rest.begin != '*';)
        *text = ahead;
    card->data.rest.end = text->rest.begin;
    return true;
}

bool dsi_card_has(const dsi_card *card, const char *name, dsi_span *value)
{
    dsi_scanner parameters = card->parameters;
    for (dsi_span field; dsi_card_field(&parameters, &field);) {
        const char *equals = dsi_span_find(field, "=");
        if (!dsi_span_is(dsi_span_trim((dsi_span){field.begin, equals ? equals : field.end}), name))
            continue;
        if (value)
            *value = dsi_span_unquote((dsi_span){equals ? equals + 1 : field.end, field.end});
        return true;
    }
    return false;
}

static dosi_status read_number(dsi_scanner *line, const char *what, int64_t *number)
{
    dsi_span field;
    dsi_card_field(line, &field);
    return dsi_parse_integer(field, number) ? DOSI_OK : dsi_scan_unexpected(line, what, field);
}

static dosi_status read_nodes(dsi_card card, dsi_draft *draft)
{
    for (dsi_scanner line; dsi_card_line(&card.data, &line);) {
        int64_t tag = 0;
        double point[3] = {0};
        dsi_span field;
        DSI_TRY(read_number(&line, "a node's number", &tag));
        for (int k = 0; k < 3 && dsi_card_field(&line, &field); k++)
            if (field.begin < field.end && !dsi_parse_number(field, &point[k]))
                return dsi_scan_unexpected(&line, "a coordinate", field);
        DSI_TRY(dsi_draft_add_node(draft, &line, tag, point));
    }
    return DOSI_OK;
}

/* The number that follows the name of a family, or 0 if the type is not of that family. */
static int nodes_in_family(dsi_span type, const char *family)
{
    int count = 0;
    if (!dsi_span_starts(type, family))
        return 0;
    for (type.begin += strlen(family);
         type.begin < type.end && dsi_is_digit(*type.begin) && count < 10; type.begin++)
        count = 10 * count + *type.begin - '0';
    return count;
}

static dsi_shape solid_with(int nodes)
{
    if (nodes == 4 || nodes == 10)
        return DSI_TETRAHEDRON;
    if (nodes == 5 || nodes == 13)
        return DSI_PYRAMID;
    return nodes == 6 || nodes == 15 ? DSI_PRISM : DSI_HEXAHEDRON;
}

/* Trusses, beams, springs and the like get no nodes. */
static dosi_status find_type(const dsi_card *card, dsi_cell_type *type)
{
    static const char *const solids[] = {"C3D",   "DC3D", "AC3D",  "DCC3D", "EC3D", "FC3D",
                                         "EMC3D", "Q3D",  "COH3D", "SC",    "F3D"};
    static const char *const flats[] = {"CPS", "CPE", "CPEG", "DC2D",  "AC2D", "DCC2D", "EMC2D",
                                        "R3D", "M3D", "S",    "SFM3D", "DS",   "STRI"};
    static const char *const others[] = {"T2D",    "T3D",  "B2",      "B3",      "R2D",
                                         "RB",     "DC1D", "PIPE",    "MASS",    "CONN",
                                         "SPRING", "GAP",  "DASHPOT", "ROTARYI", "DCOUP"};
    dsi_span name = dsi_span_of("");
    dsi_card_has(card, "TYPE", &name);
    *type = (dsi_cell_type){DSI_LINE, 0};
    for (size_t i = 0; i < sizeof solids / sizeof *solids; i++) {
        const int nodes = nodes_in_family(name, solids[i]);
        *type = nodes >= 4 ? (dsi_cell_type){solid_with(nodes), nodes} : *type;
    }
    for (size_t i = 0; i < sizeof flats / sizeof *flats; i++) {
        const int nodes = dsi_span_is(name, "STRI65") ? 6 : nodes_in_family(name, flats[i]);
        const dsi_shape shape = nodes == 3 || nodes == 6 ? DSI_TRIANGLE : DSI_QUADRILATERAL;
        *type = nodes >= 3 ? (dsi_cell_type){shape, nodes} : *type;
    }
    bool known = type->node_count > 0;
    for (size_t i = 0; i < sizeof others / sizeof *others; i++)
        known = known || dsi_span_starts(name, others[i]);
    return known ? DOSI_OK
                 : DSI_SCAN_FAIL(&card->parameters, DOSI_ERROR_UNSUPPORTED,
                                 "element type '%s' is not a solid or plane one that is read, such "
                                 "as C3D4 or CPS3",
                                 DSI_SHOW(name));
}

/* A comma at the end of a line carries an element on to the next. */
static dosi_status read_element(dsi_scanner *data, dsi_scanner *line, dsi_cell *cell)
{
    DSI_TRY(read_number(line, "an element's number", &cell->number));
    for (int i = 0; i < cell->type.node_count; i++) {
        int64_t ignored = 0;
        if (line->rest.begin == line->rest.end && line->rest.end[-1] == ',' &&
            !dsi_card_line(data, line))
            return dsi_scan_unexpected(data, "a node index", dsi_span_of(""));
        DSI_TRY(read_number(line, "a node index", i < 4 ? &cell->tags[i] : &ignored));
    }
    const dsi_span extra = dsi_span_trim(line->rest);
    return extra.begin == extra.end ? DOSI_OK
                                    : dsi_scan_unexpected(line, "the end of the element", extra);
}

typedef struct {
    dsi_draft *draft;
    int64_t block_count;
    dsi_abaqus_block *blocks;
} reader;

static dosi_status read_elements(dsi_card card, reader *in)
{
    dsi_draft *draft = in->draft;
    const int dimension = draft->arrays.dimension;
    dsi_abaqus_block block = {0};
    dsi_cell cell = {0};
    DSI_TRY(find_type(&card, &cell.type));
    for (dsi_scanner line; dsi_card_line(&card.data, &line); block.count++) {
        if (cell.type.node_count > 0)
            DSI_TRY(read_element(&card.data, &line, &cell));
        DSI_TRY(dsi_draft_add_cell(draft, &line, &cell));
    }
    if (draft->arrays.dimension != dimension)
        in->block_count = 0;
    if (!dsi_draft_keeps(draft, cell.type.shape) || !dsi_card_has(&card, "ELSET", &block.set))
        return DOSI_OK;
    block.first = draft->arrays.element_count - block.count;
    in->blocks = dsi_pool_grow(&draft->pool, in->blocks, in->block_count + 1, sizeof block);
    DSI_TRY(dsi_pool_check(&draft->pool));
    in->blocks[in->block_count++] = block;
    return DOSI_OK;
}

/* Whatever would give other nodes or elements than those listed. */
static dosi_status refuse_indirect(const dsi_card *card, int *parts, int *instances)
{
    static const char *const makers[] = {"INCLUDE", "NGEN",  "NFILL", "NCOPY",
                                         "NMAP",    "ELGEN", "ELCOPY"};
    const dsi_span keyword = card->keyword;
    dsi_span system = dsi_span_of("R");
    dsi_card_has(card, "SYSTEM", &system);
    const bool lists = dsi_span_is(keyword, "NODE") || dsi_span_is(keyword, "ELEMENT");
    bool refused = lists && (dsi_card_has(card, "INPUT", NULL) || !dsi_span_is(system, "R"));
    refused = refused || (dsi_span_is(keyword, "SYSTEM") && dsi_count_lines(card->data) > 0);
    for (size_t i = 0; i < sizeof makers / sizeof *makers; i++)
        refused = refused || dsi_span_is(keyword, makers[i]);
    if (refused)
        return DSI_SCAN_FAIL(&card->parameters, DOSI_ERROR_UNSUPPORTED,
                             "this *%s is not read: list all nodes, by x, y and z, and all "
                             "elements in one file",
                             DSI_SHOW(keyword));
    *parts += dsi_span_is(keyword, "PART");
    *instances += dsi_span_is(keyword, "INSTANCE");
    if (*parts > 1 || *instances > 1)
        return DSI_SCAN_FAIL(&card->parameters, DOSI_ERROR_UNSUPPORTED,
                             "the model has several parts or instances: merge them into one");
    dsi_scanner data = card->data, line;
    if (dsi_span_is(keyword, "INSTANCE") && dsi_card_line(&data, &line))
        dsi_log(DOSI_LOG_WARNING, "%s moves its part in an assembly: it is read as it was before",
                data.name);
    return DOSI_OK;
}

bool dsi_is_abaqus(dsi_scanner text)
{
    dsi_scanner line;
    return dsi_card_line(&text, &line) && *line.rest.begin == '*';
}

/* The points of reference that an assembly adds are numbered apart from its part's nodes. */
static bool next_card_of_part(dsi_scanner *text, dsi_card *card, bool *in_assembly)
{
    const bool found = dsi_next_card(text, card);
    if (found && dsi_span_is(card->keyword, "END INSTANCE"))
        *in_assembly = true;
    return found;
}

dosi_status dsi_parse_abaqus(dsi_scanner text, dsi_draft *draft)
{
    reader in = {.draft = draft};
    dsi_card card;
    int parts = 0, instances = 0;
    bool in_assembly = false;
    for (dsi_scanner rest = text; next_card_of_part(&rest, &card, &in_assembly);) {
        DSI_TRY(refuse_indirect(&card, &parts, &instances));
        if (!in_assembly && dsi_span_is(card.keyword, "NODE"))
            DSI_TRY(read_nodes(card, draft));
    }
    in_assembly = false;
    for (dsi_scanner rest = text; next_card_of_part(&rest, &card, &in_assembly) && !in_assembly;)
        if (dsi_span_is(card.keyword, "ELEMENT"))
            DSI_TRY(read_elements(card, &in));
    DSI_TRY(dsi_draft_check(draft));
    DSI_TRY(dsi_draft_warn_if_cut(draft));
    return dsi_abaqus_set_regions(text, in.block_count, in.blocks, draft);
}
