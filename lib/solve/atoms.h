/* The shapes that images are made of, and the reduced operator on them. */
#ifndef DSI_SOLVE_ATOMS_H
#define DSI_SOLVE_ATOMS_H

#include "solve/reduce.h"

typedef struct {
    dsi_sparse shapes; /* of each atom, on the cells */
    dsi_sparse near;   /* each atom's group: itself and its neighbours, with their weights */
    double *columns;   /* [atoms][components][rank] */

    /* The sum over the atoms of their columns' outer products, a square of components times rank.
     * It stands for all of them while they have one variance. NULL if it would not pay. */
    double *moments;
} dsi_atoms;

/* Gaussians of four lengths in the main zone, each twice the last, and three in the smooth zone;
 * the zones of one value; and the tissues. Some sets may be empty. */
enum {
    DSI_MAIN_SCALES = 4,
    DSI_GROUPED_SCALES = 2, /* the shortest, which have neighbours */
    DSI_SMOOTH_SCALES = 3,
    DSI_EVEN_ATOMS = DSI_MAIN_SCALES + DSI_SMOOTH_SCALES,
    DSI_TISSUE_ATOMS,
    DSI_ATOM_SETS
};

/* One linearisation, made ready for fits. It never changes. */
typedef struct {
    dsi_pool pool;
    dsi_domain domain; /* whose arrays must outlive this */
    dsi_cells cells;
    dsi_reduced reduced;
    dsi_atoms sets[DSI_ATOM_SETS];
    int threads;
} dsi_space;

/* `units` [components] are typical sensitivities per unit size; `rank` and `focus` are as for
 * dsi_reduce. */
dosi_status dsi_space_create(dsi_system *system, const dsi_domain *domain, const double *units,
                             int rank, const double *focus, const dsi_progress *progress,
                             dsi_space **space);
void dsi_space_free(dsi_space *space);

/* The `means` [cells][components] of an image `x` [components][groups], and the `rows` of those. */
void dsi_space_means(const dsi_space *space, const double *x, double *means);
dosi_status dsi_space_apply(const dsi_space *space, const double *x, double *rows);

/* Sets the columns of atoms from their shapes. */
dosi_status dsi_atoms_project(dsi_pool *pool, const dsi_space *space, dsi_atoms *atoms);

#endif
