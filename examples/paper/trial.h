/* Algorithm 1 on one example, with settings that were chosen knowing the truth. */
#ifndef EXAMPLES_TRIAL_H
#define EXAMPLES_TRIAL_H

#include "paper.h"

enum {
    MOST_BLOCKS = 3,
    RANK = 80 /* the rows that are kept */
};

/* The paper's linear system M A = Y, with blocks of norm 1, in the few rows that matter. */
typedef struct {
    dosi_basis *basis;
    int64_t blocks, chromophores, groups; /* diffusion follows the chromophores */
    double norms[MOST_BLOCKS];            /* what each block was divided by */
    double *matrix;                       /* [RANK][blocks][groups] */
    double data[RANK];
} linear_system;

/* `boundary_blocks` allows for a wrong boundary with the paper's s0 and s* blocks. */
linear_system system_create(const paper_case *c, const experiment *e, bool boundary_blocks);
void system_free(linear_system *s);

/* That of the part of `op` which takes `count` unknowns from `first`. */
double operator_norm(const dosi_operator *op, int64_t first, int64_t count);

typedef struct {
    int64_t iterations;
    double gammas[MOST_BLOCKS]; /* log10, as a share of the gamma that leaves the block empty */
    double scales[MOST_BLOCKS]; /* log2 of the block's norm */
} tuning;

/* What tuning_search() gave with the default seed. */
tuning tuning_chosen(const paper_case *c, bool boundary_blocks);

/* The settings that bring the image nearest to `truth`, an image on the experiment's mesh. */
tuning tuning_search(const linear_system *s, const dosi_image *truth, int64_t scored_blocks);

/* Gives each of the components of `image` its result. */
void run_algorithm(const linear_system *s, const tuning *t, dosi_image *image);

#endif
