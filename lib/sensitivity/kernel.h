/* The inner loops, for each instruction set and precision. See doc/speed.md. */
#ifndef DSI_SENSITIVITY_KERNEL_H
#define DSI_SENSITIVITY_KERNEL_H

#include "sensitivity/pairing.h"
#include "sensitivity/pattern.h"

#include <math.h>

#define DSI_TINY 1e-300 /* stands in for a scale of zero */

enum {
    DSI_TILE_ROWS = 48 /* the most rows that a kernel holds in its scratch */
};

/* Some rows of one wavelength. Pointers to void are to the kernel's precision. */
typedef struct {
    const dsi_pattern *pattern;
    const dsi_pairing *pairing;
    int64_t first_row, end_row;
    const void *fields; /* [row_count][stride] */
    int64_t stride;

    /* The matrix dA is the sum of the terms times their weights. */
    int64_t term_count, term_stride;
    const double *weights;
    void *terms; /* [term_count][term_stride], by slot */

    /* Scratch, counted in cache lines. */
    void *block; /* [partner_count] */
    void *tile;  /* [DSI_TILE_ROWS][panel_count] */
    void *slots; /* one for each slot of DSI_TILE_ROWS rows, and 32 more */
} dsi_sweep;

typedef struct {
    /* Sets a term from its values on edges; a diagonal entry is `diagonal` times the rest of its
     * row. Gives the factor that the stored term must be multiplied by. */
    double (*spread)(const dsi_pattern *pattern, const double *edges, double diagonal, void *term);

    /* The transpose of that, times `scale`. */
    void (*collect)(const dsi_pattern *pattern, const void *term, double diagonal, double scale,
                    double *edges);

    /* Adds U' dA V to the block. */
    void (*apply)(const dsi_sweep *sweep, double *block);

    /* Adds U block V', on the pattern and times its weight, to each term. */
    void (*adjoint)(const dsi_sweep *sweep, const double *block);
} dsi_kernel;

/* Never quite zero, so that it can be divided by. Compilers will not vectorise a single running
 * maximum, so there are several. */
static inline double dsi_largest_magnitude(const double *values, int64_t count)
{
    enum {
        RUNS = 8
    };
    double runs[RUNS] = {0}, largest = DSI_TINY;
    const int64_t whole = count / RUNS * RUNS;
    for (int64_t i = 0; i < whole; i += RUNS)
        for (int k = 0; k < RUNS; k++)
            runs[k] = fabs(values[i + k]) > runs[k] ? fabs(values[i + k]) : runs[k];
    for (int64_t i = whole; i < count; i++)
        largest = fmax(largest, fabs(values[i]));
    for (int k = 0; k < RUNS; k++)
        largest = runs[k] > largest ? runs[k] : largest;
    return largest;
}

typedef struct {
    const char *name;
    dsi_kernel in_double, in_single;
} dsi_kernel_set;

extern const dsi_kernel_set dsi_kernels_portable, dsi_kernels_avx2, dsi_kernels_avx512;

/* The sets that this processor can run, from the fastest to the portable one; then NULL. */
const dsi_kernel_set *dsi_kernels(int rank);

#endif
