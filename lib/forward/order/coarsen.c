#include "forward/order/piece.h"

enum {
    SHUFFLED_RUN = 256 /* vertices are visited at random within runs, which stay in cache */
};

/* The free neighbour that is most firmly bound for its weight; the vertex itself if none is free.
 */
static int32_t choose_mate(const dsi_piece *piece, const int32_t *mates, int32_t vertex)
{
    int32_t mate = vertex;
    float best = 0;
    for (int32_t i = piece->start[vertex]; i < piece->start[vertex + 1]; i++) {
        const int32_t other = piece->neighbours[i];
        if (mates[other] >= 0)
            continue;
        const float *a = piece->points[vertex], *b = piece->points[other];
        const float x = a[0] - b[0], y = a[1] - b[1], z = a[2] - b[2];
        const float firmness = piece->bonds ? (float)piece->bonds[i] / (float)piece->weights[other]
                                            : 1 / (x * x + y * y + z * z + 1e-20f);
        if (firmness > best) {
            best = firmness;
            mate = other;
        }
    }
    return mate;
}

static void match(const dsi_piece *piece, dsi_random *random, int32_t *mates)
{
    for (int32_t v = 0; v < piece->count; v++)
        mates[v] = -1;
    for (int32_t first = 0; first < piece->count; first += SHUFFLED_RUN) {
        const uint32_t bits = (uint32_t)dsi_random_bits(random), odd_step = bits >> 16 | 1;
        for (uint32_t i = 0; i < SHUFFLED_RUN; i++) {
            const int32_t v = first + (int32_t)((bits + i * odd_step) % SHUFFLED_RUN);
            if (v < piece->count && mates[v] < 0) {
                mates[v] = choose_mate(piece, mates, v);
                mates[mates[v]] = v;
            }
        }
    }
}

/* Adds a fine vertex to the coarse one that is being built. `places` holds where each coarse vertex
 * last stood among the neighbours. */
static void absorb(const dsi_piece *fine, int32_t vertex, const int32_t *parents, int32_t *places,
                   dsi_piece *coarse)
{
    const int32_t own = parents[vertex], first = coarse->start[own];
    int32_t end = coarse->start[own + 1];
    for (int32_t i = fine->start[vertex]; i < fine->start[vertex + 1]; i++) {
        const int32_t other = parents[fine->neighbours[i]];
        if (other == own)
            continue;
        const bool is_new = places[other] < first;
        const int32_t place = places[other] = is_new ? end : places[other];
        end += is_new;
        coarse->neighbours[place] = other;
        coarse->bonds[place] += fine->bonds ? fine->bonds[i] : 1;
    }
    coarse->start[own + 1] = end;
    coarse->weights[own] += fine->weights[vertex];
    const float share = (float)fine->weights[vertex] / (float)coarse->weights[own];
    for (int k = 0; k < 3; k++)
        coarse->points[own][k] += share * (fine->points[vertex][k] - coarse->points[own][k]);
}

dosi_status dsi_piece_coarsen(dsi_pool *pool, const dsi_piece *fine, dsi_random *random,
                              dsi_piece *coarse, int32_t *parents)
{
    int32_t *mates = DSI_NEW(pool, int32_t, fine->count), count = 0;
    DSI_TRY(dsi_pool_check(pool));
    match(fine, random, mates);
    for (int32_t v = 0; v < fine->count; v++)
        if (mates[v] >= v)
            parents[v] = parents[mates[v]] = count++;
    *coarse = (dsi_piece){.count = count};
    coarse->start = DSI_NEW(pool, int32_t, count + 1);
    coarse->neighbours = DSI_NEW(pool, int32_t, fine->start[fine->count]);
    coarse->bonds = DSI_NEW(pool, int32_t, fine->start[fine->count]);
    coarse->weights = DSI_NEW(pool, int32_t, count);
    coarse->points = dsi_pool_alloc(pool, count, 1, sizeof *coarse->points);
    int32_t *places = DSI_NEW(pool, int32_t, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int32_t v = 0; v < count; v++)
        places[v] = -1;
    for (int32_t v = 0; v < fine->count; v++) {
        if (mates[v] < v)
            continue;
        coarse->start[parents[v] + 1] = coarse->start[parents[v]];
        absorb(fine, v, parents, places, coarse);
        if (mates[v] != v)
            absorb(fine, mates[v], parents, places, coarse);
    }
    dsi_pool_release(pool, places);
    dsi_pool_release(pool, mates);
    return DOSI_OK;
}
