/* The numerical examples of Ammari, Jin and Zhang, "Linearized Reconstruction for Diffuse Optical
 * Spectroscopic Imaging". */
#ifndef EXAMPLES_PAPER_H
#define EXAMPLES_PAPER_H

#include "../common/console.h"

enum {
    EXAMPLE_COUNT = 6,
    MOST_CHROMOPHORES = 3,
    MOST_INCLUSIONS = 3,
    MOST_WAVELENGTHS = 30
};

/* scale (wavelength - shift)^power */
typedef struct {
    double scale, shift, power;
} spectrum;

typedef struct {
    const char *component; /* NULL for none */
    double centre[2];
} inclusion;

typedef struct {
    const char *name, *title; /* the name starts with the example's number */
    double noise;
    int wavelength_count;
    double squeeze;                      /* the true axes are 1 + squeeze and 1 - squeeze */
    spectrum spectra[MOST_CHROMOPHORES]; /* a scale of 0 for none */
    inclusion inclusions[MOST_INCLUSIONS];
} paper_case;

extern const paper_case paper_cases[];
extern const int paper_case_count;

/* What the experimenter has, and the truth. */
typedef struct {
    dosi_mesh *mesh; /* the unit disc */
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_data *data, *reference;
    dosi_mesh *true_mesh; /* the same mesh on the true outline */
    dosi_probe *true_probe;
} experiment;

experiment experiment_create(const paper_case *c, uint64_t seed);
void experiment_free(experiment *e);

/* The inclusions on the elements of `mesh`, which has the true outline or one fitted to it. */
dosi_image *paper_truth(const paper_case *c, const dosi_mesh *mesh);

bool paper_has_diffusion(const paper_case *c);

/* The number of values in each component. */
int64_t paper_value_count(const dosi_image *image);

/* An image of zeros, with the mesh and the components of `like`. */
dosi_image *paper_blank(const dosi_image *like);

/* The L2 norm of a component's error, relative to that of the truth. */
double paper_error(const dosi_image *image, const dosi_image *truth, const char *name);

#endif
