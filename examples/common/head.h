/* The part of a model that is a head: its tissues, its mesh, and the cap on it. */
#ifndef EXAMPLES_HEAD_H
#define EXAMPLES_HEAD_H

#include "model.h"

typedef struct {
    bool given;
    int32_t of_label[MODEL_LABELS];
} tissue_table;

/* What the options say. */
typedef struct {
    const char *landmarks, *cap_landmarks;
    tissue_table tissues;
    region_list brain, scalp;
    double spacing;
} head_request;

void read_regions(const option *self, const char *text); /* region_list */
void read_tissues(const option *self, const char *text); /* tissue_table */

/* Whether any of the options for a head was given. */
bool head_is_requested(const head_request *request);

/* Ends the program if they contradict each other. */
void head_check_request(const head_request *request);

/* Puts the model's probe on its mesh or its anatomy, or on a head fitted to the probe if it has
 * neither, and fills in the mesh, the tissues and the regions. `path` is that of the mesh, and
 * `length_unit` that of the files. */
void head_load(model *loaded, const head_request *request, const char *path, double length_unit);

/* Warns if a mesh that was not loaded as a head has the layers of one. */
void head_suggest_regions(const model *loaded);

/* Whether the model's tissues are known. */
bool head_has_tissues(const model *loaded);

#endif
