/* The head of dosi-phantom: x right, y front and z up from its centre, in mm. */
#ifndef EXAMPLES_PHANTOM_H
#define EXAMPLES_PHANTOM_H

#include "../common/console.h"

#define TWO_PI 6.283185307179586

/* The same numbers on every machine, from a `state` that starts as the seed. */
double random_uniform(uint64_t *state);
double random_normal(uint64_t *state);

/* The point that lies `depth` under the skin in a direction from the centre. */
void anatomy_point(const double direction[3], double depth, double point[3]);

/* The labels, as dosi_tissue numbers them, with folds of the cortex that follow from `random`. */
dosi_labels *anatomy_create(uint64_t *random);

/* A recording of blocks, whose probe is `probe`. It is simulated on `mesh` with the same optodes
 * `placed` on that, and each block raises the components of the brain to `activation`. */
dosi_recording *session_record(const dosi_mesh *mesh, const dosi_probe *placed,
                               const dosi_image *activation, const dosi_probe *probe,
                               uint64_t *random);

/* Writes the head's files. `spacing` is that of the mesh which they are simulated on. */
void head_write(const char *folder, double spacing, int32_t seed);

#endif
