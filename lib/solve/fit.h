/* The statistical model as a whole. Candidates for the image's prior are each fitted to the rows,
 * with the errors, and then count as far as their evidence supports them. */
#ifndef DSI_SOLVE_FIT_H
#define DSI_SOLVE_FIT_H

#include "solve/compact.h"
#include "solve/single.h"

enum {
    DSI_REST,    /* no change in the main zone */
    DSI_SMOOTH,  /* smooth fields */
    DSI_GROUPS,  /* those, and a variance that follows the energy of each group */
    DSI_COMPACT, /* those, and blobs */
    DSI_SINGLE,  /* one ball, and nothing else in the main zone */
    DSI_CANDIDATES
};

typedef struct {
    const dsi_space *space;
    const dsi_error_model *model;
    const double *rows;
    const dsi_limits *limits; /* [components], whose bounds allow 0 */
    double beta;
    double mismatch;        /* the operator's error along any direction, over the signal */
    const dsi_blobs *blobs; /* to start from, or NULL */
    int64_t rounds;         /* the most in one stage of learning */
    double tolerance;       /* a stage ends once a round changes the fitted rows by this share */
    int64_t *rounds_done;   /* counts all rounds, unless it is NULL */
    bool weights_in_rows;   /* and not in deviations of the first row's noise */
    bool hold_errors;       /* as they are in the fit to start from */
    bool only_the_test;     /* no blobs are fitted if the change is clear without them */
    bool blobs_lead;        /* the errors are learned beside blobs, and not beside the groups */
    const dsi_progress *progress;
} dsi_fit_problem;

typedef struct {
    dsi_pool pool;
    const dsi_space *space; /* must outlive the fit, as the error model must */
    dsi_limits *limits;     /* with the weights as used */
    dsi_errors errors;
    dsi_observation seen;
    dsi_field fields[DSI_CANDIDATES];
    double weights[DSI_CANDIDATES]; /* all 0 if nothing has changed anywhere */
    double learned[DSI_CANDIDATES]; /* the weights before any further rows */
    double unforeseen; /* what the noise alone shows of a smooth change; 0 until needed */
    dsi_compact compact;
    dsi_atoms blobs; /* the last term of that candidate's field */
    dsi_single single;
    int64_t rounds;
    double gain;    /* in evidence, of a change in the main zone over none */
    double merit;   /* the evidence of the best candidate, with its favour and all prices */
    bool certain;   /* the change is so clear that a further step need not test for it */
    bool cut_short; /* by the limit on rounds */
} dsi_fit;

/* `start` is NULL, or a fit of much the same problem. */
dosi_status dsi_fit_create(const dsi_fit_problem *problem, const dsi_fit *start, dsi_fit **fit);
void dsi_fit_free(dsi_fit *fit);

/* Whether the rows show a change in the main zone: the one test for that. */
bool dsi_fit_found_change(const dsi_fit *fit);

/* The norm of the rows that the image explains. */
double dsi_fit_signal(const dsi_fit *fit);

/* Fits the errors alone. `start` may be NULL. Free `seen` even if this fails. */
dosi_status dsi_fit_errors(dsi_pool *pool, const dsi_error_model *model, const double *rows,
                           dsi_errors *errors, dsi_observation *seen);

/* Takes further rows with the errors and priors of a fit, which costs little. If they hold a change
 * that those priors do not allow for, *followed is false, and they need a fit of their own. */
dosi_status dsi_fit_follow(dsi_fit *fit, const double *rows, bool *followed);

#endif
