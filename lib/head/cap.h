/* A probe as points round a head: its optodes, and its landmarks by their many names. */
#ifndef DSI_HEAD_CAP_H
#define DSI_HEAD_CAP_H

#include "head/affine.h"
#include "measure/probe.h"

/* Fails unless the probe has optodes, in 3D. */
dosi_status dsi_cap_check(const dosi_probe *probe);

/* Moves the optodes and the landmarks. */
void dsi_cap_transform(dosi_probe *probe, const dsi_affine *map);

typedef enum {
    DSI_NASION,
    DSI_LEFT_EAR,
    DSI_RIGHT_EAR,
    DSI_INION,
    DSI_VERTEX,
    DSI_FIDUCIAL_COUNT
} dsi_fiducial;

/* Which of them a name stands for, or -1. */
int dsi_fiducial_named(const char *name);

/* Where a probe has it, or NULL. */
const double *dsi_cap_fiducial(const dosi_probe *probe, dsi_fiducial which);

/* The rigid map to the head's own frame: from between the ears, x to the right, y to the nasion.
 * False without those three landmarks. */
bool dsi_cap_frame(const dosi_probe *probe, dsi_affine *to_head);

/* True if, in that frame, the vertex or else the optodes are well below the ears. */
bool dsi_cap_is_mirrored(const dosi_probe *probe);

/* Fails, saying that the frame of `whose` landmarks is mirrored. */
dosi_status dsi_cap_fail_mirrored(const char *whose);

#endif
