/* VTK's XML format for unstructured grids, with its arrays as text. */
#include "io/mesh/formats.h"
#include "io/mesh/vtk_grid.h"

#include <inttypes.h>

typedef struct {
    dsi_span name; /* starts with a slash in an end tag */
    dsi_scanner attributes;
} tag;

typedef struct {
    dsi_scanner text;
    dsi_span section; /* the tag that holds the arrays being read */
    int pieces;
    int64_t point_count;
    dsi_vtk_array points;
    dsi_vtk_cells cells;
    dsi_vtk_labels labels;
} reader;

static dosi_status next_tag(dsi_scanner *text, tag *found)
{
    const char *open = dsi_span_find(text->rest, "<");
    dsi_scan_advance(text, open ? open + 1 : text->rest.end);
    const char *close = dsi_span_find(text->rest, dsi_span_starts(text->rest, "!--") ? "-->" : ">");
    if (!close)
        return dsi_scan_unexpected(text, "</VTKFile>", dsi_span_of(""));
    found->attributes = *text;
    found->attributes.rest.end = close;
    dsi_scan_token(&found->attributes, &found->name);
    dsi_scan_advance(text, close + 1);
    return DOSI_OK;
}

/* Empty if the tag has no such attribute. */
static dsi_span attribute(const tag *of, const char *name)
{
    for (dsi_span rest = of->attributes.rest;;) {
        const char *equals = dsi_span_find(rest, "=");
        if (!equals)
            break;
        const dsi_span key = dsi_span_trim((dsi_span){rest.begin, equals});
        rest = dsi_span_trim((dsi_span){equals + 1, rest.end});
        if (rest.begin == rest.end)
            break;
        const char *quote = *rest.begin++ == '"' ? "\"" : "'", *close = dsi_span_find(rest, quote);
        if (!close)
            break;
        if (dsi_span_is(key, name))
            return dsi_span_trim((dsi_span){rest.begin, close});
        rest.begin = close + 1;
    }
    return dsi_span_of("");
}

static dosi_status read_count(const tag *piece, const char *name, int64_t *count)
{
    if (!dsi_parse_integer(attribute(piece, name), count) || *count < 0 || *count > INT32_MAX)
        return dsi_scan_unexpected(&piece->attributes, name, piece->attributes.rest);
    return DOSI_OK;
}

static dosi_status read_array(reader *in, const tag *start)
{
    if (!dsi_span_is(attribute(start, "format"), "ascii"))
        return dsi_refuse_binary_vtu(in->text.name);
    dsi_vtk_array array = {.stream.text = in->text};
    const char *end = dsi_span_find(in->text.rest, "<");
    array.stream.text.rest.end = end ? end : in->text.rest.end;
    array.count = dsi_count_tokens(array.stream.text);

    const dsi_span name = attribute(start, "Name");
    const dsi_span components = attribute(start, "NumberOfComponents");
    const bool by_node = dsi_span_is(in->section, "PointData");
    if (dsi_span_is(in->section, "Points")) {
        in->points = array;
    } else if (dsi_span_is(in->section, "Cells")) {
        if (dsi_span_is(name, "connectivity"))
            in->cells.nodes = array;
        if (dsi_span_is(name, "offsets"))
            in->cells.ends = array;
        if (dsi_span_is(name, "types"))
            in->cells.types = array;
    } else if ((by_node || dsi_span_is(in->section, "CellData")) &&
               (components.begin == components.end || dsi_span_is(components, "1"))) {
        dsi_vtk_offer_labels(&in->labels, name, array, by_node);
    }
    return DOSI_OK;
}

static dosi_status read_tag(reader *in, const tag *start)
{
    static const char *const sections[] = {"Points", "Cells", "PointData", "CellData", "FieldData"};
    for (size_t i = 0; i < sizeof sections / sizeof *sections; i++)
        if (dsi_span_is(start->name, sections[i]))
            in->section = start->name;
    if (dsi_span_is(start->name, "DataArray"))
        return read_array(in, start);
    if (dsi_span_is(start->name, "VTKFile") &&
        !dsi_span_is(attribute(start, "type"), "UnstructuredGrid"))
        return DSI_SCAN_FAIL(&in->text, DOSI_ERROR_UNSUPPORTED,
                             "this is a VTK file of type '%s', not UnstructuredGrid",
                             DSI_SHOW(attribute(start, "type")));
    if (!dsi_span_is(start->name, "Piece"))
        return DOSI_OK;
    if (++in->pieces > 1)
        return DSI_SCAN_FAIL(&in->text, DOSI_ERROR_UNSUPPORTED,
                             "the grid is in several pieces: merge them first");
    DSI_TRY(read_count(start, "NumberOfPoints", &in->point_count));
    return read_count(start, "NumberOfCells", &in->cells.count);
}

dosi_status dsi_refuse_binary_vtu(const char *name)
{
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                    "%s is VTK XML with binary or compressed arrays: save it as ASCII, or as a "
                    "legacy .vtk file",
                    name);
}

dosi_status dsi_parse_vtu(dsi_scanner text, dsi_draft *draft)
{
    const dsi_span nothing = dsi_span_of("");
    reader in = {.text = text, .section = nothing, .cells.nodes.stream.text = text};
    for (tag next = {.name = nothing}; !dsi_span_is(next.name, "/VTKFile");) {
        DSI_TRY(next_tag(&in.text, &next));
        DSI_TRY(read_tag(&in, &next));
    }
    if (in.points.count != 3 * in.point_count || in.cells.ends.count != in.cells.count ||
        in.cells.types.count != in.cells.count)
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%s promises %" PRId64 " points and %" PRId64 " cells, but has %" PRId64
                        " coordinates, %" PRId64 " offsets and %" PRId64 " cell types",
                        text.name, in.point_count, in.cells.count, in.points.count,
                        in.cells.ends.count, in.cells.types.count);
    DSI_TRY(dsi_vtk_add_points(draft, in.points));
    DSI_TRY(dsi_vtk_add_cells(draft, in.cells));
    return dsi_vtk_label(draft, in.labels);
}
