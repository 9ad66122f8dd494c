/* The quality benchmark: a table of studies, each a kind of phantom and a way to reconstruct it. */
#ifndef TESTS_QUALITY_H
#define TESTS_QUALITY_H

#include "support/phantom.h"

/* Zero is the library's default for each member. */
typedef struct {
    int32_t solver, boundary, relinearize;
    int64_t iterations;
    bool no_coupling, always_coupling, no_reference;
    bool best_weight; /* the best of a ladder of fixed weights, by mean Dice */
} quality_method;

/* Targets for the means; 0 for none. A ratio or a difference is to the study's first row; but that
 * of the centroids is to the row before. */
typedef struct {
    double dice, each_dice, first_dice, chromophore_dice;
    double centroid, amount, leak, outline;
    /* At least this much better; at most this much worse; at most this much better. */
    double dice_gain, dice_loss, dice_lead;
    double centroid_ratio, centroid_shift, time_ratio;
} quality_targets;

typedef struct {
    const char *study, *label; /* rows of one study are consecutive */
    phantom_recipe recipe;
    quality_method method;
    quality_targets targets;
} quality_row;

extern const quality_row quality_rows[];
extern const int quality_row_count;

#endif
