/* One ball of the usual size, at any place and of any height. Near the noise, many places explain
 * the rows about as well, so its evidence and its image are sums over them all, which no expansion
 * about the best one gives. */
#ifndef DSI_SOLVE_SINGLE_H
#define DSI_SOLVE_SINGLE_H

#include "solve/field.h"

typedef struct {
    dsi_atoms balls; /* of height 1 */
    double *shares;  /* [balls] the size of the zone that each stands for */
} dsi_single;

/* The main zone must not be empty. The arrays go in `pool`. */
dosi_status dsi_single_create(dsi_pool *pool, const dsi_space *space, dsi_single *single);

/* Gives the `gain` in evidence from a ball beside a field that has been conditioned. Appends a term
 * to the field, in which each ball has the mean square that the rows leave it. */
dosi_status dsi_single_add(const dsi_single *single, dsi_field *field, double *gain);

#endif
