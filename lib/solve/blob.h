/* Blobs: ellipses or ellipsoids of even height, the groups that GIST's pilot fit works with. */
#ifndef DSI_SOLVE_BLOB_H
#define DSI_SOLVE_BLOB_H

#include "mesh/basis.h"

#include <math.h>

enum {
    DSI_MAX_BLOBS = 24,
    DSI_BLOB_COMPONENTS = 16,
    DSI_BLOB_PARAMETERS = 9
};

typedef struct {
    /* The centre [dimension], the log of the mean radius, then the log of the stretch: a symmetric
     * matrix without trace, of 2 or 5 numbers. */
    double shape[DSI_BLOB_PARAMETERS];
    double anchor[3];                    /* where it was first put */
    double amounts[DSI_BLOB_COMPONENTS]; /* integrals; 0 for a component that it does not hold */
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

/* The groups that a blob of this shape touches when `scale` times as wide, in rising order. */
int64_t *dsi_blob_cover(dsi_pool *pool, const dosi_basis *basis, const double *shape, double scale,
                        int64_t *count);

/* The blob on those groups, with an integral of 1. Its edge is as soft as the groups are wide, so
 * that it changes smoothly with the shape. Returns its size: 0 if it misses the groups. */
double dsi_blob_profile(const dosi_basis *basis, const double *shape, int64_t count,
                        const int64_t *groups, double *profile);

/* Makes a long blob into two round ones, itself and `other`, with the same amounts and spread. */
dosi_status dsi_blob_split(int dimension, dsi_blob *blob, dsi_blob *other);

#endif
