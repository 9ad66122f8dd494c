/* A phantom with its reconstruction, on meshes coarse enough for a quick test. */
#ifndef TESTS_RECON_TRIAL_H
#define TESTS_RECON_TRIAL_H

#include "support/phantom.h"
#include "support/support.h"

#include "image/image.h"
#include "measure/data.h"

#include <math.h>

typedef struct {
    phantom phantom;
    dosi_recon *recon;
    dosi_image *image; /* of the latest run */
} trial;

trial trial_create(phantom_recipe recipe, uint64_t seed);
void trial_free(trial *t);
phantom_scores trial_run(trial *t);

/* Takes the latest image out of the trial, for the caller to free. */
dosi_image *trial_take(trial *t);

/* The norm of a - scale b, relative to that of a. */
double image_distance(const dosi_image *a, const dosi_image *b, double scale);

/* The channels from `first` on, in reverse order. */
dosi_data *reversed_data(const dosi_data *data, int64_t first);

#endif
