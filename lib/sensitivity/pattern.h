/* The sparse pattern of a perturbation that covers the mesh, or some of its elements. */
#ifndef DSI_SENSITIVITY_PATTERN_H
#define DSI_SENSITIVITY_PATTERN_H

#include "forward/model.h"

/* Where an edge lies among the slots of a matrix. */
typedef struct {
    int32_t upper, lower; /* the same slot, in a half pattern */
    int32_t diagonals[2];
} dsi_edge_slots;

/* Rows are the vertices that the elements touch. A half pattern, for fields that serve as sources
 * and as detectors, holds the upper triangle only. */
typedef struct {
    bool half;
    int64_t element_count, edge_count, row_count, slot_count;
    int64_t longest_row;
    const int32_t *elements;      /* of the mesh; NULL for all, whose edges are the graph's */
    const int32_t *element_edges; /* [element_count][edges of an element] */
    dsi_edge_slots *edges;        /* [edge_count] */
    int32_t *row_start;           /* [row_count + 1] */
    int32_t *columns;             /* [slot_count] rows; each row starts with itself */
    int32_t *vertices; /* [row_count] of the graph; in the whole mesh, the rows themselves */

    /* For each row, the columns that no recent row has used, and that will not be in cache. */
    int32_t *fresh_start; /* [row_count + 1] */
    int32_t *fresh;
} dsi_pattern;

/* Of the whole mesh. The arrays go to `pool`. */
dosi_status dsi_pattern_whole(dsi_pool *pool, const dsi_model *model, dsi_pattern *pattern);

/* Makes patterns of parts, one after another in the same room. */
typedef struct {
    const dsi_model *model;
    dsi_pattern pattern;
    int32_t *element_edges;
    int32_t *graph_edges;               /* [edge_count] the edge of the graph */
    int32_t *cursors;                   /* [row_count] the last slot filled */
    int32_t *edge_marks, *vertex_marks; /* over the graph; zero between uses */
} dsi_pattern_maker;

/* Makes room for `element_count` elements. Until the first use, the pattern's counts tell it. */
dosi_status dsi_pattern_reserve(dsi_pool *pool, const dsi_model *model, int64_t element_count,
                                dsi_pattern_maker *maker);

/* `elements` must last as long as the pattern. */
void dsi_pattern_make(dsi_pattern_maker *maker, int64_t count, const int32_t *elements);

#endif
