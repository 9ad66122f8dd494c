/* Improves a separator by passes in the manner of Fiduccia and Mattheyses. A pass gives vertices of
 * the separator to one side, the most gainful first, and each draws its neighbours on the far side
 * into the separator. It goes on through losses for a while, and then returns to its best. */
#include "forward/order/piece.h"

enum {
    MAX_PASSES = 20,
    LEAST_PATIENCE = 8 /* moves without gain; a larger separator is given one more a vertex */
};

typedef struct {
    const dsi_piece *piece;
    uint8_t *sides;
    double totals[3];               /* the weight in each place */
    int32_t *members, member_count; /* the separator, and all who have been in it in this pass */
    int32_t *gains;                 /* of moving each member */
    int32_t *heap, heap_count;      /* from 1, the greatest gain first */
    int32_t *places;                /* of each member in the heap */
    int32_t *moved, move_count;
} refinement;

static void lift(refinement *work, int32_t vertex, int32_t place)
{
    for (; place > 1 && work->gains[work->heap[place / 2]] <= work->gains[vertex]; place /= 2) {
        work->heap[place] = work->heap[place / 2];
        work->places[work->heap[place]] = place;
    }
    work->heap[place] = vertex;
    work->places[vertex] = place;
}

static int32_t take_best(refinement *work)
{
    int32_t *heap = work->heap, place = 1;
    const int32_t best = heap[1], last = heap[work->heap_count--];
    for (int32_t child = 2; child <= work->heap_count; child = 2 * place) {
        child +=
            child < work->heap_count && work->gains[heap[child + 1]] > work->gains[heap[child]];
        if (work->gains[heap[child]] <= work->gains[last])
            break;
        heap[place] = heap[child];
        work->places[heap[place]] = place;
        place = child;
    }
    heap[place] = last;
    work->places[last] = place;
    return best;
}

static void place_vertex(refinement *work, int32_t vertex, int side)
{
    work->totals[work->sides[vertex]] -= work->piece->weights[vertex];
    work->totals[side] += work->piece->weights[vertex];
    work->sides[vertex] = (uint8_t)side;
}

static void offer(refinement *work, int32_t vertex, int far)
{
    const dsi_piece *piece = work->piece;
    int32_t gain = piece->weights[vertex];
    for (int32_t i = piece->start[vertex]; i < piece->start[vertex + 1]; i++)
        gain -= (work->sides[piece->neighbours[i]] == far) * piece->weights[piece->neighbours[i]];
    work->gains[vertex] = gain;
    lift(work, vertex, ++work->heap_count);
}

static void draw_in(refinement *work, int32_t vertex, int far)
{
    const dsi_piece *piece = work->piece;
    for (int32_t i = piece->start[vertex]; i < piece->start[vertex + 1]; i++) {
        const int32_t other = piece->neighbours[i];
        if (work->sides[other] == DSI_BETWEEN) {
            work->gains[other] += piece->weights[vertex];
            lift(work, other, work->places[other]);
        }
    }
    place_vertex(work, vertex, DSI_BETWEEN);
    work->members[work->member_count++] = vertex;
    offer(work, vertex, far);
}

static double merit_of(const refinement *work)
{
    return dsi_division_merit(work->totals[DSI_BELOW], work->totals[DSI_ABOVE],
                              work->totals[DSI_BETWEEN]);
}

/* Undoes all but the first moves and members. */
static void go_back(refinement *work, int32_t moves, int32_t members, int far)
{
    while (work->move_count > moves)
        place_vertex(work, work->moved[--work->move_count], DSI_BETWEEN);
    while (work->member_count > members)
        place_vertex(work, work->members[--work->member_count], far);
    work->member_count = 0;
    for (int32_t i = 0; i < members; i++)
        if (work->sides[work->members[i]] == DSI_BETWEEN)
            work->members[work->member_count++] = work->members[i];
}

static bool pass_improves(refinement *work, int near)
{
    const dsi_piece *piece = work->piece;
    const int far = !near;
    const int32_t patience = LEAST_PATIENCE + work->member_count;
    int32_t best_moves = 0, best_members = work->member_count;
    double best = merit_of(work);
    work->heap_count = work->move_count = 0;
    for (int32_t i = 0; i < work->member_count; i++)
        offer(work, work->members[i], far);
    while (work->heap_count > 0 && work->move_count < best_moves + patience) {
        const int32_t vertex = work->moved[work->move_count++] = take_best(work);
        place_vertex(work, vertex, near);
        for (int32_t i = piece->start[vertex]; i < piece->start[vertex + 1]; i++)
            if (work->sides[piece->neighbours[i]] == far)
                draw_in(work, piece->neighbours[i], far);
        if (merit_of(work) > best) {
            best = merit_of(work);
            best_moves = work->move_count;
            best_members = work->member_count;
        }
    }
    go_back(work, best_moves, best_members, far);
    return best_moves > 0;
}

dosi_status dsi_piece_refine(const dsi_piece *piece, uint8_t *sides, double *merit)
{
    dsi_pool pool = {0};
    const int64_t length = piece->count + 1L;
    int32_t *room = DSI_NEW2(&pool, int32_t, 5, length);
    DSI_TRY(dsi_pool_check(&pool));
    refinement work = {.piece = piece,
                       .members = room,
                       .gains = room + length,
                       .heap = room + 2 * length,
                       .places = room + 3 * length,
                       .moved = room + 4 * length};
    work.sides = sides;
    for (int32_t v = 0; v < piece->count; v++) {
        work.totals[sides[v]] += piece->weights[v];
        if (sides[v] == DSI_BETWEEN)
            work.members[work.member_count++] = v;
    }
    const int lighter = work.totals[DSI_ABOVE] < work.totals[DSI_BELOW];
    for (int pass = 0, idle = 0; pass < MAX_PASSES && idle < 2; pass++)
        idle = pass_improves(&work, (lighter + pass) % 2) ? 0 : idle + 1;
    *merit = merit_of(&work);
    dsi_pool_free(&pool);
    return DOSI_OK;
}
