/* A spatial index: a balanced tree of bounding boxes over simplices. */
#ifndef DSI_MESH_TREE_H
#define DSI_MESH_TREE_H

#include "core/memory.h"

typedef struct {
    double lower[3], upper[3];
} dsi_box;

dsi_box dsi_box_empty(void);
void dsi_box_include(dsi_box *box, const double point[3]);

typedef struct {
    int64_t count;
    int32_t *order; /* [count] the simplices, with those of a branch together */
    dsi_box *boxes; /* branch b has the halves 2 b + 1 and 2 b + 2 */
} dsi_tree;

typedef struct {
    int dimension, corner_count;
    int64_t count;
    const double *nodes;    /* [][dimension] */
    const int32_t *corners; /* [count][corner_count] */
} dsi_simplices;

dosi_status dsi_tree_build(dsi_pool *pool, const dsi_simplices *simplices, dsi_tree *tree);

/* Looks at a simplex, and gives the squared distance within which the search must go on. */
typedef double (*dsi_visit_fn)(void *context, int32_t simplex);

/* Visits at least the simplices within the squared distance `reach`, near branches first. */
void dsi_tree_search(const dsi_tree *tree, const double point[3], double reach, dsi_visit_fn visit,
                     void *context);

#endif
