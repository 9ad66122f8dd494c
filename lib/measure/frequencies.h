/* The distinct modulation frequencies of a scan or a probe. */
#ifndef DSI_MEASURE_FREQUENCIES_H
#define DSI_MEASURE_FREQUENCIES_H

#include "core/memory.h"

#define DSI_HIGHEST_FREQUENCY 1e5 /* MHz; a file's larger numbers are in Hz */
enum {
    DSI_MAX_FREQUENCIES = 1024
};

/* Zeroed, none is stated. */
typedef struct {
    int64_t count;
    double *values; /* rising */
} dsi_frequencies;

/* Checks `values` [count], which may repeat and come in any order, and lists them in `pool`. */
dosi_status dsi_frequencies_list(dsi_pool *pool, int64_t count, const double *values,
                                 dsi_frequencies *list);

/* The index of a frequency, or -1. */
int32_t dsi_frequencies_find(const dsi_frequencies *list, double frequency);

/* A copy in `pool`, which the caller checks. */
dsi_frequencies dsi_frequencies_copy(dsi_pool *pool, const dsi_frequencies *list);

#endif
