/* What CHOLMOD lacks, on the supernodes of its analysis: the factor L L' in single precision or of
 * a complex symmetric matrix, and block solves in place on fields that are stored vertex by vertex.
 * Both use threads, whose number does not change the result. */
#ifndef DSI_FORWARD_SPARSE_SUPERNODAL_H
#define DSI_FORWARD_SPARSE_SUPERNODAL_H

#include "core/block.h"
#include "core/memory.h"

/* Supernodes that need no others, and are numbered in a run. */
typedef struct {
    int32_t first, last;
} dsi_branch;

/* A supernode is a run of columns of L with the same rows, stored as a column-major block. Its
 * first rows are its own columns. Rows and columns count in the order of elimination. */
typedef struct {
    int64_t order, count;
    const int64_t *vertices;     /* [order] the vertex of each row */
    const int64_t *first_column; /* [count + 1] */
    const int64_t *row_start;    /* [count + 1] into rows */
    const int64_t *rows;         /* rising within a supernode */
    const int64_t *value_start;  /* [count + 1] into CHOLMOD's factor */
    int64_t most_rows, largest_update;

    /* The entries of the matrix itself: its lower triangle, column by column. */
    const int64_t *entry_start; /* [order + 1] */
    const int64_t *entry_rows;
    const int32_t *places; /* the entry of each edge of the graph, then of each vertex */

    /* From dsi_supernodes_schedule. */
    double operations;     /* of a real factor */
    int64_t *panel_start;  /* [count + 1] into one of our own factors */
    int64_t *source_start; /* [count + 1] into sources */
    int32_t *sources;      /* the earlier supernodes with rows among the columns of each */
    int64_t branch_count, trunk_count;
    dsi_branch *branches;
    int32_t *trunk; /* the supernodes of no branch, last first */
} dsi_supernodes;

/* The arrays go to `pool`. */
dosi_status dsi_supernodes_schedule(dsi_pool *pool, dsi_supernodes *shape);

typedef struct {
    int64_t first, rows, columns;
    const int64_t *row;
    int64_t offsets[2]; /* of its values in our factor, and in CHOLMOD's */
} dsi_supernode;

static inline dsi_supernode dsi_supernode_at(const dsi_supernodes *shape, int64_t s)
{
    return (dsi_supernode){.first = shape->first_column[s],
                           .rows = shape->row_start[s + 1] - shape->row_start[s],
                           .columns = shape->first_column[s + 1] - shape->first_column[s],
                           .row = shape->rows + shape->row_start[s],
                           .offsets = {shape->panel_start[s], shape->value_start[s]}};
}

/* Our own factors store a supernode as panels of so many columns, each from its diagonal down. That
 * leaves out most of the zeros above it, which are a sixth of a large factor. */
enum {
    DSI_PANEL_COLUMNS = 256
};

typedef struct {
    dsi_numbers kind;
    char *values;
    bool whole; /* CHOLMOD's, in which each supernode is one panel */
} dsi_factor;

/* The numbers in the panels before column `end`. */
static inline int64_t dsi_panels_size(int64_t rows, int64_t end)
{
    const int64_t width = DSI_PANEL_COLUMNS, full = end / width;
    return end * rows - width * width * full * (full - 1) / 2 - full * width * (end % width);
}

/* The panel that starts at column `first`. Its rows count as the supernode's, but those before
 * `first` must not be touched. */
static inline dsi_dense dsi_factor_panel(dsi_factor factor, const dsi_supernode *node,
                                         int64_t first)
{
    const int64_t rest = node->columns - first;
    const int64_t offset = node->offsets[factor.whole] + dsi_panels_size(node->rows, first) - first;
    return (dsi_dense){factor.kind, factor.values + (size_t)offset * dsi_number_size(factor.kind),
                       (int)node->rows,
                       (int)(factor.whole || rest < DSI_PANEL_COLUMNS ? rest : DSI_PANEL_COLUMNS),
                       node->rows - first};
}

/* Factors the matrix `real` + i `imaginary` (NULL for none). Where both parts are definite, no
 * pivoting is needed. DOSI_ERROR_NUMERIC, with no message, on a bad pivot. */
dosi_status dsi_factor_compute(const dsi_supernodes *shape, const double *real,
                               const double *imaginary, int threads, dsi_factor factor);

/* Solves in place for `fields`, which have a row for each optode and a column for each vertex, and
 * numbers of the factor's kind. */
dosi_status dsi_substitute(const dsi_supernodes *shape, dsi_factor factor, int threads,
                           dsi_dense fields);

#endif
