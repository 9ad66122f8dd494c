/* How far apart the optodes of a probe are, which tells their unit of length. */
#ifndef DSI_MEASURE_SPACING_H
#define DSI_MEASURE_SPACING_H

#include "measure/probe.h"

typedef struct {
    double shortest, longest; /* of the links */
    double nearest;           /* the shortest that is not of one fibre with itself */
} dsi_spacing;

dsi_spacing dsi_probe_spacing(const dosi_probe *probe);

/* Whether the links, `scale` times as long, would be those of an instrument for tissue. */
bool dsi_is_plausible(dsi_spacing links, double scale);

/* Warns, once for a probe and its copies, if they are not. `what` holds the probe. */
void dsi_doubt_length_unit(const char *what, dosi_probe *probe);

/* For a probe that `file` gave in `unit`, and is now in mm: makes that unit `hint` instead, unless
 * it is 0 or the file's own is the more plausible. */
void dsi_settle_length_unit(const char *file, dosi_probe *probe, double unit, double hint);

/* Of the optodes and the landmarks. */
void dsi_probe_scale(dosi_probe *probe, double scale);

#endif
