/* JMesh, the JSON format of iso2mesh. */
#include "io/mesh/formats.h"
#include "io/mesh/jdata.h"
#include "io/mesh/parts.h"

#define NODE_KEYS "MeshVertex3|MeshVertex2|MeshVertex4|MeshNode|node"

enum {
    MOST_DEPTH = 8 /* of the objects that the mesh may lie in */
};

/* The general table of elements has no type of its own. */
static const struct {
    const char *keys;
    dsi_cell_type type;
} cell_keys[] = {{"MeshElem|elem", {0}},
                 {"MeshTri3|MeshSurf", {DSI_TRIANGLE, 3}},
                 {"MeshQuad4", {DSI_QUADRILATERAL, 4}},
                 {"MeshTet4", {DSI_TETRAHEDRON, 4}},
                 {"MeshTet10", {DSI_TETRAHEDRON, 10}},
                 {"MeshPyramid5", {DSI_PYRAMID, 5}},
                 {"MeshPrism6", {DSI_PRISM, 6}},
                 {"MeshHex8", {DSI_HEXAHEDRON, 8}}};

typedef struct {
    dsi_draft *draft;
    dsi_pool scratch;
    dsi_allowance allowance;
    dsi_scanner holder; /* the object with the nodes */
    dsi_span node_key;
    dsi_scanner nodes;
    int64_t part_count;
    dsi_span *parts;
} reader;

/* Parts "MeshTet4(skin)" into the key, which it leaves, and the name, which it gives. */
static dsi_span take_name(dsi_span *key)
{
    const char *open = dsi_span_find(*key, "(");
    if (!open || key->end[-1] != ')')
        return dsi_span_of("");
    const dsi_span name = {open + 1, key->end - 1};
    key->end = open;
    return name;
}

static bool holds_objects(dsi_scanner value)
{
    return dsi_json_is(value, '{') ||
           dsi_span_starts(dsi_span_trim(dsi_json_open(value).text.rest), "{");
}

static dosi_status find_nodes(reader *in, dsi_scanner container, int depth)
{
    dsi_json_items items = dsi_json_open(container);
    dsi_span key = dsi_span_of("");
    for (dsi_scanner value; dsi_json_next(&items, &key, &value);) {
        take_name(&key);
        if (dsi_span_in(key, NODE_KEYS)) {
            if (in->holder.name)
                return DSI_SCAN_FAIL(&value, DOSI_ERROR_UNSUPPORTED,
                                     "this is a second list of nodes: save one mesh to a file");
            in->holder = container;
            in->node_key = key;
            in->nodes = value;
        } else if (depth < MOST_DEPTH && !dsi_span_starts(key, "_") && holds_objects(value)) {
            DSI_TRY(find_nodes(in, value, depth + 1));
        }
    }
    return items.status;
}

/* An array may be wrapped as {"Data": ..., "Properties": {...}}. */
static dosi_status read_table(reader *in, dsi_scanner value, dsi_table *table)
{
    dsi_scanner data;
    DSI_TRY(dsi_json_member(value, "Data", &data));
    return dsi_jdata_read(&in->scratch, &in->allowance, data.name ? data : value, table);
}

static dosi_status read_labels(reader *in, dsi_scanner value, int64_t count, dsi_table *labels)
{
    dsi_scanner properties, found;
    DSI_TRY(dsi_json_member(value, "Properties", &properties));
    DSI_TRY(dsi_json_member(properties, "Tag", &found));
    if (!found.name || dsi_json_is(found, '"'))
        DSI_TRY(dsi_json_member(properties, "Value", &found));
    if (!found.name)
        return DOSI_OK;
    DSI_TRY(dsi_jdata_read(&in->scratch, &in->allowance, found, labels));
    if (labels->rows == 1 && count > 1)
        *labels = (dsi_table){labels->name, labels->columns, 1, labels->values};
    return DOSI_OK;
}

/* Notes the part of the last elements in their numbers, which nothing else here uses. */
static dosi_status note_part(reader *in, dsi_span name, int64_t count)
{
    dsi_draft *draft = in->draft;
    in->parts = dsi_pool_grow(&draft->pool, in->parts, in->part_count + 1, sizeof name);
    DSI_TRY(dsi_pool_check(&draft->pool));
    in->parts[in->part_count++] = name;
    for (int64_t e = draft->arrays.element_count - count; e < draft->arrays.element_count; e++)
        draft->numbers[e] = in->part_count;
    return DOSI_OK;
}

static dosi_status read_cells(reader *in, dsi_span key, dsi_span part, dsi_scanner value,
                              dsi_cell_type type)
{
    dsi_table cells = {.name = key}, labels = {.name = key};
    DSI_TRY(read_table(in, value, &cells));
    if (cells.rows == 0)
        return DOSI_OK;
    DSI_TRY(read_labels(in, value, cells.rows, &labels));
    if (type.node_count == 0)
        DSI_TRY(dsi_table_guess_type(in->draft, &cells, &type));
    DSI_TRY(dsi_table_add_cells(in->draft, &cells, type, &labels));
    const bool is_part = part.begin < part.end && dsi_draft_keeps(in->draft, type.shape);
    return is_part ? note_part(in, part, cells.rows) : DOSI_OK;
}

static dosi_status read_members(reader *in, dsi_scanner container)
{
    dsi_json_items items = dsi_json_open(container);
    dsi_span key = dsi_span_of("");
    for (dsi_scanner value; dsi_json_next(&items, &key, &value);) {
        const dsi_span part = take_name(&key);
        for (size_t i = 0; i < sizeof cell_keys / sizeof *cell_keys; i++)
            if (dsi_span_in(key, cell_keys[i].keys))
                DSI_TRY(read_cells(in, key, part, value, cell_keys[i].type));
        dsi_pool_free(&in->scratch);
    }
    return items.status;
}

/* Named parts are the regions only if no labels are. */
static dosi_status label_by_parts(reader *in)
{
    dsi_mesh_arrays *arrays = &in->draft->arrays;
    for (int64_t e = 0; e < arrays->element_count; e++)
        if (arrays->regions[e] != 0)
            return DOSI_OK;
    for (int64_t e = 0; e < arrays->element_count; e++)
        arrays->regions[e] = (int32_t)in->draft->numbers[e];
    return dsi_draft_number_parts(in->draft, in->part_count, in->parts);
}

static dosi_status read_mesh(reader *in, dsi_scanner text)
{
    dsi_scanner root;
    DSI_TRY(dsi_json_value(&text, &root));
    DSI_TRY(find_nodes(in, root, 0));
    if (!in->holder.name)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                        "%s is JSON, but not a JMesh mesh: it has no MeshVertex3 or MeshNode",
                        text.name);
    dsi_table nodes = {.name = in->node_key};
    DSI_TRY(read_table(in, in->nodes, &nodes));
    DSI_TRY(dsi_table_add_nodes(in->draft, &nodes, dsi_span_ends(nodes.name, "2") ? 2 : 3));
    DSI_TRY(read_members(in, in->holder));
    return label_by_parts(in);
}

dosi_status dsi_parse_jmesh(dsi_scanner text, dsi_draft *draft)
{
    reader in = {.draft = draft, .allowance = dsi_allowance_for(text.rest)};
    const dosi_status status = read_mesh(&in, text);
    dsi_pool_free(&in.scratch);
    return status;
}
