/* From one curve over the time of flight, in ns, to its values at some frequencies. */
#ifndef DSI_MEASURE_HISTOGRAM_H
#define DSI_MEASURE_HISTOGRAM_H

#include "measure/data.h"

#include <complex.h>

#define DSI_LONGEST_FLIGHT 500.0 /* ns: longer times are in some other unit */

/* Bins, ready for any number of curves. */
typedef struct {
    int64_t count;
    const double *times;  /* of their centres */
    const double *widths; /* for which each is open */
    double *spans;        /* for which each stands, from halfway to its neighbours */
    dsi_frequencies frequencies;
    double complex *waves; /* [frequencies][count] what a count in a bin adds */
} dsi_bins;

typedef struct {
    double complex value; /* amplitude exp(-i lag); NaN if there is none */
    double sigma;         /* if the counts are photons */
} dsi_harmonic;

/* The frequencies of histograms, unless others are asked for. */
extern const dsi_frequencies DSI_HISTOGRAM_FREQUENCIES;

/* Fails unless `times` [count] rise, over a time that light could take. */
dosi_status dsi_check_flight_times(int64_t count, const double *times);

/* The bins keep `times` and `widths` [count], which is NULL if they adjoin. */
dosi_status dsi_bins_prepare(dsi_pool *pool, int64_t count, const double *times,
                             const double *widths, dsi_frequencies frequencies, dsi_bins *bins);

/* Sets `harmonics` [frequencies]. Gives true if much of the curve lies outside the bins. */
bool dsi_bins_transform(const dsi_bins *bins, const double *counts, dsi_harmonic *harmonics);

/* Warns if any curves were cut short. */
void dsi_report_cut_curves(int64_t cut, int64_t count);

/* The frequencies that stand for the moments up to an `order` of 0, 1 or 2. */
dsi_frequencies dsi_moment_frequencies(int order);

/* Sets `harmonics` at those from the total, the mean and the variance, as far as the order goes.
 * Fails for values that light cannot have. */
dosi_status dsi_moments_transform(int order, const double moments[3], dsi_harmonic *harmonics);

/* Whether all that are not NaN are whole numbers. */
bool dsi_are_photons(const double *counts, int64_t count);

/* A new scan, [sweeps][frequencies], with phases, and with sigma if it counts `photons`. The caller
 * frees it even on failure. */
dosi_status dsi_sweeps_create(const dsi_index *sweeps, dsi_frequencies frequencies, bool photons,
                              dosi_data **data);
void dsi_sweeps_put(dosi_data *data, int64_t sweep, const dsi_harmonic *harmonics);

#endif
