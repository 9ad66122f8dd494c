/* All that is in the rows but is not the image, as a list of terms, each with a variance:
 *
 *     rows = V c + sum over terms + wild rows
 *
 * The image enters only through c, its coordinates in an orthonormal V. Every variance is set by
 * raising the evidence, which is the log of the rows' marginal likelihood. */
#ifndef DSI_SOLVE_ERRORS_H
#define DSI_SOLVE_ERRORS_H

#include "solve/filter.h"

typedef enum {
    DSI_NOISE,  /* independent in each row, with a variance times `shape` */
    DSI_SHARED, /* columns whose amounts have one variance */
    DSI_RARE,   /* columns that are each absent, or else of any size */
    DSI_KNOWN   /* columns whose amounts have the variance `usual` */
} dsi_error_kind;

typedef struct {
    dsi_error_kind kind;
    const double *shape;  /* [rows] */
    int64_t first, count; /* of the columns */
    /* The prior of the variance: as if `belief` amounts had been seen with the mean square `usual`.
     * With a usual of 0, a term that the rows do not call for vanishes. */
    double usual, belief;
    bool asleep; /* a shared term that starts at 0, and costs little until the rows call for it */
} dsi_error_term;

typedef struct {
    int64_t rows;
    int term_count;
    dsi_error_term *terms;
    dsi_sparse columns;
    int64_t disjoint;     /* so many of the columns, the first, share no rows */
    const bool *absent;   /* [rows], or NULL */
    const double *scales; /* [rows] the size of a relative change of 1; NULL if no row is wild */
    double floor;         /* the least error of a row, over the root mean square of V c */
    int threads;
} dsi_error_model;

/* The variances, and the estimates that go with them. */
typedef struct {
    double *terms;    /* [term_count] */
    double *columns;  /* [columns] */
    double *wild;     /* [rows] */
    double floor;     /* a variance of every row */
    double price;     /* the evidence that the terms in use must repay */
    double *amounts;  /* [columns] */
    double *residual; /* [rows] what neither the image nor the columns explain */
} dsi_errors;

/* Variances from which to learn: a copy of `like`, with its vanished terms woken, or if that is
 * NULL, such that each term could explain a fair part of `rows`. The arrays go in `pool`. */
dosi_status dsi_errors_start(dsi_pool *pool, const dsi_error_model *model, const double *rows,
                             const dsi_errors *like, dsi_errors *errors);

dosi_status dsi_errors_copy(dsi_pool *pool, const dsi_error_model *model, const dsi_errors *from,
                            dsi_errors *errors);

/* The variance of a row's noise, if it is not wild. */
double dsi_errors_noise(const dsi_error_model *model, const dsi_errors *errors, int64_t row);

dosi_status dsi_errors_filter(const dsi_error_model *model, const dsi_errors *errors,
                              dsi_filter **filter);

/* What the rows say of c, with the errors integrated out: `mean` is c plus Gaussian noise. */
typedef struct {
    dsi_pool pool;
    int64_t rows;
    int rank, threads;
    dsi_filter *filter;
    double *span;       /* [rows][rank] W V */
    double *root;       /* [rank][rank] lower triangular; root' root is the covariance */
    double *covariance; /* [rank][rank] */
    double volume;      /* the log determinants that do not depend on the rows */
    double *white;      /* [rows] W rows */
    double *mean;       /* [rank] */
    double unexplained; /* the square norm of `white` outside the span */
} dsi_observation;

/* Replaces an observation, which may be zeroed. `span` is V [rows][rank]. */
dosi_status dsi_observe(const dsi_error_model *model, const dsi_errors *errors, int rank,
                        const double *span, const double *rows, dsi_observation *seen);

/* The same errors, and other rows. */
dosi_status dsi_observe_again(dsi_observation *seen, const double *rows);
void dsi_observation_free(dsi_observation *seen);

/* The part of the evidence that does not depend on the image's prior. */
static inline double dsi_observation_evidence(const dsi_observation *seen)
{
    return -0.5 * (seen->unexplained + seen->volume);
}

/* Sets the estimates from the `rows` that the image leaves, with the errors' filter. */
dosi_status dsi_errors_estimate(const dsi_error_model *model, const dsi_filter *filter,
                                const double *rows, dsi_errors *errors);

/* Revises the variances, for the image's `fitted` c [rank]. `whitener` is that of the covariance of
 * the observation's mean, the image's part included. No term vanishes until `strict`. */
dosi_status dsi_errors_revise(const dsi_error_model *model, const dsi_observation *seen,
                              const double *fitted, const double *whitener, bool strict,
                              dsi_errors *errors);

#endif
