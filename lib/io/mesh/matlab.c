/* A mesh in a MATLAB file: iso2mesh's node and elem, or the like, perhaps within a struct. */
#include "core/log.h"
#include "io/mat.h"
#include "io/mesh/formats.h"
#include "io/mesh/tables.h"
#include "tissue/names.h"

#include <stdio.h>

#define NODE_NAMES "node|nodes|no|vertices|points|pos"
#define ELEMENT_NAMES "elem|elems|element|elements|el|tet|tets|tetrahedra|cells"
#define SURFACE_NAMES "face|faces|tri|triangles"
#define LABEL_NAMES "region|regions|label|labels|elemprop|seg|tissue"

enum {
    MOST_COLUMNS = 11 /* a tetrahedron of second order, with its region */
};

static const dsi_mat_value *numbers_in(const dsi_mat_value *parent, const char *names)
{
    for (int64_t i = 0; i < parent->count; i++)
        if (parent->members[i].rows > 0 && dsi_name_in(parent->members[i].name, names))
            return &parent->members[i];
    return NULL;
}

/* The first struct with a mesh, and the next. */
typedef struct {
    const dsi_mat_value *first, *second;
} holders;

static void search(const dsi_mat_value *value, const char *element_names, holders *found)
{
    if (numbers_in(value, NODE_NAMES) && numbers_in(value, element_names)) {
        found->second = found->first && !found->second ? value : found->second;
        found->first = found->first ? found->first : value;
        return;
    }
    for (int64_t i = 0; i < value->count; i++)
        search(&value->members[i], element_names, found);
}

/* Some programs keep a column for each item. */
static dosi_status as_table(dsi_pool *pool, const dsi_mat_value *value, dsi_table *table)
{
    *table = (dsi_table){dsi_span_of(value->name), value->rows, value->columns, value->values};
    const bool turned = value->columns > MOST_COLUMNS && value->rows <= MOST_COLUMNS;
    return turned ? dsi_table_transpose(pool, table) : DOSI_OK;
}

/* From a vector beside the mesh, with a label for each element or each node. */
static dosi_status label(const dsi_mat_value *labels, dsi_draft *draft)
{
    const int64_t count = labels->rows * labels->columns;
    const bool by_node = count != draft->arrays.element_count;
    bool usable = !by_node || count == draft->arrays.node_count;
    for (int64_t i = 0; usable && i < count; i++)
        usable = dsi_to_label(labels->values[i], &(int32_t){0});
    if (usable)
        return dsi_draft_label(draft, labels->values, by_node);
    dsi_log(DOSI_LOG_WARNING,
            "%s has no regions, as '%s' is not a whole number for each element or each node",
            draft->name, DSI_SHOW(dsi_span_of(labels->name)));
    return DOSI_OK;
}

static dosi_status add_mesh(const dsi_mat_value *holder, const char *element_names,
                            dsi_draft *draft)
{
    dsi_table nodes, elements;
    dsi_cell_type type;
    DSI_TRY(as_table(&draft->pool, numbers_in(holder, NODE_NAMES), &nodes));
    DSI_TRY(as_table(&draft->pool, numbers_in(holder, element_names), &elements));
    DSI_TRY(dsi_table_add_nodes(draft, &nodes, 3));
    DSI_TRY(dsi_table_guess_type(draft, &elements, &type));
    DSI_TRY(dsi_table_add_cells(draft, &elements, type, NULL));
    DSI_TRY(dsi_draft_check(draft));
    bool parted = false;
    for (int64_t e = 1; e < draft->arrays.element_count; e++)
        parted = parted || draft->arrays.regions[e] != draft->arrays.regions[0];
    const dsi_mat_value *labels = numbers_in(holder, LABEL_NAMES);
    return labels && !parted ? label(labels, draft) : DOSI_OK;
}

static dosi_status refuse(const char *file, const dsi_mat_value *root)
{
    char list[8 * (DSI_SHOW_SIZE + 2)] = "nothing that can be read";
    for (int64_t i = 0, size = 0; i < root->count && i < 8; i++)
        size += snprintf(list + size, sizeof list - (size_t)size, "%s%s", i > 0 ? ", " : "",
                         DSI_SHOW(dsi_span_of(root->members[i].name)));
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                    "%s is a MATLAB file with no arrays called node and elem: it holds %s%s", file,
                    list, root->count > 8 ? " and more" : "");
}

dosi_status dsi_parse_matlab_mesh(const dsi_file *file, dsi_draft *draft)
{
    dsi_mat_value root;
    holders found = {0};
    const char *element_names = ELEMENT_NAMES;
    /* Whatever else a workspace holds is read only if need be. */
    DSI_TRY(dsi_mat_read(&draft->pool, file, NODE_NAMES "|" ELEMENT_NAMES "|" LABEL_NAMES, &root));
    search(&root, element_names, &found);
    if (found.first != &root) {
        found = (holders){0};
        DSI_TRY(dsi_mat_read(&draft->pool, file, NULL, &root));
        search(&root, element_names, &found);
    }
    if (!found.first) {
        element_names = SURFACE_NAMES;
        search(&root, element_names, &found);
    }
    if (!found.first)
        return refuse(file->name, &root);
    if (found.second)
        dsi_log(DOSI_LOG_WARNING, "%s holds several meshes: '%s' is read, and not '%s'", file->name,
                DSI_SHOW(dsi_span_of(found.first->name)),
                DSI_SHOW(dsi_span_of(found.second->name)));
    return add_mesh(found.first, element_names, draft);
}
