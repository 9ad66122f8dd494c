/* A mesh as iso2mesh and other MATLAB code hold it: a table of nodes and one of elements. */
#ifndef DSI_IO_MESH_TABLES_H
#define DSI_IO_MESH_TABLES_H

#include "io/mesh/draft.h"

/* A row for each item. Messages give its name. */
typedef struct {
    dsi_span name;
    int64_t rows, columns;
    const double *values; /* [rows][columns] */
} dsi_table;

dosi_status dsi_table_transpose(dsi_pool *pool, dsi_table *table);

/* Up to `dimension` columns are coordinates. Nodes count from 1. */
dosi_status dsi_table_add_nodes(dsi_draft *draft, const dsi_table *nodes, int dimension);

/* What a table that does not say so holds, by its width and by whether the nodes lie flat. */
dosi_status dsi_table_guess_type(const dsi_draft *draft, const dsi_table *elements,
                                 dsi_cell_type *type);

/* The region is in the column after the nodes, or else in the first of `labels`, which has a row
 * for each element or one for all, and may be NULL. */
dosi_status dsi_table_add_cells(dsi_draft *draft, const dsi_table *cells, dsi_cell_type type,
                                const dsi_table *labels);

#endif
