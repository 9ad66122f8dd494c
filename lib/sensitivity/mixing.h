/* From products at the anchors to the channels of every wavelength. A pair's change over its datum
 * mixes as its logarithm does, so each term takes one pass for each anchor. */
#ifndef DSI_SENSITIVITY_MIXING_H
#define DSI_SENSITIVITY_MIXING_H

#include "forward/fields.h"

typedef struct {
    const dsi_fields *fields;
    int64_t passes, width; /* terms times anchors; pairs times parts */
    double *changes;       /* [terms][anchors][width] of the pairs */
    double *weights;       /* [wavelength_count][passes] */
    double *inverses;      /* [anchors][width] of the pairs' data */
    double *mixed;         /* [wavelength_count][width] */
} dsi_mixing;

/* The arrays go to `pool`. */
dosi_status dsi_mixing_init(dsi_pool *pool, const dsi_fields *fields, int64_t term_count,
                            const dsi_term *terms, dsi_mixing *mixing);

/* Sets `channels` [channel_count][parts] from the mixing's changes, which are spoiled. */
void dsi_mixing_apply(const dsi_mixing *mixing, double *channels);

/* The transpose. */
void dsi_mixing_adjoint(const dsi_mixing *mixing, const double *channels);

#endif
