/* Dividing the cells of a grid into simplices that meet face to face. */
#ifndef DSI_MESH_CUBE_H
#define DSI_MESH_CUBE_H

#include <stdint.h>

/* Writes the 2 triangles of a square, or the 6 tetrahedra of a cube, that lie round the diagonal
 * from its first corner to its last, and returns the end of them. Bit k of a corner's index is its
 * place along axis k. */
int32_t *dsi_cube_split(int dimension, const int32_t corners[8], int32_t *elements);

#endif
