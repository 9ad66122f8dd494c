#include "head/affine.h"

#include <math.h>

/* A cube that keeps less than this of the product of its sides has been flattened. */
static const double FLATNESS = 1e-3;

double dsi_affine_step(const dsi_affine *map, int axis)
{
    return hypot(hypot(map->rows[0][axis], map->rows[1][axis]), map->rows[2][axis]);
}

double dsi_affine_determinant(const dsi_affine *map)
{
    double normal[3];
    dsi_cross3(map->rows[0], map->rows[1], normal);
    return dsi_dot3(normal, map->rows[2]);
}

bool dsi_affine_invert(const dsi_affine *map, dsi_affine *inverse)
{
    const double determinant = dsi_affine_determinant(map);
    const double sides =
        dsi_affine_step(map, 0) * dsi_affine_step(map, 1) * dsi_affine_step(map, 2);
    if (!isnormal(determinant) || !(fabs(determinant) > FLATNESS * sides))
        return false;
    *inverse = (dsi_affine){0};
    for (int c = 0; c < 3; c++) {
        double column[3];
        dsi_cross3(map->rows[(c + 1) % 3], map->rows[(c + 2) % 3], column);
        for (int k = 0; k < 3; k++) {
            inverse->rows[k][c] = column[k] / determinant;
            inverse->rows[k][3] -= inverse->rows[k][c] * map->rows[c][3];
        }
    }
    return isfinite(inverse->rows[0][3] + inverse->rows[1][3] + inverse->rows[2][3]);
}
