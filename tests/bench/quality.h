/* The quality benchmark: a table of studies, each a kind of phantom and a way to reconstruct it. */
#ifndef TESTS_QUALITY_H
#define TESTS_QUALITY_H

#include "support/phantom.h"

/* Zero is the library's default for each member. */
typedef struct {
    int32_t solver, boundary;
    bool unbounded, no_reference;
} quality_method;

/* Targets for the means; 0 for none. The centroid's ratio is to the row before, and its shift from
 * the study's first row. */
typedef struct {
    double dice, each_dice, first_dice;
    double centroid, amount, leak, outline;
    double centroid_ratio, centroid_shift;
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
