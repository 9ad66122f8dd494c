/* Small, irregular problems that between them take every path of the forward model. */
#ifndef TESTS_FORWARD_SCENE_H
#define TESTS_FORWARD_SCENE_H

#include "support/support.h"

#include "core/memory.h"
#include "core/random.h"

#include <dosi/dosi.h>

/* Bits of a scene's number. */
enum {
    SCENE_3D = 1,
    SCENE_MODULATED = 2,
    SCENE_POINTS = 4, /* otherwise patches */
    SCENE_APART = 8,  /* detectors away from the sources, and only some pairs linked */
    SCENE_COUNT = 16
};

enum {
    SCENE_WAVELENGTHS = 3,
    SCENE_COMPONENTS = 3
};

extern const double scene_wavelengths[SCENE_WAVELENGTHS];
extern const char *const scene_components[SCENE_COMPONENTS];

typedef struct {
    dsi_pool pool;
    dsi_random random;
    int dimension, parts;
    int64_t node_count, element_count;
    double *nodes;
    dosi_mesh *mesh; /* with two regions, mixed orientation and an unused node */
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_forward *forward; /* solved */
} scene;

scene scene_create(int number);
void scene_free(scene *world);

/* Makes and solves the model again, after a change to its inputs. */
void scene_rebuild(scene *world);

/* Arrays that last as long as the scene. */
double *scene_zeros(scene *world, int64_t count);
double *scene_noise(scene *world, int64_t count, double deviation);

/* A random image [SCENE_COMPONENTS][element_count] that keeps the coefficients physical. */
double *scene_random_image(scene *world);

/* The channels of the forward model. */
typedef struct {
    int64_t count;
    int32_t *sources, *detectors;
    double *wavelengths;
} channel_list;

channel_list scene_channels(scene *world);

/* Sets the image [SCENE_COMPONENTS][element_count]. */
void scene_set_image(scene *world, const double *values);

/* Solves, and gives the data as a sensitivity's rows would have them. */
double *scene_rows(scene *world, int32_t approximation);

/* No difference exceeds `tolerance` times the largest expected value, which is not zero. */
void assert_close(const double *values, const double *expected, int64_t count, double tolerance);

#endif
