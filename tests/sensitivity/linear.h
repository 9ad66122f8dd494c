/* A scene with its sensitivity. */
#ifndef TESTS_SENSITIVITY_LINEAR_H
#define TESTS_SENSITIVITY_LINEAR_H

#include "../forward/scene.h"

typedef struct {
    scene *world;
    dosi_sensitivity *sensitivity;
    int64_t rows, unknowns;
} linear;

/* With both blocks. `basis` may be NULL. */
linear linearise(scene *world, const dosi_basis *basis, int32_t approximation);

/* Frees the sensitivity and its scene. */
void linear_free(linear *map);

/* The results last as long as the scene. */
double *linear_apply(const linear *map, const double *x);
double *linear_adjoint(const linear *map, const double *y);

#endif
