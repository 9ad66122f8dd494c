#include "forward/order/planes.h"

#include "forward/order/piece.h"

#include <string.h>

enum {
    DIRECTIONS = sizeof(dsi_levels),
    LEVELS = 128 /* planes along each direction, at most */
};

/* The axes and diagonals of a cube, and three skew directions to fill the register. */
static const float directions[3][DIRECTIONS] = {
    {1, 0, 0, 1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 2, 1, 2},
    {0, 1, 0, 1, -1, 0, 0, 1, 1, 1, 1, -1, -1, 1, -2, -1},
    {0, 0, 1, 0, 0, 1, -1, 1, -1, 1, -1, 1, -1, 0, 0, 0}};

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

static void set_levels(const dsi_planes *work, const int64_t *piece, int64_t count, int level_count)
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
        dsi_levels level;
        project(work->points[piece[i]], heights);
#pragma omp simd
        for (int k = 0; k < DIRECTIONS; k++)
            level.along[k] = (uint8_t)(int)((heights[k] - low[k]) * scale[k] + 0.37f);
        work->level[piece[i]] = level;
    }
}

/* A neighbour is in the same piece, or in a separator and so at level 0. */
static dsi_levels find_reach(const dsi_planes *work, int64_t vertex)
{
    const dsi_graph *graph = work->graph;
    dsi_levels reach = work->level[vertex];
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
static cut choose_cut(const dsi_planes *work, const int64_t *piece, int64_t count, int level_count)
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
            const double merit = dsi_division_merit(below, above, count - below - above);
            if (merit > best_merit) {
                best_merit = merit;
                best = (cut){k, level};
            }
        }
    }
    return best;
}

bool dsi_planes_divide(const dsi_planes *work, const int64_t *piece, int64_t count, uint8_t *sides)
{
    const int level_count = count < LEVELS ? (int)count : LEVELS;
    set_levels(work, piece, count, level_count);
    const cut at = choose_cut(work, piece, count, level_count);
    for (int64_t i = 0; at.direction >= 0 && i < count; i++)
        sides[i] = work->level[piece[i]].along[at.direction] > at.level   ? DSI_ABOVE
                   : work->reach[piece[i]].along[at.direction] > at.level ? DSI_BETWEEN
                                                                          : DSI_BELOW;
    return at.direction >= 0;
}
