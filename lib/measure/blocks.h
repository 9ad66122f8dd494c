/* The events of a recording as blocks to average: each once, however the file marked it. */
#ifndef DSI_MEASURE_BLOCKS_H
#define DSI_MEASURE_BLOCKS_H

#include "measure/window.h"

typedef struct {
    double onset, duration;
    int64_t stimulus;
    dsi_window before, after; /* set by dsi_find_trials */
} dsi_trial;

typedef struct {
    int64_t count;
    dsi_trial *trials;  /* by stimulus, and then by onset */
    double period;      /* the usual time from one onset to the next, or 0 if there is one */
    double first, last; /* onsets */
    int64_t repeats;    /* events that another already stood for */
    int64_t joined;     /* marks that continued a run */
    int64_t frameless;  /* blocks that dsi_find_trials left out */
} dsi_blocks;

/* When each block is measured, in seconds before and after its onset. */
typedef struct {
    double lead, start, end;
} dsi_timing;

/* The blocks of the stimulus `name`, or of all if it is NULL. There is at least one. Events that
 * follow each other well within the `lead` are one block. */
dosi_status dsi_find_blocks(dsi_pool *pool, const dosi_recording *recording, const char *name,
                            double lead, dsi_blocks *blocks);

/* Sets the windows of a trial, as if its onset were `shift` later. False if one has no frame. */
bool dsi_place_trial(const dosi_recording *recording, dsi_timing timing, double shift,
                     dsi_trial *trial);

/* As dsi_find_blocks, keeping those with frames in both windows. */
dosi_status dsi_find_trials(dsi_pool *pool, const dosi_recording *recording, const char *name,
                            dsi_timing timing, dsi_blocks *blocks);

/* Warns of what was joined or left out, and of blocks that run into each other. */
void dsi_report_trials(const dsi_blocks *blocks, dsi_timing timing);

#endif
