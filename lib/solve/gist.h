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
};

/* Shares a system that other solvers may use too. */
dosi_status dsi_gist_create(const dsi_system *system, dosi_gist **gist);

/* The two modes, as dsi_method_fn. */
dosi_status dsi_gist_guided(void *solver, const double *b, double *x);
dosi_status dsi_gist_paper(void *solver, const double *b, double *x);

#endif
