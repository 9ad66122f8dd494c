/* The candidates for the image's prior, each fitted to the rows; and the same for no change. */
#ifndef DSI_SOLVE_CANDIDATES_H
#define DSI_SOLVE_CANDIDATES_H

#include "solve/fit.h"

/* What there is to judge them by, beside the evidence of their fields. */
typedef struct {
    double prices[DSI_CANDIDATES]; /* of what each has fitted; infinite if it was not tried */
    double freedom;                /* of the groups */
    double allowance;   /* the evidence that allowing for the operator's error has cost */
    double single_gain; /* of that candidate over the other zones alone */

    /* Of no change anywhere, and of one in the other zones alone. They are not fitted again once a
     * change is `settled`. */
    dsi_errors errors[2];
    double evidences[2];
    bool settled;
} dsi_scores;

/* Sets the fit's limits, errors and fields. `start` may be NULL. */
dosi_status dsi_candidates_fit(const dsi_fit_problem *problem, const dsi_fit *start, dsi_fit *fit,
                               dsi_scores *scores);

/* Whether there is a smooth zone beside the main one. */
static inline bool dsi_is_zoned(const dsi_space *space)
{
    return space->sets[DSI_MAIN_SCALES].shapes.count > 0;
}

#endif
