/* Which gains the instrument has. Freeing more of them is safer, and leaves less to fit: the choice
 * is the surest fit that no freer one contradicts. */
#ifndef DSI_BULK_CHOICE_H
#define DSI_BULK_CHOICE_H

#include "bulk/bulk.h"
#include "bulk/step.h"

enum {
    DSI_BULK_CANDIDATES = 6
};

typedef struct {
    int count, chosen;
    dsi_bulk_step steps[DSI_BULK_CANDIDATES]; /* the first has the optodes' coupling alone */
    bool flat;    /* the instrument's response is known to be out of the scan */
    bool settled; /* only the chosen step is found again */
} dsi_bulk_choice;

/* The arrays go to `pool`, which the caller checks. */
void dsi_bulk_choice_start(dsi_pool *pool, const dsi_bulk_problem *problem, bool deconvolved,
                           dsi_bulk_choice *choice);

dosi_status dsi_bulk_choose(const dsi_bulk_problem *problem, dsi_bulk_choice *choice,
                            dsi_bulk_step **step);

/* After a fit at one frequency: if its amplitudes are wild and its lags are not, this chooses to
 * free each channel's gain, and gives true. */
bool dsi_bulk_give_up_amplitudes(const dsi_bulk_problem *problem, dsi_bulk_choice *choice);

void dsi_bulk_report_choice(const dsi_bulk_problem *problem, const dsi_bulk_choice *choice,
                            dsi_bulk_report *report);

#endif
