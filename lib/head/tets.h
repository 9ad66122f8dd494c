/* A mesh of a head in the making: a graded lattice, which is then fitted to each surface. */
#ifndef DSI_HEAD_TETS_H
#define DSI_HEAD_TETS_H

#include "head/anatomy.h"

typedef struct {
    double at[3];
    double level; /* for the surface in hand; 0 on it */
    int surface;  /* that it must stay on, or 0 */
} dsi_tet_node;

typedef struct {
    int32_t corners[4]; /* positively oriented */
} dsi_tet;

typedef struct {
    dsi_pool pool;
    const dsi_anatomy *anatomy;
    int64_t node_count, count;
    dsi_tet_node *nodes;
    dsi_tet *items;
    int32_t *starts, *around; /* the tetrahedra of node n are around[starts[n] to starts[n + 1]) */
} dsi_tets;

dosi_status dsi_tets_add_node(dsi_tets *tets, const double at[3], int surface);
dosi_status dsi_tets_add(dsi_tets *tets, dsi_tet tet);

/* Brings `starts` and `around` up to date. */
dosi_status dsi_tets_connect(dsi_tets *tets);

void dsi_tet_centre(const dsi_tets *tets, dsi_tet tet, double centre[3]);

/* The volume over that of a regular tetrahedron with the same mean square of edges: 1 at best, and
 * negative if it is inside out. */
double dsi_tet_quality(const dsi_tets *tets, dsi_tet tet);

/* The least quality round a node. */
double dsi_tets_worst(const dsi_tets *tets, int64_t node);

/* Body-centred cubes that cover the head. Their side is `spacing` near the `optodes` [count][3],
 * and doubles twice away from them. */
dosi_status dsi_tets_lay_lattice(dsi_tets *tets, double spacing, int64_t count,
                                 const double *optodes);

/* Makes the faces follow a surface, by moving nodes that are near it and, if `cutting`, by dividing
 * the edges that still cross it. Of the skin, only what is inside it is kept. */
dosi_status dsi_tets_conform(dsi_tets *tets, int surface, bool cutting);

/* Moves nodes, along their surfaces, to improve the poorest tetrahedra. */
dosi_status dsi_tets_relax(dsi_tets *tets, int sweeps);

#endif
