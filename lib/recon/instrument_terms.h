/* The instrument's errors: noise, and the gains of optodes and pairs. */
#ifndef DSI_RECON_INSTRUMENT_TERMS_H
#define DSI_RECON_INSTRUMENT_TERMS_H

#include "recon/term_builder.h"

/* Faint channels are noisier, but how much so depends on the instrument. */
void dsi_add_noise(dsi_term_builder *b, int part);

/* An error that a pair has at all wavelengths, as from a detector's range or a misplaced fibre. */
void dsi_add_pairs(dsi_term_builder *b, int part, const double *sizes);

/* The gain or the delay of each pair at each wavelength, where the scan's own were fitted to it. */
void dsi_add_sweeps(dsi_term_builder *b, int part);

void dsi_add_coupling(dsi_term_builder *b, int part, bool layered);

#endif
