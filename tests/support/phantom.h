/* Random phantoms with a known truth, for the suites and the quality benchmark. Their data come
 * from a finer mesh that is unrelated to the one they are reconstructed on. */
#ifndef TESTS_PHANTOM_H
#define TESTS_PHANTOM_H

#include <dosi/dosi.h>

#include <stdbool.h>

typedef enum {
    PAPER_DISC,     /* the paper's unit disc, with 16 patches */
    TISSUE_DISC,    /* 80 mm across, with 16 patches */
    TISSUE_CYLINDER /* 80 mm across and 60 high, with three rings of 12 patches */
} phantom_body;

typedef enum {
    ROUND,
    BAR, /* three times as long as wide */
    CRESCENT,
    BELL,  /* Gaussian */
    PAIR,  /* two round ones of the first chromophore */
    CROWD, /* two round ones of each component */
    MIXED  /* one round one that holds more of the first chromophore and less of the second */
} phantom_shape;

typedef enum {
    TRUE_OUTLINE,
    ELLIPSE, /* axes 1 + deformation and 1 - deformation, at any angle */
    BUMPS,   /* of orders 3 and 4 */
    RIPPLES, /* of orders 9 and 10, beyond the fit's modes */
    DENT     /* a narrow one, also beyond them */
} phantom_outline;

/* Zero is the default of each member. */
typedef struct {
    phantom_body body;
    phantom_shape shape;
    phantom_outline outline;
    double deformation;
    double noise;      /* the paper's on its disc; otherwise a share of each amplitude */
    int wavelengths;   /* on the paper's disc; 3 by default */
    bool diffusion;    /* has an inclusion too */
    bool late_spectra; /* those of the paper's boundary examples */
    double contrast;   /* in tissue, uM of HbO, with half as much HbR; 10 by default */
    double frequency;
    double radius;     /* of inclusions, as a share of the body's; 0.21 by default */
    double gains;      /* the deviation of each optode's log gain and phase */
    double drift;      /* the log of a gain of all channels */
    double astray;     /* the deviation, in mm, of the optodes' places in the scan */
    double wild;       /* the share of channels that are off by a factor of ten */
    double coarseness; /* multiplies the spacing of both meshes */
    bool no_sigma;
    bool empty; /* the scan is of the body without its inclusions */
    bool loud; /* the paper's noise is a share of the outline's effect too, as it is in the paper */
} phantom_recipe;

typedef struct {
    int component;
    double centre[3], radius, angle, height;
} phantom_inclusion;

typedef struct {
    phantom_recipe recipe;
    double radius;    /* of the body */
    double angles[2]; /* of the outline */
    int components, inclusion_count;
    const char *names[3];
    phantom_inclusion inclusions[6];
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_data *data, *reference;
} phantom;

/* These end the program if the library fails. */
phantom phantom_create(const phantom_recipe *recipe, uint64_t seed);
void phantom_free(phantom *p);

/* A reconstruction with the phantom's reference, non-negative unless the truth is signed. */
dosi_recon *phantom_recon(const phantom *p);

/* Lengths are shares of the body's radius. Components that the image lacks score NaN. */
typedef struct {
    double dice[3], centroid_error[3], amount[3];
    double leak;    /* the most of one chromophore's amount that shows as the other */
    double outline; /* the farthest that the image's surface is from the true one */
} phantom_scores;

phantom_scores phantom_score(const phantom *p, const dosi_image *result);

/* The truth on the image's own mesh. */
dosi_image *phantom_truth(const phantom *p, const dosi_image *image);

#endif
