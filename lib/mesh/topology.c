#include "mesh/topology.h"

#include "mesh/vector.h"

#include <string.h>

/* The side opposite each corner of a positive triangle or tetrahedron, facing outwards. */
static const int sides[2][4][3] = {{{1, 2}, {2, 0}, {0, 1}},
                                   {{1, 2, 3}, {0, 3, 2}, {0, 1, 3}, {0, 2, 1}}};

static void order_pair(int32_t *low, int32_t *high)
{
    const int32_t a = *low, b = *high;
    *low = a < b ? a : b;
    *high = a < b ? b : a;
}

dsi_tuple dsi_tuple_make(const int32_t *nodes, int count)
{
    dsi_tuple key = {{nodes[0], nodes[1], count == 3 ? nodes[2] : INT32_MAX}};
    order_pair(&key.nodes[0], &key.nodes[1]);
    order_pair(&key.nodes[1], &key.nodes[2]);
    order_pair(&key.nodes[0], &key.nodes[1]);
    return key;
}

/* Matches the keys that share their lowest node, through a hash table of 2 count slots. */
static void match_bucket(const dsi_tuple *keys, const int32_t *bucket, int64_t count,
                         int32_t *table, int32_t *first)
{
    const uint64_t slots = 2 * (uint64_t)count;
    memset(table, -1, slots * sizeof *table);
    for (int64_t i = 0; i < count; i++) {
        const dsi_tuple *key = &keys[bucket[i]];
        const uint64_t hash = (uint64_t)key->nodes[1] * 0x9E3779B97F4A7C15U +
                              (uint64_t)key->nodes[2] * 0xC2B2AE3D27D4EB4FU;
        uint64_t slot = (hash >> 32) * slots >> 32;
        while (table[slot] >= 0 && memcmp(&keys[table[slot]], key, sizeof *key) != 0)
            slot = slot + 1 < slots ? slot + 1 : 0;
        if (table[slot] < 0)
            table[slot] = bucket[i];
        first[bucket[i]] = table[slot];
    }
}

static dosi_status match(dsi_pool *pool, const dsi_tuple *keys, int64_t count, int64_t node_count,
                         int32_t *first)
{
    int32_t *start = DSI_NEW(pool, int32_t, node_count + 1);
    int32_t *buckets = DSI_NEW(pool, int32_t, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < count; i++)
        start[keys[i].nodes[0]]++;
    int32_t largest = 0;
    for (int64_t n = 0; n < node_count; n++)
        largest = start[n] > largest ? start[n] : largest;
    for (int64_t n = 0; n < node_count; n++)
        start[n + 1] += start[n];
    for (int64_t i = count - 1; i >= 0; i--)
        buckets[--start[keys[i].nodes[0]]] = (int32_t)i;

    int32_t *table = DSI_NEW2(pool, int32_t, largest, 2);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t n = 0; n < node_count; n++)
        match_bucket(keys, buckets + start[n], start[n + 1] - start[n], table, first);
    return DOSI_OK;
}

dosi_status dsi_tuple_match(const dsi_tuple *keys, int64_t count, int64_t node_count,
                            int32_t *first)
{
    dsi_pool pool = {0};
    const dosi_status status = match(&pool, keys, count, node_count, first);
    dsi_pool_free(&pool);
    return status;
}

static void side_nodes(const dosi_mesh *mesh, int64_t element, int corner, int32_t *nodes)
{
    const int32_t *corners = mesh->elements + element * (mesh->dimension + 1);
    for (int k = 0; k < 3 && k < mesh->dimension; k++)
        nodes[k] = corners[sides[mesh->dimension == 3][corner][k]];
}

/* Turns the matches of sides, which the array of neighbours holds on entry, into neighbours. */
static dosi_status pair_sides(dosi_mesh *mesh, int base)
{
    const int corners = mesh->dimension + 1;
    int32_t *across = mesh->neighbours;
    for (int32_t side = 0; side < mesh->element_count * corners; side++) {
        const int32_t twin = across[side], element = side / corners, other = twin / corners;
        across[side] = -1;
        if (twin == side)
            continue;
        if (mesh->elements[twin] == mesh->elements[side])
            return DSI_FAIL(DOSI_ERROR_GEOMETRY, "element %d is a duplicate of element %d",
                            element + base, other + base);
        if (across[twin] >= 0)
            return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                            "elements %d, %d and %d share one %s, so they overlap or one is a "
                            "duplicate",
                            other + base, across[twin] + base, element + base,
                            corners == 3 ? "edge" : "face");
        across[twin] = element;
        across[side] = other;
    }
    return DOSI_OK;
}

static dosi_status collect_facets(dosi_mesh *mesh)
{
    const int dimension = mesh->dimension, corners = dimension + 1;
    for (int64_t side = 0; side < mesh->element_count * corners; side++)
        mesh->facet_count += mesh->neighbours[side] < 0;
    if (mesh->facet_count == 0)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY, "the mesh has no boundary, so its elements overlap");
    mesh->facets = DSI_NEW2(&mesh->pool, int32_t, mesh->facet_count, dimension);
    mesh->facet_elements = DSI_NEW(&mesh->pool, int32_t, mesh->facet_count);
    DSI_TRY(dsi_pool_check(&mesh->pool));
    for (int64_t side = 0, facet = 0; facet < mesh->facet_count; side++) {
        if (mesh->neighbours[side] >= 0)
            continue;
        const int64_t element = side / corners;
        int32_t *nodes = mesh->facets + facet * dimension;
        side_nodes(mesh, element, (int)(side % corners), nodes);
        if (dsi_simplex_determinant(dimension, mesh->nodes, mesh->elements + element * corners) <
            0) {
            const int32_t swapped = nodes[0];
            nodes[0] = nodes[1];
            nodes[1] = swapped;
        }
        mesh->facet_elements[facet++] = (int32_t)element;
    }
    return DOSI_OK;
}

dosi_status dsi_mesh_connect(dosi_mesh *mesh, int base)
{
    const int corners = mesh->dimension + 1;
    const int64_t count = mesh->element_count * corners;
    mesh->neighbours = DSI_NEW(&mesh->pool, int32_t, count);
    dsi_tuple *keys = DSI_NEW(&mesh->pool, dsi_tuple, count);
    DSI_TRY(dsi_pool_check(&mesh->pool));
    for (int64_t e = 0; e < mesh->element_count; e++)
        for (int c = 0; c < corners; c++) {
            int32_t nodes[3] = {0};
            side_nodes(mesh, e, c, nodes);
            keys[e * corners + c] = dsi_tuple_make(nodes, mesh->dimension);
        }
    DSI_TRY(dsi_tuple_match(keys, count, mesh->node_count, mesh->neighbours));
    dsi_pool_release(&mesh->pool, keys);
    DSI_TRY(pair_sides(mesh, base));
    return collect_facets(mesh);
}

/* Marks all that can be reached from an element. */
static void flood(const dosi_mesh *mesh, int32_t start, bool *reached, int32_t *pending)
{
    const int corners = mesh->dimension + 1;
    reached[start] = true;
    pending[0] = start;
    for (int64_t count = 1; count > 0;) {
        const int32_t *across = mesh->neighbours + pending[--count] * corners;
        for (int c = 0; c < corners; c++)
            if (across[c] >= 0 && !reached[across[c]]) {
                reached[across[c]] = true;
                pending[count++] = across[c];
            }
    }
}

dosi_status dsi_mesh_count_pieces(const dosi_mesh *mesh, int64_t *pieces)
{
    dsi_pool pool = {0};
    bool *reached = DSI_NEW(&pool, bool, mesh->element_count);
    int32_t *pending = DSI_NEW(&pool, int32_t, mesh->element_count);
    const dosi_status status = dsi_pool_check(&pool);
    *pieces = 0;
    for (int32_t e = 0; status == DOSI_OK && e < mesh->element_count; e++)
        if (!reached[e]) {
            flood(mesh, e, reached, pending);
            ++*pieces;
        }
    dsi_pool_free(&pool);
    return status;
}
