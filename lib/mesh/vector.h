/* Vectors of three coordinates, and the signed size of a simplex. */
#ifndef DSI_MESH_VECTOR_H
#define DSI_MESH_VECTOR_H

#include <stdint.h>

static inline double dsi_dot3(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void dsi_subtract3(const double a[3], const double b[3], double difference[3])
{
    for (int k = 0; k < 3; k++)
        difference[k] = a[k] - b[k];
}

static inline void dsi_cross3(const double a[3], const double b[3], double product[3])
{
    product[0] = a[1] * b[2] - a[2] * b[1];
    product[1] = a[2] * b[0] - a[0] * b[2];
    product[2] = a[0] * b[1] - a[1] * b[0];
}

static inline double dsi_squared_distance3(const double a[3], const double b[3])
{
    double difference[3];
    dsi_subtract3(a, b, difference);
    return dsi_dot3(difference, difference);
}

/* Row `index` of points [][dimension], with a last coordinate of 0 in 2D. */
static inline void dsi_point3(int dimension, const double *points, int64_t index, double point[3])
{
    const double *row = points + index * dimension;
    point[0] = row[0];
    point[1] = row[1];
    point[2] = dimension == 3 ? row[2] : 0;
}

/* Gives twice the signed area, or six times the signed volume, and the edges that leave the first
 * corner. A triangle's third edge is the unit z vector, so that one formula serves both. */
static inline double dsi_simplex_edges(int dimension, const double *nodes, const int32_t *corners,
                                       double edges[3][3])
{
    double first[3], normal[3];
    dsi_point3(dimension, nodes, corners[0], first);
    for (int c = 0; c < 3; c++) {
        double other[3] = {first[0], first[1], 1};
        if (c < dimension)
            dsi_point3(dimension, nodes, corners[c + 1], other);
        dsi_subtract3(other, first, edges[c]);
    }
    dsi_cross3(edges[0], edges[1], normal);
    return dsi_dot3(normal, edges[2]);
}

static inline double dsi_simplex_determinant(int dimension, const double *nodes,
                                             const int32_t *corners)
{
    double edges[3][3];
    return dsi_simplex_edges(dimension, nodes, corners, edges);
}

#endif
