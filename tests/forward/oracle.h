/* A dense finite-element model written from the textbook, with none of the library's numerics. */
#ifndef TESTS_FORWARD_ORACLE_H
#define TESTS_FORWARD_ORACLE_H

#include "scene.h"

#include <complex.h>

/* One wavelength of a scene with patches. */
typedef struct {
    int64_t n;
    int dimension;
    const double *nodes;
    int32_t *elements, *facets;
    double *mua, *diffusion; /* of the background */
    double absorption[2];
    int64_t counts[2];
    int32_t *ids[2];
    double *loads[2];          /* [optodes][n], by kind */
    double complex *fields[2]; /* likewise */
} oracle;

/* `image` [SCENE_COMPONENTS][element_count] is the change from the background. */
oracle oracle_solve(scene *world, double wavelength, const double *image);

const double complex *oracle_field(const oracle *model, int32_t kind, int32_t id);
double complex oracle_value(const oracle *model, int32_t source, int32_t detector);

/* Full matrices of an element, for coefficients of 1. */
void oracle_element(const oracle *model, int64_t element, double mass[4][4],
                    double stiffness[4][4]);

#endif
