/* The inside of a GIST solver. */
#ifndef DSI_SOLVE_GIST_H
#define DSI_SOLVE_GIST_H

#include "solve/blob.h"
#include "solve/problem.h"

#include <dosi/gist.h>

struct dosi_gist {
    dsi_pool pool;
    dsi_problem problem;
    int32_t mode;
    double beta, feature_radius, step;
    bool warm_start;
    dsi_blobs blobs; /* of the latest guided solve */
    int scout;       /* if not 0, a guided solve ends with a pilot of at most this many blobs */
};

/* These share a system that other solvers may use too. */
dosi_status dsi_gist_create(const dsi_system *system, dosi_gist **gist);
void dsi_gist_set_system(dosi_gist *gist, const dsi_system *system);

/* Sets x to the image of the blobs and then, unless this is a scout, thresholds the unknowns in and
 * round them. `unit` is the error by which the pilot measured its residual. */
dosi_status dsi_groups_draw(dosi_gist *gist, double unit, const double *b, double *x);

/* The two modes, as dsi_method_fn. */
dosi_status dsi_gist_guided(void *solver, const double *b, double *x);
dosi_status dsi_gist_paper(void *solver, const double *b, double *x);

#endif
