#include "sensitivity/pattern.h"

#include "forward/simplex.h"

#include <stdlib.h>

enum {
    UNSORTED_ROWS = 64, /* so few stay in cache in any order */
    RECENT_ROWS = 384   /* whose columns are taken to be in cache still */
};

static int64_t smaller(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static dosi_status reserve_rows(dsi_pool *pool, const dsi_model *model, int64_t element_count,
                                dsi_pattern_maker *maker)
{
    const dsi_graph *graph = &model->graph;
    const int corners = model->mesh->dimension + 1;
    *maker = (dsi_pattern_maker){.model = model};
    dsi_pattern *pattern = &maker->pattern;
    pattern->half = model->layout.symmetric;
    pattern->edge_count = smaller(graph->edge_count, element_count * dsi_simplex_edges(corners));
    pattern->row_count = smaller(graph->vertex_count, element_count * corners);
    pattern->slot_count = pattern->row_count + (pattern->half ? 1 : 2) * pattern->edge_count;
    pattern->longest_row = pattern->row_count;
    pattern->edges = DSI_NEW(pool, dsi_edge_slots, pattern->edge_count);
    pattern->row_start = DSI_NEW(pool, int32_t, pattern->row_count + 1);
    pattern->columns = DSI_NEW(pool, int32_t, pattern->slot_count);
    pattern->vertices = DSI_NEW(pool, int32_t, pattern->row_count);
    pattern->fresh_start = DSI_NEW(pool, int32_t, pattern->row_count + 1);
    pattern->fresh = DSI_NEW(pool, int32_t, pattern->slot_count + 1);
    maker->cursors = DSI_NEW(pool, int32_t, pattern->row_count);
    maker->vertex_marks = DSI_NEW(pool, int32_t, graph->vertex_count);
    return dsi_pool_check(pool);
}

dosi_status dsi_pattern_reserve(dsi_pool *pool, const dsi_model *model, int64_t element_count,
                                dsi_pattern_maker *maker)
{
    DSI_TRY(reserve_rows(pool, model, element_count, maker));
    maker->element_edges =
        DSI_NEW2(pool, int32_t, element_count, dsi_simplex_edges(model->mesh->dimension + 1));
    maker->graph_edges = DSI_NEW(pool, int32_t, maker->pattern.edge_count);
    maker->edge_marks = DSI_NEW(pool, int32_t, model->graph.edge_count);
    return dsi_pool_check(pool);
}

static const int32_t *ends_of(const dsi_pattern_maker *maker, int64_t edge)
{
    return maker->model->graph.ends[maker->graph_edges ? maker->graph_edges[edge] : edge];
}

static int compare_vertices(const void *left, const void *right)
{
    return *(const int32_t *)left - *(const int32_t *)right;
}

/* Lists the rows' vertices, and marks each with the length of its row. */
static void count_rows(dsi_pattern_maker *maker)
{
    dsi_pattern *pattern = &maker->pattern;
    int32_t *marks = maker->vertex_marks;
    pattern->row_count = 0;
    for (int64_t k = 0; k < pattern->edge_count; k++)
        for (int end = 0; end < 2; end++) {
            const int32_t vertex = ends_of(maker, k)[end];
            if (!marks[vertex]) {
                pattern->vertices[pattern->row_count++] = vertex;
                marks[vertex] = 1;
            }
            marks[vertex] += end == 0 || !pattern->half;
        }
    if (pattern->row_count > UNSORTED_ROWS)
        qsort(pattern->vertices, (size_t)pattern->row_count, sizeof(int32_t), compare_vertices);
}

/* Starts each row with its diagonal, and marks each vertex with its row instead. */
static void start_rows(dsi_pattern_maker *maker)
{
    dsi_pattern *pattern = &maker->pattern;
    int32_t slot = 0;
    pattern->longest_row = 0;
    for (int32_t row = 0; row < pattern->row_count; row++) {
        int32_t *mark = &maker->vertex_marks[pattern->vertices[row]];
        pattern->longest_row = *mark > pattern->longest_row ? *mark : pattern->longest_row;
        pattern->row_start[row] = maker->cursors[row] = slot;
        pattern->columns[slot] = row;
        slot += *mark;
        *mark = row;
    }
    pattern->slot_count = pattern->row_start[pattern->row_count] = slot;
}

static void find_fresh(dsi_pattern *pattern, int32_t *last_use)
{
    int32_t count = 0;
    for (int64_t row = 0; row < pattern->row_count; row++)
        last_use[row] = -RECENT_ROWS;
    for (int32_t row = 0; row < pattern->row_count; row++) {
        for (int32_t p = pattern->row_start[row]; p < pattern->row_start[row + 1]; p++) {
            pattern->fresh[count] = pattern->columns[p];
            count += row - last_use[pattern->columns[p]] >= RECENT_ROWS;
            last_use[pattern->columns[p]] = row;
        }
        pattern->fresh_start[row + 1] = count;
    }
}

static void fill_rows(dsi_pattern_maker *maker)
{
    dsi_pattern *pattern = &maker->pattern;
    int32_t *marks = maker->vertex_marks;
    count_rows(maker);
    start_rows(maker);
    for (int64_t k = 0; k < pattern->edge_count; k++) {
        const int32_t a = marks[ends_of(maker, k)[0]], b = marks[ends_of(maker, k)[1]];
        const int32_t upper = ++maker->cursors[a];
        const int32_t lower = pattern->half ? upper : ++maker->cursors[b];
        pattern->edges[k] =
            (dsi_edge_slots){upper, lower, {pattern->row_start[a], pattern->row_start[b]}};
        pattern->columns[lower] = a;
        pattern->columns[upper] = b;
    }
    for (int64_t row = 0; row < pattern->row_count; row++)
        marks[pattern->vertices[row]] = 0;
    find_fresh(pattern, maker->cursors);
}

dosi_status dsi_pattern_whole(dsi_pool *pool, const dsi_model *model, dsi_pattern *pattern)
{
    dsi_pattern_maker maker;
    DSI_TRY(reserve_rows(pool, model, model->mesh->element_count, &maker));
    maker.pattern.element_count = model->mesh->element_count;
    maker.pattern.element_edges = model->graph.element_edges;
    fill_rows(&maker);
    dsi_pool_release(pool, maker.cursors);
    dsi_pool_release(pool, maker.vertex_marks);
    *pattern = maker.pattern;
    return DOSI_OK;
}

void dsi_pattern_make(dsi_pattern_maker *maker, int64_t count, const int32_t *elements)
{
    dsi_pattern *pattern = &maker->pattern;
    const int edges = dsi_simplex_edges(maker->model->mesh->dimension + 1);
    pattern->element_count = count;
    pattern->elements = elements;
    pattern->element_edges = maker->element_edges;
    pattern->edge_count = 0;
    for (int64_t i = 0; i < count; i++)
        for (int k = 0; k < edges; k++) {
            const int32_t edge =
                maker->model->graph.element_edges[(int64_t)elements[i] * edges + k];
            if (!maker->edge_marks[edge]) {
                maker->graph_edges[pattern->edge_count++] = edge;
                maker->edge_marks[edge] = (int32_t)pattern->edge_count;
            }
            maker->element_edges[i * edges + k] = maker->edge_marks[edge] - 1;
        }
    for (int64_t k = 0; k < pattern->edge_count; k++)
        maker->edge_marks[maker->graph_edges[k]] = 0;
    fill_rows(maker);
}
