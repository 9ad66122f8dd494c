/* Affine maps of space. */
#ifndef DSI_HEAD_AFFINE_H
#define DSI_HEAD_AFFINE_H

#include "mesh/vector.h"

#include <stdbool.h>

typedef struct {
    double rows[3][4]; /* the last column is the shift */
} dsi_affine;

/* `image` must not be `point`. */
static inline void dsi_affine_apply(const dsi_affine *map, const double point[3], double image[3])
{
    for (int k = 0; k < 3; k++)
        image[k] = dsi_dot3(map->rows[k], point) + map->rows[k][3];
}

/* The point at a share of the way between two others. */
static inline void dsi_between3(const double from[3], const double to[3], double share,
                                double point[3])
{
    for (int k = 0; k < 3; k++)
        point[k] = from[k] + share * (to[k] - from[k]);
}

/* The length that a unit step along an axis becomes. */
double dsi_affine_step(const dsi_affine *map, int axis);

/* The volume that a unit cube becomes; negative for a mirror. */
double dsi_affine_determinant(const dsi_affine *map);

/* False if the map is singular or not finite. */
bool dsi_affine_invert(const dsi_affine *map, dsi_affine *inverse);

#endif
