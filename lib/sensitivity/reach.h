/* Where each pair of optodes sees anything. The vertices are cut into zones, and a pair is dropped
 * from its faintest zones for as long as a bound on what it loses allows. */
#ifndef DSI_SENSITIVITY_REACH_H
#define DSI_SENSITIVITY_REACH_H

#include "mesh/basis.h"
#include "sensitivity/pairing.h"

/* The most that a channel loses of the integral of |U V| over the elements that have unknowns. */
#define DSI_REACH_ERROR 1e-5

enum {
    DSI_ZONE_ROWS = 96 /* whole tiles of every kernel */
};

typedef struct {
    dsi_pool pool;
    int64_t pair_words, partner_words;
    uint64_t *pairs;    /* [zones][pair_words] a bit for each pair that is kept */
    uint64_t *partners; /* [zones][partner_words] likewise for the partners of the pairing */
    double share;       /* of the partners that is kept, on average */
} dsi_reach;

/* `pairing` is that of single precision. Gives NULL if the model is too small to gain anything, or
 * if its fields do not fit single precision. */
dosi_status dsi_reach_create(dsi_fields *fields, const dosi_basis *basis,
                             const dsi_pairing *pairing, int threads, dsi_reach **reach);
void dsi_reach_free(dsi_reach *reach);

/* Sets `bits` [words] to the union of the rows of a `table` [zones][words] at some vertices. */
void dsi_reach_unite(const uint64_t *table, int64_t words, const int32_t *vertices, int64_t count,
                     uint64_t *bits);

#endif
