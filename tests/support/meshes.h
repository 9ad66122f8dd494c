/* Meshes that several suites need. */
#ifndef TESTS_SUPPORT_MESHES_H
#define TESTS_SUPPORT_MESHES_H

#include "core/random.h"
#include "mesh/mesh.h"

/* A box of about 40 x 30 x 20 mm with jostled nodes, elements of both orientations, random
 * regions, and one more node that no element uses. */
dosi_mesh *random_mesh(int dimension, uint64_t seed);

/* The area or volume of a mesh. */
double total_size(const dosi_mesh *mesh);

#endif
