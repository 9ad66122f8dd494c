/* The options that describe the tissue and the instrument, and the handles made from them. */
#ifndef EXAMPLES_MODEL_H
#define EXAMPLES_MODEL_H

#include "options.h"

enum {
    REGION_LIST_SIZE = 256,
    MODEL_LABELS = 4096
};

typedef struct {
    int64_t count;
    int32_t labels[REGION_LIST_SIZE];
} region_list;

typedef struct {
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_labels *anatomy; /* the volume that a head was meshed from, read or fitted; or NULL */
    int32_t tissues[MODEL_LABELS]; /* the dosi_tissue of each region of a head, where known */
    region_list brain, scalp; /* empty unless given, or usual for this head; the mesh has each */
    bool is_slab;             /* no file gave the mesh */
    bool took_wavelengths;    /* no file gave its own */
    bool usual_spectra;       /* nobody named the chromophores */
} model;

extern const option model_options[];

/* Loads what the options name, or ends the program. Where no file gives wavelengths, they are
 * `wavelengths` [count]. `recorded`, if not NULL, is the probe to use when no
 * file gives one; with no mesh either, it is put on a slab or a fitted head. */
model model_load(const dosi_probe *recorded, int64_t count, const double *wavelengths);

/* The --mesh option, or NULL. */
const char *model_path(void);

/* The --length-unit option in mm, or 0 if it was not given. */
double model_length_unit(void);

/* Whether model_load() will give a head, by the options and the `recorded` probe, which may be
 * NULL. */
bool model_is_head(const dosi_probe *recorded);

/* Keeps point optodes on a coarse mesh, for elements of a higher order. Call it before loading. */
void model_trust_points(void);

void model_free(model *loaded);

#endif
