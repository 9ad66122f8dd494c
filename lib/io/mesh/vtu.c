/* VTK's XML format for unstructured grids. The tags are read first, and then the arrays. */
#include "io/mesh/fields.h"
#include "io/mesh/formats.h"
#include "io/mesh/vtu_array.h"

#include <inttypes.h>

enum {
    POINTS,
    CONNECTIVITY,
    OFFSETS,
    TYPES,
    GHOSTS,
    PART_COUNT
};

typedef struct {
    dsi_vtu_entry entry;
    bool by_node;
} attribute;

typedef struct {
    int64_t point_count, cell_count;
    dsi_vtu_entry parts[PART_COUNT];
    int64_t first_attribute, attribute_count; /* of the reader's */
} piece;

typedef struct {
    dsi_draft *draft;
    dsi_pool scratch;
    dsi_scanner text;
    dsi_span section; /* the tag that holds the arrays being read */
    dsi_vtu_storage storage;
    int64_t piece_count, attribute_count;
    piece *pieces;
    attribute *attributes; /* the scalars on points and cells */
    int64_t *node_tags;    /* of the points of all pieces, if there are several */
} reader;

static dosi_status read_count(const dsi_xml_tag *tag, const char *name, int64_t *count)
{
    if (!dsi_parse_integer(dsi_xml_attribute(tag, name), count) || *count < 0 || *count > INT32_MAX)
        return dsi_scan_unexpected(&tag->attributes, name, tag->attributes.rest);
    return DOSI_OK;
}

/* A piece with no cells has nothing to add, and need not have the arrays of the others. */
static void drop_empty_piece(reader *in)
{
    if (in->piece_count > 0 && in->pieces[in->piece_count - 1].cell_count == 0)
        in->piece_count--;
}

static dosi_status note_piece(reader *in, const dsi_xml_tag *tag)
{
    piece made = {.first_attribute = in->attribute_count};
    DSI_TRY(read_count(tag, "NumberOfPoints", &made.point_count));
    DSI_TRY(read_count(tag, "NumberOfCells", &made.cell_count));
    drop_empty_piece(in);
    in->pieces = dsi_pool_grow(&in->draft->pool, in->pieces, in->piece_count + 1, sizeof made);
    DSI_TRY(dsi_pool_check(&in->draft->pool));
    in->pieces[in->piece_count++] = made;
    return DOSI_OK;
}

/* The values may come after some tags of information, as well as before them. */
static dsi_scanner content_of(dsi_scanner *text, const dsi_xml_tag *tag)
{
    dsi_scanner content = *text;
    const char *end = tag->is_empty ? text->rest.begin : dsi_span_find(text->rest, "<");
    content.rest.end = end ? end : text->rest.end;
    const dsi_span lead = dsi_span_trim(content.rest);
    if (tag->is_empty || lead.begin < lead.end)
        return content;
    dsi_scanner ahead = *text;
    for (dsi_xml_tag inner;
         dsi_xml_next(&ahead, &inner) && !dsi_span_ends(inner.name, "DataArray");) {
        content = *text = ahead;
        end = dsi_span_find(ahead.rest, "<");
        content.rest.end = end ? end : ahead.rest.end;
    }
    return content;
}

static dosi_status note_array(reader *in, const dsi_xml_tag *tag)
{
    const dsi_vtu_entry entry = {*tag, content_of(&in->text, tag)};
    if (in->piece_count == 0)
        return DOSI_OK;
    piece *current = &in->pieces[in->piece_count - 1];
    const dsi_span name = dsi_xml_attribute(tag, "Name");
    const dsi_span components = dsi_xml_attribute(tag, "NumberOfComponents");
    const bool by_node = dsi_span_is(in->section, "PointData");
    const bool by_cell = dsi_span_is(in->section, "CellData");
    static const char *const cell_parts[] = {"connectivity", "offsets", "types"};
    for (int i = 0; i < 3; i++)
        if (dsi_span_is(in->section, "Cells") && dsi_span_is(name, cell_parts[i]))
            current->parts[CONNECTIVITY + i] = entry;
    if (dsi_span_is(in->section, "Points"))
        current->parts[POINTS] = entry;
    if (by_cell && dsi_span_is(name, "vtkGhostType"))
        current->parts[GHOSTS] = entry;
    if ((!by_node && !by_cell) || !dsi_vtu_holds_numbers(&entry) ||
        (components.begin < components.end && !dsi_span_is(components, "1")))
        return DOSI_OK;
    in->attributes =
        dsi_pool_grow(&in->draft->pool, in->attributes, in->attribute_count + 1, sizeof(attribute));
    DSI_TRY(dsi_pool_check(&in->draft->pool));
    in->attributes[in->attribute_count++] = (attribute){entry, by_node};
    current->attribute_count++;
    return DOSI_OK;
}

static dosi_status note_root(reader *in, const dsi_xml_tag *tag)
{
    const dsi_span type = dsi_xml_attribute(tag, "type");
    in->storage.root = *tag;
    if (dsi_span_is(type, "UnstructuredGrid"))
        return DOSI_OK;
    const bool lists_files = dsi_span_is(type, "PUnstructuredGrid") ||
                             dsi_span_is(type, "Collection") || dsi_span_starts(type, "vtk");
    return DSI_SCAN_FAIL(&in->text, DOSI_ERROR_UNSUPPORTED,
                         "this is a VTK file of type '%s', not UnstructuredGrid%s", DSI_SHOW(type),
                         lists_files ? ": save the mesh as a single .vtu file" : "");
}

static dosi_status note_tag(reader *in, const dsi_xml_tag *tag)
{
    static const char *const sections[] = {"Points", "Cells", "PointData", "CellData", "FieldData"};
    for (size_t i = 0; i < sizeof sections / sizeof *sections; i++)
        if (dsi_span_is(tag->name, sections[i]))
            in->section = tag->name;
    if (dsi_span_is(tag->name, "DataArray"))
        return note_array(in, tag);
    if (dsi_span_is(tag->name, "VTKFile"))
        return note_root(in, tag);
    return dsi_span_is(tag->name, "Piece") ? note_piece(in, tag) : DOSI_OK;
}

/* Appended data may be raw, so only what comes before them is decoded as text. */
static dosi_status read_tags(reader *in, const dsi_file *file)
{
    const char *appended = dsi_span_find(file->content, "<AppendedData");
    const dsi_file head = {file->name,
                           {file->content.begin, appended ? appended : file->content.end}};
    DSI_TRY(dsi_text_open(&in->draft->pool, &head, &in->text));
    dsi_xml_tag tag = {.name = dsi_span_of("")};
    while (!dsi_span_is(tag.name, "/VTKFile") && dsi_xml_next(&in->text, &tag))
        DSI_TRY(note_tag(in, &tag));
    drop_empty_piece(in);
    if (dsi_span_is(tag.name, "/VTKFile"))
        return DOSI_OK;
    dsi_scanner tail = {.rest = {head.content.end, file->content.end}};
    const char *mark = dsi_xml_next(&tail, &tag) ? dsi_span_find(tail.rest, "_") : NULL;
    if (!mark)
        return dsi_scan_unexpected(&in->text, "</VTKFile>", dsi_span_of(""));
    in->storage.appended = (dsi_span){mark + 1, file->content.end};
    in->storage.is_raw = dsi_span_is(dsi_xml_attribute(&tag, "encoding"), "raw");
    return DOSI_OK;
}

static dosi_status open_part(reader *in, const piece *of, int part, int64_t expected,
                             dsi_vtk_array *array)
{
    static const char *const names[PART_COUNT] = {"coordinates", "node indices", "offsets",
                                                  "cell types", "ghost marks"};
    DSI_TRY(dsi_vtu_open(&in->scratch, &in->storage, &of->parts[part], array));
    if (!array->stream.text.name)
        array->stream.text = in->text;
    if (expected < 0 || array->count == expected)
        return DOSI_OK;
    return DSI_FAIL(DOSI_ERROR_FORMAT,
                    "%s promises %" PRId64 " points and %" PRId64 " cells, but has %" PRId64 " %s",
                    in->text.name, of->point_count, of->cell_count, array->count, names[part]);
}

static dosi_status repeats_first(reader *in, const piece *of, bool *same)
{
    *same = of->point_count == in->pieces->point_count && of->cell_count == in->pieces->cell_count;
    for (int part = POINTS; *same && part <= CONNECTIVITY; part++) {
        dsi_vtk_array own, first;
        DSI_TRY(open_part(in, of, part, -1, &own));
        DSI_TRY(open_part(in, in->pieces, part, -1, &first));
        *same = dsi_span_equal(own.stream.text.rest, first.stream.text.rest);
        dsi_pool_free(&in->scratch);
    }
    return DOSI_OK;
}

/* Asked for pieces of a grid that it cannot divide, VTK writes the whole grid for each. */
static dosi_status drop_repeats(reader *in)
{
    for (bool same = true; same && in->piece_count > 1; in->piece_count -= same)
        DSI_TRY(repeats_first(in, &in->pieces[in->piece_count - 1], &same));
    return DOSI_OK;
}

static dosi_status add_points(reader *in)
{
    dsi_vtk_array *points = DSI_NEW(&in->scratch, dsi_vtk_array, in->piece_count);
    DSI_TRY(dsi_pool_check(&in->scratch));
    for (int64_t p = 0; p < in->piece_count; p++)
        DSI_TRY(open_part(in, &in->pieces[p], POINTS, 3 * in->pieces[p].point_count, &points[p]));
    if (in->piece_count == 1)
        return dsi_vtk_add_points(in->draft, *points);
    return dsi_vtk_join_points(in->draft, in->piece_count, points, &in->node_tags);
}

static dosi_status add_cells(reader *in, const piece *of, int64_t first_point)
{
    dsi_vtk_cells cells = {.count = of->cell_count,
                           .node_tags = in->node_tags ? in->node_tags + first_point : NULL,
                           .point_count = of->point_count};
    DSI_TRY(open_part(in, of, OFFSETS, cells.count, &cells.ends));
    DSI_TRY(open_part(in, of, TYPES, cells.count, &cells.types));
    DSI_TRY(open_part(in, of, CONNECTIVITY, -1, &cells.nodes));
    if (in->piece_count > 1 && of->parts[GHOSTS].text.name)
        DSI_TRY(open_part(in, of, GHOSTS, cells.count, &cells.ghosts));
    return dsi_vtk_add_cells(in->draft, cells);
}

static dsi_span name_of(const attribute *of)
{
    return dsi_xml_attribute(&of->entry.tag, "Name");
}

/* The attribute of a piece that continues the `k`th of the first piece, or NULL. */
static const attribute *counterpart(const reader *in, const piece *of, int64_t k)
{
    enum {
        MOST_SEARCHED = 64
    };
    const attribute *model = &in->attributes[in->pieces->first_attribute + k];
    const dsi_span name = name_of(model);
    for (int64_t i = 0; i < of->attribute_count && i < MOST_SEARCHED; i++) {
        const attribute *own = &in->attributes[of->first_attribute + (k + i) % of->attribute_count];
        if (own->by_node == model->by_node && dsi_span_equal(name_of(own), name))
            return own;
    }
    return NULL;
}

static dosi_status add_attribute(reader *in, int64_t k)
{
    const attribute *model = &in->attributes[in->pieces->first_attribute + k];
    dsi_vtk_field field = {.name = dsi_xml_unescape(&in->draft->pool, name_of(model)),
                           .by_node = model->by_node};
    DSI_TRY(dsi_pool_check(&in->draft->pool));
    if (!dsi_draft_wants_field(in->draft, field.name, field.by_node))
        return DOSI_OK;
    for (int64_t p = 0; p < in->piece_count; p++) {
        const piece *of = &in->pieces[p];
        const attribute *own = counterpart(in, of, k);
        dsi_vtk_array array = {.stream.text = model->entry.text};
        if (own)
            DSI_TRY(dsi_vtu_open(&in->scratch, &in->storage, &own->entry, &array));
        const dosi_status status = dsi_vtk_extend_field(
            &in->scratch, &field, array, field.by_node ? of->point_count : of->cell_count);
        if (status != DOSI_OK)
            return dsi_vtk_excuse(in->draft, &field, status);
    }
    return dsi_vtk_add_field(in->draft, &field);
}

static dosi_status read_grid(reader *in, const dsi_file *file)
{
    DSI_TRY(read_tags(in, file));
    if (in->piece_count == 0)
        return DOSI_OK;
    DSI_TRY(drop_repeats(in));
    DSI_TRY(add_points(in));
    for (int64_t p = 0, first = 0; p < in->piece_count; first += in->pieces[p++].point_count) {
        dsi_pool_free(&in->scratch);
        DSI_TRY(add_cells(in, &in->pieces[p], first));
    }
    for (int64_t k = 0; k < in->pieces->attribute_count; k++) {
        dsi_pool_free(&in->scratch);
        DSI_TRY(add_attribute(in, k));
    }
    return dsi_draft_label_by_fields(in->draft);
}

dosi_status dsi_parse_vtu(const dsi_file *file, dsi_draft *draft)
{
    const dsi_span nothing = dsi_span_of("");
    reader in = {.draft = draft,
                 .section = nothing,
                 .storage = {.root.attributes.rest = nothing,
                             .appended = nothing,
                             .allowance = dsi_allowance_for(file->content)}};
    const dosi_status status = read_grid(&in, file);
    dsi_pool_free(&in.scratch);
    return status;
}
