/* The inside of a filter. With S the diagonal's inverse root, and P and N the disjoint and the
 * other columns times S and their deviations, W = W2 W1 S. Here W1 = (I + P P')^(-1/2), and with M
 * = W1 N and L L' = I + M'M, W2 = I - M inverse(L + I)' inverse(L) M'.
 *
 * N has few entries in a row, but M has many, so M is never formed. */
#ifndef DSI_SOLVE_FILTER_STATE_H
#define DSI_SOLVE_FILTER_STATE_H

#include "solve/filter.h"

struct dsi_filter {
    dsi_pool pool;
    dsi_refs refs;
    int64_t rows;
    int threads;
    double log_determinant;
    double *scales; /* S */

    /* W1 = I - sum p p' over the pairs, and its square is I - sum `twice` p p'. The first pair is
     * empty, and owns the rows that have none. */
    int64_t pair_count;
    int32_t *owners; /* [rows] */
    double *along;   /* [rows] the entry of the owner's p */
    double *twice;   /* [pair_count] */

    int64_t count;      /* of N's columns */
    int32_t *places;    /* [columns] of each among those, or -1 */
    double *deviations; /* [count] */
    dsi_sparse by_row;  /* N */
    dsi_sparse by_pair; /* p'N */
    double *root;       /* [count][count] L, by columns */
    double *raised;     /* L + I */
};

/* Adds N' W1 W1 S c to `crossed` [count], for one of some columns c, and gives |W1 S c|^2. `sums`
 * [pair_count] is zero before and after. */
double dsi_filter_cross(const dsi_filter *filter, const dsi_sparse *columns, int64_t column,
                        double *sums, double *crossed);

/* W or its transpose times a block, in two passes over the rows. The first sums what the errors
 * take; the second gives any rows of the product. */
typedef struct {
    const dsi_filter *filter;
    bool turned;
    int64_t width;
    const double *block; /* [rows][width] */
    double *product;     /* [rows][width], or NULL to leave out the second pass */
    double *rooms;       /* for the sums of the first */
} dsi_filtering;

/* Makes the rooms, in `pool`. */
dosi_status dsi_filtering_run(dsi_pool *pool, dsi_filtering *work);
void dsi_filtering_rows(const dsi_filtering *work, int64_t first, int64_t count, double *rows);

#endif
