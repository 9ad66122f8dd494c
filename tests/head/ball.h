/* A head whose every measure is known: a ball in layers, round the origin. */
#ifndef TESTS_HEAD_BALL_H
#define TESTS_HEAD_BALL_H

#include <dosi/head.h>

#define BALL_RADIUS 60.0

/* The radii at which scalp, skull, CSF, grey and white matter start. */
extern const double ball_radii[5];

extern const int32_t usual_tissues[6];

/* `labels` [5] are those of the layers. The rows of `axes` [3][3] take indices to mm. */
dosi_labels *ball_create(const int32_t *labels, const double *axes);

/* With voxels of 2 mm. */
dosi_labels *ball_labelled(const int32_t *labels);

/* A source at the top of a ball, and 16 detectors on a spiral from 8 to 45 mm away. */
dosi_probe *ball_cap(double radius);

#endif
