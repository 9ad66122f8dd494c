/* What a forward model never changes, shared with the fields that it computes. */
#ifndef DSI_FORWARD_MODEL_H
#define DSI_FORWARD_MODEL_H

#include "forward/anchor.h"
#include "forward/graph.h"
#include "forward/layout.h"

typedef struct {
    dsi_pool pool;
    dsi_refs refs;
    dosi_mesh *mesh;   /* before any move */
    dosi_probe *probe; /* likewise */
    dosi_spectra *spectra;
    int64_t chromophore_count;
    double *absorption; /* [chromophore_count][wavelength_count] */
    int parts;          /* doubles in a value: 2 in the frequency domain, otherwise 1 */
    dsi_graph graph;
    /* Each frequency of a wavelength counts there as a wavelength of its own. */
    dsi_layout layout;
    double *frequencies;    /* [wavelength_count] */
    dsi_anchor *anchors[2]; /* of each optode, by kind */
} dsi_model;

dosi_status dsi_model_create(const dosi_mesh *mesh, const dosi_probe *probe,
                             const dosi_background *background, const dosi_spectra *spectra,
                             dsi_model **model);
void dsi_model_free(dsi_model *model);

/* A new scan of the model's channels, with no values. */
dosi_status dsi_model_scan(const dsi_model *model, dosi_data **data);

#endif
