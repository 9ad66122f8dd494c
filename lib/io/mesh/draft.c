/* Filling a draft. */
#include "io/mesh/draft.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static dosi_status check_limit(const dsi_scanner *at, int64_t count, const char *items)
{
    if (count >= DSI_MESH_LIMIT)
        return DSI_SCAN_FAIL(at, DOSI_ERROR_UNSUPPORTED, "there are more than the limit of %d %s",
                             DSI_MESH_LIMIT, items);
    return DOSI_OK;
}

dosi_status dsi_draft_add_node(dsi_draft *draft, const dsi_scanner *at, int64_t tag,
                               const double point[3])
{
    dsi_mesh_arrays *arrays = &draft->arrays;
    const int64_t node = arrays->node_count;
    DSI_TRY(check_limit(at, node, "nodes"));
    if (draft->has_cells)
        return DSI_SCAN_FAIL(at, DOSI_ERROR_UNSUPPORTED, "more nodes follow the elements");
    for (int k = 0; k < 3; k++)
        if (!isfinite(point[k]))
            return DSI_SCAN_FAIL(at, DOSI_ERROR_FORMAT,
                                 "node %" PRId64 " has a coordinate that is %s", tag,
                                 isnan(point[k]) ? "NaN" : "infinite");
    arrays->nodes = dsi_pool_grow(&draft->pool, arrays->nodes, node + 1, sizeof(double[3]));
    draft->tags = dsi_pool_grow(&draft->pool, draft->tags, node + 1, sizeof *draft->tags);
    DSI_TRY(dsi_pool_check(&draft->pool));
    memcpy(arrays->nodes + 3 * node, point, sizeof(double[3]));
    draft->tags[node] = (dsi_tagged){tag, (int32_t)node};
    arrays->node_count++;
    return DOSI_OK;
}

static int compare_tags(const void *left, const void *right)
{
    const dsi_tagged *a = left, *b = right;
    return (a->tag > b->tag) - (a->tag < b->tag);
}

static dosi_status sort_tags(dsi_draft *draft, const dsi_scanner *at)
{
    const int64_t count = draft->arrays.node_count;
    if (count == 0)
        return DSI_SCAN_FAIL(at, DOSI_ERROR_FORMAT, "there are elements, but no nodes before them");
    qsort(draft->tags, (size_t)count, sizeof *draft->tags, compare_tags);
    for (int64_t i = 1; i < count; i++)
        if (draft->tags[i].tag == draft->tags[i - 1].tag)
            return DSI_FAIL(DOSI_ERROR_FORMAT, "%s: node %" PRId64 " is defined twice", at->name,
                            draft->tags[i].tag);
    return DOSI_OK;
}

int64_t dsi_tagged_place(const dsi_tagged *sorted, int64_t count, int64_t tag)
{
    /* Tags mostly have no gaps. */
    const uint64_t guess = count > 0 ? (uint64_t)tag - (uint64_t)sorted[0].tag : 0;
    if (guess < (uint64_t)count && sorted[guess].tag == tag)
        return (int64_t)guess;
    int64_t low = 0;
    for (int64_t high = count; low < high;) {
        const int64_t middle = (low + high) / 2;
        if (sorted[middle].tag < tag)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static dosi_status find_node(const dsi_draft *draft, const dsi_scanner *at, int64_t tag,
                             int32_t *node)
{
    const dsi_tagged *tags = draft->tags;
    const int64_t count = draft->arrays.node_count;
    const int64_t found = dsi_tagged_place(tags, count, tag);
    if (found < count && tags[found].tag == tag) {
        *node = tags[found].place;
        return DOSI_OK;
    }
    const char *hint = "";
    if (tag == 0 && tags[0].tag == 1)
        hint = ", but the elements seem to count from 0";
    if (tag == count && tags[count - 1].tag == count - 1)
        hint = ", but the elements seem to count from 1";
    return DSI_SCAN_FAIL(at, DOSI_ERROR_FORMAT,
                         "an element uses node %" PRId64 ", which does not exist: node indices "
                         "range from %" PRId64 " to %" PRId64 "%s",
                         tag, tags[0].tag, tags[count - 1].tag, hint);
}

static dosi_status add_simplex(dsi_draft *draft, const dsi_scanner *at, const dsi_cell *cell)
{
    dsi_mesh_arrays *arrays = &draft->arrays;
    const int corners = cell->type.shape == DSI_TRIANGLE ? 3 : 4;
    const int64_t element = arrays->element_count;
    DSI_TRY(check_limit(at, element, "elements"));
    arrays->elements =
        dsi_pool_grow(&draft->pool, arrays->elements, (element + 1) * corners, sizeof(int32_t));
    arrays->regions = dsi_pool_grow(&draft->pool, arrays->regions, element + 1, sizeof(int32_t));
    draft->numbers = dsi_pool_grow(&draft->pool, draft->numbers, element + 1, sizeof(int64_t));
    DSI_TRY(dsi_pool_check(&draft->pool));
    for (int c = 0; c < corners; c++)
        DSI_TRY(find_node(draft, at, cell->tags[c], &arrays->elements[element * corners + c]));
    arrays->regions[element] = cell->region;
    draft->numbers[element] = cell->number;
    arrays->element_count++;
    draft->high_order = draft->high_order || cell->type.node_count > corners;
    return DOSI_OK;
}

dosi_status dsi_draft_add_cell(dsi_draft *draft, const dsi_scanner *at, const dsi_cell *cell)
{
    if (!draft->has_cells)
        DSI_TRY(sort_tags(draft, at));
    draft->has_cells = true;
    const dsi_shape shape = cell->type.shape;
    const int dimension =
        (shape >= DSI_LINE) + (shape >= DSI_TRIANGLE) + (shape >= DSI_TETRAHEDRON);
    draft->cell_counts[shape]++;
    if (dimension > draft->arrays.dimension) {
        draft->arrays.dimension = dimension;
        draft->arrays.element_count = 0;
        draft->high_order = false;
    }
    return dsi_draft_keeps(draft, shape) ? add_simplex(draft, at, cell) : DOSI_OK;
}

int64_t dsi_draft_cell_count(const dsi_draft *draft)
{
    int64_t count = 0;
    for (int shape = 0; shape < DSI_SHAPE_COUNT; shape++)
        count += draft->cell_counts[shape];
    return count;
}

bool dsi_draft_keeps(const dsi_draft *draft, dsi_shape shape)
{
    const int dimension = draft->arrays.dimension;
    return dimension >= 2 && shape == (dimension == 2 ? DSI_TRIANGLE : DSI_TETRAHEDRON);
}

dosi_status dsi_draft_index_elements(dsi_draft *draft, dsi_tagged **index)
{
    const int64_t count = draft->arrays.element_count;
    *index = DSI_NEW(&draft->pool, dsi_tagged, count);
    DSI_TRY(dsi_pool_check(&draft->pool));
    for (int64_t e = 0; e < count; e++)
        (*index)[e] = (dsi_tagged){draft->numbers[e], (int32_t)e};
    qsort(*index, (size_t)count, sizeof **index, compare_tags);
    return DOSI_OK;
}

dosi_status dsi_scan_cell(dsi_scanner *text, dsi_cell *cell)
{
    for (int i = 0; i < cell->type.node_count; i++) {
        int64_t ignored = 0;
        DSI_TRY(dsi_scan_integer(text, "a node index", INT64_MIN, INT64_MAX,
                                 i < 4 ? &cell->tags[i] : &ignored));
    }
    return DOSI_OK;
}

bool dsi_to_label(double value, int32_t *label)
{
    const bool fits = value >= INT32_MIN && value <= INT32_MAX && value == floor(value);
    *label = fits ? (int32_t)value : 0;
    return fits;
}

void dsi_draft_label_by_nodes(dsi_draft *draft, const int32_t *labels)
{
    dsi_mesh_arrays *arrays = &draft->arrays;
    const int count = arrays->dimension + 1;
    for (int64_t e = 0; e < arrays->element_count; e++) {
        const int32_t *corners = arrays->elements + e * count;
        for (int c = 0, most = 0; c < count; c++) {
            const int32_t label = labels[corners[c]];
            int votes = 0;
            for (int other = 0; other < count; other++)
                votes += labels[corners[other]] == label;
            if (votes > most || (votes == most && label < arrays->regions[e])) {
                most = votes;
                arrays->regions[e] = label;
            }
        }
    }
}

dosi_status dsi_draft_label(dsi_draft *draft, const double *labels, bool by_node)
{
    const int64_t count = by_node ? draft->arrays.node_count : draft->arrays.element_count;
    int32_t *whole = by_node ? DSI_NEW(&draft->pool, int32_t, count) : draft->arrays.regions;
    DSI_TRY(dsi_pool_check(&draft->pool));
    for (int64_t i = 0; i < count; i++)
        dsi_to_label(labels[i], &whole[i]);
    if (by_node)
        dsi_draft_label_by_nodes(draft, whole);
    return DOSI_OK;
}
