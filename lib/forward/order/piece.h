/* A part of the graph, numbered on its own, and the search for a small separator in it. */
#ifndef DSI_FORWARD_ORDER_PIECE_H
#define DSI_FORWARD_ORDER_PIECE_H

#include "core/memory.h"
#include "core/random.h"

/* A vertex of a coarse piece stands for several of the mesh's. */
typedef struct {
    int32_t count;
    int32_t *start; /* [count + 1] into neighbours and bonds */
    int32_t *neighbours;
    int32_t *bonds;     /* the edges of the mesh that each edge stands for; NULL for 1 */
    int32_t *weights;   /* [count] the vertices likewise */
    float (*points)[3]; /* [count] */
} dsi_piece;

/* Where a vertex lies. */
enum {
    DSI_BELOW,
    DSI_ABOVE,
    DSI_BETWEEN
};

/* Joins vertices in pairs. `parents` [fine->count] receives the coarse vertex of each. The arrays
 * go to `pool`. */
dosi_status dsi_piece_coarsen(dsi_pool *pool, const dsi_piece *fine, dsi_random *random,
                              dsi_piece *coarse, int32_t *parents);

/* What a division is judged by: a small separator for its balance. 0 if a side is empty. */
static inline double dsi_division_merit(double below, double above, double between)
{
    return below * above / (between + 0.5);
}

/* Moves the separator of `sides` [count] to a better place nearby, and gives its merit. */
dosi_status dsi_piece_refine(const dsi_piece *piece, uint8_t *sides, double *merit);

/* Finds a separator on coarser and coarser copies, and refines it on the way back. */
dosi_status dsi_piece_divide(const dsi_piece *piece, uint8_t *sides, double *merit);

#endif
