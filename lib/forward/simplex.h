/* P1 matrices of one segment, triangle or tetrahedron, known by its number of corners.
 *
 * Only the entries on edges are ever assembled. A row of a stiffness matrix sums to zero, and the
 * diagonal of a mass matrix is a fixed multiple of the rest of its row, so the diagonal follows. */
#ifndef DSI_FORWARD_SIMPLEX_H
#define DSI_FORWARD_SIMPLEX_H

enum {
    DSI_MAX_EDGES = 6
};

/* The corners of each edge. The edges of a smaller simplex come first. */
static const int dsi_edge_corners[DSI_MAX_EDGES][2] = {{0, 1}, {0, 2}, {1, 2},
                                                       {0, 3}, {1, 3}, {2, 3}};

static inline int dsi_simplex_edges(int corners)
{
    return corners * (corners - 1) / 2;
}

/* The entry on each edge of the mass matrix of a simplex of unit size. */
static inline double dsi_simplex_mass(int corners)
{
    return 1.0 / (corners * (corners + 1));
}

static inline double dsi_dot3(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

#endif
