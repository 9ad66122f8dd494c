/* What CHOLMOD lacks, on the supernodes of its analysis: the factor L L' of a complex symmetric
 * matrix, and block solves in place on fields that are stored vertex by vertex. */
#ifndef DSI_FORWARD_SUPERNODAL_H
#define DSI_FORWARD_SUPERNODAL_H

#include "core/memory.h"

/* A supernode is a run of columns of L with the same rows, stored as a column-major block. Its
 * first rows are its own columns. Rows and columns count in the order of elimination. */
typedef struct {
    int64_t order, count;
    const int64_t *vertices;     /* [order] the vertex of each row */
    const int64_t *first_column; /* [count + 1] */
    const int64_t *row_start;    /* [count + 1] into rows */
    const int64_t *rows;         /* rising within a supernode */
    const int64_t *value_start;  /* [count + 1] into a factor */
    int64_t most_rows, largest_update;

    /* The entries of the matrix itself: its lower triangle, column by column. */
    const int64_t *entry_start; /* [order + 1] */
    const int64_t *entry_rows;
    const int32_t *places; /* the entry of each edge of the graph, then of each vertex */
} dsi_supernodes;

typedef struct {
    int64_t first, rows, columns;
    const int64_t *row;
    int64_t offset; /* of its values in a factor */
} dsi_supernode;

static inline dsi_supernode dsi_supernode_at(const dsi_supernodes *shape, int64_t s)
{
    return (dsi_supernode){.first = shape->first_column[s],
                           .rows = shape->row_start[s + 1] - shape->row_start[s],
                           .columns = shape->first_column[s + 1] - shape->first_column[s],
                           .row = shape->rows + shape->row_start[s],
                           .offset = shape->value_start[s]};
}

/* Factors the matrix `real` + i `imaginary` into `factor` [value_start[count]][2]. Where both parts
 * are definite, no pivoting is needed. DOSI_ERROR_NUMERIC, with no message, on a bad pivot. */
dosi_status dsi_factor_complex(const dsi_supernodes *shape, const double *real,
                               const double *imaginary, double *factor);

/* Solves in place for the first `count` columns of `fields` [order][stride], whose rows are
 * vertices. A value has `parts` doubles: 1, or 2 if it and the factor are complex. */
dosi_status dsi_substitute(const dsi_supernodes *shape, const double *factor, int parts,
                           int64_t count, int64_t stride, double *fields);

#endif
