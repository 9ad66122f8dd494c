#include "forward/order/dissection.h"

#include "core/threads.h"
#include "forward/order/piece.h"
#include "forward/order/planes.h"

#include <string.h>

enum {
    LEAF = 8,         /* vertices that are not worth dividing */
    SHARED_DEPTH = 7, /* of the divisions whose parts become tasks of their own */
    SMALL_TASK = 2000 /* vertices, of which no task is split */
};

/* A piece's factor takes some tens of operations for the cube of its separator's size, while to
 * better the separator costs by the piece's vertices. At these ratios of the two, the saving repays
 * the refinement of the best plane, and a search that owes nothing to planes. */
static const double WORTH_REFINING = 300, WORTH_SEARCHING = 20000;

/* A search that gains less than this is not made again in the parts. */
static const double LEAST_GAIN = 1.01;

/* A run of the order, which holds one piece. Threads work on different pieces, which meet only at
 * separators, and so share the arrays. */
typedef struct {
    int64_t first, count;
    bool searched_in_vain; /* in a piece that held this one */
} run;

typedef struct {
    dsi_planes planes;
    int64_t *order, *spare; /* [vertex_count] */
    uint8_t *sides;         /* [vertex_count], as the order */
    int32_t *local;         /* the number of each vertex in its piece; -1 in a separator */
    run *tasks;             /* a binary tree, from 1 */
    int64_t first_task;
} dissection;

static dosi_status extract(dsi_pool *pool, const dissection *work, run at, dsi_piece *piece)
{
    const dsi_graph *graph = work->planes.graph;
    const int64_t *vertices = work->order + at.first, *start = graph->neighbour_start;
    int64_t most = 1;
    for (int32_t i = 0; i < at.count; i++) {
        work->local[vertices[i]] = i;
        most += start[vertices[i] + 1] - start[vertices[i]];
    }
    *piece = (dsi_piece){.count = (int32_t)at.count};
    piece->start = DSI_NEW(pool, int32_t, at.count + 1);
    piece->neighbours = DSI_NEW(pool, int32_t, most);
    piece->weights = DSI_NEW(pool, int32_t, at.count);
    piece->points = dsi_pool_alloc(pool, at.count, 1, sizeof *piece->points);
    DSI_TRY(dsi_pool_check(pool));
    for (int32_t i = 0, end = 0; i < at.count; i++) {
        for (int64_t k = start[vertices[i]]; k < start[vertices[i] + 1]; k++) {
            piece->neighbours[end] = work->local[graph->neighbours[k]];
            end += piece->neighbours[end] >= 0;
        }
        piece->start[i + 1] = end;
        piece->weights[i] = 1;
        memcpy(piece->points[i], work->planes.points[vertices[i]], sizeof *piece->points);
    }
    return DOSI_OK;
}

static void count_sides(const dissection *work, run at, int64_t sizes[3])
{
    sizes[DSI_BELOW] = sizes[DSI_ABOVE] = sizes[DSI_BETWEEN] = 0;
    for (int64_t i = 0; i < at.count; i++)
        sizes[work->sides[at.first + i]]++;
}

/* Betters the plane's separator on the graph. */
static dosi_status improve(dsi_pool *pool, const dissection *work, run *at, bool search)
{
    uint8_t *sides = work->sides + at->first, *others = DSI_NEW(pool, uint8_t, at->count);
    double refined = 0, searched = 0;
    dsi_piece piece;
    DSI_TRY(extract(pool, work, *at, &piece));
    DSI_TRY(dsi_piece_refine(&piece, sides, &refined));
    if (!search)
        return DOSI_OK;
    DSI_TRY(dsi_piece_divide(&piece, others, &searched));
    if (searched > refined)
        memcpy(sides, others, (size_t)at->count);
    at->searched_in_vain = searched < LEAST_GAIN * refined;
    return DOSI_OK;
}

/* Reorders the piece: the side below, the side above, the separator. */
static void split(const dissection *work, run at, run parts[2])
{
    int64_t sizes[3], *piece = work->order + at.first, *spare = work->spare + at.first;
    count_sides(work, at, sizes);
    int64_t next[3] = {0, sizes[DSI_BELOW], at.count - sizes[DSI_BETWEEN]};
    for (int side = 0; side < 2; side++)
        parts[side] = (run){at.first + next[side], sizes[side], at.searched_in_vain};
    for (int64_t i = 0; i < at.count; i++)
        spare[next[work->sides[at.first + i]]++] = piece[i];
    memcpy(piece, spare, (size_t)at.count * sizeof *piece);
    for (int64_t i = at.count - sizes[DSI_BETWEEN]; i < at.count; i++) {
        work->planes.level[piece[i]] = (dsi_levels){{0}};
        work->local[piece[i]] = -1;
    }
}

/* The parts are empty if the piece cannot be divided. */
static dosi_status divide(const dissection *work, run at, run parts[2])
{
    parts[0] = parts[1] = (run){0};
    if (at.count <= LEAF ||
        !dsi_planes_divide(&work->planes, work->order + at.first, at.count, work->sides + at.first))
        return DOSI_OK;
    int64_t sizes[3];
    count_sides(work, at, sizes);
    const double width = sizes[DSI_BETWEEN], work_a_vertex = width * width * width / at.count;
    dosi_status status = DOSI_OK;
    if (work_a_vertex > WORTH_REFINING) {
        dsi_pool pool = {0};
        status = improve(&pool, work, &at, !at.searched_in_vain && work_a_vertex > WORTH_SEARCHING);
        dsi_pool_free(&pool);
    }
    if (status == DOSI_OK)
        split(work, at, parts);
    return status;
}

/* Recurs on the smaller side only, which bounds the depth. */
static dosi_status dissect(const dissection *work, run at)
{
    while (at.count > LEAF) {
        run parts[2];
        DSI_TRY(divide(work, at, parts));
        const int larger = parts[1].count > parts[0].count;
        DSI_TRY(dissect(work, parts[!larger]));
        at = parts[larger];
    }
    return DOSI_OK;
}

static dosi_status do_task(void *context, int64_t index, int worker)
{
    (void)worker;
    const dissection *work = context;
    const int64_t task = work->first_task + index;
    if (work->first_task == 1 << SHARED_DEPTH || work->tasks[task].count <= SMALL_TASK)
        return dissect(work, work->tasks[task]);
    return divide(work, work->tasks[task], &work->tasks[2 * task]);
}

static dosi_status dissect_all(dsi_pool *pool, dissection *work, const dosi_mesh *mesh, int threads)
{
    const dsi_graph *graph = work->planes.graph;
    const int d = mesh->dimension;
    const int64_t count = graph->vertex_count;
    work->planes.points = dsi_pool_alloc(pool, count, 1, sizeof *work->planes.points);
    work->planes.level = DSI_NEW(pool, dsi_levels, count);
    work->planes.reach = DSI_NEW(pool, dsi_levels, count);
    work->spare = DSI_NEW(pool, int64_t, count);
    work->sides = DSI_NEW(pool, uint8_t, count);
    work->local = DSI_NEW(pool, int32_t, count);
    work->tasks = DSI_NEW(pool, run, 2 << SHARED_DEPTH);
    DSI_TRY(dsi_pool_check(pool));
    const double extent = dsi_mesh_extent(mesh);
    for (int64_t v = 0; v < count; v++) {
        const double *node = mesh->nodes + (int64_t)graph->nodes[v] * d;
        for (int k = 0; k < d; k++)
            work->planes.points[v][k] = (float)((node[k] - mesh->lower[k]) / extent);
        work->order[v] = v;
    }
    work->tasks[1].count = count;
    for (work->first_task = 1; work->first_task <= 1 << SHARED_DEPTH; work->first_task *= 2)
        DSI_TRY(dsi_parallel_for(count > SMALL_TASK * work->first_task / 4 ? threads : 1,
                                 work->first_task, do_task, work));
    return DOSI_OK;
}

dosi_status dsi_dissect(const dosi_mesh *mesh, const dsi_graph *graph, int threads, int64_t *order)
{
    dsi_pool pool = {0};
    dissection work = {.planes.graph = graph};
    work.order = order;
    const dosi_status status = dissect_all(&pool, &work, mesh, threads);
    dsi_pool_free(&pool);
    return status;
}
