/* A Gaussian prior for the image, as a list of terms, and the posterior that it gives. A term is a
 * set of atoms with independent amounts; each atom has a covariance between the components. */
#ifndef DSI_SOLVE_FIELD_H
#define DSI_SOLVE_FIELD_H

#include "core/random.h"
#include "solve/atoms.h"
#include "solve/errors.h"

enum {
    DSI_FIELD_TERMS = DSI_ATOM_SETS + 5 /* at most */
};

typedef enum {
    DSI_POOLED,  /* all atoms have one covariance: a smooth field */
    DSI_GROUPED, /* each has that of its group, so it is free where its neighbours have energy */
    DSI_LONE,    /* each has its own */
    DSI_HELD     /* is not revised */
} dsi_term_kind;

typedef struct {
    const dsi_atoms *atoms;
    dsi_term_kind kind;
    bool main;         /* is in the main zone */
    double doubt;      /* the degrees of freedom that a group must have, or it vanishes */
    double *variances; /* [atoms][components][components] */
    double *means;     /* [atoms][components] */
    double freedom;    /* the degrees of freedom that it had at the last revision */
} dsi_image_term;

typedef struct {
    dsi_pool pool;
    const dsi_space *space;
    int count;
    dsi_image_term terms[DSI_FIELD_TERMS];
    double mismatch; /* a variance along every direction, for the operator's own error */
    double *largest; /* [main][components] variances; 0 keeps a component unchanged */

    /* Of the latest observation. */
    double *whitener; /* [rank][rank] of the covariance of its mean */
    double volume;    /* the log of that covariance's determinant */
    double *slope;    /* [rank] its inverse times the mean */
    double *fitted;   /* [rank] */
    double evidence;
} dsi_field;

/* With no terms; `largest` is [components]. Or a copy. Free the pool even if these fail. */
dosi_status dsi_field_init(dsi_field *field, const dsi_space *space, const double *largest);
dosi_status dsi_field_copy(dsi_field *field, const dsi_field *from);

/* Appends a term whose atoms all have `variances` [components][components]; none if it is empty. */
dosi_status dsi_field_add(dsi_field *field, dsi_image_term term, const double *variances);

/* Sets the posterior; and the same for further rows with the same errors. */
dosi_status dsi_field_condition(dsi_field *field, const dsi_observation *seen);
void dsi_field_follow(dsi_field *field, const dsi_observation *seen);

/* Revises the variances from the posterior, which must then be set again. No group vanishes until
 * `strict`. `beta` is how much an atom's neighbours count in its group. */
dosi_status dsi_field_revise(dsi_field *field, double beta, bool strict);

/* Keeps a component of the main zone, or of the others, unchanged. */
void dsi_field_forbid(dsi_field *field, bool main, int64_t component);

/* Adds to `draws` [cells][components][count] departures from the mean, drawn from the posterior.
 * The last `quiet` of them are what the mean would be if the main zone had no change. */
dosi_status dsi_field_draw(const dsi_field *field, const dsi_observation *seen, dsi_random *random,
                           int64_t count, int64_t quiet, double *draws);

#endif
