/* The multilevel search for a separator. */
#include "forward/order/piece.h"

#include "core/dense.h"

#include <string.h>

enum {
    COARSEST = 100,      /* vertices */
    PLANES = 3,          /* tried on the coarsest copy */
    TRIALS = 4,          /* of the whole search... */
    TRIAL_SHRINKAGE = 16 /* ...from a copy this much smaller, where they are cheap */
};

typedef struct {
    dsi_random random;
    int32_t trial_size; /* 0 within the trials */
} search;

static const double LEAST_SHRINKAGE = 0.9; /* round a hub, few vertices find a mate */

/* Divides at the median along a random direction. `keyed` [count] is scratch. */
static void halve(const dsi_piece *piece, dsi_random *random, dsi_keyed *keyed, uint8_t *sides)
{
    double direction[3], excess = 0;
    for (int k = 0; k < 3; k++)
        direction[k] = dsi_random_uniform(random) - 0.5;
    for (int32_t v = 0; v < piece->count; v++) {
        const float *p = piece->points[v];
        keyed[v] = (dsi_keyed){direction[0] * p[0] + direction[1] * p[1] + direction[2] * p[2], v};
        excess += piece->weights[v];
    }
    dsi_sort_keyed(keyed, piece->count);
    for (int32_t i = 0; i < piece->count; i++) {
        sides[keyed[i].index] = excess > 0 ? DSI_BELOW : DSI_ABOVE;
        excess -= 2.0 * piece->weights[keyed[i].index];
    }
    for (int32_t v = 0; v < piece->count; v++)
        for (int32_t i = piece->start[v]; sides[v] == DSI_BELOW && i < piece->start[v + 1]; i++)
            if (sides[piece->neighbours[i]] == DSI_ABOVE)
                sides[v] = DSI_BETWEEN;
}

static dosi_status divide(search *how, const dsi_piece *piece, uint8_t *sides, double *merit);

/* Sets `sides` from a coarser copy if there is one, and otherwise from a plane. */
static dosi_status guess(dsi_pool *pool, search *how, const dsi_piece *piece, uint8_t *sides)
{
    dsi_piece coarse = *piece;
    int32_t *parents = DSI_NEW(pool, int32_t, piece->count);
    DSI_TRY(dsi_pool_check(pool));
    if (piece->count > COARSEST)
        DSI_TRY(dsi_piece_coarsen(pool, piece, &how->random, &coarse, parents));
    if (coarse.count > LEAST_SHRINKAGE * piece->count) {
        dsi_keyed *keyed = DSI_NEW(pool, dsi_keyed, piece->count);
        DSI_TRY(dsi_pool_check(pool));
        halve(piece, &how->random, keyed, sides);
        return DOSI_OK;
    }
    double merit;
    uint8_t *coarse_sides = DSI_NEW(pool, uint8_t, coarse.count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(divide(how, &coarse, coarse_sides, &merit));
    for (int32_t v = 0; v < piece->count; v++)
        sides[v] = coarse_sides[parents[v]];
    return DOSI_OK;
}

/* Replaces `sides` if another try has more than their `merit`. */
static dosi_status try_again(dsi_pool *pool, search *how, const dsi_piece *piece, uint8_t *sides,
                             double *merit)
{
    double found;
    uint8_t *trial = DSI_NEW(pool, uint8_t, piece->count);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(guess(pool, how, piece, trial));
    DSI_TRY(dsi_piece_refine(piece, trial, &found));
    if (found > *merit) {
        *merit = found;
        memcpy(sides, trial, (size_t)piece->count);
    }
    return DOSI_OK;
}

static dosi_status divide(search *how, const dsi_piece *piece, uint8_t *sides, double *merit)
{
    int trials = piece->count <= COARSEST ? PLANES : 1;
    if (piece->count <= how->trial_size) {
        trials = TRIALS;
        how->trial_size = 0;
    }
    dosi_status status = DOSI_OK;
    *merit = -1;
    for (int trial = 0; trial < trials && status == DOSI_OK; trial++) {
        dsi_pool pool = {0};
        status = try_again(&pool, how, piece, sides, merit);
        dsi_pool_free(&pool);
    }
    return status;
}

dosi_status dsi_piece_divide(const dsi_piece *piece, uint8_t *sides, double *merit)
{
    search how = {.random = {(uint64_t)piece->count}, .trial_size = piece->count / TRIAL_SHRINKAGE};
    return divide(&how, piece, sides, merit);
}
