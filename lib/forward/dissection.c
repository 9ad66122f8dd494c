#include "forward/dissection.h"

#include <math.h>
#include <string.h>

enum {
    LEAF = 8,        /* vertices that are not worth dividing */
    DIRECTIONS = 16, /* tried at once, as the bytes of one vector register */
    LEVELS = 128     /* planes along each direction, at most */
};

/* The axes and diagonals of a cube, and three skew directions to fill the register. */
static const float directions[3][DIRECTIONS] = {
    {1, 0, 0, 1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 2, 1, 2},
    {0, 1, 0, 1, -1, 0, 0, 1, 1, 1, 1, -1, -1, 1, -2, -1},
    {0, 0, 1, 0, 0, 1, -1, 1, -1, 1, -1, 1, -1, 0, 0, 0}};

typedef struct {
    uint8_t along[DIRECTIONS];
} levels;

typedef struct {
    const dsi_graph *graph;
    float (*points)[3]; /* [vertex_count], in the unit cube */
    levels *level;      /* of each vertex within its piece; 0 once it is in a separator */
    levels *reach;      /* the highest level of a vertex and its neighbours */
    int64_t *spare;     /* [vertex_count] */
} dissection;

/* The vertices at or below `level` whose reach is above it separate the others. */
typedef struct {
    int direction, level;
} cut;

static void project(const float point[3], float heights[DIRECTIONS])
{
    for (int k = 0; k < DIRECTIONS; k++)
        heights[k] =
            directions[0][k] * point[0] + directions[1][k] * point[1] + directions[2][k] * point[2];
}

static void set_levels(const dissection *work, const int64_t *piece, int64_t count, int level_count)
{
    float low[DIRECTIONS], high[DIRECTIONS], heights[DIRECTIONS], scale[DIRECTIONS];
    project(work->points[piece[0]], low);
    memcpy(high, low, sizeof high);
    for (int64_t i = 1; i < count; i++) {
        project(work->points[piece[i]], heights);
#pragma omp simd
        for (int k = 0; k < DIRECTIONS; k++) {
            low[k] = heights[k] < low[k] ? heights[k] : low[k];
            high[k] = heights[k] > high[k] ? heights[k] : high[k];
        }
    }
    for (int k = 0; k < DIRECTIONS; k++)
        scale[k] = (level_count - 1) / (high[k] - low[k] + 1e-4f);
    for (int64_t i = 0; i < count; i++) {
        levels level;
        project(work->points[piece[i]], heights);
#pragma omp simd
        for (int k = 0; k < DIRECTIONS; k++)
            level.along[k] = (uint8_t)(int)((heights[k] - low[k]) * scale[k] + 0.37f);
        work->level[piece[i]] = level;
    }
}

/* A neighbour is in the same piece, or in a separator and so at level 0. */
static levels find_reach(const dissection *work, int64_t vertex)
{
    const dsi_graph *graph = work->graph;
    levels reach = work->level[vertex];
    for (int64_t i = graph->neighbour_start[vertex]; i < graph->neighbour_start[vertex + 1]; i++) {
        const uint8_t *other = work->level[graph->neighbours[i]].along;
#pragma omp simd
        for (int k = 0; k < DIRECTIONS; k++)
            reach.along[k] = other[k] > reach.along[k] ? other[k] : reach.along[k];
    }
    return reach;
}

/* The cut with the smallest separator for its balance; of direction -1 if none divides the piece.
 */
static cut choose_cut(const dissection *work, const int64_t *piece, int64_t count, int level_count)
{
    int32_t at_level[LEVELS][DIRECTIONS], at_reach[LEVELS][DIRECTIONS];
    memset(at_level, 0, (size_t)level_count * sizeof *at_level);
    memset(at_reach, 0, (size_t)level_count * sizeof *at_reach);
    for (int64_t i = 0; i < count; i++) {
        work->reach[piece[i]] = find_reach(work, piece[i]);
        for (int k = 0; k < DIRECTIONS; k++) {
            at_level[work->level[piece[i]].along[k]][k]++;
            at_reach[work->reach[piece[i]].along[k]][k]++;
        }
    }
    cut best = {-1, 0};
    double best_merit = 0;
    for (int k = 0; k < DIRECTIONS; k++) {
        double below = 0, above = count;
        for (int level = 0; level < level_count; level++) {
            below += at_reach[level][k];
            above -= at_level[level][k];
            const double separator = count - below - above + 0.5;
            if (below * above > best_merit * separator) {
                best_merit = below * above / separator;
                best = (cut){k, level};
            }
        }
    }
    return best;
}

/* Reorders the piece: the side below, the side above, the separator. Gives the sides' sizes. */
static void split(const dissection *work, int64_t *piece, int64_t count, cut at, int64_t sizes[2])
{
    int64_t below = 0, above = 0, separator = 0;
    for (int64_t i = 0; i < count; i++) {
        const int64_t vertex = piece[i];
        if (work->level[vertex].along[at.direction] > at.level) {
            work->spare[above++] = vertex;
        } else if (work->reach[vertex].along[at.direction] > at.level) {
            work->spare[count - ++separator] = vertex;
            work->level[vertex] = (levels){{0}};
        } else {
            piece[below++] = vertex;
        }
    }
    memcpy(piece + below, work->spare, (size_t)above * sizeof *piece);
    memcpy(piece + below + above, work->spare + count - separator,
           (size_t)separator * sizeof *piece);
    sizes[0] = below;
    sizes[1] = above;
}

/* Recurs on the smaller side only, which bounds the depth. */
static void dissect(const dissection *work, int64_t *piece, int64_t count)
{
    while (count > LEAF) {
        const int level_count = count < LEVELS ? (int)count : LEVELS;
        set_levels(work, piece, count, level_count);
        const cut at = choose_cut(work, piece, count, level_count);
        if (at.direction < 0)
            return;
        int64_t sizes[2];
        split(work, piece, count, at, sizes);
        int64_t *const sides[2] = {piece, piece + sizes[0]};
        const int larger = sizes[1] > sizes[0];
        dissect(work, sides[!larger], sizes[!larger]);
        piece = sides[larger];
        count = sizes[larger];
    }
}

dosi_status dsi_dissect(const dosi_mesh *mesh, const dsi_graph *graph, int64_t *order)
{
    const int d = mesh->dimension;
    const int64_t count = graph->vertex_count;
    dsi_pool pool = {0};
    dissection work = {.graph = graph};
    work.points = dsi_pool_alloc(&pool, count, 1, sizeof *work.points);
    work.level = DSI_NEW(&pool, levels, count);
    work.reach = DSI_NEW(&pool, levels, count);
    work.spare = DSI_NEW(&pool, int64_t, count);
    const dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK) {
        const double extent = dsi_mesh_extent(mesh);
        for (int64_t v = 0; v < count; v++) {
            const double *node = mesh->nodes + (int64_t)graph->nodes[v] * d;
            for (int k = 0; k < d; k++)
                work.points[v][k] = (float)((node[k] - mesh->lower[k]) / extent);
            order[v] = v;
        }
        dissect(&work, order, count);
    }
    dsi_pool_free(&pool);
    return status;
}
