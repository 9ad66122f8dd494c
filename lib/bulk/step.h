/* One linear step of the background's fit, with some of the instrument's gains left free. */
#ifndef DSI_BULK_STEP_H
#define DSI_BULK_STEP_H

#include "bulk/gains.h"

/* The fit as it stands. Its unknowns are the logs of factors for mua and D. */
typedef struct {
    const dsi_channels *channels;
    bool calibrated;  /* so the optodes' gains are near 1 */
    int count;        /* factors at each wavelength: [regions][mua, D] */
    double *logs;     /* [wavelengths][count] */
    double *trust;    /* [rows] from sigma; 0 for a row that is not used */
    double *residual; /* [rows] */
    double *columns;  /* [count][rows]; each wavelength has its own rows */
} dsi_bulk_problem;

typedef struct {
    unsigned gains;              /* the flags of gains.h */
    double *change;              /* as the logs */
    double *variances, *crossed; /* likewise; of each, and with the other of its region */
    /* Robust deviations of what the gains leave: of both parts together before the step, and of
     * each part after it. A part that they take in whole has NaN. */
    double misfit, spreads[2];
} dsi_bulk_step;

/* The arrays go to `pool`, which the caller checks. */
dsi_bulk_step dsi_bulk_step_create(dsi_pool *pool, const dsi_bulk_problem *problem, unsigned gains);

dosi_status dsi_bulk_step_find(const dsi_bulk_problem *problem, dsi_bulk_step *step);

/* The root mean square of the deviations of the logs. */
double dsi_bulk_step_deviation(const dsi_bulk_problem *problem, const dsi_bulk_step *step);

#endif
