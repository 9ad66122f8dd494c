/* Blobs: ellipses or ellipsoids of even height, or Gaussians: the compact model's features. */
#ifndef DSI_SOLVE_BLOB_H
#define DSI_SOLVE_BLOB_H

#include "solve/cells.h"

#include <math.h>

enum {
    DSI_MAX_BLOBS = 8,
    DSI_BLOB_COMPONENTS = 16,
    DSI_BLOB_PARAMETERS = 9,
    DSI_BLOB_SOFT = DSI_BLOB_PARAMETERS
};

typedef struct {
    /* The centre [dimension], the log of the mean radius, then the log of the stretch: a symmetric
     * matrix without trace, of 2 or 5 numbers. The last is 1 for a Gaussian of the same spread,
     * and is not a parameter. */
    double shape[DSI_BLOB_PARAMETERS + 1];
    double amounts[DSI_BLOB_COMPONENTS]; /* integrals; 0 for a component that it does not hold */
    double blur;                         /* the deviation of its edge's place */
    double softness;                     /* the probability that it is a Gaussian */
} dsi_blob;

typedef struct {
    int count;
    dsi_blob items[DSI_MAX_BLOBS];
} dsi_blobs;

static inline int dsi_blob_parameters(int dimension)
{
    return dimension == 2 ? 5 : 9;
}

static inline double dsi_ball_size(int dimension, double radius)
{
    return (dimension == 2 ? M_PI : 4 * M_PI / 3 * radius) * radius * radius;
}

/* A ball with no amounts yet. */
dsi_blob dsi_blob_round(int dimension, const double *centre, double radius);

/* Lists the groups of the main zone whose centres are within `margin` of a blob of this shape, and
 * gives their number. With `zones` NULL, all groups count. */
int64_t dsi_blob_cover(const dosi_basis *basis, const int32_t *zones, const double *shape,
                       double margin, int32_t *groups);

/* The blob on those groups, with an integral of 1. It falls smoothly from `edge` inside its outline
 * to as far outside. Returns its size: 0 if it misses the groups. */
double dsi_blob_profile(const dosi_basis *basis, const double *shape, double edge, int64_t count,
                        const int32_t *groups, double *profile);

/* Adds `square` to that of each half-axis. */
void dsi_blob_widen(int dimension, double square, dsi_blob *blob);

/* Makes a long blob into two round ones, itself and `other`, with the same amounts and spread. */
void dsi_blob_split(int dimension, dsi_blob *blob, dsi_blob *other);

#endif
