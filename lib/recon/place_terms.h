/* The error of the optodes' places. A tenth of a millimetre changes a channel by over a percent,
 * and looks like a pair of features under the optode. */
#ifndef DSI_RECON_PLACE_TERMS_H
#define DSI_RECON_PLACE_TERMS_H

#include "recon/term_builder.h"

/* Each optode may lie off its given place, or off where it lay for the reference. */
void dsi_add_places(dsi_term_builder *b, int part);

#endif
