/* A mesh small enough to work by hand. */
#ifndef TESTS_SQUARE_H
#define TESTS_SQUARE_H

#include "support/support.h"

#include <dosi/mesh.h>

/* The square from (0, 0) to (6, 6) in triangles of areas 6, 18 and 12, with centres at (2/3, 2),
 * (8/3, 4) and (14/3, 2), in regions 1, 2 and 2. */
static inline dosi_mesh *small_square(void)
{
    static const double nodes[] = {0, 0, 2, 0, 6, 0, 6, 6, 0, 6};
    static const int32_t elements[] = {0, 1, 4, 1, 3, 4, 1, 2, 3}, regions[] = {1, 2, 2};
    dosi_mesh *mesh;
    OK(dosi_mesh_create(2, 5, nodes, 3, elements, regions, &mesh));
    return mesh;
}

#endif
