/* What the terms of the errors are built with. */
#ifndef DSI_RECON_TERM_BUILDER_H
#define DSI_RECON_TERM_BUILDER_H

#include "recon/terms.h"

enum {
    DSI_GAIN_BANDS = 8 /* with more wavelengths than this, gains vary smoothly between them */
};

/* How many observations the prior of a variance is worth: that of a given sigma, and that a fault
 * is absent. Errors of pairs can mimic any image where the channels hardly overlap. */
#define DSI_SIGMA_BELIEF 40.0
#define DSI_FAULT_BELIEF 1.0
#define DSI_PAIR_BELIEF 3.0
/* The deviation of what was fitted to the scan itself, and so has taken in some of its image. */
#define DSI_REFITTED 0.3

typedef struct {
    dsi_pool *pool, scratch;
    const dsi_setup *setup;
    const dsi_scan *scan;
    const dsi_channels *channels;
    const dsi_body *body;
    dsi_terms *terms;
    dsi_keyed *order; /* [channels] */
    double *column;   /* [rows] */
} dsi_term_builder;

/* The columns that follow, up to the next term, are this one's. */
void dsi_begin_term(dsi_term_builder *b, dsi_cause cause, dsi_error_term term);

void dsi_begin_column(dsi_term_builder *b);

/* Adds to the latest column a relative change of one channel's amplitude, or of its lag. */
void dsi_put_change(dsi_term_builder *b, int64_t channel, int part, double size);

/* The share that band number `band` of `bands` has at `place` from 0 to 1. */
double dsi_tent(int64_t band, int64_t bands, double place);

double dsi_band_weight(int32_t band, int64_t wavelength, int64_t wavelengths);

double *dsi_begin_noise(dsi_term_builder *b, dsi_cause cause, double usual, double belief);

#endif
