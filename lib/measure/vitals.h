/* The few figures by which a channel of a recording is judged. */
#ifndef DSI_MEASURE_VITALS_H
#define DSI_MEASURE_VITALS_H

#include "measure/recording.h"

typedef struct {
    double distance;
    double present; /* the share of frames with light, of those in which any channel has some */
    double unlit;   /* the share of them in which it is zero or negative */
    double level;   /* the median light */
    double top;     /* that which a twentieth of the samples reach */
    double noise;   /* the usual deviation within some seconds, over the level; NaN if too few */
    bool constant;
    bool clipped; /* samples pile up at its largest value */
} dsi_vitals;

/* One for each channel, in `pool`. */
dosi_status dsi_take_vitals(dsi_pool *pool, const dosi_recording *recording, dsi_vitals **vitals);

#endif
