/* The options that describe the tissue and the instrument, and the handles made from them. */
#ifndef EXAMPLES_MODEL_H
#define EXAMPLES_MODEL_H

#include "options.h"

typedef struct {
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    bool is_slab;          /* no file gave the mesh */
    bool took_wavelengths; /* no file gave its own */
    bool usual_spectra;    /* nobody named the chromophores */
} model;

extern const option model_options[];

/* Loads what the options name, or ends the program. Where no file gives wavelengths, they are
 * `wavelengths` [count]. `recorded`, if not NULL, is the probe to use when no
 * file gives one; with no mesh either, it is put on a slab. */
model model_load(const dosi_probe *recorded, int64_t count, const double *wavelengths);

/* The --mesh option, or NULL. */
const char *model_path(void);

void model_free(model *loaded);

#endif
